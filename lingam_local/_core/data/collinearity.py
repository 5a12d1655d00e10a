"""Exact linear relations among columns.

In go correlations; out come the columns that others determine, each with the columns involved.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import solve_triangular

from lingam_local._core.stats.stepwise import COLLINEAR
from lingam_local._typing import Floats

# A column with less than this share of its variance unexplained by others is a near copy of them.
NEAR_COPY = 0.02
# Standardised coefficients below this are rounding error, not part of the relation.
SMALLEST_TERM = 1e-4


def split_redundant(
    correlation: Floats, columns: Sequence[int]
) -> tuple[list[int], list[frozenset[int]]]:
    """Keep each column that earlier ones do not determine; return the relations found too."""
    try:
        if np.linalg.cholesky(correlation).diagonal().min() ** 2 > COLLINEAR:
            return list(columns), []
    except np.linalg.LinAlgError:
        pass
    kept: list[int] = []
    relations = []
    factor = np.zeros_like(correlation)
    for k, column in enumerate(columns):
        loadings = factor[: len(kept), k]
        unexplained = correlation[k, k] - loadings @ loadings
        if unexplained > COLLINEAR:
            residual = correlation[k] - loadings @ factor[: len(kept)]
            factor[len(kept)] = residual / np.sqrt(unexplained)
            kept.append(k)
        else:
            terms = solve_triangular(factor[: len(kept), kept], loadings)
            involved = [columns[kept[t]] for t in np.flatnonzero(abs(terms) > SMALLEST_TERM)]
            relations.append(frozenset([column, *involved]))
    return [columns[k] for k in kept], relations


def determined_by(correlations: Floats, members: Sequence[int]) -> list[frozenset[int]]:
    """Return the relation of each outside column that is a sum of the members.

    ``correlations`` holds the members' rows of the correlation matrix.
    """
    terms = np.linalg.solve(correlations[:, members], correlations)
    explained = np.einsum("ij,ij->j", terms, correlations)
    explained[list(members)] = 0
    return [
        frozenset([int(v), *(members[t] for t in np.flatnonzero(abs(terms[:, v]) > SMALLEST_TERM))])
        for v in np.flatnonzero(explained > 1 - COLLINEAR)
    ]
