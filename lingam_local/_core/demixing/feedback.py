"""Removing feedback that flaws in the data could have faked.

In goes a fit; out comes one without such loops. Errors of measurement, rounding and imputed values
shrink a weight below what the noises' shapes call for. A weak edge that leads back, with the
opposite sign, makes up for that. The noises then look independent, so no check fails, and more rows
only make the edge more significant.

An edge on a loop must therefore beat the best fit without it by a margin of two more penalties. If
its feedback is negative, the margin also grows with the rows. Errors blur a noise, so it grows less
the more Fisher information the noises at the edge's ends have.

No such flaw carries the influence of an outside cause round a loop. If the fit without the edge has
to link that cause directly, the margin does not grow.
"""

from dataclasses import replace

import numpy as np

from lingam_local._core.demixing.likelihood import Newton
from lingam_local._core.demixing.sparse_fit import Fit, fit_sparse, identified_rows
from lingam_local._core.demixing.support import edges_of
from lingam_local._core.settings import Settings
from lingam_local._core.stats.graphs import strong_components
from lingam_local._core.stats.partials import WEAK
from lingam_local._typing import Bools, Floats

# Twice the log-likelihood per row that flaws can give a loop between Gaussian noises.
GAIN_BY_FLAWS = WEAK**2 / 2
# Other edges can make up for most of a removed one, but not for this multiple of the margin.
BEYOND_DOUBT = 4


def without_doubtful_loops(fit: Fit, settings: Settings, known: Bools) -> Fit:
    """Refit without the weakest edge on a loop, for as long as that loses less than its margin.

    An edge stays if a path in its direction is ``known``.
    """
    support = fit.demixing != 0
    loop, equations = strong_components(support), identified_rows(fit.demixing, settings.local)
    closing = edges_of(fit.demixing) & (loop[:, None] == loop) & equations[:, None] & ~known
    if not closing.any():
        return fit
    margins, variances = _margins(fit), np.ones(support.shape)
    variances[support] = Newton(fit.expansion, support).inverse.diagonal() / fit.sample.size
    strength = np.where(closing, fit.demixing**2 / variances / margins, np.inf)
    effect, cause = divmod(int(strength.argmin()), len(strength))
    if strength[effect, cause] > BEYOND_DOUBT:
        return fit
    pattern = replace(fit.pattern.forbidding(strength == strength[effect, cause]), acyclic=True)
    cut = fit_sparse(fit.sample, fit.demixing, pattern, settings.local)
    bypassed = (support[cause] & ~support[effect] & (cut.demixing[effect] != 0)).any()
    gain, penalty = 2 * (fit.value - cut.value), fit.sample.penalty
    if gain > (2 * penalty if bypassed else margins[effect, cause]):
        return fit
    # A loop that gained less than one more penalty may be chance, and is not reported.
    cycles = (*fit.cut_cycles, effect, cause) if gain > penalty else fit.cut_cycles
    return without_doubtful_loops(replace(cut, cut_cycles=cycles), settings, known)


def _margins(fit: Fit) -> Floats:
    """Return twice the log-likelihood that each edge must gain, beyond its penalty, on a loop."""
    # Imputation leaves a point mass, and a noise as sharp as it was in the other rows.
    information = np.where(fit.sample.at_point_mass.any(axis=1), 1, fit.expansion.information)
    # W[i, a] * inv(W)[a, i] is minus the weight of a on i, times the effect of i on a.
    is_negative = fit.demixing * fit.expansion.mixing.T > 0
    by_flaws = GAIN_BY_FLAWS * fit.sample.size / np.minimum.outer(information, information) ** 2
    return fit.sample.penalty + np.maximum(fit.sample.penalty, is_negative * by_flaws)
