"""Causal orders of a sample's variables, for an acyclic model or as a start for any other.

An order turns the variables into residuals, each regressed on those before it. The likelihood is
higher the less Gaussian these are, and the fewer regressors they need. ``search_order`` moves one
variable at a time, as in ordering-based search for Bayesian networks (Teyssier and Koller, 2005).

The paper's two procedures remove one leaf at a time instead. Algorithm 2 finds the leaves by
regression and independence tests, and Algorithm 3 from the zeros of a demixing matrix.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from lingam_local._model.knowledge import Rules
from lingam_local._rows.sample import Sample
from lingam_local._rows.sparse_fit import sparse_start
from lingam_local._stats.arrays import TINY, Floats, blocks
from lingam_local._stats.density import GAUSSIAN_ENTROPY, negentropies
from lingam_local._stats.independence import Method, critical_value

# Each variable is moved at most this many times; the second sweep rarely changes anything.
MAX_SWEEPS = 4


def residual_rows(correlation: Floats, order: Sequence[int]) -> Floats:
    """Return each variable's unit-variance residual on its predecessors, in that order."""
    rows = np.zeros((len(order), len(correlation)))
    factor = dpotrf(correlation[order][:, order], lower=True, clean=True)[0]
    rows[:, order] = dtrtri(factor, lower=True)[0]
    return rows


def order_start(sample: Sample, order: Sequence[int]) -> Floats:
    """Return the triangular demixing matrix of an order, without its insignificant entries."""
    place = np.argsort(order)
    variance = (place[:, None] > place) / sample.size
    return sparse_start(residual_rows(sample.correlation, order)[place], variance, sample.penalties)


def search_order(sample: Sample, rules: Rules | None = None) -> list[int]:
    """Move one variable at a time to its best place, until no move gains an edge's penalty."""
    rules = rules or Rules.none(sample.n_variables)
    rules = replace(rules, path=rules.path | np.outer(~sample.knobs, sample.knobs))
    # Effects are on the whole better explained by the other variables than causes are.
    order: list[int] = np.argsort(np.linalg.inv(sample.correlation).diagonal()).tolist()
    order = rules.put_in_order(order)
    gains = shape_gains(sample, residual_rows(sample.correlation, order), order)
    settled = 0
    for variable in order[::-1] * MAX_SWEEPS:
        if settled >= len(order) or len(order) == 1:
            break
        order, gains, improvement = _reinsert(sample, order, gains, variable, rules)
        settled = 1 if improvement > sample.penalty / 2 else settled + 1
    return order


def _reinsert(
    sample: Sample, order: list[int], gains: Floats, variable: int, rules: Rules
) -> tuple[list[int], Floats, float]:
    """Move a variable to its best place. Return the order, its ``gains`` and the improvement.

    All places are scored at once. Any other variable's residual has only two forms, with and
    without this one among its regressors, so the score of a place is a running sum.
    """
    place = order.index(variable)
    others, known = order[:place] + order[place + 1 :], np.delete(gains, place)
    without = residual_rows(sample.correlation, others)
    with_it = residual_rows(sample.correlation, [variable, *others])[1:]
    own = -_running_sum((without @ sample.correlation[variable])[:, None] * without)
    own[:, variable] = 1
    own = sample.normalise(own)

    unknown = np.vstack([with_it[:place], without[place:], own])
    fresh = shape_gains(sample, unknown, others + [variable] * len(own))
    gain_with = np.concatenate([fresh[:place], known[place:]])
    gain_without = np.concatenate([known[:place], fresh[place : len(others)]])
    gain_own = fresh[len(others) :]

    # Squared residual rows add up to the diagonal of the predecessors' precision matrix.
    precision = _running_sum(without**2)
    penalties = np.where(rules.forbidden | sample.ruled_out, np.inf, sample.penalties)
    passing = _row_values(sample, without, gain_without, precision[:-1], penalties[others])
    passing -= _row_values(sample, with_it, gain_with, (precision + own**2)[:-1], penalties[others])
    totals = _row_values(sample, own, gain_own, precision, penalties[variable])
    totals += _running_sum(passing)
    # No move may put more of the known paths backwards.
    reversals = _running_sum(
        rules.path[others, variable].astype(int) - rules.path[variable, others]
    )
    totals[reversals > reversals[place]] = -np.inf
    best = int(totals.argmax())
    gains = np.concatenate([gain_without[:best], gain_own[[best]], gain_with[best:]])
    return [*others[:best], variable, *others[best:]], gains, totals[best] - totals[place]


def shape_gains(sample: Sample, rows: Floats, variables: list[int]) -> Floats:
    """Return the log-likelihood per row that each variable's residual gains over a Gaussian."""
    rough = rows.astype(np.float32)
    parts = blocks(len(rows), sample.n_rows)
    gains = np.hstack([negentropies(rough[p] @ sample.rough_values) for p in parts], dtype=float)
    if (binary := sample.binary[variables]).any():
        own = np.array(variables)[binary]
        gains[binary] = GAUSSIAN_ENTROPY - sample.logistic_entropies(rows[binary], own)
    if sample.experiments:
        # The right residual moves only where its own variable is perturbed, so the rest is narrow.
        gains -= np.log(sample.experiments.spread(rows, np.array(variables)))
    return gains


def _row_values(
    sample: Sample, rows: Floats, gains: Floats, precision: Floats, penalties: Floats
) -> Floats:
    """Return each row's log-likelihood, less the cost of keeping or of dropping each regressor."""
    wald = sample.size * rows**2 / np.maximum(precision, TINY)
    return sample.size * gains - np.minimum(wald, penalties).sum(axis=1) / 2


def _running_sum(terms: Floats) -> Floats:
    return np.concatenate([np.zeros_like(terms[:1]), np.cumsum(terms, axis=0)])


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
