"""Hidden factors of a narrow table, from a precision matrix that is sparse less low rank.

A sparse graph has a sparse precision ``S``. Factors turn it into ``S - U U'``, which leaves a
faint partial correlation between every two columns (Chandrasekaran, Parrilo and Willsky, 2012).
Measured causes do not, however many columns they drive.
"""

import numpy as np
from scipy.linalg import eigh

from lingam_local._typing import Floats

# An entry costs its squared z-statistic, up to this price of calling it a link.
LINK_COST = 9.0
# Fitting a factor to noise gains 2 to 3 for each column, and more where the entries cost more.
# A factor must gain this much, and this many times the mean cost that it leaves.
LEAST_GAIN = 4.2
GAIN_OVER_COST = 3.0
# In a table about this narrow, a factor has enough loadings to mimic any links.
SMALL_WIDTH = 7
# A median z-statistic above this means that most entries are not zero.
CROWDED = 1.2
# A factor that the columns pin down has an eigenvalue of 1 or more. Far below, it is too faint
# to do harm, and other misfit looks the same.
LEAST_STRENGTH = 0.5
# Entries lose their say in the fit from this many times their typical size.
WEIGHT_WIDTH = 2.0
ITERATIONS = 30
MEDIAN_TO_DEVIATION = 1.4826


def factor_weights(correlation: Floats, size: float, number: int | None) -> Floats:
    """Return ``U'``, for so many factors or for as many as pay for their loadings."""
    precision = np.linalg.inv(correlation)
    unit = np.sqrt(precision.diagonal())
    partial, spare = precision / np.outer(unit, unit), max(size - len(unit), 1.0)
    if number is None:
        return _worthwhile(partial, spare).T * unit
    return _refitted(partial, spare, np.zeros((len(unit), number)), ITERATIONS).T * unit


def _worthwhile(partial: Floats, spare: float) -> Floats:
    width = len(partial)
    low_rank: Floats = np.empty((width, 0))
    found = low_rank
    entries = np.triu_indices(width, 1)

    def costs(low_rank: Floats) -> Floats:
        return np.minimum(spare * (partial + low_rank @ low_rank.T)[entries] ** 2, LINK_COST)

    at_first = left = costs(low_rank)
    # One step is enough to clear most tables.
    promise = (at_first - costs(_refitted(partial, spare, np.zeros((width, 1)), 1))).sum() / width
    if promise < LEAST_GAIN - 1 and np.median(at_first) < CROWDED**2:
        return found
    # Beyond this rank, the loadings would be more than half as many as the entries.
    for rank in range(1, (width - 1) // 4 + 1):
        low_rank = _refitted(partial, spare, np.c_[low_rank, np.zeros(width)], ITERATIONS)
        before, left = left, costs(low_rank)
        strength = (low_rank**2).sum(axis=0).min()
        if strength < LEAST_STRENGTH or (before - left).sum() / width < LEAST_GAIN:
            break
        price = (
            max(LEAST_GAIN, GAIN_OVER_COST * left.mean()) + LINK_COST * (SMALL_WIDTH / width) ** 2
        )
        if (at_first - left).sum() / width > price * rank:
            found = low_rank
    return found


def _refitted(partial: Floats, spare: float, low_rank: Floats, iterations: int) -> Floats:
    """Improve a fit, by least squares in which entries that look like links weigh little."""
    (width, rank), pairs = low_rank.shape, ~np.eye(len(partial), dtype=bool)
    for iteration in range(iterations):
        fitted = low_rank @ low_rank.T
        left = partial + fitted
        # The weights start wide, while the factors' own entries still stand out.
        widening = MEDIAN_TO_DEVIATION if 2 * iteration < iterations else 1
        typical = max(spare**-0.5, widening * float(np.median(abs(left[pairs]))))
        weights = pairs / (1 + (left / (WEIGHT_WIDTH * typical)) ** 2) ** 2
        values, vectors = eigh(fitted - weights * left, subset_by_index=(width - rank, width - 1))
        low_rank = vectors * np.sqrt(np.maximum(values, 0))
    return low_rank
