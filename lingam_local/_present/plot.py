"""Draw a ``GraphView`` with matplotlib.

The names and weights are measured first, ``layout`` places them, and each becomes some patches. The
legend lists only what the picture shows, and its samples are made of the same patches.

Lengths are in points, which are also the data units of the axes. matplotlib does not shrink line
widths and arrowheads along with the axes, so those are multiplied by ``scale``.
"""

import io
import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.offsetbox import DrawingArea
from matplotlib.patches import (
    Circle,
    Ellipse,
    FancyArrowPatch,
    FancyBboxPatch,
    Patch,
    PathPatch,
    Polygon,
)
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from lingam_local._present.layout import Box, Layout, Point, assign_layers, lay_out
from lingam_local._present.text import (
    NAME_FONT,
    SMALL_FONT,
    format_weight,
    inline_svg,
    measure,
    web_style,
    wrap,
    write,
)
from lingam_local._present.view import (
    CONFOUNDED,
    INK,
    PLAIN_WIDTH,
    SUPPORTED,
    UNCERTAIN,
    Arrow,
    GraphView,
    Role,
)

# Causes flow in from the left. Spouses and all others stand in a last group on the right.
_GROUPS = {Role.PARENT: 0, Role.TARGET: 1, Role.PARENT_AND_CHILD: 2, Role.CHILD: 2}
_POINTS_PER_INCH = 72
_RASTER_DPI = 200
_MARGIN = 8.0
# A weight's padding is wide enough that the line is not mistaken for a minus sign.
_NAME_PADDING, _WEIGHT_PADDING, _ELLIPSE_PADDING = (18.0, 12.0), (8.0, 2.5), (14.0, 10.0)

# In points. There are three columns of about this width, or more under a wide picture.
_SAMPLE_WIDTH, _COLUMN_WIDTH = 34.0, 150.0
_VERDICTS = {SUPPORTED: SUPPORTED, UNCERTAIN: UNCERTAIN, CONFOUNDED: "confounded (hidden cause)"}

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


def plot(view: GraphView, ax: Axes | None = None) -> Axes:
    """Draw the view and return the axes.

    Without ``ax``, a new pyplot figure is sized to the graph. Given axes keep their size, and the
    picture, text included, is scaled to fit. Nodes unrelated to every target are left out.
    """
    return _draw(view, plt.figure() if ax is None else ax)


def to_svg(view: GraphView) -> str:
    """Return the picture for a web page."""
    with web_style():
        _draw(view, figure := Figure())
        return inline_svg(figure, "graph")


def save(view: GraphView, file: io.BytesIO, format: str) -> None:
    """Write the picture in a format such as "png". No display is needed."""
    _draw(view, figure := Figure())
    figure.savefig(file, format=format, dpi=_RASTER_DPI)


def _draw(view: GraphView, where: Axes | Figure) -> Axes:
    """Draw on existing axes, or on new ones that fill a figure resized to fit the picture."""
    ax = where.add_axes((0, 0, 1, 1)) if isinstance(where, Figure) else where
    layout = _lay_out(view)
    # The legend is drawn once to be measured, and replaced when the scale is known.
    legend_width, legend_height = _add_legend(view, ax, layout.width, scale=1) * _POINTS_PER_INCH
    size = np.array([max(layout.width, legend_width), layout.height + legend_height]) + 2 * _MARGIN
    if isinstance(where, Figure):
        where.set(size_inches=size / _POINTS_PER_INCH, facecolor="white")
    # Text and lines are sized in points, and do not shrink with the axes unless scaled.
    room = ax.get_position(original=True).transformed(ax.figure.transSubfigure)
    scale = min(room.size / size) * _POINTS_PER_INCH / ax.figure.dpi
    left = (layout.width - size[0]) / 2
    ax.set(xlim=(left, left + size[0]), ylim=(size[1] - _MARGIN, -_MARGIN), aspect="equal")
    ax.set_axis_off()

    roles, on_loops = view.roles(), view.loops()
    for node, box in layout.boxes.items():
        ax.add_artist(_node_patch(box, roles[node], scale))
        write(ax, (box.x, box.y), wrap(view.names[node]), NAME_FONT * scale, "black")
    for arrow, (before, after) in zip(view.arrows, layout.routes, strict=True):
        for patch in _link_patches(before, after, arrow, scale):
            ax.add_artist(patch)
        if arrow in on_loops:
            ax.add_artist(_band_patch(before + after, on_loops[arrow], scale))
        colour = "dimgrey" if arrow.verdict == UNCERTAIN else "black"
        centre = np.mean([before[-1], after[0]], axis=0)
        write(ax, centre, _label(arrow), SMALL_FONT * scale, colour)
    _add_legend(view, ax, layout.width, scale)
    return ax


def _lay_out(view: GraphView) -> Layout:
    """Lay out the view's links, its targets, and every node of a whole graph."""
    linked = {node for arrow in view.arrows for node in (arrow.cause, arrow.effect)}
    shown = sorted(linked.union(view.targets or view.names))
    nodes = {node: measure(wrap(view.names[node]), NAME_FONT, _NAME_PADDING) for node in shown}
    labels = []
    for arrow in view.arrows:
        padding = _ELLIPSE_PADDING if arrow.verdict == CONFOUNDED else _WEIGHT_PADDING
        labels.append((arrow, measure(_label(arrow), SMALL_FONT, padding)))
    # A node whose link to a target has no direction goes on the side that the fit suggests.
    fitted = view._replace(arrows=[arrow._replace(verdict=None) for arrow in view.arrows]).roles()
    roles = {n: fitted[n] if r is Role.LINKED_TO_TARGET else r for n, r in view.roles().items()}
    groups = {node: _GROUPS.get(roles[node], len(_GROUPS)) for node in shown}
    return lay_out(nodes, labels, assign_layers(view.arrows, groups))


def _label(arrow: Arrow) -> str:
    """Return a link's weight as text, with a minus sign that is wider than a hyphen."""
    return format_weight(arrow.weight).replace("-", "\N{MINUS SIGN}")


def _add_legend(view: GraphView, ax: Axes, picture_width: float, scale: float) -> np.ndarray:
    """Put a legend at the foot of the axes. Return its width and height in inches."""
    samples = dict(_samples(view, scale))
    if not samples:
        return np.zeros(2)
    n_rows = math.ceil(len(samples) / max(3, picture_width // _COLUMN_WIDTH))
    legend = ax.legend(
        map(tuple, samples.values()),
        samples.keys(),
        handler_map={tuple: _SampleHandler(scale)},
        loc="lower center",
        ncols=math.ceil(len(samples) / n_rows),
        fontsize=SMALL_FONT * scale,
        labelcolor="black",
        frameon=False,
        handlelength=_SAMPLE_WIDTH / SMALL_FONT,
    )
    # The extra height sets the legend off from the graph.
    return np.array(legend.get_window_extent().size) / ax.figure.dpi + (0, 0.15)


def _samples(view: GraphView, scale: float) -> Iterator[tuple[str, list[Patch]]]:
    """Yield the meaning and the patches of each role and each kind of line in the picture."""
    arrows, roles, end = view.arrows, set(view.roles().values()), _SAMPLE_WIDTH / 2
    across = [(-end, 0.0), (end, 0.0)]
    plain = Arrow(0, 1, 1.0, 0.0, strength=0.25, verdict=SUPPORTED)

    def line(**changes: Any) -> list[Patch]:
        return [_line_patch(across, plain._replace(**changes), scale)]

    for role in Role:
        if role in roles and role is not Role.OTHER:
            swatch = _node_patch(Box(0, width=end, height=8), role, scale)
            yield role.name.lower().replace("_", " "), [swatch]
    for verdict, meaning in _VERDICTS.items():
        if any(arrow.verdict == verdict for arrow in arrows):
            gap = 4.0 if verdict == CONFOUNDED else 0.0
            link = plain._replace(verdict=verdict, in_model=verdict != CONFOUNDED)
            before, after = [(-end, 0.0), (-gap, 0.0)], [(gap, 0.0), (end, 0.0)]
            yield meaning, _link_patches(before, after, link, scale)
    if any(arrow.verdict and arrow.weight < 0 for arrow in arrows):
        yield "negative (red)", line(weight=-1)
    if len({arrow.width() for arrow in arrows}) > 1:
        thin, thick = (plain._replace(strength=each).width() / 2 for each in (0, 1))
        corners = [(-end, -thin), (end, -thick), (end, thick), (-end, thin)]
        yield "weak to strong", [Polygon(corners, color=plain.colour(), linewidth=0)]
    for kind in sorted(set(view.loops().values())):
        yield kind, [_band_patch(across, kind, scale)]
    # The sample of a confounded link already has its dots.
    if any(arrow.verdict != CONFOUNDED and not arrow.in_model for arrow in arrows):
        yield "not in the model", line(verdict=UNCERTAIN, in_model=False)
    if any(arrow.is_disputed for arrow in arrows):
        yield "not in every equivalent model", line(in_all_models=False)


class _SampleHandler(NamedTuple):
    """A matplotlib legend handler that centres a sample's patches in the space for its key."""

    scale: float

    def legend_artist(self, _: Any, sample: tuple[Patch], __: float, box: DrawingArea) -> Patch:
        to_box = Affine2D().scale(self.scale).translate(box.width / 2, box.height / 2)
        for patch in sorted(sample, key=Patch.get_zorder):
            patch.set_transform(to_box + box.get_transform())
            box.add_artist(patch)
        return sample[0]


def _node_patch(box: Box, role: Role, scale: float) -> Patch:
    """Return a rounded box in the role's colour."""
    corner = box.x - box.width / 2, box.y - box.height / 2
    shape = f"round,pad=0,rounding_size={min(5, box.height / 4)}"
    patch = FancyBboxPatch(corner, box.width, box.height, shape, fc=role.value, ec=INK)
    # The heavier outline marks the target in a greyscale print too.
    patch.set(linewidth=PLAIN_WIDTH * scale * (2 if role is Role.TARGET else 1), zorder=2)
    return patch


def _link_patches(
    before: list[Point], after: list[Point], arrow: Arrow, scale: float
) -> list[Patch]:
    """Return a line that breaks off for its label, with the ends that show its verdict.

    ``before`` and ``after`` are the points on each side of the label, from cause to effect.
    An uncertain link has a ring at each end. A confounded one is two arrows out of an ellipse,
    the usual sign for an unmeasured variable.
    """
    if arrow.is_directed:
        return [_line_patch(before, arrow, scale), *_marked_line(after, arrow, scale)]
    patches = _marked_line(before[::-1], arrow, scale) + _marked_line(after, arrow, scale)
    if arrow.verdict == CONFOUNDED:
        (x0, y), (x1, _) = before[-1], after[0]
        width = abs(x1 - x0)
        ellipse = Ellipse(((x0 + x1) / 2, y), width, min(0.8 * width, _ELLIPSE_HEIGHT))
        patches.append(_outlined(ellipse, arrow, scale))
    return patches


def _line_patch(points: Sequence[Point], arrow: Arrow, scale: float) -> Patch:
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


def _band_patch(points: Sequence[Point], kind: str, scale: float) -> Patch:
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
    return [_line_patch([*passed, end], arrow, scale), mark]


def _outlined(patch: Patch, arrow: Arrow, scale: float) -> Patch:
    patch.set(facecolor="white", edgecolor=arrow.colour(), lw=PLAIN_WIDTH * scale, zorder=1.5)
    return patch


def _curve(points: Sequence[Point]) -> Path:
    """Join points by cubic curves that pass each of them horizontally."""
    vertices = [points[0]]
    for (x0, y0), (x1, y1) in pairwise(points):
        vertices += [((x0 + x1) / 2, y0), ((x0 + x1) / 2, y1), (x1, y1)]
    return Path(vertices, [Path.MOVETO] + [Path.CURVE4] * (len(vertices) - 1))
