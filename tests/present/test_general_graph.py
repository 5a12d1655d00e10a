"""The converted graph answers causal-learn's queries as NetworkX answers them."""

import copy
import pickle
from itertools import combinations, permutations, product

import networkx as nx
import numpy as np
import pytest
from causallearn.graph.AdjacencyConfusion import AdjacencyConfusion
from causallearn.graph.ArrowConfusion import ArrowConfusion
from causallearn.graph.Edge import Edge
from causallearn.graph.Endpoint import Endpoint
from causallearn.graph.GeneralGraph import GeneralGraph
from causallearn.graph.GraphNode import GraphNode
from causallearn.graph.SHD import SHD
from causallearn.utils.DAG2CPDAG import dag2cpdag
from causallearn.utils.GraphUtils import GraphUtils
from example_views import every_verdict, judged, link, view_of

from lingam_local._present.general_graph import to_general_graph
from lingam_local.simulate import random_dag, random_intersecting_cycles

TAIL, ARROW = Endpoint.TAIL, Endpoint.ARROW
TWO_CYCLE_AND_PARENT = [[0, 1, 1], [1, 0, 0], [0, 0, 0]]
THREE_CYCLE = [[0, 0, 1], [1, 0, 0], [0, 1, 0]]


def convert(B):
    return to_general_graph(view_of(B))


def reference(B):
    return nx.relabel_nodes(nx.DiGraph(np.transpose(B)), lambda i: f"x{i}")


def names(nodes):
    return sorted(node.get_name() for node in nodes)


def host_graph(B):
    graph = GeneralGraph([GraphNode(f"x{i}") for i in range(len(B))])
    for effect, cause in np.argwhere(B):
        graph.add_directed_edge(graph.nodes[cause], graph.nodes[effect])
    return graph


def assert_same_graph(graph, truth):
    def texts(arrows):
        return sorted(f"{cause} --> {effect}" for cause, effect in arrows)

    assert names(graph.get_nodes()) == sorted(truth)
    assert sorted(map(str, graph.get_graph_edges())) == texts(truth.edges)
    assert graph.get_num_edges() == truth.number_of_edges()
    assert graph.exists_directed_cycle() != nx.is_directed_acyclic_graph(truth)
    for node in graph.get_nodes():
        name = node.get_name()
        parents, children = sorted(truth.pred[name]), sorted(truth.succ[name])
        assert names(graph.get_parents(node)) == parents
        assert names(graph.get_children(node)) == children
        assert names(graph.get_nodes_into(node, ARROW)) == parents
        assert names(graph.get_nodes_out_of(node, ARROW)) == children
        assert names(graph.get_ancestors([node])) == sorted({name, *nx.ancestors(truth, name)})
        assert graph.get_indegree(node) == len(parents)
        assert graph.get_outdegree(node) == len(children)
        assert graph.get_degree(node) == truth.degree[name]
        incident = [*truth.in_edges(name), *truth.out_edges(name)]
        assert sorted(map(str, graph.get_node_edges(node))) == texts(incident)
    for a, b in permutations(graph.get_nodes(), 2):
        has_arrow = truth.has_edge(a.name, b.name)
        assert graph.is_parent_of(a, b) == graph.is_child_of(b, a) == has_arrow
        assert graph.is_directed_from_to(a, b) == has_arrow
        assert graph.contains_edge(Edge(a, b, TAIL, ARROW)) == has_arrow
        assert (graph.get_directed_edge(a, b) is not None) == has_arrow
        assert (str(graph.get_edge(a, b)) == f"{a} --> {b}") == has_arrow
        assert (graph.get_endpoint(a, b) == ARROW) == has_arrow
        assert not graph.contains_edge(Edge(a, b, TAIL, TAIL))
        assert not graph.contains_edge(Edge(a, b, ARROW, ARROW))
        assert graph.is_ancestor_of(a, b) == nx.has_path(truth, a.name, b.name)


@pytest.fixture(
    params=[
        TWO_CYCLE_AND_PARENT,
        THREE_CYCLE,
        random_dag(8, random_state=0),
        random_intersecting_cycles(8, degree=4, random_state=0),
        random_intersecting_cycles(8, degree=2, random_state=1),
    ],
    ids=["2-cycle", "3-cycle", "DAG", "dense cycles", "sparse cycles"],
)
def B(request):
    return np.array(request.param)


def test_queries(B):
    graph = convert(B)
    assert isinstance(graph, GeneralGraph)
    assert_same_graph(graph, reference(B))


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda graph: pickle.loads(pickle.dumps(graph))])
def test_copies(B, clone):
    graph = convert(B)
    assert clone(graph) == graph
    assert_same_graph(clone(graph), reference(B))


def test_edges_can_be_removed_and_put_back(B):
    graph, truth = convert(B), reference(B)
    edges = graph.get_graph_edges()
    for edge in edges:
        graph.remove_edge(edge)
        truth.remove_edge(edge.node1.name, edge.node2.name)
        assert_same_graph(graph, truth)
    assert all(graph.add_edge(edge) for edge in edges)
    assert not any(graph.add_edge(edge) for edge in edges)
    assert_same_graph(graph, reference(B))


def test_nodes_can_be_added_and_removed(B):
    graph, truth = convert(B), reference(B)
    graph.add_node(GraphNode("new"))
    graph.add_directed_edge(GraphNode("new"), GraphNode("x0"))
    truth.add_edge("new", "x0")
    assert_same_graph(graph, truth)
    graph.remove_node(GraphNode("x2"))
    truth.remove_node("x2")
    assert_same_graph(graph, truth)


def test_subgraph_in_any_node_order(B):
    graph = convert(B)
    kept = graph.get_nodes()[-2::-1]
    assert_same_graph(graph.subgraph(kept), reference(B).subgraph(names(kept)))
    assert_same_graph(graph, reference(B))


def test_one_or_both_arrows_of_a_two_cycle_can_be_removed_by_their_nodes():
    one, both = convert(TWO_CYCLE_AND_PARENT), convert(TWO_CYCLE_AND_PARENT)
    one.remove_connecting_edge(*one.nodes[:2])
    both.remove_connecting_edges(*both.nodes[:2])
    assert_same_graph(one, reference([[0, 1, 1], [0, 0, 0], [0, 0, 0]]))
    assert_same_graph(both, reference([[0, 0, 1], [0, 0, 0], [0, 0, 0]]))


def test_other_edges_cannot_pose_as_a_two_cycle():
    graph = convert(np.zeros((2, 2)))
    assert graph.add_edge(Edge(*graph.nodes, TAIL, TAIL))
    assert not graph.add_edge(Edge(*graph.nodes, ARROW, ARROW))
    assert [str(edge) for edge in graph.get_graph_edges()] == ["x0 --- x1"]


def test_collider_through_a_two_cycle():
    graph = convert(TWO_CYCLE_AND_PARENT)
    x0, x1, x2 = graph.nodes
    assert graph.is_def_collider(x1, x0, x2)
    assert graph.is_def_collider(x2, x0, x1)
    assert not graph.is_def_collider(x0, x1, x2)


def test_text_and_pydot_show_both_arrows():
    graph = convert(TWO_CYCLE_AND_PARENT)
    assert str(graph).endswith("1. x0 --> x1\n2. x1 --> x0\n3. x2 --> x0\n")
    edges = GraphUtils.to_pydot(graph).get_edges()
    assert {(e.get_source(), e.get_destination()) for e in edges} == {(0, 1), (1, 0), (2, 0)}
    assert {(e.get("arrowtail"), e.get("arrowhead")) for e in edges} == {("none", "normal")}


@pytest.mark.parametrize("seed", range(3))
def test_host_scores(seed):
    rng = np.random.default_rng(seed)
    true, found = (random_intersecting_cycles(7, degree=5, random_state=rng) != 0 for _ in "ab")
    assert (true & true.T).any()
    graphs = convert(true), convert(found)
    assert SHD(*graphs).get_shd() == np.triu((true != found) | (true != found).T).sum()

    arrows = ArrowConfusion(*graphs)
    assert arrows.get_arrows_tp() == (true & found).sum()
    assert arrows.get_arrows_fp() == (~true & found).sum()
    assert arrows.get_arrows_fn() == (true & ~found).sum()

    adjacencies = AdjacencyConfusion(*graphs)
    true, found = np.triu(true | true.T), np.triu(found | found.T)
    assert adjacencies.get_adj_tp() == (true & found).sum()
    assert adjacencies.get_adj_fp() == (~true & found).sum()
    assert adjacencies.get_adj_fn() == (true & ~found).sum()


def test_a_dag_is_encoded_and_completed_as_the_host_does_it():
    B = random_dag(10, random_state=0)
    assert convert(B) == host_graph(B)
    assert dag2cpdag(convert(B)) == dag2cpdag(host_graph(B)) != host_graph(B)


@pytest.mark.parametrize("seed", range(3))
def test_d_separation_is_vanishing_partial_correlation(seed):
    B = random_dag(6, degree=2.5, random_state=seed)
    graph = convert(B)
    covariance = np.linalg.inv((np.eye(6) - B).T @ (np.eye(6) - B))
    for i, j in combinations(range(6), 2):
        others = sorted(set(range(6)) - {i, j})
        for given in (subset for size in range(4) for subset in combinations(others, size)):
            precision = np.linalg.inv(covariance[np.ix_([i, j, *given], [i, j, *given])])
            a, b, *z = (graph.nodes[k] for k in (i, j, *given))
            assert graph.is_dseparated_from(a, b, z) == (abs(precision[0, 1]) < 1e-9)


@pytest.mark.parametrize("cyclic", [TWO_CYCLE_AND_PARENT, THREE_CYCLE])
def test_queries_for_acyclic_graphs_refuse_a_cycle(cyclic):
    graph = convert(cyclic)
    a, b, c = graph.nodes
    for query in (
        lambda: graph.is_dconnected_to(b, c, [a]),
        lambda: graph.is_dseparated_from(b, c, [a]),
        lambda: graph.get_sepset(b, c),
        lambda: dag2cpdag(graph),
    ):
        with pytest.raises(ValueError, match="acyclic"):
            query()


def test_conversion_skips_the_hosts_quadratic_loop(monkeypatch):
    monkeypatch.delattr(GeneralGraph, "reconstitute_dpath")
    monkeypatch.delattr(GeneralGraph, "adjust_dpath")
    graph = convert(np.eye(300, k=-1))
    np.testing.assert_array_equal(graph.dpath, np.tri(300))


def edge_texts(graph):
    return sorted(map(str, graph.get_graph_edges()))


def test_verdicts_are_encoded_as_the_host_does_it():
    graph = to_general_graph(every_verdict())
    assert edge_texts(graph) == [
        "T --> effect",
        "T <-> confounded",
        "T o-o disputed",
        "T o-o omitted",
        "T o-o uncertain",
        "cause --> T",
    ]
    graph = to_general_graph(judged(link(0, 1, "supported"), link(0, 1, "confounded")))
    host = host_graph([[0, 0], [1, 0]])
    host.add_edge(Edge(*host.nodes, ARROW, ARROW))
    assert graph == host


@pytest.mark.parametrize("confounded", [False, True])
@pytest.mark.parametrize("backward", [None, "supported", "uncertain"])
@pytest.mark.parametrize("forward", [None, "supported", "uncertain"])
def test_every_mix_of_verdicts_on_one_pair(forward, backward, confounded):
    arrows = [link(0, 1, forward), link(1, 0, backward), link(1, 0, "confounded" * confounded)]
    graph = to_general_graph(judged(*(a for a in arrows if a.verdict), link(1, 2, "supported")))
    a, b, c = graph.nodes
    a_causes_b, b_causes_a = forward == "supported", backward == "supported"
    claims = {
        "x0 --> x1": a_causes_b,
        "x1 --> x0": b_causes_a,
        "x0 <-> x1": confounded,
        "x0 o-o x1": "uncertain" in (forward, backward),
    }
    expected = [text for text, holds in claims.items() if holds][:2]

    assert edge_texts(graph) == sorted([*expected, "x1 --> x2"])
    assert graph.get_num_edges() == graph.get_degree(b) == len(expected) + 1
    assert len(GraphUtils.to_pydot(graph).get_edges()) == len(expected) + 1
    assert graph.get_degree(a) == graph.get_num_connected_edges(a) == len(expected)
    assert graph.is_adjacent_to(a, b) == graph.is_adjacent_to(b, a) == bool(expected)
    assert graph.exists_directed_cycle() == (a_causes_b and b_causes_a)
    assert graph.is_ancestor_of(a, c) == a_causes_b
    assert graph.get_outdegree(a) == a_causes_b
    assert graph.get_indegree(a) == b_causes_a + ("x0 <-> x1" in expected)
    for one, other, causes in [(a, b, a_causes_b), (b, a, b_causes_a)]:
        assert graph.is_parent_of(one, other) == graph.is_child_of(other, one) == causes
        assert (one in graph.get_parents(other)) == (other in graph.get_children(one)) == causes
        assert (str(graph.get_edge(one, other)) == f"{one} --> {other}") == causes
    assert edge_texts(pickle.loads(pickle.dumps(graph))) == edge_texts(graph)
    for edge in graph.get_graph_edges():
        rest = copy.deepcopy(graph)
        rest.remove_edge(edge)
        assert edge_texts(rest) == [text for text in edge_texts(graph) if text != str(edge)]
        assert rest.add_edge(edge)
        assert rest == graph
        np.testing.assert_array_equal(rest.dpath, graph.dpath)


def checked_separations(seed):
    """Return the answers on a random mixed graph, each checked on every DAG that it stands for."""
    rng = np.random.default_rng(seed)
    pairs = rng.permutation(list(combinations(range(6), 2))).tolist()
    directed, uncertain, confounded = pairs[:3], pairs[3:5], [pairs[0], pairs[5]]
    kinds = {"supported": directed, "uncertain": uncertain, "confounded": confounded}
    arrows = [link(*pair, verdict) for verdict, links in kinds.items() for pair in links]
    graph = to_general_graph(judged(*arrows, names="abcdef"))

    def hidden(a, b):
        return [((a, b), a), ((a, b), b)]

    known = directed + [edge for pair in confounded for edge in hidden(*pair)]
    choices = [([(a, b)], [(b, a)], hidden(a, b)) for a, b in uncertain]
    dags = [nx.DiGraph([*known, *first, *second]) for first, second in product(*choices)]
    for dag in dags:
        dag.add_nodes_from(range(6))
    # NetworkX renamed it in 3.3.
    separated = getattr(nx, "is_d_separator", None) or nx.d_separated

    answers = set()
    for i, j, k in permutations(range(6), 3):
        for given in [set(), {k}]:
            nodes = graph.nodes
            try:
                answer = graph.is_dseparated_from(nodes[i], nodes[j], [nodes[g] for g in given])
            except ValueError:
                answer = "refused"
            else:
                acyclic = filter(nx.is_directed_acyclic_graph, dags)
                assert {separated(dag, {i}, {j}, given) for dag in acyclic} == {answer}
            answers.add(answer)
    return answers


def test_d_separation_with_verdicts_holds_for_every_reading_or_is_refused():
    assert set().union(*map(checked_separations, range(5))) == {True, False, "refused"}


def test_an_uncertain_link_at_a_collider_matters_only_if_its_far_end_is_given():
    arrows = link(0, 2, "supported"), link(1, 2, "supported"), link(2, 3, "uncertain")
    graph = to_general_graph(judged(*arrows, names="abcd"))
    a, b, _, d = graph.nodes
    assert graph.is_dseparated_from(a, b, [])
    with pytest.raises(ValueError, match="depends on uncertain"):
        graph.is_dseparated_from(a, b, [d])


@pytest.mark.parametrize("verdict", ["uncertain", "confounded"])
def test_queries_for_dags_refuse_links_without_a_direction(verdict):
    graph = to_general_graph(judged(link(0, 1, verdict), link(2, 1, "supported")))
    with pytest.raises(ValueError, match=verdict):
        graph.get_sepset(graph.nodes[0], graph.nodes[2])
    with pytest.raises(ValueError, match=verdict):
        dag2cpdag(graph)


class TestWhyTheSubclassExists:
    """If one of these fails, causal-learn has changed and an override may be obsolete."""

    def test_host_keeps_one_arrow_of_a_two_cycle(self):
        assert host_graph([[0, 1], [1, 0]]).graph.tolist() == [[0, -1], [1, 0]]

    def test_host_reads_our_mark_as_two_other_edges(self):
        graph = host_graph(np.zeros((2, 2)))
        graph.graph = convert([[0, 1], [1, 0]]).graph
        assert [str(edge) for edge in graph.get_graph_edges()] == ["x0 --- x1", "x0 <-> x1"]

    def test_host_misses_distant_ancestors(self):
        graph = host_graph(np.zeros((4, 4)))
        a, b, c, d = graph.nodes
        for cause, effect in [(a, b), (c, d), (b, c)]:
            graph.add_directed_edge(cause, effect)
        assert not graph.is_ancestor_of(a, d)
