"""The distances agree with brute force on sets of edges, and with causal-learn."""

import doctest
from functools import cache
from itertools import combinations, product

import numpy as np
import pytest
from causallearn.graph.Edge import Edge
from causallearn.graph.Endpoint import Endpoint
from causallearn.graph.GeneralGraph import GeneralGraph
from causallearn.graph.GraphNode import GraphNode
from causallearn.graph.SHD import SHD
from causallearn.search.ConstraintBased.PC import pc
from causallearn.search.ScoreBased.GES import ges
from causallearn.utils.DAG2CPDAG import dag2cpdag

from lingam_local import ICALiNG, metrics
from lingam_local.metrics import from_general_graph, local_pdag_shd, local_shd, weight_error
from lingam_local.simulate import random_dag, random_intersecting_cycles, sample


def matrix(size, arrows):
    B = np.zeros((size, size))
    for cause, effect in arrows:
        B[effect, cause] = 0.8
    return B


def arrows_of(B):
    return {(cause, effect) for effect, cause in np.argwhere(B).tolist()}


@cache
def fit_without_edges(size):
    model = ICALiNG().fit(sample(np.zeros((size, size)), 500, random_state=0))
    assert model.edges_.empty
    return model


def general_graph(size, arrows=(), lines=(), exported=False):
    """Draw on causal-learn's own graph, or on an exported one, which can hold a 2-cycle."""
    if exported:
        graph = fit_without_edges(size).to_general_graph()
    else:
        graph = GeneralGraph([GraphNode(f"X{i + 1}") for i in range(size)])
    nodes = graph.get_nodes()
    for cause, effect in arrows:
        graph.add_directed_edge(nodes[cause], nodes[effect])
    for i, j in lines:
        graph.add_edge(Edge(nodes[i], nodes[j], Endpoint.TAIL, Endpoint.TAIL))
    return graph


def brute_force_shd(estimate, truth, target):
    def cut(arrows):
        return {(c, e) for c, e in arrows if target in (None, e) or (target, e) in arrows}

    return len({frozenset(arrow) for arrow in cut(estimate) ^ cut(truth)})


def test_docstring_examples():
    failed, attempted = doctest.testmod(metrics)
    assert failed == 0
    assert attempted >= len(metrics.__all__)


def test_every_change_to_a_pair_costs_one():
    states = [[], [(0, 1)], [(1, 0)], [(0, 1), (1, 0)]]
    for estimate, truth in product(states, repeat=2):
        assert local_shd(matrix(2, estimate), matrix(2, truth)) == (estimate != truth)


@pytest.mark.parametrize("seed", range(5))
def test_shd_matches_brute_force_and_causal_learn(seed):
    rng = np.random.default_rng(seed)
    A, B = (random_intersecting_cycles(7, random_state=rng) for _ in range(2))
    for target in [None, *range(7)]:
        assert local_shd(A, B, target) == brute_force_shd(arrows_of(A), arrows_of(B), target)
    graphs = [general_graph(7, arrows_of(M), exported=True) for M in (A, B)]
    assert local_shd(*graphs) == local_shd(A, B) == SHD(*graphs).get_shd()


@pytest.mark.parametrize("seed", range(10))
def test_undirected_edges_are_averaged_over_all_directions(seed):
    rng = np.random.default_rng(seed)
    pairs = [tuple(pair) for pair in rng.permutation(list(combinations(range(5), 2))).tolist()]
    lines, arrows = pairs[:5], {*pairs[5:8], *(pair[::-1] for pair in pairs[7:9])}
    estimate = general_graph(5, arrows, lines, exported=True)
    truth = random_intersecting_cycles(5, degree=4, random_state=rng)
    for target in [None, *range(5)]:
        scores = [
            brute_force_shd(arrows.union(directions), arrows_of(truth), target)
            for directions in product(*([line, line[::-1]] for line in lines))
        ]
        assert local_shd(estimate, truth, target) == pytest.approx(np.mean(scores))


@pytest.mark.parametrize(
    ("estimate", "truth", "expected"),
    [
        pytest.param([(1, 0), (2, 0)], [(0, 1), (0, 2)], 0, id="collider at the target"),
        pytest.param([(0, 1), (1, 2)], [(0, 1), (2, 1)], 2, id="v-structure missed"),
        pytest.param([(0, 1), (0, 2)], [(0, 1), (0, 2), (2, 1)], 0, id="shielded collider"),
        pytest.param([(0, 1), (2, 1)], [(0, 1), (2, 1), (3, 1)], 1, id="one spouse missed"),
        pytest.param([(1, 0)], [(1, 0), (2, 1), (3, 1)], 0, id="collider at a parent"),
        pytest.param([], [(0, 1), (2, 1), (3, 0)], 3, id="nothing found"),
        pytest.param([(0, 1), (1, 0)], [(0, 1)], 0, id="2-cycle"),
    ],
)
def test_pdag_shd_by_hand(estimate, truth, expected):
    assert local_pdag_shd(matrix(4, estimate), matrix(4, truth), 0) == expected
    assert local_pdag_shd(matrix(4, truth), matrix(4, estimate), 0) == expected


@pytest.mark.parametrize("seed", range(5))
def test_pdag_shd_cannot_tell_a_dag_from_its_equivalence_class(seed):
    B, other = random_dag(9, random_state=seed), random_dag(9, random_state=seed + 100)
    cpdag = dag2cpdag(general_graph(9, arrows_of(B)))
    for target in range(9):
        assert local_pdag_shd(cpdag, B, target) == 0
        assert local_pdag_shd(other, cpdag, target) == local_pdag_shd(other, B, target) > 0


@pytest.mark.parametrize(
    "search",
    [lambda X: pc(X, 0.01, show_progress=False).G, lambda X: ges(X)["G"]],
    ids=["PC", "GES"],
)
def test_output_of_causal_learn_is_scored(search):
    truth = matrix(4, [(3, 0), (0, 1), (2, 1)])
    graph = search(sample(truth, 2000, noise="uniform", random_state=0))
    assert local_pdag_shd(graph, truth, 0) == 0
    assert local_shd(graph, truth, 0) == 0.5  # No conditional independence directs 3 --- 0.
    assert arrows_of(from_general_graph(graph, undirected="drop")) == {(0, 1), (2, 1)}
    with pytest.raises(ValueError, match="'X1' and 'X4' is undirected"):
        from_general_graph(graph)
    with pytest.raises(ValueError, match="endpoint marks"):
        local_shd(graph.graph, truth)


def test_an_undirected_edge_is_not_a_two_cycle():
    loop = [(0, 1), (1, 0)]
    assert local_shd(general_graph(2, loop, exported=True), matrix(2, loop)) == 0
    assert local_shd(general_graph(2, lines=[(0, 1)]), matrix(2, loop)) == 1
    assert arrows_of(from_general_graph(general_graph(2, loop, exported=True))) == set(loop)


@pytest.mark.parametrize("marks", [(1, 1), (2, 1), (2, 2), (-1, 2), (4, 4), (4, 5)])
def test_marks_of_hidden_variables_are_refused(marks):
    graph = general_graph(3)
    graph.graph[1, 2], graph.graph[2, 1] = marks
    with pytest.raises(ValueError, match="'X2' and 'X3' is bidirected or has a circle"):
        from_general_graph(graph, undirected="drop")
    with pytest.raises(ValueError, match="bidirected or has a circle"):
        local_pdag_shd(graph, np.zeros((3, 3)), 0)


def test_names_place_a_small_graph_among_all_columns():
    B = from_general_graph(general_graph(2, [(0, 1)]), names=["X2", "other", "X1"])
    assert B.tolist() == [[0, 0, 1], [0, 0, 0], [0, 0, 0]]


def test_weight_error_cuts_each_matrix_by_its_own_edges():
    truth = np.array([[0, 0, 0], [3, 0, 0], [0, 12, 0]])
    estimate = np.array([[0, 4, 0], [0, 0, 0], [0, 0, 0]])
    assert weight_error(estimate, truth) == 13
    assert weight_error(estimate, truth, target=0) == 5


def test_graphs_in_different_node_orders_are_refused():
    graph = general_graph(2, [(0, 1)], exported=True)
    with pytest.raises(ValueError, match="different orders"):
        local_shd(graph, graph.subgraph(graph.nodes[::-1]))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: local_shd(matrix(2, []), matrix(3, [])), "2 variables, but truth has 3"),
        (lambda: weight_error(matrix(2, []), matrix(3, [])), "2 variables, but truth has 3"),
        (lambda: local_shd([[0, np.nan], [0, 0]], matrix(2, [])), "estimate holds NaN"),
        (lambda: local_shd(matrix(2, []), general_graph(2, lines=[(0, 1)])), "truth has undir"),
        (lambda: local_shd(matrix(2, []), matrix(2, []), 2), "target must be"),
        (lambda: local_pdag_shd(matrix(2, []), matrix(2, []), None), "target must be"),
        (lambda: weight_error(general_graph(2), matrix(2, [])), "got a GeneralGraph"),
        (lambda: from_general_graph({"G": general_graph(2)}), r"ges\(X\)\['G'\]; got a dict"),
        (lambda: from_general_graph(general_graph(2), undirected="keep"), "'raise' or 'drop'"),
        (lambda: from_general_graph(general_graph(2), names=["X1"]), "lacks .*'X2'"),
        (lambda: from_general_graph(general_graph(1), names=["X1", "X1"]), "must not repeat"),
    ],
)
def test_mistakes_are_explained(call, message):
    with pytest.raises(ValueError, match=message):
        call()
