"""What partial correlations say about links, whatever the shape of the noises.

In go covariance or correlation matrices; out come partial correlations, and the evidence that a
link is part of a collider or of a chain.
"""

import numpy as np

from lingam_local._core.stats.arrays import TINY
from lingam_local._core.stats.asymmetry import preference
from lingam_local._typing import Floats, Ints

# Mild flaws that no test detects, such as measurement error, make partial correlations up to this.
WEAK = 0.2


def least_partial(own: Floats, others: Floats, at: int, places: Ints, signs: Floats) -> Floats:
    """Return how weak one variable's link to each of some others gets, given nothing or any third.

    ``own`` and ``others`` are rows of a correlation matrix, in which the variables are the columns
    ``at`` and ``places``. A link is measured in the direction of its sign.
    """
    alone = own[places, None]
    partial = (alone - own * others) / np.sqrt(np.maximum((1 - own**2) * (1 - others**2), TINY))
    partial[:, at] = partial[np.arange(len(places)), places] = own[places]
    return (signs[:, None] * partial).min(axis=1)


def collider_statistic(covariance: Floats, sizes: Floats | float) -> Floats:
    """Return the ``preference`` for each other variable as a cause of the first, not an effect.

    Two causes may be uncorrelated. Were one an effect, they would be so given the first instead.
    Each variable is judged beside the one that speaks for it best.
    """
    among, with_first = covariance[1:, 1:], covariance[0, 1:]
    given_first = among - np.outer(with_first, with_first) / covariance[0, 0]
    alone, given = (np.reshape(sizes, (-1, 1)) * scaled(c) ** 2 for c in (among, given_first))
    odds = preference(alone, given, dof=1)
    np.fill_diagonal(odds, 0)
    return odds.max(axis=1)


def chain_statistic(correlation: Floats, n_sources: int, size: float) -> float:
    """Return the ``preference`` for the second variable as the first's cause, from its own causes.

    Those come next, and then the first's other causes. A source is unrelated to the first given
    the second. Were the first a cause of the second, it would be so without it.
    """
    sources, others = slice(2, 2 + n_sources), list(range(2 + n_sources, len(correlation)))
    through = size * partial_correlations(correlation, [1, *others])[0, sources] ** 2
    around = size * partial_correlations(correlation, others)[0, sources] ** 2
    return float(preference(through, around, dof=1).max())


def partial_correlations(covariance: Floats, given: list[int]) -> Floats:
    """Return the correlations that are left once some of the variables are given."""
    inverse = np.linalg.pinv(covariance[np.ix_(given, given)], hermitian=True)
    return scaled(covariance - covariance[:, given] @ inverse @ covariance[given])


def scaled(covariance: Floats) -> Floats:
    """Return the correlations of a covariance matrix."""
    spread = np.sqrt(np.maximum(covariance.diagonal(), TINY))
    return covariance / np.outer(spread, spread)
