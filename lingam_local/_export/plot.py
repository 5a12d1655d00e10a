"""A model as a matplotlib picture.

matplotlib is imported on first use, and pyplot only when ``plot`` has to open a figure.
"""

from __future__ import annotations

import io
import math
import os
import textwrap
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from lingam_local._export.layout import Box, Layout, Point, Route, Size, lay_out
from lingam_local._export.style import FILL_COLOURS, Role, format_weight, node_roles
from lingam_local._export.view import GraphView

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.path import Path as Curve

# Causes flow in from the left; spouses point back at the children from the right.
_BANDS = {
    Role.PARENT: 0,
    Role.TARGET: 1,
    Role.PARENT_AND_CHILD: 2,
    Role.CHILD: 2,
    Role.LINKED: 2,
    Role.SPOUSE: 3,
    Role.OTHER: 3,
}
_DASHED_MEANING = "not in every equivalent model"
_INK = "#404040"
_DASHES = (0, (3.5, 2))
_CHARACTERS_PER_LINE = 20
_RASTER_DPI = 200

# Lengths are in points, which are also the picture's data units.
_POINTS_PER_INCH = 72
_NAME_FONT = 10.0
_SMALL_FONT = 8.5
_LINE_SPACING = 1.25
_NAME_PADDING = (18.0, 12.0)
# Wide enough that the line is not mistaken for a minus sign.
_WEIGHT_PADDING = (8.0, 2.5)
_CORNER_RADIUS = 5.0
_STROKE = 0.9
_ARROWHEAD = (6.0, 4.6)
_MARGIN = 8.0
# A legend entry's room beyond its text, and the height of a row of entries.
_LEGEND_KEY = (36.0, 15.0)
# A small graph is widened to this at most, so that its legend need not be a tall column.
_LEGEND_WIDTH = 420.0


class _Scene(NamedTuple):
    """A picture, measured and laid out but not yet drawn."""

    view: GraphView
    roles: list[Role]
    layout: Layout
    legend: list[str]
    legend_columns: int
    size: Size


def plot(view: GraphView, ax: Axes | None = None) -> Axes:
    """Draw the view and return the axes.

    Without ``ax``, a new pyplot figure is sized to the graph. Given axes keep their size, and the
    picture, text included, is scaled to fit. Nodes unrelated to every target are left out.
    """
    scene = _compose(view)
    if ax is None:
        import matplotlib.pyplot as plt

        ax = _fill(plt.figure(figsize=_inches(scene.size), facecolor="white"))
    _draw(scene, ax)
    return ax


def to_svg(view: GraphView) -> str:
    """Return the picture as SVG, the same text on every call."""
    from matplotlib import rc_context

    text = io.StringIO()
    # Otherwise matplotlib writes random element ids and the time of day.
    with rc_context({"svg.hashsalt": "lingam_local"}):
        _figure(view).savefig(text, format="svg", metadata={"Date": None})
    return text.getvalue()


def save(view: GraphView, path: str | os.PathLike[str]) -> None:
    """Write the picture in the format that the file's suffix names. No display is needed."""
    from matplotlib.backend_bases import FigureCanvasBase

    suffixes = [f".{name}" for name in FigureCanvasBase.get_supported_filetypes()]
    if Path(path).suffix.lower() not in suffixes:
        raise ValueError(
            f"Cannot tell a picture format from {os.fspath(path)!r}. "
            f"End the name with one of {', '.join(suffixes)}."
        )
    _figure(view).savefig(path, dpi=_RASTER_DPI)


def _figure(view: GraphView) -> Figure:
    from matplotlib.figure import Figure

    scene = _compose(view)
    figure = Figure(figsize=_inches(scene.size), facecolor="white")
    _draw(scene, _fill(figure))
    return figure


def _fill(figure: Figure) -> Axes:
    return figure.add_axes((0, 0, 1, 1))


def _inches(size: Size) -> Size:
    return size[0] / _POINTS_PER_INCH, size[1] / _POINTS_PER_INCH


def _compose(view: GraphView) -> _Scene:
    roles = node_roles(view)
    linked = {node for arrow in view.arrows for node in (arrow.cause, arrow.effect)}
    shown = sorted(linked.union(view.targets or range(len(view.names))))
    weights = {(arrow.cause, arrow.effect): _weight(arrow.weight) for arrow in view.arrows}
    layout = lay_out(
        {node: _measure(_wrap(view.names[node]), _NAME_FONT, _NAME_PADDING) for node in shown},
        {link: _measure(text, _SMALL_FONT, _WEIGHT_PADDING) for link, text in weights.items()},
        {node: _BANDS[roles[node]] for node in shown},
    )

    present = {roles[node] for node in shown} if view.targets else set()
    legend = [role.value for role in Role if role in present]
    if not all(arrow.in_all_models for arrow in view.arrows):
        legend.append(_DASHED_MEANING)
    width, height = layout.size
    widths = [_measure(entry, _SMALL_FONT, _LEGEND_KEY)[0] for entry in legend]
    n_rows = math.ceil(sum(widths) / max(width, _LEGEND_WIDTH))
    n_columns = math.ceil(len(legend) / n_rows) if legend else 0
    width = max(width, sum(sorted(widths, reverse=True)[:n_columns]))
    height += n_rows * _LEGEND_KEY[1] + (_MARGIN if legend else 0)
    size = (width + 2 * _MARGIN, height + 2 * _MARGIN)
    return _Scene(view, roles, layout, legend, n_columns, size)


def _wrap(name: str) -> str:
    return "\n".join(textwrap.fill(line, _CHARACTERS_PER_LINE) for line in name.splitlines())


def _weight(weight: float) -> str:
    return format_weight(weight).replace("-", "\N{MINUS SIGN}")


def _measure(text: str, font_size: float, padding: Size) -> Size:
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    font = FontProperties(size=font_size)
    lines = text.split("\n")
    width = max(text_to_path.get_text_width_height_descent(s, font, ismath=False)[0] for s in lines)
    return width + padding[0], len(lines) * font_size * _LINE_SPACING + padding[1]


def _draw(scene: _Scene, ax: Axes) -> None:
    width, height = scene.size
    # Text and strokes are sized in points, so they must be told how far the axes shrink the rest.
    room = ax.get_position(original=True).transformed(ax.figure.transSubfigure)
    scale = min(room.width / width, room.height / height) * _POINTS_PER_INCH / ax.figure.dpi
    centre = scene.layout.size[0] / 2
    ax.set_xlim(centre - width / 2, centre + width / 2)
    ax.set_ylim(height - _MARGIN, -_MARGIN)
    ax.set_aspect("equal")
    ax.set_axis_off()

    for node, box in scene.layout.boxes.items():
        _draw_box(ax, box, scene.roles[node], scale)
        _draw_text(ax, box, _wrap(scene.view.names[node]), _NAME_FONT * scale)
    for arrow in scene.view.arrows:
        route = scene.layout.routes[arrow.cause, arrow.effect]
        _draw_arrow(ax, route, arrow.in_all_models, scale)
        _draw_text(ax, route.label, _weight(arrow.weight), _SMALL_FONT * scale)
    if scene.legend:
        _draw_legend(ax, scene, scale)


def _draw_box(ax: Axes, box: Box, role: Role, scale: float) -> None:
    from matplotlib.patches import FancyBboxPatch

    ax.add_patch(
        FancyBboxPatch(
            (box.x - box.width / 2, box.y - box.height / 2),
            box.width,
            box.height,
            boxstyle=f"round,pad=0,rounding_size={_CORNER_RADIUS}",
            facecolor=FILL_COLOURS[role],
            edgecolor=_INK,
            # The heavier outline marks the target in a greyscale print too.
            linewidth=_STROKE * scale * (2 if role is Role.TARGET else 1),
            zorder=2,
        )
    )


def _draw_text(ax: Axes, box: Box, text: str, font_size: float) -> None:
    # A column's name is never markup, whatever dollar signs it has.
    ax.text(
        box.x,
        box.y,
        text,
        fontsize=font_size,
        color="black",
        ha="center",
        va="center" if "\n" in text else "center_baseline",
        parse_math=False,
        usetex=False,
    )


def _draw_arrow(ax: Axes, route: Route, is_solid: bool, scale: float) -> None:
    from matplotlib.patches import PathPatch, Polygon

    start, (tip_x, tip_y), label = route.points[0], route.points[-1], route.label
    length, width = _ARROWHEAD
    direction = math.copysign(1, tip_x - start[0])
    base_x = tip_x - direction * length

    # The line breaks off for the label, and ends at the base of the head.
    before_label = (label.x - direction * label.width / 2, label.y)
    after_label = (label.x + direction * label.width / 2, label.y)
    for first, last in [(start, before_label), (after_label, (base_x, tip_y))]:
        low, high = sorted([first[0], last[0]])
        curve = _curve([first, *(p for p in route.points if low < p[0] < high), last])
        style = "solid" if is_solid else _DASHES
        ax.add_patch(PathPatch(curve, fill=False, color=_INK, lw=_STROKE * scale, linestyle=style))
    head = [(tip_x, tip_y), (base_x, tip_y - width / 2), (base_x, tip_y + width / 2)]
    ax.add_patch(Polygon(head, color=_INK, linewidth=0))


def _curve(points: list[Point]) -> Curve:
    """Join points by cubic curves that pass each of them horizontally."""
    from matplotlib.path import Path as Curve

    vertices = [points[0]]
    for (x0, y0), (x1, y1) in pairwise(points):
        vertices += [((x0 + x1) / 2, y0), ((x0 + x1) / 2, y1), (x1, y1)]
    return Curve(vertices, [Curve.MOVETO] + [Curve.CURVE4] * (len(vertices) - 1))


def _draw_legend(ax: Axes, scene: _Scene, scale: float) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    stroke = _STROKE * scale
    keys = [
        Line2D([], [], color=_INK, linewidth=stroke, linestyle=_DASHES)
        if entry == _DASHED_MEANING
        else Patch(facecolor=FILL_COLOURS[Role(entry)], edgecolor=_INK, linewidth=stroke)
        for entry in scene.legend
    ]
    ax.legend(
        keys,
        scene.legend,
        loc="lower center",
        ncols=scene.legend_columns,
        fontsize=_SMALL_FONT * scale,
        labelcolor="black",
        frameon=False,
        handlelength=1.8,
        handletextpad=0.6,
        columnspacing=1.6,
    )
