"""Trying each doubtful edge the other way round.

In goes a fit; out comes one that is at least as likely. Experiments can orient links that the
shapes of the noises cannot. But both starting points go mostly by those shapes, and no step that
adds or removes one entry turns an edge round. A Givens rotation of the edge's two rows does, and
leaves the noises uncorrelated.
"""

from dataclasses import replace

import numpy as np

from lingam_local._core.demixing.experimental_edges import tested_edges
from lingam_local._core.demixing.sparse_fit import Fit, fit_sparse, identified_rows, likeliest
from lingam_local._core.settings import Settings
from lingam_local._core.stats.graphs import on_cycle
from lingam_local._typing import Floats

# Each try is a refit.
MOST_TRIES = 30


def with_reversals(fit: Fit, settings: Settings) -> Fit:
    """Reverse one edge at a time, the least sure first, and keep each reversal that is likelier."""
    sample = fit.sample
    tried = np.eye(sample.n_variables, dtype=bool) | sample.ruled_out.T
    for _ in range(MOST_TRIES):
        known = np.isin(range(len(tried)), identified_rows(fit.demixing, settings.local))
        doubtful = (fit.demixing != 0) & (known[:, None] | known) & ~tried
        if not (doubtful := doubtful & ~tested_edges(fit, settings.alpha).followed).any():
            break
        variance = fit.expansion.rotations().variance
        effect, cause = divmod(int((doubtful * variance).argmax()), len(tried))
        tried[effect, cause], start = True, _rotated(fit.demixing, cause, effect)
        if not (settings.acyclic and on_cycle(start != 0).any()):
            other = fit_sparse(sample, start, fit.pattern, settings.local)
            # Equivalent models differ by chance, which must not decide between them.
            if other.value > fit.value + sample.penalty / 4:
                fit = likeliest([fit, replace(other, cut_cycles=fit.cut_cycles)], settings.local)
    return fit


def _rotated(demixing: Floats, cause: int, effect: int) -> Floats:
    """Rotate the rows of an edge until the effect's row no longer uses the cause."""
    rotated, rows = demixing.copy(), [cause, effect]
    cosine, sine = demixing[rows, cause]
    rotated[rows] = np.array([[cosine, sine], [-sine, cosine]]) @ demixing[rows]
    rotated[effect, cause] = 0
    return rotated
