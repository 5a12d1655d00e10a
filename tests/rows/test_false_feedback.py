"""Flaws that shrink a weight make no loop, and true loops stay."""

import numpy as np
import pytest
from known_models import draw, findings, matrix_of, named_edges
from lingam.utils import make_prior_knowledge

from lingam_local import ICALiNG, LocalISALiNG

WEIGHTS = {(0, 2): 0.8, (1, 2): -0.6, (2, 4): 0.7, (3, 4): 0.5}
FLAWS = {
    "errors": lambda rng, X: X + 0.5 * X.std(axis=0) * rng.normal(size=X.shape),
    "imputed": lambda rng, X: np.where(rng.random(X.shape) < 0.1, X.mean(axis=0), X),
}


def flawed(flaw, seed, n_rows):
    return FLAWS[flaw](
        np.random.default_rng(seed), draw(matrix_of(5, WEIGHTS), n_rows, seed + 50, "laplace")
    )


def has_loop(model):
    return any((b, a) in named_edges(model) for a, b in named_edges(model))


@pytest.mark.parametrize("model", [LocalISALiNG(target=2), ICALiNG()], ids=repr)
@pytest.mark.parametrize("n_rows", [2000, 10_000])
@pytest.mark.parametrize("flaw", FLAWS)
def test_flaws_make_no_loop(model, flaw, n_rows):
    left_out = 0
    for seed in range(10):
        assert not has_loop(model.fit(flawed(flaw, seed, n_rows)))
        left_out += "weak_feedback" in findings(model)
    assert left_out


@pytest.mark.parametrize("noise", ["laplace", "uniform", "exponential"])
@pytest.mark.parametrize("feedback", [-0.2, 0.2])
def test_a_weak_loop_stays(feedback, noise):
    weights = WEIGHTS | {(4, 2): feedback}
    for seed in range(4):
        model = LocalISALiNG(target=2).fit(draw(matrix_of(5, weights), 3000, seed, noise))
        assert named_edges(model) == set(weights)


@pytest.mark.parametrize("feedback", [-0.15, -0.25])
def test_an_outside_cause_shows_a_loop_under_nearly_gaussian_noise(feedback):
    weights, rng = WEIGHTS | {(4, 2): feedback}, np.random.default_rng(0)
    table = rng.standard_t(8, (20_000, 5)) @ np.linalg.inv(np.eye(5) - matrix_of(5, weights)).T
    assert named_edges(LocalISALiNG(target=2).fit(table)) == set(weights)


def test_knowledge_keeps_a_loop_that_was_left_out():
    tables = (flawed("imputed", seed, 10_000) for seed in range(10))
    table = next(X for X in tables if "weak_feedback" in findings(LocalISALiNG(target=2).fit(X)))
    knowledge = make_prior_knowledge(5, paths=[(2, 4), (4, 2)])
    model = LocalISALiNG(target=2, prior_knowledge=knowledge).fit(table)
    assert has_loop(model)
    assert "weak_feedback" not in findings(model)
