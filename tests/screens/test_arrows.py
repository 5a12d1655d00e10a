"""From shifts to arrows. A test with ``measure`` holds for counts and for other values alike."""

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
    mixing,
    sequenced,
    shifts,
    supported,
)

from lingam_local import LocalISALiNG, simulate

LOOP = {("A", "B"): 0.8, ("B", "C"): 0.7, ("C", "B"): 0.8, ("C", "D"): -0.6}


def knock_downs(genes):
    return {gene: {gene: -1.2} for gene in genes}


def test_each_shift_is_direct_or_goes_through_named_genes(measure):
    weights = CHAIN | {("C", "D"): 0.9, ("A", "E"): 0.7, ("E", "D"): -0.8}
    table = measure(levels({"NT": {}} | knock_downs(GENES), weights))
    found = shifts(fit(table, "A")).loc["A", "through"]
    assert found[["A", "B", "C", "E"]].tolist() == [[], [], ["B"], []]
    assert found["D"][0] == "B"
    assert sorted(found["D"]) == ["B", "C", "E"]


def test_every_condition_that_moves_the_target_is_listed_even_if_unmeasured(measure):
    table = levels(KNOCK_DOWNS | {"kinase": {"A": -1}, "drug": {"C": 1}, "sham": {}})
    model = fit(measure(table), "C")
    found = shifts(model).xs("C", level="column").query("not declared")["through"]
    assert found.index.sort_values().tolist() == ["A", "B", "drug", "kinase"]
    assert (found["drug"], found["kinase"][-1]) == ([], "B")
    assert all(label in messages(model)["labels"] for label in ("kinase", "drug", "sham"))


def test_a_strong_loop_keeps_the_gene_that_drives_it(measure):
    model = fit(measure(levels({"NT": {}} | knock_downs("ABCD"), LOOP)))
    assert supported(model) == set(LOOP)
    assert len(model.adjacency_matrices_) == 1


def test_one_targets_arrows_are_those_of_the_whole_graph():
    B = simulate.random_intersecting_cycles(25, random_state=0)
    table = simulate.sample_experiments(B, range(25), 100, noise="gaussian", random_state=0)
    counts = simulate.sample_counts(table, scale=0.15, random_state=0)
    counts = counts.rename(columns={"condition": "guide"})
    whole = fit(counts, counts=True)
    assert len(supported(whole)) > 15
    for target, part in list(whole.results_.items())[::4]:
        pd.testing.assert_frame_equal(fit(counts, target, counts=True).evidence_, part.evidence_)


def test_intervals_cover_the_weights():
    errors = []
    for seed in range(20):
        edges = fit(cells(seed=seed, n=100)).edges_.set_index(["cause", "effect"]).loc[list(CHAIN)]
        errors += list((edges["weight"] - list(CHAIN.values())) / edges["std_error"])
    assert np.mean(np.abs(errors) < 1.96) >= 0.9
    assert np.std(errors) > 0.3


def test_a_knock_out_that_keeps_its_counts_is_a_cause_without_a_weight(measure):
    table = levels({"NT": {}, "D": {"B": -1}, "B": {"B": -1.2}})
    model = fit(measure(table))
    assert {("D", "B"), ("B", "C")} <= supported(model)
    assert ("D", "C") not in supported(model)
    assert np.isnan(model.edges_.set_index(["cause", "effect"])["weight"]["D", "B"])
    assert "D" in model.parents_["B"]
    assert not {"failed_perturbation", "off_target"} & messages(model).keys()
    with pytest.warns(UserWarning, match="No experiment clearly moved 'D' itself"):
        assert np.isnan(model.estimate_total_effect(measure(table), "D", "B"))


def test_a_mediator_whose_counts_understate_its_loss_gets_its_weight_from_upstream():
    table = levels()
    table["B"] += 1.1 * (table["guide"] == "B")
    model = fit(sequenced(table))
    assert supported(model) == set(CHAIN)
    assert model.adjacency_matrix_[2, 1] == pytest.approx(-0.7, abs=0.1)


def test_a_correlation_between_cells_does_not_overrule_the_experiments(measure):
    table = levels(n=500)
    state = np.random.default_rng(1).exponential(0.5, len(table))
    table[["B", "C", "D"]] += state[:, None]
    data = measure(table)
    model = fit(data)
    assert supported(model) == set(CHAIN)
    assert model.adjacency_matrix_[2, 1] == pytest.approx(-0.7, abs=0.15)
    found = model.estimate_intervention_effects(data, "B").loc[GENES]
    assert (abs(found["effect"] - mixing(CHAIN)["B"]) <= 3 * found["std_error"]).all()


def test_errors_of_total_effects_match_their_spread(measure):
    errors = []
    for seed in range(25):
        data = measure(levels({"NT": {}, "A": {"A": -1.2}}, n=60, seed=seed), seed=seed)
        found = fit(data, "A").estimate_intervention_effects(data).loc[GENES[1:]]
        errors += list((found["effect"] - mixing(CHAIN)["A"][1:]) / found["std_error"])
    assert 0.75 < np.std(errors) < 1.2


def test_counts_give_no_total_effect_of_a_gene_that_was_not_perturbed():
    with pytest.warns(UserWarning, match="No experiment clearly moved 'D' itself"):
        assert fit(cells(), "D").estimate_intervention_effects(cells()).isna().all(axis=None)


def test_a_weight_that_a_hidden_cause_biases_has_an_honest_error():
    errors = []
    for seed in range(20):
        rng, pushed = np.random.default_rng(seed), np.arange(2050) % 41 == 0
        hidden, a, b = rng.normal(size=(3, 2050))
        a += hidden - 2 * pushed
        table = pd.DataFrame(
            {"A": a, "B": (a + hidden) / 2 + b, "guide": np.where(pushed, "A", "NT")}
        )
        found = fit(table, "A").evidence_.query("verdict == 'supported'")
        errors += list(abs(found["weight"] - 0.5) / found["std_error"])
    assert len(errors) >= 10
    assert np.mean(np.array(errors) < 3) >= 0.9


def test_without_controls_strong_knock_outs_do_not_drag_the_baseline(measure):
    table = measure(levels(knock_downs(GENES) | {"A": {"A": -3}}))
    model = fit(table)
    assert discoveries(model) == {("A", "B"), ("A", "C"), ("B", "C")}
    assert supported(model) == set(CHAIN)
    assert shifts(model).loc[("A", "C"), "shift"] == pytest.approx(3 * 0.8 * 0.7, abs=0.1)
    assert "typical condition" in " ".join(model.summary().split())


def test_one_of_two_conditions_is_no_baseline_for_the_other(measure):
    table = measure(levels({"heat": {"A": 0.5}, "B": {"B": -1}}))
    assert ("B", "A") not in supported(fit(table, "B"))


def test_controls_that_differ_are_named_and_support_no_reversed_arrow(measure):
    table = measure(levels({"untreated": {}, "NT": {"A": -0.5}, "B": {"A": -0.5, "B": -1}}))
    model = fit(table, "B")
    assert all(
        word in messages(model)["controls_differ"] for word in ("'NT'", "'untreated'", "'A'")
    )
    assert ("B", "A") not in supported(model)


@pytest.mark.parametrize(("others", "credited"), [("", set()), ("E", {("D", "F")})])
def test_a_double_perturbation_gives_credit_only_if_its_targets_are_told_apart(
    others, credited, measure
):
    pushes = {"NT": {}, "D+E": {"D": -1.2, "E": -1.2}} | knock_downs(others)
    model = fit(measure(levels(pushes, {("D", "F"): 0.8})))
    assert supported(model) == credited
    assert ("D+E", "F") in discoveries(model)


def test_guides_that_are_too_small_alone_are_pooled():
    guides = {f"oligo{at}": {"A": -1} for at in range(12)}
    data = cells({"NT": {}} | guides, {("A", "B"): 0.4}, n=[600] + [6] * 12)
    assert supported(fit(data, perturbed=dict.fromkeys(guides, "A"))) == {("A", "B")}
    alone = data[data.obs["guide"].isin(["NT", "oligo0"])].copy()
    assert not supported(fit(alone, perturbed={"oligo0": "A"}))


def test_a_guide_that_disagrees_is_named_and_supports_nothing(measure):
    guides = {f"oligo{at}": {"A": -1.2 + 0.2 * at, "D": -1.0 * (at == 1)} for at in range(4)}
    model = fit(measure(levels({"NT": {}} | guides)), perturbed=dict.fromkeys(guides, "A"))
    assert "'oligo1' (on 'D')" in messages(model)["off_target"]
    assert messages(model)["off_target"].count("oligo") == 1
    assert ("A", "B") in supported(model)
    assert ("A", "D") not in supported(model)


def test_a_failed_guide_neither_dilutes_nor_accuses_the_one_that_worked(measure):
    table = measure(levels({"NT": {}, "good": {"A": -1.2}, "dud": {}}))
    model = fit(table, perturbed={"good": "A", "dud": "A"})
    assert "'dud' (on 'A')." in messages(model)["failed_perturbation"]
    assert "off_target" not in messages(model)
    assert ("A", "B") in supported(model)


def test_an_activator_and_a_repressor_of_one_gene_do_not_cancel(measure):
    table = measure(levels({"NT": {}, "up": {"A": 1}, "down": {"A": -1}}))
    model = fit(table, perturbed={"up": "A", "down": "A"})
    assert model.adjacency_matrix_[1, 0] == pytest.approx(0.8, abs=0.1)
    assert "off_target" not in messages(model)


def test_many_small_guides_in_blocks_raise_no_alarm():
    guides = {f"oligo{at}": {GENES[at % 6]: -0.5} for at in range(1500)}
    table = levels({"NT": {}} | guides, n=[600] + [6] * 1500).sort_values("guide")
    model = fit(table, "B", perturbed={guide: list(own) for guide, own in guides.items()})
    assert messages(model).keys() <= {"failed_perturbation"}
    assert model.summary().count("' (on ") <= 2
    assert supported(model) == set(CHAIN)


@pytest.mark.parametrize("n_upstream", [0, 10])
def test_a_regulator_of_most_genes_keeps_its_arrows(n_upstream):
    upstream, induced = (
        [f"{kind}{at}" for at in range(n)] for kind, n in [("u", n_upstream), ("i", 40)]
    )
    weights = dict.fromkeys([*((u, "hub") for u in upstream), *(("hub", i) for i in induced)], 0.7)
    pushes = {"NT": {}} | knock_downs(["hub", *upstream])
    model = fit(cells(pushes, weights, ["hub", *upstream, *induced]))
    assert supported(model) == set(weights)
    assert model.diagnostics_ == []


def test_a_response_that_all_guides_share_is_reported_and_makes_no_arrows():
    rng, genes = np.random.default_rng(0), [*GENES, *(f"g{at}" for at in range(74))]
    pattern = pd.Series(rng.normal(0, 0.15, 80), genes).where(lambda s: s.index.str.len() > 1, 0)
    stressed = {g: (rng.uniform(0.5, 2) * pattern - 1.2 * (pattern.index == g)) for g in genes[:40]}
    model = fit(cells({"NT": {}} | {g: own.to_dict() for g, own in stressed.items()}, genes=genes))
    assert len(discoveries(model)) > 1000
    assert set(CHAIN) <= supported(model)
    assert len(supported(model)) < 8
    assert "shared_response" in messages(model)


def test_no_experiment_that_worked_is_proposed_again():
    table = levels({"NT": {}, "D": {"D": -1}, "A": {}}, {("A", "B"): 0.8, ("D", "E"): 0.7})
    summary = " ".join(fit(table).summary().split())
    assert "perturb B." in summary or "perturb A again, since that failed." in summary
    assert "Next experiment" not in fit(levels({"NT": {}} | knock_downs(GENES))).summary()


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_experiments_under_sharp_noise_cost_no_precision(seed):
    B = np.array([[0, 0, 0], [0.8, 0, 0], [0, -0.6, 0]])
    table = simulate.sample_experiments(B, [0, 1], 5000, random_state=seed)
    model = fit(table.rename(columns={"condition": "guide"}), acyclic=True)
    assert model.adjacency_matrix_[:3, :3] == pytest.approx(B, abs=0.005)


def test_a_sensor_that_stands_in_for_a_setting_gives_way_to_it():
    rng = np.random.default_rng(0)
    labels = rng.permutation(np.repeat(["control", "red", "blue", "filter"], [2000, 400, 400, 400]))
    red, blue, shade = rng.uniform(size=(3, 3200)) + (labels == np.c_[["red", "blue", "filter"]])
    light, noise = np.cos(0.7 * shade) ** 2, rng.normal(0, 0.01, (2, 3200))
    visible, infrared = light * [red + 3 * blue, 3 * red + blue] + noise
    table = pd.DataFrame({"red": red, "blue": blue, "filter": shade, "visible": visible})
    model = fit(table.assign(infrared=infrared, guide=labels), "infrared")
    weights = model.evidence_.query("effect == 'infrared' and verdict == 'supported'")
    signs = np.sign(weights.set_index("cause")["weight"])
    assert signs.to_dict() == {"red": 1, "blue": 1, "filter": -1}


def test_one_control_with_a_side_effect_is_outvoted_and_named(measure):
    controls = {f"NT{at}": {} for at in range(5)} | {"odd": {"B": -1.5}}
    table = measure(levels(KNOCK_DOWNS | controls))
    model = fit(table, perturbed={label: [] for label in controls})
    assert supported(model) == set(CHAIN)
    assert "others: 'odd', in 'B', 'C'." in messages(model)["controls_differ"]


def test_a_narrow_majority_of_conditions_is_no_baseline():
    pushes = {gene: {gene: -1.5} for gene in GENES[:5]}
    model = fit(cells(pushes, {(gene, "F"): 0.8 for gene in GENES[:3]}), "F")
    assert not supported(model)
    assert "'F'" in messages(model)["no_baseline"]


def test_a_knock_out_that_raises_its_own_counts_gives_no_reversed_sign():
    table = levels({"NT": {}} | {gene: {gene: -1.2} for gene in GENES})
    table.loc[table["guide"] == "B", "B"] += 1.7
    model = fit(data := sequenced(table))
    assert supported(model) == set(CHAIN)
    with pytest.warns(UserWarning, match="as intended"):
        assert np.isnan(model.estimate_total_effect(data, "B", "C"))


def test_a_weight_allows_for_its_own_experiment_when_a_second_path_is_missed():
    model = fit(cells(KNOCK_DOWNS, {("A", "B"): 0.8, ("B", "C"): 0.9, ("A", "C"): -0.35}, n=3000))
    arrow = model.evidence_.set_index(["cause", "effect"]).loc[("B", "C")]
    assert abs(arrow["weight"] - 0.9) < 2 * arrow["std_error"]


@pytest.mark.parametrize(("cause", "effect", "rule"), [("C", "E", 1), ("A", "B", 0)])
def test_knowledge_that_an_experiment_refutes_is_named_and_supports_nothing(
    cause, effect, rule, tmp_path
):
    knowledge = np.full((6, 6), -1)
    knowledge[GENES.index(effect), GENES.index(cause)] = rule
    if rule:
        knowledge = tmp_path / "known.txt"
        knowledge.write_text(f"/knowledge\nrequiredirect\n{cause} {effect}\n")
    model = fit(cells(), prior_knowledge=knowledge)
    assert supported(model) == set(CHAIN) - {(cause, effect)}
    assert f"'{cause}', '{effect}'" in messages(model)["knowledge_overruled_data"]


def test_a_shift_without_an_arrow_is_not_called_direct():
    table = cells({"NT": {}, "both": {"A": -1.2, "D": -1.2}})
    summary = fit(table, "B", perturbed={"both": ["A", "D"]}).summary()
    assert "by one of its targets" in " ".join(summary.split())


@pytest.mark.parametrize("seed", range(12))
def test_the_order_of_the_columns_does_not_matter(seed):
    graph = simulate.random_intersecting_cycles(15, random_state=seed)
    rates = simulate.sample_experiments(
        graph, [*range(15)] * 2, 60, n_controls=300, random_state=seed
    )
    table = simulate.sample_counts(rates, scale=0.2, random_state=seed)
    model = LocalISALiNG(conditions="condition", counts=True)
    assert supported(model.fit(table)) == supported(model.fit(table.iloc[:, ::-1]))


@pytest.mark.parametrize("form", [sequenced, pd.DataFrame])
def test_cells_that_each_have_their_own_combination_of_guides(form):
    genes, rng = [*"ABC", *(f"g{at}" for at in range(27))], np.random.default_rng(0)
    has = rng.random((4000, 30)) < 0.15
    noise = rng.normal(0, 0.25, has.shape) - 1.2 * has
    table = pd.DataFrame(noise @ mixing(CHAIN, genes).to_numpy().T, columns=genes)
    labels = ["|".join(f"{gene}-1" for gene in table.columns[row]) or "NT" for row in has]
    model = fit(form(table.assign(guide=labels)))
    assert supported(model) == set(CHAIN)
    assert model.edges_["weight"].tolist() == pytest.approx(list(CHAIN.values()), abs=0.12)
    assert "counts for one of its guides" in messages(model)["labels"]


@pytest.mark.parametrize("seed", range(3))
def test_a_column_that_every_other_condition_moves_has_no_baseline(seed):
    B = [[0, 0, 0], [0.9, 0, 0], [0, 0.7, 0]]
    table = simulate.sample_experiments(B, [0, 1, 2], 400, noise="laplace", random_state=seed)
    model = fit(table.query("condition != 'control'").rename(columns={"condition": "guide"}))
    assert supported(model) == {("x0", "x1"), ("x1", "x2")}
    assert "'x2'" in messages(model)["no_baseline"]


def test_a_contrast_of_conditions_gives_no_effect_on_what_was_not_measured():
    table = levels({"NT": {}, "A+D": {"A": -1.2, "D": -1.2}, "D": {"D": -1.2}})
    effects = fit(table).estimate_intervention_effects(table, "A")["effect"]
    assert effects["B"] == pytest.approx(0.8, abs=0.1)
    assert np.isnan(effects["guide"])
