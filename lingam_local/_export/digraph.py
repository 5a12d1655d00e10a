"""A model as a NetworkX graph."""

import networkx as nx

from lingam_local._export.view import GraphView


def to_networkx(view: GraphView) -> nx.DiGraph:
    """Return a graph on ``view.labels``, with ``weight``, ``std_error`` and ``in_all_models``."""
    graph = nx.DiGraph()
    graph.add_nodes_from(view.labels)
    for arrow in view.arrows:
        graph.add_edge(
            view.labels[arrow.cause],
            view.labels[arrow.effect],
            # NetworkX's GML and JSON writers refuse some NumPy scalars.
            weight=float(arrow.weight),
            std_error=float(arrow.std_error),
            in_all_models=bool(arrow.in_all_models),
        )
    return graph
