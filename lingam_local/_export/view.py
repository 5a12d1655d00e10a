"""One fitted model, as the converters and the picture show it.

An estimator builds a ``GraphView`` from its result. Its nodes are columns, by their positions in
the table. It also chooses the colours and line widths that the picture and the DOT text share.
"""

from enum import Enum
from typing import NamedTuple

import networkx as nx
import numpy as np

SUPPORTED, UNCERTAIN, CONFOUNDED = "supported", "uncertain", "confounded"


class Role(Enum):
    """What a node is to the targets, and its colour.

    These are Okabe and Ito's colour-blind-safe hues, lightened where black text needs it.
    """

    PARENT = "#8CCBEF"
    TARGET = "#E69F00"
    PARENT_AND_CHILD = "#CC79A7"
    CHILD = "#F5EC82"
    LINKED_TO_TARGET = "#D3EEE0"
    SPOUSE = "#E4E4E4"
    OTHER = "#FFFFFF"


INK = "#404040"
# Negative links are red. Uncertain ones are paler, by enough to show in greyscale.
POSITIVE_COLOUR, NEGATIVE_COLOUR = "#1A1A1A", "#B2182B"
PALE_POSITIVE_COLOUR, PALE_NEGATIVE_COLOUR = "#A0A0A0", "#E0949A"
# In points: without a strength, and at standardised weights of 0 and of 1 or more.
PLAIN_WIDTH = 0.9
WIDTH_RANGE = (0.6, 2.8)


class Arrow(NamedTuple):
    """The fields of a ``Link``, and its place in the models.

    Either every arrow of a view has a ``verdict``, or none has. ``in_model`` is false for a
    confounded pair and for a clear link that the model leaves out.
    """

    cause: int
    effect: int
    weight: float
    std_error: float
    strength: float | None = None
    verdict: str | None = None
    reason: str = ""
    in_model: bool = True
    in_all_models: bool = True

    @property
    def is_directed(self) -> bool:
        """Whether the link is shown as pointing from its cause to its effect."""
        return self.verdict in (None, SUPPORTED)

    @property
    def is_disputed(self) -> bool:
        """Whether this is an edge of the model that some equivalent model lacks."""
        return self.in_model and not self.in_all_models

    def colour(self) -> str:
        """Return the colour for the link's sign and verdict."""
        if self.verdict is None:
            return INK
        if self.verdict == UNCERTAIN:
            return PALE_NEGATIVE_COLOUR if self.weight < 0 else PALE_POSITIVE_COLOUR
        return NEGATIVE_COLOUR if self.weight < 0 else POSITIVE_COLOUR

    def width(self) -> float:
        """Return the width for the link's strength, on a scale that all drawings share."""
        if self.strength is None or np.isnan(self.strength):
            return PLAIN_WIDTH
        return float(np.interp(abs(self.strength), (0, 1), WIDTH_RANGE))


class GraphView(NamedTuple):
    """Each node's name, the arrows, and the targets. A whole graph has no targets."""

    names: dict[int, str]
    arrows: list[Arrow]
    targets: set[int]

    def roles(self) -> dict[int, Role]:
        """Return each node's closest relation to any target; ``OTHER`` throughout a whole graph.

        Only a link with a direction makes a parent, a child or a spouse.
        """
        directed = [arrow for arrow in self.arrows if arrow.is_directed]
        parents = {arrow.cause for arrow in directed if arrow.effect in self.targets}
        children = {arrow.effect for arrow in directed if arrow.cause in self.targets}
        pairs = [{arrow.cause, arrow.effect} for arrow in self.arrows]
        # A node that is in several groups gets the last of its roles.
        groups = {
            Role.OTHER: set(self.names),
            Role.SPOUSE: {arrow.cause for arrow in directed if arrow.effect in children},
            Role.LINKED_TO_TARGET: {node for pair in pairs if pair & self.targets for node in pair},
            Role.CHILD: children,
            Role.PARENT: parents,
            Role.PARENT_AND_CHILD: parents & children,
            Role.TARGET: self.targets,
        }
        return {node: role for role, members in groups.items() for node in members}

    def loops(self) -> dict[Arrow, str]:
        """Map each edge on a loop to the kind of that loop, if the edges have verdicts."""
        in_model = [arrow for arrow in self.arrows if arrow.verdict and arrow.in_model]
        supported = [arrow for arrow in in_model if arrow.is_directed]
        kinds: dict[Arrow, str] = {}
        for kind, edges in [("possible loop", in_model), ("feedback loop", supported)]:
            graph = nx.DiGraph([(edge.cause, edge.effect) for edge in edges])
            kinds |= {edge: kind for edge in edges if nx.has_path(graph, edge.effect, edge.cause)}
        return kinds
