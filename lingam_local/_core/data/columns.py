"""Standardised access to a prepared table."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from lingam_local._core.data.cells import Cells
from lingam_local._typing import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Columns:
    """A table as the method reads it. Constant columns read as zeros, and so do gaps.

    Moments and correlations cost a pass over the table when they are first read; ``take`` needs
    neither.

    Attributes
    ----------
    aside
        Columns that read as constant.
    is_resample
        Whether the rows were drawn for the bootstrap.
    confounded
        Whether hidden factors were found and could not be removed well.
    """

    cells: Cells
    aside: tuple[int, ...] = ()
    is_resample: bool = False
    confounded: bool = False

    @classmethod
    def of(cls, matrix: Any, picks: Ints | None = None) -> "Columns":
        return cls(Cells(matrix, picks), is_resample=picks is not None)

    def resampled(self, picks: Ints) -> "Columns":
        """Return a resample. ``picks`` count this table's rows, and ascend."""
        return replace(self, cells=self.cells.on(picks), is_resample=True)

    def without(self, columns: Sequence[int]) -> "Columns":
        """Return the table with some columns set aside: they read as constant."""
        return replace(self, aside=(*self.aside, *columns))

    def observed(self, columns: Sequence[int] | Ints) -> Bools:
        """Return which rows have no gap in these columns."""
        return self.cells.observed(np.asarray(columns, dtype=int))

    def complete_in(self, columns: Sequence[int] | Ints) -> "Columns":
        """Return the table on the rows that can serve a fit of these columns."""
        complete = self.observed(columns)
        return self if complete.all() else replace(self, cells=self.cells.on(complete))

    def __sizeof__(self) -> int:
        # joblib's Dask backend sends an argument to the cluster once only if it looks large.
        return self.matrix.size * self.matrix.dtype.itemsize + 2 * self.mean.nbytes

    @property
    def matrix(self) -> Any:
        """The table as it was given, with all its rows."""
        return self.cells.matrix

    @property
    def n_rows(self) -> int:
        return self.cells.n_rows

    @property
    def n_columns(self) -> int:
        return self.cells.n_columns

    @property
    def n_removed(self) -> int:
        """The number of series that were regressed out, each at the cost of one row."""
        return 0 if self.cells.removed is None else len(self.cells.removed.series)

    @property
    def mean(self) -> Floats:
        return self.cells.moments[0]

    @cached_property
    def scale(self) -> Floats:
        return np.where(self._kept, self.cells.moments[1], 0)

    @cached_property
    def inverse_scale(self) -> Floats:
        return self.cells.inverse_scale * self._kept

    @cached_property
    def all_correlations(self) -> Floats | None:
        known = self.cells.correlations
        return None if known is None else known * np.outer(self._kept, self._kept)

    @property
    def varying(self) -> Ints:
        return np.flatnonzero(self.scale > 0)

    @property
    def picks(self) -> Ints | None:
        """In a resample, the original row behind each row, ascending."""
        return self.cells.rows if self.is_resample else None

    @property
    def distinct(self) -> Ints | None:
        """In a resample, one position for each original row, in the original order."""
        return None if self.picks is None else np.unique(self.picks, return_index=True)[1]

    def take(self, columns: Sequence[int] | Ints) -> Floats:
        """Return some columns standardised, one to a row."""
        columns = np.asarray(columns, dtype=int)
        values = self.cells.standardised(columns)
        values[~self._kept[columns]] = 0
        return values

    def scale_of(self, columns: Sequence[int] | Ints) -> Floats:
        """Return some entries of ``scale``, without a pass over a wide table."""
        columns = np.asarray(columns, dtype=int)
        return self.cells.scale_of(columns) * self._kept[columns]

    def covariances(self, series: Floats) -> Floats:
        """Return the covariance of each centred series with every column, in one pass."""
        return self.cells.covariances(series) * self._kept

    def combined(self, weights: Floats) -> Floats:
        """Return weighted sums of the standardised columns, in one pass."""
        return self.cells.combined(weights * self._kept)

    @cached_property
    def _kept(self) -> Bools:
        kept = np.ones(self.n_columns, bool)
        kept[list(self.aside)] = False
        return kept
