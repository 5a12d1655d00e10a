"""What the caller asks of a fit."""

from dataclasses import dataclass, replace
from typing import Literal

from lingam_local._model.knowledge import Knowledge
from lingam_local._stats.independence import Method

Algorithm = Literal["isa", "acyclic isa", "inverse direct"]


@dataclass(frozen=True)
class Settings:
    """An estimator's checked arguments.

    ``local`` is false for a fit of all columns at once, where ISA is plain ICA. Without
    ``evidence``, a fit skips the verdicts and the search for curves, which change no edge.
    """

    algorithm: Algorithm
    local: bool
    blanket: Literal["auto", "lasso"] | tuple[int, ...]
    alpha: float
    threshold: float
    independence: Method
    solver: str = "auto"
    knowledge: Knowledge | None = None
    evidence: bool = True

    @property
    def estimates_blanket(self) -> bool:
        return self.local and not isinstance(self.blanket, tuple)

    @property
    def acyclic(self) -> bool:
        return self.algorithm != "isa"


@dataclass(frozen=True)
class Task:
    """What to fit. ``targets`` is ``None`` for every column, and ``single`` if not a list."""

    targets: tuple[int, ...] | None
    single: bool
    settings: Settings

    def for_target(self, target: int) -> "Task":
        """Return the local task for another column, by the same method."""
        blanket = "auto" if isinstance(self.settings.blanket, tuple) else self.settings.blanket
        return Task((target,), True, replace(self.settings, blanket=blanket))
