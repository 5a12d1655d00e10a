"""Resampling, against the truth and against lingam's own result class."""

import pickle

import lingam
import numpy as np
import pandas as pd
import pytest
from known_models import (
    CYCLIC_ESTIMATORS,
    DIAMOND,
    FAMILY,
    LOOP,
    draw,
    edge_set,
    family_table,
    intervention_effects,
    matrix_of,
)
from lingam.utils import calculate_total_effect
from scipy import sparse

from lingam_local import AssumptionWarning, ICALiNG, LocalISALiNG


def rows_of(listing):
    """Return a dict of lists as comparable rows, since lingam orders ties arbitrarily."""
    frame = pd.DataFrame(listing).sort_index(axis=1)
    rows = (frame.round(9) if len(frame) else frame).to_dict("records")
    return sorted(map(str, rows))


@pytest.fixture(scope="module")
def ours_and_lingams():
    # Few rows of weakly non-Gaussian noise, so that the resamples differ.
    X = draw(DIAMOND, 150, noise="student_t")
    with pytest.warns(AssumptionWarning, match="Gaussian"):
        ours = LocalISALiNG(acyclic=True).bootstrap(X, 12)
    matrices = ours.adjacency_matrices_
    assert len({frozenset(edge_set(B)) for B in matrices}) > 1
    totals = [
        [[calculate_total_effect(B, i, j) if i != j else 0 for i in range(4)] for j in range(4)]
        for B in matrices
    ]
    return ours, lingam.BootstrapResult(matrices, np.array(totals))


@pytest.mark.parametrize("least", [None, 0.6, 50])
def test_every_method_equals_lingams_on_dags(ours_and_lingams, least):
    ours, theirs = ours_and_lingams
    np.testing.assert_allclose(ours.total_effects_, theirs.total_effects_, atol=1e-12)
    np.testing.assert_array_equal(ours.get_probabilities(least), theirs.get_probabilities(least))
    for ask in [
        lambda result: result.get_causal_direction_counts(None, least),
        lambda result: result.get_causal_direction_counts(None, least, True),
        lambda result: result.get_directed_acyclic_graph_counts(None, least),
        lambda result: result.get_total_causal_effects(least),
        lambda result: result.get_paths(2, 1, least),
        lambda result: result.get_paths(1, 2, least),
    ]:
        assert ask(ours).keys() == ask(theirs).keys()
        assert rows_of(ask(ours)) == rows_of(ask(theirs))
    signed = [r.get_directed_acyclic_graph_counts(None, least, True) for r in ours_and_lingams]
    assert all(dag in signed[1]["dag"] for dag in signed[0]["dag"])


def test_limits_keep_the_most_frequent(ours_and_lingams):
    for method in "get_causal_direction_counts", "get_directed_acyclic_graph_counts":
        ours, theirs = (getattr(result, method)(2)["count"] for result in ours_and_lingams)
        assert ours == theirs


def test_edge_table_summarises_the_matrices(ours_and_lingams):
    result = ours_and_lingams[0]
    table = result.get_edge_table(confidence=0.8)
    assert len(table) == np.count_nonzero(result.get_probabilities())
    assert table["frequency"].is_monotonic_decreasing
    for cause, effect, frequency, weight, lower, upper in table.itertuples(index=False):
        weights = result.adjacency_matrices_[:, effect, cause]
        assert frequency == np.mean(weights != 0)
        assert weight == np.median(weights[weights != 0])
        ends = [*np.quantile(weights, [0.1, 0.9]), *np.quantile(weights[weights != 0], [0.1, 0.9])]
        assert (lower, upper) == pytest.approx((min(ends), max(ends)))


def test_interval_of_a_weak_edge_covers_the_truth():
    # Resamples find this edge only where they overstate it.
    X = draw(matrix_of(2, {(0, 1): 0.13}), 600, 1, "laplace")
    result = LocalISALiNG(target=1).bootstrap(X, 40)
    weights = result.adjacency_matrices_[:, 1, 0]
    assert weights[weights != 0].min() > 0.13
    edge = result.get_edge_table().query("cause == 0").iloc[0]
    assert edge["lower"] < 0.13 < edge["upper"] < 0.3


def test_notebook_shows_the_edge_table_with_names_as_text():
    table = family_table(400).rename(columns={"parent": "<b>dose</b>"})
    page = LocalISALiNG(target="target").bootstrap(table, 3)._repr_html_()
    assert all(text in page for text in ["3 resamples", "frequency", "&lt;b&gt;dose", "spouse"])
    assert "<b>" not in page


def test_warns_once_of_what_a_fit_would(make):
    X = draw(FAMILY, 500, noise="gaussian")
    with pytest.warns(AssumptionWarning) as by_fit:
        make(1).fit(X)
    with pytest.warns(AssumptionWarning) as caught:
        make(1).bootstrap(X, 3)
    assert [(str(w.message), w.filename) for w in caught] == [(str(by_fit[0].message), __file__)]


def test_resampled_rows_are_positions_in_the_given_table():
    X = draw(FAMILY, 300)
    result = LocalISALiNG(target=1).bootstrap(np.repeat(X, 2, axis=0), 2)
    for rows in result.resampled_indices_:
        assert len(rows) == 300
        assert rows.max() > 550


@pytest.mark.parametrize("model", [LocalISALiNG(target=1), *(c() for c in CYCLIC_ESTIMATORS)])
def test_feedback(model):
    result = model.bootstrap(draw(LOOP, 2000), 6)
    assert isinstance(result, lingam.BootstrapResult)
    assert result.get_probabilities()[[1, 1, 2], [0, 2, 1]].tolist() == [1, 1, 1]
    graph = result.get_directed_acyclic_graph_counts(1)["dag"][0]
    assert {(1, 2), (2, 1)} <= set(zip(graph["from"], graph["to"], strict=True))
    paths = result.get_paths(0, 2)
    assert (paths["path"][0], paths["probability"][0]) == ([0, 1, 2], 1)
    assert paths["effect"][0] == pytest.approx(0.56, abs=0.05)
    totals = pd.DataFrame(result.get_total_causal_effects()).set_index(["from", "to"])["effect"]
    for source, destination in (1, 2), (2, 1), (1, 3):
        truth = intervention_effects(LOOP, source)[destination]
        assert totals[source, destination] == pytest.approx(truth, abs=0.06)
    assert (1, 0) not in totals


def test_duplicated_rows_bring_no_false_edges(make):
    table = make("target").bootstrap(family_table(400, noise="uniform"), 15).get_edge_table()
    frequency = table.set_index(["cause", "effect"])["frequency"]
    true = [("parent", "target"), ("target", "child"), ("spouse", "child")]
    assert frequency[true].min() >= 0.8
    assert frequency.drop([*true, ("child", "grandchild")], errors="ignore").sum() < 0.5


def test_each_matrix_is_the_fit_of_its_rows(make):
    X = draw(FAMILY, noise="laplace")
    result = make(1).bootstrap(X, 2)
    for rows, B in zip(result.resampled_indices_, result.adjacency_matrices_, strict=True):
        assert len(rows) == len(X) > len(set(rows))
        refit = make(1).fit(X[np.random.default_rng(0).permutation(rows)]).adjacency_matrix_
        np.testing.assert_allclose(B[B != 0], refit[B != 0], atol=0.03)


@pytest.mark.parametrize("seeded", [int, np.random.default_rng, np.random.RandomState])
def test_seed_decides_the_resamples(seeded):
    first, again, other = (
        ICALiNG(random_state=seeded(seed)).bootstrap(draw(LOOP, 300), 2).adjacency_matrices_
        for seed in (1, 1, 2)
    )
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other)


def test_model_is_left_as_it_was(make):
    model = make(1)
    model.bootstrap(draw(FAMILY, 300), 2)
    assert not hasattr(model, "edges_")
    before = model.fit(draw(FAMILY)).summary()
    model.bootstrap(draw(LOOP, 300), 2)
    assert model.summary() == before


def test_sparse_equals_dense(make):
    X = draw(FAMILY, 400)
    dense, stored = (make(1).bootstrap(t, 2).total_effects_ for t in (X, sparse.csr_array(X)))
    np.testing.assert_allclose(stored, dense, atol=1e-6)


def test_result_holds_no_square_arrays():
    X = np.hstack([draw(FAMILY, 300), np.random.default_rng(1).laplace(size=(300, 500))])
    stored = pickle.dumps(LocalISALiNG(target=1).bootstrap(X, 3))
    assert len(stored) < X.shape[1] ** 2 / 10
    assert pickle.loads(stored).get_probabilities()[1, 0] == 1


def test_resample_that_makes_the_target_constant_is_drawn_again():
    table = family_table(50).assign(rare=np.eye(50)[0])
    with pytest.warns(AssumptionWarning, match="drawn again.*'rare'"):
        result = LocalISALiNG(target="rare", outliers="keep").bootstrap(table, 20)
    assert [rows[0] for rows in result.resampled_indices_] == [0] * 20


def test_resample_that_makes_columns_collinear_is_drawn_again():
    rows = np.eye(100)
    table = family_table(100)[["parent", "target"]].assign(a=rows[0] + rows[1], b=rows[0] + rows[2])
    with pytest.warns(AssumptionWarning, match="drawn again.*'a', 'b'"):
        result = LocalISALiNG(outliers="keep").bootstrap(table, 25)
    assert len(result.adjacency_matrices_) == 25


def test_hopeless_resamples_do_not_blame_the_table():
    table = pd.DataFrame(np.eye(60)[:, :20]).rename(columns=str)
    with pytest.raises(ValueError, match="The table can be fitted, but 100 resamples"):
        LocalISALiNG(target=list(table), outliers="keep").bootstrap(table, 2)


@pytest.mark.parametrize(
    ("ask", "name"),
    [
        (lambda result: ICALiNG().bootstrap(draw(LOOP), 0), "n_sampling"),
        (lambda result: result.get_causal_direction_counts(0), "n_directions"),
        (lambda result: result.get_directed_acyclic_graph_counts(1.5), "n_dags"),
        (lambda result: result.get_probabilities(-1), "min_causal_effect"),
        (lambda result: result.get_edge_table(95), "confidence"),
        (lambda result: result.get_paths(0, 9), "to_index"),
    ],
)
def test_bad_arguments(ours_and_lingams, ask, name):
    with pytest.raises(ValueError, match=name):
        ask(ours_and_lingams[0])
