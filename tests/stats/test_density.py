"""Estimated scores, informations and entropies, against closed forms."""

import numpy as np
import pytest
from known_samples import standardised
from scipy import stats

from lingam_local._stats.density import estimate_densities, negentropies

N_ROWS = 50_000


def estimate(law):
    noise = standardised(law.rvs((1, N_ROWS), random_state=np.random.default_rng(0)))
    return noise[0], estimate_densities(noise, N_ROWS)


@pytest.mark.parametrize(
    ("law", "information", "tolerance"),
    [
        (stats.norm(), 1.0, 0.03),
        (stats.logistic(), np.pi**2 / 9, 0.03),
        (stats.t(5), 1.25, 0.05),
        (stats.gamma(8), 8 / 6, 0.05),
        # A smooth basis can only come near a score that jumps.
        (stats.laplace(), 2.0, 0.1),
    ],
    ids=["gaussian", "logistic", "t5", "gamma", "laplace"],
)
def test_information_matches_the_closed_form(law, information, tolerance):
    _, densities = estimate(law)
    assert densities.information[0] == pytest.approx(information, rel=tolerance)
    assert densities.slope[0] == pytest.approx(information, rel=tolerance)


@pytest.mark.parametrize("name", ["norm", "logistic", "laplace", "gumbel_r"])
def test_entropy_matches_the_closed_form(name):
    law = getattr(stats, name)()
    _, densities = estimate(law)
    assert densities.entropy(N_ROWS)[0] == pytest.approx(
        law.entropy() - np.log(law.std()), abs=0.02
    )


@pytest.mark.parametrize("law", [stats.t(5), stats.gamma(8)], ids=["t5", "gamma"])
def test_the_score_is_the_slope_of_the_log_density(law):
    noise, densities = estimate(law)
    below, above = (law.logpdf(law.mean() + law.std() * (noise + h)) for h in (-1e-5, 1e-5))
    score, bulk = (below - above) / 2e-5, abs(noise) < 2
    error = np.mean((densities.scores[0] - score)[bulk] ** 2)
    gaussian_error = np.mean((noise - score)[bulk] ** 2)
    assert error < gaussian_error / 10


def test_a_noise_and_its_negative_are_treated_alike():
    noise, _ = estimate(stats.gamma(3))
    densities = estimate_densities(np.array([noise, -noise]), N_ROWS)
    np.testing.assert_allclose(densities.scores[0], -densities.scores[1], atol=1e-5)
    assert np.ptp(densities.entropy(N_ROWS)) < 1e-6


def test_negentropy_of_gaussian_noise_is_chi_squared():
    noises = standardised(np.random.default_rng(0).normal(size=(500, 1000)))
    assert stats.kstest(2 * 1000 * negentropies(noises), stats.chi2(2).cdf).pvalue > 0.001


@pytest.mark.parametrize("name", ["laplace", "uniform", "expon"])
def test_mixing_two_noises_lowers_their_negentropy(name):
    first, second = getattr(stats, name)().rvs((2, N_ROWS), random_state=np.random.default_rng(0))
    pure, mixed = negentropies(standardised(np.array([first, first + second])))
    assert pure > 1.3 * mixed > 0
