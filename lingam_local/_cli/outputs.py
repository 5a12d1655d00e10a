"""The files that the command writes."""

import warnings
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from lingam_local._cli.arguments import flag
from lingam_local._cli.console import say
from lingam_local._estimators.base import BaseLiNG
from lingam_local._estimators.display import view_of
from lingam_local._export import plot

# A spreadsheet runs a cell that starts with one of these as a formula, even a quoted cell.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_model(model: BaseLiNG, arguments: Namespace) -> None:
    write_table(model.edges_, "csv", arguments)
    write_table(model.evidence_, "evidence", arguments)
    _write("dot", arguments, lambda path: _write_dot(model, path, bool(arguments.evidence)))
    _write("plot", arguments, lambda path: _write_picture(model, path))


def write_table(table: pd.DataFrame, option: str, arguments: Namespace) -> None:
    """Write a table as CSV, if the flag was given."""
    _write(option, arguments, lambda path: _write_csv(table, path))


def as_spreadsheet_text(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_STARTS) else cell


def _write(option: str, arguments: Namespace, writer: Callable[[Path], object]) -> None:
    if path := getattr(arguments, option):
        try:
            writer(path)
        except OSError as error:
            reason = error.strerror or error
            raise ValueError(f"Cannot write {flag(option)} {path}: {reason}.") from error


def _write_csv(table: pd.DataFrame, path: Path) -> None:
    table = table.apply(lambda column: column.map(as_spreadsheet_text))
    text = table.to_csv(index=False, lineterminator="\n")
    # Excel needs the byte-order mark to read UTF-8. Some other readers trip on it, so it is
    # written only where it matters.
    path.write_text(text, encoding="ascii" if text.isascii() else "utf-8-sig")


def _write_dot(model: BaseLiNG, path: Path, evidence: bool) -> None:
    path.write_text(model.to_dot(local=True, evidence=evidence), encoding="utf-8")


def _write_picture(model: BaseLiNG, path: Path) -> None:
    # matplotlib warns once for every character that its font lacks.
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        plot.save(view_of(model._state), path)
    if any("Glyph" in str(warning.message) for warning in caught):
        say("Note: The picture's font lacks some characters of the names; --dot keeps them all.")
