"""Columns with two values, as outcomes and as treatments."""

import numpy as np
import pandas as pd
import pytest
from known_models import findings, named_edges
from lingam.utils import make_prior_knowledge
from scipy.special import expit

from lingam_local import LocalISALiNG


def trial(seed, n_rows=3000):
    """Age and weight decide who is treated. Age and the treatment both raise the response."""
    rng = np.random.default_rng(seed)
    age, weight, noise = rng.laplace(size=(3, n_rows))
    treated = rng.random(n_rows) < expit(age - weight)
    response = treated + age + noise
    return pd.DataFrame(
        {"age": age, "weight": weight, "treated": 1 * treated, "response": response}
    )


EDGES = {("age", "treated"), ("weight", "treated"), ("age", "response"), ("treated", "response")}


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("told", [False, True])
def test_causes_and_effects_of_a_yes_or_no(make, told, seed):
    table = trial(seed)
    knowledge = make_prior_knowledge(4, [0, 1], [3]) if told else None
    model = make("treated", prior_knowledge=knowledge).fit(table)
    assert named_edges(model) == EDGES
    effect, error = model.estimate_intervention_effects(table, "treated").loc["response"]
    assert abs(effect - 1) < 3 * error < 0.25
    assert findings(model)["yes_or_no"].columns == ["treated"]


def test_the_weight_is_the_slope_of_the_probability():
    table = trial(0)
    slopes = np.linalg.lstsq(
        np.c_[table[["age", "weight"]], np.ones(3000)], table["treated"], rcond=None
    )[0]
    matrix = LocalISALiNG(target="treated").fit(table).adjacency_matrix_
    np.testing.assert_allclose(matrix[2, :2], slopes[:2], rtol=0.02)


def test_any_two_values_will_do_also_after_adjusting():
    table = trial(0).assign(site=np.arange(3000) % 3)
    table = table.assign(
        treated=5 - 3 * table["treated"], response=table["response"] + table["site"]
    )
    assert named_edges(LocalISALiNG(target="treated", covariates=["site"]).fit(table)) == EDGES


def test_a_yes_or_no_without_causes_stays_a_cause(make):
    rng = np.random.default_rng(0)
    arm = rng.random(2000) < 0.4
    X = np.c_[arm, np.outer(arm, [1.0, -1.5]) + rng.laplace(size=(2000, 2))]
    assert named_edges(make(0).fit(X)) == {(0, 1), (0, 2)}


@pytest.mark.parametrize(("share", "effect"), [(0.01, 40), (0.05, 10)])
def test_a_rare_cause_with_a_huge_effect_is_not_reversed(make, share, effect):
    rng = np.random.default_rng(0)
    rare, (first, second, noise) = rng.random(2000) < share, rng.laplace(size=(3, 2000)) / 2**0.5
    X = np.c_[rare, first, second, effect * rare + 0.8 * first - 0.6 * second + noise]
    assert named_edges(make(3).fit(X)) == {(0, 3), (1, 3), (2, 3)}
