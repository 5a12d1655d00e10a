"""Backward elimination on a quadratic likelihood."""

import numpy as np

from lingam_local._typing import Bools, Floats

# Keeps the variance of a removed entry, which is zero up to rounding, out of a division.
_TINY = 1e-100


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
    n_problems, n_entries = estimates.shape
    estimates, variances = estimates.copy(), covariances.diagonal(axis1=1, axis2=2).copy()
    staying = np.where(removable, 0.0, np.inf)
    least = np.square(floor) + _TINY
    # Flat positions, because on small problems the time goes to indexing.
    first_entries = n_entries * np.arange(n_problems)
    all_columns = covariances.reshape(n_problems * n_entries, n_entries)
    # Conditioning is a Cholesky factorisation in the order of removal, so only the column
    # being removed is ever brought up to date.
    factors = np.empty((n_entries, n_problems, n_entries))
    for step in range(n_entries):
        strength = estimates * estimates / (penalty * abs(variances) + least) + staying
        weakest = strength.argmin(axis=1) + first_entries
        goes = strength.take(weakest) <= 1
        if not goes.any():
            break
        done = factors[:step]
        loadings = done.reshape(step, estimates.size).take(weakest, axis=1)
        column = all_columns.take(weakest, axis=0)
        column -= (loadings.T[:, None] @ done.transpose(1, 0, 2))[:, 0]
        scale = goes / np.sqrt(abs(column.take(weakest)) + _TINY)
        factor = np.multiply(column, scale[:, None], out=factors[step])
        estimates -= factor * (estimates.take(weakest) * scale)[:, None]
        variances -= factor * factor
        staying.put(weakest[goes], np.inf)
    return np.where(removable & (staying > 0), 0.0, estimates)
