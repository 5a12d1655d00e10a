"""The equivalence class that a demixing matrix stands for (the paper's Algorithm 1)."""

from dataclasses import dataclass

import numpy as np

from lingam_local._core.assignment import Assignment, admissible_assignments, on_cycle
from lingam_local._core.likelihood import Expansion
from lingam_local._core.rules import Rules
from lingam_local._core.sample import Sample
from lingam_local._core.settings import Settings
from lingam_local._core.sparse_fit import Fit
from lingam_local._core.subspaces import find_subspaces
from lingam_local._typing import Bools, Floats, Ints


def identified_rows(demixing: Floats, local: bool) -> Ints:
    """Return the rows that are equations: by Lemma 2, those that load on the target."""
    return np.flatnonzero(demixing[:, 0]) if local else np.arange(len(demixing))


def adjacency_of(demixing: Floats, rows: Ints, variables: Ints) -> Floats:
    """Return ``B`` with each row solved for its variable, and zeros elsewhere."""
    adjacency = np.zeros_like(demixing)
    adjacency[variables] = -demixing[rows] / demixing[rows, variables, None]
    adjacency[variables, variables] = 0
    return adjacency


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
        demixing = fit.demixing
        rows = identified_rows(demixing, settings.local)
        covariance = Expansion.at(sample, demixing).covariance()
        cyclic = on_cycle(demixing != 0)
        if not cyclic[rows].any():
            return cls(sample, fit, rows, covariance, [Assignment(rows, 0.0)], True)
        # Subspaces bear on the answer only through cycles, so other rows need no test.
        others = np.setdiff1d(np.arange(len(demixing)), rows)
        subspaces = [
            *find_subspaces(
                sample, demixing, others[cyclic[others]], settings.alpha, settings.independence
            ),
            *others[~cyclic[others], None],
        ]
        assignments, complete = admissible_assignments(demixing, rows, subspaces, covariance)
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
