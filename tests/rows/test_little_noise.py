"""Columns that others nearly determine: copies, totals and very strong effects."""

import numpy as np
import pytest
from known_models import draw, edge_set, family_table, findings, named_edges, verdicts, visible_part

from lingam_local import AssumptionWarning, LocalISALiNG, simulate

FAMILY_EDGES = {("parent", "target"), ("target", "child"), ("spouse", "child")}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["second sensor", "other units"])
def test_a_near_copy_of_the_target_hides_no_neighbour(local_estimator, kind, seed):
    table = family_table(2000, seed, "laplace")
    if kind == "second sensor":
        table["copy"] = table["target"] + 0.02 * table.pop("loner")
    else:
        table = (5 * table).assign(copy=9 * table["target"] + 32).round(1)
    model = local_estimator(target="target").fit(table)
    assert named_edges(model) == FAMILY_EDGES | {("target", "copy")}
    assert findings(model)["near_copies"].columns == ["target", "copy"]
    assert verdicts(model)["target", "copy"] == ("uncertain", "near_copy")


@pytest.mark.parametrize("seed", range(3))
def test_a_rounded_total_does_not_replace_its_parts(local_estimator, seed):
    table = 10 * family_table(2000, seed, "laplace")
    table = table.assign(total=table["target"] + table["spouse"]).round(2)
    model = local_estimator(target="child").fit(table)
    assert model.parents_ == ["target", "spouse"]
    np.testing.assert_allclose(model.adjacency_matrix_[2, [1, 3]], [0.7, -0.6], atol=0.06)
    assert findings(model)["near_copies"].columns == ["target", "spouse", "total"]


@pytest.mark.parametrize("seed", range(2))
def test_weights_from_one_to_a_thousand(make, seed):
    B = np.tril(10.0 ** (np.subtract.outer(range(5), range(5)) - 1), -1)
    estimate = make().fit(draw(B, 10000, seed, "uniform")).adjacency_matrix_
    assert edge_set(estimate) == edge_set(B)
    np.testing.assert_allclose(estimate, B, rtol=0.05)


@pytest.mark.parametrize("target", [0, None])
@pytest.mark.parametrize("seed", range(4))
def test_strong_weights_give_the_true_graph(make, target, seed):
    B = 6 * simulate.random_dag(8, random_state=seed)
    model = make(target).fit(draw(B, 3000, seed, "laplace"))
    assert edge_set(model.adjacency_matrix_) == edge_set(visible_part(B, model))


def test_a_whole_graph_counts_a_copied_cause_once(make):
    table = family_table(2000, noise="laplace")
    table["copy"] = table["parent"] + 0.01 * table.pop("loner")
    model = make().fit(table)
    assert len(model.parents_["target"]) == 1
    assert "confounded" not in set(model.evidence_["verdict"])


def test_effects_of_a_copy_warn_that_its_source_is_held_fixed():
    table = family_table(2000, noise="laplace")
    table["copy"] = table["target"] + 0.02 * table.pop("loner")
    model = LocalISALiNG(target="target").fit(table)
    with pytest.warns(AssumptionWarning, match="'copy' cannot be told from 'target'"):
        model.estimate_total_effect(table, "copy", "child")
