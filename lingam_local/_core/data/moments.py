"""Means and standard deviations of a dense or sparse table, in one pass."""

from typing import Any

import numpy as np
from scipy import sparse

from lingam_local._core.stats.arrays import blocks
from lingam_local._typing import Floats, Ints


def moments(matrix: Any, rows: Ints | None = None) -> tuple[Floats, Floats]:
    """Return each column's mean and standard deviation, exactly 0 for a constant column."""
    n_rows, n_columns = matrix.shape[0] if rows is None else len(rows), matrix.shape[1]
    with np.errstate(invalid="ignore", over="ignore"):
        if sparse.issparse(matrix):
            return _sparse_moments(matrix if rows is None else matrix[rows])
        # Measuring from the first row keeps one pass accurate under any offset.
        origin = matrix[0 if rows is None else rows[0]].astype(float)
        total, squares = np.zeros(n_columns), np.zeros(n_columns)
        for part in blocks(n_rows, n_columns):
            shifted = matrix[part if rows is None else rows[part]] - origin
            total += shifted.sum(axis=0)
            squares += np.einsum("ij,ij->j", shifted, shifted)
        shift = total / n_rows
        return origin + shift, np.sqrt(np.maximum(squares / n_rows - shift**2, 0))


def _sparse_moments(matrix: sparse.csc_array) -> tuple[Floats, Floats]:
    n_rows, n_columns = matrix.shape
    stored = np.diff(matrix.indptr)
    owner = np.repeat(np.arange(n_columns), stored)
    origin = matrix[[0]].toarray()[0]
    shifted = matrix.data - origin[owner]
    shift = (np.bincount(owner, shifted, n_columns) - (n_rows - stored) * origin) / n_rows
    squares = np.bincount(owner, shifted**2, n_columns) + (n_rows - stored) * origin**2
    return origin + shift, np.sqrt(np.maximum(squares / n_rows - shift**2, 0))
