"""Exact linear relations among columns.

In go correlations; out come the columns that others determine, each with the columns involved.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import solve_triangular

from lingam_local._core.stats.stepwise import COLLINEAR
from lingam_local._typing import Floats, Ints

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


def determined_by(correlations: Floats, columns: Ints) -> list[frozenset[int]]:
    """Return the relation of each column that is a sum of the members, which are the first few.

    ``correlations`` holds the members' correlations with the ``columns``.
    """
    members, others = np.split(columns, [len(correlations)])
    among, cross = np.hsplit(correlations, [len(members)])
    terms = np.linalg.solve(among, cross)
    sums = np.flatnonzero(np.einsum("ij,ij->j", terms, cross) > 1 - COLLINEAR)
    involved = (np.append(members[abs(terms[:, v]) > SMALLEST_TERM], others[v]) for v in sums)
    return [frozenset(relation.tolist()) for relation in involved]
