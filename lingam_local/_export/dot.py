"""A model in Graphviz's DOT language."""

from lingam_local._export.style import (
    FILL_COLOURS,
    format_weight,
    line_colour,
    line_width,
    node_roles,
)
from lingam_local._export.view import CONFOUNDED, SUPPORTED, UNCERTAIN, Arrow, GraphView

# Even inside quotes, Graphviz expands backslash sequences and HTML entities.
_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;", "\n": "\\n", "\r": "&#13;"})
_ENDS = {
    SUPPORTED: [],
    UNCERTAIN: ["dir=both", "arrowtail=odot", "arrowhead=odot"],
    CONFOUNDED: ["dir=both", "arrowtail=empty", "arrowhead=empty"],
}


def to_dot(view: GraphView) -> str:
    """Return DOT source, with nodes coloured by role and edges labelled by weight.

    An edge that some equivalent model lacks is dashed, and a link outside the model is dotted.
    An uncertain link ends in two circles and a confounded one in two hollow heads. Nodes are
    identified by position and only labelled by name, because not every string can be a DOT
    identifier.
    """
    lines = ["rankdir=LR", 'node [shape=box, style="rounded,filled"]']
    for node, (name, role) in enumerate(zip(view.names, node_roles(view), strict=True)):
        label = name.translate(_ESCAPES)
        lines.append(f'{node} [label="{label}", fillcolor="{FILL_COLOURS[role]}"]')
    for arrow in view.arrows:
        lines.append(f"{arrow.cause} -> {arrow.effect} [{', '.join(_attributes(arrow))}]")
    return "digraph {\n" + "".join(f"    {line};\n" for line in lines) + "}\n"


def _attributes(arrow: Arrow) -> list[str]:
    attributes = [f'label="{format_weight(arrow.weight)}"']
    if arrow.is_disputed:
        attributes.append("style=dashed")
    elif not arrow.in_model:
        attributes.append("style=dotted")
    if arrow.verdict:
        attributes += [
            *_ENDS[arrow.verdict],
            f'color="{line_colour(arrow)}"',
            f"penwidth={line_width(arrow):.1f}",
            f'verdict="{arrow.verdict}"',
            f'reason="{(arrow.reason or "").translate(_ESCAPES)}"',
        ]
    return attributes
