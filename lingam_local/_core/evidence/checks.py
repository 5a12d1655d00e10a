"""Checking the method's assumptions on a finished solution.

In goes a solution; out come ``Finding``s, each a code and the columns that it concerns. A check
that passed names no columns. ``_result.diagnostics`` has the wording for each code.
"""

from collections.abc import Iterator

import numpy as np

from lingam_local._core.data.autocorrelation import in_order, is_serial, link_inflations
from lingam_local._core.data.collinearity import NEAR_COPY
from lingam_local._core.data.sample import AMPLE_ROWS, Sample
from lingam_local._core.demixing.sparse_fit import UNCONVERGED
from lingam_local._core.equivalence.models import Models
from lingam_local._core.records import Finding
from lingam_local._core.solution import Solution
from lingam_local._core.stats.arrays import standardise
from lingam_local._core.stats.density import negentropies
from lingam_local._core.stats.independence import critical_value
from lingam_local._typing import Bools, Floats, Ints

# A noise counts as non-Gaussian at this level. It is strict because the fit has searched for
# the least Gaussian combinations.
NORMALITY_LEVEL = 1e-4
# A column is too coarse if two rows tie as often as among this many equally common values. The
# likelihood would take its repeated values for the peaks of a sharp noise.
COARSE_LEVELS = 10
# A column is ruled by outliers when its most extreme percent of rows holds this share of its
# variance. For a log-normal law that is about half.
EXTREME_SHARE = 0.9


def check_assumptions(solution: Solution) -> Iterator[Finding]:
    """Yield the outcome of every check."""
    models, fit, members = solution.admissible, solution.fit, solution.members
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
    if (inflation := _inflation(solution, involved)) > 1 or _has_serial_noise(solution):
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


def _inflation(solution: Solution, involved: Ints) -> float:
    """Return the most rows that count as one in a link of some equation."""
    if not np.ndim((sample := solution.fit.sample).inflation):
        return 1.0
    inflations = link_inflations(solution.members.table, solution.members.columns, sample.values)
    np.fill_diagonal(inflations, 1)
    return float(inflations[np.ix_(solution.admissible.assignments[0].variables, involved)].max())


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
    columns, correlations = members.with_near_copies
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
