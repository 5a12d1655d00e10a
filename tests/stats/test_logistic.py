"""The likelihood of a yes-or-no equation, against a general optimiser."""

import numpy as np
import pytest
from known_samples import standardised
from scipy import optimize, special, stats

from lingam_local._stats.density import is_binary, logistic_entropies


@pytest.mark.parametrize(("intercept", "slope"), [(0, 1), (-2, 0.5), (1, -2)])
def test_the_entropy_is_the_log_loss_of_the_best_curve(intercept, slope):
    rng = np.random.default_rng(0)
    cause = rng.laplace(size=2000)
    yes = rng.logistic(size=2000) < intercept + slope * cause
    outcome, regressor = standardised(np.array([yes, cause]))
    residual = outcome - np.mean(outcome * regressor) * regressor

    def loss(weights):
        odds = weights[0] + weights[1] * cause
        return -np.mean(stats.bernoulli.logpmf(yes, special.expit(odds)))

    (found,) = logistic_entropies(outcome[None], residual[None])
    assert found + np.log(residual.std()) == pytest.approx(
        optimize.minimize(loss, [0, 0]).fun, abs=1e-3
    )


def test_only_two_values_count():
    rows = np.arange(1000)
    series = np.array([rows % 2, 7 - 3 * (rows < 5), rows % 3, rows % 2 + (rows == 0) / 2])
    assert is_binary(standardised(series)).tolist() == [True, True, False, False]
