"""Checks of arguments that are single numbers. Every refusal is a ``ValueError``."""

from contextlib import suppress
from numbers import Integral, Real
from typing import Any

import numpy as np
from sklearn.utils import check_scalar


def check_count(name: str, value: Any, least: int = 1) -> int:
    return int(_checked(name, value, f"an integer of at least {least}", Integral, least))


def check_non_negative(name: str, value: Any) -> float:
    return float(_checked(name, value, "a finite number of 0 or more", Real, 0))


def check_fraction(name: str, value: Any) -> float:
    return float(_checked(name, value, "a number between 0 and 1", Real, np.nextafter(0, 1), 1))


def _checked(
    name: str, value: Any, expected: str, kind: type, least: float, below: float = np.inf
) -> Any:
    with suppress(TypeError, ValueError):
        check_scalar(value, name, kind, min_val=least, max_val=below, include_boundaries="left")
        # It lets NaN pass for any number, and True for an integer.
        if not (np.isnan(float(value)) or (kind is Integral and isinstance(value, bool))):
            return value
    raise ValueError(f"{name} must be {expected}, got {value!r}.")
