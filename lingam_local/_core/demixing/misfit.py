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
from lingam_local._core.settings import Settings
from lingam_local._core.stats.asymmetry import odds_bar
from lingam_local._core.stats.graphs import strong_components
from lingam_local._core.stats.partials import collider_odds, least_partial
from lingam_local._typing import Bools, Floats

# Noises that share a hidden cause with correlation rho show a nonlinear dependence of the
# order of rho**2. An edge's squared partial correlation must pass this multiple of it.
MISFIT_WEIGHT = 0.35
# Where noise is small, as between sensors, a slight shared nonlinearity is a large partial
# correlation. A cause's own noise must explain this share of its effect, times misfit**2.
MISFIT_SHARE = 0.1


def robust_fit(fit: Fit, settings: Settings, misfit: Floats, given: Bools) -> Fit:
    """Refit with a price on each edge for the ``misfit`` near it, unless its way is ``given``."""
    # The tests miss much, and error in one equation reaches the variables that it is linked to.
    linked = fit.demixing != 0
    misfit = ((linked | linked.T) * misfit).max(axis=1)
    of_pairs = np.maximum.outer(misfit, misfit) * ~given
    sample = replace(fit.sample, tolerance=MISFIT_WEIGHT * of_pairs)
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
    while True:
        # Read from the mixing matrix, because a loop amplifies its members' own noises.
        noise_share = fit.expansion.mixing.diagonal() ** 2
        weights = fit.demixing / fit.demixing.diagonal()[:, None]
        faint = (weights != 0) & (weights**2 * noise_share < least_share)
        proxies = pattern.allowed & faint & (noise_share < 1 / 2)
        if not proxies.any():
            return fit
        barred = proxies | (pattern.allowed & (noise_share < least_share))
        start, pattern = fit.demixing - (fit.demixing * barred) @ weights, pattern.barring(barred)
        fit = fit_sparse(fit.sample, start, pattern, settings.local)


def _without_screened(fit: Fit, settings: Settings) -> Fit:
    """Drop each edge whose link falls within the tolerance once some third variable is given.

    A real link seldom cancels so, except on a loop, or between a collider's causes and its
    effect, which the effect's near copies screen off.
    """
    sample, edges = fit.sample, (fit.demixing != 0) & ~np.eye(fit.sample.n_variables, dtype=bool)
    loop, screened = strong_components(edges), np.zeros_like(edges)
    doubted = edges & (sample.tolerance > 0) & (loop[:, None] != loop)
    for effect in np.flatnonzero(doubted.any(axis=1)):
        causes = np.flatnonzero(edges[effect])
        row, used = fit.demixing[effect], [effect, *causes]
        signs = -np.sign(row[causes] * row[effect])
        least = least_partial(
            sample.correlation[effect], sample.correlation[causes], effect, causes, signs
        )
        precision = np.linalg.inv(sample.correlation[np.ix_(used, used)])
        in_equation = precision[0, 1:] ** 2 / (precision[0, 0] * precision.diagonal()[1:])
        needed = np.minimum(np.asarray(sample.tolerance)[effect, causes], in_equation / 2)
        colliding = collider_odds(sample.correlation[np.ix_(used, used)], sample.size)
        screened[effect, causes] = (least < np.sqrt(needed)) & (
            colliding < odds_bar(settings.alpha)
        )
    if not (screened & doubted).any():
        return fit
    pattern = fit.pattern or Pattern.free(sample.n_variables, settings.acyclic)
    pattern = pattern.barring((screened & doubted) | (~edges & (sample.tolerance > 0)))
    return fit_sparse(sample, fit.demixing, pattern, settings.local)
