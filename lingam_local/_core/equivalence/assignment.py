"""Admissible assignments of demixing rows to variables (the paper's Definition 4).

In goes a demixing matrix. Its rows come in no particular order, and each order that leaves the
diagonal nonzero is a model of the same data. Out come those orders, the stable models first.

``equivalence_class`` makes a ``Model`` of each. With disjoint cycles exactly one of them is stable
(Lacerda et al., 2008), and otherwise that is reported.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import networkx as nx
import numpy as np

from lingam_local._core.demixing.likelihood import Rotations
from lingam_local._core.records import MAX_MODELS, Equation, Finding, Model, Result, shared_edges
from lingam_local._core.stats import graphs
from lingam_local._core.stats.arrays import TINY
from lingam_local._typing import Bools, Floats, Ints

# Assignments that turn out singular count too, so that the search always ends soon.
MAX_ATTEMPTS = 8 * MAX_MODELS
# A block is singular unless its determinant is this many standard errors from zero.
RANK_EVIDENCE = 3.5
# Beyond this condition number a block is singular whatever the standard errors say.
SINGULAR = 1e10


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
