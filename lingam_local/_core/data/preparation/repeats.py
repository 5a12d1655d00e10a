"""Rows that were entered more than once.

In goes the table as given; out comes the first copy of each row. Rows are compared by a hash, and
equal ones count as copies only if they would seldom be equal by chance.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from lingam_local._core.data.preparation.covariates import MIN_ROWS
from lingam_local._core.stats.arrays import as_dense, blocks
from lingam_local._core.stats.independence import critical_value
from lingam_local._typing import Floats, Ints

# The chance of missing that a table is a resample.
RESAMPLE_LEVEL = 1e-4
# Related columns tie together, so they count for this share of their number.
INDEPENDENT_SHARE = 2 / 3


def originals_of(matrix: Any, design: Floats) -> Ints:
    """Return the first copy of each row. Where the values are so few that rows tie, each is new."""
    own = np.arange(matrix.shape[0])
    if not sparse.issparse(matrix):
        # One column without ties spares most tables the whole pass.
        for column in matrix[:, [0, -1]].T:
            if (np.diff(np.sort(column.astype(float))) > 0).all():
                return own
    prints = _fingerprints(matrix) + 3 * _fingerprints(design.T)
    _, first, kind, copies = np.unique(prints, True, True, True)
    if copies.max() == 1 or len(first) < MIN_ROWS:
        return own
    repeated = np.flatnonzero(copies > 1)
    twins = _chance_twins(matrix, first[repeated], copies[repeated])
    # If all rows were as common as the repeated ones, would chance repeat as many?
    if np.median(twins) * len(first) >= len(repeated):
        return own
    return np.where(np.isin(kind, repeated[twins < 1]), first[kind], own)


def is_resample(originals: Ints) -> bool:
    """Whether the numbers of copies are those of a draw with replacement."""
    n_rows, counts = len(originals), np.bincount(np.bincount(originals), minlength=4)
    seen = np.r_[counts[1:3], counts[3:].sum()]
    once = np.exp(-1)
    expected = n_rows * np.array([once, once / 2, 1 - 2.5 * once])
    return bool(((seen - expected) ** 2 / expected).sum() < critical_value(RESAMPLE_LEVEL, dof=2))


def _fingerprints(matrix: Any) -> NDArray[np.uint64]:
    """Hash each row to 64 bits."""
    n_rows, n_columns = matrix.shape
    keys = np.random.default_rng(0).integers(2**63, size=n_columns, dtype=np.uint64) * 2 + 1
    prints = np.zeros(n_rows, np.uint64)
    if sparse.issparse(matrix):
        np.add.at(prints, matrix.indices, _mixed(matrix.data, keys.repeat(np.diff(matrix.indptr))))
        return prints
    for rows in blocks(n_rows, n_columns):
        prints[rows] = _mixed(as_dense(matrix[rows]), keys).sum(axis=1)
    return prints


def _mixed(values: Floats, keys: NDArray[np.uint64]) -> NDArray[np.uint64]:
    # Adding zero turns -0.0 into 0.0, which hashes to 0 whether it is stored or not.
    bits = (values + 0.0).view(np.uint64)
    for _ in range(2):
        bits ^= bits >> np.uint64(32)
        bits *= keys
    return bits


def _chance_twins(matrix: Any, rows: Ints, copies: Ints) -> Floats:
    """Return how many twins each of these rows would have by chance.

    Zeros and gaps come in whole rows, so agreeing in them counts for nothing. The exception is
    a zero that no other row has in its column, as when a logger was off.
    """
    n_rows = matrix.shape[0]
    chance = np.ones(len(rows))
    for own, column in _with_whole_columns(matrix, rows):
        column = np.sort(column)
        alike = np.searchsorted(column, own, "right") - np.searchsorted(column, own, "left")
        others = np.where(own == 0, n_rows - np.count_nonzero(column), alike) - copies
        telling = ~np.isnan(own) & ((own != 0) | (others == 0))
        chance[telling] *= others[telling] / n_rows
        if not chance.any():
            break
    return n_rows * chance**INDEPENDENT_SHARE


def _with_whole_columns(matrix: Any, rows: Ints) -> Iterator[tuple[Floats, Floats]]:
    if not sparse.issparse(matrix):
        columns = (as_dense(matrix[:, [at]])[:, 0] for at in range(matrix.shape[1]))
        yield from ((column[rows], column) for column in columns)
        return
    part, fullest = matrix[rows], np.diff(matrix.indptr).argmax()
    for at in np.union1d(np.flatnonzero(np.diff(part.indptr)), fullest):
        yield as_dense(part[:, [at]])[:, 0], matrix.data[matrix.indptr[at] : matrix.indptr[at + 1]]
