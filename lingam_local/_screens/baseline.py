"""What the conditions are compared with, and how far labels differ when nothing was done to them.

The baseline is the controls. Without any, it is the typical condition, found anew for each column.
Two labels can differ by more than their rows explain, as clones or dishes do. That *spread* is
measured among the labels that should be alike, and added to the variance of every label.
"""

import warnings
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from lingam_local._core.data.conditions import Conditions
from lingam_local._core.stats.arrays import TINY, by_columns
from lingam_local._core.stats.independence import critical_value
from lingam_local._screens.background import quiet_spread, spread_of
from lingam_local._screens.means import Means
from lingam_local._screens.shifts import Shifts, compare
from lingam_local._typing import Bools, Floats

# A condition counts as typical within this many standard deviations of the median condition.
TYPICAL = 2.5
# Two conditions may agree because they have the same effect, so they outvote no other.
FEWEST_TYPICAL = 3
# For the same reason, a majority must outnumber any other camp by this factor.
LEAD = 2


class Baseline(NamedTuple):
    """The baseline's ``means``, and the variance between labels, for each column.

    ``discord`` marks, by control and column, where a label differs clearly from the other controls.
    Without controls it has one row, for the columns in which no condition is typical.
    """

    means: Means
    spread: Floats
    discord: Bools

    def shifts_of(self, labels: Means, inflation: float, pools: Any = None) -> Shifts:
        """Compare each label with the baseline, or each of some ``pools`` of them."""

        def figures(part: slice) -> Shifts:
            groups = labels.among(columns=part).widened(self.spread[part])
            groups = groups if pools is None else groups.pooled(pools)
            return compare(groups, self.means.among(columns=part), inflation)

        return Shifts(*by_columns(figures, labels.sizes.shape))


def of_controls(controls: Means, scale: Floats, alpha: float, inflation: float) -> Baseline:
    """Pool the controls, but for any that are outvoted.

    A column in which the rest differ gets a spread of its own.
    """
    everyone = np.ones((1, len(controls.sizes)))
    critical = critical_value(alpha / controls.sizes.size)
    _, typical = _majority(controls, controls.sizes > 0)
    apart = compare(controls, controls.without(~typical).pooled(everyone), inflation)
    outvoted = ~typical & (apart.z**2 > critical)

    controls = controls.without(outvoted)
    apart = compare(controls, controls.pooled(everyone - np.eye(everyone.size)), inflation)
    discord = apart.z**2 > critical
    spread = spread_of(apart.shift, apart.variance, scale, quantile=0.5)
    # The moment estimate of DerSimonian and Laird (1986).
    weights = (controls.sizes > 0) / (inflation * controls.variances) + TINY
    total, squares = weights.sum(axis=0), _squares(controls.levels, weights)
    own = (squares - (everyone.size - 1)) / (total - (weights**2).sum(axis=0) / total + TINY)
    spread = np.maximum(spread, np.where(discord.any(axis=0), own, 0))
    return Baseline(controls.widened(spread).pooled(everyone), spread, discord | outvoted)


def of_typical(
    labels: Means, conditions: Conditions, upstream: Bools, scale: Floats, alpha: float
) -> Baseline:
    """Pool the conditions that lie near a column's median, and do not perturb it.

    Those that act ``upstream`` of it are left out too. If none with known targets then remains, the
    column has no baseline. Where the rest have no majority, the baseline is as uncertain as their
    disagreement.
    """
    usable = ~conditions.declared & (labels.sizes > 0)
    is_lost = (usable & upstream).any(axis=0) & ~(usable & ~upstream)[~conditions.unknown].any(
        axis=0
    )
    usable &= ~upstream & ~is_lost
    *pooled, is_unsettled, deviations, variances = by_columns(
        lambda part: _typical(labels.among(columns=part), usable[:, part], alpha), usable.shape
    )
    means = Means._make([*pooled, labels.dof, labels.are_counts])
    return Baseline(
        means, quiet_spread(deviations, variances, scale), (is_unsettled | is_lost)[None]
    )


def _typical(labels: Means, usable: Bools, alpha: float) -> tuple[Any, ...]:
    """Return the baseline's figures, where it is unsettled, and each label's distance from it."""
    variances, (deviations, typical) = labels.variances, _majority(labels, usable)
    rivals = _majority(labels, usable & ~typical)[0] ** 2 <= TYPICAL**2 * variances
    is_split = typical.sum(axis=0) < LEAD * rivals.sum(axis=0)
    typical = np.where(is_split, usable, typical)
    means = labels.without(~typical).pooled(np.ones((1, len(usable))))

    squares = _squares(labels.levels, typical / variances + TINY)
    dof = np.maximum(typical.sum(axis=0) - 1, 1)
    means = means.widened(np.maximum(squares / dof - 1, 0) * means.variances)
    is_unsettled = special.chdtrc(dof, squares / TYPICAL**2) < alpha
    return *means[:4], is_unsettled, np.nan_to_num(deviations), variances


def _majority(labels: Means, usable: Bools) -> tuple[Floats, Bools]:
    """Return how far the labels are from each column's median, and which are near it.

    If too few are near, all that are ``usable`` count.
    """
    levels = np.where(usable, labels.levels, np.nan)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # Some columns have no values.
        deviations = levels - np.nanmedian(levels, axis=0)
        scatter = np.nanmedian(deviations**2, axis=0) / special.chdtri(1, 0.5)
    near = deviations**2 <= TYPICAL**2 * np.maximum(labels.variances, scatter)
    return deviations, np.where(near.sum(axis=0) < FEWEST_TYPICAL, usable, near)


def _squares(levels: Floats, weights: Floats) -> Floats:
    """Return Cochran's Q for each column: the weighted squares around the weighted mean."""
    return (weights * (levels - np.average(levels, 0, weights)) ** 2).sum(axis=0)
