"""The prepared table, read as standardised columns.

In goes the user's dense or CSC matrix, which is never changed. Preparation only records what to
do on reading it: which rows to use, which cells are gaps, and what to subtract. A narrow dense
table is then standardised once. Any other is read a block of columns at a time, so that a wide
table is never copied and a sparse one is never made dense.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy import sparse

from lingam_local._stats.arrays import (
    BLOCK_CELLS,
    Bools,
    Floats,
    Ints,
    as_dense,
    blocks,
    column_variances,
)
from lingam_local._stats.groups import Groups
from lingam_local._stats.regression import COLLINEAR
from lingam_local._stats.sketch import MOST_ROWS, Sketch
from lingam_local._table.conditions import Conditions

Self = TypeVar("Self", bound="Columns")

# Up to this width, all correlations at once cost less than fetching them as needed.
NARROW_WIDTH = 300
# However long the columns, a block has this many, since memory is fetched a row at a time.
FEWEST_AT_ONCE = 16
# The sum of fewer columns says more about those columns than about the row's depth.
FEWEST_SUMMED = 50


class Adjustment(NamedTuple):
    """Covariates and hidden factors: ``loadings.T @ series`` is their part in each column."""

    series: Floats
    loadings: Floats


@dataclass(frozen=True, eq=False)
class Columns:
    """A table as the method reads it. Constant columns read as zeros, and so do gaps.

    Attributes
    ----------
    matrix
        The table as it was given, with all its rows.
    rows
        The matrix's row behind each row that is read, ascending and perhaps repeated.
    removed
        What is subtracted, for every row of the matrix.
    gaps
        A CSC mask of the matrix's cells that have no usable value, or ``None``.
    aside
        Columns that read as constant, such as covariates.
    is_resample
        Whether the rows were drawn for a bootstrap.
    n_factors
        How many of the last series that are ``removed`` are hidden factors.
    factors_leave_traces
        Whether removing hidden factors may have left false edges, so that no arrow is supported.
    conditions
        The experiments, if the rows come from any.
    """

    matrix: Any
    rows: Ints
    removed: Adjustment
    gaps: Any = None
    aside: tuple[int, ...] = ()
    is_resample: bool = False
    n_factors: int = 0
    factors_leave_traces: bool = False
    conditions: Conditions | None = None

    @classmethod
    def of(cls, matrix: Any, conditions: Conditions | None = None) -> "Columns":
        n_rows, n_columns = matrix.shape
        nothing = Adjustment(np.empty((0, n_rows)), np.empty((0, n_columns)))
        return cls(matrix, np.arange(n_rows), nothing, conditions=conditions)

    def on(self: Self, rows: Ints | Bools) -> Self:
        """Return the table on some of its rows. For all of them, it keeps what it has computed."""
        kept = self.rows[rows]
        return self if np.array_equal(kept, self.rows) else replace(self, rows=kept)

    def resampled(self, picks: Ints) -> "Columns":
        """Return a bootstrap resample. ``picks`` count this table's rows, and ascend."""
        return replace(self.on(picks), is_resample=True)

    def without(self: Self, columns: Sequence[int]) -> Self:
        """Return the table with some columns set aside."""
        return replace(self, aside=(*self.aside, *columns)) if columns else self

    def narrowed(self, columns: Ints) -> "Columns":
        """Return a copy of a few varying columns, as a table of their own."""
        removed = Adjustment(self.removed.series, self.removed.loadings[:, columns])
        gaps = None if self.gaps is None else self.gaps[:, columns]
        return replace(self, matrix=self.matrix[:, columns], removed=removed, gaps=gaps, aside=())

    def with_gaps(self, rows: Ints, columns: Ints) -> "Columns":
        """Return the table with more gaps, at these cells of the matrix."""
        if not len(rows):
            return self
        gaps = sparse.csc_array((np.ones(len(rows), bool), (rows, columns)), self.matrix.shape)
        return replace(self, gaps=gaps if self.gaps is None else gaps + self.gaps)

    def less(self, series: Floats, loadings: Floats) -> "Columns":
        """Return the table with ``loadings.T @ series`` subtracted."""
        padded = np.zeros((len(series), self.matrix.shape[0]))
        padded[:, self.rows] = series
        both = map(np.vstack, zip(self.removed, (padded, loadings), strict=True))
        return replace(self, removed=Adjustment(*both))

    def with_factors(self) -> "Columns":
        """Return the table with its hidden factors put back."""
        if not self.n_factors:
            return self
        removed = Adjustment(*(each[: -self.n_factors] for each in self.removed))
        return replace(self, removed=removed, n_factors=0, factors_leave_traces=False)

    def __sizeof__(self) -> int:
        # joblib's Dask backend sends an argument to the cluster once only if it looks large.
        return self.matrix.size * self.matrix.dtype.itemsize

    @property
    def n_rows(self) -> int:
        return len(self.rows)

    @property
    def n_columns(self) -> int:
        return self.matrix.shape[1]

    @property
    def n_removed(self) -> int:
        """The number of series that were regressed out, each at the cost of one row."""
        return len(self.removed.series)

    @property
    def varying(self) -> Ints:
        return np.flatnonzero(self.scale > 0)

    @cached_property
    def gappy(self) -> Ints:
        """The columns that have a gap."""
        return np.flatnonzero([] if self.gaps is None else np.diff(self.gaps.indptr))

    @cached_property
    def distinct(self) -> Ints | slice:
        """Selects each original row once, which leaves out the copies in a resample."""
        return np.unique(self.rows, return_index=True)[1] if self.is_resample else slice(None)

    @cached_property
    def groups(self) -> Groups:
        """The rows by their condition. Without conditions, all of them are controls."""
        if self.conditions is None:
            return Groups(np.zeros(self.n_rows, int), 1)
        return Groups(self.conditions.codes[self.rows], len(self.conditions.unknown))

    def within(self, series: Floats) -> Floats:
        """Return some centred series without what the conditions do to their means."""
        return series if self.conditions is None else self.groups.centred(series)

    def observed(self, columns: Sequence[int] | Ints) -> Bools:
        """Return which rows have no gap in these columns."""
        complete = np.ones(self.matrix.shape[0], bool)
        for column in () if self.gaps is None else columns:
            complete[self.gaps.indices[slice(*self.gaps.indptr[column : column + 2])]] = False
        return self._on_rows(complete)

    def perturbed(self, columns: Sequence[int] | Ints) -> Bools:
        """Return which rows are declared to perturb any of these columns."""
        if self.conditions is None:
            return np.zeros(self.n_rows, bool)
        return (self.conditions.perturbing(columns).sum(axis=0) > 0)[self.groups.codes]

    def recorded(self, columns: Sequence[int] | Ints, order: str = "C") -> Floats:
        """Return columns as the user gave them, one to a row, with NaN in the gaps."""
        stored = self._stored(columns)
        values = as_dense((stored if self._has_all_rows else stored[self.rows]).T, order)
        if self._has_gaps(columns):
            values[self._on_rows(self.gaps[:, columns].toarray().T)] = np.nan
        return values

    def take(self, columns: Sequence[int] | Ints) -> Floats:
        """Return some columns standardised, one to a row."""
        return self._read(columns)[0]

    def scale_of(self, columns: Sequence[int] | Ints) -> Floats:
        """Return some columns' standard deviations, without a pass over a wide table."""
        return self._read(columns)[1]

    def weighted_sum(self, columns: Sequence[int] | Ints, weights: Floats) -> Floats:
        """Return a centred sum of some columns, with weights in the data's units."""
        values, scale = self._read(columns)
        return (weights * scale) @ values

    def blocks(self, columns: Ints | None = None) -> Iterator[tuple[Ints, Floats]]:
        """Yield some columns, by default all, in small groups with their standardised values."""
        # Left in the matrix's own memory order, a block is several times faster to standardise.
        parts = self._split(columns, self.n_rows)
        return ((part, self._standardised(part, "K")[0]) for part in parts)

    @cached_property
    def scale(self) -> Floats:
        """Each column's standard deviation: exactly 0 for a constant, and NaN if it holds one."""
        if self._whole is not None:
            return self._whole[1]
        variance, series = column_variances(self.matrix, self.rows), self._removed_series
        if self.n_removed:
            change = series @ series.T @ self.removed.loadings - 2 * self._products(series)
            variance += np.einsum("ij,ij->j", self.removed.loadings, change) / self.n_rows
        scale = np.sqrt(np.maximum(variance, 0))
        for part in self._split(np.r_[self.gappy, self.aside], self.matrix.shape[0]):
            scale[part] = self.scale_of(part)
        return scale

    @cached_property
    def inverse_scale(self) -> Floats:
        return np.divide(1, self.scale, out=np.zeros(self.n_columns), where=self.scale > 0)

    def covariances(self, series: Floats) -> Floats:
        """Return each centred series' covariance with every standardised column, in one pass."""
        if self._whole is not None:
            return series @ self._whole[0].T / self.n_rows
        products = self._products(series) - series @ self._removed_series.T @ self.removed.loadings
        products *= self.inverse_scale
        for part, values in self.blocks(self.gappy):
            products[:, part] = series @ values.T
        return products / self.n_rows

    def combined(self, weights: Floats) -> Floats:
        """Return weighted sums of the standardised columns, in one pass."""
        sums, raw = np.zeros((len(weights), self.n_rows)), weights * self.inverse_scale
        for part, stored in self._stored_blocks():
            sums += self._on_rows(raw[:, part] @ stored.T)
            sums -= raw[:, part] @ self.removed.loadings[:, part].T @ self._removed_series
        for part, values in self.blocks(self.gappy):
            sums += weights[:, part] @ values
        return sums - sums.mean(axis=1, keepdims=True)

    def regress(self, series: Floats) -> tuple[Floats, Floats]:
        """Regress every standardised column on some centred series, on the rows that it has.

        Return the weights, and the share of each column's variance that they explain.
        """
        products, gram = self.covariances(series), series @ series.T / self.n_rows
        weights = np.linalg.pinv(gram, hermitian=True) @ products
        for column in self.gappy:
            lost = series[:, ~self.observed([column])]
            total, n_left = lost.sum(axis=1), max(self.n_rows - lost.shape[1], 1)
            own = gram - (lost @ lost.T + np.outer(total, total) / n_left) / self.n_rows
            precision = np.linalg.pinv(own, COLLINEAR, hermitian=True)
            weights[:, column] = precision @ products[:, column]
        return weights, np.einsum("ij,ij->j", weights, products)

    @cached_property
    def all_correlations(self) -> Floats | None:
        """The correlation matrix, if the table is narrow."""
        if self.n_columns > NARROW_WIDTH:
            return None
        parts = [self._whole[0]] if self._whole else (values for _, values in self.blocks())
        return np.vstack([self.covariances(values) for values in parts])

    @cached_property
    def sketch(self) -> Sketch | None:
        """A rounded copy of a wide table, unless that is sparse or too tall to round finely."""
        if self.n_columns <= NARROW_WIDTH or sparse.issparse(self.matrix):
            return None
        shape = self.n_columns, self.n_rows
        return Sketch.of(self.blocks(), shape) if self.n_rows <= MOST_ROWS else None

    @cached_property
    def _whole(self) -> tuple[Floats, Floats] | None:
        """All columns standardised, and their scales, if the table is narrow and dense."""
        if self.n_columns > NARROW_WIDTH or sparse.issparse(self.matrix):
            return None
        return self._standardised(np.arange(self.n_columns))

    @np.errstate(invalid="ignore", over="ignore")
    def _standardised(self, columns: Ints, order: str = "C") -> tuple[Floats, Floats]:
        """Return some columns with mean 0 and variance 1, and their standard deviations."""
        values = self.recorded(columns, order)
        if self.n_removed:
            values -= self.removed.loadings[:, columns].T @ self._removed_series
        values[np.isin(columns, self.aside)] = 0
        # Measuring from one of its own values makes a constant column exactly zero.
        if not self._has_gaps(columns):
            values -= values[:, [0]]
            values -= values.mean(axis=1, keepdims=True)
        else:
            known = ~np.isnan(values)
            values = np.where(known, values - np.fmin.reduce(values, axis=1, keepdims=True), 0)
            values -= known * (values.sum(axis=1) / np.maximum(known.sum(axis=1), 1))[:, None]
        scale = np.sqrt(np.einsum("ij,ij->i", values, values) / self.n_rows)
        values *= 1 / np.where(scale > 0, scale, np.inf)[:, None]
        return values, scale

    def _read(self, columns: Sequence[int] | Ints) -> tuple[Floats, Floats]:
        """Look columns up if the whole table is standardised already, and else read just them."""
        columns, whole = np.asarray(columns, dtype=int), vars(self).get("_whole")
        return (whole[0][columns], whole[1][columns]) if whole else self._standardised(columns)

    def _has_gaps(self, columns: Sequence[int] | Ints) -> bool:
        return self.gaps is not None and bool(np.isin(columns, self.gappy).any())

    def _products(self, series: Floats) -> Floats:
        """Multiply centred series by the stored columns. Those with gaps are left at zero."""
        length = self.matrix.shape[0]
        totals = np.reshape([np.bincount(self.rows, one, length) for one in series], (-1, length))
        products = np.zeros((len(series), self.n_columns))
        for part, stored in self._stored_blocks():
            products[:, part] = totals @ stored
        return products

    def _stored_blocks(self) -> Iterator[tuple[Ints, Any]]:
        """Yield the columns without gaps as they are stored, in groups."""
        intact = np.delete(np.arange(self.n_columns), self.gappy)
        parts = self._split(intact, self.matrix.size // self.n_columns)
        return ((part, self._stored(part)) for part in parts)

    def _stored(self, columns: Sequence[int] | Ints) -> Any:
        """Return columns of the matrix. A run of them is sliced, which copies nothing."""
        is_run = len(columns) > 0 and (np.diff(columns) == 1).all()
        return self.matrix[:, slice(columns[0], columns[-1] + 1) if is_run else columns]

    def _split(self, columns: Ints | None, cells_each: int) -> Iterator[Ints]:
        columns = np.arange(self.n_columns) if columns is None else columns.astype(int)
        cells_each = min(cells_each, BLOCK_CELLS // FEWEST_AT_ONCE)
        return (columns[part] for part in blocks(len(columns), cells_each))

    @cached_property
    def _removed_series(self) -> Floats:
        series = self._on_rows(self.removed.series)
        return series - series.mean(axis=1, keepdims=True)

    @property
    def _has_all_rows(self) -> bool:
        return self.n_rows == self.matrix.shape[0] and not self.is_resample

    def _on_rows(self, values: Any) -> Any:
        return values if self._has_all_rows else values.take(self.rows, axis=-1)


@dataclass(frozen=True, eq=False, kw_only=True)
class Counts(Columns):
    """A screen of counts, as it was given.

    Only ``_screens.means`` reads its values, by summing them. The inherited ways to read would
    standardise the raw counts.

    Attributes
    ----------
    depths
        The total that each row's counts are rates of.
    sums, totals
        The sum of each row's own counts, and of each column's.
    covariates
        For each covariate, its level in every row of the matrix if it is a category, and else its
        value. Levels are integers, and values are floats.
    rank
        The number of coefficients that they take.
    progress
        Whether a long pass over the matrix shows a bar.
    """

    depths: Floats
    sums: Floats
    totals: Floats
    covariates: tuple[Ints | Floats, ...] = ()
    rank: int = 0
    progress: bool = False

    @property
    def n_removed(self) -> int:
        return self.rank

    @property
    def are_shares(self) -> bool:
        """Whether the columns make up most of the depth, so that one's rise lowers the others."""
        share = self.sums.sum() / self.depths.sum()
        return len(self.varying) >= FEWEST_SUMMED and 0.5 < share < 2

    @cached_property
    def scale(self) -> Floats:
        """Logarithms need no units, so this is 1 for every column that is not set aside."""
        return 1.0 - np.isin(np.arange(self.n_columns), self.aside)
