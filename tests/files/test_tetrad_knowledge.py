"""Files of prior knowledge in Tetrad's format."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest

from lingam_local import LocalISALiNG

NAMES = ["age", "g1", "g10", "p38 level"]
FRAME = pd.DataFrame(np.random.default_rng(0).normal(size=(20, 4)), columns=NAMES)
AGE, G1, G10, P38 = NAMES


@pytest.fixture
def fit(tmp_path):
    def with_knowledge(text):
        (path := tmp_path / "k.txt").write_text(text)
        return LocalISALiNG(target=AGE, prior_knowledge=path).fit(FRAME)

    return with_knowledge


def section(heading, edges):
    return f"\n{heading}\n" + "".join(f'"{cause}" "{effect}"\n' for cause, effect in edges)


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
def test_rules_mean_what_they_do_in_tetrad(fit, text, forbidden, required):
    """The opposite rule is a contradiction for each of these edges, and for no other."""
    for edges, opposite in (forbidden, "requiredirect"), (required, "forbiddirect"):
        for cause, effect in edges:
            with pytest.raises(ValueError, match=f"forbids the edge from '{cause}' to '{effect}'"):
                fit(text + section(opposite, [(cause, effect)]))
        fit(text + section(opposite, sorted(set(permutations(NAMES, 2)) - edges)))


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
def test_mistakes_name_the_line_or_the_column(fit, text, message):
    with pytest.raises(ValueError, match=message):
        fit(text)


@pytest.mark.filterwarnings("ignore::lingam_local.AssumptionWarning")
@pytest.mark.parametrize(("cause", "effect"), [(AGE, G1), (G1, AGE)])
def test_a_path_as_prior_knowledge_orients_a_gaussian_pair(tmp_path, cause, effect):
    pair = pd.DataFrame(
        np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], 500),
        columns=[AGE, G1],
    )
    (path := tmp_path / "k.txt").write_text(f"addtemporal\n1 {cause}\n2 {effect}")
    assert LocalISALiNG(target=effect, prior_knowledge=str(path)).fit(pair).parents_ == [cause]
