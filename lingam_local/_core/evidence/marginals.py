"""Flaws that show in one column's values alone."""

import numpy as np

from lingam_local._typing import Bools, Floats

# A column is too coarse when two rows tie as often as among this many equally common values,
# or when one value fills this share of the rows. The likelihood takes such lumps for sharp noise.
FEW_VALUES = 10
COMMONEST_SHARE = 0.5
# A column is ruled by outliers when the most extreme of its rows hold this much of its spread.
# The top percent of a log-normal holds about half.
EXTREME_ROWS = 0.01
EXTREME_SHARE = 0.9


def flaws(values: Floats) -> tuple[Bools, Bools]:
    """Return which variables are too coarse, and which of the others are ruled by outliers."""
    ordered = np.sort(values, axis=1)
    coarse = np.array([_is_coarse(variable) for variable in ordered])
    return coarse, _ruled_by_outliers(ordered) & ~coarse


def _is_coarse(ordered: Floats) -> bool:
    n_rows = len(ordered)
    changes = ordered[1:] != ordered[:-1]
    if changes.all():
        return False
    counts = np.diff(np.flatnonzero(changes), prepend=-1, append=n_rows - 1)
    effective_values = n_rows**2 / (counts @ counts)
    dominated = counts.max() > COMMONEST_SHARE * n_rows
    return bool(dominated or effective_values <= min(FEW_VALUES, n_rows // 2))


def _ruled_by_outliers(ordered: Floats) -> Bools:
    n_rows = ordered.shape[1]
    squares = (ordered - ordered[:, [n_rows // 2]]) ** 2
    count = max(1, int(EXTREME_ROWS * n_rows))
    ends = np.sort(np.hstack([squares[:, :count], squares[:, -count:]]), axis=1)
    return ends[:, count:].sum(axis=1) > EXTREME_SHARE * squares.sum(axis=1)
