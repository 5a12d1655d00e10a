"""What a fitted model says about itself."""

import inspect
import re
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from known_models import (
    ESTIMATORS,
    FAMILY,
    LOOP,
    NAMES,
    assert_same_graph,
    draw,
    edge_set,
    family_table,
    named_edges,
    visible_part,
)
from lingam.base import _BaseLiNGAM
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError

from lingam_local import AssumptionWarning, ICALiNG, LocalISALiNG


def test_matrix_holds_the_edges_into_the_target_and_its_children(make):
    model = make(1).fit(draw(FAMILY))
    assert_same_graph(model.adjacency_matrix_, visible_part(FAMILY, model))
    np.testing.assert_array_equal(model.adjacency_matrices_, [model.adjacency_matrix_])
    assert model.is_stables_.tolist() == [True]


def test_relatives_are_named(local_estimator):
    model = local_estimator(target="target").fit(family_table())
    assert (model.parents_, model.children_, model.spouses_) == (["parent"], ["child"], ["spouse"])
    assert model.markov_blanket_ == ["parent", "child", "spouse"]
    assert model.known_equations_.tolist() == [False, True, True, False, False, False]
    assert model.feature_names_in_.tolist() == NAMES


def test_whole_graph_lists_relatives_by_column(make):
    model = make().fit(family_table())
    assert list(model.parents_) == NAMES
    assert model.parents_["child"] == ["target", "spouse"]
    assert model.children_["child"] == ["grandchild"]
    assert model.spouses_["spouse"] == ["target"]
    assert model.markov_blanket_["loner"] == []
    assert model.known_equations_.all()


def test_edge_table_matches_the_matrix(make):
    model = make(1).fit(draw(FAMILY))
    edges, B = model.edges_, model.adjacency_matrix_
    assert list(edges) == ["cause", "effect", "weight", "std_error", "in_all_models"]
    assert named_edges(model) == edge_set(B)
    np.testing.assert_array_equal(edges["weight"], B[edges["effect"], edges["cause"]])
    assert edges["in_all_models"].all()


def test_standard_errors_cover(make):
    scores = []
    for seed in range(30):
        edges = make(1).fit(draw(FAMILY[:4, :4], seed=seed, noise="laplace")).edges_
        truth = FAMILY[edges["effect"], edges["cause"]]
        scores.extend((edges["weight"] - truth) / edges["std_error"])
    assert np.mean(np.abs(scores) < 1.96) > 0.87
    assert np.std(scores) > 0.7


@pytest.mark.parametrize("model", [LocalISALiNG(target=1), LocalISALiNG(), ICALiNG()], ids=repr)
def test_loop_gives_both_models_with_the_stable_one_first(model):
    model.fit(draw(LOOP, 2000))
    assert model.is_stables_.tolist() == [True, False]
    assert_same_graph(model.adjacency_matrix_, visible_part(LOOP, model))
    reversed_loop = model.adjacency_matrices_[1]
    np.testing.assert_allclose(reversed_loop[1:3, :3], [[0, 0, 1 / 0.7], [1.6, -2, 0]], rtol=0.1)
    unsettled = model.edges_[~model.edges_["in_all_models"]]
    assert unsettled[["cause", "effect"]].to_numpy().tolist() == [[0, 1]]
    assert "2 equivalent models" in model.summary()


@pytest.mark.parametrize(
    "labels",
    [
        [5, 4, 3, 2, 1, 0],
        [10, 20, 30, 40, 50, 60],
        [(letter, number) for letter in "ab" for number in range(3)],
        pd.MultiIndex.from_product([["a", "b"], range(3)]),
        ["a", 7, ("b", 1), 2.5, "", frozenset("c")],
    ],
    ids=["reversed", "integers", "tuples", "multi-index", "mixed"],
)
def test_labels_are_carried_through(make, labels):
    table, labels = pd.DataFrame(draw(FAMILY), columns=labels), list(labels)
    model = make(labels[1]).fit(table)
    assert {(labels[0], labels[1]), (labels[3], labels[2])} <= named_edges(model)
    assert list(model.to_networkx()) == labels
    assert model.estimate_total_effect(table, labels[0], labels[2]) == pytest.approx(0.56, abs=0.1)
    assert list(model.estimate_intervention_effects(table, labels[1]).index) == labels
    assert not hasattr(model, "feature_names_in_")


def test_numeric_labels_keep_their_type(make):
    table = pd.DataFrame(draw(FAMILY[:3, :3]), columns=pd.Index([7, 2.5, 9], dtype=object))
    assert list(map(repr, make(2.5).fit(table).edges_["cause"])) == ["7", "2.5"]


@pytest.mark.parametrize("target", [1, np.int64(1), np.str_("target")], ids=repr)
def test_position_stands_in_for_a_label(local_estimator, target):
    assert local_estimator(target=target).fit(family_table()).parents_ == ["parent"]


def test_none_means_all_columns_even_if_one_is_labelled_so(local_estimator):
    table = pd.DataFrame(draw(FAMILY[:2, :2]), columns=pd.Index(["a", None], dtype=object))
    assert local_estimator().fit(table).parents_ == {"a": [], None: ["a"]}


@pytest.mark.parametrize("blanket", ["auto", "lasso", []])
def test_target_without_neighbours_gives_an_empty_result(local_estimator, blanket):
    model = local_estimator(target="loner", markov_blanket=blanket).fit(family_table())
    assert model.parents_ == model.children_ == model.spouses_ == model.markov_blanket_ == []
    assert model.edges_.shape == (0, 5)
    assert model.known_equations_.tolist() == [False] * 5 + [True]
    assert "No edges found" in model.summary()


@pytest.mark.parametrize("target", [0, None])
def test_one_column(make, target):
    X = draw([[0]], 200)
    model = make(target).fit(X)
    assert model.adjacency_matrix_.tolist() == [[0]]
    assert model.causal_order_ == [0]
    assert model.get_error_independence_p_values(X).tolist() == [[0]]
    assert model.bootstrap(X, 2).get_edge_table().empty


@pytest.mark.parametrize(
    "blanket", ["lasso", ["spouse", "parent", "child"], np.array([0, 2, 3, 4, 5])], ids=str
)
def test_other_blankets_give_the_same_edges(local_estimator, blanket):
    model = local_estimator(target=1, markov_blanket=blanket).fit(family_table())
    assert_same_graph(model.adjacency_matrix_, visible_part(FAMILY, model))


@pytest.mark.parametrize("as_list", [False, True])
def test_given_blanket_is_used_as_given(local_estimator, as_list):
    given = ["parent", "loner"]
    model = local_estimator(target=[1] if as_list else 1, markov_blanket=given).fit(family_table())
    assert model.markov_blanket_ == ({"target": given} if as_list else given)
    assert named_edges(model) == {("parent", "target")}


def test_threshold_applies_to_standardised_weights(make):
    X = draw([[0, 0, 0], [0.9, 0, 0.1], [0, 0, 0]], 2000, noise="exponential") * [1, 1, 1e-3]
    assert named_edges(make(1).fit(X)) == {(0, 1), (2, 1)}
    assert named_edges(make(1, threshold=0.25).fit(X)) == {(0, 1)}


@pytest.mark.parametrize(
    ("model", "B", "flaw"),
    [(LocalISALiNG(target=1), FAMILY, "only partly known"), (ICALiNG(), LOOP, "has cycles")],
)
def test_order_warns_when_there_is_no_true_one(model, B, flaw):
    model.fit(draw(B)[:, ::-1])
    with pytest.warns(AssumptionWarning, match=flaw):
        order = model.causal_order_
    assert sorted(order) == list(range(len(B)))
    edges = named_edges(model)
    assert all(order.index(a) < order.index(b) for a, b in edges if (b, a) not in edges)


def test_wide_fit_and_tab_completion_build_no_square_matrix(local_estimator):
    X = np.hstack([draw(FAMILY, 200), np.random.default_rng(0).laplace(size=(200, 4000))])
    tracemalloc.start()
    model = local_estimator(target=1).fit(X)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert "adjacency_matrix_" in dir(model)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.shape[1] ** 2 * 8 / 4


def public_members(cls, kind):
    return [
        name
        for name, member in inspect.getmembers(cls, kind)
        if not name.startswith("_") and not hasattr(BaseEstimator, name)
    ]


def test_reading_before_fit_says_so(make):
    model, X = make(1), draw(FAMILY, 50)
    for name in public_members(type(model), lambda member: isinstance(member, property)):
        with pytest.raises(NotFittedError, match="Call fit"):
            getattr(model, name)
    calls = dict.fromkeys(["summary", "plot", "to_dot", "to_networkx", "to_general_graph"], ())
    calls["estimate_total_effect"] = (X, 0, 1)
    calls["estimate_intervention_effects"] = calls["get_error_independence_p_values"] = (X,)
    for name, arguments in calls.items():
        with pytest.raises(NotFittedError, match="Call fit"):
            getattr(model, name)(*arguments)


def test_failed_fit_leaves_no_stale_answer(make):
    model = make(1).fit(draw(FAMILY))
    with pytest.raises(ValueError, match="Too few rows"):
        model.fit(draw(FAMILY, 3))
    assert not hasattr(model, "edges_")


@pytest.mark.parametrize("cls", ESTIMATORS)
def test_arguments_are_keyword_only_and_both_hosts_are_bases(cls):
    assert {p.kind for p in inspect.signature(cls).parameters.values()} == {
        inspect.Parameter.KEYWORD_ONLY
    }
    assert {_BaseLiNGAM, BaseEstimator} <= set(cls.__mro__)


@pytest.mark.parametrize("cls", ESTIMATORS)
def test_docstrings_match_signatures(cls):
    methods = [getattr(cls, name) for name in public_members(cls, inspect.isfunction)]
    documented = [item for item in [cls, *methods] if "Parameters\n" in inspect.getdoc(item)]
    assert {cls, cls.fit, cls.bootstrap} <= set(documented)
    for item in documented:
        section = inspect.getdoc(item).split("Parameters\n")[1].split("\n\n")[0]
        entries = re.findall(r"^(\w[\w, ]*) : (.*)", section, re.MULTILINE)
        parameters = inspect.signature(item).parameters
        listed = [name for names, _ in entries for name in names.split(", ")]
        assert listed == [name for name in parameters if name != "self"]
        for name, kind in entries:
            if "default=" in kind:
                assert kind.split("default=")[1] == repr(parameters[name].default).replace("'", '"')
