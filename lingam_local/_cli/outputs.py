"""What the command prints, and the files that it writes. Those are checked before the fit.

Nothing here imports NumPy, so that a wrong path is refused at once.
"""

import os
import sys
from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from lingam_local._cli.flags import PROGRAM, flag

if TYPE_CHECKING:
    import pandas as pd

TABLE_OPTIONS = ("csv", "evidence", "effects", "bootstrap_csv", "set_aside", "perturbations")
OUTPUT_OPTIONS = (*TABLE_OPTIONS, "dot", "plot", "report")
# A spreadsheet runs a cell that starts with one of these as a formula, even a quoted cell.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def say(text: str, end: str = "\n") -> None:
    """Print to standard output. If nobody reads it any more, carry on: files may be due."""
    try:
        print(_encodable(text, sys.stdout), end=end, flush=True)
    except OSError as error:
        # Otherwise Python's own flush at exit would fail again, and loudly.
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            raise OSError(error.errno, error.strerror, "standard output") from error


def complain(message: str, exit_code: int = 1) -> int:
    """Print one line to standard error, whatever a file's name holds, and return the exit code."""
    line = "".join(c if c.isprintable() else repr(c)[1:-1] for c in message)
    print(_encodable(f"{PROGRAM}: {line}", sys.stderr), file=sys.stderr)
    return exit_code


def check_outputs(arguments: Namespace) -> None:
    """Refuse a file that cannot be written, or that would replace an input or another output."""
    inputs = {"the input table": arguments.table, "the --knowledge file": arguments.knowledge}
    inputs["the --perturbed file"] = arguments.perturbed
    if arguments.table == Path("-"):
        with suppress(OSError):  # A stream in memory has no descriptor.
            inputs["the input table"] = sys.stdin.fileno()
    taken = {_identity(file): use for use, file in inputs.items() if file is not None}
    for option in OUTPUT_OPTIONS:
        if path := getattr(arguments, option):
            if obstacle := _obstacle(path, taken):
                raise ValueError(f"Cannot write {flag(option)} {path}: {obstacle}.")
            taken[_identity(path)] = f"the {flag(option)} file"


def write(option: str, arguments: Namespace, content: Callable[[], bytes]) -> None:
    """Write the file that a flag names, if the flag was given. Ctrl-C never leaves part of it."""
    if not (path := getattr(arguments, option)):
        return
    whole = content()
    try:
        path.write_bytes(whole)
    except KeyboardInterrupt:
        if path.is_file():
            path.write_bytes(whole)
        raise
    except OSError as error:
        reason = error.strerror or error
        raise ValueError(f"Cannot write {flag(option)} {path}: {reason}.") from error


def as_csv(table: "pd.DataFrame") -> bytes:
    """Encode a table so that its text stays text, and in its cell, when a spreadsheet opens it."""
    table = table.apply(lambda column: column.map(_as_spreadsheet_text))
    # A carriage return gets its cell quoted only if lines end in one. Every second part of the
    # text is outside the quotes, and there the line ends become the system's.
    parts = table.to_csv(index=False, lineterminator="\r\n").split('"')
    parts[::2] = [part.replace("\r\n", os.linesep) for part in parts[::2]]
    text = '"'.join(parts)
    # Excel needs the byte-order mark to read UTF-8. Some other readers trip on it, so it is
    # written only where it matters.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _as_spreadsheet_text(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_STARTS) else cell


def _encodable(text: str, stream: TextIO) -> str:
    """Escape the characters that the locale lacks."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def _identity(file: Path | int) -> object:
    """Return a value that is the same for every name and descriptor of one file."""
    if isinstance(file, Path) and not file.exists():
        return os.path.realpath(file)
    return os.stat(file).st_dev, os.stat(file).st_ino


def _obstacle(path: Path, taken: dict[object, str]) -> str | None:
    if use := taken.get(_identity(path)):
        return f"it is also {use}"
    if path.is_dir():
        return "it is a folder"
    if not path.parent.is_dir():
        return f"there is no folder {path.parent}"
    is_writable = os.access(path if path.exists() else path.parent, os.W_OK)
    return None if is_writable else "permission denied"
