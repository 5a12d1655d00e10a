"""Columns that others almost determine, such as a second sensor or a rounded total.

Such a column should be a cause only where the data shows it. Its row is a near identity, an
equation with almost no noise. Adding a small multiple of it to another row hardly changes that
row's noise, yet swaps one column there for several others. No step that adds or removes one entry
can undo that, so after each new fit the row operation is tried as a whole.
"""

from dataclasses import replace

import numpy as np

from lingam_local._rows.interventional import expand
from lingam_local._rows.solution import DETECTABLE, Solution
from lingam_local._rows.sparse_fit import Fit, fit_sparse
from lingam_local._stats.arrays import Floats
from lingam_local._stats.graphs import heaviest_diagonal, on_cycle
from lingam_local._stats.regression import NEAR_COPY

# An entry has cancelled when this share of it is left.
CANCELLED = 0.1


def prefer_originals(solution: Solution, done: tuple[int, ...] = ()) -> Solution:
    """Use a near identity to eliminate a column from the other rows, wherever that is likelier.

    At a tie, the column that the identity is solved for counts as derived, and is eliminated. If
    that column is the target, its copy is eliminated instead. ``done`` are the columns so far.
    """
    fit, settings = solution.fit, solution.settings
    sample, pattern = fit.sample, fit.pattern
    for row in np.flatnonzero(fit.demixing.diagonal() ** 2 > 1 / NEAR_COPY):
        used = np.flatnonzero(fit.demixing[row])
        is_target = settings.local and row == 0
        for column in np.setdiff1d(used[~pattern.required[:, used].any(axis=0)], done):
            derived = (column != 0 and len(used) == 2) if is_target else column == row
            start = _cleared(fit, row, column)
            if start is None or np.count_nonzero(start) >= np.count_nonzero(fit.demixing) + derived:
                continue
            if settings.acyclic and on_cycle(start != 0).any():
                continue
            # Judged before any refit, which would overrate a rounding error, with its few values.
            swapped = expand(sample, pattern.imposed_on(start), fit.expansion)
            if swapped.value > fit.value - derived * sample.penalty / 4:
                idle = pattern.forbidding(np.arange(sample.n_variables) == column)
                cleared = fit_sparse(sample, start, idle, local=False)
                cleared = replace(fit, expansion=cleared.expansion, distance=cleared.distance)
                return prefer_originals(replace(solution, fit=cleared), (*done, column))
    return solution


def _cleared(fit: Fit, row: int, column: int) -> Floats | None:
    """Return the matrix in which only that row uses that column, unless the noises change."""
    demixing, sample = fit.demixing, fit.sample
    multiples = demixing[:, column] / demixing[row, column]
    multiples[row] = 0
    if not 0 < sample.size * multiples @ multiples < DETECTABLE * sample.penalty:
        return None
    cleared = demixing - np.outer(multiples, demixing[row])
    cleared[abs(cleared) < CANCELLED * abs(demixing)] = 0
    cleared = cleared[heaviest_diagonal(cleared)]
    return cleared if cleared.diagonal().all() else None
