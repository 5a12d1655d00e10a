"""Delimited text: the layout is found from a few lines, and pandas parses the rest."""

import re
from collections.abc import Iterator
from dataclasses import replace
from io import BytesIO
from itertools import repeat

import numpy as np
import pandas as pd

from lingam_local._files.cells import MISSING_SPELLINGS, detect_decimal, is_missing, is_text, tidy
from lingam_local._files.dialects import recognise
from lingam_local._files.header import Shape, extent, take_header
from lingam_local._files.lines import SPACES, Lines, split
from lingam_local._files.records import Grid, Request
from lingam_local._phrases import counted
from lingam_local._typing import Ints

# pandas is quickest on a block that fits the processor's cache, but pays for each of its columns.
CELLS_AT_ONCE = 2**19
MIN_ROWS_AT_ONCE = 500
# Rarer spellings are still understood, only more slowly.
USUAL_MISSING = {"NaN", *MISSING_SPELLINGS, *map(str.upper, MISSING_SPELLINGS)}
# Before pandas 3.1, the quick conversion is exact only up to 15 digits and powers of ten up to 22.
_IS_ALWAYS_EXACT = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
_NEEDS_EXACT_PARSER = re.compile(r"(?:\d[.,]?){16}|\d[eE][-+]?0*[1-9]\d")
# pandas splits only at ASCII characters.
_ASCII_STAND_IN = "\x1f"


def read_delimited(text: str, request: Request, notes: list[str]) -> Grid:
    lines = Lines.of(text, request.delimiter, notes)
    dialect = recognise(lines, notes)
    delimiter = lines.delimiter = lines.delimiter or lines.detect_delimiter()
    shape = Shape.of(lines)
    layout = replace(
        request,
        header=request.header or dialect.header,
        transpose=request.transpose or dialect.in_rows,
    )
    header = take_header(lines, shape, layout, notes)

    def spelling(position: int) -> list[str]:
        rows = (split(text, delimiter, position + 1) for text in lines.texts.values())
        return [tidy(row[position]) if position < len(row) else "" for row in rows]

    if header and extent(header) == shape.filled[-1] and len(header) < shape.width:
        _check_row_names(spelling(0), extent(header))
        header = ["", *header]
    headings = {i: name for i, name in enumerate(header or []) if name}
    headings = headings or dict.fromkeys(shape.filled, "")

    measured = [
        i
        for i, column in enumerate(zip(*shape.rows, strict=True))
        if i in headings and headings[i] not in request.exclude and not all(map(is_text, column))
    ]
    decimal = request.decimal or _find_decimal(lines, text, measured, notes)
    is_exact = any(_NEEDS_EXACT_PARSER.search(row[i]) for row in shape.rows for i in measured)
    cells = _parse_body(lines, max(headings) + 1, shape.width, decimal, is_exact)
    return Grid(cells, headings, spelling, dialect, decimal)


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


def _find_decimal(lines: Lines, whole: str, measured: list[int], notes: list[str]) -> str:
    delimiter = lines.delimiter or SPACES
    # Where commas separate the cells, only a quoted cell can hold one.
    signs = '"' if delimiter == "," else ".,"

    def telling_rows() -> Iterator[tuple[int, list[str]]]:
        for number, text in lines.texts.items():
            values = text.split(delimiter, measured[0])[-1] if measured[0] else text
            if signs[0] in values or signs[-1] in values:
                cells = split(text, delimiter)
                yield number, [cells[i] for i in measured if i < len(cells)]

    is_open = measured and any(sign in whole for sign in signs)
    return detect_decimal(telling_rows(), notes) if is_open else "."


def _parse_body(
    lines: Lines, n_named: int, width: int, decimal: str, is_exact: bool
) -> pd.DataFrame:
    texts, numbers = list(lines.texts.values()), np.fromiter(lines.texts, int)
    delimiter, width = lines.delimiter or SPACES, max(width, n_named)
    step = max(MIN_ROWS_AT_ONCE, CELLS_AT_ONCE // width)

    def parse_from(start: int) -> pd.DataFrame:
        block = texts[start : start + step]
        for at in _irregular(block, delimiter, width):
            block[at] = _regular(block[at], numbers[start + at], delimiter, n_named, width)
        return _parse(block, delimiter, decimal, is_exact)

    cells = pd.concat(map(parse_from, range(0, len(texts), step)))
    cells.index = pd.Index(numbers)
    return cells


def _irregular(texts: list[str], delimiter: str, width: int) -> Ints:
    """Find the lines that pandas would pad, cut at a null, or run on from after a lone quote."""
    whole = "".join(texts)

    def count(character: str) -> Ints:
        counts = map(str.count, texts, repeat(character))
        return np.fromiter(counts, int) if character in whole else np.zeros(len(texts), int)

    if delimiter == SPACES:
        n_cells = np.array([len(text.split()) if text.isascii() else 0 for text in texts])
    else:
        n_cells = count(delimiter) + 1
    return np.flatnonzero((n_cells != width) | (count('"') % 2 > 0) | (count("\0") > 0))


def _regular(text: str, number: int, delimiter: str, n_named: int, width: int) -> str:
    cells = split(text.replace("\0", "\N{SYMBOL FOR NULL}"), delimiter)
    if len(cells) < n_named or any(map(tidy, cells[width:])):
        raise ValueError(
            f"Line {number} has {counted(len(cells), 'cell')} where {n_named} are expected; "
            "give every column a name and every row one value for each, or check the --delimiter."
        )
    padded = [*cells, *[""] * width][:width]
    return delimiter.join('"{}"'.format(cell.replace('"', '""')) for cell in padded)


def _parse(block: list[str], delimiter: str, decimal: str, is_exact: bool) -> pd.DataFrame:
    text = "\n".join(block)
    if not delimiter.isascii():
        text, delimiter = text.replace(delimiter, _ASCII_STAND_IN), _ASCII_STAND_IN
    cells = pd.read_csv(
        BytesIO(text.encode()),
        sep=r"\s+" if delimiter == SPACES else delimiter,
        header=None,
        decimal=decimal,
        skipinitialspace=True,
        na_values=list(USUAL_MISSING),
        keep_default_na=False,
        float_precision="round_trip" if is_exact and not _IS_ALWAYS_EXACT else None,
        low_memory=False,
    )
    if len(cells) != len(block):
        raise ValueError("A quotation mark opens a cell and is never closed; remove it.")
    # Joined to a block of numbers, TRUE would pass for 1.
    for position in cells.select_dtypes(bool):
        cells[position] = cells[position].astype(str)
    return cells
