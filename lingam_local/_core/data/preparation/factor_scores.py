"""Estimates of the hidden factors' scores, each a weighted sum of the columns.

In go a table and a number of factors; out come their ``Scores``. Principal components need few
rows, but in a narrow table they also take up the graph's own correlations. The low-rank fit
keeps those apart, but has to invert the correlation matrix.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from lingam_local._core.data.collinearity import split_redundant
from lingam_local._core.data.columns import Columns
from lingam_local._core.data.preparation.covariates import MIN_ROWS
from lingam_local._core.records import Refusal
from lingam_local._core.stats.stepwise import COLLINEAR
from lingam_local._typing import Floats, Ints

# Each step of subspace iteration shrinks the error by the ratio of the eigenvalues on either side.
SUBSPACE_STEPS = 5
LOW_RANK_STEPS = 12
# A clear factor gives U U', below, an eigenvalue near 1, and the fit's first step finds about half
# of that. A table is taken to have no factor if it finds less than this, apart from chance.
FAINT = 0.24
# The low-rank fit needs this many rows for each column.
ROWS_TO_INVERT = 5


class Scores(NamedTuple):
    """Uncorrelated series of variance 1, ``weights @ columns``, and the columns' ``loadings``.

    A score also holds a little of every column's noise. ``noise_share`` is that part's variance.
    """

    weights: Floats
    loadings: Floats
    noise_share: Floats

    @property
    def number(self) -> int:
        return len(self.weights)

    def only(self, kept: Ints | slice) -> "Scores":
        return Scores(self.weights[kept], self.loadings[kept], self.noise_share[kept])

    def rotated(self, rotation: Floats) -> "Scores":
        noise_share = rotation**2 @ self.noise_share
        return Scores(rotation @ self.weights, rotation @ self.loadings, noise_share)


def estimate_factors(columns: Columns, size: int, number: int) -> Scores:
    """Estimate a given number of factors, by the low-rank fit if the table allows it."""
    width = len(columns.varying)
    if number > (most := max(0, min(width // 2, size - MIN_ROWS))):
        raise Refusal(
            f"{{hidden_factors}} is {number}, but {width} columns that vary and {size} rows can "
            f"show at most {most}. Ask for fewer."
        )
    if suits_low_rank(columns, size):
        return low_rank_factors(columns, size, number)
    return principal_components(columns, number)


def suits_low_rank(columns: Columns, size: float) -> bool:
    """Whether the table is narrow and tall enough for its correlation matrix to be inverted."""
    return columns.all_correlations is not None and size >= ROWS_TO_INVERT * len(columns.varying)


def principal_components(columns: Columns, number: int) -> Scores:
    """Return the leading principal components. A wide table takes a few passes."""
    weights: Floats
    if (correlation := columns.all_correlations) is not None:
        weights, loadings = np.eye(columns.n_columns), correlation
    else:
        # Twice as many directions as asked for make the iteration converge faster.
        loadings = np.random.default_rng(0).normal(size=(2 * number, columns.n_columns))
        for _ in range(SUBSPACE_STEPS):
            weights = np.linalg.qr(loadings.T)[0].T
            loadings = columns.covariances(columns.combined(weights))
    variances, weights, loadings = (part[:number] for part in _principal_axes(weights, loadings))
    # As in probabilistic PCA, a component's noise has the variance of an average other component.
    width = len(columns.varying)
    noise = (width - variances.sum()) / max(width - len(variances), 1)
    return Scores(weights, loadings, np.clip(noise / variances, 0, 1))


def shows_low_rank(columns: Columns, size: float) -> bool:
    """Whether the first step of the low-rank fit finds anything. This clears most tables."""
    found = (_low_rank(columns, size, number=1, n_steps=1)[0] ** 2).sum()
    # Sampling error lifts an eigenvalue of that size by at least width / size.
    return bool(found > FAINT + len(columns.varying) / size)


def low_rank_factors(columns: Columns, size: float, number: int) -> Scores:
    """Return the factors of a precision matrix that is sparse less low rank."""
    low_rank, unit = _low_rank(columns, size, number, LOW_RANK_STEPS)
    loadings = columns.covariances(columns.combined(low_rank * unit))
    variances, weights, loadings = _principal_axes(low_rank * unit, loadings)
    # Under the model, U'x has a variance v + v**2 / (1 - v) of which v is noise, for each
    # eigenvalue v. That makes the noise's share 1 - v, which is 1 / (1 + variance).
    return Scores(weights, loadings, 1 / (1 + variances))


def _low_rank(columns: Columns, size: float, number: int, n_steps: int) -> tuple[Floats, Floats]:
    """Return ``U'`` on the scale of partial correlations, and each column's unit on that scale.

    A sparse graph has a sparse precision ``S``. Hidden factors turn it into ``S - U U'``, which
    leaves a faint partial correlation between every two columns (Chandrasekaran, Parrilo and
    Willsky, 2012). ``U`` is fitted to the partial correlations by iteratively reweighted least
    squares, in which the few large ones, the graph's, weigh little.
    """
    correlation, varying = columns.all_correlations, columns.varying.tolist()
    assert correlation is not None
    kept = split_redundant(correlation[np.ix_(varying, varying)], varying)[0]
    precision, width = np.linalg.inv(correlation[np.ix_(kept, kept)]), len(kept)
    unit, pairs = np.sqrt(precision.diagonal()), ~np.eye(width, dtype=bool)
    partial, low_rank = precision / np.outer(unit, unit), np.zeros((width, number))
    for _ in range(n_steps):
        fitted = low_rank @ low_rank.T
        left = partial + fitted
        typical = max((size - width) ** -0.5, np.median(abs(left[pairs])))
        weights = pairs / (1 + (left / (3 * typical)) ** 2) ** 2
        leading = max(width - number, 0), width - 1
        values, vectors = eigh(fitted - weights * left, subset_by_index=leading)
        low_rank = vectors * np.sqrt(np.maximum(values, 0))
    padded = np.zeros((low_rank.shape[1] + 1, columns.n_columns))
    padded[:, kept] = np.vstack([low_rank.T, unit])
    return padded[:-1], padded[-1]


def _principal_axes(weights: Floats, loadings: Floats) -> tuple[Floats, Floats, Floats]:
    """Rotate some scores to be uncorrelated and of variance 1, the largest first.

    Return the variances that they had, and their new weights and loadings.
    """
    variances, axes = np.linalg.eigh(loadings @ weights.T)
    order = np.flatnonzero(variances > COLLINEAR)[::-1]
    rotation = (axes[:, order] / np.sqrt(variances[order])).T
    return variances[order], rotation @ weights, rotation @ loadings
