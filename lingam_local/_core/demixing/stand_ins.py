"""Columns with too little noise of their own to be told from what they follow.

The row of such a column is a near identity, as for a second sensor, a rounded total or a very
strong cause. A small multiple of it changes another row's noise too little to see, yet exchanges
one column there for several others. No step that adds or removes one entry can undo that.
"""

from dataclasses import replace

import numpy as np

from lingam_local._core.data.collinearity import NEAR_COPY
from lingam_local._core.demixing.likelihood import Expansion
from lingam_local._core.demixing.sparse_fit import Fit, fit_sparse
from lingam_local._core.demixing.support import Pattern
from lingam_local._core.settings import Settings
from lingam_local._core.stats.graphs import heaviest_diagonal, on_cycle
from lingam_local._typing import Floats

# A multiple of a row is plain to see when it is worth this many edges' evidence.
PLAIN_TO_SEE = 8
# An entry has cancelled when this share of it is left.
CANCELLED = 0.1


def without_stand_ins(fit: Fit, settings: Settings, done: tuple[int, ...] = ()) -> Fit:
    """Clear a column from the other rows by a near identity, wherever that is likelier.

    The column that the identity is solved for is cleared also at a tie: it is taken to cause
    nothing unless the data shows that it does. Of the target and its copy, the copy gives way.
    """
    sample = fit.sample
    pattern = fit.pattern or Pattern.free(sample.n_variables, settings.acyclic)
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
            # Judged before any refit, which would change the lumpy entropy of a rounding error.
            rival = Expansion.at(sample, sample.normalise(pattern.imposed_on(start)), fit.expansion)
            if rival.value > fit.value - derived * sample.penalty / 4:
                idle = pattern.barring(np.arange(sample.n_variables) == column)
                cleared = fit_sparse(sample, start, idle, local=False)
                cleared = replace(fit, expansion=cleared.expansion, distance=cleared.distance)
                return without_stand_ins(cleared, settings, (*done, column))
    return fit


def _cleared(fit: Fit, row: int, column: int) -> Floats | None:
    """Return the demixing matrix in which only that row uses that column, if it is much alike."""
    demixing, sample = fit.demixing, fit.sample
    multiples = demixing[:, column] / demixing[row, column]
    multiples[row] = 0
    if not 0 < sample.size * multiples @ multiples < PLAIN_TO_SEE * sample.penalty:
        return None
    cleared = demixing - np.outer(multiples, demixing[row])
    cleared[abs(cleared) < CANCELLED * abs(demixing)] = 0
    cleared = cleared[heaviest_diagonal(cleared)]
    return cleared if cleared.diagonal().all() else None
