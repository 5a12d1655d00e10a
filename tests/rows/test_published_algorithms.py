"""Algorithms 1, 2 and 3 without sampling error, against Theorems 3 and 4 by brute force."""

import numpy as np
import pytest
from exact_models import (
    ExactISA,
    assert_same_models,
    chop,
    from_edges,
    local_class,
    local_part,
    members_of,
    mixing_of,
    random_dag,
    random_disjoint_cycles,
    random_intersecting_cycles,
)

from lingam_local._rows.ordering import peel_demixing
from lingam_local._rows.paper import inverse_direct_lingam, local_isa_ling

# The paper's examples, from its text, with the target as variable 0.
DAGS = {
    "confounded parents": {(3, 1): 0.8, (3, 2): -0.6, (1, 0): 0.7, (2, 0): 0.5},
    "hidden path between parents": {(1, 3): 0.8, (3, 2): 0.7, (1, 0): -0.6, (2, 0): 0.5},
    "confounded spouses": {
        **{(0, 1): 0.8, (0, 4): 0.6, (1, 5): 0.9, (2, 4): 0.7, (3, 4): -0.5},
        **{(5, 2): 0.6, (5, 3): -0.8},
    },
    "spouse behind a hidden variable": {
        **{(0, 1): 0.8, (1, 2): 0.7, (2, 3): 0.6, (3, 4): -0.5, (0, 4): 0.9},
    },
}


def dags():
    rng = np.random.default_rng(0)
    return [*map(from_edges, DAGS.values()), *(random_dag(rng) for _ in range(150))]


def by_algorithm_2(truth):
    members = members_of(truth)
    mixing = mixing_of(truth)[members]

    def beta(j, others):
        weights = np.zeros(len(members))
        weights[others] = np.linalg.lstsq(mixing[others].T, mixing[j], rcond=None)[0]
        return chop(weights)

    def shared_noises(j, others):
        # By Darmois and Skitovitch, combinations are independent if they share no noise.
        residual = chop(mixing[j] - beta(j, others) @ mixing)
        return np.count_nonzero(residual * mixing[others])

    found = np.zeros_like(truth)
    for j, leaf in inverse_direct_lingam(len(members), beta, shared_noises).items():
        assert leaf.dependence == 0
        found[members[j], members] = leaf.weights
    return found


@pytest.mark.parametrize("draw", [random_dag, random_disjoint_cycles, random_intersecting_cycles])
def test_algorithm_1_returns_the_local_equivalence_class(draw):
    rng = np.random.default_rng(0)
    for _ in range(20):
        truth = draw(rng)
        isa = ExactISA.of(truth).scrambled(rng)
        _, found, complete = local_isa_ling(isa.demixing)
        assert complete
        assert_same_models([isa.model(one.variables) for one in found], local_class(truth))


def test_algorithm_2_returns_the_edges_into_the_target_and_its_children():
    for truth in dags():
        assert_same_models([by_algorithm_2(truth)], [local_part(truth)])


def test_algorithm_3_returns_the_edges_into_the_target_and_its_children():
    rng = np.random.default_rng(1)
    for truth in dags():
        isa = ExactISA.of(truth).scrambled(rng)
        found = np.zeros_like(isa.demixing)
        for j, sink in peel_demixing(isa.demixing).items():
            assert sink.passed_assertion
            found[j] = -sink.entries / sink.entries[j] * (isa.demixing[sink.row, 0] != 0)
        np.fill_diagonal(found, 0)
        assert_same_models([isa.embedded(found)], [local_part(truth)])


def test_algorithm_3_cuts_a_cycle_at_its_weak_edge_and_says_so():
    sinks = peel_demixing(np.array([[1, -0.1], [-0.8, 1]]))
    assert [(j, sink.passed_assertion) for j, sink in sinks.items()] == [(1, False), (0, True)]
    assert [sink.entries.tolist() for sink in sinks.values()] == [[-0.8, 1], [1, 0]]
