"""Each algorithm's way from a sample to a sparse demixing matrix."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lingam_local._core.graphs import on_cycle
from lingam_local._core.ica import ica_start
from lingam_local._core.models import adjacency_of, identified_rows
from lingam_local._core.ordering import search_order, sparse_regressions
from lingam_local._core.peeling import peel_by_regression, peel_demixing
from lingam_local._core.regression_tests import SampleLeafTests
from lingam_local._core.rules import Rules
from lingam_local._core.sample import Sample
from lingam_local._core.settings import Settings
from lingam_local._core.sparse_fit import Fit, Pattern, fit_sparse
from lingam_local._typing import Floats

# Starts are pruned at this share of the penalty: removing an entry later is safer than adding it.
START_PENALTY = 0.5
# With fewer rows than this for each variable, ICA is the second choice.
ICA_ROWS_PER_VARIABLE = 15

Route = Callable[[Sample, Settings], Fit]


def routes(rows_per_variable: float, settings: Settings) -> list[Route]:
    """Return the ways to fit, the most promising first.

    ICA sees cycles directly, but has local optima when rows are few or noises are near
    Gaussian. A causal order has half the parameters, and fails in different cases.
    """
    if settings.algorithm == "inverse direct":
        return [by_regression if settings.local else by_order]
    plentiful = rows_per_variable >= ICA_ROWS_PER_VARIABLE
    return [by_ica, by_order] if plentiful else [by_order, by_ica]


def by_ica(sample: Sample, settings: Settings) -> Fit:
    """Algorithm 1's sparse ICA, followed by Algorithm 3 if the model must be acyclic."""
    start = ica_start(sample, START_PENALTY * sample.penalty, settings.local)
    fit = fit_sparse(sample, start, None, settings.local)
    if not settings.acyclic:
        return fit
    rows = identified_rows(fit.demixing, settings.local)
    cyclic = rows[on_cycle(fit.demixing != 0)[rows]]
    any_dag = Pattern.free(sample.n_variables, acyclic=True)
    fit = fit_sparse(sample, peel_demixing(fit.demixing, rows), any_dag, settings.local)
    return replace(fit, uncycled=tuple(cyclic.tolist()))


def by_order(sample: Sample, settings: Settings) -> Fit:
    """Start from the likeliest causal order. Cycles, if allowed, can still be added."""
    return _fit_order(sample, settings, search_order(sample))


def by_regression(sample: Sample, settings: Settings) -> Fit:
    """Algorithm 2, trying leaves in the likeliest order.

    One wrong leaf would spoil all later steps, so a departure from that order has to be
    likelier too.
    """
    preferred = search_order(sample)
    fit = _fit_order(sample, settings, preferred)
    tests = SampleLeafTests(sample, fit.demixing, settings.alpha, settings.independence)
    order = peel_by_regression(preferred, tests)
    return fit if order == preferred else likeliest([fit, _fit_order(sample, settings, order)])


def without_doubtful_children(sample: Sample, settings: Settings, fit: Fit) -> Fit:
    """Refit each row that loads on the target only thanks to its zeros, without that loading.

    A confounded row can trade one of its entries for a trace of the target's noise, and so pass
    for a child. A new equation is a strong claim, so it must win by an edge's worth.
    """
    step, variance = fit.expansion.rotations()
    unrestricted = fit.demixing + step @ fit.demixing
    evidence = unrestricted[:, 0] ** 2 / (variance @ fit.demixing[:, 0] ** 2)
    evidence[fit.demixing[:, 0] == 0] = np.inf
    row = evidence.argmin()
    if evidence[row] > sample.penalty or np.count_nonzero(fit.demixing[:, 0]) == 1:
        return fit
    covariance = (fit.demixing.T * variance[row]) @ fit.demixing
    start = fit.demixing.copy()
    start[row] = unrestricted[row] - covariance[0] * unrestricted[row, 0] / covariance[0, 0]
    start[row, 0] = 0
    rival = fit_sparse(sample, start, None, local=False)
    fewer = np.count_nonzero(rival.demixing[:, 0]) < np.count_nonzero(fit.demixing[:, 0])
    if fewer and rival.expansion.value > fit.expansion.value - sample.penalty / 2:
        return without_doubtful_children(sample, settings, rival)
    return fit


def fit_under_rules(sample: Sample, settings: Settings, fit: Fit, rules: Rules) -> Fit:
    """Return the likeliest fit whose diagonal model obeys the rules that ``fit`` breaks."""
    ordered = sparse_regressions(
        sample, search_order(sample, rules), START_PENALTY * sample.penalty
    )
    starts = [ordered] if settings.acyclic else [ordered, fit.demixing]
    # Outside the identified rows an entry may stand for a longer path, so a forbidden edge is
    # barred there only once its row turns out to be an equation.
    barred = rules.no_path.copy() if settings.local else rules.forbidden.copy()
    barred[0], barred[:, 0] = rules.forbidden[0], rules.forbidden[:, 0]
    np.fill_diagonal(barred, True)
    pattern = Pattern(~barred, rules.required, settings.acyclic)
    return likeliest([_obey(sample, settings, start, pattern, rules) for start in starts])


def _obey(sample: Sample, settings: Settings, start: Floats, pattern: Pattern, rules: Rules) -> Fit:
    while True:
        fit = fit_sparse(sample, start, pattern, settings.local)
        rows = identified_rows(fit.demixing, settings.local)
        offending = rules.offending(adjacency_of(fit.demixing, rows, rows)) & ~pattern.required
        if not offending.any():
            return fit
        start, pattern = fit.demixing, replace(pattern, allowed=pattern.allowed & ~offending)


def _fit_order(sample: Sample, settings: Settings, order: list[int]) -> Fit:
    start = sparse_regressions(sample, order, START_PENALTY * sample.penalty)
    pattern = Pattern.free(len(order), acyclic=True) if settings.acyclic else None
    return fit_sparse(sample, start, pattern, settings.local)


def likeliest(fits: list[Fit]) -> Fit:
    return max(fits, key=lambda fit: fit.expansion.value)
