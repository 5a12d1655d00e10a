"""Algorithms 2 and 3 with exact oracles return the edges into the target and its children."""

from itertools import permutations
from types import SimpleNamespace

import numpy as np
import pytest
from exact_models import (
    ExactISA,
    assert_same_models,
    chop,
    cycles_of,
    equations_of,
    from_edges,
    local_part,
    members_of,
    mixing_of,
    random_dag,
    random_disjoint_cycles,
    random_intersecting_cycles,
)

from lingam_local._rows.ordering import peel_by_regression, peel_demixing

N_GRAPHS = 300

# In each, the variable with the highest number is hidden.
TRAPS = {
    # Example 7: once their child 4 is gone, neither of the spouses 2 and 3 is a leaf.
    "confounded spouses": [(0, 1), (0, 4), (1, 2), (1, 3), (2, 4), (3, 4), (5, 2), (5, 3)],
    # Example 8: spouse 2 has an independent residual, but its regression is no equation.
    "spouse behind a hidden mediator": [(0, 1), (1, 4), (4, 2), (2, 3), (0, 3)],
    # The subspace of 2 and 3 loads on child 1, and child 4 loads on both.
    "spouses between children": [(0, 1), (0, 4), (1, 2), (2, 3), (2, 4), (3, 4), (5, 2), (5, 3)],
    # Spouse 2 comes before child 1 and spouse 3 after it, so their subspace has no one place.
    "spouses around a child": [(0, 1), (0, 4), (2, 1), (1, 3), (3, 4), (5, 2), (5, 3)],
}


class Oracle:
    """Population regressions, with every variable held as its loadings on the noises."""

    def __init__(self, truth, members):
        self.loadings = mixing_of(truth)[members]

    def regress(self, variable, regressors):
        weights = np.zeros(len(self.loadings))
        design = self.loadings[regressors].T
        weights[regressors] = np.linalg.lstsq(design, self.loadings[variable], rcond=None)[0]
        return chop(weights)

    def ignores_target(self, variable, remaining):
        return self.regress(variable, [v for v in remaining if v != variable])[0] == 0

    def has_independent_residual(self, variable, remaining):
        # Darmois-Skitovitch: sums of non-Gaussian noises are independent only if they share none.
        others = [v for v in remaining if v != variable]
        residual = chop(self.loadings[variable] - self.regress(variable, others) @ self.loadings)
        return not self.loadings[others][:, residual != 0].any()


def by_regression(truth, members, preference):
    oracle = Oracle(truth, members)
    order = peel_by_regression(preference, oracle)
    assert sorted(order) == sorted(preference)
    adjacency = np.zeros_like(truth)
    for place, variable in enumerate(order):
        adjacency[members[variable], members] = oracle.regress(variable, order[:place])
    return local_part(adjacency)


def adjacency_of(sinks, size):
    adjacency = np.zeros((size, size))
    for variable, sink in sinks.items():
        adjacency[variable] = np.eye(size)[variable] - sink.entries / sink.entries[variable]
    return adjacency


def by_demixing(isa):
    adjacency = adjacency_of(peel_demixing(isa.demixing), len(isa.members))
    assert not cycles_of(adjacency)
    return local_part(isa.embedded(adjacency))


def weighted(edges, rng):
    return from_edges({edge: rng.uniform(0.4, 1.5) for edge in edges})


def problems(family, extra_share):
    """Yield models in which the target has a child and some variable is hidden."""
    rng, count = np.random.default_rng(0), 0
    while count < N_GRAPHS:
        truth = family(rng)
        extra = np.flatnonzero(rng.random(len(truth)) < extra_share)
        members = np.union1d(members_of(truth), extra)
        if len(members) < len(truth) and len(equations_of(truth)) > 1:
            count += 1
            yield truth, members, rng


def larger_dag(rng):
    return random_dag(rng, size=12)


def with_cycles_elsewhere(rng):
    """Add a target and children to a cyclic graph, leaving out edges that would close a loop."""
    family = (random_disjoint_cycles, random_intersecting_cycles)[rng.integers(2)]
    truth = np.pad(family(rng), (3, 0))
    truth[1:3, 0] = rng.uniform(0.4, 1.5, 2)
    for _ in range(10):
        local, other = rng.integers(3), rng.integers(3, len(truth))
        cause, effect = (local, other) if local and rng.random() < 0.5 else (other, local)
        if mixing_of(truth)[cause, effect] == 0:
            truth[effect, cause] = rng.uniform(0.4, 1.5)
    return truth


with_supersets = pytest.mark.parametrize("extra_share", [0.0, 0.4], ids=["blanket", "superset"])


@with_supersets
def test_regression_finds_the_local_edges_of_random_dags_in_any_preference(extra_share):
    for truth, members, rng in problems(larger_dag, extra_share):
        found = by_regression(truth, members, rng.permutation(len(members)).tolist())
        assert_same_models([found], [local_part(truth)])


@with_supersets
@pytest.mark.parametrize("family", [larger_dag, with_cycles_elsewhere])
def test_demixing_gives_the_local_edges_of_random_graphs(family, extra_share):
    for truth, members, rng in problems(family, extra_share):
        found = by_demixing(ExactISA.of(truth, members).scrambled(rng))
        assert_same_models([found], [local_part(truth)])


@pytest.mark.parametrize("trap", TRAPS)
def test_regression_avoids_each_trap_in_every_preference(trap):
    truth = weighted(TRAPS[trap], np.random.default_rng(0))
    members = members_of(truth)
    assert len(members) == len(truth) - 1
    for preference in permutations(range(len(members))):
        assert_same_models([by_regression(truth, members, preference)], [local_part(truth)])


@pytest.mark.parametrize("trap", TRAPS)
def test_demixing_avoids_each_trap_under_any_scrambling(trap):
    rng = np.random.default_rng(0)
    for _ in range(20):
        truth = weighted(TRAPS[trap], rng)
        assert_same_models([by_demixing(ExactISA.of(truth).scrambled(rng))], [local_part(truth)])


def test_regression_keeps_the_preference_when_no_variable_passes():
    never = SimpleNamespace(
        ignores_target=lambda *_: False, has_independent_residual=lambda *_: False
    )
    assert peel_by_regression([2, 0, 3, 1], never) == [2, 0, 3, 1]


def test_demixing_cuts_a_cycle_at_its_weakest_edge():
    chain = {(0, 1): 0.8, (1, 2): 0.7}
    demixing = np.eye(3) - from_edges({**chain, (2, 0): 0.05})
    found = adjacency_of(peel_demixing(demixing, local=False), 3)
    assert_same_models([found], [from_edges(chain)])
