"""A first look for far-off values, which clears most columns at little cost."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from lingam_local._core.data.columns import Columns
from lingam_local._core.stats.arrays import as_dense, blocks
from lingam_local._typing import Floats, Ints

# A value is far off beyond this many robust deviations. Nearer ones do little harm.
FAR = 7.0
# The robust deviation is set by the distance from the median that holds this share of the
# values, which is this many deviations of a normal law. A smaller share would make a peaked
# law's ordinary values look far off.
BULK = 0.9
BULK_DEVIATIONS = 1.645
GLIMPSE_ROWS = 128


def suspect_columns(columns: Columns) -> Ints:
    """Return the columns that may hold a far-off value, the farthest first.

    Many such values inflate the standard deviation, but then they show in a glimpse of the rows.
    """
    matrix, positions = columns.matrix, columns.cells.positions
    if sparse.issparse(matrix):
        low, high = (
            as_dense(extreme(axis=0)).ravel() for extreme in (matrix.nanmin, matrix.nanmax)
        )
    else:
        low, high = (extreme.reduce(matrix).astype(float) for extreme in (np.fmin, np.fmax))
    reach = np.maximum(high - columns.mean, columns.mean - low)
    rows = positions[
        np.linspace(0, len(positions) - 1, min(len(positions), GLIMPSE_ROWS)).astype(int)
    ]
    glimpse = np.sort(as_dense(matrix[rows].T), axis=1)
    last = np.maximum((~np.isnan(glimpse)).sum(axis=1) - 1, 0)
    each, tenth = np.arange(len(glimpse)), last // 10
    lower, upper = glimpse[each, tenth], glimpse[each, last - tenth]
    lumped = (
        (lower == low) | (upper == high) | (lower == glimpse[:, 0]) | (upper == glimpse[each, last])
    )
    distance = reach * columns.inverse_scale
    doubtful = (distance > FAR) | (reach > FAR / 2 * (upper - lower)) | lumped
    found = np.flatnonzero(doubtful & (columns.scale > 0))
    return found[np.argsort(-distance[found])]


def sorted_values(columns: Columns, wanted: Ints) -> Iterator[Floats]:
    """Yield each column's recorded values in order. A sparse column's zeros are left implied."""
    cells, matrix = columns.cells, columns.matrix
    if sparse.issparse(matrix):
        present = np.isin(np.arange(matrix.shape[0]), cells.positions)
        for column in wanted:
            part = slice(*matrix.indptr[column : column + 2])
            values = matrix.data[part][present[matrix.indices[part]]]
            yield np.sort(values[~np.isnan(values)])
        return
    for part in blocks(len(wanted), matrix.shape[0]):
        for values in np.sort(cells.recorded(wanted[part]), axis=1):
            yield values[: np.searchsorted(values, np.nan)]
