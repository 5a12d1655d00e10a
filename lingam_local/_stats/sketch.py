"""A quantised copy of a wide table, in which searches look for their candidate columns.

In go standardised columns, which are rounded to small integers; out come approximate
correlations. Products of such integers are exact in single precision, so a correlation has the
same bits whichever others are computed beside it. Work that many targets share therefore gives
each of them what it would have found alone.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lingam_local._stats.arrays import Floats, Ints, blocks, largest, standardise
from lingam_local._stats.independence import critical_value
from lingam_local._stats.regression import screening_penalty, select_forward
from lingam_local._stats.workers import Workers

# Rounding adds at most sqrt(rows) / 2 to a column's length. Below 2**12, no sum of products
# leaves the 24 bits of single precision. Correlations are then off by about 1e-4.
LENGTH = 3900
MOST_ROWS = 2**16
# A column's correlates are those whose correlation only this many unrelated columns would reach
# by chance. The second number is a limit for tables in which everything is correlated.
CHANCE_CORRELATES = 12
MOST_CORRELATES = 256
MOST_NEIGHBOURS = 12
# Multiplying by this many columns at once makes the cost of reading the sketch negligible.
BATCH = 256
# A target that finds its own correlates spends about as long as it takes to index so many columns.
INDEXED_PER_TARGET = 100


class Surroundings(NamedTuple):
    """The columns that may be linked to one column.

    Its ``neighbours`` are those that forward selection takes from the columns correlated with it.
    Its ``correlates`` are correlated with it, or with what those neighbours leave of it. This is
    iterated sure independence screening (Fan and Lv, 2008).
    """

    correlates: Ints
    neighbours: Ints


@dataclass(eq=False)
class Sketch:
    """Rounded columns, one to a row, and once ``index`` has run, the surroundings of them all."""

    integers: Any
    inverse_lengths: Floats
    _index: tuple[Ints, Ints] | None = None

    @classmethod
    def of(cls, standardised: Iterable[tuple[Ints, Floats]], shape: tuple[int, int]) -> "Sketch":
        """Round a table that comes in blocks of columns."""
        sketch = cls(np.empty(shape, np.int16), np.empty(shape[0]))
        for part, values in standardised:
            sketch.integers[part], sketch.inverse_lengths[part] = _rounded(values)
        return sketch

    def __sizeof__(self) -> int:
        # As for a table, this has joblib's Dask backend send it once.
        return self.integers.nbytes

    def part(self, columns: Ints) -> "Sketch":
        """Return the sketch of some columns, in the form that multiplies fastest."""
        return Sketch(self.integers[columns].astype(np.float32), self.inverse_lengths[columns])

    def rows(self, wanted: Sequence[int] | Ints) -> Floats:
        """Return some columns' correlations with every column."""
        return self._products(self.integers[wanted], self.inverse_lengths[wanted])

    def correlations(self, series: Floats) -> Floats:
        """Return each standardised series' correlation with every column."""
        return self._products(*_rounded(series))

    def surroundings(self, wanted: Sequence[int] | Ints) -> list[Surroundings]:
        """Return what surrounds each of some columns."""
        if self._index is None:
            marginal = list(map(self._strongest, self.rows(wanted)))
            paths = list(map(self._neighbours, wanted, marginal))
            partial = self.residual_correlates(wanted, paths)
            return list(map(Surroundings, map(np.union1d, marginal, partial), paths))
        starts, columns = self._index
        bounds = (starts[2 * v : 2 * v + 3] for v in wanted)
        return [Surroundings(columns[a:b], columns[b:c]) for a, b, c in bounds]

    def residual_correlates(self, wanted: Iterable[int], regressors: Iterable[Any]) -> list[Ints]:
        """Return the correlates of what each column's own regressors leave of it."""
        residuals = standardise(np.array(list(map(self._residual, wanted, regressors))))
        return list(map(self._strongest, self.correlations(residuals)))

    def index(self, n_targets: int, workers: Workers) -> None:
        """Find the surroundings of all columns at once, if that is faster for so many targets."""
        everything = np.arange(len(self.integers))
        if n_targets * INDEXED_PER_TARGET > len(everything):
            batches = np.split(everything, everything[BATCH::BATCH])
            found = workers.map(Sketch.surroundings, self, batches, unit="batch")
            lists = [columns for batch in found for each in batch for columns in each]
            self._index = np.cumsum([0, *map(len, lists)]), np.concatenate(lists)

    def _strongest(self, correlations: Floats) -> Ints:
        """Return the correlates of a series, given its correlations with all columns."""
        (n_columns, n_rows), strength = self.integers.shape, abs(correlations)
        by_chance = np.sqrt(critical_value(CHANCE_CORRELATES / n_columns) / n_rows)
        return largest(strength, MOST_CORRELATES, by_chance).astype(np.int32)

    def _neighbours(self, column: int, correlates: Ints) -> Ints:
        n_columns, n_rows = self.integers.shape
        within = np.append(np.int32(column), correlates[correlates != column])
        limits = n_rows, screening_penalty(n_columns), MOST_NEIGHBOURS
        (path,), _ = select_forward(self.part(within).rows, np.zeros(1, int), *limits)
        return within[path]

    def _residual(self, column: int, given: Any) -> Floats:
        response, regressors = (self.integers[at].astype(float) for at in (column, given))
        weights = np.linalg.solve(regressors @ regressors.T, regressors @ response)
        return response - weights @ regressors

    def _products(self, integers: Any, inverse_lengths: Floats) -> Floats:
        series = integers.astype(np.float32, copy=False)
        products = np.empty((len(series), len(self.integers)))
        for part in blocks(*self.integers.shape):
            products[:, part] = (self.integers[part].astype(np.float32, copy=False) @ series.T).T
        products *= self.inverse_lengths
        products *= inverse_lengths[:, None]
        return products


def _rounded(standardised: Floats) -> tuple[Floats, Floats]:
    """Return the integers, and the inverse of each row's length, or 0."""
    integers = standardised * (LENGTH / np.sqrt(standardised.shape[1]))
    np.rint(integers, out=integers)
    lengths = np.sqrt(np.einsum("ij,ij->i", integers, integers))
    return integers, 1 / np.where(lengths > 0, lengths, np.inf)
