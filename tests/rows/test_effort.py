"""A search does the work that can change its answer, and stops where none can."""

from unittest import mock

import numpy as np
import pandas as pd
import pytest
from causallearn.graph.GraphNode import GraphNode
from causallearn.utils.PCUtils.BackgroundKnowledge import BackgroundKnowledge
from known_models import FAMILY, draw, findings

from lingam_local import AssumptionWarning, LocalISALiNG, simulate
from lingam_local._rows import misfit, repairs, starts
from lingam_local._rows.sparse_fit import Pattern, fit_sparse


def densely_linked():
    rng = np.random.default_rng(0)
    shared = rng.laplace(size=(2000, 20)) @ rng.normal(size=(20, 200))
    return shared + 0.3 * rng.laplace(size=shared.shape)


def test_a_hopeless_fit_stops_with_no_edges_and_says_why():
    with (
        mock.patch.object(misfit, "robust_fit") as refit,
        pytest.warns(AssumptionWarning, match="stopped early"),
    ):
        model = LocalISALiNG(target=0, hidden_factors=0).fit(densely_linked())
    refit.assert_not_called()
    assert model.edges_.empty
    assert "supported" not in set(model.evidence_["verdict"])
    assert findings(model)["too_dense"].columns == [0]


def test_its_advice_works():
    assert "too_dense" not in findings(LocalISALiNG(target=0).fit(densely_linked()))


def test_a_required_edge_is_still_fitted():
    knowledge = BackgroundKnowledge().add_required_by_node(GraphNode("g1"), GraphNode("g0"))
    table = pd.DataFrame(densely_linked()).add_prefix("g")
    model = LocalISALiNG(target="g0", hidden_factors=0, prior_knowledge=knowledge).fit(table)
    assert "g1" in model.parents_
    assert "too_dense" in findings(model)


def test_a_target_keeps_its_densely_linked_causes():
    rng = np.random.default_rng(0)
    columns = rng.laplace(size=(2000, 18)) @ rng.normal(size=(18, 70))
    columns += rng.laplace(size=columns.shape)
    columns /= columns.std(axis=0)
    target = columns[:, :15] @ rng.choice([-1, 1], 15) + 0.3 * rng.laplace(size=2000)
    model = LocalISALiNG(target=0, hidden_factors=0).fit(np.c_[target, columns])
    assert model.parents_ == list(range(1, 16))


@pytest.mark.parametrize(
    ("n_rows", "noise", "searched"),
    [(3000, "laplace", False), (200, "laplace", True), (3000, "gaussian", True)],
)
def test_a_second_start_is_tried_unless_the_shapes_are_clear(n_rows, noise, searched):
    with mock.patch.object(starts, "search_order", wraps=starts.search_order) as spy:
        LocalISALiNG(target=1).fit(draw(FAMILY, n_rows, noise=noise))
    assert spy.called == searched


def test_a_first_start_that_loses_the_children_is_not_trusted():
    def by_ica(sample, settings):
        nothing = Pattern.free(sample.n_variables).forbidding(np.True_)
        return fit_sparse(sample, np.eye(sample.n_variables), nothing, settings.local)

    with mock.patch.object(starts, "by_ica", by_ica):
        model = LocalISALiNG(target=0).fit(draw(FAMILY, 3000, noise="laplace"))
    assert model.children_ == [1]


@pytest.mark.parametrize(("pushed", "restarted"), [(0, True), (6, False)])
def test_experiments_that_do_not_reach_the_blanket_cause_no_restart(pushed, restarted):
    B = np.pad(FAMILY, (0, 1))
    table = simulate.sample_experiments(B, [pushed], 300, noise="gaussian", random_state=0)
    with mock.patch.object(repairs, "by_experiments", wraps=repairs.by_experiments) as spy:
        LocalISALiNG(target=table.columns[1], conditions="condition").fit(table)
    assert spy.called == restarted
