"""A model as a matplotlib picture.

matplotlib is imported on first use, and pyplot only when ``plot`` has to open a figure.
"""

from __future__ import annotations

import io
import os
from pathlib import Path
from typing import TYPE_CHECKING

from lingam_local._export.view import GraphView

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_RASTER_DPI = 200


def plot(view: GraphView, ax: Axes | None = None) -> Axes:
    """Draw the view and return the axes.

    Without ``ax``, a new pyplot figure is sized to the graph. Given axes keep their size, and the
    picture, text included, is scaled to fit. Nodes unrelated to every target are left out.
    """
    from lingam_local._export.scene import compose, draw

    scene = compose(view)
    if ax is None:
        import matplotlib.pyplot as plt

        ax = _fill(plt.figure(figsize=scene.inches, facecolor="white"))
    draw(scene, ax)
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

    from lingam_local._export.scene import compose, draw

    scene = compose(view)
    figure = Figure(figsize=scene.inches, facecolor="white")
    draw(scene, _fill(figure))
    return figure


def _fill(figure: Figure) -> Axes:
    return figure.add_axes((0, 0, 1, 1))
