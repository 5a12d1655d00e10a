"""Prior knowledge of paths, which no single local fit can check.

In go the knowledge and a whole result. ``amended`` returns more rules about edges, under which a
refit has the required paths and none of the forbidden ones; those are broken at a minimum cut.
``unchecked_columns`` returns what a partly known graph cannot decide.
"""

from collections.abc import Iterator
from functools import cache
from itertools import chain

import networkx as nx
import numpy as np
from scipy import sparse

from lingam_local._core.records import Edge, Estimate, Model, Result
from lingam_local._core.rules import Knowledge, digraph

# Flows are exact only in integers, which an edge without sampling error must fit too.
LARGEST_Z = 1e9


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
