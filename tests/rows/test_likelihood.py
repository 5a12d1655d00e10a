"""Derivatives of the likelihood, against finite differences with the true density held fixed."""

from dataclasses import replace

import numpy as np
import pytest
from exact_models import from_edges
from known_samples import draw

from lingam_local._rows.likelihood import Expansion

LOOP = from_edges({(0, 1): 0.8, (1, 2): -0.7, (2, 0): 0.5})
# A logistic noise of variance 1 has the score 2 s tanh(s y), for this s.
STEEPNESS = np.pi / np.sqrt(12)
INFORMATION = np.pi**2 / 9
ENTRIES = np.nonzero(np.ones((3, 3)))


@pytest.fixture(scope="module")
def at_truth():
    return Expansion.at(*draw(LOOP, np.random.default_rng(0).logistic(size=(3, 100_000))))


def log_likelihood(sample, demixing):
    log_density = -2 * np.log(np.cosh(STEEPNESS * demixing @ sample.values))
    return np.linalg.slogdet(demixing)[1] + log_density.mean(axis=1).sum()


def derivative(function, at, step=1e-4):
    nudges = step * np.eye(at.size).reshape(-1, *at.shape)
    return np.array([(function(at + h) - function(at - h)) / (2 * step) for h in nudges])


def test_gradient_matches_finite_differences_away_from_the_optimum(at_truth):
    sample = at_truth.sample
    nudged = sample.normalise(at_truth.demixing + 0.15 * np.roll(at_truth.demixing, 1, axis=0))
    expected = derivative(lambda w: log_likelihood(sample, w), nudged)
    error = Expansion.at(sample, nudged).gradient.ravel() - expected
    assert np.linalg.norm(error) < 0.1 * np.linalg.norm(expected)


def test_curvature_matches_finite_differences(at_truth):
    def along(first, second, step=1e-3):
        corners = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
        return sum(
            u
            * v
            * log_likelihood(at_truth.sample, at_truth.demixing + step * (u * first + v * second))
            for u, v in corners
        ) / (4 * step**2)

    # The likelihood leaves the scale of a row free, so only rotations between rows are compared.
    pairs = np.argwhere(~np.eye(3, dtype=bool))
    rotations = np.array([np.outer(np.eye(3)[i], at_truth.demixing[j]) for i, j in pairs])
    expected = [[-along(first, second) for second in rotations] for first in rotations]
    known = at_truth.densities._replace(information=np.full(3, INFORMATION))
    curvature = replace(at_truth, densities=known).curvature(ENTRIES, ENTRIES)
    flat = rotations.reshape(len(pairs), -1)
    np.testing.assert_allclose(flat @ curvature @ flat.T, expected, atol=0.015)


def test_rotations_are_the_newton_step_on_all_entries():
    sample, demixing = draw(LOOP, np.random.default_rng(1).laplace(size=(3, 20_000)))
    # Whitened noises make the pairwise curvature exact, where otherwise it is a limit.
    variances, axes = np.linalg.eigh(demixing @ sample.correlation @ demixing.T)
    here = Expansion.at(sample, (axes / np.sqrt(variances)) @ axes.T @ demixing)
    step = np.linalg.solve(here.curvature(ENTRIES, ENTRIES), here.gradient[ENTRIES])
    assert abs(step).max() > 1e-3
    np.testing.assert_allclose(here.rotations().step @ here.demixing, step.reshape(3, 3), atol=1e-5)


def test_reusing_the_densities_of_unmoved_rows_changes_nothing(at_truth):
    sample, moved = at_truth.sample, at_truth.demixing.copy()
    moved[1] += 0.2 * moved[0]
    moved = sample.normalise(moved)
    fresh, reused = Expansion.at(sample, moved), Expansion.at(sample, moved, at_truth)
    np.testing.assert_allclose(reused.gradient, fresh.gradient, atol=1e-6)
    assert reused.value == pytest.approx(fresh.value)
    assert reused.value < at_truth.value


def test_the_inverse_by_blocks_is_the_dense_one():
    truth = np.kron(np.eye(12), LOOP) + np.diag([0.3] * 33, -3)
    here = Expansion.at(*draw(truth, np.random.default_rng(0).laplace(size=(36, 500))))
    entries = np.nonzero(here.demixing)
    assert len(here.uncoupled(entries)) > 1
    expected = np.linalg.inv(here.curvature(entries, entries))
    np.testing.assert_allclose(here.inverse_curvature(entries), expected, atol=1e-9)
