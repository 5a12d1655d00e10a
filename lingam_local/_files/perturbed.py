"""Reading the table of --perturbed, which has one line for each condition and column."""

import csv
import io
from pathlib import Path

from lingam_local._files.decoding import decode
from lingam_local._files.records import Request
from lingam_local._phrases import quoted

HEADINGS = ["condition", "column"]
DELIMITERS = ",\t;"


def read_perturbed(path: Path) -> dict[str, list[str] | None]:
    """Return each condition's columns, or ``None`` where the column is left blank."""
    try:
        return _parse(decode(path.read_bytes(), Request()))
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{path}: {error}") from None


def _parse(text: str) -> dict[str, list[str] | None]:
    delimiter = max(DELIMITERS, key=text.lstrip().partition("\n")[0].count)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    lines = (cells for line in reader if any(cells := [cell.strip() for cell in line]))
    headings = [heading.lower() for heading in next(lines, [])]
    if any(headings.count(heading) != 1 for heading in HEADINGS):
        raise ValueError(f"The first line must have the headings {','.join(HEADINGS)}.")
    columns: dict[str, list[str]] = {}
    for cells in lines:
        condition, column = (dict(enumerate(cells)).get(headings.index(h), "") for h in HEADINGS)
        if not condition or any(cells[len(headings) :]):
            raise ValueError(f"Line {reader.line_num} must have one condition and one column.")
        columns.setdefault(condition, []).append(column)
    for condition, named in columns.items():
        if any(named) and not all(named):
            raise ValueError(f"{quoted(condition)} has both a column and a blank. Delete one.")
    return {condition: named if any(named) else None for condition, named in columns.items()}
