"""Backward elimination on a quadratic likelihood."""

import numpy as np

from lingam_local._typing import Bools, Floats


def eliminate(
    estimates: Floats,
    covariances: Floats,
    removable: Bools,
    penalty: float | Floats,
    floor: float | Floats = 0.0,
) -> Floats:
    """Zero the least significant entry, condition the others on that, and repeat.

    An entry ``b`` stays once ``b**2 > penalty * var(b) + floor**2``. A batch of problems is
    solved at once: ``estimates`` and ``removable`` are ``(batch, p)``, ``covariances`` is
    ``(batch, p, p)``.
    """
    estimates, free = estimates.copy(), removable.copy()
    n_problems, n_entries = estimates.shape
    problems = np.arange(n_problems)
    variances = covariances.diagonal(axis1=1, axis2=2).copy()
    # Conditioning is a Cholesky factorisation in the order of removal, so only the column
    # being removed is ever brought up to date.
    factors = np.empty((n_problems, n_entries, n_entries))
    for step in range(n_entries):
        bar = penalty * np.maximum(variances, 1e-100) + floor**2
        strength = np.where(free, estimates**2 / bar, np.inf)
        weakest = strength.argmin(axis=1)
        goes = strength[problems, weakest] <= 1
        if not goes.any():
            break
        done = factors[:, :step]
        column = covariances[problems, weakest] - (done[problems, :, weakest][:, None] @ done)[:, 0]
        scale = goes / np.sqrt(np.maximum(column[problems, weakest], 1e-100))
        factors[:, step] = factor = column * scale[:, None]
        estimates -= factor * (estimates[problems, weakest] * scale)[:, None]
        variances -= factor**2
        free[problems, weakest] &= ~goes
    return np.where(removable & ~free, 0.0, estimates)
