import itertools

import numpy as np
import pandas as pd
import pytest

from lingam_local import LocalISALiNG
from lingam_local._files.knowledge import read_knowledge
from lingam_local._table.checks import check_table
from lingam_local._table.prior_knowledge import check_knowledge
from lingam_local._table.table import Recipe

NAMES = ["age", "g1", "g10", "p38 level"]
FRAME = pd.DataFrame(np.random.default_rng(0).normal(size=(20, 4)), columns=NAMES)
AGE, G1, G10, P38 = NAMES


@pytest.fixture
def rules(tmp_path):
    def forbidden_and_required(text):
        (path := tmp_path / "k.txt").write_text(text)
        knowledge = check_knowledge(
            read_knowledge(path), check_table(FRAME, Recipe()), acyclic=False
        )
        forbidden = (knowledge.forbidden_effects.T @ knowledge.forbidden_causes).toarray()
        return [
            {(NAMES[c], NAMES[e]) for c, e in itertools.permutations(range(4), 2) if matrix[e, c]}
            for matrix in (forbidden, knowledge.required.toarray())
        ]

    return forbidden_and_required


@pytest.mark.parametrize(
    ("text", "forbidden", "required"),
    [
        ("/knowledge\naddtemporal\n\nforbiddirect\n\nrequiredirect\n", set(), set()),
        ("addtemporal\n1 age\n2 g1", {(G1, AGE)}, set()),
        ("addtemporal\n10 age\n9 g1 // early", {(AGE, G1)}, set()),
        ("addtemporal\n0* g*", {(G1, G10), (G10, G1)}, set()),
        ("addtemporal\n1 age\n2 *", {(G1, AGE), (G10, AGE), (P38, AGE)}, set()),
        (
            "addtemporal\n1- age\n2 g1\n3 g10",
            {(G1, AGE), (G10, AGE), (G10, G1), (AGE, G10)},
            set(),
        ),
        (
            'forbiddirect\n*0 age\r\nrequiredirect\nage\t"p38 level"',
            {(G10, AGE)},
            {(AGE, P38)},
        ),
        (
            "forbiddengroup\ng1 g10\nage\nrequiredgroup\nage\np*",
            {(G1, AGE), (G10, AGE)},
            {(AGE, P38)},
        ),
        (
            "/knowledge comma\naddtemporal\n0 age, p38 level // early\n1 g1\nrequiredirect\n"
            "p38 level,g10",
            {(G1, AGE), (G1, P38)},
            {(P38, G10)},
        ),
        (
            "addtemporal\n0 age g1\n1 g10\ntierstructure By cost\n0 age\n1 g1",
            {(G10, AGE), (G10, G1), (G1, AGE)},
            set(),
        ),
    ],
)
def test_rules_mean_what_they_do_in_tetrad(rules, text, forbidden, required):
    assert rules(text) == [forbidden, required]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds no knowledge"),
        ("/knowledge\nage g1", r"k\.txt: Line 2 should hold one of Tetrad's headings"),
        ("addtemporal\nage", "Line 2 should hold a tier's number"),
        ("forbiddirect\nage p38 level", "Line 2 .* in quotes"),
        ("forbiddengroup\nage\nrequiredirect", "followed by a line of effects"),
        ("forbiddirect\nAges g1", "'Ages', which is not a column. Did you mean 'age'"),
        ("forbiddirect\nx* g1", r"'x\*', which is not a column"),
        ("addtemporal\n1 age\n2 age", "'age' in two tiers"),
        ("addtemporal\n1 age\n2 g1\nrequiredirect\ng1 age", "both requires and forbids"),
    ],
)
def test_mistakes_name_the_line_or_the_column(rules, text, message):
    with pytest.raises(ValueError, match=message):
        rules(text)


@pytest.mark.filterwarnings("ignore::lingam_local.AssumptionWarning")
@pytest.mark.parametrize(("cause", "effect"), [(AGE, G1), (G1, AGE)])
def test_a_path_as_prior_knowledge_orients_a_gaussian_pair(tmp_path, cause, effect):
    pair = pd.DataFrame(
        np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], 500),
        columns=[AGE, G1],
    )
    (path := tmp_path / "k.txt").write_text(f"addtemporal\n1 {cause}\n2 {effect}")
    assert LocalISALiNG(target=effect, prior_knowledge=str(path)).fit(pair).parents_ == [cause]
