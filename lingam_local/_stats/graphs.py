"""Paths, cycles and matchings in graphs that are matrices, indexed ``[effect, cause]``."""

from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from lingam_local._stats.arrays import TINY, Bools, Floats, Ints

# Far above the logarithm of any nonzero entry.
_NO_EDGE_COST = 1e4


def adjacency_of(demixing: Floats, rows: Ints, variables: Ints) -> Floats:
    """Return ``B`` with each of some rows solved for its variable, and zeros elsewhere."""
    adjacency = np.zeros_like(demixing)
    adjacency[variables] = -demixing[rows] / demixing[rows, variables, None]
    adjacency[variables, variables] = 0
    return adjacency


def reachability(edges: Any) -> Any:
    """Return which variables each one reaches by one or more edges, dense or sparse as given."""
    # On a blanket's few variables, squaring is much faster than a graph search.
    reach = edges.astype(bool)
    while True:
        steps = reach.astype(np.float32)
        longer = (steps + steps @ steps).astype(bool)
        if longer.sum() == reach.sum():
            return longer
        reach = longer


def strong_components(edges: Bools) -> Ints:
    """Label the variables so that those on a common cycle share a label."""
    reach = reachability(edges) | np.eye(len(edges), dtype=bool)
    return (reach & reach.T).argmax(axis=1) if len(edges) else np.empty(0, int)


def on_cycle(edges: Bools) -> Bools:
    """Return which variables lie on a cycle through another variable."""
    labels = strong_components(edges)
    return np.bincount(labels)[labels] > 1


def spectral_radius(adjacency: Floats) -> float:
    """Return the largest absolute eigenvalue, which is exactly 0 without cycles."""
    cyclic = on_cycle(abs(adjacency) > TINY)
    return float(abs(np.linalg.eigvals(adjacency[np.ix_(cyclic, cyclic)])).max(initial=0))


def heaviest_diagonal(matrix: Floats) -> Ints:
    """Return the row order with the largest product on the diagonal.

    Reversing a cycle multiplies that product by the cycle's gain, so with disjoint cycles this
    is the stable model.
    """
    cost = np.full(matrix.shape, _NO_EDGE_COST)
    cost[matrix != 0] = -np.log(abs(matrix[matrix != 0]))
    return linear_sum_assignment(cost.T)[1]
