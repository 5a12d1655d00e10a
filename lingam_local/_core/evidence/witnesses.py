"""What the data says about each arrow into one variable."""

from typing import NamedTuple

import numpy as np

from lingam_local._core.data.autocorrelation import inflations
from lingam_local._core.data.columns import Columns
from lingam_local._core.data.sample import Sample, unadjusted
from lingam_local._core.demixing.ordering import residual_rows, shape_gains
from lingam_local._core.stats.asymmetry import SHAPE_MOMENTS, both_ways, preference
from lingam_local._core.stats.logistic import is_two_valued
from lingam_local._core.stats.partials import collider_odds
from lingam_local._result.records import Equation


class Witness(NamedTuple):
    """The evidence on one arrow, given the effect's other causes.

    Attributes
    ----------
    size
        The number of independent rows behind it.
    strength, partial
        The standardised weight, and the squared partial correlation.
    misfit
        The dependence between cause and residual: chi-squared, if the arrow is right.
    shape, collider
        Twice the log-odds for the arrow against its reverse, from the shapes of the two ends, and
        from the other cause that speaks for it best.
    leak
        The weight that errors in the other causes could pass to this one, as a multiple of its own.
    """

    size: float
    strength: float
    partial: float
    misfit: float
    shape: float
    collider: float
    leak: float


def witnesses(columns: Columns, equation: Equation, has_memory: bool) -> list[Witness]:
    """Return the evidence on each of an equation's causes."""
    variables = [equation.effect, *equation.causes]
    table, scale = columns.complete_in(variables), columns.scale[variables]
    values, weights = table.take(variables), equation.weights.values * scale[1:] / scale[0]
    # The noise, the causes and their own parts are all held as combinations of the values.
    correlation, noise = values @ values.T / table.n_rows, np.append(1, -weights)
    variance, causes = noise @ correlation @ noise, np.eye(len(noise))[1:]
    # Less what a loop feeds back to them, the causes are those of an ordinary regression.
    causes -= np.outer(
        (equation.feedback.values != 0) * (correlation[1:] @ noise) / variance, noise
    )
    terms = np.vstack([weights @ causes, causes])
    covariance = terms @ correlation @ terms.T
    covariance[0, 0] += variance
    precision = np.linalg.inv(covariance[1:, 1:])
    own = precision @ causes / precision.diagonal()[:, None]

    sizes = np.full(len(causes), float(table.n_rows - table.n_removed))
    if has_memory:
        sizes /= inflations(np.vstack([noise, own]) @ values)[0, 1:]
    both = both_ways(values, own, weights[:, None] * own + noise, noise)
    misfit, reverse = np.array(both) * sizes / table.n_rows
    shape = preference(misfit, reverse, SHAPE_MOMENTS)
    if (lumpy := is_two_valued(unadjusted(table, variables, values))).any():
        sample = Sample.of(table, variables, alpha=1, threshold=0)
        for cause in np.flatnonzero(lumpy[0] | lumpy[1:]):
            misfit[cause], shape[cause] = 0, sizes[cause] * _logistic_odds(sample, cause + 1)

    explained = weights**2 / precision.diagonal()
    partial = explained / (explained + variance)
    leak = np.maximum(-precision / precision.diagonal() * weights / weights[:, None], 0).sum(axis=1)
    collider = collider_odds(covariance, sizes)
    return list(map(Witness, sizes, weights, partial, misfit, shape, collider, leak))


def _logistic_odds(sample: Sample, cause: int) -> float:
    """Return twice the log-odds per row for an arrow into variable 0 with a yes-or-no end."""
    others = [v for v in range(1, sample.n_variables) if v != cause]
    forwards, backwards = (
        shape_gains(sample, residual_rows(sample.correlation, others + ends)[-2:], ends).sum()
        for ends in ([cause, 0], [0, cause])
    )
    return 2 * float(forwards - backwards)
