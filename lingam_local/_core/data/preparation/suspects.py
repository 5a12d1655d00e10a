"""A first look for far-off values, which clears most columns at little cost."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from lingam_local._core.data.columns import Columns
from lingam_local._core.data.preparation.directness import spread
from lingam_local._core.stats.arrays import BLOCK_CELLS, as_dense, blocks
from lingam_local._typing import Floats, Ints

# A value is far off beyond this many robust deviations. Nearer ones do little harm.
FAR = 7.0
# The robust deviation is set by the distance from the median that holds this share of the
# values, which is this many deviations of a normal law. A smaller share would make a peaked
# law's ordinary values look far off.
BULK = 0.9
BULK_DEVIATIONS = 1.645
GLIMPSE_ROWS = 128
# Memory is fetched this many cells of a row at a time.
COLUMNS_PER_READ = 8


def suspect_columns(columns: Columns) -> Ints:
    """Return the columns that may hold a far-off value, the farthest first.

    Many such values inflate the standard deviation, but then they show in a glimpse of the rows.
    """
    matrix = columns.matrix
    if sparse.issparse(matrix):
        low, high = (as_dense(end(axis=0)).ravel() for end in (matrix.nanmin, matrix.nanmax))
    else:
        low, high = (end.reduce(matrix).astype(float) for end in (np.fmin, np.fmax))
    reach = np.maximum(high - columns.mean, columns.mean - low)
    distance = reach * columns.inverse_scale
    doubtful = distance > FAR
    glimpse = matrix[spread(columns.cells.positions, GLIMPSE_ROWS)]
    for part in blocks(columns.n_columns, GLIMPSE_ROWS):
        ordered = np.sort(as_dense(glimpse[:, part].T))
        each, last = np.arange(len(ordered)), np.maximum((~np.isnan(ordered)).sum(axis=1) - 1, 0)
        lower, upper = ordered[each, last // 10], ordered[each, last - last // 10]
        lumped = (lower == ordered[:, 0]) | (upper == ordered[each, last])
        # The middle four fifths of a normal law span 2.6 deviations, and the rest is a margin.
        doubtful[part] |= lumped | (reach[part] > FAR / 2 * (upper - lower))
    found = np.flatnonzero(doubtful & (columns.scale > 0))
    return found[np.argsort(-distance[found])]


def column_blocks(columns: Columns, wanted: Ints) -> Iterator[slice]:
    """Cut the wanted columns into blocks to be read, a few at a time even if they are long."""
    return blocks(len(wanted), min(columns.matrix.shape[0], BLOCK_CELLS // COLUMNS_PER_READ))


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
    for part in column_blocks(columns, wanted):
        for values in np.sort(cells.recorded(wanted[part]), axis=1):
            yield values[: np.searchsorted(values, np.nan)]
