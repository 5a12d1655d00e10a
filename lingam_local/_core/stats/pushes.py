"""Whether an effect followed when its cause was pushed.

In go an equation's variables, its weights and the conditions. Take a condition that perturbs one
cause and not the effect, and in which that cause moved. Two series are compared with the controls:
the effect less its *other* causes, and the whole residual. If the edge is real, the first moves and
the second does not. If the cause only stands in for something, it is the other way round.

These are comparisons of means, so they need neither linearity nor any shape of noise.
"""

from typing import NamedTuple

import numpy as np

from lingam_local._core.stats.groups import Groups
from lingam_local._typing import Bools, Floats


class Outcomes(NamedTuple):
    """What each condition says about the edge from each cause, indexed ``[cause, condition]``.

    An effect that ``followed`` did so ``unaided`` if its other causes had little part in that. Only
    then is it sure to be no remainder of a longer path, whose weight a flaw in the data has shrunk.
    """

    followed: Bools
    unaided: Bools
    contradicted: Bools


def reference(groups: Groups, perturbing: Bools) -> Bools:
    """Return the conditions to compare with: the controls, or else all but the ``perturbing``."""
    is_control = np.arange(len(groups.counts)) == 0
    return np.broadcast_to(is_control, perturbing.shape) if groups.counts[0] else ~perturbing


def outcomes(
    values: Floats, weights: Floats, groups: Groups, declared: Bools, critical: float
) -> Outcomes:
    """Judge the edges into the first of some standardised variables. ``critical`` is a z**2."""
    causes, residual = values[1:], values[0] - weights @ values[1:]
    series = causes, values[0], residual + weights[:, None] * causes, residual
    compared = reference(groups, declared[0] | declared[1:])
    own, total, partial, whole = (
        groups.shifts(np.broadcast_to(each, causes.shape), compared) for each in series
    )
    pushed = declared[1:] & ~declared[0] & (own.z**2 > critical)
    both_moved = np.minimum(partial.z**2, total.z**2) > critical
    as_predicted = both_moved & (weights[:, None] * own.z * partial.z > 0)
    # Errors of measurement shrink a weight, so up to half of the shift may be left over.
    followed = pushed & as_predicted & (whole.z**2 < critical + partial.z**2 / 4)
    is_most = partial.shift * total.shift > total.shift**2 * 3 / 4
    contradicted = pushed & (whole.z**2 > critical + 4 * partial.z**2)
    return Outcomes(followed, followed & is_most, contradicted)
