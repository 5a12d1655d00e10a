"""The feedback and the equivalent models of a merged graph, one knot at a time.

A knot is a largest set of columns that all reach each other. Knots are rearranged independently,
so no matrix need be larger than one of them.
"""

from collections.abc import Sequence
from dataclasses import replace
from heapq import nsmallest
from itertools import chain

import networkx as nx
import numpy as np
from scipy import sparse

from lingam_local._core.equivalence.assignment import Assignment, admissible_assignments
from lingam_local._core.equivalence.classes import EquivalenceClass, equivalence_class
from lingam_local._core.equivalence.feedback import Feedback
from lingam_local._core.records import MAX_MODELS, Equation, Estimate, Finding, Model
from lingam_local._core.rules import Knowledge
from lingam_local._core.stats.graphs import spectral_radius
from lingam_local._typing import Bools, Floats

# Work on a knot is cubic in its columns. At these sizes it takes some seconds to find the
# equivalent models, and to invert the matrix for the feedback.
LARGEST_REARRANGED = 150
LARGEST_INVERTED = 3000
# Steps of X <- B X whose growth gives the spectral radius of a knot that is not rearranged.
GROWTH_STEPS = 2000


def merged_class(
    equations: dict[int, Equation], scale: Floats, knowledge: Knowledge | None, whole: bool
) -> EquivalenceClass:
    """Return the models that rearrange the cycles among some equations, keyed by effect."""
    graph = nx.DiGraph((cause, e.effect) for e in equations.values() for cause in e.causes)
    cycles = sorted(sorted(c) for c in nx.strongly_connected_components(graph) if len(c) > 1)
    knots = [_Knot([equations[v] for v in columns], scale) for columns in cycles]
    in_knots = set(chain(*cycles))
    rest = [e for effect, e in equations.items() if effect not in in_knots]
    if whole:
        rest = list(map(_without_feedback, rest))

    assignments = [knot.assignments(knowledge) for knot in knots]
    classes = [
        equivalence_class(knot.with_feedback(whole), found, complete, knot.columns)
        for knot, (found, complete) in zip(knots, assignments, strict=True)
    ]
    choices = _most_stable_choices([found for found, _ in assignments])
    findings = [finding for own in classes for finding in own.findings]
    if len(choices) > MAX_MODELS:
        findings.append(Finding("class_cut_short", tuple(sorted(in_knots))))
    fixed = frozenset((cause, e.effect) for e in rest for cause in e.causes)
    return EquivalenceClass(
        tuple(_joined(rest, classes, choice) for choice in choices[:MAX_MODELS]),
        fixed.union(*(own.settled for own in classes)),
        tuple(findings),
    )


def _without_feedback(equation: Equation) -> Equation:
    values, covariance = map(np.zeros_like, equation.feedback)
    return replace(equation, feedback=Estimate(values, covariance))


def _most_stable_choices(knots: Sequence[Sequence[Assignment]]) -> list[dict[int, int]]:
    """Return the best ways to pick each knot's model, one more than the cap if there are so many.

    A way names only the knots that leave their first model, which is their least unstable.
    """
    ways: list[tuple[float, dict[int, int]]] = [(0.0, {})]
    for at, assignments in enumerate(knots):
        changed = [
            (max(instability, assignment.instability), way | {at: number})
            for number, assignment in enumerate(assignments[1:], start=1)
            for instability, way in ways
        ]
        ways = nsmallest(MAX_MODELS + 1, ways + changed, key=lambda way: (way[0], len(way[1])))
    return [way for _, way in ways]


def _joined(
    rest: Sequence[Equation], classes: Sequence[EquivalenceClass], choice: dict[int, int]
) -> Model:
    picked = [own.models[choice.get(at, 0)] for at, own in enumerate(classes)]
    equations = chain(rest, *(model.equations for model in picked))
    return Model(tuple(equations), all(model.stable for model in picked))


class _Knot:
    """The equations of one knot, with their weights between its standardised columns."""

    def __init__(self, equations: Sequence[Equation], scale: Floats) -> None:
        self.equations, self.columns = equations, [equation.effect for equation in equations]
        self._scale = scale
        at = {column: position for position, column in enumerate(self.columns)}
        edges = [
            (weight * scale[cause] / scale[e.effect], at[e.effect], at[cause])
            for e in equations
            for cause, weight in zip(e.causes, e.weights.values, strict=True)
            if cause in at
        ]
        weights, effects, causes = zip(*edges, strict=True)
        self._at = at
        self._adjacency = sparse.csr_array((weights, (effects, causes)), shape=(len(at), len(at)))

    def assignments(self, knowledge: Knowledge | None) -> tuple[list[Assignment], bool]:
        """Return the columns that the equations may belong to, and whether that is all ways."""
        columns = np.array(self.columns)
        if len(columns) > LARGEST_REARRANGED:
            return [Assignment(columns, _growth_rate(self._adjacency))], False
        adjacency, in_place = self._adjacency.toarray(), np.arange(len(columns))
        found, complete = admissible_assignments(np.eye(len(columns)) - adjacency, in_place, [])
        others = [
            replace(assignment, variables=columns[assignment.variables])
            for assignment in found
            if (assignment.variables != in_place).any()
        ]
        if knowledge is not None:
            others = self._obeying(others, knowledge)
        as_merged = Assignment(columns, spectral_radius(adjacency))
        return sorted([as_merged, *others], key=lambda a: a.instability), complete

    def _obeying(self, assignments: list[Assignment], knowledge: Knowledge) -> list[Assignment]:
        # Rearranging a knot moves edges, but changes no column's ancestors.
        near = sorted({*self.columns, *(cause for e in self.equations for cause in e.causes)})
        rules, decided = knowledge.among(near), np.isin(near, self.columns)[:, None]

        def obeys(assignment: Assignment) -> bool:
            solved = map(Equation.solved_for, self.equations, assignment.variables.tolist())
            return rules.obeyed_by(Model(tuple(solved), assignment.stable).matrix(near), decided)

        return list(filter(obeys, assignments))

    def with_feedback(self, whole: bool) -> Sequence[Equation]:
        """Return the equations with the knot's feedback, which may be beyond any one blanket."""
        size = len(self.columns)
        if size > LARGEST_INVERTED:
            return self.equations
        demixing = np.eye(size) - self._adjacency.toarray()
        blocks = list(map(self._entry_covariance, self.equations, demixing))
        feedback = Feedback(demixing, sparse.block_diag(blocks, "csr"), np.zeros(size, int))
        equations = []
        for row, equation in enumerate(self.equations):
            # Causes outside the knot get no feedback from it.
            inside = np.array([cause in self._at for cause in equation.causes])
            causes = np.array([self._at[cause] for cause in equation.causes if cause in self._at])
            found = feedback.of(row, row, causes, self._units(equation)[inside])
            spread = np.eye(len(inside))[:, inside]
            found = found.transformed(spread @ found.values, spread)
            if not whole:
                found = _preferring(equation.feedback, found, inside)
            equations.append(replace(equation, feedback=found))
        return equations

    def _units(self, equation: Equation) -> Floats:
        return self._scale[equation.effect] / self._scale[list(equation.causes)]

    def _entry_covariance(self, equation: Equation, row: Floats) -> Floats:
        """Return the covariance of the nonzero entries in an equation's row of ``I - B``."""
        columns = np.array([self.columns[at] for at in np.flatnonzero(row)])
        slopes = (columns[:, None] == equation.causes) / self._units(equation)
        return slopes @ equation.weights.covariance @ slopes.T


def _preferring(own: Estimate, of_knot: Estimate, inside: Bools) -> Estimate:
    """Keep the feedback that a single fit saw, which also counts loops of unknown equations."""
    seen = (np.nan_to_num(own.values) != 0) | ~inside
    covariance = np.where(np.outer(~seen, ~seen), of_knot.covariance, 0)
    return Estimate(
        np.where(seen, own.values, of_knot.values),
        np.where(np.outer(seen, seen), own.covariance, covariance),
    )


def _growth_rate(adjacency: sparse.csr_array) -> float:
    """Estimate the spectral radius. ARPACK fails on a long cycle, whose eigenvalues all tie."""
    state, growth = np.random.default_rng(0).normal(size=adjacency.shape[0]), []
    for _ in range(GROWTH_STEPS):
        state = adjacency @ state
        growth.append(np.linalg.norm(state))
        state /= growth[-1]
    return float(np.exp(np.log(growth[GROWTH_STEPS // 2 :]).mean()))
