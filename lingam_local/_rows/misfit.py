"""Fitting where the model does not hold exactly: fewer edges around the noises that are dependent.

A variable's *misfit* is the dependence left in its noise, on the scale of a correlation. Unlike
sampling error it does not shrink with more rows, and the likelihood rewards edges that only pass it
on. So the greater the misfit, the more an edge nearby has to explain.
"""

from dataclasses import replace

import numpy as np

from lingam_local._model.task import Settings
from lingam_local._rows.confounding import deconfounded
from lingam_local._rows.evidence import evidence_for_causes
from lingam_local._rows.solution import Solution
from lingam_local._rows.sparse_fit import Fit, edges_of, fit_sparse, likeliest
from lingam_local._rows.starts import by_order, by_regression
from lingam_local._stats.arrays import Bools, Floats
from lingam_local._stats.graphs import strong_components
from lingam_local._stats.regression import WEAK, least_partial

# Noises that share a hidden cause with correlation rho show a nonlinear dependence of the
# order of rho**2. An edge's squared partial correlation must pass this multiple of the misfit.
MISFIT_WEIGHT = 0.35
# Where noise is small, as between sensors, a slight shared nonlinearity is a large partial
# correlation. A cause's own noise must explain this share of its effect, times misfit**2.
MISFIT_SHARE = 0.1
# Each round of replacing causes by their parents takes a refit, and goes one generation back.
PROXY_ROUNDS = 4


def allow_for_misfit(solution: Solution) -> Solution:
    """Refit with higher penalties around the variables whose noises depend on each other."""
    if not solution.dependence.any():
        return solution
    fit, dependence = solution.fit, np.maximum(solution.dependence, solution.dependence.T)
    # Dependence within a confounded pair has an explanation, unless it is found all over.
    for a, b in () if solution.fails_throughout else deconfounded(solution).confounded:
        dependence[a, b] = dependence[b, a] = 0
    if not dependence.any():
        return solution
    # A squared z-statistic over the sample size is a squared correlation.
    misfit = np.sqrt(dependence.max(axis=1) / fit.sample.size)
    # Variables outside the equations were not tested, so they are assumed to be as bad as any.
    misfit[~solution.equation_support.any(axis=0)] = misfit.max()
    robust = robust_fit(fit, solution.settings, misfit, solution.rules.given)
    return replace(solution.with_fit(robust), first_dependence=solution.dependence)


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
