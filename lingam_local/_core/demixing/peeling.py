"""The paper's two acyclic procedures, which both remove one leaf at a time."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from lingam_local._typing import Floats, Ints

# Entries of confounded rows are the less reliable, so they count this much when one must go.
CONFOUNDED_WEIGHT = 0.01


class LeafTests(Protocol):
    """The two questions of Algorithm 2, about a variable regressed on all others that remain."""

    def ignores_target(self, variable: int, remaining: list[int]) -> bool: ...

    def has_independent_residual(self, variable: int, remaining: list[int]) -> bool: ...


def peel_by_regression(
    preference: Sequence[int], tests: LeafTests, local: bool = True
) -> list[int]:
    """Algorithm 2: return an order whose regressions give the equations around variable 0.

    The algorithm may remove any variable that passes a test. The last in ``preference`` is
    tried first, and is removed also when no variable passes. Unless ``local``, every variable
    is a target, and so has to leave as a leaf.
    """
    remaining = list(preference)
    peeled: list[int] = []
    while (0 in remaining) if local else remaining:
        passing = (
            variable
            for variable in reversed(remaining)
            if (local and variable != 0 and tests.ignores_target(variable, remaining))
            or tests.has_independent_residual(variable, remaining)
        )
        peeled.append(next(passing, remaining[-1]))
        remaining.remove(peeled[-1])
    return remaining + peeled[::-1]


def peel_demixing(demixing: Floats, identified: Ints) -> Floats:
    """Algorithm 3: return ``I - B`` for the DAG in a demixing matrix.

    A column that only one row uses is a leaf, and that row is its equation. Rows that are not
    ``identified`` may be confounded, so a column that only they use is first eliminated
    from all of them but one; this clears whole subspaces. When no column is exactly a leaf,
    the nearest is taken and the entries in the way are left out.
    """
    work = demixing.copy()
    triangular = np.zeros_like(work)
    is_local = np.isin(np.arange(len(work)), identified)
    rows, columns = list(range(len(work))), list(range(len(work)))
    while columns:
        mass, local = work[np.ix_(rows, columns)] ** 2, is_local[rows]
        of_local, of_others = mass[local].sum(axis=0), mass[~local].sum(axis=0)
        claims = np.where(local[:, None], mass, of_others * (mass > 0))
        in_the_way = np.where(
            local[:, None], of_local - mass + CONFOUNDED_WEIGHT * of_others, of_local
        )
        share = claims / np.maximum(claims + in_the_way, 1e-300)
        # Among columns that are leaves up to rounding, the largest entry is the safest pivot.
        nearest = np.where(share >= share.max() - 1e-12, mass, -1)
        row_at, column_at = np.unravel_index(nearest.argmax(), nearest.shape)
        row, column = rows.pop(row_at), columns.pop(column_at)
        pivot = work[row, column] or 1.0
        triangular[column, columns] = work[row, columns] / pivot
        triangular[column, column] = 1
        if not is_local[row]:
            confounded = [r for r in rows if not is_local[r]]
            work[confounded] -= np.outer(work[confounded, column], triangular[column])
    return triangular
