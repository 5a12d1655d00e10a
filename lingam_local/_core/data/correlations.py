"""The correlations that one search needs, from a table too wide to hold them all.

In goes a prepared table. Out come exact correlations of a few columns, and each column's
*correlates*: the columns that correlate with it most, by the table's sketch. A table without a
sketch gives exact answers throughout, and every column is a correlate of every other.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

import numpy as np

from lingam_local._core.data.collinearity import NEAR_COPY
from lingam_local._core.data.columns import Columns
from lingam_local._core.data.sketch import Sketch
from lingam_local._core.stats.arrays import standardise
from lingam_local._typing import Floats, Ints

Value = TypeVar("Value")

# A subtable holds this many of the columns that the members explain best, and for each series
# this many of its likeliest regressors.
N_CLOSE = 20
N_REGRESSORS = 6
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
        self._correlates: dict[int, Ints] = {}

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

    def among(self, wanted: Sequence[int]) -> Floats:
        """Return the wanted columns' own correlation matrix, without a pass over the table."""
        if self.columns.all_correlations is not None:
            return self.columns.all_correlations[np.ix_(wanted, wanted)]
        values = self.take(wanted)
        return values @ values.T / self.columns.n_rows

    def correlates(self, wanted: Sequence[int]) -> Ints:
        """Return, ascending, some columns and the correlates of any of them."""
        if (sketch := self._sketch) is None:
            return self.candidates
        found = _fetched(self._correlates, wanted, sketch.correlates)
        return self._candidates_among([np.array(wanted), *found])

    def residual_correlates(self, column: int, given: list[int]) -> Ints:
        """Return the correlates of what a regression on some columns leaves of another."""
        if (sketch := self._sketch) is None:
            return self.candidates
        response, regressors = np.split(self.take([column, *given]), [1])
        residual = response - np.linalg.lstsq(regressors.T, response.T, None)[0].T @ regressors
        return self._candidates_among([sketch.strongest(self._by_sketch(sketch, residual)[0])])

    def reader(self, within: Ints) -> Callable[[Ints], Floats]:
        """Return a reader of approximate correlations, by the columns' places in ``within``."""
        if (sketch := self._sketch) is None:
            return lambda places: self.rows(within[places].tolist())[:, within]
        part, known = sketch.part(within), dict[int, Floats]()
        return lambda places: np.array(_fetched(known, places.tolist(), part.rows))

    def strongest(self, column: int) -> tuple[Ints, Floats]:
        """Return a column's correlates, the strongest first, and its correlations with them."""
        correlates = self.correlates([column])
        row = self.reader(correlates)(np.searchsorted(correlates, [column]))[0]
        order = np.argsort(-abs(row))
        order = order[correlates[order] != column]
        return correlates[order], row[order]

    def subtable(
        self, members: list[int], series: Floats | None = None
    ) -> tuple[Ints, Columns, Floats]:
        """Return, ascending, the columns that matter to some members, and a table of just those.

        They are the members, the columns that these explain best, and the likeliest regressors
        of each series beside the members. The members' correlations with them come third.
        """
        if (sketch := self._sketch) is None:
            return np.arange(self.columns.n_columns), self.columns, self.rows(members)
        near = np.setdiff1d(self.correlates(members), members)
        rows = sketch.part(np.r_[members, near]).rows(np.arange(len(members)))
        own, rows = np.hsplit(rows, [len(members)])
        terms = np.linalg.solve(own + ROUNDING * np.eye(len(own)), rows)
        unexplained = np.maximum(1 - np.einsum("ij,ij->j", terms, rows), ROUNDING)
        n_close = max(N_CLOSE, np.count_nonzero(unexplained < 2 * NEAR_COPY))
        chosen = [np.array(members), near[np.argsort(unexplained)[:n_close]]]
        if series is not None:
            strength = self._by_sketch(sketch, series) ** 2
            strength[:, members] = 0
            strength[:, near] /= unexplained
            chosen += [np.argpartition(-row, N_REGRESSORS)[:N_REGRESSORS] for row in strength]
        columns = self._candidates_among(chosen)
        table = Columns.of(self.take(columns.tolist()).T)
        return columns, table, table.covariances(self.take(members))

    @property
    def _sketch(self) -> Sketch | None:
        return self._sketched.sketch

    def _candidates_among(self, lists: list[Ints]) -> Ints:
        columns = np.unique(np.concatenate(lists))
        return columns[self._sketched.scale[columns] > 0]

    def _by_sketch(self, sketch: Sketch, series: Floats) -> Floats:
        """Return each series' approximate correlations with all columns."""
        padded = np.zeros((len(series), self._sketched.n_rows))
        padded[:, np.isin(self._sketched.rows, self.columns.rows)] = series
        return sketch.correlations(standardise(padded))


def _fetched(
    known: dict[int, Value], wanted: Sequence[int], fetch: Callable[[list[int]], Iterable[Value]]
) -> list[Value]:
    """Look some columns up, after fetching in one call those that are not known yet."""
    if missing := sorted(set(wanted) - known.keys()):
        known.update(zip(missing, fetch(missing), strict=True))
    return [known[column] for column in wanted]
