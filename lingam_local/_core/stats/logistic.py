"""The likelihood of a binary variable's equation.

In go binary outcomes and their linear residuals; out comes what takes the place of each residual's
entropy. The residual clusters at two values whatever the causes are, and a density estimate would
take that for the sharpest of noises. So the equation is fitted by least squares, which gives
changes in probability, and judged by a logistic regression on its fitted values.
"""

import numpy as np
from scipy import special

from lingam_local._core.stats.arrays import JITTER
from lingam_local._typing import Bools, Floats

# From the least-squares start, Newton's method needs no more to rank equations.
NEWTON_STEPS = 5
GAUSSIAN_ENTROPY = np.log(2 * np.pi * np.e) / 2


def is_binary(values: Floats) -> Bools:
    """Return which centred variables take just two values."""
    low, high = values.min(axis=1), values.max(axis=1)
    # With mean 0, the variance reaches this bound only when every value is at one of its ends.
    return np.einsum("ij,ij->i", values, values) / values.shape[1] > -low * high * (1 - JITTER)


def logistic_entropies(outcomes: Floats, residuals: Floats) -> Floats:
    """Return what stands for the entropy of each outcome's residual, scaled to variance 1.

    ``outcomes`` are centred, and ``residuals`` are in the same units.
    """
    yes, fitted = outcomes > 0, outcomes - residuals
    share = yes.mean(axis=1, keepdims=True)
    design = np.stack([np.ones_like(fitted), fitted], axis=1)
    weights = np.hstack([special.logit(share), 1 / (share * outcomes.max(axis=1, keepdims=True))])
    least = np.full(len(outcomes), np.inf)
    for _ in range(NEWTON_STEPS):
        odds = np.einsum("ij,ijk->ik", weights, design)
        least = np.minimum(least, (np.logaddexp(0, odds) - yes * odds).mean(axis=1))
        chance = special.expit(odds)
        curvature = (design * (chance * (1 - chance))[:, None]) @ design.transpose(0, 2, 1)
        gradient = design @ (yes - chance)[..., None]
        weights = weights + np.linalg.solve(curvature + JITTER * np.eye(2), gradient)[..., 0]
    return least - np.log(residuals.std(axis=1))
