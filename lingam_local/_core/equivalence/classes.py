"""The equivalent models of some equations, and what their stability shows."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import networkx as nx

from lingam_local._core.equivalence.assignment import Assignment
from lingam_local._core.records import Edge, Equation, Finding, Model

ABOUT_THE_CLASS = ("class_cut_short", "no_stable_model", "stability_undecided")


class EquivalenceClass(NamedTuple):
    """The models, the chosen one first, and the edges that all of them have."""

    models: tuple[Model, ...]
    settled: frozenset[Edge]
    findings: tuple[Finding, ...]


def equivalence_class(
    equations: Sequence[Equation],
    assignments: Sequence[Assignment],
    complete: bool,
    cyclic: Iterable[int],
) -> EquivalenceClass:
    """Solve the equations for the columns of each assignment. ``cyclic`` columns are on cycles."""
    models = tuple(
        Model(tuple(map(Equation.solved_for, equations, a.variables.tolist())), a.stable)
        for a in assignments
    )
    settled = frozenset(_edges(models[0])).intersection(*map(_edges, models[1:]))
    findings = _findings(models, assignments, complete, tuple(sorted(cyclic)))
    return EquivalenceClass(models, settled, tuple(f for f in findings if f.columns))


def _edges(model: Model) -> Iterator[Edge]:
    # Model.edges would keep a table of weights for every model.
    return ((cause, equation.effect) for equation in model.equations for cause in equation.causes)


def _findings(
    models: Sequence[Model],
    assignments: Sequence[Assignment],
    complete: bool,
    cyclic: tuple[int, ...],
) -> Iterator[Finding]:
    chosen = assignments[0]
    if not complete:
        yield Finding("class_cut_short", cyclic)
    if not chosen.stable:
        yield Finding("no_stable_model", cyclic, float(chosen.radius))
    elif cyclic and _cycles_intersect(models):
        moved = (a.variables[a.variables != chosen.variables].tolist() for a in assignments)
        yield Finding("stability_undecided", tuple(sorted(set().union(*moved))) or cyclic)


def _cycles_intersect(models: Sequence[Model]) -> bool:
    """Whether the models show cycles that share a variable.

    Disjoint cycles reverse independently, so they give a power of two of models, one of them
    stable, and no variable has two parents on its cycle.
    """
    graph = nx.DiGraph(_edges(models[0]))
    knots = map(graph.subgraph, nx.strongly_connected_components(graph))
    return (
        sum(model.stable for model in models) > 1
        or len(models).bit_count() > 1
        or any(knot.number_of_edges() > len(knot) for knot in knots)
    )
