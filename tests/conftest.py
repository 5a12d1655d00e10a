"""Settings for the whole test run."""

import warnings

import matplotlib
import pytest

from lingam_local import AssumptionWarning

# Figures are drawn in memory, whether or not there is a display.
matplotlib.use("Agg")


@pytest.fixture
def no_leaked_warnings():
    """Make any warning but the package's own fail the test that caused it."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", AssumptionWarning)
        yield
