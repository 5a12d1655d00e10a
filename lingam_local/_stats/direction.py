"""Statistics that tell how two linked variables are linked.

Their joint shape gives the dependence between regressor and residual in each direction, and a test
of a hidden common cause. Partial correlations show a collider or a chain, whatever the shapes.
"""

from typing import Any

import numpy as np
from scipy import special

from lingam_local._stats.arrays import Floats, standardise
from lingam_local._stats.regression import partial_correlations, scaled

# Three functions of each variable give nine cross-moments, less the correlation itself.
SHAPE_MOMENTS = 8
# The characteristic function is read in four directions, at this distance in standard deviations.
FREQUENCY = 0.7
# Ratios tried for a hidden cause's effects on the two, from one regression's slope to the other's.
N_RATIOS = 9


def preference(own: Floats, rival: Floats, dof: int = SHAPE_MOMENTS) -> Floats:
    """Return by how much a hypothesis beats its rival, from their chi-squared statistics.

    The difference is like twice a log-likelihood ratio. As in quasi-likelihood, it is divided by
    the overdispersion, so it counts for less the worse the hypothesis itself fits.
    """
    return (rival - own) / np.maximum(own / dof, 1)


def both_ways(
    values: Floats, cause: Floats, effect: Floats, residual: Floats
) -> tuple[Floats, Floats]:
    """Return the dependence between regressor and residual, forwards and in reverse.

    The arguments after the centred ``values`` are combinations of them. Each result is
    chi-squared on ``SHAPE_MOMENTS`` degrees of freedom if its direction is right.
    """
    covariance = values @ values.T / values.shape[1]

    def between(first: Floats, second: Floats) -> Floats:
        return np.einsum("ij,ij->i", first @ covariance, second)[:, None]

    backwards = cause - between(cause, effect) / between(effect, effect) * effect
    combinations = np.vstack([cause, effect, np.broadcast_to(residual, cause.shape), backwards])
    combinations /= np.sqrt(between(combinations, combinations))
    moments = cross_moments(*np.split(shapes_of(combinations @ values), 2))
    forwards, reverse = np.split(moments.reshape(len(moments), -1)[:, 1:].sum(axis=1), 2)
    return forwards, reverse


def either_way(pair: Floats) -> Floats:
    """Return the dependence left by regressing the second on the first, and the reverse."""
    first, second = np.eye(2)[:, None]
    residual = second - pair[0] @ pair[1] / (pair[0] @ pair[0]) * first
    return np.concatenate(both_ways(pair, first, second, residual))


def cross_moments(left: Floats, right: Floats) -> Floats:
    """Return z**2 for each product of two shapes, discounting any that a few rows made large."""
    n_rows = left.shape[2]
    moments = np.einsum("kin,kjn->kij", left, right) / n_rows
    spread = np.einsum("kin,kjn->kij", left * left, right * right) / n_rows - moments**2
    return np.asarray(n_rows * moments**2 / np.maximum(spread, 1), float)


def shapes_of(series: Floats) -> Floats:
    """Return the value, an even bump and an odd step, made uncorrelated and of variance 1."""
    shapes, n_rows = np.empty((3, *series.shape), np.float32), series.shape[1]
    value, bump, step = shapes
    value[:] = series
    np.reciprocal(1 + value * value, out=bump)
    np.multiply(value, np.sqrt(bump), out=step)
    shapes -= shapes.mean(axis=2, keepdims=True)
    # Gram-Schmidt. The small term keeps a function from blowing up on a variable with few values.
    for at, shape in enumerate(shapes):
        for earlier in shapes[:at]:
            shape -= np.einsum("ij,ij->i", shape, earlier)[:, None] / n_rows * earlier
        shape *= (np.einsum("ij,ij->i", shape, shape)[:, None] / n_rows + 1e-5) ** -0.5
    return shapes.swapaxes(0, 1)


def hidden_cause_p_value(pair: Floats, size: float) -> float:
    """Test that two variables are ``e1 + h`` and ``e2 + g h`` with independent terms.

    Then only ``h`` is in both, and ``y - g x`` is free of it. So the third cumulant of ``x``,
    ``y`` and ``y - g x`` vanishes, also when the rows are weighted by any ``exp(i (u x + v y))``.
    """
    pair, angles = standardise(pair), np.arange(4) * np.pi / 4
    weights = np.exp(1j * FREQUENCY * np.c_[np.cos(angles), np.sin(angles)] @ pair)
    weights /= weights.mean(axis=1, keepdims=True)
    x, y = (side - (weights * side).mean(axis=1, keepdims=True) for side in pair)

    def terms(third: Any) -> Floats:
        """Each row's part in the cumulants, with what it does to the weighted means."""
        sides = (y, third), (x, third), (x, y)
        moment = [(weights * a * b).mean(axis=1, keepdims=True) for a, b in sides]
        product = x * y * third
        cumulant = (weights * product).mean(axis=1, keepdims=True)
        own = product - cumulant - x * moment[0] - y * moment[1] - third * moment[2]
        parts = weights * own + cumulant
        return np.vstack([parts.real, parts.imag])

    of_x, of_y, rho = terms(x), terms(y), np.mean(pair[0] * pair[1])
    least = np.inf
    for ratio in np.sign(rho) * np.geomspace(abs(rho), 1 / abs(rho), N_RATIOS):
        parts = of_y - ratio * of_x
        mean = parts.mean(axis=1)
        least = min(least, size * mean @ np.linalg.pinv(np.cov(parts), hermitian=True) @ mean)
    return float(special.chdtrc(len(of_x) - 1, least))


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
