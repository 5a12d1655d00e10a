"""Merging, from parts whose equations are given."""

import tracemalloc
from dataclasses import replace
from functools import partial
from itertools import permutations

import numpy as np
import pytest

from lingam_local import simulate
from lingam_local._model import equivalence
from lingam_local._model.merge import merge
from lingam_local._model.records import Equation, Estimate, Finding, Model, Result
from lingam_local._model.task import Settings
from lingam_local._table.columns import Columns
from lingam_local._table.equations import noises_of

VARIANCE = 1e-4
SETTINGS = Settings("isa", True, "auto", alpha=0.01, threshold=0.01, independence="auto")


def parts_of(size, weights, findings=()):
    """Each target sees its own equation and its children's, and no loop."""
    causes, children = ([[] for _ in range(size)] for _ in range(2))
    for cause, effect in weights:
        causes[effect].append(cause)
        children[cause].append(effect)
    equations = [
        Equation(
            effect,
            tuple(own),
            Estimate(np.array([weights[c, effect] for c in own]), VARIANCE * np.eye(len(own))),
            Estimate(np.zeros(len(own)), np.zeros((len(own), len(own)))),
        )
        for effect, own in enumerate(causes)
    ]
    models = [Model(tuple(equations[v] for v in [t, *children[t]]), True) for t in range(size)]
    return [Result((t,), (m,), frozenset(m.edges), findings) for t, m in enumerate(models)]


def weights_of(B):
    return {(int(cause), int(effect)): B[effect, cause] for effect, cause in np.argwhere(B)}


def merge_on(columns, parts):
    return merge(parts, columns.scale, partial(noises_of, columns=columns), SETTINGS)


def merged(size, weights, scale=1.0):
    columns = Columns.of(np.random.default_rng(0).normal(size=(20, size)) * scale)
    return merge_on(columns, parts_of(size, weights))


def ring(columns, weight):
    return dict.fromkeys(zip(columns, [*columns[1:], columns[0]], strict=True), weight)


def effects_of(B, source):
    cut = B.copy()
    cut[source] = 0
    return np.linalg.solve(np.eye(len(B)) - cut, np.eye(len(B))[source])


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    "graph", [simulate.random_disjoint_cycles, simulate.random_intersecting_cycles]
)
def test_models_stability_and_feedback_equal_brute_force_in_any_units(graph, seed):
    B, units = graph(7, random_state=seed), 10.0 ** np.random.default_rng(seed).integers(-9, 9, 7)
    result = merged(7, weights_of(B * units[:, None] / units), units)
    orders = ((np.eye(7) - B)[list(order)] for order in permutations(range(7)))
    truths = [np.eye(7) - W / W.diagonal()[:, None] for W in orders if W.diagonal().all()]
    by_edges = {frozenset(weights_of(truth)): truth for truth in truths}
    assert len(result.models) == len(truths)
    assert result.settled == frozenset.intersection(*by_edges)
    stable = [model.stable for model in result.models]
    assert stable == sorted(stable, reverse=True)
    for model in result.models:
        found = model.matrix(range(7)) / units[:, None] * units
        assert any(np.allclose(found, truth) for truth in truths)
        assert model.stable == (abs(np.linalg.eigvals(found)).max() < 1)
        for equation in model.equations:
            causes = list(equation.causes)
            feedback = equation.feedback.values * units[equation.effect] / units[causes]
            np.testing.assert_allclose(
                feedback, effects_of(found, equation.effect)[causes], atol=1e-9
            )


@pytest.mark.parametrize("n_targets", [10, 7])
def test_error_of_feedback_on_a_long_loop_is_that_of_a_product(n_targets):
    columns = Columns.of(np.random.default_rng(0).normal(size=(20, 10)) * np.arange(1, 11))
    parts = parts_of(10, ring(range(7), 0.7) | {(8, 0): 0.5})[:n_targets]
    feedback = merge_on(columns, parts).chosen.by_effect[0].feedback
    np.testing.assert_allclose(feedback.values, [0.7**6, 0])
    np.testing.assert_allclose(feedback.std_errors, [0.7**5 * np.sqrt(6 * VARIANCE), 0])


@pytest.mark.parametrize("weight", [0.9, 1.1])
def test_component_too_large_to_rearrange_is_reported_and_judged(weight):
    size = equivalence.LARGEST_REARRANGED + 1
    result = merged(size, ring(range(size), weight))
    assert [model.stable for model in result.models] == [weight < 1]
    values = {finding.code: finding.value for finding in result.findings}
    assert "class_cut_short" in values
    assert values.get("no_stable_model", weight) == pytest.approx(weight, abs=0.01)


def test_wide_graph_with_many_loops_needs_no_square_matrix():
    size, loops = 4000, {}
    for start in range(0, 60, 3):
        loops |= ring(range(start, start + 3), 0.5)
    chain = {(v, v + 1): 0.5 for v in range(59, size - 1)}
    tracemalloc.start()
    result = merged(size, loops | chain)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < size**2 * 8 / 2
    assert [model.stable for model in result.models] == [True] + [False] * 255
    assert result.settled == chain.keys()
    assert [finding.code for finding in result.findings] == ["class_cut_short"]


@pytest.mark.parametrize(("n_targets", "is_reported"), [(2, True), (200, False)])
def test_a_report_of_dependence_must_be_stronger_among_more_fits(n_targets, is_reported):
    # The worst of 200 fits of clean data has exceeded its critical value by this much.
    report, parts = Finding("dependent_noise", (0, 1), 11.0), parts_of(n_targets, {(0, 1): 0.8})
    parts[0] = replace(parts[0], findings=(report,))
    columns = Columns.of(np.random.default_rng(0).normal(size=(20, n_targets)))
    assert merge_on(columns, parts).findings == (report,) * is_reported
