"""The members of one fit: a target, and the columns that may be in its Markov blanket.

In go a prepared table and a target. Out come ``Members``, which are never collinear and have enough
complete rows, or a ``Refusal`` that says why there can be none.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lingam_local._core.blanket.lasso import lasso_blanket
from lingam_local._core.blanket.screening import candidate_pool, screen
from lingam_local._core.data.autocorrelation import SMALLEST_SIZE, effective_size
from lingam_local._core.data.collinearity import NEAR_COPY, determined_by, split_redundant
from lingam_local._core.data.columns import Columns
from lingam_local._core.data.correlations import Correlations
from lingam_local._core.data.preparation.covariates import MIN_ROWS
from lingam_local._core.data.sample import AMPLE_ROWS, active_rows
from lingam_local._core.records import Finding, Refusal
from lingam_local._core.settings import Settings
from lingam_local._core.stats.stepwise import FEWEST_ROWS
from lingam_local._typing import Floats, Ints

# Time grows with the fourth power of the number of variables: minutes at this size.
MAX_VARIABLES = 250
# Two mostly-zero columns correlate strongly by sharing a single row. In the screen, a target is
# therefore worth at most this many rows for each one in which it varies.
ROWS_PER_ACTIVE_ROW = 10


@dataclass(frozen=True)
class Members:
    """A target and its working blanket, or all columns. They are never collinear.

    ``relations`` are the exact linear relations that were met on the way.
    """

    columns: list[int]
    correlations: Correlations
    relations: list[frozenset[int]]

    @classmethod
    def first(cls, table: Columns, target: int | None, settings: Settings) -> "Members":
        """Return the target with its given or estimated blanket, or all columns for ``None``."""
        own = [] if target is None else [target]
        nobody = cls([], Correlations(table), [])._on_rows_of(own, own)
        if target is None:
            first = chosen = table.varying.tolist()
        elif isinstance(settings.blanket, tuple):
            given = np.array(settings.blanket, dtype=int)
            first = chosen = [target, *given[table.scale_of(given) > 0].tolist()]
        else:
            nobody, blanket = nobody._estimate(target, settings)
            first, chosen = [target, *(v for v in blanket if nobody._varies(target, [v]))], [target]
        _check_size(first, table.n_rows, settings.local)
        return nobody._on_rows_of(first, chosen)._full_rank(first, chosen)

    @property
    def table(self) -> Columns:
        """The rows that the members are fitted on."""
        return self.correlations.columns

    @property
    def room(self) -> int:
        """How many more columns a fit can take."""
        return max(0, min(MAX_VARIABLES, self.table.n_rows // FEWEST_ROWS) - len(self.columns))

    @cached_property
    def unexplained(self) -> Floats:
        """About how much of each other column the members leave unexplained."""
        return self.correlations.unexplained(self.columns)

    @cached_property
    def with_near_copies(self) -> tuple[Ints, Floats]:
        """The members and the columns that they all but determine, with the members' rows."""
        near = np.flatnonzero(self.unexplained < 2 * NEAR_COPY)
        return np.append(self.columns, near), self.correlations.among(self.columns, near.tolist())

    def finding(self, code: str, variables: Iterable[int], value: float = 0.0) -> Finding:
        """Return a finding that names the columns of some variables."""
        return Finding(code, tuple(sorted({self.columns[v] for v in variables})), float(value))

    def plus(self, new: list[int], required: bool = False) -> "Members":
        """Add columns, except those that are collinear or too full of gaps and not ``required``."""
        columns = list(self.columns)
        for column in new:
            # A mere candidate must not cost the rows that the fit needs.
            rows_left = self.table.observed([*columns, column]).sum()
            is_ample = rows_left >= min(self.table.n_rows, AMPLE_ROWS * len(columns))
            if required or (is_ample and self._varies(columns[0], [*columns, column])):
                columns.append(column)
        must_keep = self.columns[:1] + (new if required else [])
        return self._on_rows_of(columns, must_keep)._full_rank(columns, must_keep)

    def check_unambiguous(self, blanket: Collection[int]) -> None:
        """Refuse an estimated blanket in which other columns could take a member's place."""
        columns, rows = self.with_near_copies
        _refuse_collinear(self.relations + determined_by(rows, columns), blanket)

    def _estimate(self, target: int, settings: Settings) -> tuple["Members", list[int]]:
        worth = ROWS_PER_ACTIVE_ROW * active_rows(self.table.take([target]))[0]
        size = max(min(effective_size(self.table, [target]), worth), SMALLEST_SIZE)
        if settings.blanket == "lasso":
            return self, lasso_blanket(self.correlations, target, size)
        pool = self._full_rank(candidate_pool(self.correlations, target, size), [target])
        return pool, screen(self.correlations, pool.columns, size)

    def _varies(self, target: int, beside: list[int]) -> bool:
        """Whether the target varies in the rows that are complete in some columns."""
        return self.table.gaps is None or self.table.complete_in(beside).take([target]).any().item()

    def _on_rows_of(self, columns: list[int], must_vary: list[int]) -> "Members":
        """Leave out the rows with a gap in these columns."""
        table = self.table.complete_in(columns)
        if table is self.table:
            return self
        if table.n_rows < max(MIN_ROWS, len(columns) + 2) or not table.scale_of(must_vary).all():
            counts = {v: self.table.observed([v]).sum() for v in columns}
            gappy = [v for v in columns if counts[v] < self.table.n_rows]
            raise Refusal(
                f"Too few rows: {table.n_rows} are complete in the columns to be fitted together, "
                "and do not show how each of them varies. The gaps or outliers are in {}, with the "
                "most in the first. Drop or impute that column.",
                *sorted(gappy, key=counts.__getitem__),
            )
        return replace(self, correlations=self.correlations.on(table))

    def _full_rank(self, columns: list[int], must_keep: list[int]) -> "Members":
        kept, relations = split_redundant(self.correlations.among(columns), columns)
        _refuse_collinear(relations, must_keep)
        return replace(self, columns=kept, relations=self.relations + relations)


def _check_size(members: list[int], n_rows: int, local: bool) -> None:
    if local:
        subject, named = f"{{}} and its Markov blanket are {len(members)} columns", members[:1]
        remedy = "Name a smaller {blanket}, or drop or merge columns."
    else:
        subject, named = f"{{global_method}} would fit {len(members)} columns at once", []
        remedy = "Use {local_method}, which needs only each column's Markov blanket."
    if len(members) > MAX_VARIABLES:
        raise Refusal(f"{subject}, above the limit of {MAX_VARIABLES}. {remedy}", *named)
    if len(members) > n_rows - 2:
        raise Refusal(f"Too few rows: {subject}, with only {n_rows} rows. {remedy}", *named)


def _refuse_collinear(relations: list[frozenset[int]], relevant: Collection[int]) -> None:
    if involved := {v for each in relations if not each.isdisjoint(relevant) for v in each}:
        raise Refusal(
            "Columns {} are exactly collinear: one is a linear function of the others, so their "
            "effects cannot be told apart. {drop_one}.",
            *sorted(involved),
        )
