"""HSIC tests: lingam's own, and one that takes linear time."""

from typing import Literal

import numpy as np
from lingam.hsic import hsic_test_gamma
from scipy import special

from lingam_local._core.stats.arrays import blocks, standardise
from lingam_local._typing import Floats, Ints

Method = Literal["auto", "hsic"]

# "auto" calls lingam while pairs * rows**2 is below this: some hundredths of a second.
EXACT_BUDGET = 1e6
# Kernel centres at these quantiles span a Gaussian kernel's features in one dimension.
LANDMARK_QUANTILES = np.array([0.005, 0.03, 0.1, 0.25, 0.5, 0.75, 0.9, 0.97, 0.995])
# As in lingam the bandwidth is a median distance, here among this many quantiles.
BANDWIDTH_POINTS = 32
_BANDWIDTH_QUANTILES = (np.arange(BANDWIDTH_POINTS) + 0.5) / BANDWIDTH_POINTS
# Bounds the memory of testing all pairs.
SERIES_AT_ONCE = 64
SMALLEST_P = 1e-300


def critical_value(level: float, dof: int = 1) -> float:
    """Return the chi-squared value that is exceeded with probability ``level``."""
    return float(special.chdtri(dof, level))


def statistics(series: Floats, first: Ints, second: Ints, method: Method) -> Floats:
    """Test ``series[first[k]]`` against ``series[second[k]]`` for each ``k``.

    Each result is the squared z-statistic with the same p-value, which does not underflow.
    """
    series = standardise(series)
    varies = np.count_nonzero(series, axis=1) > 0
    testable = varies[first] & varies[second]
    result = np.zeros(len(first))
    if testable.any():
        exact = method == "hsic" or len(first) * series.shape[1] ** 2 <= EXACT_BUDGET
        test = _lingam_hsic if exact else _linear_hsic
        result[testable] = test(series, first[testable], second[testable])
    return result


def pairwise_p_values(series: Floats, method: Method) -> Floats:
    """Test all pairs, a few series at a time. The diagonal is 0."""
    result = np.zeros((len(series), len(series)))
    for start in range(0, len(series) - 1, SERIES_AT_ONCE):
        rest = series[start:]
        first, second = np.nonzero(np.triu(np.ones((len(rest[:SERIES_AT_ONCE]), len(rest))), 1))
        found = statistics(rest, first, second, method)
        result[start + first, start + second] = special.chdtrc(1, found)
    return result + result.T


def _lingam_hsic(series: Floats, first: Ints, second: Ints) -> Floats:
    p = np.empty(len(first))
    for k, pair in enumerate(zip(first, second, strict=True)):
        x, y = _spread_rows_first(series[list(pair)])
        with np.errstate(invalid="ignore", divide="ignore"):
            p[k] = hsic_test_gamma(x, y)[1]
    # Too few distinct values leave the null distribution undefined, and show no dependence.
    return special.chdtri(1, np.clip(np.nan_to_num(p, nan=1.0), SMALLEST_P, 1))


def _spread_rows_first(pair: Floats) -> Floats:
    """Order the rows by their values alone, with a varied set at the start.

    lingam takes its bandwidth from the first rows, so their order would change the answer.
    """
    pair = pair.round(9)
    n_rows = pair.shape[1]
    ordered = pair[:, np.lexsort(pair[::-1])]
    priority = np.arange(n_rows) * (np.sqrt(5) - 1) / 2 % 1
    priority[[*ordered.argmin(axis=1), *ordered.argmax(axis=1)]] = -1
    return ordered[:, np.argsort(priority, kind="stable")]


def _kernel_bases(series: Floats) -> tuple[Floats, Floats, Floats]:
    """Return each series' landmarks, its bandwidth, and the map to Nystrom features."""
    ordered = np.sort(series, axis=1)
    last = series.shape[1] - 1
    landmarks = ordered[:, np.round(LANDMARK_QUANTILES * last).astype(int)]
    points = ordered[:, (_BANDWIDTH_QUANTILES * last).astype(int)]
    lower, upper = np.triu_indices(points.shape[1], 1)
    gaps = np.sort(points[:, upper] - points[:, lower], axis=1)
    ties = (gaps < 1e-9).sum(axis=1)
    median = gaps[np.arange(len(gaps)), np.minimum((ties + len(lower)) // 2, len(lower) - 1)]
    width = np.where(median > 1e-9, median, 1)[:, None, None]
    strengths, directions = np.linalg.eigh(
        np.exp(-(((landmarks[:, :, None] - landmarks[:, None, :]) / width) ** 2))
    )
    return landmarks, width, directions / np.sqrt(abs(strengths) + 1e-6)[:, None, :]


def _linear_hsic(series: Floats, first: Ints, second: Ints) -> Floats:
    """HSIC on low-rank features, with lingam's kernel and bandwidth rule."""
    n_series, n_rows = series.shape
    landmarks, width, to_features = _kernel_bases(series)
    rank = landmarks.shape[1]
    leading, row_of = np.unique(first, return_inverse=True)
    total = np.zeros((n_series, rank))
    own = np.zeros((n_series, rank, rank))
    cross = np.zeros((len(leading) * rank, n_series * rank))
    for rows in blocks(n_rows, n_series * rank):
        kernel = series[:, None, rows] / width - landmarks[:, :, None] / width
        kernel *= kernel
        # The bound avoids subnormal numbers, which are slow.
        np.exp(np.negative(np.minimum(kernel, 50, out=kernel), out=kernel), out=kernel)
        total += kernel.sum(axis=2)
        own += kernel @ kernel.transpose(0, 2, 1)
        cross += kernel[leading].reshape(len(cross), -1) @ kernel.reshape(n_series * rank, -1).T
    mean = total / n_rows

    def covariance(products: Floats, a: Ints | slice, b: Ints | slice) -> Floats:
        centred = products / n_rows - mean[a, :, None] * mean[b, None, :]
        return to_features[a].transpose(0, 2, 1) @ centred @ to_features[b]

    within = covariance(own, slice(None), slice(None))
    pairs = cross.reshape(len(leading), rank, n_series, rank)[row_of, :, second]
    statistic = n_rows * (covariance(pairs, first, second) ** 2).sum(axis=(1, 2))
    spectrum = np.maximum(np.linalg.eigvalsh(within), 1e-12)
    # Under independence the statistic is a sum of chi-squares, weighted by products of the two
    # spectra. A gamma law with its first three moments is right far into the tail.
    power_sums = ((spectrum**power).sum(axis=1) for power in (1, 2, 3))
    c1, c2, c3 = (sums[first] * sums[second] for sums in power_sums)
    dof = c2**3 / c3**2
    chi_squared = np.maximum((statistic - c1) * c2 / c3 + dof, 0)
    p = np.maximum(special.chdtrc(dof, chi_squared), SMALLEST_P)
    # So far out that p underflows, the two statistics grow together.
    return special.chdtri(1, p) + np.maximum(chi_squared - special.chdtri(dof, SMALLEST_P), 0)
