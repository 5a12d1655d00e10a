"""Place the nodes and route the arrows of a left-to-right drawing.

``assign_layers`` takes the arrows and returns a layer for each node. ``lay_out`` takes those
layers, with the sizes of the nodes and of the arrows' labels, and returns a box for each node and
a route for each arrow. Lengths are in points, and y points down.

This is the layered method of Sugiyama, Tagawa and Toda (1981), with the heights chosen as by
Gansner et al., "A Technique for Drawing Directed Graphs" (1993). Nodes stand in the even columns.
An arrow takes a box of its own in each column that it crosses, and has its label in an odd one.
Boxes never overlap and lines bend only between columns, so no line crosses a node or a label.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, count, pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.optimize import linprog

from lingam_local._present.view import Arrow

Point = tuple[float, float]
Size = tuple[float, float]
Route = tuple[list[Point], list[Point]]

# Free height above and below a node, and the whole height of an unlabelled line.
_NODE_MARGIN, _LINE_HEIGHT = 6.0, 9.0
# Arrows meet a node far enough apart for their labels.
_PORT_SPACING = 13.5
# The gap between columns grows with the largest rise across it, to keep steep lines apart.
_GAP_PER_RISE, _GAP_RANGE = 0.4, (24.0, 80.0)
# The ordering soon reaches a local optimum, so restarts help more than further sweeps do.
_ORDERING_STARTS, _ORDERING_SWEEPS = 16, 6
# A small cost for each box's distance from the top breaks ties in favour of a compact picture.
_DEPTH_COST = 1e-3


@dataclass(eq=False)
class Box:
    """A node or a passing arrow in one column: its centre, its size and the boxes it joins."""

    column: int
    width: float = 0.0
    height: float = _LINE_HEIGHT
    margin: float = 0.0
    x: float = 0.0
    y: float = 0.0
    left: list["Box"] = field(default_factory=list)
    right: list["Box"] = field(default_factory=list)

    def port(self, other: "Box") -> Point:
        """Return the point at which the line to another box leaves this one."""
        side, sign = (self.right, 1) if other.column > self.column else (self.left, -1)
        place = sum(box.y < other.y for box in side) - (len(side) - 1) / 2
        return self.x + sign * self.width / 2, self.y + place * _PORT_SPACING


class Layout(NamedTuple):
    """A drawing that fills the rectangle from the origin to ``(width, height)``.

    There is one route for each arrow. It lists the points from the cause to the arrow's label, and
    those from the label to the effect. The line passes each point horizontally.
    """

    boxes: dict[int, Box]
    routes: list[Route]
    width: float
    height: float


def assign_layers(arrows: Sequence[Arrow], groups: Mapping[int, int]) -> dict[int, int]:
    """Number the nodes from the left so that no link joins two of the same number.

    A node stands to the left of every node in a higher group. Within a group, directed links run
    from left to right unless they close a cycle. This is longest-path layering, with greedy
    colouring for links without a direction.
    """
    links = nx.empty_graph(groups)
    links.add_edges_from((arrow.cause, arrow.effect) for arrow in arrows)
    flow = nx.empty_graph(groups, nx.DiGraph)
    flow.add_edges_from((arrow.cause, arrow.effect) for arrow in arrows if arrow.is_directed)

    layers: dict[int, int] = {}
    for group in sorted(set(groups.values())):
        first = max(layers.values(), default=-1) + 1
        members = [node for node in groups if groups[node] == group]
        # In reverse postorder, only edges that close a cycle point backwards.
        order = list(nx.dfs_postorder_nodes(nx.DiGraph(flow.subgraph(members))))[::-1]
        for node in order:
            start = max([first, *(layers.get(cause, -1) + 1 for cause in flow.pred[node])])
            taken = {layers.get(other) for other in links[node]}
            layers[node] = next(layer for layer in count(start) if layer not in taken)

        last = max(layers.values())
        for node in reversed(order):
            # Most of this node's links get shorter if it moves up to its nearest right neighbour.
            right = [layers.get(other, last + 1) for other in links[node]]
            right = [layer for layer in right if layer > layers[node]]
            if len(right) > links.degree[node] / 2:
                layers[node] = min(right) - 1

        # Nodes without links are spread over the group's layers, or over enough for a square grid.
        isolated = [node for node in members if not links[node]]
        for index, node in enumerate(isolated):
            layers[node] = first + index % max(last + 1 - first, math.isqrt(len(isolated)))
    return layers


def lay_out(
    nodes: Mapping[int, Size], labels: Sequence[tuple[Arrow, Size]], layers: Mapping[int, int]
) -> Layout:
    """Place the nodes in their layers, and route each arrow through its label."""
    boxes = {node: Box(2 * layers[node], w, h, _NODE_MARGIN) for node, (w, h) in nodes.items()}
    paths = [_join(boxes[arrow.cause], boxes[arrow.effect], size) for arrow, size in labels]
    for box in boxes.values():
        box.height = max(box.height, _PORT_SPACING * max(len(box.left), len(box.right)))

    everything = [*boxes.values(), *(box for path in paths for box in path[1:-1])]
    used = sorted({box.column for box in everything})
    columns = _order([[box for box in everything if box.column == column] for column in used])
    height = _set_heights(columns)
    width = _set_widths(columns)
    routes = [_route(path, size[0]) for path, (_, size) in zip(paths, labels, strict=True)]
    return Layout(boxes, routes, width, height)


def _join(cause: Box, effect: Box, label: Size) -> list[Box]:
    """Join two nodes through a new box in each column between them, listed cause first."""
    step = 1 if cause.column < effect.column else -1
    *passed, last = range(cause.column + step, effect.column, step)
    # A weight belongs to its effect's equation, so it stands next to the effect.
    path = [cause, *map(Box, passed), Box(last, *label), effect]
    for left, right in pairwise(path[::step]):
        left.right.append(right)
        right.left.append(left)
    return path


def _route(path: Sequence[Box], label_width: float) -> Route:
    """Return the points of a line through placed boxes, before and after the gap for its label."""
    points = [end for a, b in pairwise(path) for end in (a.port(b), b.port(a))]
    label, effect = path[-2:]
    half = np.sign(effect.x - label.x) * label_width / 2
    return [*points[:-2], (label.x - half, label.y)], [(label.x + half, label.y), *points[-2:]]


def _order(columns: list[list[Box]]) -> list[list[Box]]:
    """Return the order with the fewest crossings that the barycentre heuristic finds."""
    rng = np.random.default_rng(0)
    best, fewest = columns, np.inf
    for _ in range(_ORDERING_STARTS):
        for sweep in range(_ORDERING_SWEEPS):
            for column in reversed(columns) if sweep % 2 else columns:
                _sort_by_neighbours(column, on_right=sweep % 2 == 1)
            if (crossings := sum(map(_count_crossings, columns))) < fewest:
                best, fewest = [list(column) for column in columns], crossings
        for box in chain(*columns):
            box.y = rng.random()
    return best


def _sort_by_neighbours(column: list[Box], on_right: bool) -> None:
    """Sort a column by the mean place of each box's neighbours on one side."""
    for box in column:
        if neighbours := box.right if on_right else box.left:
            box.y = sum(other.y for other in neighbours) / len(neighbours)
    # Nodes without links go to the bottom, out of the way.
    column.sort(key=lambda box: (not (box.left or box.right), box.y))
    for place, box in enumerate(column):
        box.y = (place + 0.5) / len(column)


def _count_crossings(column: Sequence[Box]) -> int:
    """Count the crossings between a column and the next."""
    ends = np.array([y for box in column for y in sorted(other.y for other in box.right)])
    return int(np.triu(ends[:, None] > ends).sum())


def _set_heights(columns: Sequence[Sequence[Box]]) -> float:
    """Make the lines as level as each column's order allows. Return the total height.

    This is a linear programme whose constraints are the edges of an auxiliary graph. It minimises
    the sum of ``cost * (y[head] - y[tail])``, subject to ``y[head] - y[tail] >= gap``.
    """
    graph, top = nx.DiGraph(), Box(column=-1, height=0)
    for column in columns:
        for above, box in pairwise([top, *column]):
            gap = above.height / 2 + above.margin + box.margin + box.height / 2
            graph.add_edge(above, box, gap=gap, cost=0)
            box.y = above.y + gap
    for box in chain(*columns):
        for other in box.right:
            # A bend looks best where lines fan out of a node, and worst in mid-arrow.
            cost = 1 + 1 / max(len(box.right), len(other.left)) + (box.margin == other.margin)
            # The distances from an extra box just above a line to its ends add up to its rise.
            extra = Box(column=-1)
            graph.add_edge(extra, box, gap=box.y - box.port(other)[1], cost=cost)
            graph.add_edge(extra, other, gap=other.y - other.port(box)[1], cost=cost)

    distances = nx.incidence_matrix(graph, oriented=True).T
    gaps, costs = np.array([(edge["gap"], edge["cost"]) for edge in graph.edges.values()]).T
    solution = linprog(costs @ distances + _DEPTH_COST, A_ub=-distances, b_ub=-gaps)
    for box, y in zip(graph, solution.x, strict=True):
        box.y = y
    return max(box.y + box.height / 2 + box.margin for *_, box in columns)


def _set_widths(columns: Sequence[Sequence[Box]]) -> float:
    """Give each column's boxes one width and one x. Return the total width."""
    left = right = 0.0
    for column in columns:
        right = left + max(box.width for box in column)
        for box in column:
            box.x, box.width = (left + right) / 2, right - left
        rise = max((abs(other.y - box.y) for box in column for other in box.right), default=0)
        left = right + float(np.clip(_GAP_PER_RISE * rise, *_GAP_RANGE))
    return right
