"""Each algorithm's way from a sample to a sparse demixing matrix."""

from dataclasses import replace

import numpy as np

from lingam_local._core.assignment import on_cycle
from lingam_local._core.ica import ica_start
from lingam_local._core.models import adjacency_of, identified_rows
from lingam_local._core.ordering import earlier_than, search_order, sparse_regressions
from lingam_local._core.peeling import peel_by_regression, peel_demixing
from lingam_local._core.regression_tests import SampleLeafTests
from lingam_local._core.rules import Rules
from lingam_local._core.sample import Sample
from lingam_local._core.settings import Settings
from lingam_local._core.sparse_fit import Fit, Pattern, fit_sparse
from lingam_local._typing import Floats

# Starts are pruned at this share of the penalty: removing an entry later is safer than adding it.
START_PENALTY = 0.5


def first_fit(sample: Sample, settings: Settings) -> Fit:
    """Fit by the algorithm's own route."""
    if sample.n_variables == 1:
        return fit_sparse(sample, np.ones((1, 1)), None, settings.local)
    if settings.algorithm == "inverse direct":
        return _fit_by_regression(sample, settings)
    start = ica_start(sample, START_PENALTY * sample.penalty)
    fit = fit_sparse(sample, start, None, settings.local)
    if not settings.acyclic:
        return fit
    cyclic = on_cycle(fit.demixing != 0) & (fit.demixing[:, 0] != 0)
    triangular, order = peel_demixing(fit.demixing)
    fit = fit_sparse(sample, triangular, Pattern.allowing(earlier_than(order)), local=True)
    return replace(fit, uncycled=tuple(np.flatnonzero(cyclic).tolist()))


def _fit_by_regression(sample: Sample, settings: Settings) -> Fit:
    """Algorithm 2, trying leaves in the likeliest order. One wrong leaf would spoil all later
    steps, so a departure from that order has to be likelier too.
    """
    likeliest = search_order(sample)
    fit = _fit_order(sample, settings, likeliest)
    tests = SampleLeafTests(sample, fit.demixing, settings.alpha, settings.independence)
    order = peel_by_regression(likeliest, tests)
    return fit if order == likeliest else _likeliest([fit, _fit_order(sample, settings, order)])


def challenge(sample: Sample, settings: Settings, fit: Fit) -> Fit:
    """Return a fit started from the best causal order if that is likelier, else ``fit``.

    ICA has local optima when rows are few or noises are near Gaussian. An order has half the
    parameters and fails in different cases.
    """
    if sample.n_variables == 1 or settings.algorithm == "inverse direct":
        return fit
    rival = _fit_order(sample, settings, search_order(sample))
    return _likeliest([fit, replace(rival, uncycled=fit.uncycled)])


def fit_under_rules(sample: Sample, settings: Settings, fit: Fit, rules: Rules) -> Fit:
    """Return the likeliest fit whose diagonal model obeys the rules that ``fit`` breaks."""
    order = search_order(sample, rules)
    anything = ~np.eye(sample.n_variables, dtype=bool)
    ordered = sparse_regressions(sample, order, START_PENALTY * sample.penalty)
    if settings.acyclic:
        starts = [(ordered, earlier_than(order))]
    else:
        starts = [(ordered, anything), (fit.demixing, anything)]
    # Outside the identified rows an entry may stand for a longer path, so a forbidden edge is
    # barred there only once its row turns out to be an equation.
    barred = rules.no_path.copy() if settings.local else rules.forbidden.copy()
    barred[0], barred[:, 0] = rules.forbidden[0], rules.forbidden[:, 0]
    return _likeliest(
        [
            _obey(sample, settings, start, Pattern(allowed & ~barred, rules.required), rules)
            for start, allowed in starts
        ],
    )


def _obey(sample: Sample, settings: Settings, start: Floats, pattern: Pattern, rules: Rules) -> Fit:
    while True:
        fit = fit_sparse(sample, start, pattern, settings.local)
        rows = identified_rows(fit.demixing, settings.local)
        offending = rules.offending(adjacency_of(fit.demixing, rows, rows)) & ~pattern.required
        if not offending.any():
            return fit
        start, pattern = fit.demixing, Pattern(pattern.allowed & ~offending, pattern.required)


def _fit_order(sample: Sample, settings: Settings, order: list[int]) -> Fit:
    start = sparse_regressions(sample, order, START_PENALTY * sample.penalty)
    pattern = Pattern.allowing(earlier_than(order)) if settings.acyclic else None
    return fit_sparse(sample, start, pattern, settings.local)


def _likeliest(fits: list[Fit]) -> Fit:
    return max(fits, key=lambda fit: fit.expansion.value)
