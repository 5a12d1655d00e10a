"""Influences that reach most columns are removed, unless a column is their source."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from known_models import FAMILY, draw, edge_set, findings, named_edges
from scipy import sparse

from lingam_local import LocalISALiNG, simulate

LOCAL_EDGES = {(0, 1), (1, 2), (3, 2)}


def families(n_rows, n_columns):
    return draw(np.kron(np.eye(n_columns // 6), FAMILY), n_rows, noise="exponential")


def factors(X, count):
    rng = np.random.default_rng(1)
    return rng.laplace(size=(len(X), count)) @ rng.normal(0, 0.6, (count, X.shape[1]))


@pytest.mark.parametrize(
    ("n_rows", "n_columns", "rough"), [(2000, 42, True), (1500, 150, False), (500, 600, False)]
)
def test_factors_are_counted_and_removed(local_estimator, n_rows, n_columns, rough):
    clean = families(n_rows, n_columns)
    X = clean + factors(clean, 2)
    model = local_estimator(target=1).fit(X)
    assert named_edges(model) == LOCAL_EDGES
    np.testing.assert_allclose(model.edges_["weight"], [0.8, 0.7, -0.6], atol=0.1)
    assert model.estimate_total_effect(X, 1, 4) == pytest.approx(0.42, abs=0.12)
    found = findings(model)["hidden_factors"]
    assert found.serious == rough
    assert found.message.startswith("2 hidden factors")
    share = float(found.message.split("%")[0].split()[-1]) / 100
    assert share == pytest.approx(1 - np.mean(clean.var(axis=0) / X.var(axis=0)), abs=0.03)


def test_unlabelled_batches_are_removed_as_if_labelled():
    rng = np.random.default_rng(0)
    batch = rng.integers(4, size=2000)
    X = pd.DataFrame(families(2000, 42) + rng.normal(0, 1.5, (4, 42))[batch])
    labelled = LocalISALiNG(target=1, covariates=42).fit(X.assign(batch=batch.astype(str)))
    pd.testing.assert_frame_equal(
        LocalISALiNG(target=1).fit(X).edges_, labelled.edges_, rtol=1e-3, check_dtype=False
    )


@pytest.mark.parametrize("n_columns", [42, 360])
def test_units_and_order_do_not_matter(n_columns):
    X = families(1500, n_columns)
    X = pd.DataFrame(X + factors(X, 2)).add_prefix("v")
    units = np.r_[np.ones(4), np.random.default_rng(0).lognormal(0, 3, n_columns - 4)]
    one, other = (
        LocalISALiNG(target="v1").fit(table).edges_.sort_values("weight", ignore_index=True)
        for table in (X, (X * units + 5).iloc[::-1, ::-1])
    )
    pd.testing.assert_frame_equal(one, other, rtol=1e-3)


@pytest.mark.parametrize("n_hidden", [0, 1])
@pytest.mark.parametrize(("n_rows", "n_columns"), [(2000, 42), (600, 402)])
def test_a_measured_hub_keeps_its_edges(n_rows, n_columns, n_hidden):
    rng, X = np.random.default_rng(0), families(n_rows, n_columns)
    hub = rng.laplace(size=(n_rows, 1))
    B = np.kron(np.eye(n_columns // 6), FAMILY)
    reach = np.linalg.solve(np.eye(n_columns) - B, rng.uniform(0.5, 0.9, n_columns))
    model = LocalISALiNG(target=5).fit(np.c_[X + hub * reach + factors(X, n_hidden), hub])
    assert named_edges(model) == {(n_columns, 5)}
    assert ("hidden_factors" in findings(model)) == bool(n_hidden)


@pytest.mark.parametrize(("n_rows", "n_columns"), [(200, 40), (2000, 40), (500, 150), (300, 400)])
@pytest.mark.parametrize("degree", [3, 5])
def test_a_graph_is_no_factor(n_rows, n_columns, degree):
    X = draw(simulate.random_dag(n_columns, degree=degree, random_state=0), n_rows, noise="mixed")
    assert "hidden_factors" not in findings(LocalISALiNG(target=0, markov_blanket=[1]).fit(X))


@pytest.mark.parametrize("n_columns", [10, 50])
def test_one_strong_factor_leaves_no_edges_and_a_warning(make, n_columns):
    rng = np.random.default_rng(0)
    model = make(0).fit(3 * rng.laplace(size=(2000, 1)) + rng.laplace(size=(2000, n_columns)))
    assert model.edges_.empty
    assert findings(model)["hidden_factors"].serious


def test_a_number_fixes_how_many():
    X = families(500, 120)
    X += factors(X, 2)
    given = {"target": 1, "markov_blanket": [0, 2, 3]}
    for number in (1, 3):
        model = LocalISALiNG(**given, hidden_factors=number).fit(X)
        assert findings(model)["hidden_factors"].message.startswith(f"{number} hidden")
    assert "hidden_factors" not in findings(LocalISALiNG(**given, hidden_factors=0).fit(X))
    with pytest.raises(ValueError, match=r"hidden_factors is 4.*at most 3"):
        LocalISALiNG(**given, hidden_factors=4).fit(X[:, :6])


def test_a_sparse_table_stays_sparse():
    rng = np.random.default_rng(0)
    depth = rng.uniform(0, 0.1, (1500, 1)) ** 2 * 10
    rest = sparse.csc_array(rng.random((1500, 4000)) < depth / 2)
    X = sparse.hstack([families(1500, 6) + 20 * depth, rest], format="csc")
    tracemalloc.start()
    model = LocalISALiNG(target=1, hidden_factors=1).fit(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert edge_set(model.adjacency_matrix_[:6, :6]) == LOCAL_EDGES
    assert peak < 8 * np.prod(X.shape) / 3
