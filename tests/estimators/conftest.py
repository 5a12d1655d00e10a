import matplotlib.pyplot as plt
import pytest
from known_models import ESTIMATORS, LOCAL_ESTIMATORS


@pytest.fixture(autouse=True)
def _strict(no_leaked_warnings):
    """Apply that fixture to every test here."""


@pytest.fixture(autouse=True)
def _close_figures():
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
