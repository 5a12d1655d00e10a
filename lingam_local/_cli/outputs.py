"""The files that the command writes."""

import os
import warnings
from argparse import Namespace
from pathlib import Path

from lingam_local._cli.console import say
from lingam_local._estimators.base import BaseLiNG
from lingam_local._export import plot

# The formats that matplotlib writes without outside programs such as LaTeX.
PICTURE_SUFFIXES = (".png", ".svg", ".pdf", ".eps", ".jpg", ".jpeg", ".tif", ".tiff")
# A spreadsheet runs a cell that starts with one of these as a formula, even a quoted cell.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def check_outputs(arguments: Namespace) -> None:
    """Refuse, before the fit, a file that cannot be written or would replace one in use."""
    taken = {} if arguments.table is None else {"the input table": arguments.table}
    for option, path in _requested(arguments).items():
        clashes = (f"it is also {use}" for use, other in taken.items() if _same_file(path, other))
        if obstacle := next(clashes, None) or _obstacle(path):
            raise ValueError(f"Cannot write --{option} {path}: {obstacle}.")
        taken[f"the --{option} file"] = path


def write_outputs(model: BaseLiNG, arguments: Namespace) -> None:
    for option, path in _requested(arguments).items():
        try:
            _WRITERS[option](model, path)
        except OSError as error:
            reason = error.strerror or error
            raise ValueError(f"Cannot write --{option} {path}: {reason}.") from error


def as_spreadsheet_text(name: str) -> str:
    """Put an apostrophe before a name that a spreadsheet would take for a formula."""
    return f"'{name}" if name.startswith(FORMULA_STARTS) else name


def _write_csv(model: BaseLiNG, path: Path) -> None:
    edges = model.edges_
    for column in ("cause", "effect"):
        edges[column] = edges[column].map(as_spreadsheet_text)
    text = edges.to_csv(index=False, lineterminator="\n")
    # Excel needs the byte-order mark to read UTF-8. Some other readers trip on it, so it is
    # written only where it matters.
    path.write_text(text, encoding="ascii" if text.isascii() else "utf-8-sig")


def _write_dot(model: BaseLiNG, path: Path) -> None:
    path.write_text(model.to_dot(local=True), encoding="utf-8")


def _write_picture(model: BaseLiNG, path: Path) -> None:
    # matplotlib warns once for every character that its font lacks.
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        plot.save(model._state.view(), path)
    if any("Glyph" in str(warning.message) for warning in caught):
        say("Note: The picture's font lacks some characters of the names; --dot keeps them all.")


_WRITERS = {"csv": _write_csv, "dot": _write_dot, "plot": _write_picture}


def _requested(arguments: Namespace) -> dict[str, Path]:
    return {option: path for option in _WRITERS if (path := getattr(arguments, option))}


def _same_file(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.samefile(second)
    return os.path.realpath(first) == os.path.realpath(second)


def _obstacle(path: Path) -> str | None:
    if path.is_dir():
        return "it is a folder"
    if not path.parent.is_dir():
        return f"there is no folder {path.parent}"
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        return "permission denied"
    return None
