"""Whether a solution's assumptions held."""

from collections.abc import Iterable, Iterator

import numpy as np

from lingam_local._core.data.autocorrelation import variance_inflation
from lingam_local._core.data.columns import Columns
from lingam_local._core.demixing.sparse_fit import UNCONVERGED
from lingam_local._core.equivalence.models import Models
from lingam_local._core.evidence.marginals import flaws
from lingam_local._core.rules import Knowledge, Rules
from lingam_local._core.search import Solution
from lingam_local._core.settings import Settings
from lingam_local._core.stats.density import negentropies
from lingam_local._core.stats.independence import critical_value
from lingam_local._result.records import Finding
from lingam_local._typing import Bools, Ints

# A noise counts as non-Gaussian at this level. It is strict because the fit has searched for
# the least Gaussian combinations.
NORMALITY_LEVEL = 1e-4
# A column can stand in for a cause if it is this correlated with it, and the difference between
# the two is worth less than this squared z-statistic to the effect.
NEAR_COPY = 0.99
TOLD_APART = 4.0
# Below this many rows for each variable, edges are missed and errors are too small.
ROWS_PER_VARIABLE = 10


def check_assumptions(
    columns: Columns, solution: Solution, settings: Settings, knowledge: Knowledge | None
) -> Iterator[Finding]:
    models, sample = solution.models, solution.models.sample
    chosen = models.assignments[0]
    edges = models.adjacency(chosen) != 0
    involved = np.flatnonzero(edges.any(axis=0) | models.known(chosen))
    # The other rows take the other variables, in order.
    variable_of = np.arange(sample.n_variables)
    variable_of[np.delete(variable_of, models.rows)] = np.flatnonzero(~models.known(chosen))
    variable_of[models.rows] = chosen.variables

    def finding(code: str, variables: Iterable[int], value: float = 0.0) -> Iterator[Finding]:
        if named := tuple(sorted({solution.members[v] for v in variables})):
            yield Finding(code, named, float(value))

    rules = knowledge.among(solution.members) if knowledge else Rules.none(sample.n_variables)
    reversible = edges & ~rules.path & ~rules.forbidden.T
    yield from finding("near_gaussian", _unorientable(models, reversible, variable_of))
    yield from finding(
        "cycle_or_confounder" if settings.acyclic else "dependent_noise",
        variable_of[np.argwhere(solution.dependence).ravel()],
        solution.dependence.max(),
    )
    discounted = sample.shape_size < columns.n_rows
    if discounted and (inflation := variance_inflation(columns, solution.members)) > 1:
        yield from finding("autocorrelation", involved, inflation)
    coarse, extreme = flaws(sample.values[involved])
    yield from finding("few_values", involved[coarse])
    yield from finding("outliers", involved[extreme])
    if copies := _interchangeable(solution, variable_of):
        yield Finding("near_copies", copies)
    if columns.n_rows < ROWS_PER_VARIABLE * max(len(involved), ROWS_PER_VARIABLE / 2):
        yield from finding("few_rows", involved, len(involved))
    distance = models.fit.distance[models.rows]
    yield from finding(
        "no_convergence", chosen.variables[distance > UNCONVERGED], distance.max() ** 0.5
    )

    yield from finding("cycle_cut", models.fit.uncycled)
    if solution.overruled:
        yield from finding("knowledge_overruled_data", chosen.variables)


def _unorientable(models: Models, edges: Bools, variable_of: Ints) -> Ints:
    """One non-Gaussian end is enough to orient an edge. Return the ends of edges with none."""
    sample = models.sample
    statistics = np.empty(sample.n_variables)
    statistics[variable_of] = 2 * sample.size * negentropies(models.fit.demixing @ sample.values)
    gaussian = statistics < critical_value(NORMALITY_LEVEL, dof=2)
    doubtful = edges & np.outer(gaussian, gaussian)
    return np.argwhere(doubtful).ravel()


def _interchangeable(solution: Solution, variable_of: Ints) -> tuple[int, ...]:
    """Return the causes that a near copy could replace at no cost, and those copies."""
    models, members = solution.models, np.array(solution.members)
    demixing, information = models.fit.demixing, models.fit.expansion.information
    near = abs(solution.correlations) > NEAR_COPY
    near[np.arange(len(members)), members] = False
    found: set[int] = set()
    for cause, column in np.argwhere(near):
        rows = models.rows[variable_of[models.rows] != cause]
        rows = rows[
            (demixing[rows, cause] != 0) & ~demixing[rows][:, members == column].any(axis=1)
        ]
        difference = demixing[rows, cause] ** 2 * (1 - solution.correlations[cause, column] ** 2)
        if (models.sample.size * information[rows] * difference < TOLD_APART).any():
            found |= {int(members[cause]), int(column)}
    return tuple(sorted(found))
