"""The sparse fit reaches a stationary point, on the true support, that returns the sources."""

import numpy as np
import pytest
from exact_models import cycles_of, from_edges
from known_samples import draw, standardised

from lingam_local._rows.likelihood import Expansion
from lingam_local._rows.sparse_fit import Pattern, fit_sparse
from lingam_local._rows.starts import ica_start

N_ROWS = 4000
LOOP = from_edges({(0, 1): 0.8, (1, 2): -0.7, (2, 0): 0.5, (3, 1): 0.6, (2, 4): 0.9})
FREE = Pattern.free(len(LOOP))
NOISES = {
    "peaked": lambda rng, shape: rng.laplace(size=shape),
    "flat": lambda rng, shape: rng.uniform(size=shape),
    "skewed": lambda rng, shape: rng.gamma(3, size=shape),
}


def problem(noise, seed=0):
    noises = NOISES[noise](np.random.default_rng(seed), (len(LOOP), N_ROWS))
    return *draw(LOOP, noises), standardised(noises)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("noise", NOISES)
def test_the_gradient_vanishes_and_the_sources_return(noise, seed):
    sample, truth, sources = problem(noise, seed)
    fit = fit_sparse(sample, ica_start(sample), FREE, local=False)
    np.testing.assert_array_equal(fit.demixing != 0, truth != 0)
    correlations = np.mean(fit.demixing @ sample.values * sources, axis=1)
    assert abs(correlations).min() > 0.995
    # What is left of the gradient is well within its own sampling error.
    errors = np.sqrt(fit.expansion.information[:, None] / N_ROWS)
    gradient = Expansion.at(sample, sample.normalise(fit.polished())).gradient
    assert abs(gradient / errors)[truth != 0].max() < 0.5


@pytest.mark.parametrize("noise", NOISES)
def test_a_missing_edge_is_added_and_a_false_one_removed(noise):
    sample, truth, _ = problem(noise)
    start = truth.copy()
    start[1, 3], start[4, 0] = 0, 0.3
    fit = fit_sparse(sample, start, FREE, local=False)
    np.testing.assert_allclose(fit.demixing, truth, rtol=0.1, atol=0)


def test_a_pattern_overrules_the_evidence():
    sample, truth, _ = problem("peaked")
    pattern = Pattern.free(len(LOOP), acyclic=False)
    pattern.allowed[1, 3], pattern.required[4, 0] = False, True
    demixing = fit_sparse(sample, truth, pattern, local=False).demixing
    assert demixing[1, 3] == 0
    assert demixing[4, 0] != 0


@pytest.mark.parametrize("acyclic", [False, True])
def test_the_edge_that_closes_a_loop_is_added_only_if_cycles_are_allowed(acyclic):
    sample, start, _ = problem("peaked")
    start[0, 2] = 0
    fit = fit_sparse(sample, start, Pattern.free(len(LOOP), acyclic), local=False)
    edges = (fit.demixing != 0) & ~np.eye(len(LOOP), dtype=bool)
    assert bool(cycles_of(edges)) != acyclic


def test_a_singular_curvature_ends_the_fit_where_it_is(monkeypatch):
    sample, truth, _ = problem("peaked")
    monkeypatch.setattr(
        Expansion, "inverse_curvature", lambda _, e: np.full((len(e[0]),) * 2, np.nan)
    )
    np.testing.assert_allclose(
        fit_sparse(sample, truth, FREE, False).demixing, sample.normalise(truth)
    )
