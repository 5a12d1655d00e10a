"""A causal order by local search on its likelihood.

In goes a sample; out comes an order of its variables, and the sparse demixing matrix of an order.
An order turns the variables into residuals, each regressed on those before it. The likelihood is
higher the less Gaussian these are, and the fewer regressors they need. The search moves one
variable at a time, as in ordering-based search for Bayesian networks (Teyssier and Koller, 2005).
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from lingam_local._core.data.sample import Sample
from lingam_local._core.demixing.support import sparse_start
from lingam_local._core.rules import Rules
from lingam_local._core.stats.arrays import TINY, blocks
from lingam_local._core.stats.density import negentropies
from lingam_local._core.stats.logistic import GAUSSIAN_ENTROPY
from lingam_local._typing import Floats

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
