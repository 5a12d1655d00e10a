"""A starting point from independent component analysis.

In goes a sample. scikit-learn's FastICA (Hyvarinen, 1999), which lingam also uses, gives a dense
demixing matrix. Out comes that matrix without its insignificant entries, or a causal order.
"""

import numpy as np
from sklearn import config_context
from sklearn.decomposition import fastica

from lingam_local._core.data.sample import Sample
from lingam_local._core.demixing.likelihood import Rotations
from lingam_local._core.demixing.support import sparse_start
from lingam_local._core.stats.arrays import JITTER
from lingam_local._core.stats.density import estimate_densities
from lingam_local._typing import Floats

# FastICA does not have to converge, because the likelihood takes over.
FASTICA_STEPS = 10
FASTICA_TOL = 1e-2


def ica_start(sample: Sample) -> Floats:
    """Return ICA's demixing matrix with its heaviest diagonal, less its insignificant entries."""
    demixing, rotations = _dense_ica(sample)
    rows = sample.row_order(demixing)
    return sparse_start(demixing[rows], rotations.among(rows).variance, sample.penalties)


def order_of_sources(sample: Sample) -> list[int]:
    """Return a causal order read from ICA's noises, which works however large the weights are.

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


# The sample is checked already, so scikit-learn's own checks would only cost time.
@config_context(assume_finite=True, skip_parameter_validation=True)
def _dense_ica(sample: Sample) -> tuple[Floats, Rotations]:
    """Run FastICA with a fixed contrast, and then one Newton step on the noises' own scores."""
    values, correlation = sample.values, sample.correlation
    if sample.experiments and not sample.knobs.any():
        # Experiments are run one at a time, so the shifts that they give the noises are dependent.
        values = sample.experiments.within
        correlation = values @ values.T / sample.n_rows + JITTER * sample.correlation
    # Symmetric whitening and an identity start make the result independent of column order.
    variances, axes = np.linalg.eigh(correlation)
    whitening = (axes / np.sqrt(variances)) @ axes.T
    options = {"fun": _contrast, "whiten": False, "max_iter": FASTICA_STEPS, "tol": FASTICA_TOL}
    white = whitening @ values
    rotation = fastica(white.T, w_init=np.eye(len(axes)), compute_sources=False, **options)[1]
    densities = estimate_densities(noises := rotation @ white, sample.size)
    gradient = -densities.scores @ noises.T / sample.n_rows
    rotations = Rotations.of(gradient, densities.information[:, None], 1, sample.size)
    rotation += (rotations.step * densities.step_lengths[:, None]) @ rotation
    return sample.normalise(rotation @ whitening), rotations


def _contrast(noises: Floats) -> tuple[Floats, Floats]:
    """Return ``y / sqrt(1 + y**2)`` and its mean slope. It is like ``tanh``, at half the cost."""
    root = np.sqrt(np.reciprocal(noises * noises + 1))
    return noises * root, np.einsum("ij,ij->i", root * root, root) / noises.shape[1]
