"""The equivalence class that a demixing matrix stands for (the paper's Algorithm 1)."""

from dataclasses import dataclass

import numpy as np

from lingam_local._core.data.sample import Sample
from lingam_local._core.demixing.rows import adjacency_of, identified_rows
from lingam_local._core.demixing.sparse_fit import Fit
from lingam_local._core.equivalence.assignment import Assignment, admissible_assignments
from lingam_local._core.equivalence.subspaces import find_subspaces
from lingam_local._core.rules import Rules
from lingam_local._core.settings import Settings
from lingam_local._core.stats.graphs import strong_components
from lingam_local._typing import Bools, Floats, Ints


@dataclass(frozen=True)
class Models:
    """A fit with every admissible assignment of its identified rows, the chosen one first.

    ``covariance`` is that of the demixing matrix's nonzero entries. ``complete`` is false when
    the class was cut short.
    """

    sample: Sample
    fit: Fit
    rows: Ints
    covariance: Floats
    assignments: list[Assignment]
    complete: bool

    @classmethod
    def of(cls, sample: Sample, fit: Fit, settings: Settings) -> "Models":
        demixing, covariance = fit.demixing, fit.expansion.covariance()
        rows = identified_rows(demixing, settings.local)
        labels = strong_components(demixing != 0)
        moves = np.bincount(labels)[labels[rows]] > 1
        if not moves.any():
            return cls(sample, fit, rows, covariance, [Assignment(rows, 0.0)], True)
        # Only cycles through an identified row bear on the answer, so nothing else is tested.
        knot = np.flatnonzero(np.isin(labels, labels[rows[moves]]))
        others = np.setdiff1d(knot, rows)
        subspaces = find_subspaces(sample, demixing, others, settings.alpha, settings.independence)
        found, complete = admissible_assignments(
            demixing[np.ix_(knot, knot)],
            np.searchsorted(knot, rows[moves]),
            [np.searchsorted(knot, subspace) for subspace in subspaces],
            fit.expansion.rotations().among(knot),
        )
        assignments = [Assignment(rows.copy(), assignment.radius) for assignment in found]
        for whole, within_knot in zip(assignments, found, strict=True):
            whole.variables[moves] = knot[within_knot.variables]
        return cls(sample, fit, rows, covariance, assignments, complete)

    def adjacency(self, assignment: Assignment) -> Floats:
        return adjacency_of(self.fit.demixing, self.rows, assignment.variables)

    def known(self, assignment: Assignment) -> Bools:
        return np.isin(np.arange(self.sample.n_variables), assignment.variables)

    def obeying(self, rules: Rules) -> list[Assignment]:
        # A model decides the edges into its equations, and those out of the target.
        from_target = np.arange(self.sample.n_variables) == 0
        return [
            assignment
            for assignment in self.assignments
            if rules.obeyed_by(
                self.adjacency(assignment), self.known(assignment)[:, None] | from_target
            )
        ]
