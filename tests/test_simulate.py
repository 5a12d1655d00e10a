"""The generators keep their promises, as judged by NetworkX and by closed forms."""

import doctest
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from scipy import stats

from lingam_local import simulate
from lingam_local.simulate import (
    local_structure,
    markov_blanket,
    random_dag,
    random_disjoint_cycles,
    random_intersecting_cycles,
    sample,
)

LOOP = np.array([[0, 0.5, 0], [-0.8, 0, 0], [0, 0.7, 0]])
NO_EDGES = np.zeros((30, 30))


def digraph(B):
    return nx.DiGraph(B.T)


def spectral_radius(B):
    return np.abs(np.linalg.eigvals(B)).max()


def test_docstring_examples():
    failed, attempted = doctest.testmod(simulate)
    assert failed == 0
    assert attempted >= len(simulate.__all__)


@pytest.mark.parametrize(
    "draw",
    [
        lambda seed: random_dag(10, random_state=seed),
        lambda seed: random_disjoint_cycles(10, random_state=seed),
        lambda seed: random_intersecting_cycles(10, random_state=seed),
        lambda seed: sample(LOOP, 5, noise="mixed", random_state=seed),
    ],
)
def test_a_seed_fixes_the_draw_and_a_generator_advances(draw):
    rng = np.random.default_rng(1)
    np.testing.assert_array_equal(draw(1), draw(rng))
    assert not np.array_equal(draw(1), draw(rng))
    assert not np.array_equal(draw(None), draw(None))


@pytest.mark.parametrize("degree", [1.5, 3, 5])
def test_dag_has_the_expected_degree_and_weights(degree):
    B = random_dag(600, degree=degree, random_state=0)
    weights = B[B != 0]
    assert nx.is_directed_acyclic_graph(digraph(B))
    assert 2 * len(weights) / 600 == pytest.approx(degree, rel=0.1)
    assert stats.kstest(np.abs(weights), stats.uniform(0.5, 0.4).cdf).pvalue > 0.001
    assert (weights > 0).mean() == pytest.approx(0.5, abs=0.07)
    assert np.triu(B).any(), "the column order must not give the causal order away"
    assert np.tril(B).any()


@pytest.mark.parametrize(("n_variables", "degree", "n_edges"), [(1, 3, 0), (5, 0, 0), (5, 9, 10)])
def test_dag_at_the_extremes(n_variables, degree, n_edges):
    assert np.count_nonzero(random_dag(n_variables, degree=degree, random_state=0)) == n_edges


@pytest.mark.parametrize(
    ("n_variables", "n_cycles", "max_degree", "expected"),
    [(2, None, 4, 1), (50, None, 4, 5), (10, 5, 3, 5), (11, 4, 2, 4), (12, 0, 4, 0), (9, 2, 30, 2)],
)
def test_disjoint_cycles_are_counted_disjoint_and_stable(
    n_variables, n_cycles, max_degree, expected
):
    for seed in range(10):
        B = random_disjoint_cycles(
            n_variables, n_cycles=n_cycles, max_degree=max_degree, random_state=seed
        )
        cycles = list(nx.simple_cycles(digraph(B)))
        assert len(cycles) == expected
        assert len(set().union(*cycles)) == sum(map(len, cycles))
        assert max(degree for _, degree in digraph(B).degree) <= max_degree
        assert spectral_radius(B) <= 0.9


def test_disjoint_cycles_come_in_every_length_among_other_edges():
    graph = digraph(random_disjoint_cycles(300, random_state=0))
    assert {len(cycle) for cycle in nx.simple_cycles(graph)} == {2, 3, 4, 5}
    assert graph.number_of_edges() > 300


@pytest.mark.parametrize(("n_variables", "degree"), [(3, 0), (3, 3), (8, 3), (50, 3), (20, 100)])
def test_intersecting_cycles_intersect_and_are_well_behaved(n_variables, degree):
    for seed in range(10):
        B = random_intersecting_cycles(n_variables, degree=degree, random_state=seed)
        graph = digraph(B)
        parts = map(graph.subgraph, nx.strongly_connected_components(graph))
        # A strongly connected part is one simple cycle only if it has as many edges as nodes.
        assert any(part.number_of_edges() > len(part) for part in parts)
        assert nx.number_of_selfloops(graph) == 0
        assert spectral_radius(B) <= 0.9 + 1e-9
        assert np.linalg.cond(np.eye(n_variables) - B) <= 100


def test_intersecting_cycles_have_the_requested_degree():
    assert np.count_nonzero(random_intersecting_cycles(40, degree=4, random_state=0)) == 80


def test_sample_solves_the_structural_equations():
    X = sample(LOOP, 100, random_state=0)
    noises = sample(np.zeros((3, 3)), 100, random_state=0)
    np.testing.assert_allclose(X, X @ LOOP.T + noises, atol=1e-12)


def test_paper_noise_is_a_fifth_power_of_a_uniform():
    X = sample(NO_EDGES, 4000, random_state=0)
    roots = np.sign(X) * np.abs(X) ** 0.2
    scales = np.abs(roots).max(axis=0)
    assert 0.74 < scales.min() < 0.85 < 1.15 < scales.max() <= 1.25
    assert stats.kstest((roots / scales).ravel(), stats.uniform(-1, 2).cdf).pvalue > 0.001


@pytest.mark.parametrize(
    ("noise", "family"),
    [
        ("uniform", stats.uniform()),
        ("laplace", stats.laplace()),
        ("exponential", stats.expon()),
        ("student_t", stats.t(5)),
        ("gaussian", stats.norm()),
    ],
)
def test_noise_families(noise, family):
    X = sample(NO_EDGES, 20_000, noise=noise, random_state=0)
    scales = X.std(axis=0)
    assert 0.72 < scales.min() < 0.85 < 1.15 < scales.max() < 1.28
    restored = X[:, 0] / scales[0] * family.std() + family.mean()
    assert stats.kstest(restored, family.cdf).statistic < 0.02


def test_mixed_noise_is_varied_and_never_gaussian():
    X = sample(NO_EDGES, 5000, noise="mixed", random_state=0)
    assert stats.normaltest(X).pvalue.max() < 1e-6
    assert stats.kurtosis(X).min() < -1
    assert stats.skew(X).max() > 1.5
    assert 0.7 < X.std(axis=0).min() < X.std(axis=0).max() < 1.35


def test_sample_accepts_unstable_models_and_wild_units():
    assert np.isfinite(sample([[0, 2e9], [1e-9, 0]], 10, random_state=0)).all()


def test_local_structure_keeps_the_edges_into_the_target_and_its_children():
    B = random_intersecting_cycles(15, random_state=0)
    graph = digraph(B)
    for target in graph:
        expected = graph.in_edges([target, *graph.succ[target]], data="weight")
        found = digraph(local_structure(B, target)).edges(data="weight")
        assert Counter(found) == Counter(expected)


def test_blanket_is_the_support_of_the_precision_matrix():
    B = random_intersecting_cycles(15, random_state=0)
    precision = (np.eye(15) - B).T @ (np.eye(15) - B)
    for target in np.arange(15):
        blanket = markov_blanket(B, target)
        assert blanket == [j for j in np.flatnonzero(precision[target]) if j != target]
        assert all(type(member) is int for member in blanket)
    assert markov_blanket(NO_EDGES, 0) == []


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: random_dag(0), "n_variables must be an integer of at least 1"),
        (lambda: random_dag(2.5), "n_variables must be an integer"),
        (lambda: random_dag(True), "n_variables must be an integer"),
        (lambda: random_dag(5, degree=-1), "degree must be"),
        (lambda: random_dag(5, degree=np.nan), "degree must be"),
        (lambda: random_dag(5, random_state="seed"), "random_state must be"),
        (lambda: random_disjoint_cycles(5, n_cycles=3), "at least 6 variables"),
        (lambda: random_disjoint_cycles(5, max_degree=1), "max_degree .* at least 2"),
        (lambda: random_intersecting_cycles(2), "at least 3"),
        (lambda: sample(LOOP, 0), "n_samples"),
        (lambda: sample(LOOP, 5, noise="normal"), "'gaussian', 'mixed'; got 'normal'"),
        (lambda: sample([[0, 49], [1 / 49, 0]], 5), r"no equilibrium.*\[0, 1\]"),
        (lambda: sample(np.zeros((2, 3)), 5), "square"),
        (lambda: sample("B", 5), "matrix of numbers"),
        (lambda: sample([[0, np.nan], [0, 0]], 5), "NaN"),
        (lambda: sample(np.eye(2), 5), "zero diagonal"),
        (lambda: local_structure(LOOP, 3), "from 0 to 2"),
        (lambda: markov_blanket(LOOP, -1), "from 0 to 2"),
        (lambda: markov_blanket(LOOP, "akt"), "must be a position"),
    ],
)
def test_mistakes_are_explained(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("knock_out", [False, True])
def test_an_experiment_changes_the_equations_of_its_targets_and_no_other(knock_out):
    B = np.array([[0, 0, 0], [0.8, 0, -0.6], [0, 0.7, 0]])
    table = simulate.sample_experiments(
        B, [[1]], 20_000, n_controls=20_000, knock_out=knock_out, noise="uniform", random_state=0
    )
    assert table["condition"].tolist() == ["control"] * 20_000 + ["x1"] * 20_000
    controls, pushed = np.split(table.iloc[:, :-1].to_numpy(), 2)
    before, after = (rows - rows @ B.T for rows in (controls, pushed))
    assert after[:, [0, 2]].mean(axis=0) == pytest.approx([0, 0], abs=0.03)
    assert after[:, [0, 2]].std(axis=0) == pytest.approx(before[:, [0, 2]].std(axis=0), rel=0.02)
    changed = pushed[:, 1] if knock_out else after[:, 1]
    assert changed.mean() == pytest.approx(-2 * controls[:, 1].std(), rel=0.03)
    assert changed.std() == pytest.approx(0 if knock_out else before[:, 1].std(), abs=0.02)


def test_an_experiment_needs_a_target_in_the_model():
    with pytest.raises(ValueError, match="position from 0 to 1"):
        simulate.sample_experiments(np.zeros((2, 2)), [2], 10)
