"""Checking the method's assumptions on a finished solution.

Each check yields a ``Finding``: a code, and the columns that it concerns, which are none if it
passed. ``_present/diagnostics.py`` has the wording for each code, and says whether it is a warning.

A finding takes no support from an arrow by itself: that needs an objection in ``verdicts``.
``REASON_OF`` only says why a link without support is uncertain, and "misfit" also asks more of a
weak edge. The last check, ``columns_to_log``, comes after the whole fit and repeats a search.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy.stats import skew

from lingam_local._model.records import OF_DEPENDENCE, Edge, Finding, Refusal, Result
from lingam_local._model.task import Settings
from lingam_local._rows.models import Models
from lingam_local._rows.sample import Sample
from lingam_local._rows.solution import Solution
from lingam_local._rows.sparse_fit import UNCONVERGED
from lingam_local._stats.arrays import Bools, Floats, Ints, standardise
from lingam_local._stats.density import negentropies
from lingam_local._stats.independence import critical_value
from lingam_local._stats.regression import NEAR_COPY
from lingam_local._stats.workers import Workers
from lingam_local._table.autocorrelation import in_order, is_serial, link_inflations
from lingam_local._table.columns import Columns
from lingam_local._table.covariates import adjusted
from lingam_local._table.equations import shared_rows
from lingam_local._table.table import AMPLE_ROWS, Covariates

# A noise counts as non-Gaussian at this level. It is strict because the fit has searched for
# the least Gaussian combinations.
NORMALITY_LEVEL = 1e-4
# A column is too coarse if two rows tie as often as among this many equally common values. The
# likelihood would take its repeated values for the peaks of a sharp noise.
COARSE_LEVELS = 10
# A column is ruled by outliers when its most extreme percent of rows holds this share of its
# variance. For a log-normal law that is about half.
EXTREME_SHARE = 0.9

# Over a smaller ratio of largest to smallest value, the logarithm is nearly a straight line.
LEAST_RATIO = 2.0
# Dependence that passes its test by less, as a squared z-statistic, can vanish in any refit.
LEAST_MISFIT = 15.0
# The findings that make the data say little about a link, and the reason that each gives it.
REASON_OF = dict.fromkeys(OF_DEPENDENCE, "misfit") | {c: c for c in ("autocorrelation", "few_rows")}


def check_assumptions(solution: Solution, models: Models) -> Iterator[Finding]:
    """Yield the outcome of every check."""
    fit, members = solution.fit, solution.members
    sample, chosen, finding = fit.sample, models.assignments[0], members.finding
    edges = models.adjacency(chosen) != 0
    involved = np.flatnonzero(edges.any(axis=0) | models.known(chosen))

    # One non-Gaussian end is enough to orient an edge, and so is an experiment or knowledge.
    gaussian = has_gaussian_noise(sample, models) & ~np.asarray(models.pinned)
    unoriented = edges & np.outer(gaussian, gaussian) & ~solution.rules.given
    yield finding("near_gaussian", np.argwhere(unoriented).ravel())
    if (excess := solution.first_dependence) is not None:
        code = "cycle_or_confounder" if solution.settings.acyclic else "dependent_noise"
        yield finding(code, models.variable_of[np.argwhere(excess).ravel()], excess.max())
    inflation = _inflation(solution, chosen.variables, involved)
    if inflation > 1 or _has_serial_noise(solution):
        yield finding("autocorrelation", involved, inflation)
    yield finding("yes_or_no", np.flatnonzero(sample.binary & edges.any(axis=1)))
    kept = sample.experiments.kept if sample.experiments else np.ones(sample.values.shape, bool)
    ordered = {v: np.sort(sample.values[v, kept[v]]) for v in involved if not sample.knobs[v]}
    yield finding("few_values", coarse := [v for v in ordered if _is_coarse(ordered[v])])
    ruled = {v for v in ordered if _is_ruled_by_outliers(ordered[v])}
    yield finding("outliers", ruled.difference(coarse))
    yield Finding("near_copies", _interchangeable(solution))
    if sample.n_rows < AMPLE_ROWS * max(len(involved), AMPLE_ROWS / 2):
        yield finding("few_rows", involved, len(involved))
    distance = fit.distance[models.rows]
    yield finding("no_convergence", chosen.variables[distance > UNCONVERGED], distance.max() ** 0.5)
    yield finding("cycle_cut" if solution.settings.acyclic else "weak_feedback", fit.cut_cycles)
    if solution.stopped_early:
        yield finding("too_dense", [0])
    if solution.overruled:
        yield finding("knowledge_overruled_data", chosen.variables)


def failed_check(flags: dict[str, set[int]], edge: Edge) -> str | None:
    """Return the reason that a failed check at either end gives a link, if there is one."""
    return next((why for code, why in REASON_OF.items() if not flags[code].isdisjoint(edge)), None)


def _inflation(solution: Solution, effects: Ints, involved: Ints) -> float:
    """Return the most rows that count as one in a link of some equation."""
    if not np.ndim((sample := solution.fit.sample).inflation):
        return 1.0
    inflations = link_inflations(solution.members.table, solution.members.columns, sample.values)
    np.fill_diagonal(inflations, 1)
    return float(inflations[np.ix_(effects, involved)].max())


def _has_serial_noise(solution: Solution) -> bool:
    """Whether the rows before predict some equation's noise, and not just through sorting."""
    sample = solution.fit.sample
    if sample.innovations is None:
        return False
    noises = solution.fit.demixing[solution.equation_rows] @ sample.values
    return is_serial(in_order(solution.members.table, noises))


def has_gaussian_noise(sample: Sample, models: Models) -> Bools:
    """Return which variables have a noise that passes a test of normality."""
    demixing = sample.normalise(models.demixing[np.argsort(models.variable_of)])
    noises: Floats = demixing @ sample.values
    if sample.experiments:
        # Shifts between conditions are no shape of a noise.
        noises = standardise(sample.experiments.groups.centred(noises))
    return 2 * sample.size * negentropies(noises) < critical_value(NORMALITY_LEVEL, dof=2)


def _is_coarse(ordered: Floats) -> bool:
    """Whether some sorted values are few, or one of them fills most rows."""
    counts = np.diff(np.flatnonzero(np.r_[True, ordered[1:] != ordered[:-1], True]))
    shares = counts / len(ordered)
    return bool(
        shares.max() > 0.5 or 1 / (shares @ shares) <= min(COARSE_LEVELS, len(ordered) // 2)
    )


def _is_ruled_by_outliers(ordered: Floats) -> bool:
    """Whether some sorted values owe nearly all their variance to one row in a hundred."""
    squares, count = (ordered - ordered[len(ordered) // 2]) ** 2, max(1, len(ordered) // 100)
    ends = np.sort(np.r_[squares[:count], squares[-count:]])
    return bool(ends[count:].sum() > EXTREME_SHARE * squares.sum())


def _interchangeable(solution: Solution) -> tuple[int, ...]:
    """Return each near copy that could replace a variable of some equation, and those variables."""
    fit, sample, members = solution.fit, solution.fit.sample, solution.members
    columns, correlations = members.near_copy_correlations
    found: set[int] = set()
    for row in solution.equation_rows:
        used = np.flatnonzero(fit.demixing[row])
        terms = np.linalg.solve(sample.correlation[np.ix_(used, used)], correlations[used])
        unexplained = 1 - np.einsum("ij,ij->j", terms, correlations[used])
        named = np.array(members.columns)[used]
        for at in np.flatnonzero((unexplained < NEAR_COPY) & ~np.isin(columns, named)):
            sources = terms[:, at] ** 2 > unexplained[at]
            # A swap would add this much of the copy's own noise to the equation's.
            added = unexplained[at] * (fit.demixing[row, used[sources]] / terms[sources, at]) ** 2
            if sample.size * fit.expansion.information[row] * added.max() < 2 * sample.penalty:
                found |= {int(columns[at]), *named[sources].tolist()}
    return tuple(sorted(found))


def columns_to_log(
    columns: Columns, result: Result, settings: Settings, search: Callable[..., Solution]
) -> tuple[int, ...]:
    """Return the columns whose logarithms would remove a result's misfit.

    The ``search`` of its worst fit is repeated with the skewed positive columns on the log scale.
    """
    worst = max(result.fits, key=_misfit)
    if not _misfit(result) or _misfit(worst) < LEAST_MISFIT:
        return ()
    members = np.array(worst.members)
    columns = shared_rows(columns, members)
    values, removed = columns.recorded(members), columns.removed.series[:, columns.rows]
    if not len(chosen := _skewed(values)):
        return ()
    values[chosen] = np.log(values[chosen])
    conditions = columns.conditions and columns.conditions.among(columns.rows, members)
    table = adjusted(Columns.of(values.T, conditions), Covariates((), removed))
    local = settings.local and len(worst.targets) == 1
    settings = replace(settings, blanket="auto", local=local, knowledge=None)
    try:
        (refit,) = Workers().map(search, table, [0 if local else None], settings)
    except Refusal:
        return ()
    has_edges = refit.equation_support.sum() > len(refit.equation_rows)
    helping = members[np.intersect1d(chosen, list(refit.blanket))]
    return tuple(sorted(helping.tolist())) if has_edges and refit.first_dependence is None else ()


def _misfit(result: Result) -> float:
    return sum(1 + finding.value for finding in result.findings if finding.code in OF_DEPENDENCE)


def _skewed(values: Floats) -> Ints:
    """Return the positive variables that a logarithm makes more symmetric."""
    low, high = values.min(axis=1), values.max(axis=1)
    able = np.flatnonzero((low > 0) & (high > LEAST_RATIO * low))
    before, after = (skew(each, axis=1) for each in (values[able], np.log(values[able])))
    return able[abs(after) < abs(before)]
