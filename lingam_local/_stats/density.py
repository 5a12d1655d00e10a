"""Score functions and entropies of noises whose distribution is unknown.

In go standardised noises; out come their ``Densities``. The score ``psi = -(log p)'`` is fitted in
a fixed basis by score matching (Hyvarinen, 2005), and shrunk towards a Gaussian's. Each noise is
binned on one grid, so every expectation is a product of its histogram with a precomputed table.

A binary variable's residual clusters at two values whatever the causes are, and a density estimate
would take that for the sharpest of noises. So its equation is fitted by least squares, which gives
changes in probability, and judged by a logistic regression on its fitted values.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from lingam_local._stats.arrays import JITTER, TINY, Bools, Floats, Ints, blocks, standardise

# The grid is even in asinh(y / CORE_WIDTH): fine at a sharp peak, and reaching far outliers.
N_NODES = 257
CORE_WIDTH = 0.1
REACH = 100.0
# A basis function counts half when its squared t-statistic is this. Without the evidence, the score
# falls back to the Gaussian one. A sharp peak needs more, because a fit can make one by choosing
# weights that line a few rows up.
HALF_WEIGHT_EVIDENCE = 4.0
PEAK_EVIDENCE = 12.0
PEAK_SLOPES = (10, 32)
# Ridge on the slopes, per row of data. It keeps sharp functions from fitting a few points.
ROUGHNESS_RIDGE = 0.5
# The information of a Gaussian noise is 1, at which rotations have no curvature at all.
LEAST_INFORMATION = 1.02
# A noise with this Fisher information has a sharp peak. A Gaussian has 1, and the Laplace law 2.
SHARP_INFORMATION = 20.0
# Kernel width of the entropy estimate in grid units, times size ** (-1 / 5).
ENTROPY_BANDWIDTH = 1.15
# The slope of the fixed score. A sharper one would take least-squares error for evidence.
PEAK_SHARPNESS = 4.0

_GAUSSIAN_MAGNITUDE = (2 / np.pi) ** 0.5
_WARPED = np.linspace(-1, 1, N_NODES) * np.arcsinh(REACH / CORE_WIDTH)
_NODES = CORE_WIDTH * np.sinh(_WARPED)

# From the least-squares start, Newton's method needs no more to rank equations.
NEWTON_STEPS = 5
GAUSSIAN_ENTROPY = np.log(2 * np.pi * np.e) / 2


def _basis(y: Floats) -> Floats:
    """Smoothest first: the Gaussian score, then shape, tails, edges and peaks."""
    shape = [np.tanh(y), np.exp(-(y**2) / 2)]
    tails = [np.tanh(y / 3), 1 / (1 + (y / 3) ** 2)]
    steps = [(np.tanh(3 * (y - at)), np.tanh(3 * (y + at))) for at in (0.75, 1.75)]
    # Every function is even or odd, so that a noise and its negative are treated alike.
    edges = [np.tanh(3 * y), *(right + sign * left for right, left in steps for sign in (1, -1))]
    peaks = [sharpness * y / (1 + (sharpness * y) ** 2) for sharpness in PEAK_SLOPES]
    return np.array([y, *shape, *tails, *edges, *peaks])


_VALUES = _basis(_NODES)
_SLOPES = (_basis(_NODES + JITTER) - _basis(_NODES - JITTER)) / (2 * JITTER)
N_BASIS = len(_VALUES)
_EVIDENCE = np.full(N_BASIS, HALF_WEIGHT_EVIDENCE)
_EVIDENCE[-len(PEAK_SLOPES) :] = PEAK_EVIDENCE
# A table holds the functions, then each product of two; _PRODUCT_AT says in which column.
_FIRST, _SECOND = np.triu_indices(N_BASIS)
_VALUE_TABLE, _SLOPE_TABLE = (
    np.vstack([table, table[_FIRST] * table[_SECOND]]).T.copy() for table in (_VALUES, _SLOPES)
)
_PRODUCT_AT = np.empty((N_BASIS, N_BASIS), int)
_PRODUCT_AT[_FIRST, _SECOND] = _PRODUCT_AT[_SECOND, _FIRST] = N_BASIS + np.arange(len(_FIRST))


def _centres(noises: Floats, kept: Bools | None) -> Floats:
    """Step from the mean towards a peak. Unlike the median this needs no sort, and is smooth."""
    weights = np.reciprocal(noises * noises + CORE_WIDTH**2)
    if kept is not None:
        weights *= kept
    return (np.einsum("ij,ij->i", weights, noises) / weights.sum(axis=1))[:, None]


def _arcsinh(values: Floats) -> Floats:
    """Several times as fast as numpy's, whose care for huge values the grid does not need."""
    root = values * values
    root += 1
    np.sqrt(root, out=root)
    root += abs(values)
    return np.copysign(np.log(root, out=root), values, out=root)


def _bin(noises: Floats, kept: Bools | None) -> tuple[Ints, Floats]:
    """Return the grid's node below each value, and the fraction of the way to the next."""
    # Single precision is twice as fast, and far finer than the grid.
    rough = noises.astype(np.float32)
    rough -= _centres(rough, kept)
    rough *= 1 / CORE_WIDTH
    position = np.multiply(_arcsinh(rough), 1 / (_WARPED[1] - _WARPED[0]), dtype=float)
    position += N_NODES // 2
    np.clip(position, 0, N_NODES - 1 - JITTER, out=position)
    node = position.astype(np.intp)
    position -= node
    node += N_NODES * np.arange(len(noises))[:, None]
    return node, position


def _histograms(node: Ints, fraction: Floats, kept: Bools | None) -> Floats:
    """Share each value between its two nodes, which keeps everything continuous in the data."""
    nodes, fractions = (each.ravel() if kept is None else each[kept] for each in (node, fraction))
    passed_on = np.bincount(nodes, fractions, len(node) * N_NODES)
    counts = np.bincount(nodes, minlength=len(passed_on)) - passed_on
    counts[1:] += passed_on[:-1]
    counts = counts.reshape(len(node), N_NODES)
    return counts / counts.sum(axis=1, keepdims=True)


def _mean_and_covariance(histogram: Floats, table: Floats) -> tuple[Floats, Floats]:
    """Return the first two moments of a table's functions, under each histogram."""
    moments = histogram @ table
    mean = moments[:, :N_BASIS]
    return mean, moments[:, _PRODUCT_AT] - mean[:, :, None] * mean[:, None, :]


def _score_on_grid(histogram: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    """Score matching: minimise ``E[psi**2 - 2 psi']``, shrinking each term by its evidence.

    Return the score and ``E[psi']``, the latter without what fitting the sample adds to it.
    """
    _, gram = _mean_and_covariance(histogram, _VALUE_TABLE)
    slope, roughness = _mean_and_covariance(histogram, _SLOPE_TABLE)
    # The small diagonal keeps the basis independent on a noise with few distinct values.
    jitter = (0.01 / sizes[..., None] + 1e-8) * np.eye(N_BASIS)
    gram += jitter + roughness * (ROUGHNESS_RIDGE / sizes[..., None])
    orthonormal = np.linalg.inv(np.linalg.cholesky(gram))
    coefficients = np.einsum("nij,nj->ni", orthonormal, slope)
    variances = (np.einsum("nij,nij->ni", orthonormal @ roughness, orthonormal) + 1) / sizes
    variances[:, 0] = 0
    doubt = _EVIDENCE * variances / (coefficients**2 + TINY**2)
    shrunk = coefficients / (1 + doubt**2)
    score = np.einsum("ni,nij->nj", shrunk, orthonormal) @ _VALUES
    # Fitting the score inflates a slope by about its doubt, and fitting the weights by half that.
    mean_slope = (shrunk * coefficients * np.maximum(1 - doubt * 3 / 2, 0)).sum(axis=1)
    return score - np.einsum("ij,ij->i", score, histogram)[:, None], mean_slope


class Densities(NamedTuple):
    """What is estimated of each noise.

    ``scores`` is ``psi = -(log p)'`` at each value. ``information`` is ``E[psi**2]``: 1 for a
    Gaussian, and more for any other noise. ``slope`` is ``E[psi']``, which is the same for a
    true score but not for a shrunk one.
    """

    scores: Floats
    information: Floats
    slope: Floats
    histogram: Floats

    @property
    def step_lengths(self) -> Floats:
        """The factor by which a Newton step that assumes a true score has to be shortened."""
        return np.minimum(self.information / self.slope, 1)

    def entropy(self, size: float) -> Floats:
        """Return a kernel estimate of each noise's entropy."""
        density = self.histogram @ _smoother(round(ENTROPY_BANDWIDTH * size**-0.2, 2))
        return -np.einsum("ij,ij->i", self.histogram, np.log(density))


def estimate_densities(
    noises: Floats, size: float, kept: Bools | None = None, informative: Bools | None = None
) -> Densities:
    """Estimate the distribution of each row, which must have mean 0 and variance 1.

    If only some values are ``kept``, the others have no say, and get a score of 0. If only some of
    those are ``informative``, the score is fitted to them and evaluated at all.
    """
    n_noises, n_rows = noises.shape
    scores, slope = np.empty_like(noises), np.empty(n_noises)
    histogram = np.empty((n_noises, N_NODES))
    for part in blocks(n_noises, 4 * n_rows):
        own = None if kept is None else kept[part]
        node, fraction = _bin(noises[part], own)
        fitted = histogram[part] = _histograms(node, fraction, own)
        sizes = np.full((len(fitted), 1), size, float)
        if informative is not None:
            fitted = _histograms(node, fraction, informative[part])
            sizes *= informative[part].mean(axis=1, keepdims=True)
        on_grid, slope[part] = _score_on_grid(fitted, sizes)
        fraction *= np.diff(on_grid.ravel()).take(node)
        np.add(fraction, on_grid.take(node), out=scores[part])
    if kept is not None:
        scores, n_rows = scores * kept, kept.sum(axis=1)
    # A true score has E[psi y] = 1, which leaves the scale of each row free.
    rescale = n_rows / np.einsum("ij,ij->i", scores, noises)
    scores *= rescale[:, None]
    information = np.einsum("ij,ij->i", scores, scores) / n_rows
    information, slope = np.maximum([information, slope * rescale], LEAST_INFORMATION)
    return Densities(scores, information, slope, histogram)


@lru_cache(maxsize=8)
def _smoother(bandwidth: float) -> Floats:
    kernel = np.exp(-0.5 * np.minimum(((_WARPED[:, None] - _WARPED) / bandwidth) ** 2, 200))
    return kernel / kernel.sum(axis=1, keepdims=True) / np.gradient(_NODES)


def peak_scores(noises: Floats) -> Floats:
    """Return a fixed score for standardised noises, itself standardised. It suits a peak.

    The curve is shaped like ``tanh``, at a quarter of the cost.
    """
    root = noises * noises
    root += PEAK_SHARPNESS**-2
    return standardise(np.divide(noises, np.sqrt(root, out=root), out=root))


def negentropies(noises: Floats) -> Floats:
    """Return a rough, fast measure of how much less entropy than a Gaussian each noise has.

    This is the maximum-entropy approximation from one even and one odd moment. For Gaussian
    noise, ``2 * n_rows`` times it is chi-squared with two degrees of freedom.
    """
    work = np.abs(noises)
    even = work.sum(axis=1) / noises.shape[1] - _GAUSSIAN_MAGNITUDE
    # The bound avoids subnormal numbers, which are slow.
    np.minimum(work, 10, out=work)
    work *= work
    work *= -0.5
    odd = np.einsum("ij,ij->i", np.exp(work, out=work), noises) / noises.shape[1]
    return even**2 / (2 - 6 / np.pi) + odd**2 * 36 / (8 * np.sqrt(3) - 9)


def is_binary(values: Floats) -> Bools:
    """Return which centred variables take just two values."""
    low, high = values.min(axis=1), values.max(axis=1)
    # With mean 0, the variance reaches this bound only when every value is at one of its ends.
    return np.einsum("ij,ij->i", values, values) / values.shape[1] > -low * high * (1 - JITTER)


def logistic_entropies(outcomes: Floats, residuals: Floats) -> Floats:
    """Return what stands for the entropy of each outcome's residual, scaled to variance 1.

    ``outcomes`` are centred, and ``residuals`` are in the same units.
    """
    yes, fitted = outcomes > 0, outcomes - residuals
    share = yes.mean(axis=1, keepdims=True)
    design = np.stack([np.ones_like(fitted), fitted], axis=1)
    weights = np.hstack([special.logit(share), 1 / (share * outcomes.max(axis=1, keepdims=True))])
    least = np.full(len(outcomes), np.inf)
    for _ in range(NEWTON_STEPS):
        odds = np.einsum("ij,ijk->ik", weights, design)
        least = np.minimum(least, (np.logaddexp(0, odds) - yes * odds).mean(axis=1))
        chance = special.expit(odds)
        curvature = (design * (chance * (1 - chance))[:, None]) @ design.transpose(0, 2, 1)
        gradient = design @ (yes - chance)[..., None]
        weights = weights + np.linalg.solve(curvature + JITTER * np.eye(2), gradient)[..., 0]
    return least - np.log(residuals.std(axis=1))
