"""From delimited text or an Excel sheet to a `Grid`.

A few lines show the layout, and pandas parses the rest. People lay a sheet out as they do a text
file, so its rows are searched as lines of text, although its cells keep their types.
"""

import csv
from collections.abc import Iterator
from dataclasses import replace
from io import BytesIO, StringIO
from typing import Any

import numpy as np
import pandas as pd

from lingam_local._files.header import Shape, extent, recognise, take_header
from lingam_local._files.lines import SPACES, Lines, detect_decimal, sample, split
from lingam_local._files.records import Grid, Request
from lingam_local._files.source import explaining_failure
from lingam_local._table.cells import MISSING_SPELLINGS, is_missing, is_number, is_text, tidy
from lingam_local._table.phrases import counted, listed, quoted

# pandas is quickest on a block that fits the processor's cache, but pays for each of its columns.
CELLS_AT_ONCE = 2**19
MIN_ROWS_AT_ONCE = 500
# Rarer spellings are still understood, only more slowly.
USUAL_MISSING = ["NaN", *MISSING_SPELLINGS, *map(str.upper, MISSING_SPELLINGS)]
# Before 3.1, pandas rounds long numbers unless told not to. Since then, telling it is deprecated.
_PRECISION: Any = "round_trip" if pd.__version__ < "3.1" else None
# pandas splits only at ASCII characters.
_ASCII_DELIMITER = "\x1f"


def read_delimited(text: str, request: Request, sheet: pd.DataFrame | None = None) -> Grid:
    """Find the table in the text. A `sheet` holds the cells of each line, already parsed."""
    lines = Lines(text, request)
    dialect = recognise(lines)
    lines.delimiter = lines.delimiter or lines.detect_delimiter()
    shape, in_rows = Shape(lines), request.transpose or bool(dialect.in_rows)
    request = replace(request, header=request.header or dialect.header, transpose=in_rows)
    header = take_header(lines, shape, request)
    if header and extent(header) == shape.filled[-1] and len(header) < shape.width:
        _check_row_names(lines.spelling(lines.texts, [0]), extent(header))
        header = ["", *header]
    headings = {at: name for at, name in enumerate(header) if name}
    headings = headings or dict.fromkeys(shape.filled, "")

    measured = [
        at
        for at, column in enumerate(zip(*shape.rows, strict=True))
        if at in headings and headings[at] not in request.exclude and not all(map(is_text, column))
    ]
    telling = _rows_with_marks(lines, text, measured)
    decimal = request.decimal or detect_decimal(telling, request.note)
    if sheet is None:
        texts = list(_regular_lines(lines, max(headings) + 1, max(shape.width, max(headings) + 1)))
        step = max(MIN_ROWS_AT_ONCE, CELLS_AT_ONCE // shape.width)
        blocks = (texts[start : start + step] for start in range(0, len(texts), step))
        sheet = pd.concat(_parse(block, lines.delimiter, decimal) for block in blocks)
        sheet.index = pd.Index(np.fromiter(lines.texts, int))
    else:
        sheet = sheet.loc[list(lines.texts)].infer_objects()
    return Grid(sheet, headings, lines.spelling, dialect, decimal)


def _check_row_names(first_column: list[str], n_names: int) -> None:
    """R leaves out the cell above the row names. Without row names, a name was forgotten."""
    distinct = set(first_column)
    n_present = sum(not is_missing(cell) for cell in first_column)
    are_numbered = all(map(str.isdecimal, distinct)) and len(distinct) == len(first_column)
    if not (are_numbered or 2 * sum(map(is_text, distinct)) > n_present):
        raise ValueError(
            f"The header has {counted(n_names, 'name')} but the rows have {n_names + 1} values; "
            "name every column."
        )


def _rows_with_marks(
    lines: Lines, text: str, measured: list[int]
) -> Iterator[tuple[int, list[str]]]:
    """Yield the number and the measured cells of each line that could show the decimal mark."""
    # Where commas separate the cells, only a quoted cell can hold one.
    signs = '"' if lines.delimiter == "," else ".,"
    if measured and any(sign in text for sign in signs):
        for number, line in lines.texts.items():
            values = line.split(lines.delimiter, measured[0])[-1]
            if signs[0] in values or signs[-1] in values:
                yield number, lines.spelling([number], measured)


def _regular_lines(lines: Lines, n_named: int, width: int) -> Iterator[str]:
    """Yield the lines, mending or refusing those that pandas would pad or run on from."""
    delimiter = lines.delimiter
    for number, text in lines.texts.items():
        if delimiter == SPACES:
            n_cells = len(text.split()) if text.isascii() else 0
        else:
            n_cells = text.count(delimiter) + 1
        if n_cells == width and not ('"' in text and text.count('"') % 2):
            yield text
            continue
        cells = split(text, delimiter)
        if len(cells) < n_named or any(map(tidy, cells[width:])):
            raise ValueError(
                f"Line {number} has {counted(len(cells), 'cell')} where {n_named} are expected; "
                "give every column a name and every row one value each, or check the --delimiter."
            )
        padded = [*cells, *[""] * width][:width]
        yield delimiter.join('"{}"'.format(cell.replace('"', '""')) for cell in padded)


def _parse(block: list[str], delimiter: str, decimal: str) -> pd.DataFrame:
    """Parse lines into columns of numbers, or of text where pandas finds anything else."""
    text = "\n".join(block).replace("\0", "\N{SYMBOL FOR NULL}")  # pandas would cut a cell there.
    if not delimiter.isascii():
        text, delimiter = text.replace(delimiter, _ASCII_DELIMITER), _ASCII_DELIMITER
    cells = pd.read_csv(
        BytesIO(text.encode()),
        sep=r"\s+" if delimiter == SPACES else delimiter,
        header=None,
        decimal=decimal,
        skipinitialspace=True,
        na_values=USUAL_MISSING,
        keep_default_na=False,
        float_precision=_PRECISION,
        low_memory=False,
    )
    if len(cells) != len(block):
        raise ValueError("A quotation mark opens a cell and is never closed; remove it.")
    # Joined to a block of numbers, TRUE would pass for 1.
    for position in cells.select_dtypes(bool):
        cells[position] = cells[position].astype(str)
    return cells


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
