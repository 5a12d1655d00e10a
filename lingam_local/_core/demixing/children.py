"""Removing false children of the target.

In goes a local fit; out comes one in which every child's edge from the target is significant. A
row that mixes several noises can swap one of its entries for a trace of the target, and so pass for
a child's equation. Its entry for the target then looks significant only while its other entries
are held at zero, so here it is tested with all entries free.
"""

import numpy as np

from lingam_local._core.demixing.sparse_fit import Fit, fit_sparse


def without_false_children(fit: Fit) -> Fit:
    """Refit the least significant child without the target, and repeat while that is accepted.

    A new equation is a strong claim, so a child stays only if it gains two edges' penalties.
    """
    sample = fit.sample
    step, variance = fit.expansion.rotations()
    unrestricted = fit.demixing + step @ fit.demixing
    evidence = unrestricted[:, 0] ** 2 / (variance @ fit.demixing[:, 0] ** 2)
    evidence[(fit.demixing[:, 0] == 0) | sample.binary | sample.binary[0]] = np.inf
    row = evidence.argmin()
    if evidence[row] > sample.penalty or np.count_nonzero(fit.demixing[:, 0]) == 1:
        return fit
    # Start from the row's estimate given that its entry for the target is zero.
    covariance = (fit.demixing.T * variance[row]) @ fit.demixing
    start = fit.demixing.copy()
    start[row] = unrestricted[row] - covariance[0] * unrestricted[row, 0] / covariance[0, 0]
    start[row, 0] = 0
    refit = fit_sparse(sample, start, fit.pattern, local=False)
    fewer = np.count_nonzero(refit.demixing[:, 0]) < np.count_nonzero(fit.demixing[:, 0])
    if fewer and refit.value > fit.value - sample.penalty / 2:
        return without_false_children(refit)
    return fit
