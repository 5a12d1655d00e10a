"""The tests of direction and of a hidden cause, against their null distributions."""

import numpy as np
import pytest
from known_samples import standardised
from scipy import stats

from lingam_local._stats.direction import SHAPE_MOMENTS, either_way, hidden_cause_p_value


def noises(seed, count):
    return np.random.default_rng(seed).gamma(3, size=(count, 1500))


def test_the_right_direction_is_within_chi_squared_and_the_reverse_far_beyond():
    pairs = (noises(seed, 2).cumsum(axis=0) for seed in range(200))
    right, wrong = np.array([either_way(standardised(pair)) for pair in pairs]).T
    critical = stats.chi2.isf(0.01, SHAPE_MOMENTS)
    assert SHAPE_MOMENTS / 2 < right.mean() < 1.2 * SHAPE_MOMENTS
    assert np.mean(right > critical) <= 0.05
    assert wrong.min() > critical


@pytest.mark.parametrize("ratio", [0.6, -1.5])
def test_a_hidden_cause_passes_its_test_and_a_curve_does_not(ratio):
    hidden, curved = [], []
    for first, second, shared in (noises(seed, 3) for seed in range(30)):
        hidden.append(
            hidden_cause_p_value(np.array([first + shared, second + ratio * shared]), 1500)
        )
        curved.append(
            hidden_cause_p_value(
                np.array([first, 3 * np.sin(first) + ratio * first + second]), 1500
            )
        )
    assert np.mean(np.less(hidden, 0.01)) <= 0.1
    assert max(curved) < 0.01
