"""The equivalent models of some equations, and what their stability shows.

In go equations and the ways to assign them to columns; out come the ``Model``s and findings. With
disjoint cycles exactly one model is stable (Lacerda et al., 2008), and otherwise that is reported.
"""

from collections.abc import Sequence
from typing import NamedTuple

import networkx as nx

from lingam_local._core.equivalence.assignment import Assignment
from lingam_local._core.records import Edge, Equation, Finding, Model, shared_edges


class EquivalenceClass(NamedTuple):
    """The models, the chosen one first, and the edges that all of them have."""

    models: tuple[Model, ...]
    settled: frozenset[Edge]
    findings: tuple[Finding, ...]


def equivalence_class(
    equations: list[Equation], assignments: list[Assignment], complete: bool, cyclic: list[int]
) -> EquivalenceClass:
    """Solve the equations for the columns of each assignment. ``cyclic`` columns are on cycles."""
    models = tuple(assignment.model(equations) for assignment in assignments)
    chosen, columns = assignments[0], tuple(sorted(cyclic))
    findings = [] if complete else [Finding("class_cut_short", columns)]
    if not chosen.stable:
        findings.append(Finding("no_stable_model", columns, float(chosen.radius)))
    elif cyclic and _cycles_intersect(models) and not _is_decided(models, complete):
        moved = {int(v) for a in assignments for v in a.variables[a.variables != chosen.variables]}
        findings.append(Finding("stability_undecided", tuple(sorted(moved)) or columns))
    return EquivalenceClass(models, shared_edges(models), tuple(f for f in findings if f.columns))


def _is_decided(models: Sequence[Model], complete: bool) -> bool:
    """Whether experiments have left one model, so that stability has nothing to decide."""
    return complete and len(models) == 1 and any(e.pinned for e in models[0].equations)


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
