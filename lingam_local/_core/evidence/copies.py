"""Columns so alike that the data cannot say which of them belongs in an equation."""

import numpy as np

from lingam_local._core.data.collinearity import NEAR_COPY
from lingam_local._core.solution import Solution


def interchangeable(solution: Solution) -> tuple[int, ...]:
    """Return each column that could replace a variable of some equation, and those variables."""
    fit, sample = solution.fit, solution.fit.sample
    columns, subtable = solution.members.correlations.subtable(solution.members.columns)
    members = np.searchsorted(columns, solution.members.columns)
    correlations = subtable.rows(members.tolist())
    found: set[int] = set()
    for row in solution.rows:
        used = np.flatnonzero(fit.demixing[row])
        terms = np.linalg.solve(sample.correlation[np.ix_(used, used)], correlations[used])
        unexplained = 1 - np.einsum("ij,ij->j", terms, correlations[used])
        unexplained[members[used]] = 1
        for column in np.flatnonzero(unexplained < NEAR_COPY):
            sources = terms[:, column] ** 2 > unexplained[column]
            # In a swap, this much of the column's own noise would join the equation's.
            added = (
                unexplained[column]
                * (fit.demixing[row, used[sources]] / terms[sources, column]) ** 2
            )
            if sample.size * fit.expansion.information[row] * added.max() < 2 * sample.penalty:
                found |= {int(column), *members[used[sources]].tolist()}
    return tuple(columns[sorted(found)].tolist())
