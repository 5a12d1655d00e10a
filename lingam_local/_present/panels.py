"""Draw the data behind some links, in one small scatter plot each.

In go some links, the ``Account`` that names them, and the data of each. ``plot_panels`` returns a
figure with all of them, and ``to_svgs`` a picture of each, for a web page. Every kind of mark has
its own shape or dashes, and not only its own colour.
"""

import math
from collections.abc import Sequence
from textwrap import fill
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy import special
from statsmodels.nonparametric.smoothers_lowess import lowess

from lingam_local._model.records import Link
from lingam_local._present.account import Account
from lingam_local._present.points import Data, PartialRegression
from lingam_local._present.text import (
    NAME_FONT,
    PLAIN_TEXT,
    SMALL_FONT,
    inline_svg,
    shorten,
    web_style,
)

# In inches, without a title.
_WIDTH, _HEIGHT = 2.9, 2.4
_MOST_COLUMNS = 4
_LONGEST_NAME, _TITLE_WIDTH = 20, 26
# One point is drawn for each cell of a grid, darker the more rows it stands for. So a million rows
# show their density, and a lone row still shows.
_GRID = 100
# The smooth curve has this many points, and stops where only the second number of rows lie beyond.
_CURVE_POINTS, _END_ROWS = 40, 8
# The share of the rows in its window, times rows ** (-1 / 5), and the noise that breaks their ties.
_WINDOW, _JITTER = 1.5, 1e-3
_SHADES = LinearSegmentedColormap.from_list("rows", ["#A9AEB4", "#30353B"])
_LINE, _CURVE, _OUTLIER = "fitted line", "smooth curve", "set aside (on the frame if far off)"
_PUSHED, _PUSHED_MEAN, _CONTROLS = "rows that perturb the cause", "their mean", "mean of controls"
_OWN, _OTHERS = "conditions that perturb the cause", "other conditions, and the baseline"
_MARKS: dict[str, dict[str, Any]] = {
    _LINE: {"color": "#0072B2", "lw": 1.6},
    _CURVE: {"color": "#D55E00", "lw": 1.8, "dashes": (2.5, 1.2)},
    _PUSHED: {"color": "#009E73", "marker": "^", "ls": "", "ms": 4.5, "mew": 0, "alpha": 0.7},
    _PUSHED_MEAN: {"color": "black", "marker": "^", "ls": "", "ms": 9, "mfc": "#B8F5E0"},
    _CONTROLS: {"color": "black", "marker": "o", "ls": "", "ms": 7, "mfc": "white"},
    _OTHERS: {"color": "#6B7178", "marker": "o", "ls": "", "ms": 4, "mew": 0, "alpha": 0.7},
    _OWN: {"color": "black", "marker": "^", "ls": "", "ms": 9, "mfc": "#B8F5E0"},
    _OUTLIER: {"color": "black", "marker": "x", "ls": "", "ms": 5, "clip_on": False, "zorder": 3},
}
ADJUSTED = (
    "Adjusted: the effect's other causes are taken out, and so are any feedback, covariates and "
    "hidden factors."
)


def plot_panels(account: Account, links: Sequence[Link], data: Data, remark: str) -> Figure:
    """Draw the panels in a grid, between some remarks and a legend."""
    n_rows = math.ceil(len(links) / _MOST_COLUMNS)
    n_columns = math.ceil(len(links) / max(n_rows, 1))
    size = _WIDTH * max(n_columns, 2), (_HEIGHT + 0.4) * n_rows + 0.8
    figure, drawn, is_adjusted = plt.figure(figsize=size, layout="constrained"), set(), False
    for place, (link, own) in enumerate(zip(links, data, strict=True), start=1):
        ax = figure.add_subplot(n_rows, n_columns, place)
        drawn |= _draw(ax, link, own, account.names)
        cause, effect = (shorten(account.names[end], 2 * _TITLE_WIDTH) for end in link.edge)
        title = f"{fill(f'{cause} {account.mark(link)} {effect}', _TITLE_WIDTH)}\n{link.verdict}"
        ax.set_title(title, size=NAME_FONT, **PLAIN_TEXT)
        is_adjusted |= own is not None and own.is_adjusted
    figure.suptitle(f"{remark}\n{ADJUSTED * is_adjusted}".strip(), size=SMALL_FONT, wrap=True)
    _add_legend(figure, drawn, n_columns=2 if n_columns < 3 else 3)
    return figure


def to_svgs(account: Account, links: Sequence[Link], data: Data) -> tuple[list[str], str]:
    """Return each panel without its title, and the legend of them all."""
    plots, drawn = [], set()
    with web_style():
        for number, (link, own) in enumerate(zip(links, data, strict=True), start=1):
            # Fixed margins line the panels of a page up.
            figure = Figure((_WIDTH, _HEIGHT))
            drawn |= _draw(figure.add_axes((0.24, 0.19, 0.72, 0.74)), link, own, account.names)
            plots.append(inline_svg(figure, f"plot {number}"))
        figure = Figure((_WIDTH, 0.2 * len(drawn) + 0.1), layout="constrained")
        _add_legend(figure, drawn, n_columns=1)
        return plots, inline_svg(figure, "legend")


def _add_legend(figure: Figure, drawn: set[str], n_columns: int) -> None:
    keys = [Line2D([], [], label=kind, **style) for kind, style in _MARKS.items() if kind in drawn]
    options: Any = {"fontsize": SMALL_FONT, "frameon": False, "ncols": n_columns}
    if keys:
        figure.legend(handles=keys, loc="outside lower center", **options)


def _draw(ax: Axes, link: Link, data: PartialRegression | None, names: Sequence[str]) -> set[str]:
    """Draw a panel without its title. Return the kinds of mark that it has."""
    if data is None:
        ax.text(0.5, 0.5, "No row has all the\nvalues that this needs.", ha="center")
        ax.set_axis_off()
        return set()
    _set_up(ax, data, names[link.cause], names[link.effect])
    limits = np.array([ax.get_xlim(), ax.get_ylim()])

    def mark(kind: str, points: np.ndarray, **options: Any) -> None:
        if points.size:
            ax.plot(*points, label=kind, **_MARKS[kind] | options)

    if math.isfinite(link.weight):
        x, y = (0, 0) if data.are_shifts else data.points.mean(axis=1)
        mark(_LINE, np.array([limits[0], y + link.weight * (limits[0] - x)]), zorder=2.1)
    points, counts = _thinned(data.points[:, ~data.pushed], limits)
    if data.are_shifts:
        mark(_OTHERS, points, rasterized=True)
        mark(_OWN, data.points[:, data.pushed])
    else:
        size = np.interp(data.points.shape[1], (100, 2000), (14, 6))
        shades = _SHADES(LogNorm(1, counts.max(initial=10))(counts)) if counts.size else None
        ax.scatter(points[0], points[1], s=size, c=shades, linewidths=0, rasterized=True)
        mark(_PUSHED, _thinned(data.points[:, data.pushed], limits)[0], rasterized=True)
        mark(_CURVE, smooth_curve(*data.points), zorder=2.1)
    mark(_CONTROLS, data.controls, zorder=2.1)
    mark(_PUSHED_MEAN, data.experiments, zorder=2.1)
    mark(_OUTLIER, _thinned(data.outliers.clip(limits[:, :1], limits[:, 1:]), limits)[0])
    return {str(line.get_label()) for line in ax.lines}


def _set_up(ax: Axes, data: PartialRegression, cause: str, effect: str) -> None:
    """Fit the axes to the rows that were used, and label them."""
    ax.update_datalim([data.points.min(axis=1), data.points.max(axis=1)])
    ax.autoscale_view()
    ax.set_autoscale_on(False)
    ax.spines[["top", "right"]].set_visible(False)
    ax.locator_params("x", nbins=4)
    ax.locator_params("y", nbins=5, min_n_ticks=3)
    ax.tick_params(labelsize=SMALL_FONT)
    ax.ticklabel_format(scilimits=(-3, 5))
    for axis, name in (ax.xaxis, cause), (ax.yaxis, effect):
        label = shorten(name, _LONGEST_NAME) + ", log fold change" * data.are_shifts
        label += " (adjusted)" * (data.is_adjusted and not (data.are_shifts and axis is ax.xaxis))
        axis.set_label_text(label, size=SMALL_FONT, **PLAIN_TEXT)
        axis.get_offset_text().set_fontsize(SMALL_FONT)


def _thinned(points: np.ndarray, limits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return one point from each cell of the grid, and the cell's count. The fullest come last."""
    cells = (_GRID * (points - limits[:, :1]) / np.diff(limits)).astype(int)
    _, first, counts = np.unique([_GRID + 1, 1] @ cells, return_index=True, return_counts=True)
    order = np.argsort(counts, kind="stable")
    return points[:, first[order]], counts[order]


@np.errstate(invalid="ignore")
def smooth_curve(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return some points of a local linear regression. Like the fit, it discounts no outliers."""
    # Even steps in the normal scores follow a long tail too.
    reach = special.ndtri(max(1 - _END_ROWS / len(x), 1 / 2))
    shares = special.ndtr(np.linspace(-reach, reach, _CURVE_POINTS))
    at, origin, unit = np.unique(np.quantile(x, shares, method="nearest")), x.mean(), x.std() or 1
    # lowess wants values of about 1, and gives NaN where a whole window of them is tied.
    untied = (x - origin) / unit + np.random.default_rng(0).normal(0, _JITTER, len(x))
    window = min(_WINDOW * len(x) ** -0.2, 1)
    return np.array([at, lowess(y, untied, window, it=0, xvals=(at - origin) / unit)])
