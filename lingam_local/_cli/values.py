"""The numbers in the body of a table, with errors that point at the cell."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from lingam_local._cli.columns import Columns
from lingam_local._cli.numbers import NotANumberError, RowParser, detect_decimal
from lingam_local._cli.splitting import Line, tidy
from lingam_local._phrases import counted, quoted
from lingam_local._typing import Floats


def read_values(
    lines: Sequence[Line], columns: Columns, decimal: str | None, notes: list[str]
) -> Floats:
    """Return one row for each line and one column for each heading, with NaN where missing."""
    if decimal is None and all(line.delimiter == "," and '"' not in line.text for line in lines):
        decimal = "."  # No cell can hold a comma.
    parser = RowParser(decimal or detect_decimal(_value_cells(lines, columns), notes))
    values = np.empty((len(lines), len(columns.headings)))
    for row, (number, cells) in zip(values, _value_cells(lines, columns), strict=True):
        try:
            row[:] = parser.parse(cells)
        except NotANumberError as error:
            heading = list(columns.headings.values())[error.position]
            raise ValueError(
                f"Line {number}, column {quoted(heading)}: {quoted(tidy(cells[error.position]))} "
                f"{error}; correct it, or leave the column out with --exclude."
            ) from None
    if parser.grouped_example:
        notes.append(f"Removed thousands separators, as in {quoted(parser.grouped_example)}.")
    return values


def _value_cells(lines: Sequence[Line], columns: Columns) -> Iterator[tuple[int, list[str]]]:
    """Yield each line's number and its cells of values, having checked that no others hold any."""
    width = max(columns.headings | columns.ignored) + 1
    is_value = [i in columns.headings for i in range(width)]
    gaps = [i for i in range(width) if not is_value[i] and i not in columns.ignored]
    for line in lines:
        cells = line.raw_cells()
        if len(cells) < width or any(map(tidy, cells[width:])):
            raise ValueError(
                f"Line {line.number} has {counted(len(cells), 'cell')} where {width} are expected; "
                "give every column a name and every row one value for each, "
                "or check the --delimiter."
            )
        for i in gaps:
            if tidy(cells[i]):
                raise ValueError(
                    f"Line {line.number} has {quoted(cells[i])} in column {i + 1}, "
                    "which has no name; name the column or delete it."
                )
        yield line.number, list(compress(cells, is_value))
