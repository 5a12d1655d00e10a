"""A second look at rows that may only seem to be children of the target."""

import numpy as np

from lingam_local._core.demixing.sparse_fit import Fit, fit_sparse


def without_doubtful_children(fit: Fit) -> Fit:
    """Refit each row that loads on the target only thanks to its zeros, without that loading.

    A confounded row can trade one of its entries for a trace of the target's noise, and so pass
    for a child. A new equation is a strong claim, so it must win by an edge's worth.
    """
    sample = fit.sample
    step, variance = fit.expansion.rotations()
    unrestricted = fit.demixing + step @ fit.demixing
    evidence = unrestricted[:, 0] ** 2 / (variance @ fit.demixing[:, 0] ** 2)
    evidence[(fit.demixing[:, 0] == 0) | sample.two_valued | sample.two_valued[0]] = np.inf
    row = evidence.argmin()
    if evidence[row] > sample.penalty or np.count_nonzero(fit.demixing[:, 0]) == 1:
        return fit
    covariance = (fit.demixing.T * variance[row]) @ fit.demixing
    start = fit.demixing.copy()
    start[row] = unrestricted[row] - covariance[0] * unrestricted[row, 0] / covariance[0, 0]
    start[row, 0] = 0
    rival = fit_sparse(sample, start, fit.pattern, local=False)
    fewer = np.count_nonzero(rival.demixing[:, 0]) < np.count_nonzero(fit.demixing[:, 0])
    if fewer and rival.value > fit.value - sample.penalty / 2:
        return without_doubtful_children(rival)
    return fit
