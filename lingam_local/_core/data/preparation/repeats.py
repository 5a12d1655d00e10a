"""Rows that were entered more than once."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from lingam_local._core.data.preparation.covariates import MIN_ROWS
from lingam_local._core.data.preparation.report import no_rows
from lingam_local._core.stats.arrays import as_dense, blocks
from lingam_local._typing import Floats, Ints

# Related columns tie together, so they count for this share of their number.
INDEPENDENT_SHARE = 2 / 3


def repeated_rows(matrix: Any, design: Floats) -> Ints:
    """Return the later copies of rows, unless the columns have so few values that rows tie."""
    if not sparse.issparse(matrix):
        # One column without ties spares most tables the whole pass.
        for column in matrix.T[0], matrix.T[-1]:
            if (np.diff(np.sort(column.astype(float))) > 0).all():
                return no_rows()
    prints = _fingerprints(matrix) + 3 * _fingerprints(design.T)
    _, first, copies = np.unique(prints, return_index=True, return_counts=True)
    if copies.max() == 1 or len(first) < MIN_ROWS:
        return no_rows()
    originals = first[copies > 1]
    twins = _chance_twins(matrix, originals, copies[copies > 1])
    # If all rows were as common as the repeated ones, would chance repeat as many?
    if np.median(twins) * len(first) >= len(originals):
        return no_rows()
    repeated = np.isin(prints, prints[originals[twins < 1]])
    repeated[first] = False
    return np.flatnonzero(repeated)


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

    Zeros and gaps come in whole rows, so agreeing in them counts for nothing.
    """
    n_rows = matrix.shape[0]
    chance = np.ones(len(rows))
    for own, column in _with_whole_columns(matrix, rows):
        telling = (own != 0) & ~np.isnan(own)
        own, column = own[telling], np.sort(column)
        alike = np.searchsorted(column, own, "right") - np.searchsorted(column, own, "left")
        chance[telling] *= (alike - copies[telling]) / n_rows
        if not chance.any():
            break
    return n_rows * chance**INDEPENDENT_SHARE


def _with_whole_columns(matrix: Any, rows: Ints) -> Iterator[tuple[Floats, Floats]]:
    if not sparse.issparse(matrix):
        yield from ((column[rows], column) for column in map(as_dense, matrix.T))
        return
    part = matrix[rows]
    for at in np.flatnonzero(np.diff(part.indptr)):
        yield as_dense(part[:, [at]])[:, 0], matrix.data[matrix.indptr[at] : matrix.indptr[at + 1]]
