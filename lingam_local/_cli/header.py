"""Which lines are the header and the data, and which are titles, comments and footnotes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import median_high, mode

from lingam_local._cli.numbers import is_missing, is_number, is_text
from lingam_local._cli.splitting import PROBED_CELLS, Line, sample
from lingam_local._phrases import counted, listed, quoted

# Eight measurements come in rising order once in 40,320 rows; years and wavelengths always do.
MIN_RISING_NAMES = 8
SUMMARY_ROW_NAMES = frozenset({"total", "totals", "grand total", "sum", "mean", "average"})


@dataclass(frozen=True)
class Shape:
    """What a typical row of data looks like."""

    width: int
    """Its cells, empty ones included."""
    filled: tuple[int, ...]
    """The positions at which some row has a value."""
    numbers: int
    """How many of its first `PROBED_CELLS` cells are numbers."""


@dataclass(frozen=True)
class Sections:
    header: Line | None
    body: list[Line]
    shape: Shape


def find_sections(lines: list[Line], transpose: bool, notes: list[str]) -> Sections:
    """Tell the header and the data from the text around them, which is listed in `notes`."""
    shape = _typical_shape(lines)
    start = next((i for i, line in enumerate(lines) if _is_data(line, shape)), 0)
    header = _header_among(lines[:start], shape)
    if header is None and _is_numeric_header(lines[start], lines[start + 1 :], shape):
        header = lines[start]
        notes.append(f"Read line {header.number} as the header, although it holds numbers.")
    if header is None and start:
        header = _imperfect_header(lines[start - 1], lines[start], shape, notes)

    first_number = header.number if header else lines[start].number
    if above := [line for line in lines if line.number < first_number]:
        notes.append(_skipped(above, "above the table"))
    body = lines[len(above) + (header is not None) :]
    body = _without_remarks(body, shape, transpose, notes)
    if not body:
        raise ValueError("The file has no data below its header; add rows of numbers.")
    return Sections(header, body, shape)


def is_summary_name(name: str) -> bool:
    return name.lower().rstrip(":") in SUMMARY_ROW_NAMES


def extent(cells: Sequence[str]) -> int:
    """Count the cells up to the last that is not empty."""
    return next((i for i in range(len(cells), 0, -1) if cells[i - 1]), 0)


def _typical_shape(lines: list[Line]) -> Shape:
    rows = [line.cells() for line in sample([line for line in lines if not line.is_comment])]
    rows = [row for row in rows if len(row) > 1 and any(map(is_number, row))]
    if not rows:
        raise ValueError(
            "Found no rows of numbers in two or more columns; check the file and its --delimiter."
        )
    width = mode(map(len, rows))
    rows = [row for row in rows if len(row) == width]
    filled = tuple(i for i, column in enumerate(zip(*rows, strict=True)) if any(column))
    numbers = median_high(sum(map(is_number, row[:PROBED_CELLS])) for row in rows)
    return Shape(width, filled, numbers)


def _is_data(line: Line, shape: Shape) -> bool:
    if line.is_comment:
        return False
    cells = line.cells()
    if not any(map(is_text, cells)):
        return len(cells) > 1
    n_values = sum(not is_text(cell) for cell in cells[:PROBED_CELLS] if cell)
    return len(cells) >= shape.filled[-1] and 2 * n_values >= shape.numbers


def _header_among(lines: Sequence[Line], shape: Shape) -> Line | None:
    """Pick the line that names the columns from those above the first row of numbers."""
    complete, nearly_complete = [], []
    for line in lines:
        cells = line.cells()
        if line.is_comment or 2 * sum(map(bool, cells)) < len(shape.filled):
            continue
        # The column of row names may lack a name, or in R's files a whole cell.
        if extent(cells) <= shape.width and all(any(cells[i : i + 1]) for i in shape.filled[1:]):
            complete.append(line)
        elif extent(cells) >= max(2, shape.filled[-1]):
            nearly_complete.append(line)
    if len(complete) > 1 and not complete[-1].follows_blank:
        raise ValueError(
            f"Lines {complete[-2].number} and {complete[-1].number} both look like the header; "
            "delete the one that holds a title or units, or start it with #."
        )
    return next(reversed(complete or nearly_complete), None)


def _is_numeric_header(first: Line, others: Sequence[Line], shape: Shape) -> bool:
    """Whether a first row with numbers in it differs enough from the others to be their names."""
    rows = [row for row in map(Line.cells, sample(others)) if len(row) == shape.width]
    cells = first.cells()
    if not rows:
        return False
    if len(cells) == shape.width - 1:
        return len(set(cells)) == len(cells) and extent(cells) == shape.filled[-1]
    columns = [
        (cell, column)
        for cell, column in zip(cells[:PROBED_CELLS], zip(*rows, strict=True), strict=False)
        if 2 * sum(map(is_number, column)) > len(column)
    ]
    numbers = [cell for cell, _ in columns if is_number(cell)]
    if len(set(numbers)) < len(numbers) or any(is_missing(cell) for cell, _ in columns[1:]):
        return False

    whole = all(map(str.isdecimal, numbers))
    if any(is_text(cell) for cell, _ in columns):
        # Amid measurements, a word is more likely a typo in a file without a header.
        return whole or all(is_text(cell) == (i == 0) for i, (cell, _) in enumerate(columns))
    if not numbers:
        return False
    is_quoted = f'"{numbers[-1]}"' in first.text and not others[0].text.rstrip().endswith('"')
    lacks_corner = not cells[0] and all(row[0] for row in rows)
    above_fractions = all(_are_fractions(column) for cell, column in columns if cell)
    counts_up = numbers == [str(i) for i in range(len(numbers))] and not any(map(_rises, rows))
    return (
        is_quoted
        or (whole and (lacks_corner or above_fractions or counts_up))
        or (len(numbers) >= MIN_RISING_NAMES and _rises(numbers) and not any(map(_rises, rows)))
    )


def _are_fractions(cells: Sequence[str]) -> bool:
    return 2 * sum("." in cell or "," in cell for cell in cells) > len(cells)


def _rises(cells: Sequence[str]) -> bool:
    try:
        values = [float(cell.replace(",", ".")) for cell in cells if is_number(cell)]
    except ValueError:
        return False
    return all(a < b for a, b in pairwise(values))


def _imperfect_header(line: Line, below: Line, shape: Shape, notes: list[str]) -> Line | None:
    """Judge the last line above data that has no other header."""
    if not line.is_comment:
        # A header with names missing should end in an error, not pass for a title.
        return line if sum(map(bool, line.cells())) > 1 and not below.follows_blank else None
    # numpy.savetxt writes the header after "# ". Without the space, the # is part of a name.
    header = replace(line, text=line.text.lstrip().removeprefix("# "))
    if extent(header.cells()) != shape.filled[-1] + 1:
        return None
    notes.append(f"Read the comment on line {line.number} as the header.")
    return header


def _without_remarks(
    body: list[Line], shape: Shape, transpose: bool, notes: list[str]
) -> list[Line]:
    comments = [line for line in body if line.is_comment and not _is_row_named_hash(line, shape)]
    if comments:
        notes.append(_skipped(comments, "of comment"))
        numbers = {line.number for line in comments}
        body = [line for line in body if line.number not in numbers]

    end = len(body)
    while end and _is_lone_text(body[end - 1]):
        end -= 1
    # Padded with delimiters and not set apart, the line may be a named row with no values.
    while end < len(body) and not body[end].follows_blank and len(body[end].cells()) > 1:
        end += 1
    # One sample less changes little, but a variable such as a gene named SUM may be the answer.
    if end and not transpose and is_summary_name(body[end - 1].cell(0)):
        end -= 1
    if body[end:]:
        notes.append(_skipped(body[end:], "below the table"))
    return body[:end]


def _is_row_named_hash(line: Line, shape: Shape) -> bool:
    """Whether a line that starts with # is a row after all, as with "#1" or "#DIV/0!"."""
    cells = line.cells()
    return len(cells) == shape.width and any(map(is_number, cells[1:]))


def _is_lone_text(line: Line) -> bool:
    cells = line.cells()
    return is_text(cells[0]) and not any(cells[1:])


def _skipped(lines: Sequence[Line], where: str) -> str:
    return (
        f"Skipped {counted(len(lines), 'line')} {where}: "
        f"line {listed([line.number for line in lines])}, starting {quoted(lines[0].text)}."
    )
