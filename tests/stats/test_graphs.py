"""The small graph routines, against networkx and brute force."""

from itertools import permutations

import networkx as nx
import numpy as np
import pytest
from exact_models import radius, random_dag, random_intersecting_cycles
from scipy import sparse

from lingam_local._stats.graphs import (
    heaviest_diagonal,
    on_cycle,
    reachability,
    spectral_radius,
    strong_components,
)


@pytest.fixture(scope="module")
def graphs():
    rng = np.random.default_rng(0)
    return [random_intersecting_cycles(rng, size=6) for _ in range(30)]


def test_components_and_cycles_match_networkx(graphs):
    for adjacency in graphs:
        expected = list(nx.strongly_connected_components(nx.DiGraph(adjacency.T)))
        labels = strong_components(adjacency != 0)
        found = {frozenset(np.flatnonzero(labels == label)) for label in labels}
        assert found == set(map(frozenset, expected))
        cyclic = {variable for part in expected if len(part) > 1 for variable in part}
        assert set(np.flatnonzero(on_cycle(adjacency != 0))) == cyclic


@pytest.mark.parametrize("length", [1, 2, 8, 9, 33])
def test_the_start_of_a_chain_reaches_its_end(length):
    chain, expected = np.eye(length, k=-1, dtype=bool), np.tri(length, k=-1, dtype=bool)
    np.testing.assert_array_equal(reachability(chain), expected)
    np.testing.assert_array_equal(reachability(sparse.csr_array(chain)).toarray(), expected)


def test_the_radius_is_the_largest_eigenvalue_and_exactly_zero_without_cycles(graphs):
    for adjacency in graphs:
        assert spectral_radius(adjacency) == pytest.approx(radius(adjacency))
    assert spectral_radius(random_dag(np.random.default_rng(0), size=30)) == 0


def test_the_heaviest_diagonal_beats_every_permutation(graphs):
    orders = np.array(list(permutations(range(6))))
    for adjacency in graphs:
        matrix = (np.eye(6) - adjacency)[::-1]
        best = abs(matrix[orders, range(6)]).prod(axis=1).max()
        assert abs(matrix[heaviest_diagonal(matrix)].diagonal()).prod() == pytest.approx(best)
