"""Names for the types of arrays, and small helpers on those whose rows are variables."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Floats = NDArray[np.floating]
Ints = NDArray[np.integer]
Bools = NDArray[np.bool_]

# Temporaries of this many cells stay in the processor's cache.
BLOCK_CELLS = 2**18
# A standardised quantity below this is rounding error. It also keeps a zero out of a division.
TINY = 1e-12
# Small beside any standardised quantity that matters. On a diagonal it keeps a matrix invertible.
JITTER = 1e-6
# No rows, or no columns.
NOWHERE: Ints = np.empty(0, int)


def blocks(length: int, cells_each: int) -> Iterator[slice]:
    """Cut ``range(length)`` into slices of about ``BLOCK_CELLS`` cells."""
    step = max(1, BLOCK_CELLS // max(1, cells_each))
    return (slice(start, start + step) for start in range(0, length, step))


def by_columns(work: Callable[[slice], Iterable[Any]], shape: tuple[int, ...]) -> list[Any]:
    """Join the arrays that ``work`` gives for each block of a table's columns.

    Its temporaries are then no larger than a block.
    """
    wholes: list[Any] = []
    for part in blocks(shape[1], shape[0]):
        found = list(work(part))
        wholes = wholes or [np.empty((*each.shape[:-1], shape[1]), each.dtype) for each in found]
        for whole, each in zip(wholes, found, strict=True):
            whole[..., part] = each
    return wholes


def as_dense(part: Any, order: Any = "C") -> Floats:
    """Return a float copy of a small part of a dense or sparse table."""
    return np.array(part.toarray() if sparse.issparse(part) else part, dtype=float, order=order)


def standardise(values: Floats) -> Floats:
    """Give each row mean 0 and variance 1. A constant row becomes zeros."""
    centred = values - values.sum(axis=1, keepdims=True) / values.shape[1]
    scale = np.sqrt(np.einsum("ij,ij->i", centred, centred) / values.shape[1])
    centred *= (1 / np.where(scale > 0, scale, 1))[:, None]
    return centred


def without_gaps(series: Floats) -> Floats:
    """Return some series at the places where none of them is NaN."""
    return series.compress(~np.isnan(series).any(axis=0), axis=1)


def largest(values: Floats, count: int, above: float) -> Ints:
    """Return the places of the largest few values above a limit, the largest first."""
    places = np.flatnonzero(values > above)
    return places[np.argsort(-values[places])[:count]]


def evenly_spaced(items: Ints, count: int) -> Ints:
    """Return a systematic sample of a given number of items, or all if there are no more."""
    count = min(len(items), count)
    return items[((np.arange(count) + 0.5) * len(items) / count).astype(int)]


@np.errstate(invalid="ignore", over="ignore")
def column_variances(matrix: Any, rows: Ints) -> Floats:
    """Return the variances of a dense or CSC matrix's columns on some rows, in one pass.

    Measuring from the first row keeps that accurate under any offset, and a constant's exactly 0.
    """
    origin, width = as_dense(matrix[rows[:1]])[0], matrix.shape[1]
    if sparse.issparse(matrix):
        owner = np.repeat(np.arange(width), np.diff(matrix.indptr))
        counts = np.bincount(rows, minlength=matrix.shape[0])[matrix.indices]
        shifted = np.where(counts, matrix.data - origin[owner], 0)
        stored = [np.bincount(owner, counts * shifted**power, width) for power in range(3)]
        total, squares = (stored[k] + (len(rows) - stored[0]) * (-origin) ** k for k in (1, 2))
    else:
        total, squares = np.zeros((2, width))
        for part in blocks(len(rows), width):
            shifted = matrix[rows[part]] - origin
            total += shifted.sum(axis=0)
            squares += np.einsum("ij,ij->j", shifted, shifted)
    return squares / len(rows) - (total / len(rows)) ** 2
