"""Rows in run order are no time series."""

from itertools import product

import numpy as np
import pytest
from known_models import findings
from scipy.signal import lfilter


@pytest.mark.parametrize("curvature", [0, 0.5])
@pytest.mark.parametrize("levels", [(4, 5, 20), (2, 2, 60), (30, 3, 4)], ids=str)
def test_a_sweep_keeps_every_setting(local_estimator, levels, curvature):
    settings = np.array(list(product(*(np.linspace(-1, 1, count) for count in levels))))
    noise = np.random.default_rng(0).uniform(-0.3, 0.3, len(settings))
    response = settings @ [0.8, 0.4, 0.6] + curvature * np.sin(3 * settings).sum(axis=1) / 3 + noise
    model = local_estimator(target=3).fit(np.c_[settings, response])
    assert model.parents_ == [0, 1, 2]
    assert "autocorrelation" not in findings(model)


def test_slow_causes_cost_nothing_when_the_noise_has_no_memory(local_estimator):
    shocks, noise = np.random.default_rng(0).laplace(size=(2, 2000))
    slow = lfilter([1], [1, -0.99], shocks)
    model = local_estimator(target=1).fit(np.c_[slow, 0.3 * slow / slow.std() + noise])
    assert len(model.edges_) == 1
    assert "autocorrelation" not in findings(model)
