"""The NetworkX graph carries the user's labels and every edge's attributes."""

import networkx as nx
from example_views import every_verdict, judged, link

from lingam_local._present import view as views
from lingam_local._present.view import Arrow
from lingam_local._table.labels import Labels


def to_networkx(view):
    return views.to_networkx(view, Labels(tuple(view.names.values()), from_frame=True))


def test_labels_and_attributes_survive():
    labels = (7, ("gene", "a"), "alone")
    arrows = Arrow(0, 1, 0.5, 0.01), Arrow(1, 0, -0.8, 0.02, in_all_models=False)
    graph = to_networkx(judged(*arrows, names=labels))
    assert isinstance(graph, nx.DiGraph)
    assert tuple(graph) == labels
    assert dict(graph.edges) == {
        (7, ("gene", "a")): {"weight": 0.5, "std_error": 0.01, "in_all_models": True},
        (("gene", "a"), 7): {"weight": -0.8, "std_error": 0.02, "in_all_models": False},
    }


def test_each_link_is_one_edge_with_its_verdict():
    graph = to_networkx(every_verdict())
    assert {(a, b, e["verdict"], e["in_model"]) for a, b, e in graph.edges(data=True)} == {
        ("cause", "T", "supported", True),
        ("uncertain", "T", "uncertain", True),
        ("T", "confounded", "confounded", False),
        ("T", "disputed", "uncertain", True),
        ("T", "omitted", "uncertain", False),
        ("T", "effect", "supported", True),
    }
    assert {reason for *_, reason in graph.edges(data="reason")} == {"why"}


def test_a_confounded_link_never_overwrites_an_edge():
    graph = to_networkx(judged(link(0, 1, "confounded", 0.2), link(0, 1, "supported", 0.7)))
    ((*_, edge),) = graph.edges(data=True)
    assert (edge["verdict"], edge["weight"], edge["also_confounded"]) == ("supported", 0.7, True)


def test_verdicts_survive_gml():
    graph = to_networkx(judged(link(0, 1, "supported"), link(1, 0, "uncertain")))
    assert dict(nx.parse_gml(nx.generate_gml(graph)).edges) == dict(graph.edges)
