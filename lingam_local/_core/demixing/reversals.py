"""Trying each doubtful edge the other way round.

In goes a fit; out comes one that is at least as likely. Experiments can orient links that the shapes
of the noises cannot. But both starting points go by those shapes, and no step that adds or removes
one entry turns an edge round. A Givens rotation of the edge's two rows does, and leaves the noises
uncorrelated.
"""

from dataclasses import replace

import numpy as np

from lingam_local._core.demixing.experimental_edges import tested_edges
from lingam_local._core.demixing.sparse_fit import Fit, fit_sparse, identified_rows, likeliest
from lingam_local._core.settings import Settings
from lingam_local._core.stats.graphs import on_cycle

# Each try is a refit.
MOST_TRIES = 30


def with_reversals(fit: Fit, settings: Settings) -> Fit:
    """Reverse one edge at a time, and keep each reversal that gains more than chance would."""
    tried = np.eye(fit.sample.n_variables, dtype=bool) | fit.sample.ruled_out.T
    for _ in range(MOST_TRIES):
        demixing, known = fit.demixing, np.zeros(len(tried), bool)
        known[identified_rows(demixing, settings.local)] = True
        doubtful = (demixing != 0) & (known[:, None] | known) & ~tried
        if not (doubtful := doubtful & ~tested_edges(fit, settings.alpha).followed).any():
            break
        variance = fit.expansion.rotations().variance
        effect, cause = np.unravel_index((doubtful * variance).argmax(), tried.shape)
        tried[effect, cause] = True
        start, (kept, gone) = demixing.copy(), demixing[[cause, effect], cause]
        start[[cause, effect]] = np.array([[kept, gone], [-gone, kept]]) @ demixing[[cause, effect]]
        start[effect, cause] = 0
        if settings.acyclic and on_cycle(start != 0).any():
            continue
        other = fit_sparse(fit.sample, start, fit.pattern, settings.local)
        if (
            likeliest([fit, other], settings.local) is other
            and other.value > fit.value + fit.sample.penalty / 4
        ):
            fit = replace(other, cut_cycles=fit.cut_cycles)
    return fit
