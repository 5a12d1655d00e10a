"""The whole result as one self-contained web page.

The sentences are those of the ``Account``, the pictures come from ``plot`` and ``panels``, and
``page.html`` lays them out. Every list has a limit, so the page stays small however wide the table.
"""

import math
import os
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import jinja2

from lingam_local._model.records import Link
from lingam_local._present import panels, plot
from lingam_local._present.account import ALL_PASSED, Account, and_more
from lingam_local._present.experiments import Z_95, by_condition
from lingam_local._present.points import Data
from lingam_local._present.text import shorten, spelled_out
from lingam_local._present.view import GraphView, arrows_of
from lingam_local._table.phrases import MAX_LISTED_COLUMNS, counted, listed
from lingam_local._table.state import Call, Source, State

# More links than this make the graph unreadable, and the page slow to write.
MOST_DRAWN = 40
MOST_ROWS = 50
LONGEST_SETTING = 20_000
# The notes with these codes go under the heading on what was set aside.
SETTING_ASIDE = {
    "outliers",
    "repeated_rows",
    "lone_rows",
    "missing_values",
    "constant_columns",
    "no_counts",
    "not_genes",
    "not_measured",
}
LEFT_OUT = {
    "outlier": "Rows that are far off in many columns",
    "repeated": "Copies of earlier rows",
    "no_covariate": "Rows that cannot be adjusted for the covariates",
    "no_counts": "Rows without counts",
    "no_label": "Rows without a guide",
    "rare_label": "Rows with a rare label",
}


def page_of(
    state: State, n_rows: int, data_behind: Callable[[list[Link]], Data], call: Call, source: Source
) -> str:
    """Return the report on a fit that was made by some ``call``."""
    account = Account(state, typeset=True)
    drawn, left_out = account.selection(MOST_DRAWN)
    plots, legend = panels.to_svgs(account, drawn, data_behind(drawn))
    names = {end: account.names[end] for link in drawn for end in link.edge}
    arrows = arrows_of(drawn, state.result, state.result.chosen)
    view = GraphView(names, arrows, names.keys() & set(state.task.targets or ()))
    notes = [each for each in account.diagnostics if not each.serious]
    return _template().render(
        account=account,
        warnings=[each.message for each in account.diagnostics if each.serious],
        notes=[each.message for each in notes if each.code not in SETTING_ASIDE],
        omissions=[each.message for each in notes if each.code in SETTING_ASIDE],
        graph=drawn and plot.to_svg(view),
        plots=list(zip(drawn, plots, strict=True)),
        legend=legend,
        numbers={link.edge: number for number, link in enumerate(drawn, start=1)},
        set_aside=list(_set_aside(state, source)),
        experiments=by_condition(state.result.perturbations, set(state.result.chosen.variables())),
        state=state,
        call=call,
        source=source,
        left_out=left_out,
        n_rows=n_rows,
    )


def _set_aside(state: State, source: Source) -> Iterator[tuple[str, int, str]]:
    """Yield each kind of thing that was left out, with a count of its rows and their places."""
    table = state.set_aside()
    kinds = defaultdict(list)
    for row, column, reason in table[["row", "column", "reason"]].to_numpy():
        kinds[LEFT_OUT[reason] if column is None else f"Extreme values of {column}"].append(row)
    for kind, rows in kinds.items():
        yield kind, len(rows), listed([source.where(row) for row in rows])


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__, ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        finalize=lambda value: spelled_out(value) if type(value) is str else value,
    )
    helpers = {each.__name__: each for each in (and_more, counted, estimate, interval, setting)}
    sentences = {"ALL_PASSED": ALL_PASSED, "ADJUSTED": panels.ADJUSTED}
    limits = {"MOST_ROWS": MOST_ROWS, "MOST_NAMES": MAX_LISTED_COLUMNS}
    return environment.get_template("page.html", globals=helpers | sentences | limits)


def estimate(value: float, std_error: float) -> str:
    """Write a value to the second digit of its margin of error."""
    if not math.isfinite(value):
        return "unknown"
    text = f"{value:.5g}"
    if 0 < std_error < math.inf:
        decimals = 1 - math.floor(math.log10(Z_95 * std_error))
        # Beyond this, plain notation would be mostly zeros.
        notation = ".5g" if abs(decimals) > 6 else f".{max(decimals, 0)}f"
        text = format(round(value, decimals) or 0.0, notation)
    return text.replace("-", "\N{MINUS SIGN}")


def interval(value: float, std_error: float) -> str:
    """Write a 95% interval, or nothing if there is none."""
    lower, upper = (estimate(value + sign * Z_95 * std_error, std_error) for sign in (-1, 1))
    return "" if lower == upper else f"({lower} to {upper})"


def setting(value: Any) -> str:
    """Write an argument as Python code. An object that has no such form is only named."""
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    elif hasattr(value, "tolist") and value.size < LONGEST_SETTING:
        value = value.tolist()
    if isinstance(value, str | int | float | list | tuple | set | range | dict | None):
        return shorten(repr(value), LONGEST_SETTING)
    return f"({type(value).__name__}, not shown here)"
