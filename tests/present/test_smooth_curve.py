import numpy as np
import pytest

from lingam_local._present.panels import smooth_curve


@pytest.mark.parametrize("n_rows", [30, 100, 50_000])
def test_a_line_is_followed_into_a_long_tail(n_rows):
    x = 1e6 + np.random.default_rng(0).lognormal(size=n_rows)
    at, smooth = smooth_curve(x, 3 - 2 * x)
    np.testing.assert_allclose(smooth, 3 - 2 * at, atol=0.02, rtol=0)
    assert np.count_nonzero(x > at.max()) <= 9


def test_a_curve_is_found_under_skewed_noise():
    rng = np.random.default_rng(0)
    x = rng.uniform(-2, 2, 50_000)
    at, smooth = smooth_curve(x, x**2 + rng.exponential(size=len(x)) - 1)
    np.testing.assert_allclose(smooth, at**2, atol=0.35)


def test_the_curve_ends_in_no_hook_at_a_bound():
    rng = np.random.default_rng(0)
    ends = [smooth_curve(rng.uniform(size=2000), rng.normal(size=2000))[1, 0] for _ in range(50)]
    assert np.std(ends) < 0.1


def test_two_values_give_their_two_means():
    x = np.repeat([0.0, 1.0], [300, 100])
    y = 3 * x + np.random.default_rng(1).normal(size=400)
    np.testing.assert_allclose(
        smooth_curve(x, y), [[0, 1], [y[:300].mean(), y[300:].mean()]], atol=0.2
    )


def test_one_value_gives_about_its_mean():
    y = np.random.default_rng(1).normal(5, size=200)
    np.testing.assert_allclose(smooth_curve(np.ones(200), y), [[1], [y.mean()]], atol=0.2)


def test_the_units_do_not_matter():
    x, y = np.random.default_rng(1).normal(size=(2, 200))
    np.testing.assert_allclose(smooth_curve(1e-9 * x, 1e-9 * y), 1e-9 * smooth_curve(x, y))
