"""What a fitted estimator holds."""

from dataclasses import dataclass
from typing import Any

from sklearn.exceptions import NotFittedError

from lingam_local._core.data.columns import Columns
from lingam_local._core.data.preparation.report import Report
from lingam_local._core.equivalence.paths import unchecked_columns
from lingam_local._core.records import Finding, Result
from lingam_local._estimators.preparing import prepared_table
from lingam_local._estimators.task import Task
from lingam_local._input.labels import Labels
from lingam_local._input.table import check_table
from lingam_local._result.diagnostics import Diagnostic, diagnose
from lingam_local._result.preparation import Usage, diagnose_preparation, usage_sentence


@dataclass(frozen=True)
class State:
    """All that ``fit`` learns. The table itself is not kept.

    ``constant`` includes the covariates. Fits stored in format 1 had no preparation to ``report``.
    """

    task: Task
    labels: Labels
    result: Result
    constant: tuple[int, ...]
    report: Report | None = None
    used: Usage | None = None

    @property
    def whole(self) -> bool:
        return len(self.result.chosen.equations) + len(self.constant) == len(self.labels)

    def columns_of(self, X: Any) -> Columns:
        """Check a table that is given again after the fit, and prepare it in the same way."""
        if self.report is None:
            return check_table(X, like=self.labels).columns
        return prepared_table(X, self.report.recipe, like=self.labels)[0].columns

    @property
    def covariates(self) -> tuple[int, ...]:
        return () if self.report is None else self.report.covariates

    def usage(self) -> str | None:
        """Say how many rows and columns were used."""
        if self.report is None or self.used is None:
            return None
        n_varying = len(self.labels) - len(self.constant)
        return usage_sentence(self.report, self.used, self.labels, n_varying)

    def findings(self, *notes: Finding) -> list[Diagnostic]:
        """Put in words what the fit and the preparation found, the serious things first."""
        found = diagnose([*self.result.findings, *notes], self.labels)
        if self.report is not None and self.used is not None:
            found += diagnose_preparation(self.report, self.used, self.labels)
        return sorted(found, key=lambda diagnostic: not diagnostic.serious)

    def diagnostics(self) -> list[Diagnostic]:
        knowledge = self.task.knowledge
        unchecked = unchecked_columns(self.result, knowledge) if knowledge else ()
        explained = {*self.covariates, *(self.report.empty if self.report else ())}
        constant = tuple(v for v in self.constant if v not in explained)
        notes = [Finding("constant_columns", constant), Finding("knowledge_unchecked", unchecked)]
        return self.findings(*(note for note in notes if note.columns))


class Fitted:
    """The base of the mixins that read ``_fitted``, which ``fit`` sets."""

    _fitted: State

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_fitted")

    @property
    def _state(self) -> State:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(
                f"This {type(self).__name__} is not fitted yet. Call fit(X) first."
            )
        return self._fitted
