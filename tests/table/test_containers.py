"""Ordinary objects are fitted as the table that they hold."""

import pickle
from types import SimpleNamespace

import dask.array
import numpy as np
import pandas as pd
import pytest
from known_models import NAMES, family_table, named_edges

from lingam_local import LocalISALiNG

TABLE = family_table()
EXPECTED = LocalISALiNG(target="target").fit(TABLE).edges_
ACCESSIONS = [f"ENSG{number}" for number in range(6)]


def cells(symbols=NAMES, **obs):
    var = pd.DataFrame({"symbol": pd.Categorical(symbols), "kind": "gene"}, ACCESSIONS)
    obs = pd.DataFrame(obs, TABLE.index)
    return SimpleNamespace(X=TABLE.to_numpy(), var_names=var.index, var=var, obs=obs)


@pytest.mark.parametrize(
    "X",
    [
        TABLE.to_dict("list"),
        TABLE.to_dict("series"),
        TABLE.to_records(index=False),
        TABLE.astype({"parent": "category"}),
    ],
    ids=["lists", "series", "records", "categories"],
)
def test_container(X):
    pd.testing.assert_frame_equal(LocalISALiNG(target="target").fit(X).edges_, EXPECTED)


def test_a_dask_array_whose_length_is_not_known():
    array = dask.array.from_array(TABLE.to_numpy(), chunks=(300, 6))
    found = LocalISALiNG(target=1).fit(array[array[:, 0] < np.inf]).edges_
    assert found["weight"].tolist() == pytest.approx(EXPECTED["weight"].tolist())


@pytest.mark.parametrize(
    "column", [[1.0, 2.0], 3.0, np.ones((1000, 2))], ids=["short", "one", "2d"]
)
def test_a_column_of_another_shape_is_named(column):
    with pytest.raises(ValueError, match="Column 'odd' does not"):
        LocalISALiNG().fit({"odd": column} | TABLE.to_dict("list"))


def test_a_gene_can_be_named_by_its_symbol():
    model = pickle.loads(pickle.dumps(LocalISALiNG(target="target").fit(cells())))
    assert named_edges(model) == {("ENSG0", "ENSG1"), ("ENSG1", "ENSG2"), ("ENSG3", "ENSG2")}
    assert model.estimate_total_effect(cells(), "target", "child") == pytest.approx(0.7, abs=0.1)


def test_symbols_may_be_bytes():
    assert LocalISALiNG(target="target").fit(cells([n.encode() for n in NAMES])).parents_ == [
        "ENSG0"
    ]


def test_conditions_can_be_symbols():
    X = cells(guide=["control", "parent"] * 500)
    declared = LocalISALiNG(target="target", conditions="guide").fit(X).perturbations_
    assert declared.query("declared")["column"].tolist() == ["ENSG0"]


def test_obs_goes_before_a_symbol():
    model = LocalISALiNG(target="target", covariates="parent").fit(cells(parent=[*"ab"] * 500))
    assert model.parents_ == ["ENSG0"]
    assert LocalISALiNG(target="target", covariates="parent").fit(cells()).parents_ == []


def test_symbols_leave_controls_and_patterns_alone(tmp_path):
    X = cells([*NAMES[:5], "CTRL"], guide=["CTRL", "parent"] * 500)
    X.var["pathways"] = [[name] for name in NAMES]
    declared = LocalISALiNG(target="target", conditions="guide").fit(X).perturbations_
    assert declared.query("declared")["column"].tolist() == ["ENSG0"]
    (path := tmp_path / "knowledge.txt").write_text("/knowledge\nforbiddirect\npar* target\n")
    with pytest.raises(ValueError, match="'par\\*', which is not a column"):
        LocalISALiNG(target="target", prior_knowledge=path).fit(X)


def test_a_mistyped_symbol_is_suggested():
    with pytest.raises(ValueError, match="Did you mean 'target'"):
        LocalISALiNG(target="Targte").fit(cells())


def test_a_symbol_of_two_genes_names_both():
    with pytest.raises(ValueError, match="shared by 'ENSG1', 'ENSG5'"):
        LocalISALiNG(target="target").fit(cells([*NAMES[:5], "target"]))


def test_repeated_names_matter_only_where_the_result_speaks_of_them():
    table = TABLE.rename(columns={"grandchild": "twin", "loner": "twin"})
    model = LocalISALiNG(target="target").fit(table)
    pd.testing.assert_frame_equal(model.edges_, EXPECTED)
    effects = model.estimate_intervention_effects(table)["effect"]
    np.testing.assert_allclose(effects[["twin#1", "twin#2"]], [0.42, 0], atol=0.1)
    for options in {"target": "child"}, {"target": "twin"}, {}, {"covariates": "twin"}:
        with pytest.raises(ValueError, match="Duplicate column names: 'twin'"):
            LocalISALiNG(**options).fit(table)
