"""The tail test: which of a column's far-off values are too many for its tail.

In go a column's values; out comes the distance from which on they cannot belong to it. Heavy
tails are what orients edges, so the test allows for the heaviest usual kind, a power law. Its
index is estimated from the largest ordinary values, as by Hill (1975).
"""

import numpy as np
from scipy import special

from lingam_local._typing import Bools, Floats

# Distances are measured from a column's median, in units of the distance that holds this share
# of its distinct values. For a normal law without ties, that unit is 1.3 standard deviations.
BULK = 0.8
# A value is far off beyond this distance. Nearer ones do little harm.
FAR = 6.0
# The chance that a column with a power-law tail fails the test.
LEVEL = 0.01
# The tail is estimated from this many values, and from no more than half of them.
TAIL_LENGTH = 30
# Fewer distinct values than this show no tail. Their errors are the values that are very far off,
# which is more than a step in a ladder of doses.
FEW_VALUES = 10
VERY_FAR = 25.0


@np.errstate(invalid="ignore", divide="ignore")
def signed_distances(values: Floats) -> Floats:
    """Return each value's signed distance from the median of its variable, and 0 in the gaps.

    Equal values count once, so that a code such as -999 is far off however often it occurs.
    """
    distinct = np.sort(values, axis=1)
    distinct[:, 1:][distinct[:, 1:] == distinct[:, :-1]] = np.nan
    last = np.maximum(np.count_nonzero(~np.isnan(distinct), axis=1, keepdims=True) - 1, 0)
    distinct.sort(axis=1)
    middle = np.take_along_axis(distinct, np.hstack([last // 2, last - last // 2]), axis=1)
    median = middle.mean(axis=1, keepdims=True)
    distances = np.sort(abs(distinct - median), axis=1)
    unit = np.take_along_axis(distances, (BULK * last).astype(int), axis=1)
    return np.nan_to_num((values - median) / unit)


def end_of_tail(distances: Floats, doubted: Bools) -> float:
    """Return the least distance at which ``doubted`` values are errors, or else infinity.

    Take the ``m`` largest ordinary distances, which start beyond ``u``, and let ``S`` be the sum of
    their ``log(d / u)``. Under a power law, the share of the tail beyond ``d`` is then predicted as
    ``(1 + log(d / u) / S) ** -m``. All values serve to estimate that share. It is multiplied by
    the number of doubted values in the tail, which gives how many are expected beyond ``d``.
    """
    is_far = distances > FAR
    if not len(far := np.sort(distances[is_far & doubted])[::-1]):
        return np.inf
    if len(ordinary := np.unique(distances[~is_far])) < FEW_VALUES:
        return VERY_FAR
    length = min(TAIL_LENGTH, len(ordinary) // 2)
    start, tail = ordinary[-length - 1], ordinary[-length:]
    # Far-off values are under test, so in S each counts as the largest ordinary one.
    censored = len(np.unique(distances[is_far])) * np.log(tail[-1] / start)
    share_beyond = (1 + np.log(far / start) / (np.log(tail / start).sum() + censored)) ** -length
    # A repeated code must not raise the number expected, so it counts once here and in full below.
    n_doubted = np.count_nonzero(doubted & ~is_far & (distances > start)) + len(np.unique(far))
    # The k-th farthest value is judged by the Poisson chance of k values so far out.
    p_values = special.pdtrc(np.arange(len(far)), n_doubted * share_beyond)
    if p_values.min() > LEVEL:
        return np.inf
    end = far[p_values == p_values.min()][-1]
    # Errors make the tail look heavier than it is, so the rest are tested again without them.
    rest = ~doubted | (distances < end)
    return min(end, end_of_tail(distances[rest], doubted[rest]))
