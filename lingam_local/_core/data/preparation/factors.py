"""Hidden factors: unmeasured influences that reach most columns, such as a batch or a drift.

In goes a table; out come the table without the factors, and a report. ``factor_search`` decides
whether there are any, ``factor_scores`` estimates them, and they are removed here.

A score is a weighted sum of the columns, so it holds a little of every noise. Regressing it out
whole would make the noises negatively correlated, and the table singular. It is shrunk instead,
to the variance that it would have had without the factor.
"""

from dataclasses import replace
from typing import Literal

import numpy as np
from sklearn.cluster import KMeans

from lingam_local._core.data.autocorrelation import effective_size
from lingam_local._core.data.columns import Columns
from lingam_local._core.data.preparation.factor_scores import Scores, estimate_factors
from lingam_local._core.data.preparation.factor_search import find_factors
from lingam_local._core.data.preparation.report import Factors
from lingam_local._core.stats.stepwise import COLLINEAR
from lingam_local._typing import Floats

# Removal is exact only with many columns. It is reported as rough if the width is below WIDE, or
# below COLUMNS_PER_FACTOR for each factor. In the second case it can leave false edges, and so it
# can in the first with under ROWS_PER_COLUMN rows for each column. No arrow is then supported.
WIDE = 100
ROWS_PER_COLUMN = 30
COLUMNS_PER_FACTOR = 12
# Within a batch a score varies by its noise share alone, which is known to this factor.
LEEWAY = 2.0
# Cutting a continuous factor in two leaves at least a quarter of its variance.
LARGEST_WITHIN = 0.22


def remove_factors(columns: Columns, number: int | Literal["auto"]) -> tuple[Columns, Factors]:
    """Remove a given number of factors, or as many as are found."""
    width, size = len(columns.varying), columns.n_rows - columns.n_removed
    if number == 0 or (number == "auto" and width < 2):
        return columns, Factors()
    scores = _within_conditions(columns, size, number)
    # Scores with next to no noise come from collinear columns, which the search deals with.
    if not scores.number or scores.noise_share.max() < np.sqrt(COLLINEAR):
        return columns, Factors()
    series, noise_share = columns.combined(scores.weights), scores.noise_share
    if (batches := _batch_series(columns.within(series), noise_share)) is not None:
        series, noise_share = batches, np.zeros(scores.number)
    adjusted, share = _shrunk(columns, series, noise_share)
    crowded = width < COLUMNS_PER_FACTOR * scores.number
    traces = crowded or (width < WIDE and size < ROWS_PER_COLUMN * width)
    factors = Factors(scores.number, share, rough=crowded or width < WIDE)
    return replace(adjusted, n_factors=len(series), factors_leave_traces=traces), factors


def _within_conditions(columns: Columns, size: int, number: int | Literal["auto"]) -> Scores:
    """Find or estimate the factors. Those that mostly tell conditions apart are taken out first."""
    scores = _found(columns, size) if number == "auto" else estimate_factors(columns, size, number)
    if columns.conditions is None or not scores.number:
        return scores
    series = columns.combined(scores.weights)
    between = series - columns.within(series)
    if np.linalg.eigvalsh(between @ between.T / columns.n_rows)[-1] < 1 / 2:
        return scores
    weights, explained = columns.regress(between)
    knobs = np.flatnonzero(explained > 1 - COLLINEAR).tolist()
    rest = columns.less(between, weights * columns.scale).without(knobs)
    scores = _within_conditions(rest, size, number)
    return scores._replace(weights=scores.weights * columns.scale * rest.inverse_scale)


def _found(columns: Columns, size: float) -> Scores:
    """Search for factors, and again if autocorrelation makes the rows count as fewer."""
    scores = find_factors(columns, size)
    if not scores.number:
        return scores
    # A drift is itself autocorrelated, so the rows are judged without the factors.
    adjusted = _shrunk(columns, columns.combined(scores.weights), scores.noise_share)[0]
    fewer = effective_size(adjusted, columns.varying[:WIDE].tolist())
    return find_factors(columns, fewer) if fewer < size - scores.number else scores


def _batch_series(scores: Floats, noise_share: Floats) -> Floats | None:
    """Return uncorrelated series of variance 1 that span the batches, if the factors are such.

    They are if k-means finds the scores in tight clusters, one more than there are factors. The
    clusters' indicators hold none of the columns' noise, so they can be regressed out whole.
    """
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


def _shrunk(columns: Columns, series: Floats, noise_share: Floats) -> tuple[Columns, float]:
    """Return the table without the factors, and the share of its variance that went."""
    loadings = columns.regress(columns.within(series))[0]
    share = (1 - noise_share) @ (loadings**2).sum(axis=1) / len(columns.varying)
    loadings *= np.outer(1 - np.sqrt(noise_share), columns.scale)
    return columns.less(series, loadings), float(share)
