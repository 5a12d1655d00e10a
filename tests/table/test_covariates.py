"""Covariates, gaps and the containers that tables come in."""

import pickle
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from known_models import (
    FAMILY,
    NAMES,
    assert_same_graph,
    family_table,
    findings,
    intervention_effects,
    named_edges,
)
from scipy import sparse

from lingam_local import LocalISALiNG

N_ROWS = 1000
ROWS = np.arange(N_ROWS)
LOCAL_EDGES = {("parent", "target"), ("target", "child"), ("spouse", "child")}
RNG = np.random.default_rng(0)
LEVEL, AGE = RNG.integers(3, size=N_ROWS), RNG.uniform(20, 80, N_ROWS)
CLEAN = family_table(N_ROWS, noise="exponential")
SHIFTED = CLEAN + RNG.normal(0, 2, (3, 6))[LEVEL] + np.outer(AGE, RNG.normal(0, 0.1, 6))
BATCH = np.array(["x", "y", "z"])[LEVEL]
TABLE = SHIFTED.assign(batch=BATCH, age=AGE)


def with_gaps(table, share):
    return table.mask(np.random.default_rng(1).random(table.shape) < share)


def annotated(matrix, names=NAMES):
    return SimpleNamespace(X=matrix, var_names=pd.Index(names), obs=TABLE[["batch", "age"]])


def test_covariates_keep_their_positions_and_leave_the_graph(make):
    before = TABLE.copy()
    model = make(covariates=["batch", "age"]).fit(TABLE)
    assert_same_graph(model.adjacency_matrix_, np.pad(FAMILY, (0, 2)))
    assert "constant_columns" not in findings(model)
    pd.testing.assert_frame_equal(TABLE, before)


@pytest.mark.parametrize(
    "columns",
    [
        {},
        {"batch": pd.Categorical(LEVEL, categories=range(5))},
        {"age": pd.Timestamp("2020-01-01") + pd.to_timedelta(AGE, unit="D")},
        {"age": (pd.Timestamp("2020-01-01") + pd.to_timedelta(AGE, unit="D")).astype(str)},
        {"age": pd.to_timedelta(AGE, unit="D")},
        {"age": pd.array(1e9 + AGE, dtype="Float64")},
    ],
    ids=["text", "categories", "dates", "dates as text", "durations", "nullable"],
)
def test_every_result_is_that_of_the_residuals(columns):
    design = np.c_[np.eye(3)[LEVEL], AGE]
    residuals = SHIFTED - design @ np.linalg.lstsq(design, SHIFTED, rcond=None)[0]
    table, plain = TABLE.assign(**columns), LocalISALiNG(target="target").fit(residuals)
    model = LocalISALiNG(target="target", covariates=["batch", "age"]).fit(table)
    model = pickle.loads(pickle.dumps(model))
    pd.testing.assert_frame_equal(model.edges_, plain.edges_, rtol=0.01)
    effects = model.estimate_intervention_effects(table)[:6]
    pd.testing.assert_frame_equal(
        effects, plain.estimate_intervention_effects(residuals), rtol=0.01
    )


def days(numbers):
    return pd.Series(pd.Timestamp("2024-01-01") + pd.to_timedelta(numbers, unit="D"))


def edges_given(covariate):
    model = LocalISALiNG(target="target", covariates=["age", "z"], missing="drop")
    return model.fit(SHIFTED.assign(age=AGE, z=covariate)).edges_


@pytest.mark.parametrize(
    ("column", "plain"),
    [
        (LEVEL, LEVEL / 2),
        (days(LEVEL), LEVEL / 2),
        (days(ROWS).astype(str).mask(ROWS == 3), np.where(ROWS == 3, np.nan, ROWS)),
        (pd.Categorical(LEVEL), BATCH),
        (LEVEL.astype(str), BATCH),
        (days(ROWS // 2).astype(str), [f"pair {row // 2}" for row in ROWS]),
    ],
    ids=["integers", "a few dates", "many dates as text", "categories", "digits", "dates in pairs"],
)
def test_a_covariate_acts_as_plain_numbers_or_as_plain_labels(column, plain):
    expected = edges_given(plain)
    assert not expected.empty
    pd.testing.assert_frame_equal(edges_given(column), expected)


@pytest.mark.parametrize(
    "column", [pd.Categorical(ROWS), (1001 + ROWS).astype(str)], ids=["categories", "like years"]
)
def test_labels_stay_labels_even_if_no_two_are_alike(column):
    with pytest.raises(ValueError, match="'z' has a different level in every row"):
        edges_given(column)


def test_only_numbers_can_be_a_depth():
    counts = pd.DataFrame(np.random.default_rng(0).poisson(20, (N_ROWS, 2)), columns=["x", "y"])
    model = LocalISALiNG(target="x", counts=True, depth="z")
    model.fit(counts.assign(z=100 + LEVEL))
    for times in days(LEVEL), days(ROWS).astype(str):
        with pytest.raises(ValueError, match="depth 'z' must hold numbers"):
            model.fit(counts.assign(z=times))


def test_a_tuple_is_one_covariate_if_a_column_has_that_label():
    table = TABLE.drop(columns="batch")
    plain = LocalISALiNG(target="target", covariates="age").fit(table)
    table.columns = pd.MultiIndex.from_product([table.columns, ["x"]])
    model = LocalISALiNG(target=("target", "x"), covariates=("age", "x")).fit(table)
    np.testing.assert_array_equal(model.adjacency_matrix_, plain.adjacency_matrix_)


def test_the_bootstrap_and_the_p_values_see_the_adjusted_table():
    model = LocalISALiNG(target="target", covariates=["batch", "age"]).fit(TABLE)
    edges = model.bootstrap(TABLE, 4).get_edge_table().query("frequency == 1")
    assert set(zip(edges["cause"], edges["effect"], strict=True)) == LOCAL_EDGES
    assert model.get_error_independence_p_values(TABLE)[1, 2] > 0.01


@pytest.mark.parametrize(
    ("columns", "covariates", "message"),
    [
        ({}, ["batch", "target"], "'target' is both a target and a covariate"),
        ({}, "bacth", "Did you mean 'batch'"),
        ({"site": 2.5 * LEVEL}, "batch", "covariates determine 'site'"),
        ({"batch": np.arange(N_ROWS).astype(str)}, "batch", "'batch' has a different level in"),
        ({"batch": np.arange(N_ROWS).clip(3).astype(str)}, "batch", "use up 996 of 1000"),
        ({"batch": [None, *BATCH[1:]]}, "batch", "covariate 'batch'.*missing='drop'"),
        ({"age": np.inf}, ["batch", "age"], "Infinity in covariate 'age'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_covariates(columns, covariates, message):
    with pytest.raises(ValueError, match=message):
        LocalISALiNG(target="target", covariates=covariates).fit(TABLE.assign(**columns))


def test_a_covariate_has_no_effects():
    model = LocalISALiNG(target="target", covariates=["batch", "age"]).fit(TABLE)
    with pytest.raises(ValueError, match="'age' is a covariate"):
        model.estimate_total_effect(TABLE, "age", "child")


@pytest.mark.parametrize("store", [np.array, sparse.csr_matrix])
def test_annotated_data_has_names_and_covariates(store):
    data = annotated(store(SHIFTED.to_numpy()))
    model = LocalISALiNG(target="target", covariates=["batch", "age"]).fit(data)
    frame = LocalISALiNG(target="target", covariates=["batch", "age"]).fit(TABLE)
    pd.testing.assert_frame_equal(model.edges_, frame.edges_)
    turned = annotated(store(SHIFTED.to_numpy()[:, ::-1]), NAMES[::-1])
    assert model.estimate_total_effect(turned, "target", "child") == pytest.approx(0.7, abs=0.08)
    with pytest.raises(ValueError, match=r"'site' is neither.*'batch', 'age'"):
        LocalISALiNG(covariates="site").fit(data)


def test_an_arrow_table_is_matched_by_its_names():
    model = LocalISALiNG(target="target").fit(CLEAN)
    turned = SimpleNamespace(to_pandas=lambda: CLEAN[NAMES[::-1]])
    expected = model.estimate_total_effect(CLEAN, "target", "child")
    assert model.estimate_total_effect(turned, "target", "child") == pytest.approx(expected)


def test_the_default_refuses_gaps_and_names_the_remedy(make):
    with pytest.raises(ValueError, match="missing='drop'"):
        make().fit(with_gaps(CLEAN, 0.01))


@pytest.mark.parametrize("store", [np.array, sparse.csc_array])
def test_gaps_elsewhere_cost_no_rows(local_estimator, store):
    X = with_gaps(pd.DataFrame(np.c_[CLEAN, RNG.laplace(size=(N_ROWS, 400))]), 0.02).to_numpy()
    assert np.isnan(X).any(axis=1).mean() > 0.99
    model = local_estimator(target=1, missing="drop").fit(store(X))
    assert named_edges(model) == {(0, 1), (1, 2), (3, 2)}
    note = findings(model)["missing_values"]
    n_complete = (~np.isnan(X[:, note.columns])).all(axis=1).sum()
    assert n_complete > 800
    assert f"{n_complete} of 1000 rows" in note.message


def test_gaps_do_not_shrink_effects_or_the_adjustment():
    table = with_gaps(TABLE, 0.05)
    table.loc[::2, "grandchild"] = np.nan
    model = LocalISALiNG(target="target", covariates=["batch", "age"], missing="drop").fit(table)
    assert named_edges(model) == LOCAL_EDGES
    effects = model.estimate_intervention_effects(table)[:6]
    assert (
        abs(effects["effect"] - intervention_effects(FAMILY, 1)) <= 3 * effects["std_error"]
    ).all()
    assert model.get_error_independence_p_values(table)[1, 2] > 0.01
    lacking = np.flatnonzero(table[["batch", "age"]].isna().any(axis=1))
    assert model.set_aside_.query("reason == 'no_covariate'")["row"].tolist() == lacking.tolist()


def test_an_empty_column_is_set_aside_and_infinity_is_no_gap():
    model = LocalISALiNG(target="target", missing="drop")
    table = CLEAN.assign(empty=np.nan, rare=CLEAN["child"][:5])
    assert named_edges(model.fit(table)) == LOCAL_EDGES
    assert findings(model)["missing_values"].columns == ["empty", "rare"]
    with pytest.raises(ValueError, match="'rare' has fewer than 10 values"):
        LocalISALiNG(target="rare", missing="drop").fit(table)
    with pytest.raises(ValueError, match="'loner', starting with inf at row position 1"):
        model.fit(CLEAN.assign(loner=[np.nan, np.inf, *CLEAN["loner"][2:]]))


def test_columns_that_are_never_seen_together_are_named():
    table = CLEAN.copy()
    table.loc[:599, "parent"] = table.loc[600:, "child"] = np.nan
    with pytest.raises(ValueError, match=r"0 are complete.*'parent', 'child'"):
        LocalISALiNG(target="target", missing="drop").fit(table)


@pytest.mark.parametrize("in_obs", [False, True])
def test_numbered_batches_are_named_with_their_cure(in_obs):
    X = TABLE.assign(batch=LEVEL)
    if in_obs:
        X = SimpleNamespace(
            X=SHIFTED.to_numpy(), var_names=SHIFTED.columns, obs=X[["batch", "age"]]
        )
    found = findings(LocalISALiNG(target="target", covariates=["age", "batch"]).fit(X))
    assert found["uneven_covariate"].columns == ["batch"]
    assert "'batch'" in found["uneven_covariate"].message
    assert "astype('category')" in found["uneven_covariate"].message


@pytest.mark.parametrize("n_levels", [3, 60, 400])
def test_a_true_slope_with_few_values_is_not_doubted(n_levels):
    dose = np.random.default_rng(0).integers(n_levels, size=N_ROWS)
    table = CLEAN.add(5 * dose / n_levels, axis=0).assign(dose=dose)
    assert LocalISALiNG(target="target", covariates="dose").fit(table).diagnostics_ == []


def test_a_code_in_obs_is_set_aside_as_in_a_column():
    table = TABLE.assign(age=np.r_[[-999] * 5, AGE[5:]])
    X = annotated(SHIFTED.to_numpy())
    X.obs = table[["batch", "age"]]
    model = LocalISALiNG(target="target", covariates=["batch", "age"])
    expected = model.fit(table).set_aside_
    assert expected[["row", "column"]].to_numpy().tolist() == [[row, "age"] for row in range(5)]
    pd.testing.assert_frame_equal(model.fit(X).set_aside_, expected)
    assert named_edges(model) == LOCAL_EDGES
    assert findings(model)["outliers"].serious


def test_an_effect_that_cannot_be_known_is_nan():
    table = TABLE.assign(loner=TABLE["loner"].where(TABLE.index < 5), flat=1.0)
    model = LocalISALiNG(target="target", covariates=["batch", "age"], missing="drop").fit(table)
    effects = model.estimate_intervention_effects(table)
    assert effects.index[effects.isna().all(axis=1)].tolist() == ["loner", "batch", "age"]
    assert effects.loc["flat"].tolist() == [0, 0]


def test_far_values_of_a_covariate_stay_if_they_are_dates_or_have_their_effect():
    dose = np.r_[AGE[50:], np.full(50, 400)]
    day = pd.Timestamp("2020") + pd.to_timedelta(np.r_[LEVEL[50:], np.full(50, 400)], "D")
    table = CLEAN.add(0.05 * dose, axis=0).assign(dose=dose, day=day)
    assert LocalISALiNG(target="target", covariates=["dose", "day"]).fit(table).set_aside_.empty
