"""Each check fires on data built to break it, and on no other."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from known_models import (
    CYCLIC_ESTIMATORS,
    FAMILY,
    LOOP,
    NAMES,
    draw,
    family_table,
    findings,
    matrix_of,
)
from scipy import sparse
from scipy.signal import lfilter

from lingam_local import AssumptionWarning, ICALiNG, InverseDirectLiNGAM, LocalISALiNG, _pipeline
from lingam_local._pipeline import search


def fit_and_listen(model, X):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model.fit(X)
    return caught


def assert_warns_once(model, X, code, columns):
    (warning,) = fit_and_listen(model, X)
    assert warning.category is AssumptionWarning
    assert warning.filename == __file__
    diagnostic = findings(model)[code]
    assert diagnostic.serious
    assert set(columns) <= set(diagnostic.columns)
    assert all(repr(column) in diagnostic.message for column in columns)
    assert diagnostic.message in str(warning.message)
    assert diagnostic.message in " ".join(model.summary().split())


def time_series(n_rows=1500):
    shocks = np.random.default_rng(0).exponential(size=(n_rows, 6)) ** 2
    noises = lfilter([1], [1, -0.8], shocks, axis=0)
    return pd.DataFrame(noises @ np.linalg.inv(np.eye(6) - FAMILY).T, columns=NAMES)


@pytest.mark.parametrize("target", ["target", None])
def test_clean_data_raises_no_warning(make, target):
    noises = ["paper", "uniform", "laplace", "exponential", "mixed"]
    tables = [family_table(1500, seed, noise) for seed, noise in enumerate(noises)]
    model = make(target)
    assert [str(w.message) for table in tables for w in fit_and_listen(model, table)] == []
    assert "No check of the assumptions failed" in model.summary()


def test_unrelated_columns_yield_no_edges(local_estimator):
    X = np.random.default_rng(0).laplace(size=(300, 1000))
    assert local_estimator(target=range(5)).fit(X).edges_.empty


def test_unrelated_rare_counts_yield_no_edges(local_estimator):
    # As in single-cell tables, most columns are nonzero in only a few rows.
    rare = sparse.random(2000, 2000, density=0.002, random_state=np.random.default_rng(0))
    X = sparse.hstack([sparse.csr_array(draw(FAMILY, 2000)), rare])
    assert local_estimator(target=1).fit(X).markov_blanket_ == [0, 2, 3]


@pytest.mark.parametrize("target", ["target", None])
def test_gaussian_noise(make, target):
    table = family_table(noise="gaussian")[NAMES[:2]]
    assert_warns_once(make(target), table, "near_gaussian", NAMES[:2])


def test_one_gaussian_noise_is_allowed(make):
    rng = np.random.default_rng(0)
    cause = rng.normal(size=1000)
    model = make(1)
    assert not fit_and_listen(model, np.c_[cause, cause + rng.exponential(size=1000)])
    assert model.adjacency_matrix_[1, 0] == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("target", ["a", None])
@pytest.mark.parametrize("flaw", ["confounder", "nonlinearity"])
def test_dependent_noise(make, target, flaw):
    hidden, a, b = np.random.default_rng(0).uniform(-1, 1, size=(3, 2000))
    if flaw == "confounder":
        table = pd.DataFrame({"a": a + hidden, "b": b + hidden})
    else:
        table = pd.DataFrame({"a": a, "b": a + a**2 + b / 2})
    model = make(target)
    code = "cycle_or_confounder" if isinstance(model, InverseDirectLiNGAM) else "dependent_noise"
    assert_warns_once(model, table, code, ["a", "b"])


@pytest.mark.parametrize(
    "model", [InverseDirectLiNGAM(target=1), LocalISALiNG(target=1, acyclic=True)], ids=repr
)
def test_cycle_under_an_acyclic_method(model):
    assert_warns_once(model, draw(LOOP, 2000), "cycle_or_confounder", [1, 2])
    assert "LocalISALiNG" in findings(model)["cycle_or_confounder"].message


@pytest.mark.parametrize("with_clock", [False, True])
def test_autocorrelation(make, with_clock):
    table = time_series()
    if with_clock:
        table["time"] = np.arange(len(table))
    assert_warns_once(make("target"), table, "autocorrelation", ["target"])


@pytest.mark.parametrize("noise", ["paper", "uniform"])
@pytest.mark.parametrize("keys", [["target"], ["grandchild"], ["batch", "child"]], ids=str)
def test_sorting_is_not_autocorrelation(make, keys, noise):
    table = family_table(noise=noise).assign(batch=np.arange(1000) % 3)
    table = table.sort_values(keys, ascending=False)[NAMES]
    assert "autocorrelation" not in findings(make("target").fit(table))


@pytest.mark.parametrize("kind", ["binary", "mostly zero"])
def test_coarse_column(make, kind):
    rng = np.random.default_rng(0)
    dose = rng.random(800) < 0.3
    if kind == "mostly zero":
        dose = dose * rng.exponential(size=800)
    table = pd.DataFrame({"dose": dose, "response": dose + rng.uniform(size=800)})
    model = make("response")
    assert_warns_once(model, table, "few_values", ["dose"])
    assert findings(model)["few_values"].columns == ["dose"]


def test_small_counts_are_coarse_despite_their_many_distinct_values(make):
    rng = np.random.default_rng(0)
    level = rng.laplace(size=2000)
    table = pd.DataFrame({"level": level, "count": rng.poisson(np.exp(level / 2))})
    assert table["count"].nunique() > 15
    assert_warns_once(make("count"), table, "few_values", ["count"])


@pytest.mark.parametrize("code", [-9999, 1e7])
@pytest.mark.parametrize("n_wrong", [1, 8])
def test_code_for_missing_values(make, code, n_wrong):
    table = family_table()
    table.loc[np.arange(n_wrong) * 97, "target"] = code
    model = make("target")
    assert_warns_once(model, table, "outliers", ["target"])
    assert findings(model)["outliers"].columns == ["target"]


def test_heavy_tails_are_not_outliers(make):
    rng = np.random.default_rng(0)
    cause = rng.lognormal(size=1000)
    assert not fit_and_listen(make(1), np.c_[cause, cause + rng.standard_t(3, size=1000)])


@pytest.mark.parametrize(("difference", "ambiguous"), [(1e-3, True), (0.1, False)])
def test_near_copy_of_a_cause(make, difference, ambiguous):
    cause, own, noise = np.random.default_rng(0).exponential(size=(3, 2000))
    table = pd.DataFrame({"cause": cause, "copy": cause + difference * own, "y": cause + noise})
    model = make("y")
    if ambiguous:
        assert_warns_once(model, table, "near_copies", ["cause", "copy"])
    else:
        assert not fit_and_listen(model, table)
        assert np.flatnonzero(model.adjacency_matrix_[2]).tolist() == [0]


def test_few_rows(make):
    assert_warns_once(make("target"), family_table(25), "few_rows", ["target"])


def test_no_convergence(make, monkeypatch):
    def stop_early(*arguments):
        solution = search(*arguments)
        far_off = np.where(np.array(solution.members.columns) == 2, 1e4, 0)
        return solution.with_fit(replace(solution.fit, distance=far_off))

    monkeypatch.setattr(_pipeline, "search", stop_early)
    model = make("target")
    assert_warns_once(model, family_table(), "no_convergence", ["child"])
    assert findings(model)["no_convergence"].columns == ["child"]


def test_equivalence_class_cut_short():
    # Nine separate loops reverse in 512 ways.
    B = np.kron(np.eye(9), [[0, 0.6], [-0.5, 0]])
    model = ICALiNG()
    assert_warns_once(model, draw(B, 2000), "class_cut_short", [])
    assert len(model.is_stables_) == 256
    assert model.is_stables_[0]
    assert findings(model)["class_cut_short"].columns


@pytest.mark.parametrize("model", [LocalISALiNG(target=0), LocalISALiNG(), ICALiNG()], ids=repr)
def test_no_stable_model(model):
    # Two loops through column 0. The three ways to solve them have radii 1.26, 1.12 and 1.12.
    B = matrix_of(3, {(0, 1): 1, (1, 0): 0.8, (0, 2): 1, (2, 0): 0.8})
    assert_warns_once(model, draw(B, 3000), "no_stable_model", [0, 1, 2])
    assert not model.is_stables_.any()


@pytest.mark.parametrize("cls", CYCLIC_ESTIMATORS)
def test_stability_decides_only_between_disjoint_cycles(cls):
    B = matrix_of(3, {(0, 1): 0.6, (1, 0): 0.5, (0, 2): -0.5, (2, 0): 0.7})
    assert findings(cls().fit(draw(B, 2000)))["stability_undecided"].columns == [0, 1, 2]
    assert cls().fit(draw(LOOP, 2000)).diagnostics_ == []


def test_several_problems_share_one_warning(make):
    model = make()
    (warning,) = fit_and_listen(model, family_table(30, noise="gaussian").round())
    assert len(str(warning.message).splitlines()) == sum(d.serious for d in model.diagnostics_) > 1
