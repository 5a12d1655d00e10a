"""Hidden factors that are really batches.

In go the factors' scores. If k-means finds them in tight clusters, one more than there are factors,
out come the clusters' indicators. Those hold none of the columns' noise, so they can be regressed
out as a covariate would be.
"""

import numpy as np
from sklearn.cluster import KMeans

from lingam_local._typing import Floats

# Within a batch a score varies by its noise share alone, which is known to this factor.
LEEWAY = 2.0
# Cutting a continuous factor in two leaves at least a quarter of its variance.
LARGEST_WITHIN = 0.22


def batch_series(scores: Floats, noise_share: Floats) -> Floats | None:
    """Return uncorrelated series of variance 1 that span the batches, if there are batches."""
    if noise_share.min() > LARGEST_WITHIN:
        return None
    n_batches = len(scores) + 1
    clusters = KMeans(n_batches, n_init=5, random_state=0)
    labels = clusters.fit_predict(scores.T / np.sqrt(noise_share))
    members = labels == np.arange(n_batches)[:, None]
    means = scores @ members.T / np.maximum(members.sum(axis=1), 1)
    within = (scores - means[:, labels]).var(axis=1)
    allowed = np.maximum(LEEWAY * noise_share, LARGEST_WITHIN)
    if within.min() > LARGEST_WITHIN or (within > allowed).any():
        return None
    centred = members[1:] - members[1:].mean(axis=1, keepdims=True)
    return np.linalg.qr(centred.T)[0].T * np.sqrt(len(labels))
