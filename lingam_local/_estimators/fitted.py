"""What a fitted estimator holds."""

from dataclasses import dataclass
from typing import Any

from pandas.api.types import is_integer
from sklearn.exceptions import NotFittedError

from lingam_local._core.data.columns import Columns
from lingam_local._core.equivalence.paths import unchecked_columns
from lingam_local._estimators.task import Task
from lingam_local._export.view import Arrow, GraphView
from lingam_local._input.labels import Labels
from lingam_local._input.table import check_same_columns
from lingam_local._result.diagnostics import Diagnostic, diagnose
from lingam_local._result.records import Finding, Result


@dataclass(frozen=True)
class State:
    """All that ``fit`` learns. The table itself is not kept."""

    task: Task
    labels: Labels
    result: Result
    constant: tuple[int, ...]

    @property
    def whole(self) -> bool:
        return len(self.result.chosen.equations) + len(self.constant) == len(self.labels)

    def columns_of(self, X: Any) -> Columns:
        """Check a table that is given again after the fit."""
        return check_same_columns(X, self.labels)

    def diagnostics(self) -> list[Diagnostic]:
        knowledge = self.task.knowledge
        unchecked = unchecked_columns(self.result, knowledge) if knowledge else ()
        notes = [
            Finding("constant_columns", self.constant),
            Finding("knowledge_unchecked", unchecked),
        ]
        return diagnose([*self.result.findings, *(n for n in notes if n.columns)], self.labels)

    def view(self, model: int = 0, local: bool = True) -> GraphView:
        result = self.result
        if not is_integer(model) or not 0 <= model < len(result.models):
            raise ValueError(
                f"model must be a position in adjacency_matrices_, from 0 to "
                f"{len(result.models) - 1}, got {model!r}."
            )
        columns = result.chosen.variables() if local else list(range(len(self.labels)))
        at = {column: position for position, column in enumerate(columns)}
        return GraphView(
            labels=tuple(self.labels.of(columns)),
            names=tuple(self.labels.names[column] for column in columns),
            arrows=tuple(
                Arrow(at[cause], at[effect], *estimate, (cause, effect) in result.settled)
                for (cause, effect), estimate in result.models[model].edges.items()
            ),
            targets=tuple(at[target] for target in self.task.targets or ()),
        )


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
