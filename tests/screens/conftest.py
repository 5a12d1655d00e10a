import pytest
from known_screens import sequenced


@pytest.fixture(params=["counts", "values"])
def measure(request):
    """Turn a table of log rates into either kind of screen."""
    return sequenced if request.param == "counts" else lambda table, **_: table
