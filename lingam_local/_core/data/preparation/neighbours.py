"""Forward selection for several regressions at once."""

import numpy as np

from lingam_local._typing import Floats, Ints

# Neighbours are taken down to this squared z-statistic, and this many at most.
NEIGHBOUR_EVIDENCE = 6.0
MOST_NEIGHBOURS = 30
TINY = 1e-9


def select(covariances: Floats, responses: Ints, n_given: int, size: float) -> list[Ints]:
    """Return each response's regressors, from its own matrix. The first few are given."""
    each = np.arange(len(responses))
    n_steps = n_given + int(min(MOST_NEIGHBOURS, size // 4))
    variance = np.einsum("rii->ri", covariances).copy()
    shared = covariances[each, responses].copy()
    factors = np.zeros((len(each), n_steps, covariances.shape[1]))
    chosen, growing = np.full((len(each), n_steps), -1), np.ones(len(each), bool)
    for step in range(n_steps):
        best = np.full(len(each), step)
        if step >= n_given:
            gain = np.where(variance > TINY, shared**2 / np.maximum(variance, TINY), 0)
            gain[each, responses] = 0
            best, left = gain.argmax(axis=1), np.maximum(shared[each, responses], TINY)
            growing &= (size - step) * gain[each, best] > NEIGHBOUR_EVIDENCE * left
            if not growing.any():
                break
        factor = (
            covariances[each, best] - (factors[each, None, :step, best] @ factors[:, :step])[:, 0]
        )
        factor *= (growing / np.sqrt(np.maximum(variance[each, best], TINY)))[:, None]
        shared -= factor[each, responses, None] * factor
        variance -= factor**2
        factors[:, step], chosen[growing, step] = factor, best[growing]
    return [row[row >= 0] for row in chosen]
