"""A legend of what one picture shows, and of nothing else."""

from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.offsetbox import DrawingArea
from matplotlib.patches import Patch, Polygon, Rectangle
from matplotlib.transforms import Affine2D

from lingam_local._export import strokes, style
from lingam_local._export.layout import Box, Route, Size
from lingam_local._export.strokes import Pen
from lingam_local._export.style import Role
from lingam_local._export.text import SMALL_FONT, measure
from lingam_local._export.view import CONFOUNDED, SUPPORTED, UNCERTAIN

# In points: the sample beside each text, the gaps after both, and the pitch of the rows.
_SAMPLE_WIDTH, _SAMPLE_HEIGHT = 34.0, 8.0
_TEXT_GAP, _COLUMN_GAP = 5.0, 14.0
_ROW_HEIGHT = 14.0
# A small graph is widened to this at most, so that its legend need not be a tall column.
_WIDEST_FOR_SMALL_GRAPHS = 460.0

_MIDDLE = _SAMPLE_HEIGHT / 2
_ACROSS = [(0.0, _MIDDLE), (_SAMPLE_WIDTH, _MIDDLE)]
_SAMPLE_LINE_WIDTH = 1.2

# Draws a sample at a given scale.
_Sample = Callable[[float], list[Patch]]


class Legend(NamedTuple):
    """Samples by their meaning, and the room that they take in ``n_columns``."""

    samples: dict[str, _Sample]
    n_columns: int
    size: Size


def plan_legend(roles: Collection[Role], pens: Sequence[Pen], picture_width: float) -> Legend:
    """Explain the roles and pens in use, in as few rows as the picture's width allows."""
    samples: dict[str, _Sample] = {r.value: partial(_swatch, r) for r in Role if r in roles}
    samples |= _link_samples(pens)
    if not samples:
        return Legend(samples, 0, (0.0, 0.0))
    padding = (_SAMPLE_WIDTH + _TEXT_GAP + _COLUMN_GAP, 0.0)
    widths = [measure(meaning, SMALL_FONT, padding)[0] for meaning in samples]
    for n_rows in range(1, len(widths) + 1):
        # matplotlib fills the columns in this way.
        columns = np.array_split(widths, -(-len(widths) // n_rows))
        width = sum(column.max() for column in columns)
        if width <= max(picture_width, _WIDEST_FOR_SMALL_GRAPHS):
            break
    return Legend(samples, len(columns), (width, (len(columns[0]) + 1) * _ROW_HEIGHT))


def draw_legend(ax: Axes, legend: Legend, scale: float) -> None:
    """Put the legend at the foot of the axes."""
    ax.legend(
        [tuple(sample(scale)) for sample in legend.samples.values()],
        list(legend.samples),
        handler_map={tuple: _SampleHandler(scale)},
        loc="lower center",
        ncols=legend.n_columns,
        fontsize=SMALL_FONT * scale,
        labelcolor="black",
        frameon=False,
        handlelength=_SAMPLE_WIDTH / SMALL_FONT,
        handletextpad=_TEXT_GAP / SMALL_FONT,
        columnspacing=_COLUMN_GAP / SMALL_FONT,
    )


class _SampleHandler(NamedTuple):
    """Lets a matplotlib legend show the very patches that the picture is made of."""

    scale: float

    def legend_artist(
        self, _: Any, sample: Sequence[Patch], size: float, box: DrawingArea
    ) -> Patch:
        # Lowered by a point, to be level with the text.
        to_box = Affine2D().translate(0, -1).scale(self.scale) + box.get_transform()
        for patch in sorted(sample, key=Patch.get_zorder):
            patch.set_transform(to_box)
            box.add_artist(patch)
        return sample[0]


def _link_samples(pens: Sequence[Pen]) -> dict[str, _Sample]:
    dark = Pen(colour=style.POSITIVE_COLOUR, width=_SAMPLE_LINE_WIDTH)
    pale = dark._replace(colour=style.PALE_POSITIVE_COLOUR)
    red = dark._replace(colour=style.NEGATIVE_COLOUR)
    verdicts, bands = {pen.verdict for pen in pens}, {pen.band for pen in pens}
    colours = {pen.colour for pen in pens}
    # The sample of a confounded link already has its dots.
    dashes = {pen.dashes for pen in pens if pen.verdict != CONFOUNDED}
    candidates: dict[str, tuple[bool, _Sample]] = {
        "supported": (SUPPORTED in verdicts, partial(_link, dark._replace(verdict=SUPPORTED))),
        "uncertain": (UNCERTAIN in verdicts, partial(_link, pale._replace(verdict=UNCERTAIN))),
        "confounded (hidden cause)": (
            CONFOUNDED in verdicts,
            partial(_link, Pen(CONFOUNDED, style.POSITIVE_COLOUR, dashes=strokes.DOTTED)),
        ),
        "negative (red)": (
            not colours.isdisjoint([style.NEGATIVE_COLOUR, style.PALE_NEGATIVE_COLOUR]),
            partial(_line, red),
        ),
        "weak to strong": (len({pen.width for pen in pens}) > 1, _wedge),
        "feedback loop": (strokes.LOOP_COLOUR in bands, partial(_band, strokes.LOOP_COLOUR)),
        "possible loop": (
            strokes.UNCERTAIN_LOOP_COLOUR in bands,
            partial(_band, strokes.UNCERTAIN_LOOP_COLOUR),
        ),
        "not in the model": (
            strokes.DOTTED in dashes,
            partial(_line, pale._replace(dashes=strokes.DOTTED)),
        ),
        "not in every equivalent model": (
            strokes.DASHED in dashes,
            partial(_line, Pen(dashes=strokes.DASHED)),
        ),
    }
    return {meaning: sample for meaning, (is_shown, sample) in candidates.items() if is_shown}


def _swatch(role: Role, scale: float) -> list[Patch]:
    swatch = Rectangle((_SAMPLE_WIDTH / 4, 0), _SAMPLE_WIDTH / 2, _SAMPLE_HEIGHT)
    return [strokes.coloured_as(role, swatch, scale)]


def _link(pen: Pen, scale: float) -> list[Patch]:
    label_width = _SAMPLE_HEIGHT if pen.verdict == CONFOUNDED else 0.0
    label = Box(_SAMPLE_WIDTH / 2, _MIDDLE, label_width, _SAMPLE_HEIGHT)
    return strokes.link_patches(Route(_ACROSS, label), pen, scale)


def _line(pen: Pen, scale: float) -> list[Patch]:
    return [strokes.line_patch(_ACROSS, pen, scale)]


def _band(colour: str, scale: float) -> list[Patch]:
    return [strokes.band_patch(_ACROSS, colour, scale)]


def _wedge(scale: float) -> list[Patch]:
    thin, thick = (width / 2 for width in style.WIDTH_RANGE)
    corners = [(0, -thin), (_SAMPLE_WIDTH, -thick), (_SAMPLE_WIDTH, thick), (0, thin)]
    return [Polygon([(x, _MIDDLE + y) for x, y in corners], color=style.POSITIVE_COLOUR, lw=0)]
