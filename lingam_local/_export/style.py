"""Choose the colours and line widths that the picture and the DOT text share.

The functions take a ``GraphView`` or its arrows. They return each node's role, each link's colour
and width, and the edges that lie on loops.
"""

from collections.abc import Sequence
from enum import Enum

import networkx as nx
import numpy as np

from lingam_local._export.view import UNCERTAIN, Arrow, GraphView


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
# The band under a loop is paler if the loop has an uncertain link.
LOOP_COLOURS = {"feedback loop": "#FFD45E", "possible loop": "#FFEEC2"}
# In points: without a strength, and at standardised weights of 0 and of 1 or more.
PLAIN_WIDTH = 0.9
WIDTH_RANGE = (0.6, 2.8)


def node_roles(view: GraphView) -> list[Role]:
    """Return each node's closest relation to any target; ``OTHER`` throughout a whole graph.

    Only a link with a direction makes a parent, a child or a spouse.
    """
    targets = set(view.targets)
    directed = [arrow for arrow in view.arrows if arrow.is_directed]
    parents = {arrow.cause for arrow in directed if arrow.effect in targets}
    children = {arrow.effect for arrow in directed if arrow.cause in targets}
    spouses = {arrow.cause for arrow in directed if arrow.effect in children}
    pairs = [{arrow.cause, arrow.effect} for arrow in view.arrows]
    closest_first = {
        Role.TARGET: targets,
        Role.PARENT_AND_CHILD: parents & children,
        Role.PARENT: parents,
        Role.CHILD: children,
        Role.LINKED_TO_TARGET: {node for pair in pairs if pair & targets for node in pair},
        Role.SPOUSE: spouses,
    }
    return [
        next((role for role, members in closest_first.items() if node in members), Role.OTHER)
        for node in range(len(view.names))
    ]


def line_colour(arrow: Arrow) -> str:
    """Return the colour for a link's sign and verdict."""
    if arrow.verdict is None:
        return INK
    if arrow.verdict == UNCERTAIN:
        return PALE_NEGATIVE_COLOUR if arrow.weight < 0 else PALE_POSITIVE_COLOUR
    return NEGATIVE_COLOUR if arrow.weight < 0 else POSITIVE_COLOUR


def line_width(arrow: Arrow) -> float:
    """Return the width for a link's strength, on a scale that all drawings share."""
    if arrow.strength is None or np.isnan(arrow.strength):
        return PLAIN_WIDTH
    return float(np.interp(abs(arrow.strength), (0, 1), WIDTH_RANGE))


def loops(arrows: Sequence[Arrow]) -> dict[Arrow, str]:
    """Map each edge on a loop to a key of ``LOOP_COLOURS``. Edges without verdicts are ignored."""
    in_model = [arrow for arrow in arrows if arrow.verdict and arrow.in_model]
    supported = [arrow for arrow in in_model if arrow.is_directed]
    kinds: dict[Arrow, str] = {}
    for kind, edges in [("possible loop", in_model), ("feedback loop", supported)]:
        graph = nx.DiGraph([(edge.cause, edge.effect) for edge in edges])
        kinds |= {edge: kind for edge in edges if nx.has_path(graph, edge.effect, edge.cause)}
    return kinds
