"""Draw a model with matplotlib.

Each function takes a ``GraphView``. ``plot`` returns axes, ``to_svg`` returns text, and ``save``
writes a file. The names and weights are measured first, then ``layout`` places them, and
``strokes`` and ``legend`` supply the shapes. Lengths are in points, which are also the data units
of the axes.
"""

import io

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lingam_local._export import strokes
from lingam_local._export.layout import Layout, assign_layers, lay_out
from lingam_local._export.legend import add_legend
from lingam_local._export.svg import inline_svg, web_style
from lingam_local._export.text import NAME_FONT, SMALL_FONT, format_weight, measure, wrap, write
from lingam_local._export.view import CONFOUNDED, UNCERTAIN, Arrow, GraphView, Role

# Causes flow in from the left. Spouses and all others stand in a last group on the right.
_GROUPS = {Role.PARENT: 0, Role.TARGET: 1, Role.PARENT_AND_CHILD: 2, Role.CHILD: 2}
_POINTS_PER_INCH = 72
_RASTER_DPI = 200
_MARGIN = 8.0
# A weight's padding is wide enough that the line is not mistaken for a minus sign.
_NAME_PADDING, _WEIGHT_PADDING, _ELLIPSE_PADDING = (18.0, 12.0), (8.0, 2.5), (14.0, 10.0)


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
    legend_width, legend_height = add_legend(view, ax, layout.width, scale=1) * _POINTS_PER_INCH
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
        ax.add_artist(strokes.node_patch(box, roles[node], scale))
        write(ax, (box.x, box.y), wrap(view.names[node]), NAME_FONT * scale, "black")
    for arrow, (before, after) in zip(view.arrows, layout.routes, strict=True):
        for patch in strokes.link_patches(before, after, arrow, scale):
            ax.add_artist(patch)
        if arrow in on_loops:
            ax.add_artist(strokes.band_patch(before + after, on_loops[arrow], scale))
        colour = "dimgrey" if arrow.verdict == UNCERTAIN else "black"
        centre = np.mean([before[-1], after[0]], axis=0)
        write(ax, centre, _label(arrow), SMALL_FONT * scale, colour)
    add_legend(view, ax, layout.width, scale)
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
