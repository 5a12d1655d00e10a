"""What a fitted estimator holds, and the way to it from the user's table.

``prepared_table`` checks and prepares the table. ``State.of`` runs a task on it, and keeps all that
the estimator's attributes and methods later read.
"""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from sklearn.exceptions import NotFittedError

from lingam_local._core.data.columns import Columns
from lingam_local._core.data.counts import Counts
from lingam_local._core.data.preparation.report import Recipe, Report
from lingam_local._core.data.preparation.stage import prepare
from lingam_local._core.equivalence.paths import unchecked_columns
from lingam_local._core.records import Finding, Perturbation, Result, Screening
from lingam_local._core.stats.arrays import evenly_spaced
from lingam_local._estimators.logarithm import columns_to_log
from lingam_local._estimators.storage import KeptMatrix
from lingam_local._estimators.task import Task, naming_columns
from lingam_local._estimators.workers import Workers
from lingam_local._input.labels import Labels
from lingam_local._input.table import Table, check_table
from lingam_local._result.account import Account
from lingam_local._result.diagnostics import Diagnostic, diagnose
from lingam_local._result.experiments import ScreenAccount, diagnose_experiments
from lingam_local._result.preparation import Usage, diagnose_preparation, usage_sentence
from lingam_local._typing import Floats, Ints

# A table that is given again is recognised by this many of its columns.
N_RECOGNISED = 50
BLANK_REPORT = Report(Recipe(), n_rows=0)


def prepared_table(X: Any, recipe: Recipe, like: Labels | None = None) -> tuple[Table, Report]:
    """Check and prepare a table, which must have the columns of any that it is ``like``."""
    table = check_table(X, recipe, like)
    with naming_columns(table.labels.plus(recipe.covariates)):
        columns, report = prepare(table.columns, table.covariates, table.recipe, table.reading)
    return replace(table, columns=columns), report


def _fingerprints(columns: Columns, some: Ints) -> Floats:
    """Return each of some columns' spread and its trend along the rows, before any preparation.

    Counts may be too many to read again, so their totals and those of their rows stand in.
    """
    if isinstance(columns, Counts):
        middle_row = np.average(np.arange(len(columns.sums)), weights=columns.sums)
        return np.outer([1, middle_row], columns.totals[some])
    values = np.nan_to_num(Columns.of(columns.matrix).recorded(some))
    trend = (values * np.linspace(-1, 1, values.shape[1])).mean(axis=1)
    return np.array([values.std(axis=1), trend])


class Call(NamedTuple):
    """How a fit was asked for. The estimator's arguments may be changed after it."""

    estimator: str
    arguments: dict[str, Any]
    version: str


@dataclass(frozen=True)
class State:
    """All that ``fit`` learns. The table itself is not kept.

    ``constant`` includes the covariates. Format 1 had no preparation, so a fit that was stored in
    it has a blank ``report``, and no count of what was ``used``.
    ``conditions`` has the label of each stratum that the ``screening`` numbers. Formats 1 and
    2 have no ``call``, and no ``fingerprints``, by which some of the fitted columns are
    recognised when they are given again.
    """

    task: Task
    labels: Labels
    result: Result
    constant: tuple[int, ...]
    report: Report = BLANK_REPORT
    used: Usage | None = None
    conditions: tuple[Hashable, ...] = ()
    screening: Screening | None = None
    call: Call | None = None
    fingerprints: Floats | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Format 2 may have None for the report of a fit that it had opened from format 1.
        # Format 3 has nothing else of a screen.
        if perturbations := state.pop("perturbations", ()):
            state["screening"] = Screening(perturbations)
        vars(self).update(state, report=state.get("report") or BLANK_REPORT)

    @classmethod
    def of(cls, table: Table, report: Report, task: Task, workers: Workers) -> "State":
        """Fit a prepared table."""
        columns = table.columns
        table.labels.check_distinct(task.targets or columns.varying)
        with naming_columns(table.labels):
            result, _ = task.run(columns, workers)
        table.labels.check_distinct(end for link in result.links for end in link.edge)
        fits = [result] if result.members else result.parts
        counts = [int(columns.observed(fit.members).sum()) for fit in fits]
        members = tuple(sorted({column for fit in fits for column in fit.members}))
        logged = () if report.recipe.counts else columns_to_log(columns, task, result)
        return cls(
            task=task,
            labels=table.labels,
            result=result,
            constant=tuple(np.flatnonzero(columns.scale == 0).tolist()),
            report=report,
            used=Usage(members, min(counts), max(counts), logged),
            conditions=table.conditions,
            screening=result.screening,
            fingerprints=_fingerprints(columns, evenly_spaced(np.array(members), N_RECOGNISED)),
        )

    @cached_property
    def matrix(self) -> KeptMatrix:
        """The chosen model's matrix, which keeps a user's edits for as long as this fit lasts."""
        return KeptMatrix(self.result.chosen.matrix(range(len(self.labels))))

    @property
    def perturbations(self) -> tuple[Perturbation, ...]:
        return self.screening.perturbations if self.screening else ()

    @property
    def is_counted_screen(self) -> bool:
        """Whether the shifts alone gave the result."""
        return bool(self.report.recipe.counts and self.conditions)

    @property
    def whole(self) -> bool:
        return len(self.result.chosen.equations) + len(self.constant) == len(self.labels)

    def prepared_again(self, X: Any) -> tuple[Table, Report]:
        """Check a table that is given again after the fit, and prepare it in the same way."""
        if self.used is None:
            table = check_table(X, Recipe(), self.labels)
            return table, Report(Recipe(), table.columns.n_rows)
        return prepared_table(X, self.report.recipe, like=self.labels)

    def check_same_table(self, columns: Columns) -> None:
        """Refuse a table that is not the fitted one, as far as a sample of its columns shows."""
        advice = "A report needs the table that was fitted, in the same order and units."
        if self.used and (n_rows := columns.matrix.shape[0]) != self.report.n_rows:
            raise ValueError(f"X has {n_rows} rows, and the fit had {self.report.n_rows}. {advice}")
        if self.used and (before := self.fingerprints) is not None:
            some = evenly_spaced(np.array(self.used.members), N_RECOGNISED)
            distance = abs(_fingerprints(columns, some) - before).max(axis=0)
            if len(changed := some[distance > before[0] / 1000]):
                raise ValueError(f"X has other values in {self.labels.describe(changed)}. {advice}")

    def findings(self, *notes: Finding) -> list[Diagnostic]:
        """Put in words what the fit and the preparation found, the serious things first."""
        found = list(diagnose([*self.result.findings, *notes], self.labels))
        if self.used:
            found += diagnose_preparation(self.report, self.used, self.labels)
        fitted = set(self.result.chosen.variables())
        if self.screening:
            found += diagnose_experiments(self.screening, self.conditions, self.labels, fitted)
        return sorted(found, key=lambda diagnostic: not diagnostic.serious)

    def diagnostics(self) -> list[Diagnostic]:
        """Add the notes that ``fit`` need not work out, since they are never warnings."""
        knowledge = self.task.settings.knowledge
        unchecked = unchecked_columns(self.result, knowledge) if knowledge else ()
        silent = self.report.reading.silent if self.report.reading else ()
        explained = {*self.report.covariates, *self.report.empty, *silent}
        constant = Finding("constant_columns", tuple(sorted(set(self.constant) - explained)))
        return self.findings(constant, Finding("knowledge_unchecked", unchecked))

    def account(self, typeset: bool = False) -> Account:
        """Return the fit in words, with ``typeset`` arrows or those of plain text."""
        usage = self.used and usage_sentence(self.report, self.used, self.labels, self.constant)
        arrows = set(self.result.chosen.arrows())
        screen = self.screening and ScreenAccount(
            self.screening, self.conditions, self.is_counted_screen, arrows
        )
        return Account(self.result, self.labels, self.diagnostics(), usage, screen, typeset)


class Fitted:
    """The base of the mixins that read ``_fitted``, which ``fit`` sets."""

    _fitted: State

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_fitted")

    @property
    def _state(self) -> State:
        if not self.__sklearn_is_fitted__():
            name = type(self).__name__
            raise NotFittedError(f"This {name} is not fitted yet. Call fit(X) first.")
        return self._fitted
