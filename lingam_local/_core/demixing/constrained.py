"""Fitting under prior knowledge."""

from dataclasses import replace

from lingam_local._core.data.sample import Sample
from lingam_local._core.demixing.ordering import search_order
from lingam_local._core.demixing.routes import order_start, pattern_of
from lingam_local._core.demixing.rows import adjacency_of, identified_rows
from lingam_local._core.demixing.sparse_fit import Fit, fit_sparse, likeliest
from lingam_local._core.demixing.support import Pattern
from lingam_local._core.rules import Rules
from lingam_local._core.settings import Settings
from lingam_local._typing import Floats


def fit_under_rules(fit: Fit, settings: Settings, rules: Rules) -> Fit:
    """Return the likeliest fit whose diagonal model obeys the rules that ``fit`` breaks."""
    sample = fit.sample
    order = search_order(sample, rules)
    starts = [order_start(sample, order), *([] if settings.acyclic else [fit.demixing])]
    # Outside the identified rows an entry may stand for a longer path, so a forbidden edge is
    # barred there only once its row turns out to be an equation.
    barred = rules.no_path.copy() if settings.local else rules.forbidden.copy()
    barred[0], barred[:, 0] = rules.forbidden[0], rules.forbidden[:, 0]
    pattern = replace(pattern_of(sample, order, settings.acyclic), required=rules.required)
    pattern = pattern.barring(barred)
    return likeliest(
        [_obey(sample, settings, start, pattern, rules) for start in starts], settings.local
    )


def _obey(sample: Sample, settings: Settings, start: Floats, pattern: Pattern, rules: Rules) -> Fit:
    while True:
        fit = fit_sparse(sample, start, pattern, settings.local)
        rows = identified_rows(fit.demixing, settings.local)
        offending = rules.offending(adjacency_of(fit.demixing, rows, rows)) & ~pattern.required
        if not offending.any():
            return fit
        start, pattern = fit.demixing, pattern.barring(offending)
