"""Prior knowledge as masks, each indexed ``[effect, cause]``.

``Knowledge`` holds it for a whole table, sparsely, and gives the ``Rules`` among a few columns.

No single local fit can check a long path. So ``amended`` looks at a whole result, and adds rules
about edges under which a refit has the required paths and none of the forbidden ones. Those are
broken at a minimum cut. ``unchecked_columns`` says what a partly known graph cannot decide.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from lingam_local._model.records import Edge, Estimate, Model, Result
from lingam_local._stats.arrays import Bools, Floats
from lingam_local._stats.graphs import reachability

# Flows are exact only in integers, which an edge without sampling error must fit too.
LARGEST_Z = 1e9


def digraph(edges: Any) -> nx.DiGraph:
    """Return the graph of a dense or sparse ``[effect, cause]`` matrix, without lone nodes."""
    effects, causes = edges.nonzero()
    return nx.DiGraph(zip(causes.tolist(), effects.tolist(), strict=True))


@dataclass(frozen=True)
class Rules:
    """What is known about a few variables.

    ``forbidden`` and ``required`` speak of edges. ``no_path`` is part of ``forbidden``, and
    ``required`` is part of ``path``.
    """

    forbidden: Bools
    required: Bools
    no_path: Bools
    path: Bools

    @classmethod
    def none(cls, n_variables: int) -> "Rules":
        nothing = np.zeros((n_variables, n_variables), bool)
        return cls(nothing, nothing, nothing, nothing)

    @property
    def given(self) -> Bools:
        """The edges whose direction is known, should the two be linked."""
        return self.path | self.forbidden.T

    def obeyed_by(self, adjacency: Floats, decided: Bools) -> bool:
        """Whether nothing forbidden is there, nor a required edge absent where that is decided."""
        edges = adjacency != 0
        paths = reachability(edges | self.path) & self.no_path
        return not (paths | (edges & self.forbidden) | (self.required & decided & ~edges)).any()

    def put_in_order(self, order: list[int]) -> list[int]:
        """Change an order as little as it takes to follow the known paths outside cycles."""
        if not self.path.any():
            return order
        graph = digraph(self.path & ~self.path.T)
        graph.add_nodes_from(order)
        return list(nx.lexicographical_topological_sort(graph, key=order.index))


@dataclass(frozen=True)
class Knowledge:
    """What is known about all columns, held without any dense d x d array.

    Edges are forbidden in rectangles: rule ``r`` forbids every edge from a column in
    ``forbidden_causes[r]`` to one in ``forbidden_effects[r]``. ``path`` is transitive.
    """

    forbidden_causes: sparse.csc_array
    forbidden_effects: sparse.csc_array
    required: sparse.csr_array
    no_path: sparse.csr_array
    path: sparse.csr_array

    def among(self, columns: Sequence[int]) -> Rules:
        required, no_path, path = (
            mask[columns][:, columns].toarray() for mask in (self.required, self.no_path, self.path)
        )
        forbidden = self.forbidden_effects[:, columns].T @ self.forbidden_causes[:, columns]
        distinct = ~np.eye(len(columns), dtype=bool)
        no_path = no_path & distinct
        return Rules((forbidden.toarray() | no_path) & distinct, required, no_path, path & distinct)

    def required_members(self, target: int, equations: Sequence[int]) -> list[int]:
        """Return the columns that required edges put in the blanket, given its equations."""
        children = self.required[:, [target]].nonzero()[0].tolist()
        parents = self.required[[target, *equations, *children]].nonzero()[1].tolist()
        return sorted({*children, *parents} - {target})

    def requiring(self, edges: Sequence[tuple[int, int]]) -> "Knowledge":
        """Add ``(cause, effect)`` pairs to the required edges."""
        causes, effects = zip(*edges, strict=True)
        added = sparse.csr_array(([True] * len(edges), (effects, causes)), shape=self.path.shape)
        return replace(self, required=self.required + added)

    def forbids(self, cause: int, effect: int) -> bool:
        return bool(self.forbidden_into(effect)[cause])

    def forbidden_into(self, effect: int) -> Bools:
        """Return which columns may not be direct causes of one."""
        by_rules = self.forbidden_effects[:, [effect]].T @ self.forbidden_causes
        return (by_rules + self.no_path[[effect]]).toarray()[0]

    def forbidding(self, causes: Collection[int], effects: Collection[int]) -> "Knowledge":
        """Forbid every edge from some columns to some others."""

        def with_rule(rules: sparse.csc_array, columns: Collection[int]) -> sparse.csc_array:
            rule = np.isin(np.arange(rules.shape[1]), list(columns))
            return sparse.csc_array(sparse.vstack([rules, sparse.csc_array(rule[None])]))

        sides = with_rule(self.forbidden_causes, causes), with_rule(self.forbidden_effects, effects)
        return Knowledge(*sides, self.required, self.no_path, self.path)


def rules_among(knowledge: Knowledge | None, columns: Sequence[int]) -> Rules:
    return Rules.none(len(columns)) if knowledge is None else knowledge.among(columns)


def amended(knowledge: Knowledge, result: Result) -> Knowledge | None:
    """Add the rules about edges that mend a result's paths. Return ``None`` if it needs none."""
    mended = knowledge
    for causes, effects in _barriers(result.chosen, knowledge):
        mended = mended.forbidding(causes, effects)
    if absent := _absent_paths(result, knowledge):
        mended = mended.requiring(absent)
    return None if mended is knowledge else mended


def _barriers(model: Model, knowledge: Knowledge) -> Iterator[tuple[set[int], set[int]]]:
    """Yield the two sides of the cheapest cut through each forbidden path.

    All edges from one side to the other are to be forbidden, or the next fit would bridge the
    cut from a neighbour.
    """
    if not knowledge.no_path.count_nonzero():
        return
    # A known path has no capacity, which NetworkX takes for an infinite one.
    graph = digraph(knowledge.path)
    for equation in model.equations:
        costs = _costs(equation.weights) + [1] * len(equation.unweighted)
        for cause, cost in zip((*equation.causes, *equation.unweighted), costs, strict=True):
            if not graph.has_edge(cause, equation.effect):
                graph.add_edge(cause, equation.effect, capacity=cost)
    ruled_out = digraph(knowledge.no_path)
    for cause in sorted(ruled_out.nodes & graph.nodes):
        downstream = _reached(graph, {cause}) if ruled_out[cause] else set()
        for effect in sorted(downstream.intersection(ruled_out[cause])):
            if effect not in downstream:
                continue
            between = graph.subgraph(downstream & (nx.ancestors(graph, effect) | {effect}))
            cut = list(nx.edge_boundary(between, *nx.minimum_cut(between, cause, effect)[1]))
            graph.remove_edges_from(cut)
            downstream = _reached(graph, {cause})
            if not all(knowledge.forbids(*edge) for edge in cut):
                yield downstream, nx.ancestors(graph, effect) | {effect}


def _costs(weights: Estimate) -> list[int]:
    """Return each edge's squared z-statistic with the other weights held fixed.

    Correlated causes stand in for each other, so they would otherwise seem cheap to cut together.
    """
    per_error = 1 / np.maximum(weights.std_errors, abs(weights.values) / LARGEST_Z)
    correlation = weights.covariance * np.outer(per_error, per_error)
    inflation = np.maximum(np.linalg.pinv(correlation, hermitian=True).diagonal(), 1)
    return [1 + int(cost) for cost in (weights.values * per_error) ** 2 * inflation]


def _absent_paths(result: Result, knowledge: Knowledge) -> list[Edge]:
    """Return the fewest new edges that supply the required paths which the result rules out."""
    absent = _unconnected(result, knowledge.path, certain=True)
    graph, implied, added = nx.DiGraph(result.chosen.arrows()), knowledge.path @ knowledge.path, []
    for cause, effect in sorted(absent, key=lambda pair: bool(implied[pair[1], pair[0]])):
        graph.add_nodes_from((cause, effect))
        if not knowledge.required[effect, cause] and not nx.has_path(graph, cause, effect):
            graph.add_edge(cause, effect)
            added.append((cause, effect))
    return added


def unchecked_columns(result: Result, knowledge: Knowledge) -> tuple[int, ...]:
    """Return the columns in statements that touch the result but that it cannot decide."""
    undecided = _unconnected(result, knowledge.path + knowledge.no_path, certain=False)
    return tuple(sorted(set(chain.from_iterable(undecided))))


def _unconnected(result: Result, pairs: sparse.csr_array, certain: bool) -> Iterator[Edge]:
    """Yield those of some pairs that have an end in the chosen model, but no path in it.

    If ``certain``, these are the pairs that no unknown equation could connect, and else the others.
    """
    known, targets = set(result.chosen.by_effect), set(result.targets)
    graph = nx.DiGraph(result.chosen.arrows())
    graph.add_nodes_from(known)
    ancestors_known = known - _reached(graph, set(graph) - known)
    descendants_known = targets - _reached(graph.reverse(copy=False), set(graph) - targets)
    # Only the columns asked about are searched from: all paths together can fill d x d.
    descendants = cache(lambda cause: _reached(graph, {cause} & graph.nodes))
    effects, causes = pairs.nonzero()
    near = np.isin(effects, list(graph)) | np.isin(causes, list(graph))
    for cause, effect in zip(causes[near].tolist(), effects[near].tolist(), strict=True):
        is_certain = effect in ancestors_known or cause in descendants_known
        if is_certain == certain and effect not in descendants(cause):
            yield cause, effect


def _reached(graph: nx.DiGraph, sources: set[int]) -> set[int]:
    """Return some columns and their descendants."""
    return set(chain.from_iterable(nx.bfs_layers(graph, list(sources))))
