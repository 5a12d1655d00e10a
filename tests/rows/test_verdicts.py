"""Which arrows are supported, on tables whose true graph is known."""

import numpy as np
import pandas as pd
import pytest
from known_models import (
    CYCLIC_ESTIMATORS,
    LOOP,
    draw,
    edge_set,
    family_table,
    matrix_of,
    named_edges,
    verdicts,
)
from lingam.utils import make_prior_knowledge
from scipy.signal import lfilter

from lingam_local import InverseDirectLiNGAM, LocalISALiNG, simulate


def supported(model):
    return {edge for edge, (verdict, _) in verdicts(model).items() if verdict == "supported"}


@pytest.mark.parametrize("target", ["target", ["target", "child"], None], ids=str)
@pytest.mark.parametrize("noise", ["paper", "laplace"])
def test_every_edge_of_a_clean_table_is_supported(make, target, noise):
    model = make(target).fit(family_table(2000, noise=noise))
    assert list(model.evidence_) == ["cause", "effect", "weight", "std_error", "verdict", "reason"]
    pd.testing.assert_frame_equal(model.evidence_.iloc[:, :4], model.edges_.iloc[:, :4])
    assert supported(model) == named_edges(model) >= {("parent", "target"), ("target", "child")}


def test_a_gaussian_pair_is_linked_but_not_oriented_unless_knowledge_says(make):
    X = draw([[0, 0], [0.8, 0]], 2000, noise="gaussian")
    assert list(verdicts(make(0).fit(X)).values()) == [("uncertain", "near_gaussian")]
    told = make(0, prior_knowledge=make_prior_knowledge(2, sink_variables=[1])).fit(X)
    assert verdicts(told) == {(0, 1): ("supported", "prior_knowledge")}


def test_colliders_and_chains_orient_gaussian_noise_and_never_wrongly():
    B = matrix_of(4, {(0, 2): 0.8, (1, 2): -0.7, (2, 3): 0.8})
    fits = [InverseDirectLiNGAM().fit(draw(B, 2000, seed, "gaussian")) for seed in range(12)]
    assert set().union(*map(supported, fits)) == edge_set(B)
    reasons = {verdicts(fit)[edge][1] for fit in fits for edge in supported(fit)}
    assert reasons == {"collider", "chain"}


def test_a_weak_edge_is_supported_where_nothing_misfits(make):
    X = draw([[0, 0], [0.15, 0]], 5000, noise="exponential")
    assert verdicts(make(0).fit(X)) == {(0, 1): ("supported", "asymmetry")}


def test_an_edge_that_measurement_error_leaves_past_a_mediator_is_not_supported():
    rng = np.random.default_rng(0)
    X = draw(matrix_of(3, {(0, 1): 0.8, (1, 2): 0.8}), 5000, noise="exponential")
    X[:, 1] += 0.35 * rng.normal(size=len(X))
    found = verdicts(InverseDirectLiNGAM(target=2).fit(X))
    assert found[1, 2][0] == "supported"
    assert found.get((0, 2), found.get((2, 0)))[0] == "uncertain"


@pytest.mark.parametrize("cls", CYCLIC_ESTIMATORS)
def test_a_loop_is_supported_only_if_stability_decides(cls):
    assert supported(cls().fit(draw(LOOP, 2000))) == edge_set(LOOP)
    crossed = matrix_of(3, {(0, 1): 0.6, (1, 0): 0.5, (0, 2): -0.5, (2, 0): 0.7})
    model = cls().fit(draw(crossed, 2000))
    open_edges = model.edges_.query("not in_all_models")
    assert len(open_edges)
    for edge in zip(open_edges["cause"], open_edges["effect"], strict=True):
        assert verdicts(model)[edge] == ("uncertain", "equivalent_models")


def test_misfit_in_one_equation_leaves_the_others_supported(make):
    a, b, c = np.random.default_rng(0).exponential(size=(3, 3000))
    X = np.c_[a, a + b, np.sin(2 * (a + b)) + a + b + c / 3]
    found = verdicts(make(1).fit(X))
    assert found[0, 1][0] == "supported"
    assert found.get((1, 2), found.get((2, 1)))[0] == "uncertain"


@pytest.mark.parametrize("flaw", ["misfit", "autocorrelation", "few rows"])
def test_a_strong_association_stays_visible(make, flaw):
    rng = np.random.default_rng(1)
    x, noise = rng.normal(size=(2, 25 if flaw == "few rows" else 600))
    if flaw == "autocorrelation":
        x, noise = lfilter([1], [1, -0.995], [x, noise])
    y = x + 2 * np.cos(3 * x) + noise / 5 if flaw == "misfit" else x + noise
    model = make(0).fit(np.c_[x, y])
    assert {verdict for verdict, _ in verdicts(model).values()} == {"uncertain"}
    assert "No edges found" not in model.summary()


def test_unrelated_columns_show_no_link(local_estimator):
    model = local_estimator(target=0).fit(np.random.default_rng(0).laplace(size=(500, 30)))
    assert model.evidence_.shape == (0, 6)
    assert "No edges found" in model.summary()


@pytest.mark.parametrize("target", ["target", None])
def test_verdicts_ignore_units_and_the_order_of_columns(make, target):
    table = family_table(1500, noise="mixed")
    table["bent"] = table["target"] + 2 * np.cos(2 * table["target"]) + table["loner"] / 3
    table = table.drop(columns="loner")
    changed = (table * [1e-4, -3, 1e5, 1, -1, 7]).iloc[:, ::-1]
    expected = verdicts(make(target).fit(table))
    assert {verdict for verdict, _ in expected.values()} == {"supported", "uncertain"}
    assert verdicts(make(target).fit(changed)) == expected


def test_each_share_of_a_joint_fit_has_its_own_verdicts():
    B = np.diag([0.7] * 11, -1)
    shares = LocalISALiNG().fit(draw(B, 1500)).results_
    assert supported(shares[4]) == {(3, 4), (4, 5)} == set(verdicts(shares[4]))


def test_the_summary_leads_with_what_is_supported(local_estimator):
    lines = local_estimator(target="target").fit(family_table()).summary().splitlines()
    assert lines[1:3] == ["Supported causes:  parent", "Supported effects: child"]
    assert any(line.startswith("Used 1000 of 1000 rows") for line in lines)


def test_nodes_say_whether_their_equation_is_known(local_estimator):
    graph = local_estimator(target="target").fit(family_table()).to_networkx()
    assert [node for node, known in graph.nodes(data="known_equation") if known] == [
        "target",
        "child",
    ]


def test_another_model_keeps_only_the_verdicts_of_the_equations_it_shares():
    graph = LocalISALiNG().fit(draw(LOOP, 2000)).to_networkx(1, evidence=True)
    assert [(a, b) for a, b, verdict in graph.edges(data="verdict") if verdict == "supported"] == [
        (2, 3)
    ]


def test_asymmetry_must_be_stronger_with_two_columns_alone():
    narrow = wide = 0
    for seed in range(20):
        table = draw(matrix_of(8, {(0, 1): 0.8}), 200, seed, "laplace")
        counts = [
            (LocalISALiNG(target=1).fit(X).evidence_["verdict"] == "supported").sum()
            for X in (table[:, :2], table)
        ]
        narrow, wide = narrow + counts[0], wide + counts[1]
    assert 0 < narrow < wide - 4


def test_columns_that_share_no_row_are_still_judged():
    B = np.array([[0, 0, 0, 0], [0, 0, 0, 0], [0.7, 0.7, 0, 0], [0, 0, 0.7, 0]])
    X = simulate.sample(B, 2000, noise="gaussian", random_state=0)
    X[:1000, 0] = X[1000:, 3] = np.nan
    evidence = LocalISALiNG(target=[0, 3], missing="drop").fit(X).evidence_
    assert {2, 3} in map(set, evidence[["cause", "effect"]].to_numpy())
