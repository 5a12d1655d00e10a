"""Each algorithm's way from a sample to a sparse demixing matrix."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lingam_local._core.data.collinearity import NEAR_COPY
from lingam_local._core.data.sample import AMPLE_ROWS, Sample
from lingam_local._core.demixing.ica import ica_start, order_of_sources
from lingam_local._core.demixing.leaf_tests import SampleLeafTests
from lingam_local._core.demixing.ordering import search_order, sparse_regressions
from lingam_local._core.demixing.peeling import peel_by_regression, peel_demixing
from lingam_local._core.demixing.rows import identified_rows
from lingam_local._core.demixing.sparse_fit import Fit, fit_sparse, likeliest
from lingam_local._core.demixing.support import Pattern, within_budget
from lingam_local._core.rules import Rules
from lingam_local._core.settings import Settings
from lingam_local._core.stats.graphs import on_cycle
from lingam_local._typing import Floats

Route = Callable[[Sample, Settings], Fit]


def routes(sample: Sample, settings: Settings) -> list[Route]:
    """Return the ways to fit, the most promising first.

    ICA sees cycles directly, but has local optima when rows are few or noises are near
    Gaussian. A causal order has half the parameters, and fails in different cases.
    """
    if settings.algorithm == "inverse direct":
        return [by_regression]
    plentiful = sample.size >= AMPLE_ROWS * sample.n_variables
    return [by_ica, by_order] if plentiful and not sample.two_valued.any() else [by_order, by_ica]


def by_ica(sample: Sample, settings: Settings) -> Fit:
    """Algorithm 1's sparse ICA, followed by Algorithm 3 if the model must be acyclic."""
    start, pattern = ica_start(sample, sample.prices), None
    if (lumpy := sample.two_valued).any():
        # To ICA, a yes-or-no variable is always a source.
        order = search_order(sample)
        start[lumpy], pattern = order_start(sample, order)[lumpy], pattern_of(sample, order, False)
    fit = fit_sparse(sample, start, pattern, settings.local)
    if not settings.acyclic:
        return fit
    rows = identified_rows(fit.demixing, settings.local)
    cyclic = rows[on_cycle(fit.demixing != 0)[rows]]
    any_dag = replace(pattern or Pattern.free(sample.n_variables, True), acyclic=True)
    fit = fit_sparse(sample, peel_demixing(fit.demixing, rows), any_dag, settings.local)
    return replace(fit, uncycled=tuple(cyclic.tolist()))


def by_order(sample: Sample, settings: Settings) -> Fit:
    """Start from the likeliest causal order. Cycles, if allowed, can still be added."""
    return _likeliest_order(sample, settings)[1]


def by_regression(sample: Sample, settings: Settings) -> Fit:
    """Algorithm 2, trying leaves in the likeliest order.

    One wrong leaf would spoil all later steps, so a departure from that order has to be
    likelier too.
    """
    preferred, fit = _likeliest_order(sample, settings)
    tests = SampleLeafTests(sample, fit.demixing, settings.alpha, settings.independence)
    order = peel_by_regression(preferred, tests, settings.local)
    return (
        fit
        if order == preferred
        else likeliest([fit, _fit_order(sample, settings, order)], settings.local)
    )


def order_start(sample: Sample, order: list[int]) -> Floats:
    return within_budget(
        lambda strictness: sparse_regressions(sample, order, strictness * sample.prices)
    )


def pattern_of(sample: Sample, order: list[int], acyclic: bool) -> Pattern:
    """Hold each yes-or-no variable to its place in an order: it has no likelihood on a cycle."""
    place, lumpy = np.argsort(order), sample.two_valued
    backwards = (place[:, None] < place) & (lumpy[:, None] | lumpy)
    return Pattern.free(len(order), acyclic).barring(backwards)


def _likeliest_order(sample: Sample, settings: Settings) -> tuple[list[int], Fit]:
    orders = [search_order(sample)]
    # Near an identity, orders differ too little for the search's rough measure of shape.
    precise = sample.least_unexplained < NEAR_COPY and not np.any(sample.tolerance)
    if precise and (other := order_of_sources(sample)) not in orders:
        orders.append(other)
    # That measure also overrates a noise with a yes-or-no cause left in it.
    if (lumpy := sample.two_valued).any():
        leading = replace(Rules.none(len(lumpy)), path=np.outer(~lumpy, lumpy))
        orders.append(search_order(sample, leading))
    fits = [_fit_order(sample, settings, order) for order in orders]
    best = likeliest(fits, settings.local)
    return next(order for order, fit in zip(orders, fits, strict=True) if fit is best), best


def _fit_order(sample: Sample, settings: Settings, order: list[int]) -> Fit:
    bound = settings.acyclic or sample.two_valued.any()
    pattern = pattern_of(sample, order, settings.acyclic) if bound else None
    return fit_sparse(sample, order_start(sample, order), pattern, settings.local)
