"""A table on its way to a fit: what is asked of it, and what has been done to it so far.

Rows are positions in the user's table.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from lingam_local._model.records import Refusal
from lingam_local._stats.arrays import NOWHERE, Bools, Floats, Ints
from lingam_local._table.columns import Columns
from lingam_local._table.conditions import Labelling
from lingam_local._table.labels import Labels

# Nothing about the shape of a distribution can be learned from fewer.
MIN_ROWS = 10
# Rows for each variable: enough for ICA, and for trusting a fit.
AMPLE_ROWS = 10


class Covariates(NamedTuple):
    """Their ``positions`` among the columns, and the ``values`` of each, with NaN in the gaps.

    ``owners`` has the position of each series' covariate. Those that are no column of the table
    are numbered on from its last column, by their turn among the covariates. ``numbers`` are the
    series that were given as plain numbers, and ``categories`` those that number their levels.
    """

    positions: tuple[int, ...]
    values: Floats
    owners: tuple[int, ...] = ()
    numbers: tuple[int, ...] = ()
    categories: tuple[int, ...] = ()

    def described(self, rows: Ints | slice) -> tuple[Ints | Floats, ...]:
        """Return the series on some rows, with levels as integers."""
        series = enumerate(np.nan_to_num(self.values[:, rows]))
        return tuple(each.astype(int) if at in self.categories else each for at, each in series)


@dataclass(frozen=True)
class Recipe:
    """The checked arguments.

    The ``wanted`` columns are the targets and any given blanket. The first reading finds the
    positions of the ``non_genes``. The other columns ``are_genes`` if they came as an AnnData or as
    counts.
    """

    covariates: tuple[Hashable, ...] = ()
    hidden_factors: int | Literal["auto"] = "auto"
    drop_missing: bool = False
    drop_outliers: bool = True
    conditions: Hashable = None
    perturbed: dict[Hashable, Any] | None = None
    counts: bool | Literal["auto"] = False
    depth: Hashable = None
    layer: str | None = None
    progress: bool = False
    wanted: tuple[Hashable, ...] = ()
    non_genes: tuple[int, ...] = ()
    are_genes: bool = False

    def allows_gaps(self, columns: Ints, n_rows: int) -> Bools:
        """Return which gaps are allowed, given the column of each. An empty column always is."""
        return self.drop_missing | (np.bincount(columns)[columns] == n_rows)


class Reading(NamedTuple):
    """How the values were read. A plain table of them needs no remark on that.

    Counts have their ``depth`` from somewhere, which is given in words. The ``blank`` rows and the
    ``silent`` columns have no counts. The ``non_genes`` come with their kinds, and the ``pointer``
    says where else there are counts.
    """

    needs_remark: bool = False
    depth: str = ""
    blank: Ints = NOWHERE
    silent: tuple[int, ...] = ()
    labelling: Labelling = Labelling()
    non_genes: Mapping[int, str] = {}
    pointer: str = ""

    @property
    def left_out(self) -> dict[str, Ints]:
        """The rows that cannot be used, by the reason."""
        _, unlabelled, rare = self.labelling
        blank = np.setdiff1d(self.blank, np.r_[unlabelled, rare])
        return {"no_label": unlabelled, "rare_label": rare, "no_counts": blank}


class Errors(NamedTuple):
    """Single cells that were set aside."""

    rows: Ints = NOWHERE
    columns: Ints = NOWHERE
    values: Floats = np.empty(0)

    def plus(self, *others: "Errors") -> "Errors":
        return Errors(*map(np.concatenate, zip(self, *others, strict=True)))


class Factors(NamedTuple):
    """Hidden factors, the ``share`` of the variance that they explain, and what became of them."""

    number: int = 0
    share: float = 0.0
    outcome: str = "removed"


class History(NamedTuple):
    """What has been done to a table so far, and by which ``recipe``.

    ``covariates`` are those among the columns, and ``gappy`` the columns that came with gaps.
    The ``empty`` ones among those have too few values to be used.
    ``unadjustable`` rows have no usable value for a covariate, ``repeated`` ones copy an earlier
    row, and ``wild`` ones are far off in many columns at once. Repeated rows keep their weight
    if the table ``is_resample``. ``lone`` rows have a level of a covariate to themselves. The
    levels of the ``uneven`` covariates explain more than their slopes. Here and in ``errors``, a
    covariate has its number from ``Covariates.owners``. So it has in ``filled``, with the columns
    that are zero in a whole level of it.
    """

    recipe: Recipe
    n_rows: int
    covariates: tuple[int, ...] = ()
    gappy: tuple[int, ...] = ()
    empty: tuple[int, ...] = ()
    unadjustable: Ints = NOWHERE
    repeated: Ints = NOWHERE
    is_resample: bool = False
    wild: Ints = NOWHERE
    errors: Errors = Errors()
    factors: Factors = Factors()
    lone: Sequence[int] = ()
    uneven: tuple[int, ...] = ()
    filled: Mapping[int, list[int]] = {}
    reading: Reading = Reading()


@dataclass(frozen=True)
class Table:
    """The positions of the ``covariates`` count all columns that are left out of the graph.

    ``conditions`` has the label of each stratum. The recipe in the ``history`` says what was
    decided, so that the table is read alike when it is given again, in any container.
    """

    columns: Columns
    labels: Labels
    covariates: Covariates
    conditions: tuple[Hashable, ...]
    history: History

    def with_columns(self, columns: Columns, **done: Any) -> "Table":
        """Return the table after some step, whose history gains what was ``done``."""
        return replace(self, columns=columns, history=self.history._replace(**done))

    def without_rows(self, rows: Ints, **done: Any) -> "Table":
        """The same for a step that leaves out some rows of the matrix."""
        columns = self.columns.on(~np.isin(self.columns.rows, rows))
        if columns.n_rows < MIN_ROWS:
            raise Refusal(
                f"Too few rows: {columns.n_rows} are left without those that are empty, repeated, "
                "far off, without a covariate or alone in its level, and at least "
                f"{MIN_ROWS} are needed."
            )
        return self.with_columns(columns, **done)
