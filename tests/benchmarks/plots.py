"""The benchmark's three pictures."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from isolation import FINISHED
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from methods import (
    ACYCLIC,
    ASTAR,
    CMB,
    DIRECT_LINGAM,
    EMPTY,
    ESTIMATED,
    GSBN,
    ICA_LING,
    ICA_LINGAM,
    INVERSE,
    ISA,
    LASSO,
    TRUE,
)
from tables import with_blanket

# Ours are cool and solid, the baselines warm and dashed. Markers tell them apart in greyscale.
STYLES = {
    ISA.name: ("#0072B2", "o", "-"),
    ACYCLIC.name: ("#56B4E9", "s", "-"),
    INVERSE.name: ("#009E73", "^", "-"),
    ICA_LING.name: ("#332288", "D", "-"),
    LASSO.name: ("#7FB8A4", "v", "-"),
    DIRECT_LINGAM.name: ("#D55E00", "o", "--"),
    ICA_LINGAM.name: ("#E69F00", "s", "--"),
    GSBN.name: ("#CC79A7", "^", "--"),
    ASTAR.name: ("#882255", "D", "--"),
    CMB.name: ("#8C6D31", "v", "--"),
    EMPTY.name: ("#888888", "", ":"),
}
INCHES = (10, 4.4)
DPI = 150
LEFT_OUT = "A point is left out unless every fit behind it finished."


def shd_by_method(records: pd.DataFrame) -> Figure:
    records = with_blanket(records, ESTIMATED)
    figure, panels = _panels(records["setting"].nunique(), share_y=True)
    for ax, (setting, group) in zip(panels, records.groupby("setting", sort=False), strict=True):
        for name, fits in group.groupby("method", sort=False):
            _draw_bar(ax, str(name), fits)
        ax.set(title=str(setting).capitalize(), xlabel="Mean local SHD")
        ax.set_xlim(0, 1.3 * max(ax.dataLim.xmax, 1))  # Room for the labels.
        ax.tick_params(axis="y", length=0)
        ax.locator_params(axis="x", integer=True, nbins=5)
    panels[0].invert_yaxis()
    figure.suptitle("Wrong edges around the target, with an estimated blanket")
    return figure


def errors_against_rows(records: pd.DataFrame) -> Figure:
    records = with_blanket(records, ESTIMATED)
    figure, (left, right) = _panels(2, share_y=False)
    _draw_lines(left, records, "rows", "shd", "mean")
    _draw_lines(right, records, "rows", "weight_error", "mean")
    left.set_ylabel("Mean local SHD")
    right.set(ylabel="Mean weight error", yscale="log")
    row_counts = sorted(records["rows"].unique())
    for ax in (left, right):
        ax.set(xlabel="Rows", xscale="log")
        ax.set_xticks(row_counts, [f"{count:,}" for count in row_counts])
        ax.minorticks_off()
    _add_legend(figure, [left, right])
    figure.suptitle(f"Error against rows, with an estimated blanket\n{LEFT_OUT}")
    return figure


def time_against_blanket(records: pd.DataFrame) -> Figure:
    records = records[records["method"] != EMPTY.name]
    figure, panels = _panels(2, share_y=True)
    for ax, blanket in zip(panels, (ESTIMATED, TRUE), strict=True):
        _draw_lines(ax, with_blanket(records, blanket), "blanket_size", "seconds", "median")
        ax.set(title=f"{blanket.capitalize()} blanket", xlabel="Size of the true blanket")
        ax.set_yscale("log")
        ax.yaxis.set_major_formatter("{x:g}")
    panels[0].set_ylabel("Median seconds")
    _add_legend(figure, panels)
    figure.suptitle(f"Time for one target\n{LEFT_OUT}")
    return figure


def _panels(count: int, share_y: bool) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=INCHES, dpi=DPI, layout="constrained")
    panels = list(figure.subplots(1, count, sharey=share_y, squeeze=False)[0])
    for ax in panels:
        ax.spines[["top", "right"]].set_visible(False)
    return figure, panels


def _draw_bar(ax: Axes, name: str, fits: pd.DataFrame) -> None:
    finished = fits[fits["status"] == FINISHED]
    mean = finished["shd"].mean()
    if finished.empty:
        label = fits["status"].iloc[0]
    elif len(finished) < len(fits):
        label = f"{mean:.1f} ({len(finished)} of {len(fits)})"
    else:
        label = f"{mean:.1f}"
    hatch = "///" if len(finished) < len(fits) else None
    bar = ax.barh(name, np.nan_to_num(mean), color=STYLES[name][0], edgecolor="white", hatch=hatch)
    ax.bar_label(bar, [label], padding=3, fontsize="small")


def _draw_lines(ax: Axes, records: pd.DataFrame, x: str, y: str, average: str) -> None:
    # Where lines coincide, the first method's should be the one on top.
    for name, fits in reversed(list(records.groupby("method", sort=False))):
        settings = fits.groupby("setting")
        points = settings.agg({x: "mean", y: average})
        points.loc[settings[y].count() < settings.size(), y] = np.nan
        if points[y].notna().any():
            colour, marker, dashes = STYLES[str(name)]
            points = points.sort_values(x)
            ax.plot(points[x], points[y], color=colour, marker=marker, ls=dashes, ms=4, label=name)
    ax.grid(axis="y", color="#E8E8E8")


def _add_legend(figure: Figure, panels: Iterable[Axes]) -> None:
    lines = {line.get_label(): line for ax in panels for line in ax.get_lines()}
    handles = [lines[name] for name in STYLES if name in lines]
    figure.legend(handles=handles, loc="outside right center", frameon=False)
