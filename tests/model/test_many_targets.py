"""Several targets, merged into one graph."""

import numpy as np
import pandas as pd
import pytest
from known_models import (
    FAMILY,
    LOOP,
    assert_same_graph,
    draw,
    edge_set,
    equivalence_class,
    family_table,
    findings,
    intervention_effects,
    matrix_of,
    reachable,
)
from sklearn.base import clone

from lingam_local import AssumptionWarning, InverseDirectLiNGAM, LocalISALiNG, simulate


@pytest.mark.parametrize("collection", [list, tuple, set, np.array, pd.Index])
def test_several_targets_give_the_union_of_their_equations(local_estimator, collection):
    model = local_estimator(target=collection(["spouse", "parent"])).fit(family_table())
    assert model.known_equations_.tolist() == [True] * 4 + [False] * 2
    assert_same_graph(model.adjacency_matrix_, FAMILY * model.known_equations_[:, None])
    assert model.children_ == {"parent": ["target"], "spouse": ["child"]}
    assert model.disagreements_.shape == (0, 5)


@pytest.mark.parametrize("blanket", ["auto", "lasso"])
def test_each_result_is_that_targets_own_fit(local_estimator, blanket):
    table = family_table().assign(flat=1)
    model = local_estimator(target=["target", "child"], markov_blanket=blanket).fit(table)
    assert list(model.results_) == ["target", "child"]
    for name, result in model.results_.items():
        alone = local_estimator(target=name, markov_blanket=blanket).fit(table)
        assert result.get_params() == alone.get_params()
        assert result.summary() == alone.summary()
        assert model.markov_blanket_[name] == result.markov_blanket_ == alone.markov_blanket_


def test_list_of_one_target_keeps_every_equivalent_model():
    # The loop lies partly outside the equations that column 0 identifies.
    listed, alone = (LocalISALiNG(target=target).fit(draw(LOOP)) for target in ([0], 0))
    assert len(alone.adjacency_matrices_) == 2
    np.testing.assert_array_equal(listed.adjacency_matrices_, alone.adjacency_matrices_)


@pytest.mark.parametrize(("length", "weight"), [(3, 0.7), (5, 0.6), (8, 0.4)])
def test_cycle_longer_than_any_blanket_survives(length, weight):
    B = matrix_of(length, {(v, (v + 1) % length): weight for v in range(length)})
    model = LocalISALiNG().fit(draw(B))
    assert_same_graph(model.adjacency_matrix_, B)
    assert model.is_stables_.tolist() == [True, False]


@pytest.mark.parametrize("seed", range(8))
def test_intersecting_cycles_merge_into_the_true_class(seed):
    B = simulate.random_intersecting_cycles(6, degree=2.7, random_state=seed)
    X = draw(B, 2000, seed)
    model = LocalISALiNG().fit(X)
    found, expected = (
        sorted(sorted(edge_set(matrix)) for matrix in matrices)
        for matrices in (model.adjacency_matrices_, equivalence_class(B))
    )
    assert found == expected
    assert model.is_stables_[0]
    truth = min(equivalence_class(B), key=lambda M: abs(M - model.adjacency_matrix_).max())
    for source in range(len(B)):
        table = model.estimate_intervention_effects(X, source)
        error = table["effect"] - intervention_effects(truth, source)
        assert (error.abs() < 4 * table["std_error"] + 1e-9).all()


@pytest.mark.parametrize("model", [InverseDirectLiNGAM(), LocalISALiNG(acyclic=True)], ids=repr)
@pytest.mark.parametrize("length", [2, 3, 8])
def test_acyclic_methods_return_a_dag_even_on_a_cycle(model, length):
    B = matrix_of(length, {(v, (v + 1) % length): 0.5 for v in range(length)})
    estimate = model.fit(draw(B)).adjacency_matrix_
    assert estimate.any()
    assert not reachable(estimate).diagonal().any()


@pytest.fixture(
    scope="module", params=[InverseDirectLiNGAM(), LocalISALiNG(acyclic=True)], ids=repr
)
def contested(request):
    """Few rows of weakly non-Gaussian noise make the local fits differ."""
    tables = [draw(simulate.random_dag(6, random_state=s), 120, s, "student_t") for s in range(4)]
    with pytest.warns(AssumptionWarning):
        return [clone(request.param).fit(X) for X in tables]


def test_merged_equation_is_the_version_that_agrees_best(contested):
    for model in contested:
        for effect, row in enumerate(model.adjacency_matrix_):
            fits = [fit for fit in model.results_.values() if fit.known_equations_[effect]]
            versions = np.array([fit.adjacency_matrix_[effect] for fit in fits])
            distance = [((versions != 0) != (version != 0)).sum() for version in versions]
            best = versions[distance == min(distance)]
            # Cutting a cycle may have removed an edge since.
            assert ((best == row) | (row == 0)).all(axis=1).any()


def test_disagreements_list_exactly_the_contested_edges(contested):
    n_contested = 0
    for model in contested:
        fits = model.results_
        own = {target: edge_set(fit.adjacency_matrix_) for target, fit in fits.items()}
        merged, expected = edge_set(model.adjacency_matrix_), {}
        for edge in set().union(*own.values()):
            judges = [t for t, fit in fits.items() if t in edge or fit.known_equations_[edge[1]]]
            denied_by = [t for t in judges if edge not in own[t]]
            if denied_by or edge not in merged:
                expected[edge] = [t for t in own if edge in own[t]], denied_by, edge in merged
        rows = model.disagreements_.itertuples(index=False)
        assert {row[:2]: row[2:] for row in rows} == expected
        assert ("disagreement" in findings(model)) == bool(expected)
        n_contested += len(expected)
    assert n_contested


@pytest.mark.parametrize("verbose", [0, 1, True])
def test_progress_is_shown_only_on_request(local_estimator, verbose, capsys):
    local_estimator(target=[0, 1], verbose=verbose).fit(draw(FAMILY, 300))
    assert ("Done" in "".join(capsys.readouterr())) == bool(verbose)


@pytest.mark.parametrize("extra", [0, 2])
def test_total_effect_along_a_loop_that_no_blanket_holds(extra):
    B = matrix_of(8 + extra, {(v, (v + 1) % 8): 0.7 for v in range(8)})
    X = draw(B, 2000, noise="uniform")
    table = LocalISALiNG(target=range(8)).fit(X).estimate_intervention_effects(X, 0)
    assert 0 < table["std_error"][7] < 0.03
    assert abs(table["effect"][7] - 0.7**7) < 4 * table["std_error"][7]


def test_forbidden_path_beyond_any_blanket_is_refitted(local_estimator):
    B = matrix_of(6, {(v, v + 1): 0.8 for v in range(5)} | {(2, 4): 0.3})
    prior = np.full((6, 6), -1)
    prior[5, 0] = 0
    X = draw(B, 2000, noise="uniform")
    model = local_estimator(prior_knowledge=prior).fit(X)
    assert "knowledge_overruled_data" in findings(model)
    assert not reachable(model.adjacency_matrix_)[5, 0]
    assert model.parents_[4] == [2, 3]
    # Weights that were fitted together leave no correlation between a noise and its causes.
    noises = X - X @ model.adjacency_matrix_.T
    for cause, effect in edge_set(model.adjacency_matrix_):
        assert abs(np.corrcoef(noises[:, effect], X[:, cause])[0, 1]) < 0.1
