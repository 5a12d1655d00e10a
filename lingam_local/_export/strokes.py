"""Make the matplotlib patches that show a node or a link, in the picture or in its legend.

The functions take a box or a line's points from ``layout``, and return patches that are not yet
on any axes. matplotlib does not shrink line widths and arrowheads along with the axes, so those
are multiplied by ``scale``.
"""

from collections.abc import Sequence
from itertools import pairwise

from matplotlib.patches import Circle, Ellipse, FancyArrowPatch, FancyBboxPatch, Patch, PathPatch
from matplotlib.path import Path

from lingam_local._export.layout import Box, Point
from lingam_local._export.view import CONFOUNDED, INK, PLAIN_WIDTH, UNCERTAIN, Arrow, Role

# The band under a loop is paler if the loop has an uncertain link.
_LOOP_COLOURS = {"feedback loop": "#FFD45E", "possible loop": "#FFEEC2"}
# Dashes do not grow with the line, or a short, thick one would lose them.
_DASH, _DASH_GAP = 4.0, 2.4
# Finer dots vanish in print.
_SMALLEST_DOT = 1.2
_BAND_WIDTH, _RING_RADIUS, _ELLIPSE_HEIGHT = 8.0, 2.5, 16.0
# An arrowhead grows with its line, or a thick line would hide it.
_HEAD_LENGTH, _HEAD_GROWTH = 4.6, 1.6
_HEAD_STYLE = "-|>,head_length=1,head_width=0.4"


def node_patch(box: Box, role: Role, scale: float) -> Patch:
    """Return a rounded box in the role's colour."""
    corner = box.x - box.width / 2, box.y - box.height / 2
    shape = f"round,pad=0,rounding_size={min(5, box.height / 4)}"
    patch = FancyBboxPatch(corner, box.width, box.height, shape, fc=role.value, ec=INK)
    # The heavier outline marks the target in a greyscale print too.
    patch.set(linewidth=PLAIN_WIDTH * scale * (2 if role is Role.TARGET else 1), zorder=2)
    return patch


def link_patches(
    before: list[Point], after: list[Point], arrow: Arrow, scale: float
) -> list[Patch]:
    """Return a line that breaks off for its label, with the ends that show its verdict.

    ``before`` and ``after`` are the points on each side of the label, from cause to effect.
    An uncertain link has a ring at each end. A confounded one is two arrows out of an ellipse,
    the usual sign for an unmeasured variable.
    """
    if arrow.is_directed:
        return [line_patch(before, arrow, scale), *_marked_line(after, arrow, scale)]
    patches = _marked_line(before[::-1], arrow, scale) + _marked_line(after, arrow, scale)
    if arrow.verdict == CONFOUNDED:
        (x0, y), (x1, _) = before[-1], after[0]
        width = abs(x1 - x0)
        ellipse = Ellipse(((x0 + x1) / 2, y), width, min(0.8 * width, _ELLIPSE_HEIGHT))
        patches.append(_outlined(ellipse, arrow, scale))
    return patches


def line_patch(points: Sequence[Point], arrow: Arrow, scale: float) -> Patch:
    """Return a bare line that shows a link's sign, its strength and its place in the models."""
    width = arrow.width()
    line = PathPatch(_curve(points), fill=False, color=arrow.colour(), lw=width * scale)
    if arrow.is_disputed:
        line.set_linestyle((0, (_DASH / width, _DASH_GAP / width)))
    elif not arrow.in_model:
        # A round cap turns a dash of no length into a dot.
        line.set(linestyle=(0, (0.01, 2)), lw=max(width, _SMALLEST_DOT) * scale, capstyle="round")
    # Where lines cross, an uncertain one goes underneath.
    line.set_zorder(0.9 if arrow.verdict == UNCERTAIN else 1)
    return line


def band_patch(points: Sequence[Point], kind: str, scale: float) -> Patch:
    """Return the broad band that lies under a link on a loop of the given kind."""
    colour = _LOOP_COLOURS[kind]
    return PathPatch(_curve(points), fill=False, color=colour, lw=_BAND_WIDTH * scale, zorder=0.5)


def _marked_line(points: Sequence[Point], arrow: Arrow, scale: float) -> list[Patch]:
    """Return a line, and a ring or an arrowhead that takes the place of its last stretch."""
    *passed, (x, y) = points
    back = 1 if passed[-1][0] > x else -1
    if arrow.verdict == UNCERTAIN:
        end = x + back * (_RING_RADIUS + PLAIN_WIDTH), y
        mark = _outlined(Circle(end, _RING_RADIUS), arrow, scale)
    else:
        length = _HEAD_LENGTH + _HEAD_GROWTH * arrow.width()
        end = x + back * length, y
        # The head is a patch of its own, because the line's dashes would fray its outline.
        mark = FancyArrowPatch(end, (x, y), arrowstyle=_HEAD_STYLE, shrinkA=0, shrinkB=0)
        mark.set(mutation_scale=length * scale, color=arrow.colour(), linewidth=0, zorder=1.5)
    return [line_patch([*passed, end], arrow, scale), mark]


def _outlined(patch: Patch, arrow: Arrow, scale: float) -> Patch:
    patch.set(facecolor="white", edgecolor=arrow.colour(), lw=PLAIN_WIDTH * scale, zorder=1.5)
    return patch


def _curve(points: Sequence[Point]) -> Path:
    """Join points by cubic curves that pass each of them horizontally."""
    vertices = [points[0]]
    for (x0, y0), (x1, y1) in pairwise(points):
        vertices += [((x0 + x1) / 2, y0), ((x0 + x1) / 2, y1), (x1, y1)]
    return Path(vertices, [Path.MOVETO] + [Path.CURVE4] * (len(vertices) - 1))
