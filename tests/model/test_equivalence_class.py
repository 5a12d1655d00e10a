"""Theorem 3 and Corollary 1 on exact ISA solutions, against brute force on the whole graph."""

from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
from exact_models import (
    ExactISA,
    assert_same_models,
    equivalence_class,
    from_edges,
    local_class,
    local_part,
    members_of,
    radius,
    random_dag,
    random_disjoint_cycles,
    random_intersecting_cycles,
    random_two_cycles,
)
from scipy.linalg import block_diag

from lingam_local._model import equivalence
from lingam_local._model.equivalence import admissible_assignments
from lingam_local._model.records import Rotations
from lingam_local._model.task import Settings
from lingam_local._rows import models
from lingam_local._stats.graphs import heaviest_diagonal

N_GRAPHS = 100
MAX_MODELS = 256
SETTINGS = Settings("isa", True, "auto", alpha=0.01, threshold=0.0, independence="auto")


def on_whole_matrix(isa):
    found, complete = admissible_assignments(isa.demixing, isa.identified, None)
    return [isa.model(one.variables) for one in found], [one.stable for one in found], complete


def on_connected_parts(isa):
    """Drive ``Models.of`` with a fit that has no sampling error."""
    isa = isa.reordered(heaviest_diagonal(isa.demixing))
    exact = Rotations(np.zeros_like(isa.demixing), np.full_like(isa.demixing, 1e-24))
    expansion = SimpleNamespace(rotations=lambda: exact)
    sample = SimpleNamespace(pinned=lambda rows: np.zeros(len(rows), bool))
    fit = SimpleNamespace(polished=lambda: isa.demixing, expansion=expansion, sample=sample)
    result = models.Models.of(fit, SETTINGS)
    found = result.assignments
    adjacencies = [isa.embedded(result.adjacency(one)) for one in found]
    return adjacencies, [one.stable for one in found], result.complete


def problems(family, extra_share=0.0, n_graphs=N_GRAPHS):
    """Yield models with a scrambled solution on the blanket and a share of the other variables."""
    for seed in range(n_graphs):
        rng = np.random.default_rng(seed)
        truth = family(rng)
        extra = np.flatnonzero(rng.random(len(truth)) < extra_share)
        yield truth, ExactISA.of(truth, np.union1d(members_of(truth), extra)).scrambled(rng)


CYCLIC = [random_two_cycles, random_disjoint_cycles, random_intersecting_cycles]
both_routes = pytest.mark.parametrize("route", [on_whole_matrix, on_connected_parts])
with_supersets = pytest.mark.parametrize("extra_share", [0.0, 0.5], ids=["blanket", "superset"])


@pytest.mark.parametrize("family", CYCLIC)
def test_the_random_problems_have_subspaces_and_several_answers(family):
    hard = [
        len(local_class(truth)) > 1 and np.bincount(isa.labels).max() > 1
        for truth, isa in problems(family)
    ]
    assert sum(hard) >= N_GRAPHS / 10


@both_routes
@with_supersets
@pytest.mark.parametrize("family", [random_dag, *CYCLIC])
def test_local_models_are_the_local_parts_of_the_whole_class(family, extra_share, route):
    for truth, isa in problems(family, extra_share):
        found, _, complete = route(isa)
        assert complete
        assert_same_models(found, local_class(truth))


@both_routes
@with_supersets
@pytest.mark.parametrize("family", [random_dag, random_two_cycles, random_disjoint_cycles])
def test_with_disjoint_cycles_only_the_stable_model_is_stable_and_it_leads(
    family, extra_share, route
):
    for truth, isa in problems(family, extra_share):
        found, stable, _ = route(isa)
        assert stable == [True] + [False] * (len(found) - 1)
        assert_same_models(found[:1], [local_part(truth)])


def test_a_large_subspace_across_several_cycles_does_not_hide_the_stable_model():
    # The subspace takes one column of each loop, but both of the strongest loop's look likeliest.
    loops = {(0, 1): 0.5, (1, 0): 0.5}
    for first, gain in zip(range(2, 14, 2), [0.9, 0.1, 0.1, 0.1, 0.1, 0.1], strict=True):
        loops |= {(first, first + 1): gain, (first + 1, first): 1.0}
    confounded = {(14, first): 0.1 * first for first in range(2, 14, 2)}
    truth = from_edges(loops | confounded | {(parent, 0): 0.3 for parent in range(2, 14)})
    isa = ExactISA.of(truth).scrambled(np.random.default_rng(0))
    found, _ = admissible_assignments(isa.demixing, isa.identified, None)
    assert [one.stable for one in found] == [True, False]
    assert_same_models([isa.model(found[0].variables)], [local_part(truth)])


def test_with_every_row_identified_models_are_ranked_by_their_true_radius():
    for truth, _ in problems(random_intersecting_cycles):
        everything = np.arange(len(truth))
        found, _ = admissible_assignments(np.eye(len(truth)) - truth, everything, None)
        radii = [one.radius for one in found]
        expected = sorted(map(radius, equivalence_class(truth)))
        np.testing.assert_allclose(sorted(radii), expected, rtol=1e-6)
        assert np.all(np.diff(np.maximum(radii, 1)) >= 0)


def test_the_cap_is_reported_exactly_when_a_model_is_left_out(monkeypatch):
    for truth, isa in problems(random_intersecting_cycles):
        size = len(local_class(truth))
        for cap in range(max(size - 1, 1), size + 2):
            monkeypatch.setattr(equivalence, "MAX_MODELS", cap)
            found, _, complete = on_whole_matrix(isa)
            assert (len(found), complete) == (min(size, cap), size <= cap)


@pytest.mark.parametrize(("n_loops", "fits"), [(8, True), (9, False)])
def test_separate_loops_fill_the_cap_and_then_exceed_it(n_loops, fits):
    demixing = block_diag(*[[[1, -0.5], [0.7, 1]]] * n_loops)
    found, complete = admissible_assignments(demixing, np.arange(2 * n_loops), None)
    assert len({tuple(one.variables) for one in found}) == len(found) == MAX_MODELS
    assert complete == fits


def test_a_dense_component_stops_at_the_cap_without_factorial_work():
    demixing = np.eye(12) - np.random.default_rng(0).uniform(0.02, 0.08, (12, 12))
    with mock.patch.object(
        equivalence.graphs, "heaviest_diagonal", wraps=heaviest_diagonal
    ) as matching:
        found, complete = admissible_assignments(demixing, np.arange(12), None)
    assert not complete
    assert len({tuple(one.variables) for one in found}) == len(found) == MAX_MODELS
    assert found[0].stable
    assert found[0].variables.tolist() == list(range(12))
    # Of 12! permutations, each one returned costs at most a matching for each row.
    assert 0 < matching.call_count <= 12 * MAX_MODELS
