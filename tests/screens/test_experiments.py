"""What experiments add to a fit. The noise is Gaussian wherever shapes must not be what decides."""

import pickle

import anndata
import numpy as np
import pandas as pd
import pytest
from known_models import assert_same_graph, intervention_effects, matrix_of
from scipy import sparse, stats
from sklearn.base import clone

from lingam_local import ICALiNG, LocalISALiNG, simulate

CHAIN = matrix_of(4, {(0, 1): 0.8, (1, 2): -0.7, (2, 3): 0.9})
LOOP = matrix_of(4, {(0, 1): 0.8, (1, 2): 0.7, (2, 1): -0.6, (2, 3): 0.9})
# Two loops through x1, which three models fit equally well.
TANGLE = matrix_of(3, {(0, 1): 0.6, (1, 0): -0.7, (1, 2): 0.8, (2, 1): 0.5})


def screen(B, perturbed=None, n_rows=300, **options):
    perturbed = range(len(B)) if perturbed is None else perturbed
    options = {"noise": "gaussian", "random_state": 0} | options
    return simulate.sample_experiments(B, perturbed, n_rows, **options)


def fit(table, target=None, **options):
    return LocalISALiNG(target=target, conditions="condition", **options).fit(table)


def weights(model):
    return model.adjacency_matrix_[:-1, :-1]


def reasons(model):
    return {(a, b): reason for a, b, *_, reason in model.evidence_.to_numpy()}


def messages(model):
    return {diagnostic.code: diagnostic.message for diagnostic in model.diagnostics_}


def moved(table, label, column, by):
    return table.assign(**{column: table[column] + by * (table["condition"] == label)})


@pytest.mark.parametrize("knock_out", [False, True])
def test_every_estimator_orients_a_gaussian_chain(make, knock_out):
    model = make(conditions="condition").fit(screen(CHAIN, knock_out=knock_out))
    assert_same_graph(weights(model), CHAIN)
    assert set(reasons(model).values()) == {"experiment"}
    assert model.diagnostics_ == []
    assert not model.known_equations_[-1]


@pytest.mark.parametrize("knock_out", [False, True])
@pytest.mark.parametrize(
    ("perturbed", "n_controls"),
    [([0, 1, 2, 3], 0), ([1, 2], 500), ([[0, 2], [1, 3], 1], 1000), ([1, 1, 2, 2], 1000)],
)
def test_a_gaussian_loop_is_found_under_several_designs(perturbed, n_controls, knock_out):
    table = screen(LOOP, perturbed, 1000, n_controls=n_controls, knock_out=knock_out)
    assert_same_graph(weights(fit(table, "x1")), simulate.local_structure(LOOP, 1))


def test_weights_are_least_squares_on_the_rows_that_leave_the_effect_alone():
    table = screen(CHAIN[:2, :2], n_rows=1000, knock_out=True)
    rows = table[table["condition"] != "x1"]
    line, (edge,) = stats.linregress(rows["x0"], rows["x1"]), fit(table).edges_.itertuples()
    assert edge.weight == pytest.approx(line.slope, abs=1.5 * line.stderr)
    assert edge.std_error == pytest.approx(line.stderr, rel=0.25)


def test_intervals_cover_the_weights_of_a_loop():
    errors = []
    for seed in range(20):
        edges = fit(screen(LOOP, knock_out=seed % 2, random_state=seed), "x1").edges_
        true = [LOOP[int(b[1]), int(a[1])] for a, b in edges[["cause", "effect"]].to_numpy()]
        errors += list((edges["weight"] - true) / edges["std_error"])
    assert 0.75 < np.std(errors) < 1.3


@pytest.mark.parametrize("model", [LocalISALiNG(), LocalISALiNG(target="x1"), ICALiNG()])
def test_experiments_rule_out_equivalent_models(model):
    table = screen(TANGLE, noise="exponential", n_controls=3000)
    assert len(clone(model).fit(table.iloc[:3000, :-1]).adjacency_matrices_) == 3
    model = clone(model).set_params(conditions="condition").fit(table)
    assert len(model.adjacency_matrices_) == 1
    assert_same_graph(weights(model), TANGLE)
    assert "stability_undecided" not in messages(model)


def test_an_experiment_overrules_stability():
    unstable = matrix_of(2, {(0, 1): 1.5, (1, 0): -1.4})
    assert_same_graph(weights(fit(screen(unstable, noise="exponential"), "x0")), unstable, 0.15)


def test_a_stand_in_for_a_hidden_cause_leaves_the_model():
    B = matrix_of(3, {(2, 0): 3.0, (2, 1): 1.0})
    table = screen(B, [0, 1], noise="exponential", n_controls=3000).drop(columns="x2")
    observed = LocalISALiNG(target="x1").fit(table.iloc[:3000, :-1])
    assert observed.parents_ == ["x0"]
    model = fit(table, "x1")
    assert model.edges_.empty
    assert model.evidence_["verdict"].tolist() == ["confounded"]


@pytest.mark.parametrize(("at", "value", "n_edges"), [((0, 1), 0, 0), ((1, 0), 1, 1)])
def test_only_a_required_path_keeps_an_edge_that_an_experiment_contradicts(at, value, n_edges):
    B = matrix_of(3, {(2, 0): 3.0, (2, 1): 1.0})
    table = screen(B, [0, 1], noise="exponential", n_controls=3000).drop(columns="x2")
    prior = np.full((3, 3), -1)
    prior[at] = value
    assert len(fit(table, "x1", prior_knowledge=prior).edges_) == n_edges


def test_a_direct_edge_beside_a_longer_path_is_supported():
    triangle = matrix_of(3, {(0, 1): 0.9, (1, 2): 0.9, (0, 2): 0.5})
    assert list(reasons(fit(screen(triangle))).values()) == ["experiment"] * 3


def test_a_target_that_hardly_moves_is_a_cause_without_a_weight():
    table = screen(np.zeros((6, 6)), [0], 3000, n_controls=3000, shift=-0.2, noise="laplace")
    model = fit(moved(table, "x0", "x1", -0.6), "x1")
    assert reasons(model) == {("x0", "x1"): "experiment"}
    assert "off_target" not in messages(model)
    assert model.parents_ == ["x0"]
    assert model.edges_["weight"].isna().all()
    assert not model.adjacency_matrix_.any()
    assert "nan" not in model.summary() + model.to_dot(evidence=True)


@pytest.mark.parametrize("seed", range(3))
def test_a_knock_out_that_its_counts_understate_makes_no_loop(seed):
    B = np.pad(CHAIN[:2, :2], (0, 4))
    table = screen(B, [0], 1000, shift=-3, noise="laplace", random_state=seed)
    drop = table.groupby("condition")["x0"].mean().diff()["x0"]
    model = fit(moved(table, "x0", "x0", -0.9 * drop), "x1")
    assert_same_graph(weights(model), B, 0.1)
    assert reasons(model) == {("x0", "x1"): "experiment"}


def test_shuffled_labels_support_nothing():
    table = screen(CHAIN, noise="laplace")
    for seed in range(5):
        labels = np.random.default_rng(seed).permutation(table["condition"])
        assert "experiment" not in reasons(fit(table.assign(condition=labels))).values()


@pytest.mark.parametrize("declared", [["dose"], None])
@pytest.mark.parametrize("levels", [[1.0], [1.0, 2.0, 4.0]])
def test_a_knob_is_a_cause_and_has_none(levels, declared):
    rng = np.random.default_rng(0)
    dose = np.repeat([0.0, *levels], 400)
    gene = 1.5 * dose + rng.normal(size=len(dose))
    table = pd.DataFrame({"gene": gene, "marker": gene + rng.normal(size=len(dose)), "dose": dose})
    table["condition"] = [f"{level} mg" if level else "control" for level in dose]
    model = fit(table, perturbed={f"{level} mg": declared for level in levels})
    assert_same_graph(weights(model), matrix_of(3, {(2, 0): 1.5, (0, 1): 1.0}), 0.15)
    assert (reasons(model)["dose", "gene"] == "experiment") == bool(declared)
    assert messages(model).keys() <= {"near_gaussian"}
    assert model.estimate_total_effect(table, "dose", "marker") == pytest.approx(1.5, abs=0.2)


def test_a_knobs_effect_leaves_out_what_was_turned_with_it():
    a, b = np.repeat([[0, 2, 0, 2], [0, 0, 2, 2]], 500, axis=1)
    y = 0.8 * a + 0.7 * b + np.random.default_rng(0).laplace(size=2000)
    labels = np.repeat(["control", "a", "b", "a+b"], 500)
    table = pd.DataFrame({"a": a, "b": b, "y": y, "condition": labels})
    model = fit(table)
    assert model.diagnostics_ == []
    effects = model.estimate_intervention_effects(table, "a")["effect"]
    assert effects[["b", "y"]].tolist() == pytest.approx([0, 0.8], abs=0.1)


def test_perturbations_are_differences_from_the_controls():
    table = screen(CHAIN, [1])
    found = fit(table).perturbations_
    released = ["condition", "column", "declared", "shift", "direct", "std_error"]
    assert list(found) == [*released, "q_value", "through"]
    assert found["through"].tolist() == [[], [], ["x2"]]
    assert found["column"].tolist() == ["x1", "x2", "x3"]
    assert found["declared"].tolist() == [True, False, False]
    groups = table.groupby("condition")[found["column"].tolist()]
    assert found["shift"].to_numpy() == pytest.approx(groups.mean().diff().loc["x1"].to_numpy())
    assert found["std_error"].to_numpy() == pytest.approx(np.hypot(*groups.sem().to_numpy()))
    assert found["direct"].to_numpy() == pytest.approx([found["shift"][0], 0, 0], abs=0.2)


def test_a_target_outside_the_fit_has_a_shift_and_no_direct_part():
    (row,) = fit(screen(np.zeros((3, 3)), [2]), "x0").perturbations_.itertuples()
    assert (row.column, row.shift < -1, np.isnan(row.direct)) == ("x2", True, True)


def test_without_conditions_there_are_no_perturbations():
    found = LocalISALiNG().fit(screen(CHAIN, []).iloc[:, :-1]).perturbations_
    assert found.shape == (0, 8)


@pytest.mark.parametrize("knock_out", [False, True])
def test_an_unknown_target_shows_in_the_direct_shifts(knock_out):
    table = screen(CHAIN, [2], 1000, noise="laplace", knock_out=knock_out)
    model = fit(table, perturbed={"x2": None})
    assert_same_graph(weights(model), CHAIN)
    direct = model.perturbations_.set_index("column")["direct"]
    assert direct[abs(direct) > 0.3].index.tolist() == ["x2"]
    assert "off_target" not in messages(model)
    assert "experiment" not in reasons(model).values()


def test_a_failed_guide_is_named_and_vouches_for_nothing():
    table = screen(CHAIN, [], noise="laplace", n_controls=1500)
    table.loc[:299, "condition"] = "guide 7"
    model = fit(table, perturbed={"guide 7": "x1"})
    assert "'guide 7' (on 'x1')" in messages(model)["failed_perturbation"]
    assert "experiment" not in reasons(model).values()
    assert_same_graph(weights(model), CHAIN)


def test_without_controls_a_guide_is_judged_by_its_direct_shift():
    table = screen(CHAIN, [0, 3], 600, n_controls=600, noise="laplace")
    table["condition"] = table["condition"].replace({"control": "x1"})
    assert "target: 'x1' (on 'x1')." in messages(fit(table))["failed_perturbation"]


def test_an_off_target_hit_is_named_and_makes_no_edge():
    B = np.pad(CHAIN, (0, 1))
    model = fit(moved(screen(B), "x1", "x4", 2))
    assert_same_graph(weights(model), B)
    assert list(messages(model)) == ["off_target"]
    assert "'x1' (on 'x4')" in messages(model)["off_target"]
    assert ("x1", "x4") not in reasons(model)


def test_a_regulator_of_many_columns_is_no_off_target_hit():
    B = np.zeros((12, 12))
    B[1:, 0] = 0.7
    model = fit(screen(B, [0], noise="laplace"), "x0")
    assert reasons(model) == {("x0", f"x{at}"): "experiment" for at in range(1, 12)}
    assert model.diagnostics_ == []


def test_a_condition_that_moves_every_column_against_the_rows_is_reported_without_arrows():
    table = screen(np.zeros((8, 8)), [0], noise="laplace")
    for column in table.columns[1:-1]:
        table = moved(table, "x0", column, 1.5)
    model = fit(table)
    assert "experiment" not in reasons(model).values()
    assert len(model.perturbations_) == 8


@pytest.mark.parametrize("n_escaped", [0, 200])
def test_knocked_out_values_are_no_errors_but_a_code_among_them_is(n_escaped):
    table = screen(CHAIN, [1], 60, shift=-40, knock_out=True, noise="uniform", n_controls=2000)
    table.loc[table.index < n_escaped, "condition"] = "x1"
    assert fit(table).set_aside_.empty
    table.loc[2005, "x1"] = table.loc[2006, "x3"] = -9999
    found = fit(table).set_aside_[["row", "column"]].to_numpy().tolist()
    assert found == [[2005, "x1"], [2006, "x3"]]


def test_a_condition_is_no_hidden_factor_and_a_factor_is_still_removed():
    rng, B = np.random.default_rng(0), np.pad(CHAIN, (0, 116))
    table = screen(B, [1], 600, noise="laplace")
    table.iloc[:, :-1] += np.outer(table.index < 400, rng.normal(0, 2, 120))
    table.loc[:399, "condition"] = "heat"
    assert "hidden_factors" not in messages(fit(table, "x1", perturbed={"heat": None}))
    table.iloc[:, :-1] += np.outer(rng.normal(size=len(table)), rng.normal(size=120))
    model = fit(table, "x1", perturbed={"heat": None})
    assert messages(model)["hidden_factors"].startswith("1 hidden factor")
    assert_same_graph(weights(model), simulate.local_structure(B, 1), 0.1)


def test_a_covariate_that_goes_with_a_condition_takes_none_of_its_effect():
    table = screen(CHAIN, [1], 1000)
    is_late = np.random.default_rng(1).random(2000) < np.repeat([0.2, 0.8], 1000)
    batched = (table.iloc[:, :-1] + np.outer(is_late, [3, -2, 4, 1])).join(table["condition"])
    model = fit(batched.assign(batch=np.where(is_late, "late", "early")), covariates="batch")
    expected = fit(table).perturbations_["shift"].to_numpy()
    assert model.perturbations_["shift"].to_numpy() == pytest.approx(expected, abs=0.2)
    assert reasons(model)["x1", "x2"] == "experiment"


def test_conditions_stored_in_blocks_are_no_autocorrelation():
    table = screen(CHAIN, [0, 1, 2, 3] * 30, 8, shift=-6, noise="laplace", n_controls=100)
    assert "autocorrelation" not in messages(fit(table))


def test_gaps_are_left_out_of_the_shifts():
    table = screen(CHAIN)
    table.loc[::3, "x2"] = np.nan
    model = fit(table, missing="drop")
    assert_same_graph(weights(model), CHAIN)
    shifts, means = (
        model.perturbations_.set_index(["condition", "column"]),
        table.groupby("condition").mean(),
    )
    assert shifts.loc[("x1", "x2"), "shift"] == pytest.approx(
        means["x2"]["x1"] - means["x2"]["control"]
    )


def test_a_column_with_no_noise_in_the_rows_that_leave_it_alone_is_refused():
    table = screen(CHAIN, [1])
    table["x1"] = table["x1"].where(table["condition"] == "x1", table["x0"])
    with pytest.raises(ValueError, match="Too few rows leave 'x1' alone"):
        fit(table)


def test_equations_that_share_hardly_a_row_can_be_fitted():
    table = screen(CHAIN[:2, :2], n_rows=400, n_controls=5, noise="uniform")
    assert_same_graph(weights(fit(table)), CHAIN[:2, :2])


def test_a_knob_that_turns_only_when_a_column_is_perturbed_is_no_cause_of_it():
    table = screen(CHAIN, [1], noise="uniform")
    table.insert(4, "dose", 5.0 * (table["condition"] == "x1"))
    assert_same_graph(weights(fit(table)), np.pad(CHAIN, (0, 1)))


def test_total_effects_are_not_cut_off_by_knock_outs_on_the_way():
    table = screen(LOOP, n_rows=2000, n_controls=2000, knock_out=True)
    found = fit(table, "x0").estimate_intervention_effects(table).iloc[:-1]
    assert (abs(found["effect"] - intervention_effects(LOOP, 0)) <= 3 * found["std_error"]).all()
    assert found["std_error"].max() < 0.04


def test_effects_can_be_asked_for_on_some_of_the_conditions():
    table = screen(CHAIN, [0, 1])
    model = fit(table, "x0", perturbed={"x1": ["x1"]})
    assert model.estimate_total_effect(table[:1000], "x0", "x1") == pytest.approx(0.8, abs=0.1)


def test_p_values_leave_out_the_rows_that_an_equation_does_not_hold_on():
    table = screen(CHAIN, knock_out=True, noise="uniform")
    p_values = fit(table).get_error_independence_p_values(table)
    assert p_values[np.triu_indices(4, 1)].min() > 0.001


def test_the_bootstrap_keeps_the_size_of_every_label():
    table = screen(CHAIN, n_rows=100, n_controls=400)
    table.loc[:49, "condition"] = "NT-2"
    result = LocalISALiNG(target="x1", conditions="condition").bootstrap(table, 4)
    for rows in pickle.loads(pickle.dumps(result)).resampled_indices_:
        assert len(set(rows)) < 0.7 * len(table)
        assert sorted(table["condition"][rows]) == sorted(table["condition"])
    assert result.get_probabilities()[[1, 2], [0, 1]].tolist() == [1, 1]


def test_results_pickle():
    model = fit(screen(CHAIN), ["x1", "x2"])
    stored = pickle.loads(pickle.dumps(model))
    pd.testing.assert_frame_equal(stored.perturbations_, model.perturbations_)
    assert stored.summary() == model.summary()


def as_anndata(table):
    obs, var = table[["condition"]].rename(index=str), pd.DataFrame(index=table.columns[:-1])
    return anndata.AnnData(sparse.csr_matrix(table.iloc[:, :-1].to_numpy()), obs, var)


def as_sparse_frame(table):
    return table.astype(dict.fromkeys(table.columns[:-1], pd.SparseDtype(float, 0)))


@pytest.mark.parametrize(
    "rearranged",
    [
        as_anndata,
        as_sparse_frame,
        lambda table: table.astype({"condition": "category"}),
        lambda table: table[["x3", "x0", "condition", "x2", "x1"]],
        lambda table: table.sample(frac=1, random_state=0),
    ],
)
def test_the_container_and_the_order_do_not_matter(rearranged):
    table = screen(LOOP, noise="laplace")
    other, model = fit(rearranged(table), "x1"), fit(table, "x1")
    for name, keys in (
        ("evidence_", ["cause", "effect"]),
        ("perturbations_", ["condition", "column"]),
    ):
        first, second = (getattr(m, name).set_index(keys).sort_index() for m in (other, model))
        pd.testing.assert_frame_equal(first, second, rtol=1e-4, atol=1e-6)


def test_the_summary_names_the_column_that_tests_the_most_uncertain_links():
    star = matrix_of(4, {(1, 0): 0.8, (1, 2): 0.7, (1, 3): -0.9})
    observed = LocalISALiNG().fit(screen(star, []).iloc[:, :-1])
    assert "perturb x1. That would test 3 of the 3 uncertain links." in observed.summary()
    assert "Next experiment" not in fit(screen(star, [1])).summary()


def two_causes_of_a_knock_out(level):
    """y = 0.4 x + 0.8 z + noise, and in half of the rows y is held at a level."""
    rng = np.random.default_rng(0)
    x, z, noise = rng.laplace(size=(3, 1000))
    is_held = np.arange(1000) % 2 == 1
    y = np.where(is_held, level + 0.1 * noise, 0.4 * x + 0.8 * z + noise)
    return pd.DataFrame({"x": x, "y": y, "z": z, "condition": np.where(is_held, "y", "control")})


@pytest.mark.parametrize("level", [-2, -20])
def test_knocking_out_a_child_hides_neither_it_nor_the_effect_on_it(level):
    table = two_causes_of_a_knock_out(level)
    model = fit(table, "x")
    assert model.children_ == ["y"]
    controls = table[table["condition"] == "control"]
    line = stats.linregress(controls["x"], controls["y"])
    found = model.estimate_intervention_effects(table).loc["y"]
    assert list(found) == pytest.approx([line.slope, line.stderr], rel=0.01)


def test_a_push_on_another_cause_does_not_widen_the_error_of_an_effect():
    errors = []
    for shift in (-1, -20):
        table = screen(np.array([[0, 0, 0], [0.4, 0, 0.8], [0, 0, 0]]), [2], shift=shift)
        errors.append(fit(table, "x0").estimate_intervention_effects(table)["std_error"]["x1"])
    assert errors[0] == pytest.approx(errors[1])


def test_an_outcome_stays_a_yes_or_no_beside_unrelated_experiments():
    table = screen(np.zeros((3, 3)), [1, 2], n_rows=1000, noise="exponential")
    chance = 1 / (1 + np.exp(-2 * table["x0"]))
    table.insert(0, "ill", 1.0 * (np.random.default_rng(1).random(len(table)) < chance))
    alone = LocalISALiNG(target="ill").fit(table.drop(columns="condition"))
    assert reasons(fit(table, "ill")) == reasons(alone) == {("x0", "ill"): "asymmetry"}


def test_a_required_edge_that_no_row_can_show_is_refused():
    table = two_causes_of_a_knock_out(-2)
    table["x"] *= table["condition"] == "y"
    knowledge = pd.DataFrame({"x": [1]}, ["y"]).assign(y=-1)
    with pytest.raises(ValueError, match=r"requires an edge between 'y', 'x', but one .* constant"):
        fit(table, prior_knowledge=knowledge)
