"""Small helpers on arrays whose rows are variables."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from lingam_local._typing import Floats, Ints

# Temporaries of this many cells stay in the processor's cache.
BLOCK_CELLS = 2**18
# A standardised quantity below this is rounding error. It also keeps a zero out of a division.
TINY = 1e-12
# Small beside any standardised quantity that matters. On a diagonal it keeps a matrix invertible.
JITTER = 1e-6


def blocks(length: int, cells_each: int) -> Iterator[slice]:
    """Cut ``range(length)`` into slices of about ``BLOCK_CELLS`` cells."""
    step = max(1, BLOCK_CELLS // max(1, cells_each))
    return (slice(start, start + step) for start in range(0, length, step))


def as_dense(part: Any) -> Floats:
    """Return a float copy of a small part of a dense or sparse table."""
    return np.array(part.toarray() if sparse.issparse(part) else part, dtype=float, order="C")


def standardise(values: Floats) -> Floats:
    """Give each row mean 0 and variance 1. A constant row becomes zeros."""
    centred = values - values.sum(axis=1, keepdims=True) / values.shape[1]
    scale = np.sqrt(np.einsum("ij,ij->i", centred, centred) / values.shape[1])
    centred *= (1 / np.where(scale > 0, scale, 1))[:, None]
    return centred


def evenly_spaced(items: Ints, count: int) -> Ints:
    """Return a systematic sample of so many items, or all if there are no more."""
    count = min(len(items), count)
    return items[((np.arange(count) + 0.5) * len(items) / count).astype(int)]


@np.errstate(invalid="ignore", over="ignore")
def sparse_variances(matrix: sparse.csc_array) -> Floats:
    """Return each column's variance, which is exactly 0 for a constant."""
    (n_rows, n_columns), n_stored = matrix.shape, np.diff(matrix.indptr)
    owner, n_zeros = np.repeat(np.arange(n_columns), n_stored), n_rows - n_stored
    # Measuring from the first row keeps one pass accurate under any offset.
    origin = matrix[[0]].toarray()[0]
    shifted = matrix.data - origin[owner]
    mean = (np.bincount(owner, shifted, n_columns) - n_zeros * origin) / n_rows
    return (np.bincount(owner, shifted**2, n_columns) + n_zeros * origin**2) / n_rows - mean**2
