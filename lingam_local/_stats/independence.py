"""Tests of independence by HSIC (Gretton et al., 2008).

In go series and the pairs to test; out come squared z-statistics or p-values. lingam's test is
used while it is cheap. Beyond that, Nystrom features make the time linear in the rows (Zhang et
al., 2018).
"""

from collections.abc import Callable
from typing import Literal

import numpy as np
from scipy import special

from lingam_local._stats.arrays import JITTER, TINY, Floats, Ints, blocks, standardise, without_gaps

Method = Literal["auto", "hsic"]

# Within a fit, "auto" calls lingam while pairs * rows**2 is below this: a tenth of a second.
EXACT_BUDGET = 1e6
# The same for p-values that the user asks for: about four seconds. There the pairs can be many,
# and each call of lingam has an overhead that is worth about this many rows.
REPORT_BUDGET = 4e7
OVERHEAD_ROWS = 100
# On fewer rows the variance of the statistic is undefined.
FEWEST_ROWS = 6
# lingam's test takes 40 * rows**2 bytes, which is 1 GB here.
MAX_EXACT_ROWS = 5000
# Kernel centres at these quantiles, evenly spaced for a normal law, span a Gaussian kernel's
# features in one dimension.
LANDMARK_QUANTILES = special.ndtr(np.linspace(-4, 4, 9) * 2 / 3)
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

    Each result is the squared z-statistic with the same p-value, which does not underflow. NaN is
    a gap. If gaps spoil most rows, each pair is tested by itself, on the rows that it has.
    """
    exact = method == "hsic" or len(first) * series.shape[1] ** 2 <= EXACT_BUDGET
    test, complete = _lingam_hsic if exact else linear_hsic, without_gaps(series)
    if 2 * complete.shape[1] > series.shape[1]:
        return _tested(test, complete, first, second)
    pairs = (without_gaps(series[[a, b]]) for a, b in zip(first, second, strict=True))
    return np.concatenate([_tested(test, pair, *np.triu_indices(2, 1)) for pair in pairs])


def _tested(test: Callable[..., Floats], series: Floats, first: Ints, second: Ints) -> Floats:
    """Run a test on the pairs in which both series vary. The others show no dependence."""
    result = np.zeros(len(first))
    if series.shape[1] >= FEWEST_ROWS:
        varies = np.ptp(series, axis=1) > TINY * abs(series).max(axis=1)
        if (testable := varies[first] & varies[second]).any():
            result[testable] = test(standardise(series), first[testable], second[testable])
    return result


def pairwise_p_values(series: Floats, method: Method) -> Floats:
    """Test all pairs, by lingam's test if that takes a few seconds at most. The diagonal is 0."""
    n_series, n_rows = series.shape
    work = n_series * (n_series - 1) / 2 * (n_rows**2 + OVERHEAD_ROWS**2)
    if work <= REPORT_BUDGET and n_rows <= MAX_EXACT_ROWS:
        method = "hsic"
    result = np.zeros((n_series, n_series))
    for start in range(0, n_series - 1, SERIES_AT_ONCE):
        rest = series[start:]
        first, second = np.nonzero(np.triu(np.ones((len(rest[:SERIES_AT_ONCE]), len(rest))), 1))
        found = statistics(rest, first, second, method)
        result[start + first, start + second] = special.chdtrc(1, found)
    return result + result.T


def hsic_test_gamma(first: Floats, second: Floats) -> tuple[float, float]:
    """Return lingam's statistic and p-value."""
    # Importing lingam takes seconds and 100 MB, which most worker processes can do without.
    from lingam import hsic

    return hsic.hsic_test_gamma(first, second)


def lingam_statistic(series: Floats) -> float:
    """Test the first standardised series against the others as one vector, by lingam's HSIC."""
    rows = _spread_rows_first(series).T
    with np.errstate(invalid="ignore", divide="ignore"):
        p = hsic_test_gamma(rows[:, :1], rows[:, 1:])[1]
    # Too few distinct values leave the null distribution undefined, and show no dependence.
    return critical_value(np.clip(np.nan_to_num(p, nan=1.0), SMALLEST_P, 1))


def _lingam_hsic(series: Floats, first: Ints, second: Ints) -> Floats:
    return np.array([lingam_statistic(series[[a, b]]) for a, b in zip(first, second, strict=True)])


def _spread_rows_first(series: Floats) -> Floats:
    """Order the rows by their values alone, with a varied set at the start.

    lingam takes its bandwidth from the first rows, so their order would change the answer.
    """
    series = series.round(9)
    ordered = series[:, np.lexsort(series[::-1])]
    priority = np.arange(series.shape[1]) * (np.sqrt(5) - 1) / 2 % 1
    priority[[*ordered[:2].argmin(axis=1), *ordered[:2].argmax(axis=1)]] = -1
    return ordered[:, np.argsort(priority, kind="stable")]


def _kernel_bases(series: Floats) -> tuple[Floats, Floats, Floats]:
    """Return each series' landmarks, its bandwidth, and the map to Nystrom features."""
    ordered = np.sort(series, axis=1)
    last = series.shape[1] - 1
    landmarks = ordered[:, np.round(LANDMARK_QUANTILES * last).astype(int)]
    points = ordered[:, (_BANDWIDTH_QUANTILES * last).astype(int)]
    lower, upper = np.triu_indices(points.shape[1], 1)
    gaps = np.sort(points[:, upper] - points[:, lower], axis=1)
    ties = (gaps < TINY).sum(axis=1)
    median = gaps[np.arange(len(gaps)), np.minimum((ties + len(lower)) // 2, len(lower) - 1)]
    width = np.where(median > TINY, median, 1)[:, None, None]
    kernel = np.exp(-(((landmarks[:, :, None] - landmarks[:, None, :]) / width) ** 2))
    strengths, directions = np.linalg.eigh(kernel)
    return landmarks, width, directions / np.sqrt(abs(strengths) + JITTER)[:, None, :]


def linear_hsic(series: Floats, first: Ints, second: Ints) -> Floats:
    """HSIC on low-rank features, with lingam's kernel and bandwidth rule."""
    n_series, n_rows = series.shape
    landmarks, width, to_features = _kernel_bases(series)
    rank = landmarks.shape[1]
    leading, row_of = np.unique(first, return_inverse=True)
    total = np.zeros((n_series, rank))
    own = np.zeros((n_series, rank, rank))
    cross = np.zeros((len(leading) * rank, n_series * rank))
    # Single precision is twice as fast, and enough once the kernels are made into features.
    centres = (landmarks[:, :, None] / width).astype(np.float32)
    projection = to_features.transpose(0, 2, 1).astype(np.float32)
    for rows in blocks(n_rows, n_series * rank):
        kernel = (series[:, None, rows] / width).astype(np.float32) - centres
        kernel *= kernel
        # The bound avoids subnormal numbers, which are slow.
        np.exp(np.negative(np.minimum(kernel, 30, out=kernel), out=kernel), out=kernel)
        features = projection @ kernel
        total += features.sum(axis=2)
        own += features @ features.transpose(0, 2, 1)
        cross += features[leading].reshape(len(cross), -1) @ features.reshape(total.size, -1).T
    mean = total / n_rows
    within = own / n_rows - mean[:, :, None] * mean[:, None, :]
    pairs = cross.reshape(len(leading), rank, n_series, rank)[row_of, :, second] / n_rows
    statistic = n_rows * ((pairs - mean[first, :, None] * mean[second, None]) ** 2).sum(axis=(1, 2))
    spectrum = np.maximum(np.linalg.eigvalsh(within), TINY)
    # Under independence the statistic is a sum of chi-squares, weighted by products of the two
    # spectra. A gamma law with its first three moments is right far into the tail.
    power_sums = ((spectrum**power).sum(axis=1) for power in (1, 2, 3))
    c1, c2, c3 = (sums[first] * sums[second] for sums in power_sums)
    dof = c2**3 / c3**2
    chi_squared = np.maximum((statistic - c1) * c2 / c3 + dof, 0)
    p = np.maximum(special.chdtrc(dof, chi_squared), SMALLEST_P)
    # So far out that p underflows, the two statistics grow together.
    return special.chdtri(1, p) + np.maximum(chi_squared - special.chdtri(dof, SMALLEST_P), 0)
