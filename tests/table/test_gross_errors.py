"""Codes, slips and copied rows are set aside. Whatever the model can produce stays."""

import numpy as np
import pandas as pd
import pytest
from known_models import FAMILY, draw, edge_set, family_table, findings, named_edges
from scipy import sparse

from lingam_local import AssumptionWarning, LocalISALiNG, simulate

LOCAL_EDGES = {("parent", "target"), ("target", "child"), ("spouse", "child")}
N_ROWS = 1000
CLEAN = family_table(N_ROWS, noise="laplace")


def fitted(table, target="target", **options):
    return LocalISALiNG(target=target, **options).fit(table)


def mixed(B, noises):
    return np.linalg.solve(np.eye(len(B)) - B, noises.T).T


@pytest.mark.parametrize("column", ["target", "parent", "spouse"])
@pytest.mark.parametrize(("code", "count"), [(-999, 1), (-999, 12), (9999, 200), (1e36, 600)])
def test_a_code_at_any_frequency(column, code, count):
    table = CLEAN.copy()
    rows = np.sort(np.random.default_rng(0).choice(N_ROWS, count, replace=False))
    table.loc[rows, column] = code
    with pytest.warns(AssumptionWarning, match=f"{count} rows? of '{column}'"):
        model = fitted(table)
    assert named_edges(model) == LOCAL_EDGES
    assert f"({code:g})" in findings(model)["outliers"].message
    assert model.set_aside_.values.tolist() == [[row, column, code, "outlier"] for row in rows]
    assert (table.loc[rows, column] == code).all()


@pytest.mark.parametrize("store", [np.array, sparse.csc_array])
def test_codes_that_share_rows_and_columns(make, store):
    X = np.c_[CLEAN, np.arange(N_ROWS) % 7 == 0]
    X[100:150, [0, 1, 6]] = -999
    X[200:220, 1] = 9999
    model = make(1).fit(store(X))
    assert {(0, 1), (1, 2), (3, 2)} <= named_edges(model) <= edge_set(FAMILY)
    aside = model.set_aside_
    assert set(zip(aside["row"], aside["column"], strict=True)) == set(
        zip(*np.nonzero(abs(X) > 900), strict=True)
    )


def test_a_code_far_from_the_target_is_only_a_note():
    table = CLEAN.assign(loner=CLEAN["loner"].mask(CLEAN.index < 20, -999))
    assert not findings(fitted(table))["outliers"].serious


def test_a_code_in_a_covariate_costs_its_rows():
    age = np.r_[[-999] * 10, np.random.default_rng(0).uniform(20, 80, N_ROWS - 10)]
    table = CLEAN.add(0.1 * age.clip(20), axis=0).assign(age=age)
    model = fitted(table, covariates="age")
    assert named_edges(model) == LOCAL_EDGES
    assert model.set_aside_["row"].tolist() == list(range(10))


def test_keep_leaves_the_table_as_it_is_and_warns():
    model = fitted(CLEAN.assign(target=[-999, *CLEAN["target"][1:]]), outliers="keep")
    assert model.set_aside_.empty
    assert "nearly all the variance" in findings(model)["outliers"].message


def test_a_slip_is_told_from_a_true_extreme_by_the_children():
    noises = np.random.default_rng(0).exponential(size=(N_ROWS, 6))
    slipped = mixed(FAMILY, noises)
    slipped[5, 1] += 25
    noises[5, 1] += 25
    assert fitted(slipped, 1).set_aside_[["row", "column"]].values.tolist() == [[5, 1]]
    assert fitted(mixed(FAMILY, noises), 1).set_aside_.empty
    noises[5, 1] += 1e3
    assert fitted(mixed(FAMILY, noises), 1).set_aside_.empty


@pytest.mark.parametrize("column", ["target", "grandchild"])
def test_some_rows_in_another_unit(column):
    table = CLEAN.copy()
    table.loc[:39, column] *= 300
    model = fitted(table, column)
    assert named_edges(model) == named_edges(fitted(CLEAN, column))
    assert set(model.set_aside_["row"]) <= set(range(40))


@pytest.mark.parametrize("whole_rows", [True, False])
def test_wild_values_in_any_units_and_order(whole_rows):
    rng, B = np.random.default_rng(0), simulate.random_dag(25, random_state=0)
    X, target = draw(B, 2000, noise="exponential"), int(np.argmax((B != 0).sum(axis=0)))
    wrong = rng.random((2000, 1)) < 0.01 if whole_rows else rng.random(X.shape) < 0.003
    X = np.where(wrong, X.std(axis=0) * rng.normal(0, 20, X.shape), X)
    model = fitted(X, target)
    assert named_edges(model) == edge_set(simulate.local_structure(B, target))
    rows = set(model.set_aside_["row"])
    assert np.mean(wrong.any(axis=1)[list(rows)]) > 0.9
    turned = fitted((X * rng.lognormal(0, 3, 25) + 7)[::-1, ::-1], 24 - target)
    assert set(1999 - turned.set_aside_["row"]) == rows


NOISES = {
    "t": lambda rng, shape: rng.standard_t(2.5, shape),
    "log-normal": lambda rng, shape: rng.lognormal(size=shape),
    "fifth power": lambda rng, shape: rng.uniform(-1, 1, shape) ** 5,
}


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("noise", NOISES)
def test_heavy_tails_stay(noise, seed):
    B = simulate.random_dag(20, random_state=seed)
    assert fitted(
        mixed(B, NOISES[noise](np.random.default_rng(seed), (2000, 20))), 0
    ).set_aside_.empty


@pytest.mark.parametrize(
    "draw_cause",
    [
        lambda rng: rng.random(N_ROWS) < 0.02,
        lambda rng: rng.choice([0, 1, 10, 100], N_ROWS),
        lambda rng: rng.choice(2.0 ** np.arange(12), N_ROWS),
        lambda rng: (rng.random(N_ROWS) < 0.8) * rng.normal(100, 3, N_ROWS),
        lambda rng: np.where(rng.random(N_ROWS) < 0.05, 30, rng.uniform(size=N_ROWS) * 4),
    ],
    ids=["rare event", "doses", "dilutions", "often off", "a setting"],
)
def test_far_off_levels_of_a_cause_stay(draw_cause):
    rng = np.random.default_rng(0)
    cause = draw_cause(rng).astype(float)
    effect = 5 * cause / cause.std() + rng.uniform(-1, 1, N_ROWS)
    assert fitted(np.c_[cause, effect], 1).set_aside_.empty


@pytest.mark.parametrize("store", [np.array, sparse.csr_array])
@pytest.mark.parametrize("decimals", [1, 8])
def test_copied_rows_are_no_new_evidence(store, decimals):
    once = CLEAN[:300].round(decimals).to_numpy()
    model = fitted(store(np.vstack([once, once[::-1], once[:7]])), 1)
    pd.testing.assert_frame_equal(model.edges_, fitted(once, 1).edges_)
    assert "307 of 607" in findings(model)["repeated_rows"].message
    assert model.set_aside_["row"].tolist() == list(range(300, 607))


@pytest.mark.parametrize("step", [0.5, 1, 3])
def test_rows_of_few_values_tie_naturally(step):
    table = (family_table(5000, noise="laplace") / step).round()
    assert table.duplicated().any()
    assert "repeated_rows" not in findings(fitted(table))


def test_a_resample_keeps_its_weights():
    resample = CLEAN.sample(frac=1, replace=True, random_state=0)
    model = fitted(resample)
    assert model.set_aside_.empty
    design = np.c_[resample[["target", "parent"]], np.ones(N_ROWS)]
    weighted = np.linalg.lstsq(design, resample["child"], rcond=None)[0][0]
    assert model.estimate_total_effect(resample, "target", "child") == pytest.approx(weighted)


@pytest.mark.parametrize("columns", [["parent", "target", "child", "spouse"], ["child"]], ids=str)
def test_a_logarithm_is_advised_where_it_removes_the_misfit(columns):
    table = family_table(2000, noise="uniform")
    table[columns] = np.exp(table[columns])
    assert findings(fitted(table))["needs_logarithm"].columns == columns


def test_a_logarithm_is_not_advised_for_other_misfit():
    cause, noise = np.random.default_rng(0).exponential(size=(2, 2000))
    found = findings(fitted(np.c_[cause, cause + 2 * np.sin(3 * cause) + noise + 2], 1))
    assert "dependent_noise" in found
    assert "needs_logarithm" not in found


@pytest.mark.filterwarnings("ignore::lingam_local.AssumptionWarning")
@pytest.mark.parametrize("seed", range(8))
def test_chance_correlations_do_not_vouch_for_a_slip(seed):
    X = np.random.default_rng(seed).uniform(-1, 1, size=(1000, 12))
    X[7, 0] = 12
    assert LocalISALiNG(target=1).fit(X).set_aside_["row"].tolist() == [7]


@pytest.mark.filterwarnings("ignore::lingam_local.AssumptionWarning")
def test_a_tall_table_loses_its_codes_and_nothing_else():
    X = np.random.default_rng(0).uniform(-1, 1, size=(25_000, 6))
    X[:, 1] += X[:, 0]
    X[[7, 8], 0] = -999
    found = LocalISALiNG(target=1).fit(X).set_aside_
    assert found[["row", "column"]].to_numpy().tolist() == [[7, 0], [8, 0]]
