"""One model, labelled for export."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple


class Arrow(NamedTuple):
    """A weighted edge. ``cause`` and ``effect`` are positions in ``GraphView.labels``."""

    cause: int
    effect: int
    weight: float
    std_error: float
    in_all_models: bool


@dataclass(frozen=True)
class GraphView:
    """The nodes and edges that a converter or a picture shows.

    ``labels`` are the user's column labels, or column positions for an array. ``names`` are
    the same nodes as unique strings. ``targets`` holds positions in both, and is empty for
    a whole graph, whose nodes have no roles.
    """

    labels: tuple[Hashable, ...]
    names: tuple[str, ...]
    arrows: tuple[Arrow, ...]
    targets: tuple[int, ...]
