"""A sparse starting point from dense independent component analysis."""

import warnings

import numpy as np
from sklearn.decomposition import fastica
from sklearn.exceptions import ConvergenceWarning

from lingam_local._core.assignment import heaviest_diagonal
from lingam_local._core.columns import blocks
from lingam_local._core.density import estimate_scores
from lingam_local._core.elimination import eliminate
from lingam_local._core.ordering import residual_rows
from lingam_local._core.sample import Sample
from lingam_local._typing import Floats

# Neither stage has to converge: rows of one subspace never settle, and the sparse fit follows.
FASTICA_STEPS = 20
NEWTON_STEPS = 10
# The quadratic model is trusted for rotations up to this angle.
LARGEST_ROTATION = 0.2
# Damping of rotations between nearly Gaussian rows, as a floor on their information.
DAMPED_INFORMATION = 1.1


def ica_start(sample: Sample, penalty: float, previous: Floats | None = None) -> Floats:
    """Return a demixing matrix from FastICA, refined by likelihood and then pruned.

    ``previous``, a solution for the leading variables, takes FastICA's place.
    """
    if previous is None:
        rough = _fastica(sample)
    else:
        rough = residual_rows(sample.correlation, range(sample.n_variables))
        rough[: len(previous), : len(previous)] = previous
    demixing, information = _refine(sample, rough)
    rows = heaviest_diagonal(demixing)
    return _prune(sample, demixing[rows], information[rows], penalty)


def _fastica(sample: Sample) -> Floats:
    # Symmetric whitening and an identity start make the result independent of column order.
    variances, axes = np.linalg.eigh(sample.correlation)
    whitening = (axes / np.sqrt(variances)) @ axes.T
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        _, rotation, _ = fastica(
            (whitening @ sample.values).T,
            whiten=False,
            w_init=np.eye(sample.n_variables),
            max_iter=FASTICA_STEPS,
            tol=1e-3,
            compute_sources=False,
        )
    return rotation @ whitening


def _refine(sample: Sample, demixing: Floats) -> tuple[Floats, Floats]:
    """Newton steps ``W <- (I + e) W``; ``(e_ij, e_ji)`` has Hessian ``[[k_i, 1], [1, k_j]]``."""
    gain, previous = np.ones_like(demixing), np.zeros_like(demixing)
    for _ in range(NEWTON_STEPS):
        noises = demixing @ sample.values
        scores, information = estimate_scores(noises, sample.size)
        information = np.maximum(information, DAMPED_INFORMATION)
        gradient = scores @ noises.T / sample.n_rows
        np.fill_diagonal(gradient, 0)
        step = (gradient.T - information * gradient) / (np.outer(information, information) - 1)
        # An entry whose step changes sign has overshot.
        gain = np.where(step * previous < 0, 0.6 * gain, np.minimum(1.2 * gain, 1.5))
        previous = step
        rotation = np.clip(gain * step, -LARGEST_ROTATION, LARGEST_ROTATION)
        demixing = sample.normalise(demixing + rotation @ demixing)
        if sample.size * (-rotation * gradient).max() < 1:
            break
    return demixing, information


def _prune(sample: Sample, demixing: Floats, information: Floats, penalty: float) -> Floats:
    """Prune each row under its own covariance, which takes m**3 memory and not m**4."""
    rotation_variance = information / (np.outer(information, information) - 1)
    np.fill_diagonal(rotation_variance, 1)
    off_diagonal = ~np.eye(len(demixing), dtype=bool)
    pruned = np.empty_like(demixing)
    for rows in blocks(len(demixing), demixing.size):
        covariances = (demixing.T * rotation_variance[rows, None, :]) @ demixing / sample.size
        pruned[rows] = eliminate(demixing[rows], covariances, off_diagonal[rows], penalty)
    return pruned
