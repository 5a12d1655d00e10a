"""Mistakes get an error that names the column and the remedy; mere oddities do not."""

import numpy as np
import pandas as pd
import pytest
from known_models import FAMILY, draw, family_table, findings, named_edges
from scipy import sparse

from lingam_local import ICALiNG, LocalISALiNG

TABLE = family_table(500)
LOCAL_EDGES = {("parent", "target"), ("target", "child"), ("spouse", "child")}


@pytest.mark.parametrize("row", [0, 7])
@pytest.mark.parametrize(
    ("cell", "dtype"),
    [(np.nan, float), (-np.inf, float), (pd.NA, "Float64"), (None, object), (pd.NA, object)],
)
def test_missing_or_infinite_cell(make, row, cell, dtype):
    table = TABLE.astype({"loner": dtype})
    table.loc[row, "loner"] = cell
    with pytest.raises(ValueError, match=f"'loner'.*row position {row}. Drop or impute"):
        make("target").fit(table)


@pytest.mark.parametrize("store", [np.array, sparse.csr_array, np.ma.masked_invalid])
def test_missing_cell_in_an_array(make, store):
    X = draw(FAMILY, 50)
    X[7, 4] = np.nan
    with pytest.raises(ValueError, match=r"NaN.*column 4.*row position 7"):
        make(1).fit(store(X))


@pytest.mark.parametrize(
    "column",
    [
        "text",
        ["n/a", *range(499)],
        pd.Categorical(["low", "high"] * 250),
        pd.date_range("2020-01-01", periods=500),
        pd.to_timedelta(range(500), unit="s"),
        1j,
    ],
    ids=["text", "one word", "categories", "dates", "durations", "complex"],
)
def test_column_that_is_not_numbers(make, column):
    with pytest.raises(ValueError, match=r"Non-numeric data in column 'odd'.*drop it.*covariates"):
        make("target").fit(TABLE.assign(odd=column))


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (TABLE.rename(columns={"loner": "child"}), "Duplicate column names: 'child'. Rename"),
        (TABLE.rename(columns={"loner": 7, "child": "7"}), "Duplicate column names: '7'"),
        (
            TABLE.set_axis(pd.Index([1, 1.0, *"abcd"], dtype=object), axis=1),
            "Duplicate column names",
        ),
        (TABLE.head(5), "Too few rows: X has 5 samples"),
        (TABLE.head(0), "Too few rows"),
        (TABLE[[]], "no columns"),
        (TABLE["child"], "samples in rows"),
        (np.ones((20, 2, 2)), "samples in rows"),
        ("cells.csv", "samples in rows"),
        (None, "samples in rows"),
        ([[1, 2], [3]], "differ in length"),
        (np.full((20, 2), "a"), "Non-numeric"),
        (np.ma.array(np.full((20, 2), "a")), "Non-numeric"),
        (sparse.csr_array(np.full((20, 2), 1j)), "Complex"),
        (np.ones((20, 2)), "Every column of X is constant"),
        (TABLE * 1e200, "'parent' is too large.*Rescale"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_table(make, X, message):
    with pytest.raises(ValueError, match=message):
        make().fit(X)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": "Traget"}, "'Traget' is not a column. Did you mean 'target'"),
        ({"target": ["child", "zzz"]}, "'zzz' is not a column. The columns are 'parent'"),
        ({"target": 8}, "8 is not a column"),
        ({"target": -1}, "-1 is not a column"),
        ({"target": True}, "True is not a column"),
        ({"target": ("child", ["parent"])}, "is not a column"),
        ({"target": []}, "target is empty"),
        ({"target": "flat"}, "'flat' is constant.*Choose"),
        ({"markov_blanket": "laso"}, "'auto', 'lasso' or a list"),
        ({"markov_blanket": None}, "'auto', 'lasso' or a list"),
        ({"markov_blanket": ["child"]}, "single target"),
        ({"target": 1, "markov_blanket": ["chlid"]}, "Did you mean 'child'"),
        ({"target": 1, "markov_blanket": [0, 1]}, "contains the target 'target'"),
    ],
    ids=str,
)
def test_bad_target_or_blanket(local_estimator, options, message):
    with pytest.raises(ValueError, match=message):
        local_estimator(**options).fit(TABLE.assign(flat=0.1))


@pytest.mark.parametrize("target", ["akt", 1.5, np.array([True, False, True])], ids=str)
def test_array_takes_only_positions(local_estimator, target):
    with pytest.raises(ValueError, match="use a position from 0 to 2"):
        local_estimator(target=target).fit(TABLE.to_numpy()[:, :3])


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("alpha", 0),
        ("alpha", 5),
        ("alpha", "0.05"),
        ("alpha", np.nan),
        ("threshold", -1),
        ("threshold", None),
        ("independence", "HSIC"),
        ("random_state", "seed"),
        ("random_state", 2**32),
        ("n_jobs", 0),
        ("verbose", "yes"),
        ("prior_knowledge", "none"),
        ("prior_knowledge", 5),
        ("hidden_factors", -1),
        ("hidden_factors", True),
        ("hidden_factors", "many"),
        ("missing", "impute"),
        ("outliers", None),
        ("covariates", np.zeros((500, 2))),
    ],
)
def test_mistyped_option(make, name, value):
    with pytest.raises(ValueError, match=f"{name} must be"):
        make("target", **{name: value}).fit(TABLE)


def test_mistyped_promise():
    with pytest.raises(ValueError, match="acyclic must be True or False"):
        LocalISALiNG(acyclic="no").fit(TABLE)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "terms", [["target"], ["parent"], ["child"], ["parent", "spouse"], ["target", "loner"]], ids=str
)
def test_collinear_columns_that_matter_are_named_in_any_order(make, terms, seed):
    table = TABLE.assign(total=2 * TABLE[terms].sum(axis=1) + 1)
    with pytest.raises(ValueError, match=r"exactly collinear.*Drop one") as error:
        make("target").fit(table.sample(frac=1, axis=1, random_state=seed))
    assert {name for name in table if repr(name) in str(error.value)} == {"total", *terms}


@pytest.mark.parametrize("blanket", ["auto", "lasso"])
@pytest.mark.parametrize("terms", [["loner"], ["grandchild"], ["loner", "grandchild"]], ids=str)
def test_collinear_columns_elsewhere_are_harmless(local_estimator, terms, blanket):
    table = TABLE.assign(total=TABLE[terms].sum(axis=1))
    for ordered in table, table.iloc[:, ::-1]:
        model = local_estimator(target="target", markov_blanket=blanket).fit(ordered)
        assert named_edges(model) == LOCAL_EDGES


@pytest.mark.parametrize("target", ["target", None])
def test_constant_columns_are_set_aside_and_reported(make, target):
    table = TABLE.assign(zero=0, tenth=0.1)[["zero", *TABLE, "tenth"]]
    model = make(target).fit(table)
    pd.testing.assert_frame_equal(model.edges_, make(target).fit(TABLE).edges_)
    note = findings(model)["constant_columns"]
    assert (note.columns, note.serious) == (["zero", "tenth"], False)


def test_fewer_rows_than_columns(local_estimator):
    X = np.hstack([draw(FAMILY, 300), np.random.default_rng(1).laplace(size=(300, 700))])
    assert named_edges(local_estimator(target=1).fit(X)) == {(0, 1), (1, 2), (3, 2)}


@pytest.mark.parametrize(
    ("model", "shape", "message"),
    [
        (ICALiNG(), (20, 30), "Too few rows.*Use LocalISALiNG"),
        (ICALiNG(), (400, 300), "limit of 250.*Use LocalISALiNG"),
        (LocalISALiNG(target=0, markov_blanket=range(1, 30)), (20, 30), "Too few rows.*smaller"),
        (LocalISALiNG(target=0, markov_blanket=range(1, 300)), (400, 300), "limit of 250"),
    ],
)
def test_problem_too_large_is_refused(model, shape, message):
    with pytest.raises(ValueError, match=message):
        model.fit(np.random.default_rng(0).laplace(size=shape))


def test_bootstrap_names_collinear_columns_too():
    with pytest.raises(ValueError, match="'child', 'twin' are exactly collinear"):
        LocalISALiNG().bootstrap(TABLE.assign(twin=TABLE["child"]), 2)


def test_the_example_of_bad_data_is_no_number():
    with pytest.raises(ValueError, match=r"column 'odd', such as '<0\.5'"):
        LocalISALiNG().fit(TABLE.assign(odd=["2.27"] * (len(TABLE) - 1) + ["<0.5"]))


def test_the_odd_column_of_a_dictionary_is_the_one_named():
    with pytest.raises(ValueError, match="Column 'c' does not hold one value for each row"):
        LocalISALiNG().fit({"a": range(20), "b": range(20), "c": range(21)})


def test_rows_as_lists_may_hold_a_covariate_of_words():
    table = TABLE.assign(site=["north", "south"] * (len(TABLE) // 2))
    model = LocalISALiNG(target=1, covariates=table.shape[1] - 1)
    expected = model.fit(table).adjacency_matrix_
    np.testing.assert_allclose(model.fit(table.to_numpy().tolist()).adjacency_matrix_, expected)
