"""The patches that make up a link or a node, in the picture or in its legend.

Coordinates are the layout's points. matplotlib does not shrink line widths along with the axes,
so those are multiplied by ``scale``.
"""

import math
from itertools import pairwise
from typing import NamedTuple

from matplotlib.patches import Circle, Ellipse, Patch, PathPatch, Polygon
from matplotlib.path import Path

from lingam_local._export.layout import Point, Route
from lingam_local._export.style import FILL_COLOURS, INK, PLAIN_WIDTH, Role, line_colour, line_width
from lingam_local._export.view import CONFOUNDED, UNCERTAIN, Arrow

DASHED, DOTTED = "dashed", "dotted"
# Lengths on and off. They do not grow with the line, or a short, thick one would lose its dashes.
_DASH_LENGTHS = (4.0, 2.4)
# In line widths. A round cap turns a dash of no length into a dot.
_DOT_PATTERN = (0.01, 2.0)
# A link on a feedback loop lies on a band, which is paler if the loop has an uncertain link.
LOOP_COLOUR, UNCERTAIN_LOOP_COLOUR = "#FFD45E", "#FFEEC2"
_BAND_WIDTH = 8.0
# At the plain width. A head grows faster than its line, to keep its barbs.
_HEAD_LENGTH, _HEAD_WIDTH, _HEAD_GROWTH = 6.0, 4.6, 1.6
_RING_RADIUS = 2.5
# Of its label's height, which leaves it clear of the labels above and below.
_ELLIPSE_SHARE = 0.8
# Finer dots vanish in print.
_SMALLEST_DOT = 1.2


class Pen(NamedTuple):
    """How a link is drawn."""

    verdict: str | None = None
    colour: str = INK
    width: float = PLAIN_WIDTH
    dashes: str | None = None
    band: str | None = None

    @classmethod
    def of(cls, arrow: Arrow, band: str | None) -> "Pen":
        dashes = DASHED if arrow.is_disputed else None if arrow.in_model else DOTTED
        return cls(arrow.verdict, line_colour(arrow), line_width(arrow), dashes, band)


def coloured_as(role: Role, box: Patch, scale: float) -> Patch:
    # The heavier outline marks the target in a greyscale print too.
    width = PLAIN_WIDTH * scale * (2 if role is Role.TARGET else 1)
    box.set(facecolor=FILL_COLOURS[role], edgecolor=INK, linewidth=width, zorder=2)
    return box


def link_patches(route: Route, pen: Pen, scale: float) -> list[Patch]:
    """Return a link that breaks off for its label, with the ends that show its verdict.

    An uncertain link has a ring at each end. A confounded one is two arrows out of an ellipse,
    the usual sign for an unmeasured variable.
    """
    start, end, label = route.points[0], route.points[-1], route.label
    direction = math.copysign(1, end[0] - start[0])
    end_mark = _ring if pen.verdict == UNCERTAIN else _head
    mark, end = end_mark(end, direction, pen, scale)
    patches = [mark]
    if pen.verdict in (UNCERTAIN, CONFOUNDED):
        mark, start = end_mark(start, -direction, pen, scale)
        patches.append(mark)
    if pen.verdict == CONFOUNDED:
        hidden = Ellipse((label.x, label.y), label.width, label.height * _ELLIPSE_SHARE)
        patches.append(_outlined(hidden, pen, scale))

    before_label = (label.x - direction * label.width / 2, label.y)
    after_label = (label.x + direction * label.width / 2, label.y)
    for first, last in [(start, before_label), (after_label, end)]:
        low, high = sorted([first[0], last[0]])
        points = [first, *(point for point in route.points if low < point[0] < high), last]
        patches.append(line_patch(points, pen, scale))
    if pen.band:
        patches.append(band_patch(route.points, pen.band, scale))
    return patches


def line_patch(points: list[Point], pen: Pen, scale: float) -> Patch:
    line = PathPatch(_curve(points), fill=False, color=pen.colour, linewidth=pen.width * scale)
    if pen.dashes == DASHED:
        line.set_linestyle((0, tuple(length / pen.width for length in _DASH_LENGTHS)))
    elif pen.dashes == DOTTED:
        width = max(pen.width, _SMALLEST_DOT) * scale
        line.set(linestyle=(0, _DOT_PATTERN), linewidth=width, capstyle="round")
    # Where lines cross, the firmer claim is on top.
    line.set_zorder(0.9 if pen.verdict == UNCERTAIN else 1)
    return line


def band_patch(points: list[Point], colour: str, scale: float) -> Patch:
    return PathPatch(_curve(points), fill=False, color=colour, lw=_BAND_WIDTH * scale, zorder=0.5)


def _head(tip: Point, direction: float, pen: Pen, scale: float) -> tuple[Patch, Point]:
    """Return an arrowhead, and the point at which the line meets it."""
    (x, y), growth = tip, _HEAD_GROWTH * (pen.width - PLAIN_WIDTH)
    base, half = x - direction * (_HEAD_LENGTH + growth), (_HEAD_WIDTH + growth) / 2
    corners = [tip, (base, y - half), (base, y + half)]
    return Polygon(corners, color=pen.colour, linewidth=0, zorder=1.5), (base, y)


def _ring(tip: Point, direction: float, pen: Pen, scale: float) -> tuple[Patch, Point]:
    """Return a ring just clear of its box, and the point at which the line meets it."""
    x, y = tip[0] - direction * (_RING_RADIUS + PLAIN_WIDTH), tip[1]
    return _outlined(Circle((x, y), _RING_RADIUS), pen, scale), (x - direction * _RING_RADIUS, y)


def _outlined(patch: Patch, pen: Pen, scale: float) -> Patch:
    patch.set(facecolor="white", edgecolor=pen.colour, linewidth=PLAIN_WIDTH * scale, zorder=1.5)
    return patch


def _curve(points: list[Point]) -> Path:
    """Join points by cubic curves that pass each of them horizontally."""
    vertices = [points[0]]
    for (x0, y0), (x1, y1) in pairwise(points):
        vertices += [((x0 + x1) / 2, y0), ((x0 + x1) / 2, y1), (x1, y1)]
    return Path(vertices, [Path.MOVETO] + [Path.CURVE4] * (len(vertices) - 1))
