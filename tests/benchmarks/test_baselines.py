from importlib.util import find_spec
from itertools import combinations, product

import numpy as np
import pytest
from baselines import cmb, gsbn, local_astar, mean_shd_over_orientations

N_FEATURES = 6
TARGET = 2
# (cause, effect): the target has parents 0 and 1, child 3 and spouse 4; 5 is a grandchild.
FAMILY = [(0, 2), (1, 2), (2, 3), (4, 3), (3, 5)]

blanket_methods = pytest.mark.parametrize("method", [gsbn, local_astar])
needs_pycausalfs = pytest.mark.skipif(not find_spec("pyCausalFS"), reason="needs pyCausalFS")


def graph(directed=(), undirected=()):
    M = np.zeros((N_FEATURES, N_FEATURES), dtype=int)
    for cause, effect in [*directed, *undirected, *(pair[::-1] for pair in undirected)]:
        M[effect, cause] = 1
    return M


def simulate(edges, weight=0.7):
    noise = np.random.default_rng(0).uniform(-1, 1, (5000, N_FEATURES))
    return noise @ np.linalg.inv(np.eye(N_FEATURES) - weight * graph(edges)).T


@blanket_methods
@pytest.mark.parametrize("offset", [0, 100])
def test_only_v_structures_at_children_are_directed(method, offset):
    found = method(simulate(FAMILY) + offset, TARGET, [4, 0, 3, 1])
    np.testing.assert_array_equal(found, graph([(2, 3), (4, 3)], undirected=[(0, 2), (1, 2)]))


@blanket_methods
def test_shielded_collider_stays_undirected(method):
    found = method(simulate([(2, 3), (2, 4), (4, 3)], weight=0.4), TARGET, [3, 4])
    np.testing.assert_array_equal(found, graph(undirected=[(2, 3), (2, 4)]))


@blanket_methods
def test_empty_blanket_gives_no_edges(method):
    np.testing.assert_array_equal(method(simulate([]), TARGET, []), graph())


@needs_pycausalfs
@pytest.mark.parametrize("weight", [0.7, -0.7])
def test_cmb_directs_a_collider_whatever_the_sign(weight):
    collider = [(0, 2), (1, 2)]
    np.testing.assert_array_equal(cmb(simulate(collider, weight), TARGET), graph(collider))


@needs_pycausalfs
def test_cmb_finds_the_neighbours_and_directs_the_child():
    found = cmb(simulate(FAMILY), TARGET)
    np.testing.assert_array_equal(found | found.T, graph(undirected=[(0, 2), (1, 2), (2, 3)]))
    assert (found[3, TARGET], found[TARGET, 3]) == (1, 0)


@needs_pycausalfs
def test_cmb_leaves_a_chain_undirected():
    found = cmb(simulate([(1, 2), (2, 3)]), TARGET)
    np.testing.assert_array_equal(found, graph(undirected=[(1, 2), (2, 3)]))


@pytest.mark.parametrize(
    ("found", "expected"),
    [
        (graph([(0, 1)]), 0),
        (graph([(1, 0)]), 1),
        (graph(), 1),
        (graph(undirected=[(0, 1)]), 0.5),
        (graph([(0, 1)], undirected=[(2, 3)]), 1),
    ],
)
def test_shd_against_one_weighted_edge(found, expected):
    assert mean_shd_over_orientations(found, -0.3 * graph([(0, 1)])) == expected


@pytest.mark.parametrize("seed", range(5))
def test_shd_equals_the_mean_by_enumeration(seed):
    shape = (2, N_FEATURES, N_FEATURES)
    found, truth = np.random.default_rng(seed).integers(2, size=shape) * (1 - np.eye(N_FEATURES))
    pairs = list(combinations(range(N_FEATURES), 2))
    undirected = [(i, j) for i, j in pairs if found[i, j] and found[j, i]]
    distances = []
    for removed in product(*[(pair, pair[::-1]) for pair in undirected]):
        wrong = found - graph(removed) != truth
        distances.append(sum(wrong[i, j] or wrong[j, i] for i, j in pairs))
    assert undirected
    assert mean_shd_over_orientations(found, truth) == pytest.approx(np.mean(distances))
