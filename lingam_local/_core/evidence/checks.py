"""Whether a solution's assumptions held."""

from collections.abc import Iterable, Iterator

import numpy as np

from lingam_local._core.data.autocorrelation import link_inflations
from lingam_local._core.data.sample import AMPLE_ROWS
from lingam_local._core.demixing.sparse_fit import UNCONVERGED
from lingam_local._core.equivalence.models import Models
from lingam_local._core.evidence.copies import interchangeable
from lingam_local._core.evidence.marginals import flaws
from lingam_local._core.records import Finding
from lingam_local._core.solution import Solution
from lingam_local._core.stats.density import negentropies
from lingam_local._core.stats.independence import critical_value
from lingam_local._typing import Bools, Ints

# A noise counts as non-Gaussian at this level. It is strict because the fit has searched for
# the least Gaussian combinations.
NORMALITY_LEVEL = 1e-4


def check_assumptions(solution: Solution) -> Iterator[Finding]:
    models, sample, settings = solution.admissible, solution.fit.sample, solution.settings
    members, columns, rules = solution.members.columns, solution.members.table, solution.rules
    chosen = models.assignments[0]
    edges = models.adjacency(chosen) != 0
    involved = np.flatnonzero(edges.any(axis=0) | models.known(chosen))
    variable_of = solution.variable_of

    def finding(code: str, variables: Iterable[int], value: float = 0.0) -> Iterator[Finding]:
        if named := tuple(sorted({members[v] for v in variables})):
            yield Finding(code, named, float(value))

    reversible = edges & ~rules.given
    yield from finding("near_gaussian", _unorientable(models, reversible, variable_of))
    if solution.misfit is not None:
        yield from finding(
            "cycle_or_confounder" if settings.acyclic else "dependent_noise",
            variable_of[np.argwhere(solution.misfit).ravel()],
            solution.misfit.max(),
        )
    if np.ndim(sample.inflation):
        inflations = link_inflations(columns, members)
        np.fill_diagonal(inflations, 1)
        if (inflation := inflations[np.ix_(chosen.variables, involved)].max()) > 1:
            yield from finding("autocorrelation", involved, inflation)
    yield from finding("yes_or_no", np.flatnonzero(sample.two_valued & edges.any(axis=1)))
    coarse, extreme = flaws(sample.values[involved])
    yield from finding("few_values", involved[coarse])
    yield from finding("outliers", involved[extreme])
    if copies := interchangeable(solution):
        yield Finding("near_copies", copies)
    if columns.n_rows < AMPLE_ROWS * max(len(involved), AMPLE_ROWS / 2):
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
