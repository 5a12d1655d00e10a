"""A compact copy of a wide table, in which searches look for their candidates.

Each standardised column is rounded to small integers. Their products are exact in single
precision, so a correlation has the same bits whichever others are computed beside it, and work
that many targets share gives each of them what it would have found alone.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from lingam_local._core.stats.arrays import blocks
from lingam_local._core.stats.independence import critical_value
from lingam_local._typing import Floats, Ints

# Rounding adds at most sqrt(rows) / 2 to a column's length. Below 2**12, no sum of products
# leaves the 24 bits of single precision. Correlations are then off by about 1e-4.
LENGTH = 3900
MOST_ROWS = 2**16
# A column's partners are those that correlate with it so strongly that only this many unrelated
# ones would, and there is a limit for the tables in which everything is correlated.
CHANCE_PARTNERS = 24
MOST_PARTNERS = 256
# Multiplying by this many columns at once makes the cost of reading the sketch negligible.
BATCH = 256
# So few series are multiplied faster one by one, because BLAS then does not repack the block.
FEW_SERIES = 6


@dataclass(eq=False)
class Sketch:
    """Rounded columns, one to a row, and once ``index`` has run, the partners of them all."""

    integers: Any
    inverse_lengths: Floats
    _partners: tuple[Ints, Ints] | None = None

    @classmethod
    def of(cls, take: Callable[[slice], Floats], n_rows: int, n_columns: int) -> "Sketch":
        """``take`` returns a range of standardised columns."""
        sketch = cls(np.empty((n_columns, n_rows), np.int16), np.empty(n_columns))
        for part in blocks(n_columns, n_rows):
            sketch.integers[part], sketch.inverse_lengths[part] = _rounded(take(part))
        return sketch

    def part(self, columns: Ints) -> "Sketch":
        """Return the sketch of some columns, in the form that multiplies fastest."""
        return Sketch(self.integers[columns].astype(np.float32), self.inverse_lengths[columns])

    def rows(self, wanted: Sequence[int] | Ints) -> Floats:
        """Return some columns' correlations with every column."""
        return self._products(self.integers[wanted], self.inverse_lengths[wanted])

    def correlations(self, series: Floats) -> Floats:
        """Return each standardised series' correlation with every column."""
        return self._products(*_rounded(series))

    def partners(self, wanted: Sequence[int] | Ints) -> list[Ints]:
        """Return the columns that correlate most with each of some."""
        if self._partners is None:
            return self.strongest(self.rows(wanted))
        starts, partners = self._partners
        return [partners[starts[v] : starts[v + 1]] for v in wanted]

    def strongest(self, correlations: Floats) -> list[Ints]:
        """Return the partners, given rows of correlations with all columns."""
        n_columns, n_rows = self.integers.shape
        bar = np.sqrt(critical_value(CHANCE_PARTNERS / n_columns) / n_rows)
        lists: list[Ints] = []
        for strength in map(abs, correlations):
            found = np.flatnonzero(strength > bar)
            if len(found) > MOST_PARTNERS:
                found = found[np.argpartition(-strength[found], MOST_PARTNERS)[:MOST_PARTNERS]]
            lists.append(found.astype(np.int32))
        return lists

    def index(self) -> None:
        """Find the partners of all columns, so that no search reads the sketch for them."""
        if self._partners is None:
            everything = np.arange(len(self.integers))
            batches = np.split(everything, everything[BATCH::BATCH])
            lists = [found for batch in batches for found in self.partners(batch)]
            self._partners = np.cumsum([0, *map(len, lists)]), np.concatenate(lists)

    def _products(self, integers: Any, inverse_lengths: Floats) -> Floats:
        series = integers.astype(np.float32, copy=False)
        n_series, n_rows = series.shape
        products = np.empty((n_series, len(self.integers)))
        # BLAS repacks the series for each block, so many series need larger blocks.
        for part in blocks(len(self.integers), n_rows // (1 + n_series // 32)):
            block = self.integers[part].astype(np.float32, copy=False)
            if n_series <= FEW_SERIES:
                products[:, part] = (block @ series[:, :, None])[:, :, 0]
            else:
                products[:, part] = (block @ series.T).T
        products *= self.inverse_lengths
        products *= inverse_lengths[:, None]
        return products


def suits_sketch(matrix: Any, n_rows: int) -> bool:
    """A sparse table would grow by a dense copy, and a very tall one be rounded too coarsely."""
    return not sparse.issparse(matrix) and n_rows <= MOST_ROWS


def _rounded(standardised: Floats) -> tuple[Floats, Floats]:
    """Return the integers, and the inverse of each row's length, or 0."""
    integers = standardised * (LENGTH / np.sqrt(standardised.shape[1]))
    np.rint(integers, out=integers)
    lengths = np.sqrt(np.einsum("ij,ij->i", integers, integers))
    return integers, 1 / np.where(lengths > 0, lengths, np.inf)
