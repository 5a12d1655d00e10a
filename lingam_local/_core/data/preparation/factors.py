"""Removing unmeasured influences that reach most columns.

A factor's score is a combination of the columns, so it holds a little of every noise.
Regressing it out whole would make the noises negatively correlated, and the table singular. It
is shrunk instead, to the variance that it would have had without the factor.
"""

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from lingam_local._core.data.autocorrelation import effective_size
from lingam_local._core.data.collinearity import TOLERANCE, split_redundant
from lingam_local._core.data.columns import Columns
from lingam_local._core.data.preparation.batches import batch_series
from lingam_local._core.data.preparation.components import factor_components
from lingam_local._core.data.preparation.covariates import MIN_ROWS
from lingam_local._core.data.preparation.low_rank import factor_weights
from lingam_local._core.data.preparation.report import Factors
from lingam_local._core.data.regression import regress
from lingam_local._core.refusal import Refusal
from lingam_local._core.stats.arrays import blocks
from lingam_local._typing import Floats

# From this width on, principal components count the factors, and removal leaves little trace.
WIDE = 100
# Removing the components themselves needs more columns to leave as little.
WIDE_FOR_COMPONENTS = 300
# The low-rank fit takes a second at this width, and grows with its cube.
WIDEST_FOR_LOW_RANK = 600
# Partial correlations show any factor with this many rows for each column, and a strong one
# with the second number.
ROWS_FOR_ANY_FACTOR = 30
ROWS_FOR_STRONG_FACTOR = 5
# Below this width a factor cannot be told from a graph, and below the second number principal
# components cannot do so.
LEAST_WIDTH = 5
LEAST_WIDTH_FOR_COMPONENTS = 40
# Factors reach most columns if they explain this much of the median one.
LEAST_REACH = 0.02
# Each noise keeps a share of the others of about one in so many columns for each factor.
COLUMNS_PER_FACTOR = 12


class Scores(NamedTuple):
    """Uncorrelated series of variance 1, and the share of it that is no factor's.

    They ``keep_links`` if they were fitted along with the graph, or are batches.
    """

    series: Floats
    own_share: Floats
    keep_links: bool = False


def remove_factors(columns: Columns, number: int | Literal["auto"]) -> tuple[Columns, Factors]:
    width, size = len(columns.varying), float(columns.n_rows - columns.n_removed)
    if number == 0 or (number == "auto" and width < LEAST_WIDTH):
        return columns, Factors()
    if number != "auto" and number > (most := max(0, min(width // 2, int(size) - MIN_ROWS))):
        raise Refusal(
            f"hidden_factors is {number}, but {width} columns that vary and {size:.0f} rows can "
            f"show at most {most}. Ask for fewer.",
            [],
        )
    scores = _scores(columns, size, None if number == "auto" else number)
    if len(scores.series) and number == "auto":
        # Slow series correlate by chance. The rows are judged without the factors, since a drift
        # is itself slow.
        worth = effective_size(_shrunk(columns, scores)[0], columns.varying[:WIDE].tolist())
        if worth < size - len(scores.series):
            scores = _scores(columns, worth, None)
    if not (count := len(scores.series)):
        return columns, Factors()
    if (batches := batch_series(scores.series, scores.own_share)) is not None:
        scores = Scores(batches, np.zeros(count), keep_links=True)
    shrunk, share = _shrunk(columns, scores)
    crowded = width < COLUMNS_PER_FACTOR * count
    if crowded and width < WIDE and number == "auto" and not scores.keep_links:
        return replace(columns, confounded=True), Factors(count, share, rough=True, removed=False)
    rough = crowded or width < (WIDE if scores.keep_links else WIDE_FOR_COMPONENTS)
    confounded = crowded or (rough and size < ROWS_FOR_ANY_FACTOR * width)
    return replace(shrunk, confounded=confounded), Factors(count, share, rough)


def _scores(columns: Columns, size: float, number: int | None) -> Scores:
    """Fit a low rank wherever the rows allow it. Principal components also hold the graph's."""
    width = len(columns.varying)
    invertible = width <= min(size / ROWS_FOR_STRONG_FACTOR, WIDEST_FOR_LOW_RANK)
    if invertible and (width < WIDE or number is not None):
        scores = _by_low_rank(columns, size, number)
        if len(scores.series) or size >= ROWS_FOR_ANY_FACTOR * width:
            return scores
    if number is None and width < LEAST_WIDTH_FOR_COMPONENTS:
        return _no_scores(columns)
    found = factor_components(columns, size, number)
    if not len(eigenvalues := found.eigenvalues):
        return _no_scores(columns)
    if invertible:
        return _by_low_rank(columns, size, len(eigenvalues))
    # As in probabilistic PCA, a score's own variance is that of an average other component.
    bulk = (width - eigenvalues.sum()) / (width - len(eigenvalues))
    if bulk < TOLERANCE:
        # Only rounding error would be left. The search names the collinear columns.
        return _no_scores(columns)
    return Scores(columns.combined(found.weights), np.clip(bulk / eigenvalues, 0, 1))


def _by_low_rank(columns: Columns, size: float, number: int | None) -> Scores:
    varying = columns.varying
    if columns.all_correlations is not None:
        correlation = columns.all_correlations[varying][:, varying]
    else:
        parts = (columns.take(varying[part]) for part in blocks(len(varying), columns.n_rows))
        correlation = np.vstack([columns.covariances(part)[:, varying] for part in parts])
    kept = split_redundant(correlation, range(len(varying)))[0]
    among = correlation[kept][:, kept]
    if not len(found := factor_weights(among, size, number)):
        return _no_scores(columns)
    variances, axes = np.linalg.eigh(found @ among @ found.T)
    real = variances > np.finfo(float).eps
    weights = np.zeros((real.sum(), columns.n_columns))
    weights[:, varying[kept]] = (axes[:, real] / np.sqrt(variances[real])).T @ found
    own_share = 1 / (1 + variances[real])
    shares = (1 - own_share) @ (weights[:, varying] @ correlation) ** 2
    if number is None and np.median(shares) < LEAST_REACH:
        return _no_scores(columns)
    return Scores(columns.combined(weights), own_share, keep_links=True)


def _no_scores(columns: Columns) -> Scores:
    return Scores(np.empty((0, columns.n_rows)), np.empty(0))


def _shrunk(columns: Columns, scores: Scores) -> tuple[Columns, float]:
    """Return the table without the factors, and the share of its variance that went."""
    loadings = regress(columns, scores.series)[0]
    share = (1 - scores.own_share) @ (loadings**2).sum(axis=1) / len(columns.varying)
    loadings *= np.outer(1 - np.sqrt(scores.own_share), columns.scale)
    return replace(columns, cells=columns.cells.less(scores.series, loadings)), float(share)
