"""Small helpers on arrays whose rows are variables."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from lingam_local._typing import Floats

# Temporaries of this many cells stay in the processor's cache.
BLOCK_CELLS = 2**18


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
