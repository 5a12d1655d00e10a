import numpy as np
import pytest

from lingam_local._core.stats.smoothing import loess


@pytest.mark.parametrize("n_rows", [30, 100, 50_000])
def test_a_line_is_followed_exactly_into_a_long_tail(n_rows):
    x = 1e6 + np.random.default_rng(0).lognormal(size=n_rows)
    at, smooth = loess(x, 3 - 2 * x)
    np.testing.assert_allclose(smooth, 3 - 2 * at, atol=1e-6, rtol=0)
    assert at.max() > np.quantile(x, 0.8)


def test_a_curve_is_found_under_skewed_noise():
    rng = np.random.default_rng(0)
    x = rng.uniform(-2, 2, 50_000)
    at, smooth = loess(x, x**2 + rng.exponential(size=len(x)) - 1)
    np.testing.assert_allclose(smooth, at**2, atol=0.35)


def test_the_curve_ends_in_no_hook_at_a_bound():
    rng = np.random.default_rng(0)
    ends = [loess(rng.uniform(size=2000), rng.normal(size=2000))[1, 0] for _ in range(50)]
    assert np.std(ends) < 0.1


def test_two_values_give_their_two_means():
    x, y = np.repeat([0.0, 1.0], [300, 100]), np.random.default_rng(0).normal(size=400)
    np.testing.assert_allclose(loess(x, y), [[0, 1], [y[:300].mean(), y[300:].mean()]])


@pytest.mark.parametrize("n_rows", [1, 20])
def test_one_value_gives_its_mean(n_rows):
    y = np.arange(n_rows, dtype=float)
    np.testing.assert_allclose(loess(np.ones(n_rows), y), [[1], [y.mean()]])
