"""Describe one fitted model for export.

An estimator builds a ``GraphView`` from its result. Every converter and the picture take that view
as their only input, so they need to know nothing of the solvers.
"""

from collections.abc import Hashable
from typing import NamedTuple

SUPPORTED, UNCERTAIN, CONFOUNDED = "supported", "uncertain", "confounded"


class Arrow(NamedTuple):
    """A weighted link. ``cause`` and ``effect`` are positions in ``GraphView.labels``.

    ``verdict`` is "supported", "uncertain" or "confounded", and ``reason`` a short code for why.
    Either every arrow of a view has a verdict, or none has. ``in_model`` is false for a confounded
    pair and for a clear link that the model leaves out, which only an experiment can support.
    ``weight`` is in the data's units, and ``strength`` is the same between standardised columns.
    """

    cause: int
    effect: int
    weight: float
    std_error: float
    in_all_models: bool
    verdict: str | None = None
    reason: str | None = None
    in_model: bool = True
    strength: float | None = None

    @property
    def is_directed(self) -> bool:
        """Whether the link is shown as pointing from its cause to its effect."""
        return self.verdict in (None, SUPPORTED)

    @property
    def is_disputed(self) -> bool:
        """Whether this is an edge of the model that some equivalent model lacks."""
        return self.in_model and not self.in_all_models


class GraphView(NamedTuple):
    """The nodes and edges that a converter or a picture shows.

    ``labels`` are the user's column labels, or column positions for an array. ``names`` are
    the same nodes as unique strings. ``targets`` holds positions in both, and is empty for
    a whole graph, whose nodes have no roles.
    """

    labels: tuple[Hashable, ...]
    names: tuple[str, ...]
    arrows: tuple[Arrow, ...]
    targets: tuple[int, ...]
