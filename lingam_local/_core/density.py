"""Score functions and entropies of noises whose distribution is unknown.

Each noise is binned on one fixed grid, so that every expectation of a basis function is a
product of the histogram with a precomputed table, whatever the number of rows.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lingam_local._typing import Floats, Ints

# The grid is even in asinh(y / CORE_WIDTH): fine at a sharp peak, and reaching far outliers.
N_NODES = 257
CORE_WIDTH = 0.1
REACH = 100.0
# A basis function counts half when its squared t-statistic is this. Without the evidence,
# the score falls back to the Gaussian one.
HALF_WEIGHT_EVIDENCE = 4.0
# Ridge on the slopes, per row of data. It keeps sharp functions from fitting a few points.
ROUGHNESS_RIDGE = 0.02
# The information of a Gaussian noise is 1, at which rotations have no curvature at all.
LEAST_INFORMATION = 1.02
# Kernel width of the entropy estimate in grid units, times size ** (-1 / 5).
ENTROPY_BANDWIDTH = 1.15

_WARPED = np.linspace(-1, 1, N_NODES) * np.arcsinh(REACH / CORE_WIDTH)
_NODES = CORE_WIDTH * np.sinh(_WARPED)


def _basis(y: Floats) -> Floats:
    """Smoothest first: the Gaussian score, then shape, tails, edges and peaks."""
    shape = [np.tanh(y), np.exp(-(y**2) / 2)]
    tails = [np.tanh(y / 3), 1 / (1 + (y / 3) ** 2)]
    edges = [np.tanh(3 * (y - at)) for at in (0, -0.75, 0.75, -1.75, 1.75)]
    peaks = [sharpness * y / (1 + (sharpness * y) ** 2) for sharpness in (10, 32)]
    return np.array([y, *shape, *tails, *edges, *peaks])


_VALUES = _basis(_NODES)
_SLOPES = (_basis(_NODES + 1e-6) - _basis(_NODES - 1e-6)) / 2e-6
_VALUE_PRODUCTS = np.einsum("in,jn->nij", _VALUES, _VALUES).reshape(N_NODES, -1)
_SLOPE_PRODUCTS = np.einsum("in,jn->nij", _SLOPES, _SLOPES).reshape(N_NODES, -1)


class _Binned(NamedTuple):
    node: Ints
    fraction: Floats
    histogram: Floats


def _bin(noises: Floats) -> _Binned:
    """Share each value between its two nodes, which keeps everything continuous in the data."""
    n_noises, n_rows = noises.shape
    # The mean of the middle half finds a sharp peak, and jitters less than the median.
    quarter = n_rows // 4
    upper = np.partition(noises, quarter, axis=1)[:, quarter:]
    middle = np.partition(upper, n_rows - 2 * quarter - 1, axis=1)[:, : n_rows - 2 * quarter]
    position = noises - middle.mean(axis=1, keepdims=True)
    position /= CORE_WIDTH
    np.arcsinh(position, out=position)
    position /= _WARPED[1] - _WARPED[0]
    position += N_NODES // 2
    np.clip(position, 0, N_NODES - 1 - 1e-9, out=position)
    node = position.astype(np.intp)
    position -= node
    node += N_NODES * np.arange(n_noises)[:, None]
    passed_on = np.bincount(node.ravel(), position.ravel(), n_noises * N_NODES)
    counts = np.bincount(node.ravel(), minlength=n_noises * N_NODES) - passed_on
    counts[1:] += passed_on[:-1]
    return _Binned(node, position, counts.reshape(n_noises, N_NODES) / n_rows)


def _mean_and_covariance(
    histogram: Floats, table: Floats, products: Floats
) -> tuple[Floats, Floats]:
    mean = histogram @ table.T
    second = (histogram @ products).reshape(-1, len(table), len(table))
    return mean, second - mean[:, :, None] * mean[:, None, :]


def _score_on_grid(histogram: Floats, size: float) -> Floats:
    """Score matching: minimise ``E[psi**2 - 2 psi']``, shrinking each term by its evidence."""
    _, gram = _mean_and_covariance(histogram, _VALUES, _VALUE_PRODUCTS)
    slope, roughness = _mean_and_covariance(histogram, _SLOPES, _SLOPE_PRODUCTS)
    # The small diagonal keeps the basis independent on a noise with few distinct values.
    jitter = (0.01 / size + 1e-8) * np.eye(len(_VALUES))
    orthonormal = np.linalg.inv(
        np.linalg.cholesky(gram + jitter + roughness * (ROUGHNESS_RIDGE / size))
    )
    coefficients = np.einsum("nij,nj->ni", orthonormal, slope)
    variances = (np.einsum("nij,nij->ni", orthonormal @ roughness, orthonormal) + 1) / size
    evidence = (coefficients**2 / variances)[:, 1:]
    coefficients[:, 1:] *= evidence**2 / (evidence**2 + HALF_WEIGHT_EVIDENCE**2)
    score = np.einsum("ni,nij->nj", coefficients, orthonormal) @ _VALUES
    return score - np.einsum("ij,ij->i", score, histogram)[:, None]


def estimate_scores(noises: Floats, size: float) -> tuple[Floats, Floats]:
    """Return ``psi = -(log p)'`` at each value of each unit-variance noise, and ``E[psi**2]``.

    The second is the noise's Fisher information: 1 for a Gaussian, and more for any other.
    """
    node, fraction, histogram = _bin(noises)
    on_grid = _score_on_grid(histogram, size).ravel()
    scores = np.diff(on_grid, append=0).take(node)
    scores *= fraction
    scores += on_grid.take(node)
    n_rows = noises.shape[1]
    # A true score has E[psi y] = 1, which leaves the scale of each row free.
    scores /= (np.einsum("ij,ij->i", scores, noises) / n_rows)[:, None]
    return scores, np.maximum(np.einsum("ij,ij->i", scores, scores) / n_rows, LEAST_INFORMATION)


@lru_cache(maxsize=8)
def _smoother(bandwidth: float) -> Floats:
    kernel = np.exp(-0.5 * np.minimum(((_WARPED[:, None] - _WARPED) / bandwidth) ** 2, 200))
    return kernel / kernel.sum(axis=1, keepdims=True) / np.gradient(_NODES)


def entropies(noises: Floats, size: float) -> Floats:
    """Return a kernel estimate of the entropy of each unit-variance noise."""
    histogram = _bin(noises).histogram
    density = histogram @ _smoother(round(ENTROPY_BANDWIDTH * size**-0.2, 2))
    return -np.einsum("ij,ij->i", histogram, np.log(density))


def negentropies(noises: Floats) -> Floats:
    """Return a rough, fast measure of how much less entropy than a Gaussian each noise has.

    This is the maximum-entropy approximation from one even and one odd moment. For Gaussian
    noise, ``2 * n_rows`` times it is chi-squared with two degrees of freedom.
    """
    work = np.abs(noises)
    even = work.mean(axis=1) - np.sqrt(2 / np.pi)
    work *= work
    work *= -0.5
    odd = np.einsum("ij,ij->i", np.exp(work, out=work), noises) / noises.shape[1]
    return even**2 / (2 - 6 / np.pi) + odd**2 * 36 / (8 * np.sqrt(3) - 9)
