"""Reading the table of --perturbed, which has one line for each condition and column."""

import re
from io import BytesIO
from pathlib import Path

import pandas as pd

from lingam_local._files.lines import Lines
from lingam_local._files.records import Request
from lingam_local._files.source import (
    OLD_WORKBOOK,
    WORKBOOK,
    decode,
    explaining_failure,
    read_source,
)
from lingam_local._table.phrases import quoted

# For the condition and for the column: ours, and then those of guide libraries.
HEADINGS = (
    "condition label guide guideid guidename sgrna sgrnaid sgrnaname grna grnaid grnaname id",
    "column targetgenesymbol targetgenename targetgene genesymbol genename gene grnatarget target",
)


def read_perturbed(path: Path) -> dict[str, list[str] | None]:
    """Return each condition's columns, or ``None`` where the column is left blank."""
    try:
        return _parse(Lines(_text(*read_source(path)), Request()))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _text(content: bytes, kind: str | None) -> str:
    if kind not in (WORKBOOK, OLD_WORKBOOK):
        return decode(content, Request())
    with explaining_failure(kind):
        sheet = pd.read_excel(BytesIO(content), header=None, dtype=str, na_filter=False)
    return sheet.to_csv(sep="\t", header=False, index=False, lineterminator="\n")


def _parse(lines: Lines) -> dict[str, list[str] | None]:
    header = next((number for number, text in lines.texts.items() if _is_header(text)), None)
    if header is None:
        raise ValueError("The first line must have the headings condition,column.")
    lines.start_at(header)
    headings = list(map(_plain, lines.cells(header)))
    found = [next(filter(headings.__contains__, names.split()), "?") for names in HEADINGS]
    if any(headings.count(heading) != 1 for heading in found):
        raise ValueError(f"Line {header} must have each of the headings condition,column once.")
    columns: dict[str, list[str]] = {}
    for number in list(lines.texts)[1:]:
        cells = lines.cells(number)
        if len(cells) == len(headings) + 1 and cells[0] == str(number - header):
            del cells[0]  # R numbers the rows, in a column without a heading.
        condition, column = (dict(enumerate(cells)).get(headings.index(h), "") for h in found)
        if not condition or any(cells[len(headings) :]):
            raise ValueError(f"Line {number} must have one condition and one column.")
        columns.setdefault(condition, []).append(column)
    for condition, named in columns.items():
        if any(named) and not all(named):
            raise ValueError(f"{quoted(condition)} has both a column and a blank. Delete one.")
    return {condition: named if any(named) else None for condition, named in columns.items()}


def _is_header(text: str) -> bool:
    """Titles and comments may come before it."""
    cells = set(map(_plain, re.split(r'[\t;|,]|" "', text)))
    return not any(cells.isdisjoint(names.split()) for names in HEADINGS)


def _plain(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.lower())
