"""Equivalent models: the admissible assignments of rows to variables (the paper's Definition 4).

The rows of a demixing matrix come in no particular order, and each order that leaves the diagonal
nonzero is a model of the same data. ``admissible_assignments`` lists those orders, the stable ones
first, and ``equivalence_class`` makes a ``Model`` of each. With disjoint cycles exactly one of them
is stable (Lacerda et al., 2008), and otherwise that is reported.

``merged_class`` does the same for a graph of any size. Its strongly connected components can be
rearranged independently of each other, so no matrix is larger than one of them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from heapq import nsmallest
from itertools import chain, islice

import networkx as nx
import numpy as np
from scipy import sparse

from lingam_local._model.knowledge import Knowledge
from lingam_local._model.records import (
    MAX_MODELS,
    Equation,
    Estimate,
    Finding,
    Model,
    Result,
    Rotations,
    shared_edges,
)
from lingam_local._stats import graphs
from lingam_local._stats.arrays import TINY, Bools, Floats, Ints
from lingam_local._stats.graphs import spectral_radius

# Assignments that turn out singular count too, so that the search always ends soon.
MAX_ATTEMPTS = 8 * MAX_MODELS
# A block is singular unless its determinant is this many standard errors from zero.
RANK_EVIDENCE = 3.5
# Beyond this condition number a block is singular whatever the standard errors say.
SINGULAR = 1e10

# Work on a component is cubic in its columns. At these sizes it takes some seconds to find the
# equivalent models, and to invert the matrix for the feedback.
LARGEST_REARRANGED = 150
LARGEST_INVERTED = 3000
# Steps of X <- B X whose growth gives the spectral radius of a component that is not rearranged.
GROWTH_STEPS = 2000


@dataclass(frozen=True)
class Assignment:
    """The variable of each identified row, and the spectral radius of the model it gives."""

    variables: Ints
    radius: float

    @property
    def stable(self) -> bool:
        return self.radius < 1

    def model(self, equations: Sequence[Equation]) -> Model:
        """Solve each of the rows' equations for its variable."""
        solved = map(Equation.solved_for, equations, self.variables.tolist())
        return Model(tuple(solved), self.stable)

    @property
    def instability(self) -> float:
        """Ranks models: the stable ones tie, and the least unstable comes next."""
        return 0.0 if self.stable else self.radius


def admissible_assignments(
    demixing: Floats, identified: Ints, rotations: Rotations | None, pinned: Bools | bool = False
) -> tuple[list[Assignment], bool]:
    """Return the ways to give the identified rows to variables, and whether that is all of them.

    By Laplace's expansion, the other rows can be placed with invertible blocks exactly when their
    joint block on the leftover columns is invertible. So they are taken as one subspace, and only
    assignments that differ on the identified rows are enumerated. ``rotations`` gives the sampling
    error of the rows; without it they count as exact. ``pinned`` rows keep their place. Stable
    models come first, then the least unstable.
    """
    everything = np.arange(len(demixing))
    others = np.delete(everything, identified)
    places = (everything[:, None] == everything) | ~np.reshape(pinned, (-1, 1))
    attempts = _matchings(demixing * places, identified, everything, everything)
    scored, n_admissible = [], 0
    for chosen in islice(attempts, MAX_ATTEMPTS):
        variables = np.array([chosen[row] for row in identified])
        leftover = np.delete(everything, variables)
        evidence = _rank_evidence(demixing, others, leftover, rotations)
        if evidence > 0:
            volume = np.linalg.slogdet(demixing[np.ix_(others, leftover)])[1]
            volume += np.log(abs(demixing[identified, variables])).sum()
            scored.append((-volume, evidence, variables))
        n_admissible += evidence > RANK_EVIDENCE
        # Only a model beyond the cap shows that it was hit: what is left may all be singular.
        if n_admissible > MAX_MODELS:
            break
    scored.sort(key=lambda item: item[0])
    # The heaviest assignment is the fit itself, so it is kept whatever its rank test says.
    kept = scored[:1] + [each for each in scored[1:] if each[1] > RANK_EVIDENCE]
    found = [Assignment(each[2], _radius(demixing, identified, each[2])) for each in kept]
    found.sort(key=lambda assignment: assignment.instability)
    return found[:MAX_MODELS], len(found) <= MAX_MODELS and next(attempts, None) is None


def equivalence_class(
    equations: list[Equation], assignments: list[Assignment], complete: bool, cyclic: list[int]
) -> Result:
    """Solve the equations for the columns of each assignment. ``cyclic`` columns are on cycles.

    The result has no targets yet.
    """
    models = tuple(assignment.model(equations) for assignment in assignments)
    chosen, columns = assignments[0], tuple(sorted(cyclic))
    findings = [] if complete else [Finding("class_cut_short", columns)]
    # Where experiments have left one model, stability has nothing to decide.
    is_decided = complete and len(models) == 1 and any(e.pinned for e in models[0].equations)
    if not chosen.stable:
        findings.append(Finding("no_stable_model", columns, float(chosen.radius)))
    elif cyclic and _cycles_intersect(models) and not is_decided:
        moved = {int(v) for a in assignments for v in a.variables[a.variables != chosen.variables]}
        findings.append(Finding("stability_undecided", tuple(sorted(moved)) or columns))
    return Result((), models, shared_edges(models), tuple(f for f in findings if f.columns))


def _matchings(
    demixing: Floats, wanted: Ints, rows: Ints, columns: Ints
) -> Iterator[dict[int, int]]:
    """Yield each placement of the wanted rows that extends to a nonzero diagonal, heaviest first.

    Given one such diagonal, a row can move only within its strongly connected part, and every
    such move extends to a whole diagonal, so the backtracking meets no dead end.
    """
    rows = rows[graphs.heaviest_diagonal(demixing[np.ix_(rows, columns)])]
    support = demixing[np.ix_(rows, columns)] != 0
    labels = graphs.strong_components(support)
    options = support & (labels[:, None] == labels)
    is_wanted = (rows[:, None] == wanted).any(axis=1)
    movable = np.flatnonzero(is_wanted & (options.sum(axis=1) > 1))
    if not len(movable):
        yield dict(zip(rows[is_wanted].tolist(), columns[is_wanted].tolist(), strict=True))
        return
    at = movable[0]
    for to in sorted(np.flatnonzero(options[at]), key=lambda option: option != at):
        for rest in _matchings(demixing, wanted, np.delete(rows, at), np.delete(columns, to)):
            yield {int(rows[at]): int(columns[to]), **rest}


def _rank_evidence(
    demixing: Floats, rows: Ints, columns: Ints, rotations: Rotations | None
) -> float:
    """Return a block's determinant in standard errors, by the delta method."""
    if not len(rows):
        return np.inf
    block = demixing[np.ix_(rows, columns)]
    if np.linalg.svd(block, compute_uv=False)[-1] * SINGULAR <= abs(demixing[rows]).max():
        return 0.0
    if rotations is None:
        return np.inf
    # Rotations within the block leave its rank alone. The zeros are not trusted here, because
    # a sparse fit of confounded rows can close a cycle that is not there.
    sensitivity = np.linalg.solve(block.T, demixing[:, columns].T)
    sensitivity[:, rows] = 0
    corrected = 1 + (sensitivity * rotations.step[rows]).sum()
    variance = (sensitivity**2 * rotations.variance[rows]).sum()
    return float(max(corrected, TINY) / np.sqrt(max(variance, TINY**2)))


def _radius(demixing: Floats, identified: Ints, variables: Ints) -> float:
    """Return the spectral radius of ``I - D W`` (Algorithm 1, line 8).

    Solving the other rows together shortens a cycle through them, and leaves its gain as it is.
    """
    adjacency = graphs.adjacency_of(demixing, identified, variables)
    others, leftover = np.delete(demixing, identified, 0), ~np.isin(range(len(demixing)), variables)
    adjacency[leftover] = -np.linalg.solve(others[:, leftover], others) * ~leftover
    return graphs.spectral_radius(adjacency)


def _cycles_intersect(models: Sequence[Model]) -> bool:
    """Whether the models show cycles that share a variable.

    Disjoint cycles reverse independently, so they give a power of two of models, one of them
    stable, and no variable has two parents on its cycle.
    """
    graph = nx.DiGraph(models[0].arrows())
    components = nx.strongly_connected_components(graph)
    return (
        sum(model.stable for model in models) > 1
        or len(models).bit_count() > 1
        or any(len(part.intersection(graph.pred[v])) > 1 for part in components for v in part)
    )


def merged_class(
    equations: dict[int, Equation], scale: Floats, knowledge: Knowledge | None
) -> Result:
    """Return the models that rearrange the cycles among some equations, keyed by effect."""
    graph = nx.DiGraph((cause, e.effect) for e in equations.values() for cause in e.causes)
    cycles = sorted(sorted(c) for c in nx.strongly_connected_components(graph) if len(c) > 1)
    parts = [_Component([equations[v] for v in columns], scale) for columns in cycles]
    cyclic, whole = set(chain(*cycles)), len(equations) == np.count_nonzero(scale)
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
