"""A model as a NetworkX graph."""

import networkx as nx

from lingam_local._export.view import CONFOUNDED, Arrow, GraphView


def to_networkx(view: GraphView) -> nx.DiGraph:
    """Return a graph on ``view.labels``, with ``weight``, ``std_error`` and ``in_all_models``.

    With verdicts, edges also carry ``verdict``, ``reason`` and ``in_model``. A link without a
    direction is still one edge, the way round that its weight was fitted: a second edge would
    read as a feedback loop. A confounded link that falls on another edge marks it
    ``also_confounded``.
    """
    graph = nx.DiGraph()
    graph.add_nodes_from(view.labels)
    for arrow in sorted(view.arrows, key=lambda arrow: arrow.verdict == CONFOUNDED):
        ends = view.labels[arrow.cause], view.labels[arrow.effect]
        if graph.has_edge(*ends):
            graph.edges[ends]["also_confounded"] = True
        else:
            graph.add_edge(*ends, **_attributes(arrow))
    return graph


def _attributes(arrow: Arrow) -> dict[str, float | bool | str]:
    # NetworkX's GML and JSON writers refuse None and some NumPy scalars.
    attributes: dict[str, float | bool | str] = {
        "weight": float(arrow.weight),
        "std_error": float(arrow.std_error),
        "in_all_models": bool(arrow.in_all_models),
    }
    if arrow.verdict:
        attributes["verdict"] = str(arrow.verdict)
        attributes["reason"] = str(arrow.reason or "")
        attributes["in_model"] = bool(arrow.in_model)
    return attributes
