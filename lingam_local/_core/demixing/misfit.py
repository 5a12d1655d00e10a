"""Fitting data that the model does not describe exactly.

Model error that variables share, such as a slight nonlinearity, can exceed their own noise.
The likelihood then rewards edges that only pass that error on. Two remedies grow with the
misfit, which is the dependence left in the noises on the scale of a correlation.
"""

from dataclasses import replace

import numpy as np

from lingam_local._core.data.sample import Sample
from lingam_local._core.demixing.routes import routes
from lingam_local._core.demixing.sparse_fit import Fit, Pattern, fit_sparse, likeliest
from lingam_local._core.settings import Settings

# Noises that share a hidden cause with correlation rho show a nonlinear dependence of the
# order of rho**2. An edge's squared partial correlation must pass this multiple of it.
MISFIT_WEIGHT = 0.35
# Where noise is small, as between sensors, a slight shared nonlinearity is a large partial
# correlation. A cause's own noise must explain this share of its effect, times misfit**2.
MISFIT_SHARE = 0.1
# A variable can stand in for its parents when they explain more of it than its noise does.
PROXY_NOISE_SHARE = 0.5


def robust_fit(sample: Sample, settings: Settings, at_face_value: Fit, misfit: float) -> Fit:
    """Refit as if from fewer rows, since model error does not shrink with more; drop proxies."""
    sample = replace(sample, size=1 / (1 / sample.size + MISFIT_WEIGHT * misfit / sample.penalty))
    pattern = Pattern.free(sample.n_variables, acyclic=True) if settings.acyclic else None
    fits = [
        fit_sparse(sample, at_face_value.demixing, pattern, settings.local),
        *(route(sample, settings) for route in routes(np.inf, settings)),
    ]
    best = _without_proxies(sample, settings, likeliest(fits), MISFIT_SHARE * misfit**2)
    return replace(best, uncycled=at_face_value.uncycled)


def _without_proxies(sample: Sample, settings: Settings, fit: Fit, least_share: float) -> Fit:
    """Replace each cause that cannot be told from its own causes by those.

    Only its own noise sets a cause apart from its parents. If that explains less than
    ``least_share`` of the effect, the edge may as well be model error that the two share.
    """
    pattern = Pattern.free(sample.n_variables, settings.acyclic)
    while True:
        demixing = fit.demixing
        # Read from the mixing matrix, because a loop amplifies its members' own noises.
        noise_share = fit.expansion.mixing.diagonal() ** 2
        weights = demixing / demixing.diagonal()[:, None]
        faint = (weights != 0) & (weights**2 * noise_share < least_share)
        proxies = pattern.allowed & faint & (noise_share < PROXY_NOISE_SHARE)
        if not proxies.any():
            return fit
        barred = proxies | (pattern.allowed & (noise_share < least_share))
        start = demixing - (demixing * barred) @ weights
        pattern = replace(pattern, allowed=pattern.allowed & ~barred)
        fit = fit_sparse(sample, start, pattern, settings.local)
