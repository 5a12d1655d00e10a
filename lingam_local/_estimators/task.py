"""One whole fit, of one target or of many.

In goes a prepared table. The targets are fitted one by one and merged, or all in one piece where
that is faster. Out comes one ``Result``.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from lingam_local._core.data.collinearity import NEAR_COPY
from lingam_local._core.data.columns import Columns
from lingam_local._core.data.correlations import Correlations
from lingam_local._core.data.counts import Counts
from lingam_local._core.data.sample import AMPLE_ROWS
from lingam_local._core.data.sketch import Sketch
from lingam_local._core.equivalence.merge import merge
from lingam_local._core.equivalence.paths import amended
from lingam_local._core.equivalence.split import with_parts
from lingam_local._core.evidence.curves import with_curves
from lingam_local._core.evidence.verdicts import judged
from lingam_local._core.records import Refusal, Result
from lingam_local._core.settings import Settings
from lingam_local._core.solvers import SOLVERS, fit_target
from lingam_local._estimators.revision import revised
from lingam_local._estimators.workers import Workers
from lingam_local._input.labels import Labels
from lingam_local._phrases import worded
from lingam_local._screens.screen import Screen

# All columns together are a superset of every blanket, so one fit can serve every target. In
# this range that is several times faster than overlapping blankets; below it, both are quick.
JOINT_WIDTHS = range(12, 101)
# One fit loses every row with a gap anywhere, so most rows must have none, and every column must
# still vary in those.
JOINT_COMPLETE_SHARE = 0.8
# A target that finds its own correlates spends about as long as it takes to index so many columns.
INDEXED_PER_TARGET = 100


@dataclass(frozen=True)
class Task:
    """What to fit. ``targets`` is ``None`` for every column, and ``single`` if not a list.

    Without ``evidence``, a fit skips the verdicts and the search for curves, which change no edge.
    """

    targets: tuple[int, ...] | None
    single: bool
    settings: Settings
    evidence: bool = True

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "knowledge" in state:  # Formats 1 and 2 keep it here.
            state["settings"] = replace(state["settings"], knowledge=state.pop("knowledge"))
        vars(self).update(state)

    def for_target(self, target: int) -> "Task":
        """Return the local task for another column, by the same method."""
        blanket = "auto" if isinstance(self.settings.blanket, tuple) else self.settings.blanket
        return Task((target,), True, replace(self.settings, blanket=blanket))

    def run(self, columns: Columns, workers: Workers) -> tuple[Result, Screen | None]:
        """Fit the targets. Return their merged result, and the shifts of any conditions."""
        if columns.conditions is not None and self.settings.solver == "paper":
            raise Refusal("The published algorithms take no conditions. Use {auto_solver}.")
        # The shifts of counts owe nothing to the rows, so all rounds share one pass over them.
        counted = (
            Screen.of(columns, None, self.settings.alpha) if isinstance(columns, Counts) else None
        )
        fit, knowledge = partial(self._fit, columns, counted, workers), self.settings.knowledge
        found = fit(self.settings)
        # Only the whole result can show that knowledge of a long path is broken. It is then
        # restated as knowledge of edges, which each fit sees. That only grows, so the rounds end.
        while knowledge and (knowledge := amended(knowledge, found[0])):
            found = fit(replace(self.settings, knowledge=knowledge))
        return found

    def _fit(
        self, columns: Columns, counted: Screen | None, workers: Workers, settings: Settings
    ) -> tuple[Result, Screen | None]:
        """The rows propose, unless they are a ``counted`` screen, and any experiments decide."""
        if columns.conditions is None:
            return self._fit_rows(columns, workers, settings), None
        proposed = None if counted else self._fit_rows(columns, workers, settings)
        screen = counted or Screen.of(columns, proposed, settings.alpha)
        targets = self.targets or columns.varying.tolist()
        return revised(screen, columns, targets, proposed, settings, self.evidence), screen

    def _fit_rows(self, columns: Columns, workers: Workers, settings: Settings) -> Result:
        if not settings.local or self._suits_joint_fit(columns):
            (whole,) = self._fit_each(columns, [None], workers, replace(settings, local=False))
            return with_parts(whole) if settings.local else whole
        targets = self.targets or columns.varying.tolist()
        # What all targets read is made once, before the table goes to the workers.
        sketch = columns.sketch if settings.solver == "auto" else None
        if sketch is not None and len(targets) * INDEXED_PER_TARGET > columns.n_columns:
            found = workers.map(Sketch.surroundings, sketch, sketch.batches(), unit="batch")
            sketch.index(chain.from_iterable(found))
        parts = self._fit_each(columns, targets, workers, settings)
        if len(parts) == 1:
            return parts[0]
        merged = merge(columns, parts, settings)
        return judged(merged, columns, settings) if self.evidence else merged

    def _fit_each(
        self, columns: Columns, targets: Sequence[int | None], workers: Workers, settings: Settings
    ) -> list[Result]:
        if not self.evidence:
            return workers.map(SOLVERS[settings.solver], columns, targets, settings)
        return with_curves(columns, workers.map(fit_target, columns, targets, settings), settings)

    def _suits_joint_fit(self, columns: Columns) -> bool:
        width = len(columns.varying)
        return (
            self.targets is None
            and self.settings.blanket == self.settings.solver == "auto"
            and (width in JOINT_WIDTHS or (width < JOINT_WIDTHS.start and _has_near_copy(columns)))
            and columns.n_rows >= AMPLE_ROWS * width
            and columns.observed(columns.varying).mean() > JOINT_COMPLETE_SHARE
            and len(columns.complete_in(columns.varying).varying) == width
        )


def _has_near_copy(columns: Columns) -> bool:
    """Each copy's own fit would claim their neighbours, and a merge would keep both claims."""
    spectrum = np.linalg.eigvalsh(Correlations(columns).among(columns.varying.tolist()))
    return bool(spectrum[0] < NEAR_COPY / 2)


@contextmanager
def naming_columns(labels: Labels) -> Iterator[None]:
    """Turn the core's refusals, which know only positions, into errors that name columns."""
    try:
        yield
    except Refusal as refusal:
        message, *columns = refusal.args
        raise ValueError(worded(message, labels.describe(columns))) from None
