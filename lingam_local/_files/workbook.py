"""From an Excel workbook to the `Grid` of one sheet.

People lay a sheet out as they do a text file, so its header, titles and footnotes are found in the
same way, from its rows as lines of text. The cells themselves keep their types.
"""

import csv
from dataclasses import replace
from io import BytesIO, StringIO
from typing import Any

import numpy as np
import pandas as pd

from lingam_local._files.cells import is_number, tidy
from lingam_local._files.delimited import read_delimited
from lingam_local._files.lines import sample
from lingam_local._files.records import Grid, Request
from lingam_local._files.source import explaining_failure
from lingam_local._phrases import listed, quoted


def read_workbook(content: bytes, kind: str, request: Request) -> Grid:
    """Read the requested sheet, or else the first that holds a table."""
    sheet = _choose_sheet(content, kind, request)
    text = StringIO()
    rows = ([" ".join(str(cell).splitlines()) for cell in row] for row in sheet.to_numpy())
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(rows)
    # Only numbers that were stored as text leave the decimal mark open.
    has_fractions = any(isinstance(cell, float) and cell % 1 > 0 for cell in sheet.to_numpy().flat)
    decimal = request.decimal or ("." if has_fractions else None)
    cells = sheet.mask(sheet == "", np.nan).set_axis(sheet.index + 1)
    request = replace(request, delimiter="\t", decimal=decimal)
    return read_delimited(text.getvalue(), request, cells)


def _choose_sheet(content: bytes, kind: str, request: Request) -> pd.DataFrame:
    """Return the cells of the sheet to read. Hidden sheets are tried last."""
    wanted = request.sheet
    with explaining_failure(kind), pd.ExcelFile(BytesIO(content)) as workbook:
        hidden = {name: _is_hidden(workbook, name) for name in map(str, workbook.sheet_names)}
        titles = {name: quoted(name) + " (hidden)" * hidden[name] for name in hidden}
        eligible = [name for name in hidden if wanted in (None, name)]
        for name in sorted(eligible, key=hidden.__getitem__):
            sheet = pd.read_excel(workbook, name, header=None, dtype=object, na_filter=False)
            if wanted is not None or len(titles) == 1:
                return sheet
            if _holds_table(sheet):
                title, others = titles.pop(name), listed(list(titles.values()))
                request.note(f"Read sheet {title}; give --sheet for another: {others}.")
                return sheet
    sheets = listed(list(titles.values()))
    if wanted is not None:
        raise ValueError(f"There is no --sheet {quoted(wanted)}; the sheets are {sheets}.")
    raise ValueError(f"Found no rows of numbers in any sheet: {sheets}.")


def _is_hidden(workbook: Any, name: str) -> bool:
    if workbook.engine == "xlrd":
        return workbook.book.sheet_by_name(name).visibility > 0
    return workbook.engine == "openpyxl" and workbook.book[name].sheet_state != "visible"


def _holds_table(sheet: pd.DataFrame) -> bool:
    """A cover sheet may hold a date or a version, but not several rows of several numbers."""
    rows = sample(list(sheet.to_numpy()))
    return sum(sum(is_number(tidy(str(cell))) for cell in row) > 1 for row in rows) > 1
