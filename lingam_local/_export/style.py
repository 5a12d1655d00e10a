"""The roles, colours, line widths and number format that every drawing shares."""

import math
from enum import Enum

from lingam_local._export.view import UNCERTAIN, Arrow, GraphView


class Role(Enum):
    """What a node is to the targets. The value is its name in a legend."""

    PARENT = "parent"
    TARGET = "target"
    PARENT_AND_CHILD = "parent and child"
    CHILD = "child"
    LINKED = "linked to target"
    SPOUSE = "spouse"
    OTHER = "other"


# Okabe and Ito's colour-blind-safe hues, lightened where black text needs it.
FILL_COLOURS = {
    Role.PARENT: "#8CCBEF",
    Role.TARGET: "#E69F00",
    Role.PARENT_AND_CHILD: "#CC79A7",
    Role.CHILD: "#F5EC82",
    Role.LINKED: "#D3EEE0",
    Role.SPOUSE: "#E4E4E4",
    Role.OTHER: "#FFFFFF",
}
INK = "#404040"
# Negative links are red. Uncertain ones are paler, by enough to show in greyscale.
POSITIVE_COLOUR, NEGATIVE_COLOUR = "#1A1A1A", "#B2182B"
PALE_POSITIVE_COLOUR, PALE_NEGATIVE_COLOUR = "#A0A0A0", "#E0949A"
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
        Role.LINKED: {node for pair in pairs if pair & targets for node in pair},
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
    if arrow.strength is None or math.isnan(arrow.strength):
        return PLAIN_WIDTH
    thinnest, thickest = WIDTH_RANGE
    return thinnest + (thickest - thinnest) * min(abs(arrow.strength), 1)


def format_weight(weight: float) -> str:
    """Write a weight briefly. Weights are in the data's units, so none may round to zero."""
    if math.isnan(weight):
        return "?"
    if 0.1 <= abs(weight) < 100:
        return f"{weight:.2f}"
    return f"{weight:.0f}" if 100 <= abs(weight) < 1e5 else f"{weight:.2g}"
