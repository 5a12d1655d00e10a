"""The package's one warning."""

import inspect
import warnings


class AssumptionWarning(UserWarning):
    """The data breaks an assumption of the method, so the result may be wrong."""


def warn(message: str) -> None:
    """Warn at the nearest line outside this package, however deep the call."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("lingam_local."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AssumptionWarning, stacklevel=level)
