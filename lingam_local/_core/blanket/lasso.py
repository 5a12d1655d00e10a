"""The paper's Markov blanket: a nodewise Lasso (Meinshausen and Buhlmann, 2006).

In go a table's correlations and a target; out come the columns with a nonzero weight. LARS runs on
a working set, so that a wide table's correlation matrix is never formed.
"""

import numpy as np
from sklearn.linear_model import lars_path_gram

from lingam_local._core.data.correlations import Correlations
from lingam_local._core.stats.arrays import TINY
from lingam_local._core.stats.stepwise import COLLINEAR
from lingam_local._typing import Bools, Floats, Ints

# Penalties tried, from the one that selects nothing down to this share of it.
N_PENALTIES = 60
SMALLEST_PENALTY = 1e-3
# The path ends once BIC is this many columns' worth above its best.
PATIENCE = 20
# Columns that violate the optimality conditions join the working set this many at a time.
BATCH = 50


def lasso_blanket(correlations: Correlations, target: int, size: float) -> list[int]:
    """Return the support of the target's Lasso on all other columns, at the best BIC."""
    marginal = correlations.rows([target])[0].copy()
    marginal[target] = 0
    per_column = np.log(size * correlations.columns.n_columns)
    working: Ints = np.empty(0, int)
    best: list[int] = []
    lowest = 0.0
    for level in np.geomspace(1, SMALLEST_PENALTY, N_PENALTIES)[1:] * abs(marginal).max():
        working, weights = _solve(correlations, target, marginal, working, level)
        support = working[weights != 0].tolist()
        if len(support) > size / 2:
            break
        if not support:
            continue
        fitted = np.linalg.lstsq(correlations.among(support), marginal[support], rcond=None)[0]
        unexplained = max(1 - fitted @ marginal[support], np.finfo(float).eps)
        criterion = size * np.log(unexplained) + per_column * len(support)
        if criterion < lowest:
            best, lowest = support, criterion
        elif criterion > lowest + PATIENCE * per_column:
            break
    return best


def _solve(
    correlations: Correlations, target: int, marginal: Floats, working: Ints, level: float
) -> tuple[Ints, Floats]:
    """Solve on a working set, widened until no other column could enter."""
    while True:
        weights: Floats = np.zeros(0)
        gradient = abs(marginal)
        if len(working):
            rows = correlations.rows(working.tolist())
            weights = _lars(rows[:, working], marginal[working], level)
            gradient = abs(marginal - weights @ rows)
            gradient[_are_copies(rows).any(axis=0)] = 0
        gradient[working] = gradient[target] = 0
        entering = np.argsort(-gradient)[: min(BATCH, int((gradient > level).sum()))]
        if not len(entering):
            return working, weights
        repeated = np.triu(_are_copies(correlations.among(entering.tolist())), 1).any(axis=0)
        working = np.concatenate([working, entering[~repeated]])


def _lars(correlation: Floats, marginal: Floats, level: float) -> Floats:
    """Return the Lasso's weights. Ties may end the path early, and BIC then judges that support."""
    path = lars_path_gram(marginal, correlation, n_samples=1, alpha_min=level, method="lasso")[2]
    # LARS leaves rounding error, not zero, as the weight of a column that it has just dropped.
    return np.where(abs(path[:, -1]) < TINY, 0, path[:, -1])


def _are_copies(correlation: Floats) -> Bools:
    """LARS loses its path between two copies of a column, so only the first may enter."""
    return correlation**2 > 1 - COLLINEAR
