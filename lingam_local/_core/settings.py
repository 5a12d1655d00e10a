"""What the caller asks of a search."""

from dataclasses import dataclass
from typing import Literal

from lingam_local._core.independence import Method

Algorithm = Literal["isa", "acyclic isa", "inverse direct", "global ica"]


@dataclass(frozen=True)
class Settings:
    algorithm: Algorithm
    blanket: Literal["auto", "lasso"] | tuple[int, ...]
    alpha: float
    threshold: float
    independence: Method

    @property
    def local(self) -> bool:
        return self.algorithm != "global ica"

    @property
    def estimates_blanket(self) -> bool:
        return self.local and not isinstance(self.blanket, tuple)

    @property
    def acyclic(self) -> bool:
        return self.algorithm in ("acyclic isa", "inverse direct")
