"""Finding the members of a Markov blanket that the screen missed.

In go the members and their fit; out come outside columns to be tried in the next fit. If an
equation is complete, its noise is independent of what the members leave unexplained of every other
column. Each test here looks for one way in which that can fail.
"""

import numpy as np

from lingam_local._core.blanket.members import Members
from lingam_local._core.data.collinearity import NEAR_COPY
from lingam_local._core.data.correlations import N_CLOSE
from lingam_local._core.data.sample import Sample
from lingam_local._core.demixing.likelihood import Expansion
from lingam_local._core.stats.arrays import largest, standardise
from lingam_local._core.stats.density import SHARP_INFORMATION, peak_scores
from lingam_local._core.stats.independence import critical_value
from lingam_local._core.stats.stepwise import COLLINEAR
from lingam_local._typing import Floats, Ints

# A false candidate costs only time, so each test may admit one this often.
LEVEL = 0.01
# Each test of a cause brings this many. More would mostly be proxies of the first, and fewer would
# take more rounds.
PARENTS_PER_ROUND = 2


def missed_members(members: Members, fit: Expansion, identified: Ints) -> list[int]:
    """Return outside columns that may belong in the ``identified`` rows of a fit."""
    sample, noises = fit.sample, np.nan_to_num(fit.noises[identified])
    scores = _nonlinear_scores(sample, noises, fit.densities.scores[identified])
    n_outside = len(members.correlations.candidates) - len(members.columns)
    # A sharp noise can reveal a cause that is too weak to be any member's correlate.
    is_sharp = fit.information[identified].max() > SHARP_INFORMATION
    columns, table, cross = members.correlations.subtable(
        members.columns, members.unexplained, scores, everywhere=is_sharp
    )
    coefficients = np.linalg.solve(sample.correlation, cross)
    unexplained = 1 - np.einsum("ij,ij->j", coefficients, cross)
    unexplained[(unexplained < COLLINEAR) | (table.scale == 0)] = np.inf
    if np.isinf(unexplained).all():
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
