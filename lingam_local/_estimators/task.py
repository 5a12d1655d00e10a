"""One whole fit, from checked input to a result."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from lingam_local._core.columns import Columns
from lingam_local._core.rules import Knowledge
from lingam_local._core.search import Refusal
from lingam_local._core.settings import Settings
from lingam_local._estimators.workers import Workers
from lingam_local._input.labels import Labels
from lingam_local._result.build import fit_target
from lingam_local._result.merge import merge
from lingam_local._result.paths import absent_paths, unchecked_columns
from lingam_local._result.records import Finding, Result

# Requiring one edge can reorient others and so break another required path, but rarely twice.
MAX_PATH_REPAIRS = 20


@dataclass(frozen=True)
class Task:
    """What to fit. ``targets`` is ``None`` for every column, and ``single`` for no merging."""

    targets: tuple[int, ...] | None
    single: bool
    settings: Settings
    knowledge: Knowledge | None

    def for_target(self, target: int) -> "Task":
        """Return the local task for another column, by the same method."""
        settings = self.settings
        if isinstance(settings.blanket, tuple):
            settings = replace(settings, blanket="auto")
        return Task((target,), True, settings, self.knowledge)

    def run(self, columns: Columns, workers: Workers) -> Result:
        knowledge = self.knowledge
        result = self._fit(columns, workers, knowledge)
        notes = [Finding("constant_columns", tuple(np.flatnonzero(columns.scale == 0).tolist()))]
        if knowledge is not None:
            # Only the whole result can show that a required path is absent. The direct edge
            # is then the least that makes it true.
            for _ in range(MAX_PATH_REPAIRS):
                if not (absent := absent_paths(result, knowledge)):
                    break
                knowledge = knowledge.requiring(absent)
                result = self._fit(columns, workers, knowledge)
            notes.append(Finding("knowledge_unchecked", unchecked_columns(result, knowledge)))
        return replace(result, findings=(*result.findings, *(n for n in notes if n.columns)))

    def _fit(self, columns: Columns, workers: Workers, knowledge: Knowledge | None) -> Result:
        targets = self.targets or columns.varying.tolist() if self.settings.local else [None]
        parts = workers.map(fit_target, columns, targets, self.settings, knowledge)
        return parts[0] if self.single or not self.settings.local else merge(parts, knowledge)


@contextmanager
def naming_columns(labels: Labels) -> Iterator[None]:
    """Turn the core's refusals, which know only positions, into errors that name columns."""
    try:
        yield
    except Refusal as refusal:
        message, columns = refusal.args
        raise ValueError(message.format(labels.describe(columns))) from None
