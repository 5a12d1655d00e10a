"""The evidence that each arrow into one variable points the right way.

In go a sample and one equation's weights; out comes an ``ArrowEvidence`` for each cause. Every
figure is computed with the equation's other causes held fixed. Two signs can support a direction:

- *Asymmetry.* With non-Gaussian noise, the residual is independent of the regressor only if the
  regression runs from cause to effect (Shimizu et al., 2006).
- *A collider.* Two causes can be uncorrelated and become correlated given their common effect. If
  one of them were an effect instead, it would be the other way round.
"""

from typing import NamedTuple

import numpy as np

from lingam_local._rows.ordering import residual_rows, shape_gains
from lingam_local._rows.sample import Sample
from lingam_local._stats.arrays import JITTER, Bools, Floats, standardise
from lingam_local._stats.direction import SHAPE_MOMENTS, both_ways, collider_statistic, preference
from lingam_local._stats.independence import critical_value
from lingam_local._table.table import AMPLE_ROWS

# Enough rows reject any model, so an arrow still fits with this much chi-squared for each row.
TOLERABLE_MISFIT = 0.02


class ArrowEvidence(NamedTuple):
    """The evidence on one arrow.

    Attributes
    ----------
    size
        The number of independent rows behind it.
    strength, partial_r2
        The standardised weight, and the squared partial correlation.
    dependence, reverse_dependence
        The dependence between regressor and residual, for the arrow and for its reverse. It is
        chi-squared on ``SHAPE_MOMENTS`` degrees of freedom for the right direction.
    asymmetry, collider
        How much better the arrow fits than its reverse, by each of the two signs. Each is a scaled
        difference of chi-squared statistics, so it is negative if the reverse fits better.
    bias_ratio
        The most weight that measurement error in the other causes could shift to this one, as a
        multiple of its own weight. At 1 or more, all of the edge could be such bias.
    on_loop
        Whether the effect also acts on the cause.
    penalty
        The chi-squared value at ``alpha`` over the number of columns. ``asymmetry`` must exceed it.
    """

    size: float
    strength: float
    partial_r2: float
    dependence: float
    reverse_dependence: float
    asymmetry: float
    collider: float
    bias_ratio: float
    on_loop: bool
    penalty: float

    def fits(self, alpha: float) -> bool:
        """Whether the residual is independent enough. A hidden cause would leave dependence."""
        critical = critical_value(alpha, SHAPE_MOMENTS)
        return self.dependence <= critical + TOLERABLE_MISFIT * self.size

    def at_most(self, other: "ArrowEvidence") -> "ArrowEvidence":
        """Return the evidence with neither sign stronger than in another measure of it."""
        asymmetry = min(self.asymmetry, other.asymmetry)
        return self._replace(asymmetry=asymmetry, collider=min(self.collider, other.collider))

    def support(self, alpha: float, caution: float = 1) -> str | None:
        """Return the sign that supports the direction at this level, if one does.

        Asymmetry has to reach ``caution`` times the penalty.
        """
        fits = self.fits(alpha)
        # A collider is overruled if the reverse leaves less dependence. Shapes are less reliable
        # where the arrow does not fit, and then only if it leaves at most half as much. That is
        # the same as an asymmetry below -SHAPE_MOMENTS / 2.
        is_unopposed = self.asymmetry > (0 if fits else -SHAPE_MOMENTS / 2)
        if is_unopposed and self.collider > critical_value(alpha):
            return "collider"
        reverse_fails = self.reverse_dependence > critical_value(alpha, SHAPE_MOMENTS)
        is_clear = self.asymmetry > caution * self.penalty
        return "asymmetry" if fits and reverse_fails and is_clear else None


def evidence_for_causes(
    sample: Sample, variables: list[int], weights: Floats, looped: Bools
) -> list[ArrowEvidence]:
    """Return the evidence that each later one of some ``variables`` is a cause of the first.

    ``weights`` are standardised, and ``looped`` marks the causes that the effect also acts on.
    """
    values, correlation = sample.values[variables], sample.correlation[np.ix_(variables, variables)]
    # Each series below is held as its coefficients on the values.
    noise = np.append(1, -weights)
    variance, causes = noise @ correlation @ noise, np.eye(len(noise))[1:]
    # Without what a loop feeds back to them, the causes are those of an ordinary regression.
    causes -= np.outer(looped * (correlation[1:] @ noise) / variance, noise)
    terms = np.vstack([weights @ causes, causes])
    covariance = terms @ correlation @ terms.T
    covariance[0, 0] += variance
    precision = np.linalg.inv(covariance[1:, 1:])
    # The part of each cause that the other causes leave unexplained.
    unique = precision @ causes / precision.diagonal()[:, None]

    inflation = np.broadcast_to(sample.inflation, sample.correlation.shape)
    sizes = sample.size / inflation[variables[0], variables[1:]]
    both = both_ways(values, unique, weights[:, None] * unique + noise, noise)
    forward, reverse = np.array(both) * sizes / sample.n_rows
    odds, binary = preference(forward, reverse), sample.binary[variables]
    # No residual is independent at a binary end, so there the two likelihoods decide alone.
    for cause in np.flatnonzero(binary[0] | binary[1:]):
        forward[cause], reverse[cause] = 0, np.inf
        odds[cause] = sizes[cause] * _logistic_odds(sample, variables, cause + 1)

    explained = weights**2 / precision.diagonal()
    r2, collider = explained / (explained + variance), collider_statistic(covariance, sizes)
    # A badly measured cause passes weight to the others, in proportion to its regression on them.
    bias = np.maximum(-precision / precision.diagonal() * weights / weights[:, None], 0).sum(axis=1)
    figures = zip(sizes, weights, r2, forward, reverse, odds, collider, bias, looped, strict=True)
    return [ArrowEvidence._make((*each, sample.penalty)) for each in figures]


def robust_evidence(sample: Sample, weights: Floats, looped: Bools) -> list[ArrowEvidence]:
    """Return the evidence for the causes of a sample's first variable, less what its rows may fake.

    Two kinds of rows can fake a sign: those that resemble the rows before them, and those in which
    every variable is at a point mass. Each sign counts only as far as it also holds without them.
    """
    variables, untied = list(range(sample.n_variables)), ~sample.at_point_mass.all(axis=0)
    found = evidence_for_causes(sample, variables, weights, looped)
    if sample.binary.any():
        return found
    for values in sample.innovations, None if untied.all() else sample.values[:, untied]:
        if values is None or values.shape[1] < AMPLE_ROWS + len(values):
            continue
        view = Sample(standardise(values), values.shape[1], sample.penalty, 0)
        if np.linalg.eigvalsh(view.correlation)[0] < JITTER:
            continue
        if looped.any():  # Least squares is biased on a loop.
            refitted = weights * values[1:].std(axis=1) / values[0].std()
        else:
            refitted = np.linalg.solve(view.correlation[1:, 1:], view.correlation[0, 1:])
        again = evidence_for_causes(view, variables, refitted, looped)
        found = list(map(ArrowEvidence.at_most, found, again))
    return found


def _logistic_odds(sample: Sample, variables: list[int], at: int) -> float:
    """Return twice the log-odds per row for one arrow into the first variable, by likelihood."""
    effect, cause, others = variables[0], variables[at], variables[1:at] + variables[at + 1 :]
    forwards, backwards = (
        shape_gains(sample, residual_rows(sample.correlation, others + ends)[-2:], ends).sum()
        for ends in ([cause, effect], [effect, cause])
    )
    return 2 * float(forwards - backwards)
