"""The tools of lingam, causal-learn and scikit-learn, run on our estimators."""

import pickle
import warnings
from copy import deepcopy

import lingam
import numpy as np
import pandas as pd
import pytest
from causallearn.graph.SHD import SHD
from causallearn.utils.DAG2CPDAG import dag2cpdag
from known_models import (
    DIAMOND,
    ESTIMATORS,
    FAMILY,
    LOCAL_ESTIMATORS,
    NAMES,
    assert_same_graph,
    draw,
    edge_set,
    family_table,
    intervention_effects,
)
from lingam.utils import evaluate_model_fit, make_dot, print_causal_directions, print_dagc
from scipy.signal import lfilter
from sklearn.base import clone
from sklearn.linear_model import LinearRegression
from sklearn.utils.estimator_checks import estimator_checks_generator

from lingam_local import AssumptionWarning, ICALiNG, LocalISALiNG, metrics


@pytest.mark.parametrize("cls", [lingam.DirectLiNGAM, *ESTIMATORS])
def test_direct_lingam_script(cls, capsys):
    X, labels = draw(DIAMOND, 800, noise="uniform"), list("abcd")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        model = cls()
        model.fit(X)
        order = model.causal_order_
    assert_same_graph(model.adjacency_matrix_, DIAMOND, atol=0.1)
    assert (order[0], order[-1]) == (2, 1)
    drawing = make_dot(model.adjacency_matrix_, labels=labels).source
    assert drawing.count("->") == 4
    assert all(f"{labels[a]} -> {labels[b]}" in drawing for a, b in edge_set(DIAMOND))
    assert model.estimate_total_effect(X, 2, 1) == pytest.approx(0.86, abs=0.15)
    assert model.get_error_independence_p_values(X)[np.triu_indices(4, 1)].min() > 1e-3

    result = model.bootstrap(X, n_sampling=5)
    counts = result.get_causal_direction_counts(n_directions=4, min_causal_effect=0.2)
    assert set(zip(counts["from"], counts["to"], strict=True)) == edge_set(DIAMOND)
    print_causal_directions(counts, 5, labels=labels)
    assert "a <--- c  (100.0%)" in capsys.readouterr().out
    print_dagc(result.get_directed_acyclic_graph_counts(1, 0.2, True), 5, labels=labels)
    assert "d <--- c (b<0)" in capsys.readouterr().out
    np.testing.assert_allclose(result.get_probabilities(0.2), DIAMOND != 0, atol=0.21)
    paths = result.get_paths(2, 1, 0.2)
    effects = dict(zip(map(tuple, paths["path"]), paths["effect"], strict=True))
    assert effects == pytest.approx({(2, 0, 1): 0.56, (2, 3, 1): 0.3}, abs=0.1)


def test_causal_effect(make):
    X = draw(DIAMOND, 2000, noise="uniform")
    tool = lingam.CausalEffect(make().fit(X))
    predictor = LinearRegression().fit(X[:, [0, 2, 3]], X[:, 1])
    effects = tool.estimate_effects_on_prediction(X, 1, predictor)
    expected = [abs(intervention_effects(DIAMOND, v)[1]) * X[:, v].std() for v in (0, 2, 3)]
    np.testing.assert_allclose(abs(effects[[0, 2, 3], 0]), expected, atol=0.1)


def test_evaluate_model_fit(make):
    X = draw(DIAMOND, noise="uniform")
    B = make().fit(X).adjacency_matrix_
    with warnings.catch_warnings():
        # They come from semopy, which lingam calls.
        warnings.simplefilter("ignore")
        scores = evaluate_model_fit(B, X)
    assert scores["CFI"].item() > 0.99


def test_var_lingam(make):
    shocks = draw(DIAMOND, 1500, noise="uniform")
    series = lfilter([1], [1, -0.5], shocks, axis=0)
    model = lingam.VARLiNGAM(lags=1, criterion=None, prune=False, lingam_model=make()).fit(series)
    instant, lagged = model.adjacency_matrices_
    assert_same_graph(instant, DIAMOND)
    np.testing.assert_allclose(lagged, 0.5 * (np.eye(4) - DIAMOND), atol=0.1)


def test_causal_learn_reads_the_graph(make):
    graph = make().fit(family_table()).to_general_graph()
    nodes = dict(zip(NAMES, graph.get_nodes(), strict=True))
    assert graph.is_ancestor_of(nodes["parent"], nodes["grandchild"])
    assert not graph.is_ancestor_of(nodes["spouse"], nodes["target"])
    assert (graph.get_indegree(nodes["child"]), graph.get_outdegree(nodes["child"])) == (2, 1)
    # Only the edge from parent to target is not compelled by the collider.
    compelled = metrics.from_general_graph(dag2cpdag(graph), undirected="drop")
    assert edge_set(compelled) == edge_set(FAMILY) - {(0, 1)}
    local = LocalISALiNG(target="target").fit(family_table()).to_general_graph()
    assert SHD(graph, local).get_shd() == 1


def test_clone_and_pickle(make):
    table = family_table()
    model = make(["target", "child"], alpha=0.02).fit(table)
    stored = pickle.dumps(model)
    assert len(stored) < table.to_numpy().nbytes / 2
    assert pickle.loads(stored).summary() == model.summary()
    copy = clone(model)
    assert copy.get_params() == model.get_params()
    assert not hasattr(copy, "edges_")
    assert copy.fit(table).summary() == model.summary()


def test_changing_arguments_leaves_the_fit_as_it_was(local_estimator):
    table = family_table()
    model = local_estimator(target="target").fit(table)
    effect = model.estimate_total_effect(table, "spouse", "child")
    model.set_params(target="child", alpha=7)
    assert model.parents_ == ["parent"]
    assert model.estimate_total_effect(table, "spouse", "child") == effect


INAPPLICABLE = {
    "check_dtype_object": "A cell that is not a number gets a ValueError here, not a TypeError.",
}


@pytest.mark.parametrize(
    ("model", "check"),
    [
        pytest.param(model, check, id=f"{type(model).__name__}-{check.func.__name__}")
        for estimator in [*(cls(target=0) for cls in LOCAL_ESTIMATORS), ICALiNG()]
        for model, check in estimator_checks_generator(estimator)
        if check.func.__name__ not in INAPPLICABLE
    ],
)
def test_scikit_learn_checks(model, check):
    check(model)


@pytest.mark.parametrize("labels", [[1, 2, 3, 4], [3, 2, 1, 0], [1.0, 2.0, "c", "d"]])
def test_integer_that_could_be_two_columns_is_a_label_and_warns(labels):
    X = pd.DataFrame(draw(DIAMOND), columns=labels)
    whole, at = LocalISALiNG().fit(X), labels.index(2)
    for ask in [
        lambda: LocalISALiNG(target=2).fit(X),
        lambda: whole.estimate_intervention_effects(X, 2),
        lambda: whole.estimate_total_effect(X, 2, labels[3]),
        lambda: whole.bootstrap(X, 1).get_paths(2, labels[3]),
    ]:
        with pytest.warns(AssumptionWarning, match=f"labelled 2, at position {at}") as caught:
            ask()
        assert {warning.filename for warning in caught} == {__file__}
    assert whole.estimate_intervention_effects(X, 2)["effect"].iloc[at] == 1


@pytest.mark.parametrize("labels", [[0, 1, 2, 3], [1, 0, 2, 3], [10, 20, 30, 40], list("abcd")])
def test_integer_that_can_be_only_one_column_is_silent(labels):
    X = pd.DataFrame(draw(DIAMOND), columns=labels)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert LocalISALiNG(target=2).fit(X).children_ == [labels[0], labels[3]]


@pytest.mark.parametrize("cls", [lingam.DirectLiNGAM, *ESTIMATORS])
def test_edits_of_the_matrix_last_until_the_next_fit(cls):
    X = draw(DIAMOND, 500, noise="uniform")
    model = cls().fit(X)
    model.adjacency_matrix_[1] = 0
    model.adjacency_matrix_[2, 1] = 5
    for kept in model, pickle.loads(pickle.dumps(model)), deepcopy(model):
        assert edge_set(kept.adjacency_matrix_) == {(2, 0), (2, 3), (1, 2)}
    assert edge_set(model.fit(X).adjacency_matrix_) == edge_set(DIAMOND)


def test_edited_matrix_is_stored_small_and_changes_nothing_else():
    X = np.hstack([draw(FAMILY, 300), np.random.default_rng(1).laplace(size=(300, 500))])
    model = LocalISALiNG(target=1).fit(X)
    summary = model.summary()
    model.adjacency_matrix_[1, 0] = 0
    assert len(pickle.dumps(model)) < X.shape[1] ** 2 / 10
    assert model.summary() == summary
    assert model.adjacency_matrices_[0][1, 0] == model.results_[1].adjacency_matrix_[1, 0] != 0
