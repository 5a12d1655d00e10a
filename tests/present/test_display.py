"""A fitted model as a graph, a picture and text."""

import html
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pytest
from known_models import AWKWARD, LOOP, NAMES, draw, edge_set, family_table, named_edges
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from lingam_local import ICALiNG, LocalISALiNG, metrics


@pytest.mark.parametrize("model", [LocalISALiNG(target=1), LocalISALiNG(), ICALiNG()], ids=repr)
def test_converters_give_each_equivalent_model(model):
    assert len(model.fit(draw(LOOP)).adjacency_matrices_) == 2
    for number, B in enumerate(model.adjacency_matrices_):
        weights = {(a, b): w for a, b, w in model.to_networkx(number).edges(data="weight")}
        assert weights == {(a, b): B[b, a] for a, b in edge_set(B)}
        assert edge_set(metrics.from_general_graph(model.to_general_graph(number))) == edge_set(B)
        assert all(f"{a} -> {b} " in model.to_dot(number) for a, b in edge_set(B))


def loop_with_a_curve():
    """0 -> 1 <-> 2, and 0 acts on 2 through its square. The other model has the edge 0 -> 2."""
    noises = np.random.default_rng(0).uniform(-1, 1, (3, 4000))
    noises[2] += 2 * noises[0] ** 2
    return np.linalg.solve(np.eye(3) - [[0, 0, 0], [0.8, 0, -0.5], [0, 0.7, 0]], noises).T


@pytest.mark.filterwarnings("ignore::lingam_local.AssumptionWarning")
def test_a_left_out_link_that_is_an_edge_of_another_model_is_shown_once():
    model = LocalISALiNG(target=2).fit(loop_with_a_curve())
    assert model.to_networkx(evidence=True).edges[0, 2]["reason"] == "nonlinear"
    assert model.to_dot(1, evidence=True).count("0 -> 2") == 1
    assert "also_confounded" not in model.to_networkx(1, evidence=True).edges[0, 2]


@pytest.mark.filterwarnings("ignore::lingam_local.AssumptionWarning")
def test_a_confounded_link_is_in_no_model():
    lines = LocalISALiNG().fit(loop_with_a_curve()).to_dot(1, evidence=True).splitlines()
    edge, confounded = (line for line in lines if "0 -> 2" in line)
    assert "dashed" in edge
    assert all(text in confounded for text in ("confounded", "dotted"))


def test_local_leaves_out_the_other_columns(local_estimator):
    model = local_estimator(target="child").fit(family_table())
    assert model.to_general_graph().get_node_names() == NAMES
    assert model.to_general_graph(local=True).get_node_names() == NAMES[1:5]
    assert list(model.to_networkx(local=True)) == NAMES[1:5]
    assert set(model.to_networkx(local=True).edges) == named_edges(model)
    assert "loner" in model.to_dot()
    assert "loner" not in model.to_dot(local=True)


@pytest.mark.parametrize("method", ["to_general_graph", "to_networkx", "to_dot", "plot"])
@pytest.mark.parametrize("number", [2, -1, "0", True])
def test_unknown_model_is_refused(method, number):
    with pytest.raises(ValueError, match="from 0 to 1"):
        getattr(ICALiNG().fit(draw(LOOP)), method)(number)


def test_plot_draws_on_the_given_axes(make):
    ax = plt.subplots()[1]
    assert make("target").fit(family_table()).plot(ax=ax) is ax
    assert set(NAMES[:4]) <= {text.get_text() for text in ax.texts}


def test_target_without_neighbours_is_drawn(local_estimator):
    ax = local_estimator(target="loner").fit(family_table()).plot()
    assert "loner" in {text.get_text() for text in ax.texts}


def test_awkward_names_stay_text(make):
    model = make(AWKWARD[1]).fit(family_table().set_axis(AWKWARD, axis=1))
    page = model._repr_mimebundle_()["text/html"]
    assert "<svg" in page
    assert "<script>" not in page
    for name in AWKWARD[:4]:
        assert name in model.summary()
        assert html.escape(name) in page
    assert "two\nlines" not in model.summary()
    assert model.to_general_graph().get_node_names() == AWKWARD


def test_unfitted_model_shows_its_arguments(local_estimator):
    assert html.escape(AWKWARD[1]) in local_estimator(target=AWKWARD[1])._repr_html_()


def test_model_shows_inside_a_pipeline(make):
    scaler = StandardScaler().set_output(transform="pandas")
    pipeline = make_pipeline(scaler, make(AWKWARD[1])).fit(family_table().set_axis(AWKWARD, axis=1))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        page = pipeline._repr_html_()
    assert type(pipeline[-1]).__name__ in page
    assert AWKWARD[1] not in page
