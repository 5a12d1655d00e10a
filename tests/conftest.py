"""Settings and fixtures for the whole test run."""

import warnings

import matplotlib
import matplotlib.pyplot as plt
import pytest
from known_models import ESTIMATORS, LOCAL_ESTIMATORS

from lingam_local import AssumptionWarning

# Figures are drawn in memory, whether or not there is a display.
matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def _no_leaks():
    """Make any warning but the package's own fail the test that caused it, and close figures."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", AssumptionWarning)
        yield
    plt.close("all")


@pytest.fixture(params=ESTIMATORS)
def make(request):
    """Build each estimator in turn. The local ones look at ``target``; ICALiNG has none."""

    def build(target=None, **options):
        if request.param in LOCAL_ESTIMATORS:
            options["target"] = target
        return request.param(**options)

    return build


@pytest.fixture(params=LOCAL_ESTIMATORS)
def local_estimator(request):
    return request.param
