"""Positions for a left-to-right drawing in which no box or label is covered.

This is Sugiyama's layered method. Nodes stand in the even columns. An edge takes a slot of its own
in each column that it crosses, and carries its label in an odd one. Slots never overlap and edges
change height only between columns, so lines cross nothing but other lines. Lengths are in points.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np
from sklearn.isotonic import isotonic_regression

Point = tuple[float, float]
Size = tuple[float, float]
Link = tuple[int, int]

# Free height around a node, and the whole height of an unlabelled line.
_NODE_CLEARANCE = 12.0
_LINE_HEIGHT = 8.0
# Edges meet a node at least far enough apart for distinct arrowheads, at most far enough for two
# labels, and clear of its corners.
_PORT_SPACING_RANGE = (7.0, 14.0)
_PORT_INSET = 5.0
# The space between columns grows with the climb across it, which keeps steep lines apart.
_GAP_PER_CLIMB = 0.4
_GAP_RANGE = (20.0, 80.0)
# Enough to settle a graph of 50 nodes in about a second.
_ORDERING_SWEEPS = 24
_ALIGNING_SWEEPS = 60
_LEVELLING_PASSES = 3
# A kink in mid-edge is more distracting than a bend next to a node.
_MID_EDGE_STIFFNESS = 4.0


class Box(NamedTuple):
    """A rectangle by its centre and size."""

    x: float
    y: float
    width: float
    height: float


class Route(NamedTuple):
    """An edge's waypoints from cause to effect, passed horizontally, and its label's place."""

    points: list[Point]
    label: Box


class Layout(NamedTuple):
    """A drawing that fills the rectangle from the origin to ``size``, with y pointing down."""

    boxes: dict[int, Box]
    routes: dict[Link, Route]
    size: Size


@dataclass(eq=False)
class _Slot:
    """The room that a node, or a passing edge, takes in one column."""

    column: int
    width: float = 0.0
    height: float = _LINE_HEIGHT
    is_node: bool = False
    y: float = 0.0
    left: list["_Slot"] = field(default_factory=list)
    right: list["_Slot"] = field(default_factory=list)


def lay_out(
    node_sizes: Mapping[int, Size], label_sizes: Mapping[Link, Size], bands: Mapping[int, int]
) -> Layout:
    """Place nodes, and route the ``(cause, effect)`` edges that key ``label_sizes``.

    A node stands to the left of every node in a higher band. Within a band, edges run from left
    to right unless they close a cycle.
    """
    nodes = {
        node: _Slot(2 * layer, *node_sizes[node], is_node=True)
        for node, layer in _assign_layers(list(label_sizes), bands).items()
    }
    chains = {link: _chain(nodes[link[0]], nodes[link[1]]) for link in label_sizes}
    for link, chain in chains.items():
        label = _label_slot(chain)
        label.width, label.height = label_sizes[link]
    for slot in nodes.values():
        n_ports = max(len(slot.left), len(slot.right))
        for_ports = (n_ports - 1) * _PORT_SPACING_RANGE[0] + 2 * _PORT_INSET
        slot.height = max(slot.height, for_ports) + _NODE_CLEARANCE

    slots = [*nodes.values(), *(slot for chain in chains.values() for slot in chain[1:-1])]
    columns: list[list[_Slot]] = [[] for _ in range(max(slot.column for slot in slots) + 1)]
    for slot in slots:
        columns[slot.column].append(slot)
    _untangle(columns)
    height = _align(columns)
    for chain in [*chains.values()] * _LEVELLING_PASSES:
        _level(chain, columns, height)
    spans = _column_spans(columns)

    boxes = {
        node: Box(sum(spans[slot.column]) / 2, slot.y, slot.width, slot.height - _NODE_CLEARANCE)
        for node, slot in nodes.items()
    }
    routes = {link: _route(chain, spans) for link, chain in chains.items()}
    return Layout(boxes, routes, (spans[-1][1], height))


def _assign_layers(links: Sequence[Link], bands: Mapping[int, int]) -> dict[int, int]:
    """Number the nodes from the left so that no edge joins two of the same number."""
    graph = nx.DiGraph()
    graph.add_nodes_from(bands)
    graph.add_edges_from(link for link in links if bands[link[0]] == bands[link[1]])
    # In reverse postorder, only edges that close a cycle point backwards.
    order = list(nx.dfs_postorder_nodes(graph))[::-1]
    rank = {node: index for index, node in enumerate(order)}
    dag = nx.create_empty_copy(graph)
    dag.add_edges_from(sorted(link, key=rank.__getitem__) for link in graph.edges)

    linked = {node for link in links for node in link}
    layers: dict[int, int] = {}
    for band in sorted({bands[node] for node in linked}):
        first = max(layers.values(), default=-1) + 1
        members = [node for node in order if node in linked and bands[node] == band]
        for node in members:
            layers[node] = max((layers[before] + 1 for before in dag.pred[node]), default=first)
        # Moving right shortens a node's edges if more of them leave than enter.
        for node in reversed(members):
            if dag.out_degree(node) > dag.in_degree(node):
                layers[node] = min(layers[after] for after in dag.succ[node]) - 1

    loners = [node for node in bands if node not in linked]
    for index, node in enumerate(loners):
        peers = sorted({layers[other] for other in linked if bands[other] == bands[node]})
        choices = peers or range(math.isqrt(len(loners)))
        layers[node] = choices[index % len(choices)]
    return layers


def _chain(cause: _Slot, effect: _Slot) -> list[_Slot]:
    """Join two nodes through a new slot in each column between them, listed cause first."""
    step = 1 if cause.column < effect.column else -1
    chain = [cause, *map(_Slot, range(cause.column + step, effect.column, step)), effect]
    for left, right in pairwise(chain[::step]):
        left.right.append(right)
        right.left.append(left)
    return chain


def _label_slot(chain: Sequence[_Slot]) -> _Slot:
    """A weight belongs to its effect's equation, so it stands next to the effect."""
    return chain[-2]


def _untangle(columns: list[list[_Slot]]) -> None:
    """Order each column by its neighbours' mean place, back and forth, and keep the best."""
    for column in columns:
        _stack(column)
    best, fewest = columns, math.inf
    for sweep in range(_ORDERING_SWEEPS):
        rightwards = sweep % 2 == 0
        for column in columns if rightwards else reversed(columns):
            for slot in column:
                if neighbours := slot.left if rightwards else slot.right:
                    slot.y = sum(other.y for other in neighbours) / len(neighbours)
            # Nodes without edges go to the bottom, out of the way.
            column.sort(key=lambda slot: (not (slot.left or slot.right), slot.y))
            _stack(column)
        if (crossings := sum(map(_count_crossings, columns))) < fewest:
            best, fewest = [list(column) for column in columns], crossings
    columns[:] = best


def _stack(column: Sequence[_Slot]) -> None:
    """Pack a column's slots in their order, centred on zero."""
    top = -sum(slot.height for slot in column) / 2
    for slot in column:
        slot.y = top + slot.height / 2
        top += slot.height


def _count_crossings(column: Sequence[_Slot]) -> int:
    """Count the crossings between a column and the next."""
    ends = np.array([y for slot in column for y in sorted(other.y for other in slot.right)])
    return int(np.triu(ends[:, None] > ends).sum())


def _align(columns: Sequence[Sequence[_Slot]]) -> float:
    """Move slots level with their neighbours, in their order, and return the total height."""
    columns = [column for column in columns if column]
    for column in columns:
        _stack(column)
    for sweep in range(_ALIGNING_SWEEPS):
        # Least squares first centres each node among its neighbours. Reweighting towards least
        # absolute deviations then makes the nearly straight edges straight.
        straighten = sweep >= _ALIGNING_SWEEPS // 2
        for column in columns if sweep % 2 == 0 else reversed(columns):
            wishes, weights = np.array([_pull(slot, straighten) for slot in column]).T
            heights = np.array([slot.height for slot in column])
            packed = heights.cumsum() - heights / 2
            # Slots do not overlap exactly when their shifts from the packed places increase.
            shifts = isotonic_regression(wishes - packed, sample_weight=weights)
            for slot, y in zip(column, packed + shifts, strict=True):
                slot.y = float(y)

    top = min(column[0].y - column[0].height / 2 for column in columns)
    for column in columns:
        for slot in column:
            slot.y -= top
    return max(column[-1].y + column[-1].height / 2 for column in columns)


def _pull(slot: _Slot, straighten: bool) -> tuple[float, float]:
    """Return the height that a slot's edges draw it to, and how strongly."""
    total = moment = 0.0
    for other in slot.left + slot.right:
        climb = _port(other, slot) - _port(slot, other)
        weight = 1.0 if slot.is_node or other.is_node else _MID_EDGE_STIFFNESS
        if straighten:
            weight /= 1 + abs(climb)
        total += weight
        moment += weight * climb
    # A node without edges drifts to the middle, too weakly to push the others aside.
    return (slot.y + moment / total, total) if total else (0.0, 1e-6)


def _port(slot: _Slot, neighbour: _Slot) -> float:
    """Return the height at which the line from a neighbour meets a slot."""
    side = slot.left if neighbour.column < slot.column else slot.right
    n_above = sum(other.y < neighbour.y for other in side)
    room = slot.height - _NODE_CLEARANCE - 2 * _PORT_INSET
    spacing = min(room / max(len(side) - 1, 1), _PORT_SPACING_RANGE[1])
    return slot.y + (n_above - (len(side) - 1) / 2) * spacing


def _level(chain: Sequence[_Slot], columns: Sequence[list[_Slot]], height: float) -> None:
    """Give an edge as few bends as the slots around it allow."""
    y = _port(chain[0], chain[1])
    rest = chain[1:-1]
    while rest:
        low, high = 0.0, height
        run: list[_Slot] = []
        for slot in rest:
            slot_low, slot_high = _leeway(slot, columns[slot.column], height)
            if run and (slot_low > high or slot_high < low):
                break
            low, high = max(low, slot_low), min(high, slot_high)
            run.append(slot)
        rest = rest[len(run) :]
        # Staying level with either end saves a bend. Failing that, the run keeps its place.
        wishes = [y] if rest else [y, _port(chain[-1], chain[-2])]
        middle = min(max(sum(slot.y for slot in run) / len(run), low), high)
        y = next((wish for wish in wishes if low <= wish <= high), middle)
        for slot in run:
            slot.y = y


def _leeway(slot: _Slot, column: list[_Slot], height: float) -> tuple[float, float]:
    """Return the heights between which a slot can move without touching another."""
    index = column.index(slot)
    top = max((other.y + other.height / 2 for other in column[:index]), default=0.0)
    bottom = min((other.y - other.height / 2 for other in column[index + 1 :]), default=height)
    return top + slot.height / 2, bottom - slot.height / 2


def _column_spans(columns: Sequence[Sequence[_Slot]]) -> list[tuple[float, float]]:
    """Return the left and right border of each column."""
    spans = []
    left = 0.0
    for column in columns:
        right = left + max((slot.width for slot in column), default=0.0)
        spans.append((left, right))
        climb = max((abs(other.y - slot.y) for slot in column for other in slot.right), default=0)
        left = right + float(np.clip(_GAP_PER_CLIMB * climb, *_GAP_RANGE))
    return spans


def _route(chain: Sequence[_Slot], spans: Sequence[tuple[float, float]]) -> Route:
    cause, effect = chain[0], chain[-1]
    step = 1 if cause.column < effect.column else -1
    start_y, end_y = _port(cause, chain[1]), _port(effect, chain[-2])
    points = [(sum(spans[cause.column]) / 2 + step * cause.width / 2, start_y)]
    points.append((spans[cause.column][::step][1], start_y))
    points += [(x, slot.y) for slot in chain[1:-1] for x in spans[slot.column][::step]]
    points.append((spans[effect.column][::step][0], end_y))
    points.append((sum(spans[effect.column]) / 2 - step * effect.width / 2, end_y))
    label = _label_slot(chain)
    return Route(points, Box(sum(spans[label.column]) / 2, label.y, label.width, label.height))
