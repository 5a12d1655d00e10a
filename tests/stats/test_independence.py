"""The linear-time HSIC against lingam's, and the choice between the two."""

from unittest import mock

import numpy as np
import pytest
from known_samples import standardised
from lingam.hsic import hsic_test_gamma
from scipy import stats

from lingam_local._stats import independence
from lingam_local._stats.independence import lingam_statistic, pairwise_p_values, statistics


@pytest.fixture
def lingam_test():
    with mock.patch.object(independence, "hsic_test_gamma", wraps=hsic_test_gamma) as spy:
        yield spy


@pytest.fixture
def linear_only(monkeypatch, lingam_test):
    """Send even small inputs to the linear-time test, and fail if lingam answered instead."""
    monkeypatch.setattr(independence, "EXACT_BUDGET", 0)
    monkeypatch.setattr(independence, "REPORT_BUDGET", 0)
    yield
    lingam_test.assert_not_called()


def p_values(first, second, method="auto"):
    pairs = np.arange(len(first))
    return stats.chi2.sf(
        statistics(np.vstack([first, second]), pairs, pairs + len(pairs), method), 1
    )


def rotated(rng, angles, n_rows):
    """Return pairs that are uncorrelated, and independent only at the angle 0."""
    x, y = rng.uniform(-1, 1, (2, len(angles), n_rows))
    cos, sin = np.cos(angles)[:, None], np.sin(angles)[:, None]
    return standardised(cos * x + sin * y), standardised(cos * y - sin * x)


@pytest.mark.usefixtures("linear_only")
def test_p_values_agree_with_lingam():
    first, second = rotated(np.random.default_rng(0), np.linspace(0, 0.35, 40), 300)
    expected = np.array([hsic_test_gamma(x, y)[1] for x, y in zip(first, second, strict=True)])
    # Agreement means something only if the cases run from independence to clear dependence.
    assert expected.min() < 0.001
    assert expected.max() > 0.5
    found = p_values(first, second)
    np.testing.assert_allclose(found, expected, atol=0.1)
    assert stats.spearmanr(found, expected).statistic > 0.98


@pytest.mark.usefixtures("linear_only")
@pytest.mark.parametrize(
    "law",
    [stats.norm(), stats.t(2), stats.expon(), stats.poisson(1)],
    ids=["gaussian", "heavy", "skewed", "counts"],
)
def test_the_level_holds(law):
    rng = np.random.default_rng(0)
    p = np.concatenate([p_values(*law.rvs((2, 25, 400), random_state=rng)) for _ in range(40)])
    for level in (0.01, 0.05, 0.25):
        least, most = stats.binom.interval(0.999, len(p), level)
        assert least <= (p < level).sum() <= most


@pytest.mark.usefixtures("linear_only")
def test_uncorrelated_dependence_is_found():
    first, second = rotated(np.random.default_rng(0), np.full(20, np.pi / 8), 2000)
    assert abs(np.mean(first * second, axis=1)).max() < 0.1
    assert p_values(first, second).max() < 1e-6


@pytest.mark.usefixtures("linear_only")
def test_statistics_keep_growing_after_p_values_underflow():
    x, noise = np.random.default_rng(0).normal(size=(2, 20_000))
    series = np.array([x, x + noise, x + 0.3 * noise])
    weaker, stronger = statistics(series, np.array([0, 0]), np.array([1, 2]), "auto")
    assert stats.chi2.isf(1e-300, 1) < weaker < stronger < np.inf


@pytest.mark.parametrize(
    ("method", "n_rows", "n_calls"), [("auto", 200, 1), ("auto", 1100, 0), ("hsic", 1100, 1)]
)
def test_lingam_answers_when_asked_for_or_cheap(lingam_test, method, n_rows, n_calls):
    lingam_test.return_value = (0.0, 0.123)
    (p,) = p_values(*np.random.default_rng(0).normal(size=(2, 1, n_rows)), method)
    assert lingam_test.call_count == n_calls
    assert (p == pytest.approx(0.123)) == bool(n_calls)


@pytest.mark.parametrize(
    ("n_series", "n_rows", "n_calls"),
    [(5, 1900, 10), (6, 1900, 0), (2, 5000, 1), (2, 5001, 0), (66, 50, 2145), (120, 50, 0)],
)
def test_lingam_reports_all_pairs_that_take_seconds(lingam_test, n_series, n_rows, n_calls):
    lingam_test.return_value = (0.0, 0.123)
    p = pairwise_p_values(np.random.default_rng(0).normal(size=(n_series, n_rows)), "auto")
    assert lingam_test.call_count == n_calls
    assert np.isclose(p, 0.123, rtol=1e-9).sum() == 2 * n_calls


def test_a_vector_shows_dependence_that_none_of_its_parts_does():
    # lingam takes its bandwidth from the first 100 rows, which here are all of them.
    y, z = np.random.default_rng(0).choice([-1.0, 1.0], (2, 100))
    series = standardised(np.array([y * z, y, z]))
    expected = hsic_test_gamma(series[0], series[1:].T)[1]
    assert expected < 1e-4 < 0.05 < pairwise_p_values(series, "hsic")[0, 1:].min()
    assert stats.chi2.sf(lingam_statistic(series), 1) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("method", "n_rows"), [("hsic", 300), ("auto", 1500)])
@pytest.mark.parametrize("decimals", [12, 0], ids=["continuous", "tied"])
def test_row_order_does_not_matter(method, n_rows, decimals):
    x, y = np.round(rotated(np.random.default_rng(0), np.array([0.05]), n_rows), decimals)
    order = np.argsort(x[0])
    expected = p_values(x, y, method)
    assert 1e-12 < expected[0] < 1
    np.testing.assert_allclose(p_values(x[:, order], y[:, order], method), expected, rtol=1e-4)


@pytest.mark.parametrize(("method", "n_rows"), [("hsic", 100), ("auto", 1500)])
def test_a_constant_is_independent_of_anything(method, n_rows):
    x = np.random.default_rng(0).normal(size=(1, n_rows))
    assert p_values(x, np.full_like(x, 3.0), method) == 1


@pytest.mark.usefixtures("linear_only")
def test_all_pairs_in_batches_match_one_pair_at_a_time(monkeypatch):
    monkeypatch.setattr(independence, "SERIES_AT_ONCE", 2)
    series = np.random.default_rng(0).laplace(size=(5, 300))
    expected = np.array([[p_values(x[None], y[None])[0] for x in series] for y in series])
    np.fill_diagonal(expected, 0)
    np.testing.assert_allclose(pairwise_p_values(series, "auto"), expected, rtol=1e-3)
