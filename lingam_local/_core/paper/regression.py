"""The regressions of Algorithm 2.

In go a sample, a variable and its regressors. Out come weights from lingam's adaptive Lasso, their
sampling error, and the residual's dependence on the regressors by lingam's HSIC.
"""

import numpy as np

from lingam_local._core.data.sample import Sample
from lingam_local._core.stats.arrays import standardise
from lingam_local._core.stats.independence import lingam_statistic
from lingam_local._typing import Floats


def beta(sample: Sample, j: int, others: list[int]) -> Floats:
    """Return least squares on the variables that the adaptive Lasso and the threshold leave."""
    # Importing lingam takes seconds and 100 MB, which most worker processes can do without.
    from lingam.utils import predict_adaptive_lasso

    weights = np.zeros(sample.n_variables)
    if others:
        weights[others] = predict_adaptive_lasso(sample.values.T, others, j)
    weights[abs(weights) < sample.threshold] = 0
    kept = np.flatnonzero(weights)
    among = sample.correlation[np.ix_(kept, kept)]
    weights[kept] = np.linalg.solve(among, sample.correlation[kept, j])
    return weights


def dependence(sample: Sample, j: int, others: list[int]) -> float:
    """Return the HSIC statistic between the residual of ``j`` and the others, as one vector."""
    if not others:
        return 0.0
    residual = sample.values[j] - beta(sample, j, others) @ sample.values
    # Whitening leaves the hypothesis as it is, and lets the kernel see the narrow directions.
    variances, axes = np.linalg.eigh(sample.correlation[np.ix_(others, others)])
    series = np.vstack([residual, (axes / np.sqrt(variances)) @ axes.T @ sample.values[others]])
    return lingam_statistic(standardise(series[:, sample.distinct]))


def errors(sample: Sample, j: int, weights: Floats) -> Floats:
    """Return each data row's part in the error of each weight. The error is their mean."""
    kept = np.flatnonzero(weights)
    residual = sample.values[j] - weights @ sample.values
    parts = np.zeros_like(sample.values)
    among = sample.correlation[np.ix_(kept, kept)]
    parts[kept] = np.linalg.solve(among, sample.values[kept] * residual)
    return parts
