"""Detecting that the model does not hold exactly, and fitting with that in mind.

``excess_dependence`` takes a fit and tests its noises for independence. ``robust_fit`` takes the
outcome and returns a fit with fewer edges around the noises that failed.

A variable's *misfit* is the dependence left in its noise, on the scale of a correlation. Unlike
sampling error it does not shrink with more rows, and the likelihood rewards edges that only pass it
on. So the greater the misfit, the more an edge nearby has to explain.
"""

from dataclasses import replace

import numpy as np

from lingam_local._core.demixing.direction import evidence_for_causes
from lingam_local._core.demixing.sparse_fit import Fit, fit_sparse, likeliest
from lingam_local._core.demixing.strategies import by_order, by_regression
from lingam_local._core.demixing.support import edges_of
from lingam_local._core.settings import Settings
from lingam_local._core.stats.graphs import strong_components
from lingam_local._core.stats.independence import critical_value
from lingam_local._core.stats.partials import WEAK, least_partial
from lingam_local._typing import Bools, Floats, Ints

# Enough rows expose any dependence. One as weak as this correlation does no harm.
NEGLIGIBLE = 0.02
# Noises that share a hidden cause with correlation rho show a nonlinear dependence of the
# order of rho**2. An edge's squared partial correlation must pass this multiple of the misfit.
MISFIT_WEIGHT = 0.35
# Where noise is small, as between sensors, a slight shared nonlinearity is a large partial
# correlation. A cause's own noise must explain this share of its effect, times misfit**2.
MISFIT_SHARE = 0.1
# Each round of replacing causes by their parents takes a refit, and goes one generation back.
PROXY_ROUNDS = 4


def excess_dependence(fit: Fit, rows: Ints, settings: Settings) -> Floats:
    """Test the noises of some equations against those of all the variables that they use.

    Entry ``[i, j]`` is HSIC's squared z-statistic beyond the Bonferroni critical value, or else 0.
    """
    sample, demixing = fit.sample, fit.demixing
    tested, excess = np.zeros(demixing.shape, bool), np.zeros(demixing.shape)
    tested[rows] = demixing[rows].any(axis=0)
    # The spread of a binary variable depends on its causes in any model.
    caused = sample.binary & (np.count_nonzero(demixing, axis=1) > 1)
    tested[caused] = tested[:, caused] = False
    # Knobs are set together or in turn, as the experimenter likes.
    tested[np.outer(sample.knobs, sample.knobs)] = False
    first, second = np.nonzero(tested & ~np.tril(tested.T))
    if len(first):
        used = np.union1d(first, second)
        left, right = np.searchsorted(used, [first, second])
        noises = fit.expansion.noises[used]
        statistics = sample.dependence(noises, left, right, settings.independence)
        critical = critical_value(settings.alpha / len(first)) + sample.size * NEGLIGIBLE**2
        excess[first, second] = np.maximum(statistics - critical, 0)
    return np.maximum(excess, excess.T) * tested


def robust_fit(fit: Fit, settings: Settings, misfit: Floats, given: Bools) -> Fit:
    """Refit with each edge's penalty raised by the misfit near it.

    The edges whose direction is ``given`` by prior knowledge are exempt.
    """
    # The tests miss much, and error in one equation reaches the variables that it is linked to.
    linked = fit.demixing != 0
    misfit = ((linked | linked.T) * misfit).max(axis=1)
    of_pairs = np.maximum.outer(misfit, misfit) * ~given
    # Misfit can fake a correlation but not a response to a push, so such a pair needs the least.
    tolerance = np.maximum(MISFIT_WEIGHT * of_pairs * ~fit.sample.moves, WEAK**2 * (of_pairs > 0))
    sample = replace(fit.sample, tolerance=tolerance)
    afresh = by_regression if settings.algorithm == "inverse direct" else by_order
    continued = fit_sparse(sample, fit.demixing, fit.pattern, settings.local)
    best = likeliest([continued, afresh(sample, settings)], settings.local)
    best = _without_proxies(best, settings, MISFIT_SHARE * of_pairs**2)
    return _without_screened(best, settings)


def _without_proxies(fit: Fit, settings: Settings, least_share: Floats) -> Fit:
    """Replace each cause that cannot be told from its own causes by those.

    Only its own noise sets a cause apart from its parents. If that explains less than
    ``least_share`` of the effect, the edge may as well be model error that the two share.
    """
    for _ in range(PROXY_ROUNDS):
        # Read from the mixing matrix, because a loop amplifies its members' own noises.
        own_share = (fit.expansion.mixing.diagonal() * fit.sample.spread(fit.demixing)) ** 2
        weights = fit.demixing / fit.demixing.diagonal()[:, None]
        faint = (weights != 0) & (weights**2 * own_share < least_share)
        proxies = fit.pattern.allowed & faint & (own_share < 1 / 2)
        if not proxies.any():
            break
        replaced = proxies | (fit.pattern.allowed & (own_share < least_share))
        start = fit.demixing - (fit.demixing * replaced) @ weights
        fit = fit_sparse(fit.sample, start, fit.pattern.forbidding(replaced), settings.local)
    return fit


def _without_screened(fit: Fit, settings: Settings) -> Fit:
    """Drop each edge that a third variable screens off, unless its direction has support.

    An edge is screened off if its squared partial correlation given some third variable is at most
    half of its own, and within the tolerance. That seldom happens to a real link.
    """
    sample, edges = fit.sample, edges_of(fit.demixing)
    tolerance, correlation = np.asarray(sample.tolerance), sample.correlation
    loop, screened = strong_components(edges), np.zeros_like(edges)
    doubted = edges & (tolerance > 0)
    for effect in np.flatnonzero(doubted.any(axis=1)):
        causes = np.flatnonzero(edges[effect])
        weights = -fit.demixing[effect, causes] / fit.demixing[effect, effect]
        looped = loop[causes] == loop[effect]
        # The two arrows of a loop may differ in sign, and their correlation has but one.
        signs = np.sign(np.where(looped, correlation[effect, causes], weights))
        least = least_partial(correlation[effect], correlation[causes], effect, causes, signs)
        arrows = evidence_for_causes(sample, [effect, *causes], weights, looped)
        for cause, weakest, arrow in zip(causes, least, arrows, strict=True):
            needed = np.sqrt(min(tolerance[effect, cause], arrow.partial_r2 / 2))
            screened[effect, cause] = weakest < needed and not arrow.support(settings.alpha)
    if not (screened & doubted).any():
        return fit
    absent = ~edges & (tolerance > 0) & ~sample.moves
    pattern = fit.pattern.forbidding((screened & doubted) | absent)
    return fit_sparse(sample, fit.demixing, pattern, settings.local)
