"""Standardised access to a table, which is copied only if small and never made dense."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from lingam_local._typing import Floats, Ints

# Temporaries of this many cells stay in the processor's cache.
BLOCK_CELLS = 2**18
# Up to this width, all correlations at once cost less than fetching them as needed.
NARROW_WIDTH = 300
# Centring after a product loses log10(|mean| / scale) digits. Beyond this, centre first.
LARGEST_OFFSET = 1e3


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


def moments(matrix: Any) -> tuple[Floats, Floats]:
    """Return each column's mean and standard deviation, exactly 0 for a constant column."""
    n_rows, n_columns = matrix.shape
    with np.errstate(invalid="ignore", over="ignore"):
        if sparse.issparse(matrix):
            return _sparse_moments(matrix)
        # Measuring from the first row keeps one pass accurate under any offset.
        origin = matrix[0].astype(float)
        total, squares = np.zeros(n_columns), np.zeros(n_columns)
        for rows in blocks(n_rows, n_columns):
            shifted = matrix[rows] - origin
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


@dataclass(frozen=True)
class Columns:
    """A dense or CSC table with its moments. Constant columns read as zeros.

    ``picks`` is set for a bootstrap resample: the original row behind each row, ascending.
    """

    matrix: Any
    mean: Floats
    scale: Floats
    all_correlations: Floats | None = None
    picks: Ints | None = None

    @classmethod
    def of(cls, matrix: Any, picks: Ints | None = None) -> "Columns":
        """Do the work on the data that all targets share."""
        matrix = matrix if picks is None else matrix[picks]
        mean, scale = moments(matrix)
        columns = cls(matrix, mean, scale, None, picks)
        if columns.n_columns > NARROW_WIDTH or not np.isfinite(scale).all():
            return columns
        return cls(matrix, mean, scale, columns._correlate_all(), picks)

    def __sizeof__(self) -> int:
        # joblib's Dask backend sends an argument to the cluster once only if it looks large.
        return self.matrix.size * self.matrix.dtype.itemsize + 2 * self.mean.nbytes

    @property
    def n_rows(self) -> int:
        return self.matrix.shape[0]

    @property
    def n_columns(self) -> int:
        return self.matrix.shape[1]

    @cached_property
    def inverse_scale(self) -> Floats:
        return np.divide(1, self.scale, out=np.zeros(self.n_columns), where=self.scale > 0)

    @property
    def varying(self) -> Ints:
        return np.flatnonzero(self.scale > 0)

    @property
    def distinct(self) -> Ints | None:
        """In a resample, one position for each original row, in the original order."""
        return None if self.picks is None else np.unique(self.picks, return_index=True)[1]

    def take(self, columns: Sequence[int] | Ints) -> Floats:
        """Return some columns standardised, one to a row."""
        columns = np.asarray(columns, dtype=int)
        if self.n_rows * self.n_columns <= BLOCK_CELLS and not sparse.issparse(self.matrix):
            return self._whole[columns]
        return self._standardised(columns)

    @cached_property
    def _whole(self) -> Floats:
        return self._standardised(np.arange(self.n_columns))

    def _standardised(self, columns: Ints) -> Floats:
        values = as_dense(self.matrix[:, columns].T)
        values -= self.mean[columns, None]
        values -= values.mean(axis=1, keepdims=True)
        values *= self.inverse_scale[columns, None]
        return values

    def covariances(self, series: Floats) -> Floats:
        """Return the covariance of each centred series with every column, in one pass."""
        if self.matrix.dtype == float and (
            sparse.issparse(self.matrix)
            or (abs(self.mean) * self.inverse_scale).max() < LARGEST_OFFSET
        ):
            products = series @ self.matrix - np.outer(series.sum(axis=1), self.mean)
        else:
            parts = blocks(self.n_columns, self.n_rows)
            products = np.hstack([series @ (self.matrix[:, p] - self.mean[p]) for p in parts])
        return products * (self.inverse_scale / self.n_rows)

    def _correlate_all(self) -> Floats:
        if sparse.issparse(self.matrix):
            parts = blocks(self.n_columns, self.n_rows)
            everything = np.arange(self.n_columns)
            return np.vstack([self.covariances(self.take(everything[part])) for part in parts])
        products = np.zeros((self.n_columns, self.n_columns))
        for rows in blocks(self.n_rows, self.n_columns):
            values = (self.matrix[rows] - self.mean) * self.inverse_scale
            products += values.T @ values
        return products / self.n_rows


class Correlations:
    """Rows of the correlation matrix, fetched in batches and kept for one search."""

    def __init__(self, columns: Columns) -> None:
        self.columns = columns
        self._rows: dict[int, Floats] = {}

    def rows(self, wanted: Sequence[int]) -> Floats:
        """Return the correlations of the wanted columns with all columns."""
        if self.columns.all_correlations is not None:
            return self.columns.all_correlations[list(wanted)]
        missing = sorted(set(wanted) - self._rows.keys())
        if missing:
            fetched = self.columns.covariances(self.columns.take(missing))
            self._rows.update(zip(missing, fetched, strict=True))
        return np.array([self._rows[column] for column in wanted])

    def among(self, wanted: Sequence[int]) -> Floats:
        """Return the wanted columns' own correlation matrix, without a pass over the table."""
        if self.columns.all_correlations is not None:
            return self.columns.all_correlations[np.ix_(wanted, wanted)]
        values = self.columns.take(wanted)
        return values @ values.T / self.columns.n_rows
