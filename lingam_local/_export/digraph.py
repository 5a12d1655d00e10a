"""Convert a model to a NetworkX graph.

``to_networkx`` takes a ``GraphView`` and returns a ``DiGraph`` with the estimates on its edges.
"""

import networkx as nx

from lingam_local._export.view import CONFOUNDED, GraphView
from lingam_local._input.labels import Labels


def to_networkx(view: GraphView, labels: Labels) -> nx.DiGraph:
    """Return a graph on the columns' labels, with ``weight``, ``std_error`` and ``in_all_models``.

    With verdicts, edges also carry ``verdict``, ``reason`` and ``in_model``. A link without a
    direction is still one edge, the way round that its weight was fitted: a second edge would
    read as a feedback loop. A confounded link that falls on another edge marks it
    ``also_confounded``.
    """
    graph = nx.empty_graph(labels.of(view.names), nx.DiGraph)
    for arrow in sorted(view.arrows, key=lambda arrow: arrow.verdict == CONFOUNDED):
        ends = labels.values[arrow.cause], labels.values[arrow.effect]
        if graph.has_edge(*ends):
            graph.edges[ends]["also_confounded"] = True
            continue
        # NetworkX's GML and JSON writers refuse some NumPy scalars.
        weight, std_error = float(arrow.weight), float(arrow.std_error)
        graph.add_edge(*ends, weight=weight, std_error=std_error, in_all_models=arrow.in_all_models)
        if arrow.verdict:
            verdict, reason = str(arrow.verdict), str(arrow.reason)
            graph.add_edge(*ends, verdict=verdict, reason=reason, in_model=arrow.in_model)
    return graph
