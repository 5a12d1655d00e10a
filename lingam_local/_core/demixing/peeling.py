"""The paper's two procedures for acyclic graphs, which both remove one leaf at a time.

Algorithm 2 takes a sample, and finds the leaves by regression and independence tests. Algorithm 3
takes a demixing matrix, and finds them from its zeros. Both give a causal order.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lingam_local._core.data.sample import Sample
from lingam_local._core.stats.independence import Method, critical_value
from lingam_local._typing import Floats


@dataclass(frozen=True)
class LeafTests:
    """The two questions of Algorithm 2, about a variable regressed on all others that remain.

    ``regressions`` holds each variable's efficient, sparse regression on its predecessors in the
    likeliest order. They serve wherever they apply, because under peaked noise the error of
    least squares looks like dependence.
    """

    sample: Sample
    regressions: Floats
    alpha: float
    method: Method

    def ignores_target(self, variable: int, remaining: list[int]) -> bool:
        """Whether the variable's regression gives the target no weight."""
        # An insignificant weight is weak evidence of a zero, and a spouse that leaves early
        # is lost to its child's equation. So it counts only if no other regression needs it.
        needed = np.count_nonzero(self.regressions[remaining, variable]) > 1
        return not needed and self.regressions[variable, 0] == 0

    def has_independent_residual(self, variable: int, remaining: list[int]) -> bool:
        """Whether HSIC finds the residual independent of each regressor."""
        if len(remaining) == 1:
            return True
        own = remaining.index(variable)
        series = self.sample.values[remaining]
        series[own] = self._regression(variable, remaining) @ series
        others = np.delete(np.arange(len(remaining)), own)
        statistics = self.sample.dependence(series, np.full_like(others, own), others, self.method)
        return bool(statistics.max() < critical_value(self.alpha / len(others)))

    def _regression(self, variable: int, remaining: list[int]) -> Floats:
        if variable == remaining[-1] and not np.delete(self.regressions[variable], remaining).any():
            return self.regressions[variable, remaining]
        precision = np.linalg.inv(self.sample.correlation[np.ix_(remaining, remaining)])
        return precision[remaining.index(variable)]


def peel_by_regression(preferred: Sequence[int], tests: LeafTests, local: bool = True) -> list[int]:
    """Algorithm 2: return an order whose regressions give the equations around the target.

    The algorithm may remove any variable that passes a test. The last in the ``preferred`` order
    is tried first, and is removed also when no variable passes. Unless ``local``, every variable
    is a target, and so has to leave as a leaf.
    """
    remaining = list(preferred)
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


class Sink(NamedTuple):
    """A variable's row, and the entries that stay in it: ``i -> j`` has weight ``-e[i] / e[j]``."""

    row: int
    entries: Floats
    passed_assertion: bool


def peel_demixing(demixing: Floats, local: bool = True) -> dict[int, Sink]:
    """Algorithm 3: return a row for each variable, the last effect first, that make a DAG.

    The rows that use the target are the equations of the target and its children, which are all
    that the paper keeps. Unless ``local``, every row is an equation. Comments give its lines.
    """
    # Line 1
    work, size = demixing.copy(), len(demixing)
    columns, rows = np.ones(size, bool), np.ones(size, bool)
    is_equation = (demixing[:, 0] != 0) | (not local)
    sinks: dict[int, Sink] = {}
    # Line 2
    while columns.any():
        mass = work**2 * np.outer(rows, columns)
        spouses = mass.any(axis=0) & ~mass[is_equation].any(axis=0)
        if spouses.any():
            # Not in the paper: such a column is eliminated from all of its rows but one.
            k, j = np.unravel_index((mass * spouses).argmax(), mass.shape)
            sinks[int(j)] = Sink(int(k), work[k] * columns, True)
            work -= np.outer(work[:, j] * rows / work[k, j], work[k])
        else:
            # Lines 3 to 5: a share of 1 passes the assertion, and otherwise the largest is taken.
            share = np.divide(mass, mass.sum(axis=0), out=np.zeros_like(mass), where=mass > 0)
            choices = np.where(np.outer(rows, columns), share * is_equation[:, None], -1)
            k, j = np.unravel_index(choices.argmax(), mass.shape)
            # Lines 6 to 8
            sinks[int(j)] = Sink(int(k), demixing[k] * columns, bool(np.isclose(share[k, j], 1)))
        # Line 9
        columns[j] = rows[k] = False
    return sinks
