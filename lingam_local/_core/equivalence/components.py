"""The feedback and the equivalent models of a merged graph.

In goes one equation for each column; out comes their equivalence class. Cycles lie within strongly
connected components, which can be rearranged independently of each other. So the work is done one
component at a time, and no matrix is larger than one of them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from heapq import nsmallest
from itertools import chain

import networkx as nx
import numpy as np
from scipy import sparse

from lingam_local._core.equivalence.assignment import (
    Assignment,
    admissible_assignments,
    equivalence_class,
)
from lingam_local._core.records import MAX_MODELS, Equation, Estimate, Finding, Model, Result
from lingam_local._core.rules import Knowledge
from lingam_local._core.stats.graphs import spectral_radius
from lingam_local._typing import Bools, Floats

# Work on a component is cubic in its columns. At these sizes it takes some seconds to find the
# equivalent models, and to invert the matrix for the feedback.
LARGEST_REARRANGED = 150
LARGEST_INVERTED = 3000
# Steps of X <- B X whose growth gives the spectral radius of a component that is not rearranged.
GROWTH_STEPS = 2000


def merged_class(
    equations: dict[int, Equation], scale: Floats, knowledge: Knowledge | None, whole: bool
) -> Result:
    """Return the models that rearrange the cycles among some equations, keyed by effect."""
    graph = nx.DiGraph((cause, e.effect) for e in equations.values() for cause in e.causes)
    cycles = sorted(sorted(c) for c in nx.strongly_connected_components(graph) if len(c) > 1)
    parts = [_Component([equations[v] for v in columns], scale) for columns in cycles]
    cyclic = set(chain(*cycles))
    rest = [e for effect, e in equations.items() if effect not in cyclic]
    if whole:  # A loop that some fit saw, but that the whole graph lacks, gives no feedback.
        rest = [replace(e, feedback=Estimate(*map(np.zeros_like, e.feedback))) for e in rest]

    assignments = [part.assignments(knowledge) for part in parts]
    classes = [
        equivalence_class(list(part.with_feedback(whole)), found, complete, part.columns)
        for part, (found, complete) in zip(parts, assignments, strict=True)
    ]
    choices = _most_stable_choices([found for found, _ in assignments])
    findings = [finding for own in classes for finding in own.findings]
    if len(choices) > MAX_MODELS:
        findings.append(Finding("class_cut_short", tuple(sorted(cyclic))))
    fixed = frozenset((cause, e.effect) for e in rest for cause in e.causes)
    models = []
    for choice in choices[:MAX_MODELS]:
        picked = [own.models[choice.get(at, 0)] for at, own in enumerate(classes)]
        joined = chain(rest, *(model.equations for model in picked))
        models.append(Model(tuple(joined), all(model.stable for model in picked)))
    settled = fixed.union(*(own.settled for own in classes))
    return Result((), tuple(models), settled, tuple(findings))


def _most_stable_choices(components: Sequence[Sequence[Assignment]]) -> list[dict[int, int]]:
    """Return the best ways to pick each component's model, up to one more than the cap.

    A way names only the components that leave their first model, which is their least unstable.
    """
    ways: list[tuple[float, dict[int, int]]] = [(0.0, {})]
    for at, assignments in enumerate(components):
        changed = [
            (max(instability, assignment.instability), way | {at: number})
            for number, assignment in enumerate(assignments[1:], start=1)
            for instability, way in ways
        ]
        ways = nsmallest(MAX_MODELS + 1, ways + changed, key=lambda way: (way[0], len(way[1])))
    return [way for _, way in ways]


class _Component:
    """The equations of one component, with the weights between its standardised columns."""

    def __init__(self, equations: Sequence[Equation], scale: Floats) -> None:
        self.equations, self.columns = equations, [equation.effect for equation in equations]
        self._scale, at = scale[self.columns], {v: k for k, v in enumerate(self.columns)}
        # The two ends of every weight. The place -1 stands for any cause outside the component.
        self._causes = np.array([at.get(cause, -1) for e in equations for cause in e.causes])
        self._effects = np.array([at[e.effect] for e in equations for _ in e.causes])
        weights = np.concatenate([equation.weights.values for equation in equations])
        weights *= self._scale[self._causes] / self._scale[self._effects]
        inside = self._causes >= 0
        edges = weights[inside], (self._effects[inside], self._causes[inside])
        self._adjacency = sparse.csr_array(edges, shape=(len(at), len(at)))

    def assignments(self, knowledge: Knowledge | None) -> tuple[list[Assignment], bool]:
        """Return the columns that the equations may belong to, and whether that is all ways."""
        columns, pinned = np.array(self.columns), np.array([e.pinned for e in self.equations])
        if len(columns) > LARGEST_REARRANGED:
            return [Assignment(columns, _growth_rate(self._adjacency))], bool(pinned.all())
        adjacency, in_place = self._adjacency.toarray(), np.arange(len(columns))
        demixing = np.eye(len(columns)) - adjacency
        found, complete = admissible_assignments(demixing, in_place, None, pinned)
        moved = (a for a in found if (a.variables != in_place).any())
        others = [replace(a, variables=columns[a.variables]) for a in moved]
        if knowledge is not None:
            others = self._obeying(others, knowledge)
        as_merged = Assignment(columns, spectral_radius(adjacency))
        return sorted([as_merged, *others], key=lambda a: a.instability), complete

    def _obeying(self, others: list[Assignment], knowledge: Knowledge) -> list[Assignment]:
        # Rearranging a component moves edges, but changes no column's ancestors.
        near = sorted({*self.columns, *(cause for e in self.equations for cause in e.causes)})
        rules, decided = knowledge.among(near), np.isin(near, self.columns)[:, None]
        return [a for a in others if rules.obeyed_by(a.model(self.equations).matrix(near), decided)]

    def with_feedback(self, whole: bool) -> Iterator[Equation]:
        """Yield the equations with the feedback of loops that may be longer than any blanket."""
        if len(self.columns) > LARGEST_INVERTED:
            yield from self.equations
            return
        mixing = np.linalg.inv(np.eye(len(self.columns)) - self._adjacency.toarray())
        mixing = np.pad(mixing * np.outer(self._scale, 1 / self._scale), (0, 1))
        covariance = sparse.block_diag([e.weights.covariance for e in self.equations], "csr")
        for row, equation in enumerate(self.equations):
            causes, response = self._causes[self._effects == row], mixing[:, row] / mixing[row, row]
            # The slopes with respect to the weights follow from dA = A dB A.
            slopes = (mixing[causes] - np.outer(response[causes], mixing[row]))[:, self._effects]
            slopes *= response[self._causes]
            found = Estimate(response[causes], slopes @ covariance @ slopes.T)
            found = found if whole else _preferring(equation.feedback, found, causes >= 0)
            yield replace(equation, feedback=found)


def _preferring(own: Estimate, merged: Estimate, inside: Bools) -> Estimate:
    """Keep the feedback that a single fit saw, which also counts loops of unknown equations."""
    seen = (np.nan_to_num(own.values) != 0) | ~inside
    covariance = np.where(np.outer(~seen, ~seen), merged.covariance, 0)
    covariance = np.where(np.outer(seen, seen), own.covariance, covariance)
    return Estimate(np.where(seen, own.values, merged.values), covariance)


def _growth_rate(adjacency: sparse.csr_array) -> float:
    """Estimate the spectral radius by powers. ARPACK fails on a cycle, whose eigenvalues tie."""
    state, growth = np.random.default_rng(0).normal(size=adjacency.shape[0]), []
    for _ in range(GROWTH_STEPS):
        state = adjacency @ state
        growth.append(np.linalg.norm(state))
        state /= growth[-1]
    return float(np.exp(np.log(growth[GROWTH_STEPS // 2 :]).mean()))
