"""From delimited text to a `Grid`. A few lines show the layout, and pandas parses the rest."""

import re
from collections.abc import Iterator
from dataclasses import replace
from io import BytesIO

import numpy as np
import pandas as pd

from lingam_local._files.cells import MISSING_SPELLINGS, detect_decimal, is_missing, is_text, tidy
from lingam_local._files.dialects import recognise
from lingam_local._files.header import Shape, extent, take_header
from lingam_local._files.lines import SPACES, Lines, split
from lingam_local._files.records import Grid, Request
from lingam_local._phrases import counted

# pandas is quickest on a block that fits the processor's cache, but pays for each of its columns.
CELLS_AT_ONCE = 2**19
MIN_ROWS_AT_ONCE = 500
# Rarer spellings are still understood, only more slowly.
USUAL_MISSING = ["NaN", *MISSING_SPELLINGS, *map(str.upper, MISSING_SPELLINGS)]
# Before pandas 3.1, the quick conversion is exact only up to 15 digits and powers of ten up to 22.
_IS_ALWAYS_EXACT = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
_NEEDS_EXACT_PARSER = re.compile(r"(?:\d[.,]?){16}|\d[eE][-+]?0*[1-9]\d")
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
        is_long = any(_NEEDS_EXACT_PARSER.search(row[at]) for row in shape.rows for at in measured)
        texts = list(_regular_lines(lines, max(headings) + 1, max(shape.width, max(headings) + 1)))
        step = max(MIN_ROWS_AT_ONCE, CELLS_AT_ONCE // shape.width)
        blocks = (texts[start : start + step] for start in range(0, len(texts), step))
        sheet = pd.concat(_parse(block, lines.delimiter, decimal, is_long) for block in blocks)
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


def _parse(block: list[str], delimiter: str, decimal: str, has_long_numbers: bool) -> pd.DataFrame:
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
        float_precision="round_trip" if has_long_numbers and not _IS_ALWAYS_EXACT else None,
        low_memory=False,
    )
    if len(cells) != len(block):
        raise ValueError("A quotation mark opens a cell and is never closed; remove it.")
    # Joined to a block of numbers, TRUE would pass for 1.
    for position in cells.select_dtypes(bool):
        cells[position] = cells[position].astype(str)
    return cells
