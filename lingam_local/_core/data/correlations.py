"""The correlation matrix of a table that is too wide to hold it."""

from collections.abc import Callable, Sequence

import numpy as np

from lingam_local._core.data.collinearity import NEAR_COPY
from lingam_local._core.data.columns import Columns
from lingam_local._core.data.sketch import Sketch
from lingam_local._core.stats.arrays import standardise
from lingam_local._typing import Floats, Ints

# An excerpt holds this many of the columns that the members explain best, and for each series
# this many of those that it points to.
N_CLOSE = 20
N_POINTED_TO = 6
# What the sketch's rounding leaves unexplained of a column that the members determine.
ROUNDING = 1e-5
# The sketch of a table also serves a search on this share of its rows.
SHARED_ROWS = 0.8


class Correlations:
    """One search's view of the correlations, which keeps what it has fetched.

    The rough methods read the table's sketch. Without one they are exact, and every column is a
    partner of every other.
    """

    def __init__(self, columns: Columns, whole: Columns | None = None) -> None:
        self.columns = columns
        self._whole = whole or columns
        self._rows: dict[int, Floats] = {}
        self._values: dict[int, Floats] = {}
        self._partners: dict[int, Ints] = {}
        self._explained: dict[tuple[int, ...], tuple[Ints, Floats]] = {}

    def on(self, fewer_rows: Columns) -> "Correlations":
        """Return the view of the table without some rows."""
        alike = fewer_rows.n_rows >= SHARED_ROWS * self._whole.n_rows
        return Correlations(fewer_rows, self._whole if alike and self._sketch else None)

    @property
    def n_varying(self) -> int:
        """The number of columns that a search chooses from."""
        return len(self._whole.varying)

    def take(self, wanted: Sequence[int] | Ints) -> Floats:
        """Return standardised columns, which are slow to gather from a wide table."""
        if self.columns.all_correlations is not None:
            return self.columns.take(wanted)
        if missing := sorted(set(wanted) - self._values.keys()):
            self._values.update(zip(missing, self.columns.take(missing), strict=True))
        return np.array([self._values[column] for column in wanted])

    def rows(self, wanted: Sequence[int]) -> Floats:
        """Return the correlations of the wanted columns with all columns."""
        if self.columns.all_correlations is not None:
            return self.columns.all_correlations[list(wanted)]
        if missing := sorted(set(wanted) - self._rows.keys()):
            fetched = self.columns.covariances(self.columns.take(missing))
            self._rows.update(zip(missing, fetched, strict=True))
        return np.array([self._rows[column] for column in wanted])

    def among(self, wanted: Sequence[int]) -> Floats:
        """Return the wanted columns' own correlation matrix, without a pass over the table."""
        if self.columns.all_correlations is not None:
            return self.columns.all_correlations[np.ix_(wanted, wanted)]
        values = self.take(wanted)
        return values @ values.T / self.columns.n_rows

    def partners(self, wanted: Sequence[int]) -> Ints:
        """Return, ascending, some columns and the varying ones that correlate most with any."""
        if (sketch := self._sketch) is None:
            return self.columns.varying
        if missing := sorted(set(wanted) - self._partners.keys()):
            self._partners.update(zip(missing, sketch.partners(missing), strict=True))
        return self._varying([np.array(wanted), *(self._partners[v] for v in wanted)])

    def partners_given(self, column: int, given: list[int]) -> Ints:
        """Return the partners of what a regression on some columns leaves of another."""
        if (sketch := self._sketch) is None:
            return self.columns.varying
        values = self.take([column, *given])
        products = values[1:] @ values.T
        left = values[0] - np.linalg.lstsq(products[:, 1:], products[:, 0], None)[0] @ values[1:]
        return self._varying(sketch.strongest(self._rough_correlations(sketch, left[None])))

    def rough(self, within: Ints) -> Callable[[Ints], Floats]:
        """Return a reader of the correlations among some columns, by their places in ``within``."""
        if (sketch := self._sketch) is None:
            return lambda places: self.rows(within[places].tolist())[:, within]
        part, known = sketch.part(within), dict[int, Floats]()

        def read(places: Ints) -> Floats:
            if missing := sorted(set(places.tolist()) - known.keys()):
                known.update(zip(missing, part.rows(missing), strict=True))
            return np.array([known[place] for place in places.tolist()])

        return read

    def strongest(self, column: int) -> tuple[Ints, Floats]:
        """Return a column's partners, the strongest first, and its rough correlations with them."""
        partners = self.partners([column])
        row = self.rough(partners)(np.searchsorted(partners, [column]))[0]
        order = np.argsort(-abs(row))
        order = order[partners[order] != column]
        return partners[order], row[order]

    def excerpt(
        self, members: list[int], series: Floats | None = None
    ) -> tuple[Ints, "Correlations"]:
        """Return, ascending, the columns that matter to some members, and a table of just those.

        They are the members, the columns that these explain best, and the likeliest regressors
        of each series beside the members.
        """
        if (sketch := self._sketch) is None:
            return np.arange(self.columns.n_columns), self
        near, unexplained = self._explained_by(sketch, members)
        n_close = max(N_CLOSE, np.count_nonzero(unexplained < 2 * NEAR_COPY))
        chosen = [np.array(members), near[np.argsort(unexplained)[:n_close]]]
        if series is not None:
            strength = self._rough_correlations(sketch, series) ** 2
            strength[:, members] = strength[:, self._whole.scale == 0] = 0
            strength[:, near] /= unexplained
            chosen += [np.argpartition(-row, N_POINTED_TO)[:N_POINTED_TO] for row in strength]
        columns = self._varying(chosen)
        return columns, Correlations(Columns.of(self.take(columns).T))

    @property
    def _sketch(self) -> Sketch | None:
        return self._whole.cells.sketch

    def _explained_by(self, sketch: Sketch, members: list[int]) -> tuple[Ints, Floats]:
        """Return the members' partners, and the share of each that they leave unexplained."""
        if (key := tuple(members)) not in self._explained:
            near = np.setdiff1d(self.partners(members), members)
            rows = sketch.part(np.r_[members, near]).rows(np.arange(len(members)))
            own, rows = np.hsplit(rows, [len(members)])
            terms = np.linalg.solve(own + ROUNDING * np.eye(len(own)), rows)
            unexplained = np.maximum(1 - np.einsum("ij,ij->j", terms, rows), ROUNDING)
            self._explained[key] = near, unexplained
        return self._explained[key]

    def _varying(self, lists: list[Ints]) -> Ints:
        columns = np.unique(np.concatenate(lists))
        return columns[self._whole.scale[columns] > 0]

    def _rough_correlations(self, sketch: Sketch, series: Floats) -> Floats:
        padded = np.zeros((len(series), self._whole.n_rows))
        padded[:, np.isin(self._whole.cells.positions, self.columns.cells.positions)] = series
        return sketch.correlations(standardise(padded))
