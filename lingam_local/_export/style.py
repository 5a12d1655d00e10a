"""The roles, colours and number format that every drawing shares."""

from enum import Enum

from lingam_local._export.view import GraphView


class Role(Enum):
    """What a node is to the targets. The value is its name in a legend."""

    PARENT = "parent"
    TARGET = "target"
    PARENT_AND_CHILD = "parent and child"
    CHILD = "child"
    SPOUSE = "spouse"
    OTHER = "other"


# Okabe and Ito's colour-blind-safe hues, lightened where black text needs it.
FILL_COLOURS = {
    Role.PARENT: "#8CCBEF",
    Role.TARGET: "#E69F00",
    Role.PARENT_AND_CHILD: "#CC79A7",
    Role.CHILD: "#F5EC82",
    Role.SPOUSE: "#E4E4E4",
    Role.OTHER: "#FFFFFF",
}


def node_roles(view: GraphView) -> list[Role]:
    """Return each node's closest relation to any target; ``OTHER`` throughout a whole graph."""
    targets = set(view.targets)
    parents = {arrow.cause for arrow in view.arrows if arrow.effect in targets}
    children = {arrow.effect for arrow in view.arrows if arrow.cause in targets}
    spouses = {arrow.cause for arrow in view.arrows if arrow.effect in children}
    closest_first = {
        Role.TARGET: targets,
        Role.PARENT_AND_CHILD: parents & children,
        Role.PARENT: parents,
        Role.CHILD: children,
        Role.SPOUSE: spouses,
    }
    return [
        next((role for role, members in closest_first.items() if node in members), Role.OTHER)
        for node in range(len(view.names))
    ]


def format_weight(weight: float) -> str:
    """Write a weight briefly. Weights are in the data's units, so none may round to zero."""
    if 0.1 <= abs(weight) < 100:
        return f"{weight:.2f}"
    return f"{weight:.0f}" if 100 <= abs(weight) < 1e5 else f"{weight:.2g}"
