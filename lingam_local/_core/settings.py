"""What the caller asks of a search."""

from dataclasses import dataclass
from typing import Literal

from lingam_local._core.rules import Knowledge
from lingam_local._core.stats.independence import Method

Algorithm = Literal["isa", "acyclic isa", "inverse direct"]


@dataclass(frozen=True)
class Settings:
    """An estimator's checked arguments.

    ``local`` is false for a fit of all columns at once, where ISA is plain ICA.
    """

    algorithm: Algorithm
    local: bool
    blanket: Literal["auto", "lasso"] | tuple[int, ...]
    alpha: float
    threshold: float
    independence: Method
    solver: str = "auto"
    knowledge: Knowledge | None = None

    @property
    def estimates_blanket(self) -> bool:
        return self.local and not isinstance(self.blanket, tuple)

    @property
    def acyclic(self) -> bool:
        return self.algorithm != "isa"
