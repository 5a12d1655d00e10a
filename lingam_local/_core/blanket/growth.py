"""Blanket members that the screen missed, found from the recovered noises.

When an equation is complete, its noise is independent of what the members leave unexplained
of every other column, descendants included. Each test here looks for a breach of that.
"""

import numpy as np

from lingam_local._core.data.collinearity import NEAR_COPY
from lingam_local._core.data.correlations import N_CLOSE, Correlations
from lingam_local._core.data.sample import Sample
from lingam_local._core.demixing.likelihood import Expansion
from lingam_local._core.stats.arrays import standardise
from lingam_local._core.stats.density import negentropies, peak_scores
from lingam_local._core.stats.independence import critical_value
from lingam_local._typing import Bools, Floats, Ints

# A false candidate costs only time, so each test may admit one this often.
LEVEL = 0.01
# So many of the columns that are correlated with a noise have their direction tested.
N_ORIENTED = 6
# Each false parent costs a refit, so only this many unrelated columns may pass as correlated.
CHANCE_LINKS = 0.2
# A column that the members explain this fully has no residual to test.
LEAST_UNEXPLAINED = 1e-9
# Log-likelihood by which "parent" must beat "effect" for a column to be tried.
ORIENTATION_MARGIN = 2.0
# More would mostly be proxies of the first, and the next round finds any that are not.
PARENTS_PER_ROUND = 2


def missed_members(
    correlations: Correlations, members: list[int], fit: Expansion, identified: Ints
) -> list[int]:
    """Return outside columns that may belong in the identified rows of a fit."""
    sample, equations = fit.sample, fit.demixing[identified]
    noises = equations @ sample.values
    scores = _nonlinear_scores(sample, noises, fit.densities.scores[identified])
    n_outside = len(correlations.candidates) - len(members)
    columns, correlations = correlations.subtable(members, np.vstack([noises, scores]))
    rows = correlations.rows(np.searchsorted(columns, members).tolist())
    coefficients = np.linalg.solve(sample.correlation, rows)
    unexplained = 1 - np.einsum("ij,ij->j", coefficients, rows)
    outside = (unexplained > LEAST_UNEXPLAINED) & (correlations.columns.scale > 0)
    if not outside.any():
        return []
    by_score = np.maximum(*np.split(sample.size * correlations.columns.covariances(scores) ** 2, 2))
    by_score /= np.where(outside, unexplained, np.inf)
    close = np.flatnonzero(outside)[np.argsort(unexplained[outside])[:N_CLOSE]]
    residuals = correlations.columns.take(close) - coefficients[:, close].T @ sample.values
    # Single precision is several times faster, and enough to pick candidates.
    spread = np.sqrt(unexplained[close])
    residuals = (residuals * (1 / spread[:, None])).astype(np.float32)
    by_shape = by_score[:, close] + _shape_statistics(sample, noises, residuals)
    as_child = _child_statistics(sample, residuals, coefficients[0, close] / spread)
    unseen = sample.penalty / (sample.size * fit.information[identified].min())
    found = [
        # One that the members all but determine may be the real cause, and they its stand-ins.
        *close[unexplained[close] < min(NEAR_COPY, unseen)][:PARENTS_PER_ROUND],
        *_strongest(by_score, critical_value(LEVEL / (2 * len(noises) * n_outside))),
        *close[_strongest(by_shape, critical_value(LEVEL / by_shape.size, dof=2))],
        *close[_strongest(as_child, critical_value(LEVEL / as_child.size))],
    ]
    bar = max(sample.penalty / 2, critical_value(CHANCE_LINKS / n_outside))
    for equation, noise in zip(equations, noises, strict=True):
        found += _likely_parents(correlations, rows, outside, sample, equation, noise, bar)
    return list(dict.fromkeys(columns[found].tolist()))


def _strongest(statistics: Floats, bar: float) -> list[int]:
    return [int(row.argmax()) for row in statistics if row.max() > bar]


def _nonlinear_scores(sample: Sample, noises: Floats, scores: Floats) -> Floats:
    """Return series that test a column as one more regressor. Peaked noise shows a tiny weight.

    The estimated score is blind to a term that is wider than the peak, so a blunt one helps.
    """
    scores = np.vstack([scores, peak_scores(noises)])
    fitted = np.linalg.solve(sample.correlation, sample.values @ scores.T / sample.n_rows)
    return standardise(scores - fitted.T @ sample.values)


def _shape_statistics(sample: Sample, noises: Floats, residuals: Floats) -> Floats:
    """Test for two noises mixed evenly, where the score of the mixture sees nothing."""
    # Squares, not absolute values: a kink would turn least-squares error into dependence.
    sides = (noises.astype(np.float32), residuals)
    own, other = (standardise(np.tanh(side) ** 2) for side in sides)
    return sample.size * (own @ other.T / sample.n_rows) ** 2


def _child_statistics(sample: Sample, residuals: Floats, target_weights: Floats) -> Floats:
    """Test the target's weight in each column's regression on the members, as for a child."""
    precision = np.linalg.inv(sample.correlation)[0]
    target_left = (precision @ sample.values / precision[0]).astype(np.float32)
    with_target = residuals + np.outer(target_weights.astype(np.float32), target_left)
    scores = peak_scores(standardise(with_target))
    return sample.size * precision[0] * (scores @ target_left / sample.n_rows)[None] ** 2


def _likely_parents(
    correlations: Correlations,
    rows: Floats,
    outside: Bools,
    sample: Sample,
    equation: Floats,
    noise: Floats,
    bar: float,
) -> list[int]:
    """Among columns correlated with a noise, pick the strongest that look like its cause.

    The correlation proves a link with full power, so only a direction is left to decide, by
    the likelihood ratio of the two regressions.
    """
    used = np.flatnonzero(equation)
    # The part of the equation's variables that is uncorrelated with its noise.
    loadings = sample.correlation[used] @ equation
    with_noise = equation @ rows
    others = rows[used] - np.outer(loadings, with_noise)
    coefficients = np.linalg.solve(sample.correlation[np.ix_(used, used)], others)
    variance = np.maximum(1 - np.einsum("ij,ij->j", coefficients, others), LEAST_UNEXPLAINED)
    partial = np.where(outside, with_noise / np.sqrt(variance), 0)
    linked = np.argsort(-abs(partial))[:N_ORIENTED]
    linked = linked[sample.size * partial[linked] ** 2 > bar]
    if not len(linked):
        return []
    columns = correlations.columns.take(linked) - coefficients[:, linked].T @ sample.values[used]
    columns *= variance[linked, None] ** -0.5
    plausible = sample.size * _cause_over_effect(columns, noise, partial[linked])
    return linked[plausible > ORIENTATION_MARGIN][:PARENTS_PER_ROUND].tolist()


def _cause_over_effect(columns: Floats, noise: Floats, correlations: Floats) -> Floats:
    """Return the log-likelihood per row by which each column is the noise's cause, not effect."""
    columns, noise, rho = (a.astype(np.float32) for a in (columns, noise, correlations[:, None]))
    rest = np.sqrt(np.maximum(1 - rho**2, LEAST_UNEXPLAINED))
    as_cause = negentropies(columns) + negentropies((noise - rho * columns) / rest)
    return as_cause - negentropies(noise[None]) - negentropies((columns - rho * noise) / rest)
