"""Standardised access to a table, which is copied only if small and never made dense."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from lingam_local._core.data.moments import moments
from lingam_local._core.stats.arrays import BLOCK_CELLS, as_dense, blocks
from lingam_local._typing import Floats, Ints

# Up to this width, all correlations at once cost less than fetching them as needed.
NARROW_WIDTH = 300
# Centring after a product loses log10(|mean| / scale) digits. Beyond this, centre first.
LARGEST_OFFSET = 1e3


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

    def resampled(self, picks: Ints) -> "Columns":
        return Columns.of(self.matrix, picks)

    def without(self, columns: Sequence[int]) -> "Columns":
        """Return the table with some columns set aside: they read as constant."""
        kept = ~np.isin(np.arange(self.n_columns), columns)
        known = self.all_correlations
        correlations = None if known is None else known * np.outer(kept, kept)
        return replace(self, scale=self.scale * kept, all_correlations=correlations)

    def complete_in(self, columns: Sequence[int]) -> "Columns":
        """Return the table on the rows that can serve a fit of these columns."""
        return self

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
