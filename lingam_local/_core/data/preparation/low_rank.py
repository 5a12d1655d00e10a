"""Hidden factors of a narrow table, from a precision matrix that is sparse less low rank.

A sparse graph has a sparse precision ``S``. Factors turn it into ``S - U U'``, which leaves a
faint partial correlation between every two columns (Chandrasekaran, Parrilo and Willsky, 2012).
Measured causes do not, however many columns they drive.
"""

import numpy as np

from lingam_local._typing import Floats

# A partial correlation beyond this many standard errors is a link. Its square is the most that
# explaining one entry can gain, and so the price of each of a factor's loadings.
LINK = 3.0
# Fitting a factor to noise gains 2 to 4 for each loading. Once the table is known to have
# factors, this is enough for one more.
FURTHER_GAIN = 5.0
# A factor that the columns pin down has an eigenvalue of 1 or more. Far below, it is too faint
# to do harm, and other misfit looks the same.
LEAST_STRENGTH = 0.5
ITERATIONS = 15
MEDIAN_TO_DEVIATION = 1.4826


def factor_weights(correlation: Floats, size: float, number: int | None) -> Floats:
    """Return ``U'``, for so many factors or for as many as pay for their loadings."""
    precision = np.linalg.inv(correlation)
    unit = np.sqrt(precision.diagonal())
    partial, spare = precision / np.outer(unit, unit), max(size - len(unit), 1.0)
    if number is None:
        return _worthwhile(partial, spare).T * unit
    low_rank = np.empty((len(unit), 0))
    for _ in range(number):
        low_rank = _one_more(partial, spare, low_rank, ITERATIONS)
    return low_rank.T * unit


def _worthwhile(partial: Floats, spare: float) -> Floats:
    width = len(partial)
    found = low_rank = np.empty((width, 0))
    # One step is enough to clear most tables.
    if _gain(partial, spare, _one_more(partial, spare, low_rank, 1)) < FURTHER_GAIN:
        return found
    # In a small table a few lucky entries weigh more.
    price, total, proven = LINK**2 * (1 + 4 / width), 0.0, False
    # Beyond this rank, the loadings would be more than half as many as the entries.
    for rank in range(1, (width - 1) // 4 + 1):
        low_rank = _one_more(partial, spare, low_rank, ITERATIONS)
        before, total = total, _gain(partial, spare, low_rank)
        strong = (low_rank**2).sum(axis=0).min() > LEAST_STRENGTH
        if not strong or (proven and total - before < FURTHER_GAIN):
            break
        if proven := proven or total > price * rank:
            found = low_rank
    return found


def _one_more(partial: Floats, spare: float, low_rank: Floats, iterations: int) -> Floats:
    """Raise the rank, by turns finding the links and fitting the other entries."""
    rank, pairs = low_rank.shape[1] + 1, ~np.eye(len(partial), dtype=bool)
    for _ in range(iterations):
        fitted = low_rank @ low_rank.T
        left = abs(partial + fitted)
        noise = max(spare**-0.5, MEDIAN_TO_DEVIATION * float(np.median(left[pairs])))
        values, vectors = np.linalg.eigh(np.where(pairs & (left < LINK * noise), -partial, fitted))
        low_rank = vectors[:, -rank:] * np.sqrt(np.maximum(values[-rank:], 0))
    return low_rank


def _gain(partial: Floats, spare: float, low_rank: Floats) -> float:
    """Return the fall in the entries' capped squared z-statistics, for each column."""
    before, after = (
        np.minimum(spare * entries**2, LINK**2)
        for entries in (partial, partial + low_rank @ low_rank.T)
    )
    return float(np.triu(before - after, 1).sum() / len(partial))
