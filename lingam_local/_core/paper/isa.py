"""Independent subspace analysis, line 2 of Algorithm 1.

In goes a sample. FastICA runs as in lingam's ``ICALiNGAM``, and lingam's HSIC tests its rows. Out
come the demixing matrix, the dependence between its noises, and its sampling error.
"""

from functools import cached_property

import numpy as np
from sklearn.decomposition import FastICA

from lingam_local._core.data.sample import Sample
from lingam_local._core.demixing.likelihood import Rotations
from lingam_local._core.records import Refusal
from lingam_local._core.stats.graphs import heaviest_diagonal
from lingam_local._typing import Floats

# ICALiNGAM's default, and the only setting in which it departs from scikit-learn's.
MAX_ITER = 1000


class ISA:
    """A demixing matrix with its heaviest diagonal in place, and the ``noises`` that it gives.

    ``dependence`` holds the HSIC statistic of each pair of noises.
    """

    def __init__(self, sample: Sample) -> None:
        # Rows of one subspace need never settle. The solver checks those that matter.
        dense = FastICA(max_iter=MAX_ITER, random_state=0).fit(sample.values.T).components_
        # Its whitening can lose an axis that is exactly uncorrelated with the first variable.
        if np.linalg.matrix_rank(dense) < len(dense):
            raise Refusal(
                "FastICA cannot separate the Markov blanket, as happens when columns are exactly "
                "uncorrelated by design. Use {auto_solver}."
            )
        self.dense = dense[heaviest_diagonal(dense)]
        self.noises = self.dense @ sample.values
        dependence, pairs = np.zeros_like(dense), np.triu_indices(len(dense), 1)
        dependence[pairs] = sample.dependence(self.noises, *pairs, "hsic")
        self.dependence = dependence + dependence.T

    def demixing(self, threshold: float) -> Floats:
        """Return the matrix without the entries that stand for a weight below the threshold.

        The paper thresholds an ICA with sparse connections, which lingam lacks. In its place the
        entries that BIC would drop go too: FastICA's errors alone often exceed the threshold.
        """
        size, n_rows = self.noises.shape
        variance = np.array([self.errors(k).var(axis=1) for k in range(size)]) / n_rows
        kept = abs(self.dense) >= threshold * abs(self.dense.diagonal())[:, None]
        kept &= self.dense**2 > np.log(n_rows) * variance
        return self.dense * (kept | np.eye(size, dtype=bool))

    def errors(self, k: int) -> Floats:
        """Return each data row's part in the error of row ``k``. The error is their mean."""
        return self.dense.T @ self._influence(k)

    def _influence(self, k: int) -> Floats:
        """Return each data row's part in ``e[k]``, where FastICA's estimate is ``(I + e) W``.

        This linearises its fixed point: the noises ``y`` are uncorrelated, and the matrix
        ``sign_k E[tanh(y_k) y_l]`` is symmetric.
        """
        y, g = self.noises, np.tanh(self.noises)
        moment, slope = (g * y).mean(axis=1, keepdims=True), 1 - (g * g).mean(axis=1, keepdims=True)
        g -= g.mean(axis=1, keepdims=True)
        sign, strength = np.sign(moment - slope), abs(moment - slope)
        parts = sign[k] * (g[k] - moment[k] * y[k]) * y - sign * (g - slope * y) * y[k]
        parts /= strength[k] + strength
        parts[k] = (1 - y[k] ** 2) / 2
        return parts

    @cached_property
    def rotations(self) -> Rotations:
        """Return how far each ``e[k, l]`` still is from the fixed point, and its variance."""
        parts = map(self._influence, range(len(self.dense)))
        step, variance = np.stack([(p.mean(axis=1), p.var(axis=1)) for p in parts], axis=1)
        return Rotations(step, variance / self.noises.shape[1])
