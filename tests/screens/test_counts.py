"""How counts are read, and the shifts that come of them."""

import anndata
import numpy as np
import pandas as pd
import pytest
from known_screens import (
    CHAIN,
    GENES,
    KNOCK_DOWNS,
    cells,
    discoveries,
    fit,
    levels,
    messages,
    sequenced,
    shifts,
    supported,
)
from scipy import sparse
from sklearn.linear_model import PoissonRegressor

from lingam_local import ICALiNG, InverseDirectLiNGAM, LocalISALiNG, simulate

CELLS = cells()
WIDE = [*GENES, *(f"g{at}" for at in range(54))]


def as_frame(data):
    return data.to_df().join(data.obs)


def words(model):
    return " ".join(model.summary().split())


@pytest.mark.parametrize("estimator", [LocalISALiNG, InverseDirectLiNGAM, ICALiNG])
def test_every_estimator_finds_the_chain_with_its_weights(estimator):
    model = estimator(conditions="guide").fit(CELLS)
    assert supported(model) == set(CHAIN)
    for cause, effect, weight, error, _ in model.edges_.to_numpy():
        assert abs(weight - CHAIN[cause, effect]) < min(2 * error, 0.1)


def test_a_shift_is_the_logarithm_of_the_ratio_of_rates():
    totals = as_frame(CELLS).groupby("guide").sum()
    rates = np.log(totals[GENES].div(totals["total_counts"], axis=0))
    found = shifts(fit(CELLS))["shift"]
    assert len(found) == 6
    assert found.tolist() == pytest.approx((rates - rates.loc["NT"]).stack()[found.index], abs=2e-3)


def test_shifts_beside_covariates_are_those_of_a_poisson_regression():
    table, rng = levels(), np.random.default_rng(1)
    lane = rng.random(len(table)) < np.where(table["guide"] == "A", 0.85, 0.3)
    cycle = rng.uniform(-1, 1, len(table)) + (table["guide"] == "B")
    table[GENES] += np.outer(lane, rng.normal(size=6)) + np.outer(cycle, rng.normal(size=6))
    data = sequenced(table)
    data.obs = data.obs.assign(lane=np.where(lane, "a", "b"), cycle=cycle.to_numpy())
    model, depths = fit(data, covariates=["lane", "cycle"]), data.obs["total_counts"] / 1e4
    assert supported(model) == set(CHAIN)
    design = pd.get_dummies(data.obs[["guide", "lane", "cycle"]]).drop(
        columns=["guide_NT", "lane_b"]
    )
    for (guide, gene), shift in shifts(model)["shift"].items():
        regression = PoissonRegressor(alpha=0, solver="newton-cholesky")
        regression.fit(design.astype(float), data.to_df()[gene] / depths, depths)
        assert shift == pytest.approx(
            regression.coef_[list(design).index(f"guide_{guide}")], abs=0.02
        )
    assert ("B", "A") in discoveries(fit(data)) - discoveries(model)


def in_layer(data):
    return anndata.AnnData(np.log1p(data.X), data.obs, data.var, layers={"reads": data.X})


def in_raw(data):
    logged = anndata.AnnData(np.log1p(data.X), data.obs, data.var)
    logged.raw = data
    return logged[:, :3]


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (anndata.AnnData(CELLS.X.toarray().astype(np.uint8), CELLS.obs, CELLS.var), {}),
        (anndata.AnnData(sparse.csc_matrix(CELLS.X, dtype="float32"), CELLS.obs, CELLS.var), {}),
        (CELLS[::-1, ::-1].copy(), {}),
        (in_layer(CELLS), {"layer": "reads"}),
        (in_raw(CELLS), {"layer": "raw"}),
        (as_frame(CELLS), {"counts": True}),
        (as_frame(CELLS).rename(columns={"total_counts": "n"}), {"counts": True, "depth": "n"}),
    ],
)
def test_the_container_does_not_matter(table, options):
    found, expected = (shifts(m).sort_index() for m in (fit(table, **options), fit(CELLS)))
    pd.testing.assert_frame_equal(found, expected)


@pytest.mark.parametrize(
    ("table", "options", "are_counts"),
    [
        (CELLS, {}, True),
        (CELLS, {"counts": False}, False),
        (in_layer(CELLS), {}, False),
        (anndata.AnnData(CELLS.X.toarray() - 1, CELLS.obs, CELLS.var), {}, False),
        (as_frame(CELLS), {}, False),
    ],
)
def test_only_an_anndata_of_whole_numbers_is_taken_for_counts(table, options, are_counts):
    summary = words(fit(table, "B", **options))
    assert ("were read as counts" in summary) == ("fold change" in summary) == are_counts
    assert ("not as counts" in summary) != are_counts


@pytest.mark.parametrize(
    ("genes", "has_totals", "said"),
    [
        (WIDE, True, "is 'total_counts'"),
        (WIDE, False, "the sum of its"),
        (GENES, False, "one depth"),
    ],
)
def test_the_default_depth(genes, has_totals, said):
    data = cells(genes=genes)
    data.obs = data.obs if has_totals else data.obs[["guide"]]
    model = fit(data)
    assert said in words(model)
    assert supported(model) == set(CHAIN)


def test_losing_the_most_abundant_gene_raises_no_other():
    table = levels({"NT": {}, "D": {"D": -2}}, genes=WIDE)
    data = sequenced(table.assign(D=table["D"] + 4))
    for obs in data.obs[["guide"]], data.obs.assign(total_counts=data.X.sum(axis=1).A1):
        data.obs = obs
        found = shifts(fit(data))["shift"]
        assert found.to_dict() == pytest.approx({("D", "D"): -2}, abs=0.1)


def test_cells_and_genes_without_counts_are_set_aside_and_reported():
    table = as_frame(CELLS).assign(E=0)
    table.loc[["3", "7"], GENES] = 0
    table.loc["7", "total_counts"] = 0
    before, model = table.copy(), fit(table, counts=True)
    pd.testing.assert_frame_equal(table, before)
    assert model.set_aside_[["row", "reason"]].to_numpy().tolist() == [
        [r, "no_counts"] for r in (3, 7)
    ]
    assert list(messages(model)) == ["no_counts"]
    assert "2 rows and 1 column ('E')" in messages(model)["no_counts"]
    clean = fit(table.drop(index=["3", "7"], columns="E"), counts=True)
    pd.testing.assert_frame_equal(shifts(model), shifts(clean))


def test_zeros_in_a_shallow_panel_are_measurements():
    data = sequenced(levels(), rate=0.2)
    assert (data.X.sum(axis=1) == 0).sum() > 100
    assert fit(data).set_aside_.empty


def test_rows_with_gaps_are_left_out_if_that_is_allowed():
    table = as_frame(CELLS).astype({"B": float})
    table.loc[table.index[:50], "B"] = np.nan
    model = fit(table, counts=True, missing="drop")
    pd.testing.assert_frame_equal(shifts(model), shifts(fit(table.iloc[50:], counts=True)))
    assert "1150 of 1200 rows" in messages(model)["missing_values"]


def test_rows_without_a_depth_are_left_out_if_that_is_allowed():
    found = fit(changed("total_counts", np.nan), counts=True, missing="drop")
    pd.testing.assert_frame_equal(shifts(found), shifts(fit(CELLS[CELLS.obs_names != "5"])))


@pytest.mark.parametrize("style", ["{}-1", "sg{}_1", "{}g1"])
@pytest.mark.parametrize("has_types", [True, False])
def test_labels_that_are_the_names_of_the_guides_own_columns(style, has_types):
    guides = CELLS.obs["guide"].map(style.format)
    table = CELLS.to_df().join(50 * pd.get_dummies(guides))
    data = anndata.AnnData(table, CELLS.obs.assign(guide=guides))
    if has_types:
        data.var["feature_types"] = ["Gene Expression"] * 6 + ["CRISPR Guide Capture"] * 4
    pd.testing.assert_frame_equal(fit(data).evidence_, fit(CELLS).evidence_)


def test_a_gene_that_one_batch_fills_with_zeros_is_judged_by_the_others():
    table = as_frame(CELLS)
    is_filled = np.random.default_rng(0).random(1200) < np.where(table["guide"] == "C", 0.8, 0.3)
    table = table.assign(lane=np.where(is_filled, "a", "b"), B=table["B"].mask(is_filled, 0))
    model = fit(table, counts=True, covariates="lane")
    assert supported(model) == set(CHAIN)
    assert model.edges_["weight"].tolist() == pytest.approx(list(CHAIN.values()), abs=0.1)


def changed(column, value):
    table = as_frame(CELLS).astype({"B": float})
    table.loc["5", column] = value
    return table


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (changed("B", -1), {}, r"'B' has a negative value \(-1\) at row position 5"),
        (changed("B", 2.5), {}, r"'B' has a fraction \(2.5\) at row position 5"),
        (changed("B", np.nan), {}, "'B' has no number.*missing='drop'"),
        (changed("B", np.inf), {"missing": "drop"}, "'B' has no number"),
        (
            changed("total_counts", 0),
            {},
            "'total_counts' must be positive, but is 0 at row position 5",
        ),
        (changed("total_counts", -3), {}, "must be positive, but is -3"),
        (changed("total_counts", np.nan), {}, "must be positive, but is nan"),
        (CELLS, {"depth": "guide"}, "depth 'guide' must hold numbers"),
        (CELLS, {"depth": "reads"}, "depth 'reads' is neither a variable nor a column of obs"),
        (CELLS, {"depth": "total_counts", "counts": False}, "A depth belongs to counts"),
        (in_layer(CELLS), {"layer": "counts"}, "no layer 'counts'. Give one of 'reads'"),
        (CELLS, {"layer": "raw"}, "no layer 'raw'"),
        (as_frame(CELLS), {"layer": "raw"}, "only an AnnData has layers"),
        (CELLS, {"counts": "yes"}, "counts must be 'auto' or True or False"),
        (CELLS, {"solver": "paper"}, "take no conditions"),
        (as_frame(CELLS).assign(B=0), {"target": "B"}, "'B' has no counts"),
        (
            as_frame(CELLS).assign(lane=np.where(CELLS.obs["guide"] == "A", "a", "b")),
            {"covariates": "lane"},
            r"\('lane'\) cannot be told from the conditions",
        ),
    ],
)
def test_bad_input_is_named(table, options, message):
    with pytest.raises(ValueError, match=message):
        fit(table, **{"counts": True} | options)


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_matrix])
def test_counts_without_conditions_are_fitted_on_the_logarithms_of_their_rates(container):
    values = simulate.sample([[0, 0], [0.8, 0]], 2000, noise="exponential", random_state=0)
    counts = simulate.sample_counts(values, mean_count=2000, random_state=0)
    depths = counts.pop("total_counts")
    data = anndata.AnnData(container(counts.to_numpy()), depths.to_frame().rename(index=str))
    model = LocalISALiNG().fit(data)
    by_hand = LocalISALiNG().fit(np.log1p(counts.mul(depths.median() / depths, axis=0)))
    assert model.adjacency_matrix_ == pytest.approx(by_hand.adjacency_matrix_)
    assert model.adjacency_matrix_ == pytest.approx(np.array([[0, 0], [0.8, 0]]), abs=0.03)


def test_simulated_counts_have_the_rates_of_their_table():
    table = levels(KNOCK_DOWNS, n=2000)
    counts = simulate.sample_counts(table, mean_count=3, scale=1, random_state=0)
    assert counts["guide"].equals(table["guide"])
    expected = np.exp(table[GENES]).mul(3e-4 * counts["total_counts"], axis=0)
    assert ((counts[GENES] - expected) ** 2 / expected).mean().tolist() == pytest.approx(
        [1] * 6, 0.1
    )


@pytest.mark.parametrize(
    ("options", "message"), [({"scale": 1e3}, "smaller scale"), ({"mean_count": -1}, "mean_count")]
)
def test_simulated_counts_refuse_impossible_rates(options, message):
    with pytest.raises(ValueError, match=message):
        simulate.sample_counts(levels(), **options)


def test_controls_split_into_tiny_labels_give_the_same_shifts():
    data = sequenced(levels(n=600), rate=0.5)
    split, is_control = data.copy(), data.obs["guide"] == "NT"
    names = [f"NT{at // 4}" for at in range(is_control.sum())]
    split.obs.loc[is_control, "guide"] = names
    whole, found = shifts(fit(data)), shifts(fit(split, perturbed={name: [] for name in names}))
    assert list(found.index) == list(whole.index)
    np.testing.assert_allclose(found["std_error"], whole["std_error"], rtol=0.15)


@pytest.mark.parametrize("depth", [1e-3, 1, 1e6])
def test_a_cell_with_a_wrong_depth_is_set_aside(depth):
    data = CELLS.copy()
    data.obs.iloc[3, data.obs.columns.get_loc("total_counts")] = depth
    model = fit(data)
    assert list(model.set_aside_["reason"]) == ["outlier"]
    np.testing.assert_allclose(
        shifts(model)["shift"], shifts(fit(CELLS[np.r_[:3, 4:1200]]))["shift"]
    )


def test_an_extreme_cell_in_another_condition_hides_no_effect():
    table = as_frame(cells(KNOCK_DOWNS | {"D": {"D": -1.2}}))
    table.loc[table["guide"].eq("D").idxmax(), "C"] = 5000
    assert supported(fit(table, counts=True, outliers="keep")) == set(CHAIN)


def test_a_missing_value_code_in_a_covariate_does_not_undo_the_adjustment():
    table, rng = levels(), np.random.default_rng(2)
    cycle = rng.normal(size=len(table)) + (table["guide"] == "A").to_numpy() / 2
    table[["D", "E", "F"]] += cycle[:, None] / 2
    data = sequenced(table)
    data.obs["cycle"] = np.r_[-999, cycle[1:]]
    assert supported(fit(data, covariates=["cycle"])) == set(CHAIN)


def test_a_condition_without_any_counts_is_set_aside():
    table = as_frame(CELLS)
    table.loc[table["guide"] == "C", GENES] = 0
    model = fit(table, counts=True)
    assert supported(model) == set(CHAIN)
    assert list(model.set_aside_["reason"]) == ["no_counts"] * 300


def test_a_depth_from_before_genes_were_filtered_still_makes_the_counts_shares():
    table = levels({"NT": {}, "D": {"D": -2}}, {}, WIDE)
    table["D"] += 3
    data = sequenced(table)
    data.obs["total_counts"] = np.rint(1.1 * data.X.sum(axis=1).A1)
    assert not discoveries(fit(data))


def test_a_sparse_matrix_with_one_entry_for_each_read():
    counts, data = CELLS.X, CELLS.copy()
    starts = np.r_[0, counts.sum(axis=1).A1.cumsum()]
    reads = np.ones(starts[-1]), counts.indices.repeat(counts.data), starts
    data.X = sparse.csr_matrix(reads, shape=counts.shape)
    pd.testing.assert_frame_equal(fit(data).perturbations_, fit(CELLS).perturbations_)
    assert data.X.nnz == starts[-1]
