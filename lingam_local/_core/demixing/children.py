"""A second look at rows that may only seem to be children of the target."""

import numpy as np

from lingam_local._core.data.sample import Sample
from lingam_local._core.demixing.sparse_fit import Fit, fit_sparse
from lingam_local._core.settings import Settings


def without_doubtful_children(sample: Sample, settings: Settings, fit: Fit) -> Fit:
    """Refit each row that loads on the target only thanks to its zeros, without that loading.

    A confounded row can trade one of its entries for a trace of the target's noise, and so pass
    for a child. A new equation is a strong claim, so it must win by an edge's worth.
    """
    step, variance = fit.expansion.rotations()
    unrestricted = fit.demixing + step @ fit.demixing
    evidence = unrestricted[:, 0] ** 2 / (variance @ fit.demixing[:, 0] ** 2)
    evidence[fit.demixing[:, 0] == 0] = np.inf
    row = evidence.argmin()
    if evidence[row] > sample.penalty or np.count_nonzero(fit.demixing[:, 0]) == 1:
        return fit
    covariance = (fit.demixing.T * variance[row]) @ fit.demixing
    start = fit.demixing.copy()
    start[row] = unrestricted[row] - covariance[0] * unrestricted[row, 0] / covariance[0, 0]
    start[row, 0] = 0
    rival = fit_sparse(sample, start, None, local=False)
    fewer = np.count_nonzero(rival.demixing[:, 0]) < np.count_nonzero(fit.demixing[:, 0])
    if fewer and rival.expansion.value > fit.expansion.value - sample.penalty / 2:
        return without_doubtful_children(sample, settings, rival)
    return fit
