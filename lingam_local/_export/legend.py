"""Add a legend that explains the colours and lines of one picture.

``add_legend`` takes a ``GraphView`` and axes, and returns the size of the legend that it adds. The
legend lists only what the picture shows, and its samples are made of the same patches.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.offsetbox import DrawingArea
from matplotlib.patches import Patch, Polygon
from matplotlib.transforms import Affine2D

from lingam_local._export import strokes
from lingam_local._export.layout import Box
from lingam_local._export.text import SMALL_FONT
from lingam_local._export.view import CONFOUNDED, SUPPORTED, UNCERTAIN, Arrow, GraphView, Role

# In points. There are three columns of about this width, or more under a wide picture.
_SAMPLE_WIDTH, _COLUMN_WIDTH = 34.0, 150.0
_VERDICTS = {SUPPORTED: SUPPORTED, UNCERTAIN: UNCERTAIN, CONFOUNDED: "confounded (hidden cause)"}


def add_legend(view: GraphView, ax: Axes, picture_width: float, scale: float) -> np.ndarray:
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
        return [strokes.line_patch(across, plain._replace(**changes), scale)]

    for role in Role:
        if role in roles and role is not Role.OTHER:
            swatch = strokes.node_patch(Box(0, width=end, height=8), role, scale)
            yield role.name.lower().replace("_", " "), [swatch]
    for verdict, meaning in _VERDICTS.items():
        if any(arrow.verdict == verdict for arrow in arrows):
            gap = 4.0 if verdict == CONFOUNDED else 0.0
            link = plain._replace(verdict=verdict, in_model=verdict != CONFOUNDED)
            before, after = [(-end, 0.0), (-gap, 0.0)], [(gap, 0.0), (end, 0.0)]
            yield meaning, strokes.link_patches(before, after, link, scale)
    if any(arrow.verdict and arrow.weight < 0 for arrow in arrows):
        yield "negative (red)", line(weight=-1)
    if len({arrow.width() for arrow in arrows}) > 1:
        thin, thick = (plain._replace(strength=each).width() / 2 for each in (0, 1))
        corners = [(-end, -thin), (end, -thick), (end, thick), (-end, thin)]
        yield "weak to strong", [Polygon(corners, color=plain.colour(), linewidth=0)]
    for kind in sorted(set(view.loops().values())):
        yield kind, [strokes.band_patch(across, kind, scale)]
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
