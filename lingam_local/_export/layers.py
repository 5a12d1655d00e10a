"""Which column of a left-to-right drawing each node stands in."""

import math
from collections.abc import Mapping, Sequence
from itertools import count
from typing import NamedTuple

import networkx as nx


class Link(NamedTuple):
    """A line between two nodes, which may have several."""

    cause: int
    effect: int
    is_directed: bool
    label_size: tuple[float, float]


def assign_layers(links: Sequence[Link], bands: Mapping[int, int]) -> dict[int, int]:
    """Number the nodes from the left so that no link joins two of the same number.

    A node stands to the left of every node in a higher band. Within a band, directed links run
    from left to right unless they close a cycle.
    """
    neighbours = nx.Graph()
    neighbours.add_edges_from((link.cause, link.effect) for link in links)
    flow, order = _flow(links, bands)

    layers: dict[int, int] = {}
    for band in sorted({bands[node] for node in neighbours}):
        first = max(layers.values(), default=-1) + 1
        for node in order:
            if node in neighbours and bands[node] == band:
                start = max((layers[before] + 1 for before in flow.pred[node]), default=first)
                taken = {layers.get(other) for other in neighbours[node]}
                layers[node] = next(layer for layer in count(start) if layer not in taken)
    _shorten(layers, neighbours, flow, bands)

    loners = [node for node in bands if node not in neighbours]
    for index, node in enumerate(loners):
        peers = sorted({layers[other] for other in neighbours if bands[other] == bands[node]})
        choices = peers or range(math.isqrt(len(loners)))
        layers[node] = choices[index % len(choices)]
    used = sorted(set(layers.values()))
    return {node: used.index(layer) for node, layer in layers.items()}


def _flow(links: Sequence[Link], bands: Mapping[int, int]) -> tuple[nx.DiGraph, list[int]]:
    """Return the directed links that are to run rightwards within a band, and their order."""
    graph = nx.DiGraph()
    graph.add_nodes_from(bands)
    graph.add_edges_from(
        (cause, effect)
        for cause, effect, is_directed, _ in links
        if is_directed and bands[cause] == bands[effect]
    )
    # In reverse postorder, only edges that close a cycle point backwards.
    order = list(nx.dfs_postorder_nodes(graph))[::-1]
    rank = {node: index for index, node in enumerate(order)}
    graph.remove_edges_from([(a, b) for a, b in graph.edges if rank[a] > rank[b]])
    return graph, order


def _shorten(
    layers: dict[int, int], neighbours: nx.Graph, flow: nx.DiGraph, bands: Mapping[int, int]
) -> None:
    """Move one node at a time, within its band and the flow, while that shortens its links."""
    room = {band: {layers[n] for n in layers if bands[n] == band} for band in set(bands.values())}
    moved = True
    while moved:
        moved = False
        for node in reversed(layers):
            low = max((layers[before] for before in flow.pred[node]), default=-1)
            high = min((layers[after] for after in flow.succ[node]), default=math.inf)
            near = [layers[other] for other in neighbours[node]]
            lengths = {
                layer: sum(abs(layer - other) for other in near)
                for layer in room[bands[node]]
                if low < layer < high and layer not in near
            }
            best = min(lengths, key=lengths.__getitem__)
            if lengths[best] < lengths[layers[node]]:
                layers[node], moved = best, True
