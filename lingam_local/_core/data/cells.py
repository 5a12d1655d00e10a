"""A prepared table, held as the user's table and the changes to make on reading it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from lingam_local._core.data.moments import moments
from lingam_local._core.data.sketch import Sketch, suits_sketch
from lingam_local._core.stats.arrays import BLOCK_CELLS, as_dense, blocks, standardise
from lingam_local._typing import Bools, Floats, Ints

# Up to this width, all correlations at once cost less than fetching them as needed.
NARROW_WIDTH = 300
# Centring after a product loses log10(|mean| / scale) digits. Beyond this, centre first.
LARGEST_OFFSET = 1e3


class Influences(NamedTuple):
    """``loadings.T @ series`` is their part in each column, for every row of the matrix."""

    series: Floats
    loadings: Floats


@dataclass(frozen=True, eq=False)
class Cells:
    """A dense or CSC matrix, which is copied only if small or narrow and never made dense.

    Attributes
    ----------
    rows
        The rows that are read, ascending and perhaps repeated. ``None`` is all of them.
    gaps
        A CSC mask of the matrix. These cells read as their column's mean.
    removed
        Covariates and hidden factors, which are subtracted.
    """

    matrix: Any
    rows: Ints | None = None
    gaps: Any = None
    removed: Influences | None = None

    @property
    def n_rows(self) -> int:
        return self.matrix.shape[0] if self.rows is None else len(self.rows)

    @property
    def n_columns(self) -> int:
        return self.matrix.shape[1]

    @property
    def positions(self) -> Ints:
        """The matrix's row behind each row."""
        return np.arange(self.n_rows) if self.rows is None else self.rows

    @cached_property
    def gappy(self) -> Ints:
        """The columns that have a gap."""
        return np.flatnonzero([] if self.gaps is None else np.diff(self.gaps.indptr))

    def on(self, rows: Ints | Bools) -> "Cells":
        return replace(self, rows=self.positions[rows])

    def narrowed(self, columns: Ints) -> "Cells":
        """Return a copy of a few columns, as a table of their own."""
        gaps, removed = None if self.gaps is None else self.gaps[:, columns], self.removed
        if removed is not None:
            removed = Influences(removed.series, removed.loadings[:, columns])
        return Cells(self.matrix[:, columns], self.rows, gaps, removed)

    def with_gaps(self, positions: Ints, columns: Ints) -> "Cells":
        if not len(positions):
            return self
        marks = np.ones(len(positions), bool)
        gaps = sparse.csc_array((marks, (positions, columns)), shape=self.matrix.shape)
        return replace(self, gaps=gaps if self.gaps is None else gaps + self.gaps)

    def less(self, series: Floats, loadings: Floats) -> "Cells":
        """Return the table with ``loadings.T @ series`` subtracted."""
        padded = np.zeros((len(series), self.matrix.shape[0]))
        padded[:, self.positions] = series
        if self.removed is not None:
            padded = np.vstack([self.removed.series, padded])
            loadings = np.vstack([self.removed.loadings, loadings])
        return replace(self, removed=Influences(padded, loadings))

    def observed(self, columns: Ints) -> Bools:
        """Return which rows have no gap in these columns."""
        complete = np.ones(self.matrix.shape[0], bool)
        if self.gaps is not None:
            for column in columns:
                complete[self.gaps.indices[slice(*self.gaps.indptr[column : column + 2])]] = False
        return self._on_rows(complete)

    def recorded(self, columns: Ints) -> Floats:
        """Return columns as the user gave them, one to a row, with NaN in the gaps."""
        values = as_dense(self.matrix[:, columns].T)
        if self.gaps is not None:
            values[self.gaps[:, columns].T.nonzero()] = np.nan
        return self._on_rows(values)

    def adjusted(self, columns: Ints) -> Floats:
        """Return columns less what is removed, with NaN in the gaps."""
        values = self.recorded(columns)
        if self.removed is not None:
            values -= self.removed.loadings[:, columns].T @ self._on_rows(self.removed.series)
        return values

    def standardised(self, columns: Ints) -> Floats:
        if self._is_held:
            return self._whole[columns]
        return standardise(self._centred(columns)[1])

    def scale_of(self, columns: Ints) -> Floats:
        if self.n_columns <= NARROW_WIDTH:
            return self.moments[1][columns]
        return np.sqrt(np.mean(self._centred(columns)[1] ** 2, axis=1))

    @cached_property
    def moments(self) -> tuple[Floats, Floats]:
        """Each column's mean and standard deviation."""
        mean, scale = (moment.copy() for moment in self._recorded_moments)
        if self.removed is not None:
            series, loadings = self._removed_series, self.removed.loadings
            shared = (series @ series.T @ loadings - 2 * self._products(series)) / self.n_rows
            scale = np.sqrt(np.maximum(scale**2 + np.einsum("ij,ij->j", loadings, shared), 0))
            mean -= self._on_rows(self.removed.series).mean(axis=1) @ loadings
        for columns in self._gappy_blocks():
            with np.errstate(invalid="ignore", over="ignore"):
                mean[columns], values = self._centred(columns)
                scale[columns] = np.sqrt(np.mean(values**2, axis=1))
        return mean, scale

    @cached_property
    def inverse_scale(self) -> Floats:
        scale = self.moments[1]
        return np.divide(1, scale, out=np.zeros(self.n_columns), where=scale > 0)

    def covariances(self, series: Floats) -> Floats:
        """Return each centred series' covariance with every standardised column, in one pass."""
        if self._is_held:
            return series @ self._whole.T / self.n_rows
        products = self._products(series)
        if self.removed is not None:
            products -= series @ self._removed_series.T @ self.removed.loadings
        for columns in self._gappy_blocks():
            products[:, columns] = series @ self._centred(columns)[1].T
        return products * (self.inverse_scale / self.n_rows)

    def combined(self, weights: Floats) -> Floats:
        """Return weighted sums of the standardised columns, in one pass."""
        if self._is_held:
            return weights @ self._whole
        weights, mean = weights * self.inverse_scale, self._recorded_moments[0]
        sums = np.zeros((len(weights), self.n_rows))
        for columns in self._gappy_blocks():
            sums += weights[:, columns] @ self._centred(columns)[1]
        weights[:, self.gappy] = 0
        whole = np.delete(np.arange(self.n_columns), self.gappy)
        if sparse.issparse(self.matrix):
            sums += self._on_rows(weights[:, whole] @ self.matrix[:, whole].T)
        else:
            for rows in blocks(self.n_rows, self.n_columns):
                part = self.matrix[rows if self.rows is None else self.rows[rows]] - mean
                part[:, self.gappy] = 0
                sums[:, rows] += weights @ part.T
        if self.removed is not None:
            sums -= weights @ self.removed.loadings.T @ self._removed_series
        return sums - sums.mean(axis=1, keepdims=True)

    @cached_property
    def correlations(self) -> Floats | None:
        """All of them, if the table is narrow."""
        if self.n_columns > NARROW_WIDTH:
            return None
        if self._is_held:
            return self._whole @ self._whole.T / self.n_rows
        if sparse.issparse(self.matrix):
            parts, everything = blocks(self.n_columns, self.n_rows), np.arange(self.n_columns)
            return np.vstack([self.covariances(self.standardised(everything[p])) for p in parts])
        products = np.zeros((self.n_columns, self.n_columns))
        for rows in blocks(self.n_rows, self.n_columns):
            part = self.matrix[rows if self.rows is None else self.rows[rows]]
            values = (part - self.moments[0]) * self.inverse_scale
            products += values.T @ values
        return products / self.n_rows

    @cached_property
    def sketch(self) -> Sketch | None:
        """A rounded copy, if the table is wide."""
        if self.n_columns <= NARROW_WIDTH or not suits_sketch(self.matrix, self.n_rows):
            return None
        return Sketch.of(self._standardised_range, self.n_rows, self.n_columns)

    def _standardised_range(self, part: slice) -> Floats:
        """Do as ``standardised``, without the cost of gathering the columns one by one."""
        columns = np.arange(*part.indices(self.n_columns))
        if self.removed is not None:
            return self.standardised(columns)
        block = self.matrix[:, part] if self.rows is None else self.matrix[self.rows, part]
        values = np.subtract(block, self.moments[0][part], dtype=float).T
        values *= self.inverse_scale[part, None]
        if (gappy := np.isin(columns, self.gappy)).any():
            values[gappy] = self.standardised(columns[gappy])
        return values

    @property
    def _is_held(self) -> bool:
        """Whether a standardised copy is kept."""
        changed = self.gaps is not None or self.removed is not None
        return not sparse.issparse(self.matrix) and (
            self.n_rows * self.n_columns <= BLOCK_CELLS
            or (changed and self.n_columns <= NARROW_WIDTH)
        )

    @cached_property
    def _whole(self) -> Floats:
        return standardise(self._centred(np.arange(self.n_columns))[1])

    def _on_rows(self, values: Any) -> Any:
        return values if self.rows is None else values.take(self.rows, axis=-1)

    def _gappy_blocks(self) -> list[Ints]:
        return [self.gappy[part] for part in blocks(len(self.gappy), self.matrix.shape[0])]

    def _centred(self, columns: Ints) -> tuple[Floats, Floats]:
        """Return the means and the centred columns, in which a constant is exactly zero."""
        values = self.adjusted(columns)
        if self.gaps is None:
            origin = values[:, 0].copy()
            values -= origin[:, None]
            shift = values.mean(axis=1)
            values -= shift[:, None]
            return origin + shift, values
        holes = np.isnan(values)
        origin = np.nan_to_num(values[np.arange(len(values)), holes.argmin(axis=1)])
        values -= origin[:, None]
        values[holes] = 0
        shift = values.sum(axis=1) / np.maximum(self.n_rows - holes.sum(axis=1), 1)
        values -= shift[:, None]
        values[holes] = 0
        return origin + shift, values

    @cached_property
    def _recorded_moments(self) -> tuple[Floats, Floats]:
        mean, scale = moments(self.matrix, self.rows)
        mean[self.gappy] = scale[self.gappy] = 0
        return mean, scale

    @cached_property
    def _removed_series(self) -> Floats:
        assert self.removed is not None
        series = self._on_rows(self.removed.series)
        return series - series.mean(axis=1, keepdims=True)

    def _products(self, series: Floats) -> Floats:
        """Multiply by the centred matrix. Columns with gaps are left for the caller to redo."""
        mean, scale = self._recorded_moments
        if self.rows is not None:
            length = self.matrix.shape[0]
            totals = [np.bincount(self.rows, one, length) for one in series]
            series = np.reshape(totals, (-1, length))
        near_zero = ((abs(mean) <= LARGEST_OFFSET * scale) | (scale == 0)).all()
        with np.errstate(invalid="ignore", over="ignore"):
            if sparse.issparse(self.matrix) or (self.matrix.dtype == float and near_zero):
                products = series @ self.matrix - np.outer(series.sum(axis=1), mean)
            else:
                parts = blocks(self.n_columns, self.matrix.shape[0])
                products = np.hstack([series @ (self.matrix[:, p] - mean[p]) for p in parts])
        products[:, self.gappy] = 0
        return products
