"""How far each group's mean lies from a baseline, and which of those shifts are clear.

Values are compared by a t-test, and counts by the signed root of a negative binomial deviance,
which holds for a handful of counts too. Both give a z-statistic.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from lingam_local._core.stats.arrays import JITTER, TINY
from lingam_local._screens.means import Means
from lingam_local._typing import Bools, Floats, Ints

# The variance of a shift that was not seen, in each precision. Unlike infinity, it can be
# multiplied by zero.
UNSEEN: dict[np.dtype, float] = {np.dtype(np.float32): 2.0**60, np.dtype(float): 1e100}


class Shifts(NamedTuple):
    """``variance`` is the one that tests rely on, and ``std_error`` the one to report.

    A shift that was not seen is 0, and its ``std_error`` is NaN. Those of counts are logarithms,
    so single precision holds them in half the memory.
    """

    shift: Floats
    variance: Floats
    std_error: Floats
    z: Floats

    @property
    def seen(self) -> Bools:
        return ~np.isnan(self.std_error)

    def among(self, rows: Sequence[int] | Ints, columns: Sequence[int]) -> "Shifts":
        places = np.ix_(np.asarray(rows, int), np.asarray(columns, int))
        return Shifts(*(figures[places].astype(float) for figures in self))


@np.errstate(invalid="ignore", divide="ignore")
def compare(groups: Means, baseline: Means, inflation: float) -> Shifts:
    """Compare groups with a baseline. Their rows are worth ``inflation`` times fewer."""
    variance = inflation * (groups.variances + baseline.variances)
    if groups.are_counts:
        expected = groups.sizes * baseline.totals / baseline.sizes
        shift, std_error = np.log((groups.totals + 0.5) / (expected + 0.5)), np.sqrt(variance)
        # Only the higher of two means can be due to a few extreme rows.
        fold = np.exp(shift)
        both = (
            groups._replace(own=groups.own * np.minimum(fold, 1) ** 2),
            baseline._replace(own=baseline.own / np.maximum(fold, 1) ** 2),
        )
        squares = _deviance(*both) / inflation
    else:
        shift = groups.levels - baseline.levels
        std_error, squares = np.sqrt(inflation * (groups.own + baseline.own)), shift**2 / variance
    # Counting noise is known, so only the rest of the variance has to be estimated.
    estimated = 1 - inflation * (groups.counting_noise + baseline.counting_noise) / variance
    dof = groups.dof / np.maximum(estimated, JITTER) ** 2
    # Wallace's (1959) approximation, from Student's t to a normal deviate.
    z = np.sign(shift) * np.sqrt((dof - 0.5) * np.log1p(squares / dof))
    seen = (groups.sizes > 0) & (baseline.sizes > 0)
    precision = np.dtype(np.float32 if groups.are_counts else float)
    figures = zip((shift, variance, std_error, z), (0, UNSEEN[precision], np.nan, 0), strict=True)
    return Shifts(*(np.where(seen, figure, other).astype(precision) for figure, other in figures))


def _deviance(*both: Means) -> Floats:
    """Return twice the log-likelihood that two counts lose by sharing one rate."""
    sides = [(each.totals, each.sizes, np.maximum(each.own, each.usual)) for each in both]
    rate: Any = 0.0
    for _ in range(3):
        weighted = [(y, size, 1 / (1 + d * size * rate)) for y, size, d in sides]
        rate = sum(w * y for y, _, w in weighted) / sum(w * size for _, size, w in weighted)
    lost = np.zeros(rate.shape)
    for counts, sizes, dispersion in sides:
        expected = sizes * rate + TINY
        excess = dispersion * (counts - expected) / (1 + dispersion * expected)
        lost += special.rel_entr(counts, expected) - (counts + 1 / dispersion) * np.log1p(excess)
    return np.maximum(2 * lost, 0)


def q_values(shifts: Shifts, declared: Bools, alpha: float) -> Floats:
    """Return Benjamini and Hochberg's q-values, or 1 for most of those that are above ``alpha``.

    The ``declared`` targets are a family of their own. They are expected to move, and would
    otherwise make room for false discoveries among the other columns.
    """
    seen, found = shifts.seen, np.ones(declared.shape)
    for family, least in (declared & seen, 0), (~declared & seen, -special.ndtri(alpha / 2)):
        at = np.flatnonzero(family & (abs(shifts.z) >= least))
        p_values = special.erfc(abs(shifts.z.flat[at].astype(float)) / np.sqrt(2))
        order = np.argsort(p_values)
        adjusted = p_values[order] * np.count_nonzero(family) / np.arange(1, len(at) + 1)
        found.flat[at[order]] = np.minimum.accumulate(np.minimum(adjusted, 1)[::-1])[::-1]
    return found
