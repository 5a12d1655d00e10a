"""Each algorithm's way from a sample to a sparse demixing matrix."""

from collections.abc import Callable
from dataclasses import replace

from lingam_local._core.data.sample import Sample
from lingam_local._core.demixing.ica import ica_start
from lingam_local._core.demixing.leaf_tests import SampleLeafTests
from lingam_local._core.demixing.ordering import search_order, sparse_regressions
from lingam_local._core.demixing.peeling import peel_by_regression, peel_demixing
from lingam_local._core.demixing.rows import identified_rows
from lingam_local._core.demixing.sparse_fit import Fit, Pattern, fit_sparse, likeliest
from lingam_local._core.settings import Settings
from lingam_local._core.stats.graphs import on_cycle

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


def _fit_order(sample: Sample, settings: Settings, order: list[int]) -> Fit:
    start = sparse_regressions(sample, order, START_PENALTY * sample.penalty)
    pattern = Pattern.free(len(order), acyclic=True) if settings.acyclic else None
    return fit_sparse(sample, start, pattern, settings.local)
