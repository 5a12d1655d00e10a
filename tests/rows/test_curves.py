"""A link along a curve is shown, and nothing else is taken for one."""

import numpy as np
import pandas as pd
import pytest
from causallearn.graph.GraphNode import GraphNode
from causallearn.utils.PCUtils.BackgroundKnowledge import BackgroundKnowledge
from known_models import family_table, findings, verdicts
from scipy import sparse

from lingam_local import LocalISALiNG

CURVES = {"square": np.square, "vee": abs, "wave": lambda u: np.cos(1.5 * u)}


def bent_table(curve=np.square, width=3):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.laplace(size=(1500, width))).add_prefix("other")
    parent, bend = rng.laplace(size=1500), curve(u := rng.uniform(-2, 2, 1500))
    target = 0.8 * parent + 1.5 * bend / bend.std() + rng.laplace(size=1500)
    return table.assign(parent=parent, u=u, target=target)


def curved(model):
    return {pair for pair, (_, reason) in verdicts(model).items() if reason == "nonlinear"}


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize("width", [3, 1000])
def test_a_curved_cause_is_named(curve, width):
    model = LocalISALiNG(target="target").fit(bent_table(CURVES[curve], width))
    assert verdicts(model)["u", "target"] == ("uncertain", "nonlinear")
    assert curved(model) == {("u", "target")}
    assert model.parents_ == ["parent"]
    assert findings(model)["nonlinear"].columns == ["u", "target"]
    assert "No check" not in model.summary()


@pytest.mark.parametrize("target", ["u", ["u", "target"], None])
@pytest.mark.parametrize("width", [3, 12])
def test_it_is_seen_from_either_end_and_in_a_whole_graph(target, width):
    model = LocalISALiNG(target=target).fit(bent_table(width=width))
    assert curved(model) == {("u", "target")}
    assert model.evidence_.query("reason == 'nonlinear'")["weight"].isna().all()


def test_it_is_seen_when_the_targets_take_several_passes(monkeypatch):
    monkeypatch.setattr("lingam_local._stats.arrays.BLOCK_CELLS", 1000)
    targets = ["other0", "other1", "other2", "target"]
    assert curved(LocalISALiNG(target=targets).fit(bent_table())) == {("u", "target")}


def test_a_sparse_table_shows_it_too():
    model = LocalISALiNG(target=5).fit(sparse.csr_array(bent_table().to_numpy()))
    assert curved(model) == {(4, 5)}


def test_a_proxy_of_the_cause_is_not_named_as_well():
    table = bent_table()
    table["proxy"] = table["u"] + 0.4 * table.pop("other0")
    assert curved(LocalISALiNG(target="target").fit(table)) == {("u", "target")}


def test_the_advice_gives_the_edge():
    table = bent_table()
    model = LocalISALiNG(target="target").fit(table.assign(u=table["u"] ** 2))
    assert (model.parents_, model.diagnostics_) == (["parent", "u"], [])


@pytest.mark.parametrize("noise", ["paper", "exponential", "uniform", "student_t"])
def test_descendants_are_no_curves(noise):
    for seed in range(5):
        assert not curved(LocalISALiNG().fit(family_table(500, seed, noise)))


def test_a_curve_whose_likelier_way_is_forbidden_is_shown_the_other_way():
    knowledge = BackgroundKnowledge().add_forbidden_by_node(GraphNode("u"), GraphNode("target"))
    model = LocalISALiNG(target="target", prior_knowledge=knowledge).fit(bent_table())
    assert curved(model) == {("target", "u")}
