"""Fitting data that the model does not describe exactly.

Model error does not shrink with more rows, and the likelihood rewards edges that only pass it on.
A variable's misfit is the dependence left in its noise, on the scale of a correlation. The greater
it is, the more an edge nearby must explain.
"""

from dataclasses import replace

import numpy as np

from lingam_local._core.demixing.routes import by_order, by_regression
from lingam_local._core.demixing.sparse_fit import Fit, fit_sparse, likeliest
from lingam_local._core.demixing.support import Pattern
from lingam_local._core.demixing.witnesses import witnesses
from lingam_local._core.settings import Settings
from lingam_local._core.stats.graphs import strong_components
from lingam_local._core.stats.partials import WEAK, least_partial
from lingam_local._typing import Bools, Floats

# Noises that share a hidden cause with correlation rho show a nonlinear dependence of the
# order of rho**2. An edge's squared partial correlation must pass this multiple of it.
MISFIT_WEIGHT = 0.35
# Where noise is small, as between sensors, a slight shared nonlinearity is a large partial
# correlation. A cause's own noise must explain this share of its effect, times misfit**2.
MISFIT_SHARE = 0.1
# Each round takes a refit, and goes one generation further back.
PROXY_ROUNDS = 6


def robust_fit(fit: Fit, settings: Settings, misfit: Floats, given: Bools) -> Fit:
    """Refit with a price on each edge for the ``misfit`` near it, unless its way is ``given``."""
    # The tests miss much, and error in one equation reaches the variables that it is linked to.
    linked = fit.demixing != 0
    misfit = ((linked | linked.T) * misfit).max(axis=1)
    of_pairs = np.maximum.outer(misfit, misfit) * ~given
    tolerance = np.maximum(MISFIT_WEIGHT * of_pairs, WEAK**2 * (of_pairs > 0))
    sample = replace(fit.sample, tolerance=tolerance)
    by_regressions = by_regression if settings.algorithm == "inverse direct" else by_order
    continued = fit_sparse(sample, fit.demixing, fit.pattern, settings.local)
    best = likeliest([continued, by_regressions(sample, settings)], settings.local)
    best = _without_proxies(best, settings, MISFIT_SHARE * of_pairs**2)
    return replace(_without_screened(best, settings), uncycled=fit.uncycled)


def _without_proxies(fit: Fit, settings: Settings, least_share: Floats) -> Fit:
    """Replace each cause that cannot be told from its own causes by those.

    Only its own noise sets a cause apart from its parents. If that explains less than
    ``least_share`` of the effect, the edge may as well be model error that the two share.
    """
    pattern = fit.pattern or Pattern.free(fit.sample.n_variables, settings.acyclic)
    for _ in range(PROXY_ROUNDS):
        # Read from the mixing matrix, because a loop amplifies its members' own noises.
        noise_share = fit.expansion.mixing.diagonal() ** 2
        weights = fit.demixing / fit.demixing.diagonal()[:, None]
        faint = (weights != 0) & (weights**2 * noise_share < least_share)
        proxies = pattern.allowed & faint & (noise_share < 1 / 2)
        if not proxies.any():
            break
        barred = proxies | (pattern.allowed & (noise_share < least_share))
        start, pattern = fit.demixing - (fit.demixing * barred) @ weights, pattern.barring(barred)
        fit = fit_sparse(fit.sample, start, pattern, settings.local)
    return fit


def _without_screened(fit: Fit, settings: Settings) -> Fit:
    """Drop each edge that nothing backs and that some third variable screens off.

    That is when the link at least halves, to within the tolerance. A real link seldom does.
    """
    sample, edges = fit.sample, (fit.demixing != 0) & ~np.eye(fit.sample.n_variables, dtype=bool)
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
        seen = witnesses(sample, [effect, *causes], weights, looped)
        for cause, weakest, witness in zip(causes, least, seen, strict=True):
            needed = np.sqrt(min(tolerance[effect, cause], witness.partial / 2))
            screened[effect, cause] = weakest < needed and not witness.backing(settings.alpha)
    if not (screened & doubted).any():
        return fit
    pattern = fit.pattern or Pattern.free(sample.n_variables, settings.acyclic)
    pattern = pattern.barring((screened & doubted) | (~edges & (tolerance > 0)))
    return fit_sparse(sample, fit.demixing, pattern, settings.local)
