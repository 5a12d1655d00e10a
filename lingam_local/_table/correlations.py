"""The correlations that one search needs, from a table too wide to hold them all.

In goes a prepared table. Out come exact correlations of a few columns, and each column's
*correlates* and *neighbours* by the table's sketch, as ``Surroundings`` defines them. A table
without a sketch gives exact answers throughout, and every column is a correlate of every other.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

import numpy as np

from lingam_local._stats.arrays import Floats, Ints
from lingam_local._stats.regression import screening_penalty, select_forward
from lingam_local._stats.sketch import MOST_NEIGHBOURS, Sketch, Surroundings
from lingam_local._table.columns import Columns

Value = TypeVar("Value")

# What the sketch's rounding leaves unexplained of a column that the members determine.
ROUNDING = 1e-5
# The sketch of a table also serves a search on this share of its rows.
SHARED_ROWS = 0.8


class Correlations:
    """One search's view of the correlations, which keeps what it has fetched."""

    def __init__(self, columns: Columns, sketched: Columns | None = None) -> None:
        self.columns, self._sketched = columns, sketched or columns
        self._rows: dict[int, Floats] = {}
        self._values: dict[int, Floats] = {}
        self._surroundings: dict[int, Surroundings] = {}

    def on(self, fewer_rows: Columns) -> "Correlations":
        """Return the view of the table without some rows."""
        alike = fewer_rows.n_rows >= SHARED_ROWS * self._sketched.n_rows
        return Correlations(fewer_rows, self._sketched if alike and self._sketch else None)

    @property
    def candidates(self) -> Ints:
        """The columns that a search may choose."""
        return self._sketched.varying

    def take(self, wanted: Sequence[int]) -> Floats:
        """Return standardised columns, which are slow to gather from a wide table."""
        return np.array(_fetched(self._values, wanted, self.columns.take))

    def rows(self, wanted: Sequence[int]) -> Floats:
        """Return the correlations of the wanted columns with all columns."""
        if self.columns.all_correlations is not None:
            return self.columns.all_correlations[list(wanted)]
        rows = _fetched(self._rows, wanted, lambda new: self.columns.covariances(self.take(new)))
        return np.array(rows)

    def among(self, wanted: Sequence[int], others: Sequence[int] = ()) -> Floats:
        """Return some columns' correlations with themselves, and then with any ``others``.

        That takes no pass over the table.
        """
        if self.columns.all_correlations is not None:
            return self.columns.all_correlations[np.ix_(wanted, [*wanted, *others])]
        values = self.take([*wanted, *others])
        return values[: len(wanted)] @ values.T / self.columns.n_rows

    def correlates(self, wanted: Sequence[int]) -> Ints:
        """Return, ascending, some columns and the correlates of any of them."""
        if (sketch := self._sketch) is None:
            return self.candidates
        found = _fetched(self._surroundings, wanted, sketch.surroundings)
        return self._candidates_among([wanted, *(each.correlates for each in found)])

    def neighbours(self, wanted: Sequence[int], size: float) -> list[list[int]]:
        """Return the first few columns that forward selection takes for each of some."""
        if (sketch := self._sketch) is None:
            return self.select(wanted, self.candidates, size, MOST_NEIGHBOURS) if wanted else []
        found = _fetched(self._surroundings, wanted, sketch.surroundings)
        return [each.neighbours.tolist() for each in found]

    def select(
        self, responses: Sequence[int], within: Ints, size: float, max_steps: int
    ) -> list[list[int]]:
        """Run forward regressions on the columns ``within``, side by side."""
        own, penalty = np.searchsorted(within, responses), screening_penalty(self.columns.n_columns)
        paths, _ = select_forward(self._reader(within), own, size, penalty, max_steps)
        return [within[path].tolist() for path in paths]

    def residual_correlates(self, column: int, given: list[int]) -> Ints:
        """Return the correlates of what a regression on some columns leaves of another."""
        if (sketch := self._sketch) is None:
            return self.candidates
        return self._candidates_among([*sketch.residual_correlates([column], [given])])

    def _reader(self, within: Ints) -> Callable[[Ints], Floats]:
        """Return a reader of approximate correlations, by the columns' places in ``within``."""
        if (sketch := self._sketch) is None:
            return lambda places: self.rows(within[places].tolist())[:, within]
        return sketch.part(within).rows

    def strongest(self, column: int) -> tuple[Ints, Floats]:
        """Return a column's correlates, the strongest first, and its correlations with them."""
        correlates = self.correlates([column])
        row = self._reader(correlates)(np.searchsorted(correlates, [column]))[0]
        order = np.argsort(-abs(row))
        order = order[correlates[order] != column]
        return correlates[order], row[order]

    def unexplained(self, members: list[int]) -> Floats:
        """Return about how much of each column some members leave unexplained.

        That is taken as 1 for a column that is no correlate of theirs, and for the members.
        """
        near, shares = self.correlates(members), np.ones(self.columns.n_columns)
        own = np.searchsorted(near, members)
        rows = self._reader(near)(own)
        ridge = 0 if self._sketch is None else ROUNDING
        terms = np.linalg.solve(rows[:, own] + ridge * np.eye(len(own)), rows)
        shares[near] = np.maximum(1 - np.einsum("ij,ij->j", terms, rows), ROUNDING)
        shares[members] = 1
        return shares

    def of_series(self, series: Floats, within: Ints | None) -> Floats:
        """Return about how each standardised series correlates with every column.

        If only the columns ``within`` are needed, the others may be given as 0.
        """
        if (sketch := self._sketch) is None:
            return self.columns.covariances(series)
        padded = np.zeros((len(series), self._sketched.n_rows))
        padded[:, np.isin(self._sketched.rows, self.columns.rows)] = series
        if within is None:
            return sketch.correlations(padded)
        found = np.zeros((len(series), self.columns.n_columns))
        found[:, within] = sketch.part(within).correlations(padded)
        return found

    @property
    def _sketch(self) -> Sketch | None:
        return self._sketched.sketch

    def _candidates_among(self, lists: list[Ints | Sequence[int]]) -> Ints:
        columns = np.unique(np.concatenate(lists))
        return columns[self._sketched.scale[columns] > 0]


def _fetched(
    known: dict[int, Value], wanted: Sequence[int], fetch: Callable[[list[int]], Iterable[Value]]
) -> list[Value]:
    """Look some columns up, after fetching in one call those that are not known yet."""
    if missing := sorted(set(wanted) - known.keys()):
        known.update(zip(missing, fetch(missing), strict=True))
    return [known[column] for column in wanted]
