"""A sheet of an Excel workbook as delimited text, since people lay both out alike."""

import csv
from collections.abc import Iterable, Sequence
from dataclasses import replace
from io import BytesIO, StringIO

import pandas as pd

from lingam_local._files.cells import is_number, tidy
from lingam_local._files.lines import sample
from lingam_local._files.records import Request
from lingam_local._phrases import listed, quoted

Rows = list[list[object]]


def read_sheets(content: bytes, sheet: str | None) -> tuple[list[str], str | None, Rows]:
    """Return the names of the sheets, and the name and cells of the one to use, if there is one."""
    with pd.ExcelFile(BytesIO(content)) as workbook:
        names = list(map(str, workbook.sheet_names))
        for name in (name for name in names if sheet in (None, name)):
            cells = pd.read_excel(workbook, name, header=None, dtype=object, na_filter=False)
            rows = cells.to_numpy().tolist()
            if sheet is not None or len(names) == 1 or _holds_table(rows):
                return names, name, rows
    return names, None, []


def as_text(
    names: list[str], name: str | None, rows: Rows, request: Request, notes: list[str]
) -> tuple[str, Request]:
    """Return the text, in which each row keeps its number, and the way to read it."""
    shown = listed([quoted(other) for other in names if other != name])
    if name is None and request.sheet is not None:
        raise ValueError(f"There is no --sheet {quoted(request.sheet)}; the sheets are {shown}.")
    if name is None:
        raise ValueError(f"Found no rows of numbers in any sheet: {shown}.")
    if shown and request.sheet is None:
        notes.append(f"Read sheet {quoted(name)}; give --sheet for another: {shown}.")

    # Only numbers that were stored as text leave the decimal mark open.
    has_fractions = any(isinstance(cell, float) and cell % 1 > 0 for row in rows for cell in row)
    decimal = request.decimal or ("." if has_fractions else None)
    text = StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerows([_spell(cell, decimal or ".") for cell in row] for row in rows)
    return text.getvalue(), replace(request, delimiter="\t", decimal=decimal)


def _holds_table(rows: Sequence[Iterable[object]]) -> bool:
    """A cover sheet may hold a date or a version, but not several rows of several numbers."""
    counts = [sum(is_number(tidy(str(cell))) for cell in row) for row in sample(rows)]
    return sum(count > 1 for count in counts) > 1


def _spell(cell: object, decimal: str) -> str:
    if isinstance(cell, float):
        return repr(cell).replace(".", decimal)
    return " ".join(str(cell).splitlines())
