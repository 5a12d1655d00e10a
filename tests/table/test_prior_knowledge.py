"""lingam's matrix speaks of paths, and causal-learn's rules of edges."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from causallearn.graph.GraphNode import GraphNode
from causallearn.utils.PCUtils.BackgroundKnowledge import BackgroundKnowledge
from known_models import (
    FAMILY,
    LOOP,
    NAMES,
    assert_same_graph,
    draw,
    edge_set,
    family_table,
    findings,
    named_edges,
    reachable,
    visible_part,
)
from lingam.utils import make_prior_knowledge

from lingam_local import ICALiNG, InverseDirectLiNGAM, LocalISALiNG, simulate


def node(column):
    return GraphNode(column if isinstance(column, str) else f"X{column + 1}")


def rules(required=(), forbidden=(), tiers=()):
    knowledge = BackgroundKnowledge()
    for cause, effect in required:
        knowledge.add_required_by_node(node(cause), node(effect))
    for cause, effect in forbidden:
        knowledge.add_forbidden_by_node(node(cause), node(effect))
    for tier, columns in enumerate(tiers):
        for column in columns:
            knowledge.add_node_to_tier(node(column), tier)
    return knowledge


def knowledge_of(B, form, rng, share):
    """State a random share of the facts about a model, which makes them consistent."""
    stated = (rng.random(B.shape) < share) & ~np.eye(len(B), dtype=bool)
    if form == "paths":
        return np.where(stated, reachable(B), -1)
    return rules(edge_set(stated & (B != 0)), edge_set(stated & (B == 0)))


def contradictions(B, known, targets, knowledge):
    """List the statements that fail however the unknown equations are filled in."""
    pairs = list(permutations(range(len(B)), 2))
    unknown = ~known[:, None] & ~np.isin(np.arange(len(B)), targets)
    certain, possible = B != 0, (B != 0) | unknown
    if isinstance(knowledge, BackgroundKnowledge):
        return [
            (a, b)
            for a, b in pairs
            if (knowledge.is_forbidden(node(a), node(b)) and certain[b, a])
            or (knowledge.is_required(node(a), node(b)) and not possible[b, a])
        ]
    certain, possible = reachable(certain), reachable(possible)
    return [
        (a, b)
        for a, b in pairs
        if (knowledge[b, a] == 0 and certain[b, a]) or (knowledge[b, a] == 1 and not possible[b, a])
    ]


METHODS = {
    "isa": (LocalISALiNG, {}),
    "acyclic isa": (LocalISALiNG, {"acyclic": True}),
    "inverse direct": (InverseDirectLiNGAM, {}),
}
CASES = [(name, target) for name in METHODS for target in (0, [0, 1], None)] + [("global", None)]


def check_false_knowledge(method, target, form, seed):
    rng = np.random.default_rng(seed)
    acyclic = method in ("acyclic isa", "inverse direct")
    generators = [simulate.random_dag, simulate.random_disjoint_cycles]
    truth = generators[seed % 2](5, random_state=rng)
    belief = generators[0 if acyclic else seed // 2 % 2](5, random_state=rng)
    knowledge = knowledge_of(belief, form, rng, share=rng.uniform(0.1, 0.6))
    if method == "global":
        model = ICALiNG(prior_knowledge=knowledge)
    else:
        cls, options = METHODS[method]
        model = cls(target=target, prior_knowledge=knowledge, **options)
    model.fit(draw(truth, 300, seed))
    targets = range(5) if target is None else np.atleast_1d(target)
    for number, B in enumerate(model.adjacency_matrices_):
        # Another model may have other equations: those of its own children of the targets.
        known = B.any(axis=1) | np.isin(range(5), targets) if number else model.known_equations_
        assert contradictions(B, known, targets, knowledge) == [], f"seed {seed}, model {number}"
        assert not (acyclic and reachable(B).diagonal().any())


@pytest.mark.parametrize("form", ["paths", "edges"])
@pytest.mark.parametrize(("method", "target"), CASES, ids=str)
def test_output_never_contradicts_knowledge_even_if_false(method, target, form):
    for seed in range(4):
        check_false_knowledge(method, target, form, seed)


@pytest.mark.parametrize("form", ["paths", "edges"])
@pytest.mark.parametrize("target", [1, None])
@pytest.mark.parametrize("share", [0.4, 1])
def test_true_knowledge_does_no_harm(make, target, form, share):
    knowledge = knowledge_of(FAMILY, form, np.random.default_rng(0), share)
    model = make(target, prior_knowledge=knowledge).fit(draw(FAMILY))
    assert_same_graph(model.adjacency_matrix_, visible_part(FAMILY, model))
    assert "knowledge_overruled_data" not in findings(model)


@pytest.mark.parametrize("model", [LocalISALiNG(target=1), LocalISALiNG(), ICALiNG()], ids=repr)
@pytest.mark.parametrize(
    ("knowledge", "entry", "stable"),
    [
        (rules(forbidden=[(0, 2)]), 1, True),
        (rules(forbidden=[(0, 1)]), 2, False),
        (rules(required=[(0, 2)]), 2, False),
    ],
)
def test_knowledge_picks_among_equivalent_models(model, knowledge, entry, stable):
    model.set_params(prior_knowledge=knowledge).fit(draw(LOOP, 2000))
    assert model.is_stables_.tolist() == [stable]
    assert named_edges(model) - {(2, 3)} == {(0, entry), (1, 2), (2, 1)}
    assert model.edges_["in_all_models"].all()
    assert [d.columns for d in model.diagnostics_ if d.serious] == ([] if stable else [[1, 2]])


@pytest.mark.parametrize("order", [[0, 1, 2], [2, 1, 0]], ids=str)
@pytest.mark.parametrize("form", ["paths", "tiers"])
def test_knowledge_orients_gaussian_data(make, form, order):
    a, b, c = order
    knowledge = rules(tiers=[[a], [b], [c]])
    if form == "paths":
        knowledge = make_prior_knowledge(3, exogenous_variables=[a], sink_variables=[c])
    model = make(1, prior_knowledge=knowledge).fit(draw(FAMILY[:3, :3], noise="gaussian"))
    assert named_edges(model) == {(a, b), (b, c)}
    assert "near_gaussian" not in findings(model)


def test_a_path_need_not_be_an_edge(make):
    X = draw(FAMILY)
    for knowledge in make_prior_knowledge(6, paths=[(0, 2)]), rules(forbidden=[(0, 2)]):
        assert_same_graph(make(prior_knowledge=knowledge).fit(X).adjacency_matrix_, FAMILY)
    model = make(prior_knowledge=rules(required=[(0, 2)])).fit(X)
    assert named_edges(model) == edge_set(FAMILY) | {(0, 2)}
    assert 2 in findings(model)["knowledge_overruled_data"].columns


def test_patterns_match_prefixes_as_in_causal_learn(make):
    knowledge = BackgroundKnowledge().add_forbidden_by_pattern("(spo|tar)", "chi")
    edges = named_edges(make("child", prior_knowledge=knowledge).fit(family_table()))
    assert ("child", "grandchild") in edges
    assert not any(knowledge.is_forbidden(node(a), node(b)) for a, b in edges)


def test_labelled_matrix_is_read_by_its_labels(make):
    names = ["target", "parent"]
    knowledge = pd.DataFrame([[-1, 0], [-1, -1]], index=names, columns=names)
    model = make("target", prior_knowledge=knowledge).fit(family_table())
    assert ("parent", "target") not in named_edges(model)


@pytest.mark.parametrize("axis", ["index", "columns"])
def test_square_matrix_labelled_on_one_axis_has_that_order_on_both(axis):
    knowledge = pd.DataFrame([[-1, 0], [-1, -1]], **{axis: ["target", "parent"]})
    in_full = make_prior_knowledge(6, no_paths=[(NAMES.index("parent"), NAMES.index("target"))])
    model, expected = (
        LocalISALiNG(prior_knowledge=prior).fit(family_table()) for prior in (knowledge, in_full)
    )
    assert ("parent", "target") not in named_edges(model)
    pd.testing.assert_frame_equal(model.evidence_, expected.evidence_, check_exact=True)
    assert model.diagnostics_ == expected.diagnostics_


def test_required_edge_of_a_covariate_is_refused_as_such():
    model = LocalISALiNG(covariates="loner", prior_knowledge=rules([("loner", "target")]))
    with pytest.raises(ValueError, match="'loner' to 'target', one of which is a covariate"):
        model.fit(family_table(50))


def test_what_cannot_be_checked_locally_is_stated(local_estimator):
    knowledge = make_prior_knowledge(6, no_paths=[(1, 5)])
    model = local_estimator(target=1, prior_knowledge=knowledge).fit(family_table())
    assert findings(model)["knowledge_unchecked"].columns == ["target", "loner"]
    assert local_estimator(prior_knowledge=knowledge).fit(family_table()).diagnostics_ == []


@pytest.mark.parametrize(
    ("knowledge", "message"),
    [
        (
            rules([NAMES[:2]], [NAMES[:2]]),
            "requires and forbids the edge from 'parent' to 'target'",
        ),
        (rules([NAMES[:2]], tiers=[["target"], ["parent"]]), "requires and forbids"),
        (rules([("parent", "flat")]), "'parent' to 'flat', one of which is constant"),
        (rules(forbidden=[("parent", "chlid")]), "'chlid'.*Did you mean 'child'"),
        (rules(tiers=[["zzz"]]), "'zzz', which is not a column"),
        (BackgroundKnowledge().add_forbidden_by_pattern("zzz", ".*"), "'zzz' matches no column"),
        (BackgroundKnowledge().add_forbidden_by_pattern("*", ".*"), "not a regular expression"),
        (
            make_prior_knowledge(7, paths=[(0, 1), (1, 2)], no_paths=[(0, 2)]),
            "implies and rules out a path from 'parent' to 'child'",
        ),
        (np.zeros((3, 3)), r"shape \(7, 7\)"),
        (np.full((7, 7), 0.5), "may hold only"),
        (pd.DataFrame([[0]], index=["zzz"], columns=["zzz"]), "'zzz' is not a column"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_contradictions_and_unknown_names_raise(make, knowledge, message):
    with pytest.raises(ValueError, match=message):
        make("target", prior_knowledge=knowledge).fit(family_table(50).assign(flat=1))


@pytest.mark.parametrize("model", [InverseDirectLiNGAM(), LocalISALiNG(acyclic=True)], ids=repr)
def test_required_cycle_contradicts_an_acyclic_method(model):
    with pytest.raises(ValueError, match="on a cycle, and this fit is acyclic"):
        model.set_params(prior_knowledge=rules([(0, 1), (1, 2), (2, 0)])).fit(draw(FAMILY, 50))


def test_required_edge_outside_a_given_blanket_raises(local_estimator):
    knowledge = rules([("loner", "target")])
    model = local_estimator(target=1, markov_blanket=[0, 2, 3], prior_knowledge=knowledge)
    with pytest.raises(ValueError, match="put 'loner' in the Markov blanket"):
        model.fit(family_table())
