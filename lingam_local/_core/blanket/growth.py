"""Finding the members of a Markov blanket that the screen missed.

In go the members and their fit; out come outside columns to be tried in the next fit. If an
equation is complete, its noise is independent of what the members leave unexplained of every other
column. Each test here looks for one way in which that can fail.
"""

import numpy as np

from lingam_local._core.blanket.members import Members
from lingam_local._core.data.collinearity import NEAR_COPY
from lingam_local._core.data.columns import Columns
from lingam_local._core.data.correlations import N_CLOSE
from lingam_local._core.data.sample import Sample
from lingam_local._core.demixing.likelihood import Expansion
from lingam_local._core.stats.arrays import largest, standardise
from lingam_local._core.stats.density import SHARP_INFORMATION, negentropies, peak_scores
from lingam_local._core.stats.independence import critical_value
from lingam_local._core.stats.stepwise import COLLINEAR
from lingam_local._typing import Floats, Ints

# A false candidate costs only time, so each test may admit one this often.
LEVEL = 0.01
# How many of the columns that are correlated with a noise have their direction tested.
N_ORIENTED = 6
# Each false parent costs a refit, so only this many unrelated columns may pass as correlated.
CHANCE_LINKS = 0.2
# The log-likelihood by which "cause" must beat "effect" for a column to be tried.
ORIENTATION_MARGIN = 2.0
# Each test of a cause brings this many. More would mostly be proxies of the first, and fewer would
# take more rounds.
PARENTS_PER_ROUND = 2


def missed_members(members: Members, fit: Expansion, identified: Ints) -> list[int]:
    """Return outside columns that may belong in the ``identified`` rows of a fit."""
    sample, equations = fit.sample, fit.sample.normalise(fit.demixing[identified])
    noises = np.nan_to_num(fit.noises[identified])
    scores = _nonlinear_scores(sample, noises, fit.densities.scores[identified])
    n_outside = len(members.correlations.candidates) - len(members.columns)
    # A sharp noise can reveal a cause that is too weak to be any member's correlate.
    is_sharp = fit.information[identified].max() > SHARP_INFORMATION
    columns, table, cross = members.correlations.subtable(
        members.columns, members.unexplained, np.vstack([noises, scores]), everywhere=is_sharp
    )
    coefficients = np.linalg.solve(sample.correlation, cross)
    unexplained = 1 - np.einsum("ij,ij->j", coefficients, cross)
    unexplained[(unexplained < COLLINEAR) | (table.scale == 0)] = np.inf
    if not (outside := np.isfinite(unexplained)).any():
        return []

    # A column that the members almost determine may be the real cause, and they only its copies.
    close = largest(-unexplained, N_CLOSE, -np.inf)
    undetectable = sample.penalty / (sample.size * fit.information[identified].min())
    found = [*close[unexplained[close] < min(NEAR_COPY, undetectable)][:PARENTS_PER_ROUND]]
    # Rao's score test of each column as one more regressor.
    by_score = sample.size * table.covariances(scores) ** 2 / unexplained
    by_score = np.maximum(*np.split(by_score, 2))
    critical = critical_value(LEVEL / (len(scores) * n_outside))
    found += _strongest(by_score, critical, PARENTS_PER_ROUND)
    # The same test of the target as a regressor of each close column, which finds a child.
    # Single precision is several times faster, and enough to pick candidates.
    residuals = (table.take(close) - coefficients[:, close].T @ sample.values).astype(np.float32)
    as_child = _child_statistics(sample, residuals, coefficients[0, close])
    found += list(close[_strongest(as_child, critical_value(LEVEL / len(close)))])
    # The score is blind to an even mixture of two noises, but their magnitudes then correlate.
    sides = noises.astype(np.float32), standardise(residuals)
    own, other = (standardise(np.tanh(side) ** 2) for side in sides)
    by_shape = by_score[:, close] + sample.size * (own @ other.T / sample.n_rows) ** 2
    found += list(close[_strongest(by_shape, critical_value(LEVEL / by_shape.size, dof=2))])
    # Plain correlation with a noise finds a cause or an effect, and the direction tells which.
    critical = max(sample.penalty / 2, critical_value(CHANCE_LINKS / n_outside))
    for equation in equations:
        found += _likely_parents(table, cross * outside, sample, equation, critical)
    return list(dict.fromkeys(columns[found].tolist() + _pushed_causes(members, fit, identified)))


def _pushed_causes(members: Members, fit: Expansion, identified: Ints) -> list[int]:
    """Return the targets of the conditions that move an equation's noise most, for no known reason.

    This finds a cause whose correlation with its effect is cancelled, as it can be on a loop.
    """
    conditions, experiments = members.table.conditions, fit.sample.experiments
    if conditions is None or experiments is None:
        return []
    responses = experiments.responses(fit.demixing) * ~experiments.declared.any(axis=0)
    targets = conditions.targets[_strongest(responses[identified], 1)].nonzero()[1]
    return [v for v in targets.tolist() if members.table.scale[v] > 0]


def _strongest(statistics: Floats, critical: float, count: int = 1) -> list[int]:
    """Return the places of each row's largest significant statistics."""
    return [at for row in statistics for at in largest(row, count, critical).tolist()]


def _nonlinear_scores(sample: Sample, noises: Floats, scores: Floats) -> Floats:
    """Return each noise's estimated and fixed score, less their regressions on the members.

    The estimated score of a sharp noise is blind to a term wider than its peak, so both are used.
    """
    scores = np.vstack([scores, peak_scores(noises)])
    fitted = np.linalg.solve(sample.correlation, sample.values @ scores.T / sample.n_rows)
    return standardise(scores - fitted.T @ sample.values)


def _child_statistics(sample: Sample, residuals: Floats, target_weights: Floats) -> Floats:
    """Test the target's weight in each column's regression on the members."""
    precision = np.linalg.inv(sample.correlation)[0]
    target_left = precision @ sample.values / precision[0]
    with_target = residuals + np.outer(target_weights, target_left).astype(residuals.dtype)
    scores = peak_scores(standardise(with_target))
    return sample.size * precision[0] * (scores @ target_left / sample.n_rows)[None] ** 2


def _likely_parents(
    table: Columns, cross: Floats, sample: Sample, equation: Floats, critical: float
) -> list[int]:
    """Among the columns correlated with an equation's noise, pick those that look like its cause.

    ``cross`` holds the members' correlations with the table. The direction comes from the pairwise
    likelihood ratio of Hyvarinen and Smith (2013).
    """
    used, with_noise = np.flatnonzero(equation), equation @ cross
    # Each column is regressed on the part of the equation's variables that is not its noise.
    others = cross[used] - np.outer(sample.correlation[used] @ equation, with_noise)
    coefficients = np.linalg.solve(sample.correlation[np.ix_(used, used)], others)
    spread = np.sqrt(np.maximum(1 - np.einsum("ij,ij->j", coefficients, others), COLLINEAR))
    linked = largest(sample.size * (with_noise / spread) ** 2, N_ORIENTED, critical)
    if not len(linked):
        return []
    left = table.take(linked) - coefficients[:, linked].T @ sample.values[used]
    left, rho = left / spread[linked, None], (with_noise / spread)[linked, None]
    columns, noise, rho = (np.asarray(x, np.float32) for x in (left, equation @ sample.values, rho))
    residuals = np.array([noise - rho * columns, columns - rho * noise])
    residuals /= np.sqrt(np.maximum(1 - rho**2, COLLINEAR))
    gains = negentropies(np.vstack([noise, columns, *residuals]))
    of_columns, forwards, backwards = gains[1:].reshape(3, -1)
    as_cause, as_effect = of_columns + forwards, gains[0] + backwards
    plausible = sample.size * (as_cause - as_effect) > ORIENTATION_MARGIN
    return linked[plausible][:PARENTS_PER_ROUND].tolist()
