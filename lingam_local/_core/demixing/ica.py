"""A sparse starting point from dense independent component analysis."""

import numpy as np

from lingam_local._core.data.sample import Sample
from lingam_local._core.demixing.likelihood import Rotations
from lingam_local._core.demixing.support import within_budget
from lingam_local._core.stats.arrays import blocks
from lingam_local._core.stats.density import estimate_densities
from lingam_local._core.stats.graphs import heaviest_diagonal
from lingam_local._core.stats.stepwise import eliminate
from lingam_local._typing import Floats

# FastICA does not have to converge, because the likelihood takes over.
FASTICA_STEPS = 10
FASTICA_TOLERANCE = 1e-2
# The quadratic model is trusted for rotations up to this angle.
LARGEST_ROTATION = 0.2


def ica_start(sample: Sample, penalty: float | Floats) -> Floats:
    """Return a demixing matrix from dense ICA, less its insignificant entries."""
    if sample.n_variables == 1:
        return np.ones((1, 1))
    demixing, rotations = _dense_ica(sample)
    rows = heaviest_diagonal(demixing)
    variance = rotations.among(rows).variance
    return within_budget(lambda strictness: _prune(demixing[rows], variance, strictness * penalty))


def order_of_sources(sample: Sample) -> list[int]:
    """Return a causal order read from ICA's noises, which no strength of the weights blurs.

    The next variable is the one whose residual on those before it is nearest to a single noise.
    """
    loadings = np.linalg.inv(_dense_ica(sample)[0])
    order: list[int] = []
    remaining = list(range(sample.n_variables))
    while remaining:
        directions = loadings[remaining] / np.linalg.norm(loadings[remaining], axis=1)[:, None]
        purest = abs(directions).max(axis=1).argmax()
        order.append(remaining.pop(purest))
        loadings -= np.outer(loadings @ directions[purest], directions[purest])
    return order


def _dense_ica(sample: Sample) -> tuple[Floats, Rotations]:
    """Follow FastICA's fixed contrast by one Newton step on the noises' own scores."""
    demixing = _fastica(sample)
    noises = demixing @ sample.values
    densities = estimate_densities(noises, sample.size)
    rotations = Rotations.of(noises, densities.scores, densities.information, sample.size)
    step = rotations.step * densities.step_lengths[:, None]
    step = np.clip(step, -LARGEST_ROTATION, LARGEST_ROTATION)
    return sample.normalise(demixing + step @ demixing), rotations


def _fastica(sample: Sample) -> Floats:
    """Run symmetric FastICA. At this size, scikit-learn's checks cost more than its steps."""
    # Symmetric whitening and an identity start make the result independent of column order.
    variances, axes = np.linalg.eigh(sample.correlation)
    whitening = (axes / np.sqrt(variances)) @ axes.T
    white, rotation = whitening @ sample.values, np.eye(sample.n_variables)
    for _ in range(FASTICA_STEPS):
        # The contrast y / sqrt(1 + y**2) is like tanh, but cheaper.
        noises = rotation @ white
        square = np.reciprocal(noises * noises + 1)
        root = np.sqrt(square)
        moved = (noises * root) @ white.T - np.einsum("ij,ij->i", square, root)[:, None] * rotation
        left, _, right = np.linalg.svd(moved)
        before, rotation = rotation, left @ right
        if abs(np.einsum("ij,ij->i", before, rotation)).min() > 1 - FASTICA_TOLERANCE:
            break
    return rotation @ whitening


def _prune(demixing: Floats, rotation_variance: Floats, penalty: float | Floats) -> Floats:
    """Prune each row under its own covariance, which takes m**3 memory and not m**4."""
    off_diagonal = ~np.eye(len(demixing), dtype=bool)
    pruned, penalties = np.empty_like(demixing), np.broadcast_to(penalty, demixing.shape)
    for rows in blocks(len(demixing), demixing.size):
        covariances = (demixing.T * rotation_variance[rows, None, :]) @ demixing
        pruned[rows] = eliminate(demixing[rows], covariances, off_diagonal[rows], penalties[rows])
    return pruned
