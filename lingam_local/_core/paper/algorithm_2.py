"""Algorithm 2, Inverse Direct-LiNGAM.

In go a way to regress and a way to test residuals; out come the local equations.
"""

from collections.abc import Callable
from typing import NamedTuple

from lingam_local._typing import Floats


class Leaf(NamedTuple):
    """A variable's weights on all variables, and the dependence that its residual has left."""

    weights: Floats
    dependence: float


def inverse_direct_lingam(
    n_variables: int,
    beta: Callable[[int, list[int]], Floats],
    dependence: Callable[[int, list[int]], float],
) -> dict[int, Leaf]:
    """Return the equations of the target and of its children.

    ``beta(j, others)`` holds the weights of ``j`` regressed on the others, and zeros elsewhere.
    ``dependence(j, others)`` tests the residual of that regression against them.
    """
    # Line 1
    remaining = list(range(n_variables))
    leaves: dict[int, Leaf] = {}

    def others(j: int) -> list[int]:
        return [i for i in remaining if i != j]

    # Line 2, and the break of line 10
    while 0 in remaining:
        # Lines 3 to 6
        spouses = (k for k in others(0) if beta(k, others(k))[0] == 0)
        if (k := next(spouses, None)) is not None:
            remaining.remove(k)
            continue
        # Lines 7 and 8: the most independent residual passes the assertion if any does.
        least, j = min((dependence(j, others(j)), j) for j in remaining)
        # Line 9
        leaves[j] = Leaf(beta(j, others(j)), least)
        # Line 10
        remaining.remove(j)
    return leaves
