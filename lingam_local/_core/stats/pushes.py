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
from lingam_local._core.stats.independence import critical_value
from lingam_local._typing import Bools, Floats

# A cause has hardly moved if its shift is below this, in standard deviations. A knock-out can stop
# a gene working and leave most of its counts. Its effects then move more than any weight predicts.
HARDLY = 0.5


class Outcomes(NamedTuple):
    """What each condition says about the edge from each cause, indexed ``[cause, condition]``."""

    followed: Bools
    contradicted: Bools


def reference(groups: Groups, perturbing: Bools) -> Bools:
    """Return the conditions to compare with: the controls, or else all but the ``perturbing``."""
    is_control = np.arange(len(groups.counts)) == 0
    return np.broadcast_to(is_control, perturbing.shape) if groups.counts[0] else ~perturbing


def outcomes(
    values: Floats, weights: Floats, groups: Groups, declared: Bools, level: float
) -> Outcomes:
    """Judge the edges into the first of some standardised variables, at a corrected ``level``."""
    causes, residual = values[1:], values[0] - weights @ values[1:]
    series = causes, residual + weights[:, None] * causes, np.broadcast_to(residual, causes.shape)
    compared = reference(groups, declared[0] | declared[1:])
    own, partial, whole = (groups.shifts(each, compared) for each in series)
    critical = critical_value(level)
    pushed = declared[1:] & ~declared[0] & (own.z**2 > critical)

    as_predicted = (partial.z**2 > critical) & (weights[:, None] * own.z * partial.z >= 0)
    # Errors of measurement shrink a weight, so up to half of the shift may be left over.
    explained = whole.z**2 < critical + partial.z**2 / 4
    followed = pushed & as_predicted & (explained | (abs(own.shift) < HARDLY))
    return Outcomes(followed, pushed & (whole.z**2 > critical + 4 * partial.z**2))
