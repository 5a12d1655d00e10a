"""The NetworkX graph carries the user's labels and every edge's attributes."""

import networkx as nx

from lingam_local._export.digraph import to_networkx
from lingam_local._export.view import Arrow, GraphView


def test_labels_and_attributes_survive():
    labels = (7, ("gene", "a"), "alone")
    arrows = (Arrow(0, 1, 0.5, 0.01, True), Arrow(1, 0, -0.8, 0.02, False))
    graph = to_networkx(GraphView(labels, tuple(map(str, labels)), arrows, targets=(0,)))
    assert isinstance(graph, nx.DiGraph)
    assert tuple(graph) == labels
    assert dict(graph.edges) == {
        (7, ("gene", "a")): {"weight": 0.5, "std_error": 0.01, "in_all_models": True},
        (("gene", "a"), 7): {"weight": -0.8, "std_error": 0.02, "in_all_models": False},
    }
