"""Positions for a left-to-right drawing in which no box or label is covered.

This is Sugiyama's layered method. Nodes stand in the even columns. An edge takes a slot of its own
in each column that it crosses, and carries its label in an odd one. Slots never overlap and edges
change height only between columns, so lines cross nothing but other lines. Lengths are in points.
"""

import math
import random
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from sklearn.isotonic import isotonic_regression

from lingam_local._export.layers import Link, assign_layers

Point = tuple[float, float]
Size = tuple[float, float]

# Free height around a node, and the whole height of an unlabelled line.
_NODE_CLEARANCE = 12.0
_LINE_HEIGHT = 9.0
# Edges meet a node at least far enough apart for distinct arrowheads, at most far enough for two
# labels, and clear of its corners.
_PORT_SPACING_RANGE = (9.0, 14.0)
_PORT_INSET = 5.0
# The space between columns grows with the climb across it, which keeps steep lines apart.
_GAP_PER_CLIMB = 0.4
_GAP_RANGE = (22.0, 80.0)
# Enough to settle a graph of 50 nodes in about a second.
_ORDERING_STARTS = 16
_ORDERING_SWEEPS = 6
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
    routes: list[Route]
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
    node_sizes: Mapping[int, Size], links: Sequence[Link], bands: Mapping[int, int]
) -> Layout:
    """Place nodes in their bands, lowest on the left, and route each link."""
    nodes = {
        node: _Slot(2 * layer, *node_sizes[node], is_node=True)
        for node, layer in assign_layers(links, bands).items()
    }
    chains = [_chain(nodes[link.cause], nodes[link.effect]) for link in links]
    for link, chain in zip(links, chains, strict=True):
        label = _label_slot(chain)
        label.width, label.height = link.label_size
    for slot in nodes.values():
        n_ports = max(len(slot.left), len(slot.right))
        for_ports = (n_ports - 1) * _PORT_SPACING_RANGE[0] + 2 * _PORT_INSET
        slot.height = max(slot.height, for_ports) + _NODE_CLEARANCE

    slots = [*nodes.values(), *(slot for chain in chains for slot in chain[1:-1])]
    columns: list[list[_Slot]] = [[] for _ in range(max(slot.column for slot in slots) + 1)]
    for slot in slots:
        columns[slot.column].append(slot)
    _untangle(columns)
    height = _align(columns)
    for chain in chains * _LEVELLING_PASSES:
        _level(chain, columns, height)
    spans = _column_spans(columns)

    boxes = {
        node: Box(sum(spans[slot.column]) / 2, slot.y, slot.width, slot.height - _NODE_CLEARANCE)
        for node, slot in nodes.items()
    }
    routes = [_route(chain, spans) for chain in chains]
    return Layout(boxes, routes, (spans[-1][1], height))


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
    """Keep the order with the fewest crossings that sweeps reach from several starts."""
    # Sweeps soon stall, so fresh starts gain more than further sweeps do.
    rng = random.Random(0)
    best, fewest = columns, math.inf
    for _ in range(_ORDERING_STARTS):
        for sweep in range(_ORDERING_SWEEPS):
            _sweep(columns, rightwards=sweep % 2 == 0)
            if (crossings := sum(map(_count_crossings, columns))) < fewest:
                best, fewest = [list(column) for column in columns], crossings
        for column in columns:
            rng.shuffle(column)
    columns[:] = best


def _sweep(columns: list[list[_Slot]], rightwards: bool) -> None:
    """Order each column in turn by the mean place of its neighbours in the one before."""
    for column in columns if rightwards else reversed(columns):
        _stack(column)
        for slot in column:
            if neighbours := slot.left if rightwards else slot.right:
                slot.y = sum(other.y for other in neighbours) / len(neighbours)
        # Nodes without edges go to the bottom, out of the way.
        column.sort(key=lambda slot: (not (slot.left or slot.right), slot.y))
        _stack(column)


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
