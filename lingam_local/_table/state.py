"""What a fit keeps: its result, and enough about the table to describe it and to recognise it."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lingam_local._model.records import Result
from lingam_local._model.task import Task
from lingam_local._stats.arrays import Floats, Ints, evenly_spaced
from lingam_local._table.columns import Columns, Counts
from lingam_local._table.equations import with_inferred
from lingam_local._table.labels import Labels
from lingam_local._table.table import History, Table

# A table that is given again is recognised by this many of its columns.
N_RECOGNISED = 50


def _fingerprints(columns: Columns, members: Sequence[int]) -> tuple[Ints, Floats]:
    """Return some members, and the length, spread and trend of each before any preparation.

    Counts may be too many to read again, so their totals and those of their rows stand in.
    """
    some, n_rows = evenly_spaced(np.array(members, int), N_RECOGNISED), columns.matrix.shape[0]
    if isinstance(columns, Counts):
        middle_row = np.average(np.arange(n_rows), weights=columns.sums)
        spread, trend = columns.totals[some], middle_row * columns.totals[some]
    else:
        values = np.nan_to_num(Columns.of(columns.matrix).recorded(some))
        spread, trend = values.std(axis=1), (values * np.linspace(-1, 1, n_rows)).mean(axis=1)
    return some, np.array([np.full(len(some), n_rows), spread, trend])


class Call(NamedTuple):
    """How a fit was asked for. The estimator's arguments may be changed after it."""

    estimator: str
    arguments: dict[str, Any]
    version: str


class Source(NamedTuple):
    """Where the table came from: any command, its notes on reading, and the place of each row."""

    command: str = ""
    notes: Sequence[str] = ()
    where: Callable[[Any], str] = "position {}".format


@dataclass(frozen=True, kw_only=True)
class State:
    """All that ``fit`` learns. The table itself is not kept.

    Attributes
    ----------
    labels, conditions, history
        As in ``Table``.
    constant
        The columns that do not vary, or that were set aside.
    members, rows_used
        The columns that were fitted, and in words how many rows a fit had.
    needs_logarithm
        The columns whose logarithms would fit without dependent noise.
    fingerprints
        Figures by which some of the members are recognised when they are given again.
    """

    task: Task
    result: Result
    labels: Labels
    conditions: tuple[Hashable, ...]
    history: History
    constant: tuple[int, ...]
    members: tuple[int, ...]
    rows_used: str
    needs_logarithm: tuple[int, ...]
    fingerprints: Floats

    @classmethod
    def of(cls, table: Table, task: Task, result: Result, to_log: tuple[int, ...]) -> "State":
        columns = table.columns
        counts = [columns.observed(fit.members).sum() for fit in result.fits]
        span = " to ".join(map(str, sorted({min(counts), max(counts)})))
        members = tuple(sorted({column for fit in result.fits for column in fit.members}))
        return cls(
            task=task,
            result=result,
            labels=table.labels,
            conditions=table.conditions,
            history=table.history,
            constant=tuple(np.flatnonzero(columns.scale == 0).tolist()),
            members=members,
            rows_used=f"{span} of {table.history.n_rows} rows",
            needs_logarithm=to_log,
            fingerprints=_fingerprints(columns, members)[1],
        )

    @property
    def is_counted_screen(self) -> bool:
        """Whether the shifts alone gave the result."""
        return bool(self.history.recipe.counts and self.conditions)

    @property
    def whole(self) -> bool:
        return len(self.result.chosen.equations) + len(self.constant) == len(self.labels)

    def columns_of(self, table: Table) -> Columns:
        """Return a table that is given again, with the targets inferred for its labels."""
        number = {label: at for at, label in enumerate(table.conditions)}
        found = ((self.conditions[p.condition], p) for p in self.result.perturbations if p.inferred)
        shifts = (p._replace(condition=number[label]) for label, p in found if label in number)
        return with_inferred(table.columns, shifts)

    def check_same_table(self, columns: Columns) -> None:
        """Refuse a table that is not the fitted one, as far as a sample of its columns shows."""
        advice = "A report needs the table that was fitted, in the same order and units."
        (some, now), before = _fingerprints(columns, self.members), self.fingerprints
        if (now[0] != before[0]).any():
            raise ValueError(
                f"X has {now[0, 0]:.0f} rows, and the fit had {before[0, 0]:.0f}. {advice}"
            )
        if len(changed := some[abs(now - before).max(axis=0) > before[1] / 1000]):
            raise ValueError(f"X has other values in {self.labels.describe(changed)}. {advice}")

    def set_aside(self) -> pd.DataFrame:
        """Return the cells and the rows that were left out, as ``set_aside_`` has them."""
        history, names = self.history, self.labels.plus(self.history.recipe.covariates).values
        cells = zip(*(part.tolist() for part in history.errors), strict=True)
        records = [(row, names[column], value, "outlier") for row, column, value in cells]
        whole: dict[str, Iterable[int]] = {
            "outlier": history.wild,
            "repeated": [] if history.is_resample else history.repeated,
            "no_covariate": [*history.unadjustable, *history.lone],
            **history.reading.left_out,
        }
        records += [(row, None, np.nan, why) for why, rows in whole.items() for row in rows]
        table = pd.DataFrame(records, columns=["row", "column", "value", "reason"], dtype=object)
        table = table.astype({"row": int, "value": float})
        return table.sort_values("row", kind="stable", ignore_index=True)
