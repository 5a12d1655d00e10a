"""A model in Graphviz's DOT language."""

from lingam_local._export.style import FILL_COLOURS, format_weight, node_roles
from lingam_local._export.view import GraphView

# Even inside quotes, Graphviz expands backslash sequences and HTML entities.
_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;", "\n": "\\n", "\r": "&#13;"})


def to_dot(view: GraphView) -> str:
    """Return DOT source, with nodes coloured by role and edges labelled by weight.

    An edge that some equivalent model lacks is dashed. Nodes are identified by position and only
    labelled by name, because not every string can be a DOT identifier.
    """
    lines = ["rankdir=LR", 'node [shape=box, style="rounded,filled"]']
    for node, (name, role) in enumerate(zip(view.names, node_roles(view), strict=True)):
        label = name.translate(_ESCAPES)
        lines.append(f'{node} [label="{label}", fillcolor="{FILL_COLOURS[role]}"]')
    for arrow in view.arrows:
        label = format_weight(arrow.weight)
        style = "" if arrow.in_all_models else ", style=dashed"
        lines.append(f'{arrow.cause} -> {arrow.effect} [label="{label}"{style}]')
    return "digraph {\n" + "".join(f"    {line};\n" for line in lines) + "}\n"
