"""The equivalence class that a demixing matrix stands for (the paper's Algorithm 1).

In goes a fit; out comes every admissible way to assign its equations to variables. Without a cycle
through an equation there is only one. ``result_of`` then solves each equation for its variable, in
the data's units, and the standard errors follow by the delta method.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from lingam_local._model.equivalence import Assignment, admissible_assignments, equivalence_class
from lingam_local._model.knowledge import Rules
from lingam_local._model.records import Equation, Estimate, Finding, Result
from lingam_local._model.task import Settings
from lingam_local._rows.members import Members
from lingam_local._rows.solution import Solution
from lingam_local._rows.sparse_fit import Fit, identified_rows
from lingam_local._stats.arrays import Bools, Floats, Ints
from lingam_local._stats.graphs import adjacency_of, on_cycle, spectral_radius, strong_components


@dataclass(frozen=True)
class Models:
    """A demixing matrix with each assignment of its identified ``rows``, the chosen one first.

    ``complete`` is false when the class was cut short. ``pinned`` marks the rows that an experiment
    ties to their variable.
    """

    demixing: Floats
    rows: Ints
    assignments: list[Assignment]
    complete: bool = True
    pinned: Bools | bool = False

    @classmethod
    def of(cls, fit: Fit, settings: Settings) -> "Models":
        demixing = fit.polished()
        identified, pinned = identified_rows(demixing, settings.local), fit.sample.pinned(demixing)
        rows = np.flatnonzero(identified)
        if not on_cycle(demixing != 0)[rows].any():
            return cls(demixing, rows, [Assignment(rows, 0.0)], True, pinned)
        found = admissible_assignments(demixing, rows, fit.expansion.rotations(), pinned)
        return cls(demixing, rows, *found, pinned)

    @property
    def variable_of(self) -> Ints:
        """Each row's variable in the chosen model. The rows that are no equation take the rest."""
        chosen, variables = self.assignments[0].variables, np.arange(len(self.demixing))
        variables[np.delete(variables, self.rows)] = np.delete(variables, chosen)
        variables[self.rows] = chosen
        return variables

    def adjacency(self, assignment: Assignment) -> Floats:
        return adjacency_of(self.demixing, self.rows, assignment.variables)

    def known(self, assignment: Assignment) -> Bools:
        """Return which variables have an equation."""
        return np.isin(np.arange(len(self.demixing)), assignment.variables)

    def obeying(self, rules: Rules) -> list[Assignment]:
        """Return the assignments that follow prior knowledge."""
        # A model decides the edges into its equations, and those out of the target.
        from_target = np.arange(len(self.demixing)) == 0
        return [
            each
            for each in self.assignments
            if rules.obeyed_by(self.adjacency(each), self.known(each)[:, None] | from_target)
        ]


def equivalent_models(solution: Solution) -> Models:
    """Return the models that follow prior knowledge, or else the one that was fitted under it."""
    models, rows = Models.of(solution.fit, solution.settings), solution.equation_rows
    if solution.settings.knowledge is None:
        return models
    as_fitted = Assignment(rows, spectral_radius(adjacency_of(solution.fit.demixing, rows, rows)))
    return replace(models, assignments=models.obeying(solution.rules) or [as_fitted])


def result_of_search(solution: Solution, models: Models, checks: Iterable[Finding]) -> Result:
    """Return the result of the default solver, which also names its confounded pairs."""
    fit, members, settings = solution.fit, solution.members, solution.settings
    result = result_of(models, fit.expansion.covariance(), members, checks, settings)
    column_of = np.array(members.columns)[models.variable_of].tolist()
    unknown = ~identified_rows(fit.demixing, settings.local)
    # Where an equation is unknown, a push that moved its variable may have acted through the link.
    unseen = unknown[:, None] & (unknown | fit.sample.moves)
    pairs = [(a, b) for a, b in fit.confounded if not (unseen[a, b] or unseen[b, a])]
    return replace(result, confounded=tuple((column_of[a], column_of[b]) for a, b in pairs))


def result_of(
    found: Models,
    covariance: Floats,
    members: Members,
    checks: Iterable[Finding],
    settings: Settings,
) -> Result:
    """Return the models of some members, with the findings of ``checks`` and of their class.

    ``covariance`` is that of the nonzero entries of the demixing matrix.
    """
    columns = np.array(members.columns)
    equations = list(_chosen_equations(found, covariance, members))
    named = [replace(a, variables=columns[a.variables]) for a in found.assignments]
    cyclic = columns[on_cycle(found.demixing != 0)].tolist()
    result = equivalence_class(equations, named, found.complete, cyclic)
    return replace(
        result,
        targets=tuple(members.columns[: 1 if settings.local else None]),
        findings=(*(finding for finding in checks if finding.columns), *result.findings),
        blanket=None if settings.blanket == "auto" else tuple(sorted(members.columns[1:])),
        members=tuple(members.columns),
    )


def _chosen_equations(found: Models, covariance: Floats, members: Members) -> Iterator[Equation]:
    demixing, scale = found.demixing, members.table.scale_of(members.columns)
    mixing, component = np.linalg.inv(demixing), strong_components(demixing != 0)
    (i, a), pinned = np.nonzero(demixing), np.broadcast_to(found.pinned, len(demixing))
    entries = Estimate(demixing[i, a], covariance)
    for row, effect in zip(found.rows, found.assignments[0].variables, strict=True):
        causes = a[(i == row) & (a != effect)]
        units = scale[effect] / scale[causes]
        values = -demixing[row, causes] / demixing[row, effect]
        slopes = -((a == causes[:, None]) + np.outer(values, a == effect)) * (i == row)
        slopes *= units[:, None] / demixing[row, effect]
        weights = entries.transformed(values * units, slopes)
        # Feedback is how far the row's noise moves each cause, for each unit that it moves the
        # effect. Its slopes follow from dA = -A dW A.
        response = mixing[:, row] / mixing[effect, row]
        looped = (component[causes] == component[effect]) / units
        slopes = np.outer(response[causes], mixing[effect, i]) - mixing[causes][:, i]
        slopes *= np.outer(looped, response[a])
        feedback = entries.transformed(looped * response[causes], slopes)
        named = tuple(members.columns[cause] for cause in causes)
        yield Equation(members.columns[effect], named, weights, feedback, bool(pinned[row]))
