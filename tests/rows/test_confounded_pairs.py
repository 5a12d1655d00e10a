"""Two columns with a hidden common cause."""

import numpy as np
import pytest
from known_models import assert_same_graph, matrix_of, verdicts, visible_part

from lingam_local import AssumptionWarning, LocalISALiNG

# 1 and 3 share the hidden cause. Each has a parent, and 1 has a child.
APART = matrix_of(5, {(0, 1): 0.8, (2, 3): -0.7, (1, 4): 0.6})
# Here 1 also causes 3, through 4, so that regression on 3's parents is biased.
IN_LINE = APART + matrix_of(5, {(4, 3): 0.7})


def confound(B, pair, seed=0, n_rows=3000):
    noises = np.random.default_rng(seed).exponential(size=(n_rows, len(B) + 1))
    noises[:, pair] += 0.8 * noises[:, [-1]]
    return noises[:, :-1] @ np.linalg.inv(np.eye(len(B)) - B).T


def confounded(model):
    return [set(edge) for edge, (verdict, _) in verdicts(model).items() if verdict == "confounded"]


@pytest.mark.parametrize("target", [1, None])
@pytest.mark.parametrize("seed", range(2))
def test_the_false_edge_and_those_it_borrowed_leave_the_model(make, target, seed):
    model = make(target).fit(confound(APART, [1, 3], seed))
    assert confounded(model) == [{1, 3}]
    assert_same_graph(model.adjacency_matrix_, visible_part(APART, model))


def test_weights_downstream_of_the_partner_are_unbiased_with_honest_errors():
    scores = []
    for seed in range(8):
        model = LocalISALiNG(target=4).fit(confound(IN_LINE, [1, 3], seed))
        assert confounded(model) == [{1, 3}]
        scores += [
            (e.weight - IN_LINE[e.effect, e.cause]) / e.std_error for e in model.edges_.itertuples()
        ]
    assert len(scores) == 8 * 3
    assert 0.5 < np.sqrt(np.mean(np.square(scores))) < 1.8


def test_without_parents_the_shapes_tell_a_hidden_cause_from_a_curve(make):
    assert confounded(make(0).fit(confound(np.zeros((2, 2)), [0, 1]))) == [{0, 1}]
    x, noise = np.random.default_rng(0).uniform(-1, 1, size=(2, 3000))
    assert confounded(make(0).fit(np.c_[x, x + x**2 + noise / 2])) == []


def test_paths_that_cancel_by_chance_are_not_taken_for_one(make):
    B = matrix_of(3, {(0, 1): 0.8, (1, 2): 0.7, (0, 2): -0.56})
    model = make(1).fit(confound(B, []))
    assert_same_graph(model.adjacency_matrix_, B)


def test_effects_of_a_confounded_source_warn():
    X = confound(APART, [1, 3])
    model = LocalISALiNG(target=1).fit(X)
    with pytest.warns(AssumptionWarning, match="1 shares a hidden cause with 3"):
        model.estimate_total_effect(X, 1, 3)


def test_only_exports_with_evidence_show_the_pair():
    model = LocalISALiNG(target=1).fit(confound(APART, [1, 3]))
    plain, marked = (
        sorted(map(str, model.to_general_graph(evidence=flag).get_graph_edges()))
        for flag in (False, True)
    )
    assert plain == ["X1 --> X2", "X2 --> X5"]
    assert marked == sorted([*plain, "X2 <-> X4"])
    assert model.to_networkx(evidence=True, local=True).number_of_edges() == 3
    assert "confounded" in model.to_dot(evidence=True)
    assert "confounded" not in model.to_dot()
