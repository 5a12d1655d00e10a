"""The picture of a model: what it shows, where, and its drawing on matplotlib axes.

Lengths are in points, which are also the picture's data units.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import networkx as nx
from matplotlib.axes import Axes
from matplotlib.patches import FancyBboxPatch

from lingam_local._export import strokes
from lingam_local._export.layers import Link
from lingam_local._export.layout import Box, Layout, Size, lay_out
from lingam_local._export.legend import Legend, draw_legend, plan_legend
from lingam_local._export.strokes import Pen
from lingam_local._export.style import Role, node_roles
from lingam_local._export.text import NAME_FONT, SMALL_FONT, measure, weight_label, wrap
from lingam_local._export.view import CONFOUNDED, SUPPORTED, UNCERTAIN, Arrow, GraphView

# Causes flow in from the left; spouses point back at the children from the right.
_BANDS = {
    Role.PARENT: 0,
    Role.TARGET: 1,
    Role.PARENT_AND_CHILD: 2,
    Role.CHILD: 2,
    Role.SPOUSE: 3,
    Role.OTHER: 3,
}
_POINTS_PER_INCH = 72
_NAME_PADDING = (18.0, 12.0)
# Wide enough that the line is not mistaken for a minus sign.
_WEIGHT_PADDING = (8.0, 2.5)
_ELLIPSE_PADDING = (14.0, 10.0)
_CORNER_RADIUS = 5.0
_MARGIN = 8.0
_UNCERTAIN_TEXT_COLOUR = "#666666"


class Scene(NamedTuple):
    """A picture, measured and laid out but not yet drawn. ``pens`` match the view's arrows."""

    view: GraphView
    roles: list[Role]
    pens: list[Pen]
    layout: Layout
    legend: Legend

    @property
    def size(self) -> Size:
        (width, height), (legend_width, legend_height) = self.layout.size, self.legend.size
        return max(width, legend_width) + 2 * _MARGIN, height + legend_height + 2 * _MARGIN

    @property
    def inches(self) -> Size:
        return self.size[0] / _POINTS_PER_INCH, self.size[1] / _POINTS_PER_INCH


def compose(view: GraphView) -> Scene:
    """Lay out the view's links, its targets, and every node of a whole graph."""
    roles = node_roles(view)
    linked = {node for arrow in view.arrows for node in (arrow.cause, arrow.effect)}
    shown = sorted(linked.union(view.targets or range(len(view.names))))
    bands = _bands(view, roles)
    layout = lay_out(
        {node: measure(wrap(view.names[node]), NAME_FONT, _NAME_PADDING) for node in shown},
        [Link(a.cause, a.effect, a.is_directed, _label_size(a)) for a in view.arrows],
        {node: bands[node] for node in shown},
    )
    pens = list(map(Pen.of, view.arrows, _loop_colours(view.arrows)))
    explained = {roles[node] for node in shown} - {Role.OTHER}
    return Scene(view, roles, pens, layout, plan_legend(explained, pens, layout.size[0]))


def draw(scene: Scene, ax: Axes) -> None:
    """Draw the scene as large as the axes allow."""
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
        ax.add_patch(strokes.coloured_as(scene.roles[node], _rounded(box), scale))
        _draw_text(ax, box, wrap(scene.view.names[node]), NAME_FONT * scale, "black")
    for arrow, pen, route in zip(scene.view.arrows, scene.pens, scene.layout.routes, strict=True):
        for patch in strokes.link_patches(route, pen, scale):
            # add_patch would search each curve for limits that are already set.
            ax.add_artist(patch)
        colour = _UNCERTAIN_TEXT_COLOUR if arrow.verdict == UNCERTAIN else "black"
        _draw_text(ax, route.label, weight_label(arrow.weight), SMALL_FONT * scale, colour)
    if scene.legend.samples:
        draw_legend(ax, scene.legend, scale)


def _bands(view: GraphView, roles: Sequence[Role]) -> list[int]:
    """A node that is merely linked to a target stands on the side where the fit put it."""
    arrows = tuple(arrow._replace(verdict=None) for arrow in view.arrows)
    return [
        _BANDS[fitted if role is Role.LINKED else role]
        for role, fitted in zip(roles, node_roles(replace(view, arrows=arrows)), strict=True)
    ]


def _label_size(arrow: Arrow) -> Size:
    padding = _ELLIPSE_PADDING if arrow.verdict == CONFOUNDED else _WEIGHT_PADDING
    return measure(weight_label(arrow.weight), SMALL_FONT, padding)


def _loop_colours(arrows: Sequence[Arrow]) -> list[str | None]:
    """Return the band for each arrow on a loop of the model, if the arrows have verdicts."""
    supported = _on_loops([arrow for arrow in arrows if arrow.verdict == SUPPORTED])
    possible = _on_loops([arrow for arrow in arrows if arrow.verdict and arrow.in_model])
    colours = dict.fromkeys(possible, strokes.UNCERTAIN_LOOP_COLOUR)
    colours |= dict.fromkeys(supported, strokes.LOOP_COLOUR)
    return [colours.get(arrow) for arrow in arrows]


def _on_loops(arrows: Sequence[Arrow]) -> list[Arrow]:
    graph = nx.DiGraph()
    graph.add_edges_from((arrow.cause, arrow.effect) for arrow in arrows)
    loop = {node: part for part in nx.strongly_connected_components(graph) for node in part}
    return [arrow for arrow in arrows if arrow.effect in loop[arrow.cause]]


def _rounded(box: Box) -> FancyBboxPatch:
    corner = (box.x - box.width / 2, box.y - box.height / 2)
    shape = f"round,pad=0,rounding_size={_CORNER_RADIUS}"
    return FancyBboxPatch(corner, box.width, box.height, boxstyle=shape)


def _draw_text(ax: Axes, box: Box, text: str, font_size: float, colour: str) -> None:
    # A column's name is never markup, whatever dollar signs it has.
    ax.text(
        box.x,
        box.y,
        text,
        fontsize=font_size,
        color=colour,
        ha="center",
        va="center" if "\n" in text else "center_baseline",
        parse_math=False,
        usetex=False,
    )
