"""How far each condition's mean lies from a baseline, and which of those shifts are clear.

The baseline is the controls. Without any, it is the typical condition, found anew for each column.
Two labels can differ by more than their rows explain, as clones or dishes do. That *spread* is
measured among the labels that should be alike, and added to the variance of every label.

Values are compared by a t-test, and counts by the signed root of a negative binomial deviance,
which holds for a handful of counts too. Both give a z-statistic.
"""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import networkx as nx
import numpy as np
from scipy import optimize, special
from scipy.stats import false_discovery_control

from lingam_local._model.records import Result
from lingam_local._screens.means import Means
from lingam_local._stats.arrays import JITTER, TINY, Bools, Floats, Ints, by_columns, evenly_spaced
from lingam_local._stats.independence import critical_value
from lingam_local._table.autocorrelation import discounted_size
from lingam_local._table.columns import Columns
from lingam_local._table.conditions import Conditions

# The variance of a shift that was not seen, in each precision. Unlike infinity, it can be
# multiplied by zero.
UNSEEN: dict[np.dtype, float] = {np.dtype(np.float32): 2.0**60, np.dtype(float): 1e100}

# A condition counts as typical within this many standard deviations of the median condition.
TYPICAL = 2.5
# Two conditions may agree because they have the same effect, so they outvote no other.
FEWEST_TYPICAL = 3
# For the same reason, a majority must outnumber any other camp by this factor.
LEAD = 2
# The spread is measured on this many experiments, and this many of the most precise columns.
SAMPLED = 300
# In some screens most experiments do act, so it is read from the quietest share of them.
QUIET = 0.25
# Every experiment may act on most columns, so no more than this is put down to the spread. It is in
# standard deviations, or for counts a share of the rate.
MOST_SPREAD = 0.1
# Fewer experiments, or fewer columns, need have no quiet one among them.
FEWEST_FOR_SPREAD = 8
# The ``means``, the ``spread`` and the ``discord`` of a baseline.
Reference = tuple[Means, Floats, Bools]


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
        # The tests that were left out count too.
        share = len(at) / max(np.count_nonzero(family), 1)
        found.flat[at] = np.minimum(false_discovery_control(p_values) / share, 1)
    return found


class Baseline(NamedTuple):
    """What the means of the ``conditions`` are compared with.

    Attributes
    ----------
    inflation
        How many rows count as one.
    means, spread
        The baseline's own means, and the variance between labels, for each column.
    discord
        Marks, by control and column, where a label differs clearly from the other controls. Without
        controls it has one row, for the columns in which no condition is typical.
    """

    conditions: Means
    inflation: float
    means: Means
    spread: Floats
    discord: Bools

    def shifts(self, pools: Any = None) -> Shifts:
        """Compare each condition with the baseline, or each of some ``pools`` of them."""

        def figures(part: slice) -> Shifts:
            groups = self.conditions.among(columns=part).widened(self.spread[part])
            groups = groups if pools is None else groups.pooled(pools)
            return compare(groups, self.means.among(columns=part), self.inflation)

        return Shifts(*by_columns(figures, self.conditions.sizes.shape))


def choose_baseline(
    means: Means, scale: Floats, table: Columns, proposed: Result | None, alpha: float
) -> Baseline:
    """Take the controls among some ``means``, or else the typical condition."""
    # The mean of autocorrelated or resampled rows varies more than their number says.
    findings, conditions = proposed.findings if proposed else (), cast(Conditions, table.conditions)
    inflation = max([1.0, *(f.value for f in findings if f.code == "autocorrelation")])
    inflation = (table.n_rows - table.n_removed) / discounted_size(table, inflation)
    first = len(conditions.unknown)
    labels, controls = means.among(np.s_[:first]), means.among(np.s_[first:])
    if controls.sizes.any():
        return Baseline(labels, inflation, *_of_controls(controls, scale, alpha, inflation))
    upstream = _upstream(conditions, proposed)
    return Baseline(labels, inflation, *_of_typical(labels, conditions, upstream, scale, alpha))


def _of_controls(controls: Means, scale: Floats, alpha: float, inflation: float) -> Reference:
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
    spread = _spread_of(apart.shift, apart.variance, scale, quantile=0.5)
    # The moment estimate of DerSimonian and Laird (1986).
    weights = (controls.sizes > 0) / (inflation * controls.variances) + TINY
    total, squares = weights.sum(axis=0), _squares(controls.levels, weights)
    own = (squares - (everyone.size - 1)) / (total - (weights**2).sum(axis=0) / total + TINY)
    spread = np.maximum(spread, np.where(discord.any(axis=0), own, 0))
    return controls.widened(spread).pooled(everyone), spread, discord | outvoted


def _of_typical(
    labels: Means, conditions: Conditions, upstream: Bools, scale: Floats, alpha: float
) -> Reference:
    """Pool the conditions that lie near a column's median, and do not perturb it.

    Those that act ``upstream`` of it are left out too. If none with known targets then remains, the
    column has no baseline. Where the rest have no majority, the baseline is as uncertain as their
    disagreement.
    """
    usable = ~conditions.declared & (labels.sizes > 0)
    has_others = (usable & ~upstream)[~conditions.unknown].any(axis=0)
    is_lost = (usable & upstream).any(axis=0) & ~has_others
    usable &= ~upstream & ~is_lost
    *pooled, is_unsettled, deviations, variances = by_columns(
        lambda part: _typical(labels.among(columns=part), usable[:, part], alpha), usable.shape
    )
    means = Means._make([*pooled, labels.dof, labels.are_counts])
    return means, quiet_spread(deviations, variances, scale), (is_unsettled | is_lost)[None]


def _upstream(conditions: Conditions, proposed: Result | None) -> Bools:
    """Return which conditions perturb an ancestor of each column, in the rows' model."""
    graph = nx.DiGraph(list(proposed.chosen.arrows()) if proposed else [])
    found = np.zeros_like(conditions.declared)
    for cause in graph:
        if len(own := np.flatnonzero(conditions.declared[:, cause])):
            found[np.ix_(own, np.fromiter(nx.descendants(graph, cause), int))] = True
    return found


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


def quiet_spread(shifts: Floats, variances: Floats, scale: Floats) -> Floats:
    """Return the spread of a quiet experiment, if there are enough to have one."""
    if min(shifts.shape) < FEWEST_FOR_SPREAD:
        return np.zeros(len(scale))
    return np.minimum(_spread_of(shifts, variances, scale, QUIET), (MOST_SPREAD * scale) ** 2)


def _spread_of(shifts: Floats, variances: Floats, scale: Floats, quantile: float) -> Floats:
    """Return the variance to add, so that a ``quantile`` of the rows' median columns do not move.

    It is the same for all columns, in units of their ``scale``.
    """
    rows = evenly_spaced(np.flatnonzero(shifts.any(axis=1)), SAMPLED)
    usable = np.flatnonzero(shifts[rows].any(axis=0))
    if not len(usable):
        return np.zeros(len(scale))
    sampled = shifts[rows].astype(float) ** 2, variances[rows]
    squares, noise = (each[:, usable] / scale[usable] ** 2 for each in sampled)
    best = np.argsort(np.median(noise, axis=0), kind="stable")[:SAMPLED]
    squares, noise = squares[:, best], noise[:, best]
    by_chance = special.chdtri(1, 0.5)

    def excess(spread: float) -> float:
        return np.quantile(np.median(squares / (noise + spread), axis=1), quantile) - by_chance

    most = squares.max() / by_chance
    return scale**2 * (optimize.brentq(excess, 0, 2 * most) if excess(0) > 0 else 0)
