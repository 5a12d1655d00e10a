"""Fitting under prior knowledge."""

from dataclasses import replace

import numpy as np

from lingam_local._core.data.sample import Sample
from lingam_local._core.demixing.ordering import search_order, sparse_regressions
from lingam_local._core.demixing.routes import START_PENALTY
from lingam_local._core.demixing.rows import adjacency_of, identified_rows
from lingam_local._core.demixing.sparse_fit import Fit, Pattern, fit_sparse, likeliest
from lingam_local._core.rules import Rules
from lingam_local._core.settings import Settings
from lingam_local._typing import Floats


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
