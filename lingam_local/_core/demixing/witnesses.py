"""What the data says about each arrow into one variable."""

from typing import NamedTuple

import numpy as np

from lingam_local._core.data.sample import Sample
from lingam_local._core.demixing.ordering import residual_rows, shape_gains
from lingam_local._core.stats.asymmetry import SHAPE_MOMENTS, both_ways, preference
from lingam_local._core.stats.independence import critical_value
from lingam_local._core.stats.partials import collider_odds
from lingam_local._typing import Bools, Floats

# Enough rows reject any model. Shapes are believed up to this squared dependence per row.
TOLERABLE_MISFIT = 0.02


class Witness(NamedTuple):
    """The evidence on one arrow, given the effect's other causes.

    Attributes
    ----------
    size
        The number of independent rows behind it.
    strength, partial
        The standardised weight, and the squared partial correlation.
    misfit, reverse
        The dependence between regressor and residual, for the arrow and for its reverse. It is
        chi-squared for the right one.
    shape, collider
        Twice the log-odds for the arrow against its reverse, from the shapes of the two ends, and
        from the other cause that speaks for it best.
    leak
        The weight that errors in the other causes could pass to this one, as a multiple of its own.
    bar
        The evidence that an edge needs, as the pick of all columns. Its direction needs as much.
    """

    size: float
    strength: float
    partial: float
    misfit: float
    reverse: float
    shape: float
    collider: float
    leak: float
    on_loop: bool
    bar: float

    def fits(self, alpha: float) -> bool:
        """Whether the residual is independent enough: a hidden cause would leave dependence."""
        return self.misfit <= critical_value(alpha, SHAPE_MOMENTS) + TOLERABLE_MISFIT * self.size

    def backing(self, alpha: float) -> str | None:
        """Name what backs the direction at this level, if anything does."""
        # The reverse must fit no better, or under misfit not twice as well.
        allowed = self.shape > (0 if self.fits(alpha) else -SHAPE_MOMENTS / 2)
        if allowed and self.collider > critical_value(alpha):
            return "collider"
        refuted = self.reverse > critical_value(alpha, SHAPE_MOMENTS) and self.shape > self.bar
        return "asymmetry" if refuted and self.fits(alpha) else None


def witnesses(
    sample: Sample, variables: list[int], weights: Floats, looped: Bools
) -> list[Witness]:
    """Return the evidence that each of some variables is a cause of the first."""
    values, correlation = sample.values[variables], sample.correlation[np.ix_(variables, variables)]
    # The noise, the causes and their own parts are all held as combinations of the values.
    noise = np.append(1, -weights)
    variance, causes = noise @ correlation @ noise, np.eye(len(noise))[1:]
    # Less what a loop feeds back to them, the causes are those of an ordinary regression.
    causes -= np.outer(looped * (correlation[1:] @ noise) / variance, noise)
    terms = np.vstack([weights @ causes, causes])
    covariance = terms @ correlation @ terms.T
    covariance[0, 0] += variance
    precision = np.linalg.inv(covariance[1:, 1:])
    own = precision @ causes / precision.diagonal()[:, None]

    inflation = np.broadcast_to(sample.inflation, sample.correlation.shape)
    sizes = sample.size / inflation[variables[0], variables[1:]]
    both = both_ways(values, own, weights[:, None] * own + noise, noise)
    misfit, reverse = np.array(both) * sizes / sample.n_rows
    shape = preference(misfit, reverse, SHAPE_MOMENTS)
    lumpy = sample.two_valued[variables]
    for cause in np.flatnonzero(lumpy[0] | lumpy[1:]):
        misfit[cause], reverse[cause] = 0, np.inf
        shape[cause] = sizes[cause] * _logistic_odds(sample, variables, cause + 1)

    explained = weights**2 / precision.diagonal()
    partial = explained / (explained + variance)
    leak = np.maximum(-precision / precision.diagonal() * weights / weights[:, None], 0).sum(axis=1)
    collider = collider_odds(covariance, sizes)
    figures = zip(
        sizes, weights, partial, misfit, reverse, shape, collider, leak, looped, strict=True
    )
    return [Witness._make((*each, sample.penalty)) for each in figures]


def _logistic_odds(sample: Sample, variables: list[int], at: int) -> float:
    """Return twice the log-odds per row for one arrow into the first, if an end is a yes or no."""
    effect, cause, others = variables[0], variables[at], variables[1:at] + variables[at + 1 :]
    forwards, backwards = (
        shape_gains(sample, residual_rows(sample.correlation, others + ends)[-2:], ends).sum()
        for ends in ([cause, effect], [effect, cause])
    )
    return 2 * float(forwards - backwards)
