"""What is new in each row, when the rows before it predict it.

In go a table and some columns; out come their *innovations*: the residuals of a regression on the
recent past of them all. A true link within a row holds among the innovations too, with the same
weight. One that is due to a drift, a run of batches or repeated measures of a subject does not.

The fit itself keeps the rows as they are. Where a slow signal is measured with error, as in brain
imaging, the innovations are mostly that error.
"""

from collections.abc import Sequence

import numpy as np
from scipy.signal import lfilter

from lingam_local._core.data.autocorrelation import detrended, is_autocorrelated, is_serial
from lingam_local._core.data.columns import Columns
from lingam_local._core.stats.arrays import TINY, standardise
from lingam_local._core.stats.partials import scaled
from lingam_local._typing import Bools, Floats

# The past is summed up in moving averages, whose weights decay by these factors for each row.
DECAYS = (0, 0.5, 0.95)
# A sorted column is a clock if it has this correlation with the rows' numbers.
STEADY = 0.999


def innovations(columns: Columns, members: Sequence[int], values: Floats) -> Floats | None:
    """Return the innovations of some ``values``, or ``None`` if the rows are independent."""
    values = columns.within(values)[:, columns.distinct]
    n_members, n_rows = values.shape
    decays = DECAYS[: n_rows // (4 * n_members)]
    if not decays or not is_serial(values):
        return None
    rest, keys = detrended(columns, members, values)
    clock = standardise(np.linspace(0, 1, n_rows)[None])[0]
    # Sorting by a measurement makes long stretches of any related column alike.
    in_time_order = (abs(standardise(keys) @ clock) > STEADY * n_rows).all()
    if not (is_serial(rest) if in_time_order else is_autocorrelated(rest).any()):
        return None
    past = np.vstack([lfilter([0, 1], [1, -decay], values - values[:, :1]) for decay in decays])
    past, values = standardise(past), values - values.mean(axis=1, keepdims=True)
    return values - values @ past.T @ np.linalg.pinv(past @ past.T, hermitian=True) @ past


def vanishing_links(correlation: Floats, new: Floats, penalty: float) -> Bools:
    """Return the edges that the innovations would show at their full weight, and do not.

    An edge shows by the z**2 of its correlation or its partial correlation. That has to reach a
    quarter of what is expected, within limits of half the ``penalty`` and the whole of it.
    """
    n_rows, covariance = new.shape[1], new @ new.T / new.shape[1] + TINY * np.eye(len(new))
    seen = n_rows * np.maximum(scaled(covariance) ** 2, scaled(np.linalg.inv(covariance)) ** 2)
    expected = n_rows * correlation**2 * covariance.diagonal() / covariance.diagonal()[:, None]
    return (seen < np.clip(expected / 4, penalty / 2, penalty)) & (expected > penalty / 2)
