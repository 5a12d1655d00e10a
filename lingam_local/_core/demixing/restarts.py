"""Further starting points, for a sample with experiments.

In goes a fit; out comes one that is at least as likely. Experiments can orient links that the
shapes of the noises cannot. But the usual starting points go mostly by those shapes, so with nearly
Gaussian noise they often end in a local optimum.
"""

from dataclasses import replace

import numpy as np

from lingam_local._core.demixing.experimental_edges import tested_edges
from lingam_local._core.demixing.ordering import order_start, search_order
from lingam_local._core.demixing.sparse_fit import Fit, fit_sparse, identified_rows, likeliest
from lingam_local._core.rules import Rules
from lingam_local._core.settings import Settings
from lingam_local._core.stats.graphs import on_cycle
from lingam_local._typing import Floats

# Each try is a refit.
MOST_TRIES = 30


def by_experiments(fit: Fit, settings: Settings) -> Fit:
    """Take the experiments at their word for one fit, then release it, and keep the likeliest.

    For that one fit no condition is suspect, and a pushed variable causes only what it moved. A
    wrong model could otherwise blame its shifted noises on the conditions, and stay as it is.
    """
    sample, fits = fit.sample, [fit]
    unmoved = sample.moves.diagonal() & ~sample.moves
    trusting, pattern = replace(sample, shift_limit=sample.size), fit.pattern.forbidding(unmoved)
    order = search_order(sample, replace(Rules.none(len(unmoved)), forbidden=unmoved))
    for start in fit.demixing, order_start(sample, order):
        trusted = fit_sparse(trusting, start, pattern, settings.local)
        fits.append(fit_sparse(sample, trusted.demixing, fit.pattern, settings.local))
    return replace(likeliest(fits, settings.local), cut_cycles=fit.cut_cycles)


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
    """Rotate the rows of an edge until the effect's row no longer uses the cause.

    This is a Givens rotation, so the two noises stay uncorrelated.
    """
    rotated, rows = demixing.copy(), [cause, effect]
    cosine, sine = demixing[rows, cause]
    rotated[rows] = np.array([[cosine, sine], [-sine, cosine]]) @ demixing[rows]
    rotated[effect, cause] = 0
    return rotated
