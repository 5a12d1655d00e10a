"""Which columns of the file hold values, and which one holds the names of the rows."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from lingam_local._cli.header import Sections, extent
from lingam_local._cli.numbers import is_missing, is_text
from lingam_local._phrases import counted, quoted

# What pandas calls an index column that it has read back as data.
PANDAS_INDEX_NAME = "Unnamed: 0"

_IDENTIFIER_HEADING = re.compile(r"(.*[ _.])?(id|name|gene|probe|feature|variable)s?|geneid", re.I)
# Such as 12%, $3 or 1.5 mg: values that need cleaning, however many distinct ones there are.
_QUANTITY = re.compile(r"[-+<>]?([$€£] ?[\d.,]+|[\d.,]+( ?[%€£]| [^\d\s]+)|\d+[.,]\d+[^\d\s]+)")


@dataclass(frozen=True)
class Columns:
    """The role of each position in a line."""

    headings: dict[int, str]
    """The columns of values, with their names."""
    ignored: dict[int, str]
    """The row names and the excluded columns. Every other position has to be empty."""
    row_names: list[str] | None


def find_columns(
    sections: Sections, transpose: bool, exclude: Collection[str], notes: list[str]
) -> Columns:
    """Assign the roles; what is set aside or assumed is added to `notes`."""
    filled = sections.shape.filled
    headings = _headings(sections)
    first = next((i for i in sorted({*filled, *headings}) if headings.get(i) not in exclude), 0)
    cells = [line.cell(first) for line in sections.body]
    heading = headings.get(first) if sections.header else None

    is_unnamed = sections.header is not None and heading in (None, PANDAS_INDEX_NAME)
    has_row_names = (
        is_unnamed
        or _are_names(cells)
        or (transpose and _IDENTIFIER_HEADING.fullmatch(heading or "") is not None)
    )
    ignored = {}
    if has_row_names:
        ignored[first] = headings.pop(first, "")
        label = quoted(heading) if heading else first + 1
        role = "the names of the variables" if transpose else "row names, not as data"
        notes.append(f"Read column {label} ({quoted(cells[0])}, ...) as {role}.")
    elif heading and not transpose and _counts_rows(cells):
        notes.append(
            f"Column {quoted(heading)} counts the rows but was kept; --exclude leaves it out."
        )

    if sections.header is None:
        headings = dict(zip(headings, default_names(len(headings)), strict=True))
        naming = "" if transpose else ", and the columns are named x0, x1, ..."
        notes.append(f"Found no header: line {sections.body[0].number} was read as data{naming}.")
    if not transpose or sections.header:
        ignored |= {i: name for i, name in headings.items() if name in exclude}
    if n_empty := sum(i not in headings and i not in ignored for i in range(sections.shape.width)):
        notes.append(f"Skipped {counted(n_empty, 'empty column')}.")
    headings = {i: name for i, name in headings.items() if i not in ignored}
    return Columns(headings, ignored, cells if has_row_names else None)


def default_names(count: int) -> list[str]:
    """Name variables by position, as lingam's plots do."""
    return [f"x{i}" for i in range(count)]


def _headings(sections: Sections) -> dict[int, str]:
    """Return the name at each position that has one; without a header, blank ones."""
    header, shape = sections.header, sections.shape
    if header is None:
        return dict.fromkeys(shape.filled, "")
    cells = header.cells()
    if extent(cells) == shape.filled[-1] and len(cells) < shape.width:
        # R leaves out the cell above the row names. Without row names, a name was forgotten.
        first_column = [line.cell(0) for line in sections.body]
        are_numbered = all(map(str.isdecimal, first_column)) and _are_distinct(first_column)
        if not (are_numbered or _are_names(first_column)):
            raise ValueError(
                f"The header on line {header.number} has {counted(extent(cells), 'name')} but "
                f"the rows have {extent(cells) + 1} values; name every column."
            )
        cells = ["", *cells]
    return {i: cell for i, cell in enumerate(cells) if cell}


def _are_names(cells: Sequence[str]) -> bool:
    """Names are mostly text, unlike numbers with typos, and mostly distinct, unlike categories."""
    present = [cell for cell in cells if not is_missing(cell)]
    names = {cell for cell in present if is_text(cell) and not _QUANTITY.fullmatch(cell)}
    return 2 * len(names) > len(present)


def _are_distinct(cells: Sequence[str]) -> bool:
    return len(set(cells)) == len(cells)


def _counts_rows(cells: Sequence[str]) -> bool:
    return any(all(cell == str(i) for i, cell in enumerate(cells, start)) for start in (0, 1))
