"""Write a model in Graphviz's DOT language.

``to_dot`` takes a ``GraphView`` and returns the source text. Graphviz need not be installed.
"""

from collections.abc import Iterator

from lingam_local._export.text import format_weight, spelled_out
from lingam_local._export.view import CONFOUNDED, UNCERTAIN, Arrow, GraphView

# Even inside quotes, Graphviz expands backslash sequences and HTML entities.
_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;", "\n": "\\n", "\r": "&#13;"})
_ENDS = {UNCERTAIN: "odot", CONFOUNDED: "empty"}


def to_dot(view: GraphView) -> str:
    """Return DOT source, with nodes coloured by role and edges labelled by weight.

    An edge that some equivalent model lacks is dashed, and a link outside the model is dotted.
    An uncertain link ends in two circles and a confounded one in two hollow heads. Nodes are
    identified by position and only labelled by name, because not every string can be a DOT
    identifier.
    """
    lines = ["rankdir=LR", 'node [shape=box, style="rounded,filled"]']
    ids, roles = {node: at for at, node in enumerate(view.names)}, view.roles()
    for node, name in view.names.items():
        label = spelled_out(name).translate(_ESCAPES)
        lines.append(f'{ids[node]} [label="{label}", fillcolor="{roles[node].value}"]')
    for arrow in view.arrows:
        lines.append(f"{ids[arrow.cause]} -> {ids[arrow.effect]} [{', '.join(_attributes(arrow))}]")
    return "digraph {\n" + "".join(f"    {line};\n" for line in lines) + "}\n"


def _attributes(arrow: Arrow) -> Iterator[str]:
    yield f'label="{format_weight(arrow.weight)}"'
    if arrow.is_disputed or not arrow.in_model:
        yield "style=dashed" if arrow.in_model else "style=dotted"
    if arrow.verdict in _ENDS:
        yield f"dir=both, arrowtail={_ENDS[arrow.verdict]}, arrowhead={_ENDS[arrow.verdict]}"
    if arrow.verdict:
        yield f'color="{arrow.colour()}", penwidth={arrow.width():.1f}'
        yield f'verdict="{arrow.verdict}", reason="{arrow.reason}"'
