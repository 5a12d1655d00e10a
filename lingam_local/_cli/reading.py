"""Read a table of numbers as people save it, saying what was set aside or assumed."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from lingam_local._cli.columns import Columns, default_names, find_columns
from lingam_local._cli.decoding import read_text
from lingam_local._cli.header import find_sections, is_summary_name
from lingam_local._cli.numbers import DECIMAL_MARKS
from lingam_local._cli.splitting import Line, split_lines
from lingam_local._cli.values import read_values
from lingam_local._phrases import listed, quoted
from lingam_local._typing import Bools


@dataclass(frozen=True)
class Table:
    """A file's finite values, one column a variable, and sentences on how it was read."""

    frame: pd.DataFrame
    notes: tuple[str, ...]


def read_table(
    path: str | PathLike[str],
    *,
    transpose: bool = False,
    drop_missing: bool = False,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    exclude: Collection[str] = (),
) -> Table:
    """Read a delimited text file, gzipped or not.

    Parameters
    ----------
    path : path-like
        The file. Its content decides how it is read, not its extension.
    transpose : bool
        Whether the file has variables in rows and samples in columns.
    drop_missing : bool
        Whether to drop samples with a missing value instead of refusing the file.
    encoding : str, optional
        The encoding of a file with no byte-order mark. Detected by default.
    delimiter : str, optional
        One character, "tab", or "space" for any run of spaces. Detected by default.
    decimal : {".", ","}, optional
        The decimal mark; the other one then separates thousands. Detected by default.
    exclude : collection of str
        Names of columns to leave unread, and with `transpose` also names of rows.

    Raises
    ------
    ValueError
        If the file is not such a table or is ambiguous. The message is one line with the remedy.
    OSError
        If the file cannot be opened.
    """
    if decimal is not None and decimal not in DECIMAL_MARKS:
        raise ValueError(f"--decimal must be '.' or ',', not {decimal!r}.")
    notes: list[str] = []
    lines = split_lines(read_text(Path(path), encoding, notes), delimiter, notes)
    sections = find_sections(lines, transpose, notes)
    columns = find_columns(sections, transpose, exclude, notes)

    body, headings = sections.body, list(columns.headings.values())
    row_names = _name_rows(body, columns, notes) if transpose else []
    _check_excluded(exclude, [*headings, *columns.ignored.values(), *row_names], notes)
    if transpose:
        body = [line for line, name in zip(body, row_names, strict=True) if name not in exclude]
    names = [name for name in row_names if name not in exclude] if transpose else headings
    if not (body and headings):
        raise ValueError("No column of numbers is left; check the file and --exclude.")
    _check_distinct(names)
    _note_kept_summaries(names if transpose else columns.row_names or [], transpose, notes)

    values = read_values(body, columns, decimal, notes)
    missing = np.isnan(values)
    if missing.any() and not drop_missing:
        raise ValueError(_describe_missing(missing, body, headings))
    if transpose:
        values, missing = values.T, missing.T
    if missing.any():
        values = values[_complete_samples(missing, names, notes)]
    return Table(pd.DataFrame(values, columns=names, copy=False), tuple(notes))


def _name_rows(body: Sequence[Line], columns: Columns, notes: list[str]) -> list[str]:
    if columns.row_names is None:
        notes.append(
            "Found no row names: the first column was read as a sample, "
            "and the variables are named x0, x1, ..."
        )
        return default_names(len(body))
    if "" in columns.row_names:
        line = body[columns.row_names.index("")]
        raise ValueError(f"The variable on line {line.number} has no name; name it or delete it.")
    return columns.row_names


def _check_excluded(exclude: Collection[str], names: Sequence[str], notes: list[str]) -> None:
    for name in exclude:
        if name not in names:
            close = get_close_matches(name, names, n=1)
            hint = f"did you mean {quoted(close[0])}?" if close else "check its spelling."
            raise ValueError(f"Cannot --exclude {quoted(name)}, which is not in the table; {hint}")
    if exclude:
        notes.append(f"Excluded {listed([quoted(name) for name in dict.fromkeys(exclude)])}.")


def _check_distinct(names: Sequence[str]) -> None:
    if repeated := [quoted(name) for name, count in Counter(names).items() if count > 1]:
        raise ValueError(
            f"More than one variable is named {listed(repeated)}; "
            "rename them, or leave them out with --exclude."
        )


def _note_kept_summaries(row_names: Sequence[str], transpose: bool, notes: list[str]) -> None:
    if suspects := [quoted(name) for name in row_names if is_summary_name(name)]:
        remedy = "leave it out with --exclude" if transpose else "delete it"
        notes.append(f"Kept row {listed(suspects)} as data; if it sums up other rows, {remedy}.")


def _describe_missing(missing: Bools, body: Sequence[Line], headings: Sequence[str]) -> str:
    row, column = divmod(int(missing.argmax()), len(headings))
    return (
        f"Line {body[row].number}, column {quoted(headings[column])}: the value is missing "
        f"({missing.sum()} in the whole table); fill it in, drop incomplete samples with "
        "--drop-missing, or leave the variable out with --exclude."
    )


def _complete_samples(missing: Bools, names: Sequence[str], notes: list[str]) -> Bools:
    """Mark the rows without a missing value, and name the variable that costs the most."""
    complete = np.logical_not(missing.any(axis=1))
    counts = missing.sum(axis=0)
    worst = f"{quoted(names[counts.argmax()])} lacks {counts.max()}"
    if not complete.any():
        raise ValueError(
            f"Every sample has a missing value ({worst} of {len(missing)}); "
            "leave the emptiest variables out with --exclude."
        )
    notes.append(
        f"Dropped {len(missing) - complete.sum()} of {len(missing)} samples "
        f"for missing values; {worst}."
    )
    return complete
