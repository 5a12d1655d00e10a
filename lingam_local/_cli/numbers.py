"""What a cell holds, and the values of a row of cells."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from lingam_local._phrases import quoted
from lingam_local._typing import Floats

DECIMAL_MARKS = (".", ",")
# As R, pandas, Excel, SQL, SAS, Stata, Weka and people write them; compared in lower case.
MISSING_SPELLINGS = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "-nan", "null", "none", "missing"}
    | {"\\n", ".", "?", "-", "--", "\N{EN DASH}", "\N{EM DASH}"}
)
# With this many telling cells, a few typos cannot outvote the file's real decimal mark.
ENOUGH_VOTES = 100

_MINUS_SIGNS = "\N{MINUS SIGN}\N{EN DASH}\N{HYPHEN}\N{NON-BREAKING HYPHEN}"
_GROUP_MARKS = " '\N{RIGHT SINGLE QUOTATION MARK}\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}"
_OTHER_MARK = {".": ",", ",": "."}
_TO_PYTHON_SYNTAX = {
    mark: str.maketrans(
        dict.fromkeys(_MINUS_SIGNS, "-") | dict.fromkeys(_GROUP_MARKS + other, "") | {mark: "."}
    )
    for mark, other in _OTHER_MARK.items()
}


def _number_pattern(decimal: str) -> re.Pattern[str]:
    sign = f"[-+{_MINUS_SIGNS}]?"
    group_mark = f"[{_GROUP_MARKS}{_OTHER_MARK[decimal]}]"
    whole = rf"(?:\d+|(?P<grouped>[1-9]\d{{0,2}}(?:{group_mark}\d{{3}})+))"
    digits = rf"(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)"
    return re.compile(rf"{sign}(?:{digits}(?:e{sign}\d+)?|inf|infinity)", re.IGNORECASE)


_NUMBER = {mark: _number_pattern(mark) for mark in DECIMAL_MARKS}


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING_SPELLINGS and cell != "Na"  # Sodium.


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark."""
    return any(pattern.fullmatch(cell) for pattern in _NUMBER.values())


def is_text(cell: str) -> bool:
    return not (is_missing(cell) or is_number(cell))


def detect_decimal(rows: Iterable[tuple[int, Sequence[str]]], notes: list[str]) -> str:
    """Return the decimal mark of (line number, cells) rows, by the cells only one mark fits."""
    votes: Counter[str] = Counter()
    ambiguous: dict[str, str] = {}
    for line, cells in rows:
        if not any(mark in "".join(cells) for mark in DECIMAL_MARKS):
            continue
        for cell in map(str.strip, cells):
            fitting = [mark for mark in DECIMAL_MARKS if _NUMBER[mark].fullmatch(cell)]
            if len(fitting) == 1:
                votes.update(fitting)
            elif fitting and (mark := next((m for m in fitting if m in cell), None)):
                ambiguous.setdefault(mark, f"{quoted(cell)} on line {line}")
        if votes.total() >= ENOUGH_VOTES:
            break

    if votes:
        return votes.most_common(1)[0][0]
    if "," in ambiguous:
        raise ValueError(
            f"The comma in {ambiguous[',']} may mark decimals or thousands; "
            "give --decimal ',' for decimals or --decimal '.' for thousands."
        )
    if "." in ambiguous:
        notes.append(
            f"The point in {ambiguous['.']} was read as a decimal point; "
            "if it marks thousands, give --decimal ','."
        )
    return "."


class NotANumberError(ValueError):
    """The cell at `position` is neither a finite number nor a missing value."""

    def __init__(self, position: int, problem: str) -> None:
        super().__init__(problem)
        self.position = position


class RowParser:
    """Turns rows of cells into floats, with NaN for missing values.

    `grouped_example` is the first cell from which thousands separators were removed, if any.
    """

    def __init__(self, decimal: str) -> None:
        self.decimal = decimal
        self.grouped_example: str | None = None

    def parse(self, cells: Sequence[str]) -> Floats:
        values = self._parse_plain(cells)
        if values is None:
            values = np.array([self._parse_cell(*item) for item in enumerate(cells)])
        if np.isinf(values).any():
            raise NotANumberError(int(np.isinf(values).argmax()), "is infinite")
        return values

    def _parse_plain(self, cells: Sequence[str]) -> Floats | None:
        """Convert a row of plain numbers without a Python loop; None if there is more to it."""
        joined = "\0".join(cells)
        # float() would read the sample name 1_2 as twelve.
        if "_" in joined or _OTHER_MARK[self.decimal] in joined:
            return None
        if self.decimal == ",":
            cells = joined.replace(",", ".").split("\0")
        with suppress(ValueError):
            return np.array(cells, dtype=np.float64)
        return None

    def _parse_cell(self, position: int, cell: str) -> float:
        cell = cell.strip()
        if is_missing(cell):
            return np.nan
        if match := _NUMBER[self.decimal].fullmatch(cell):
            if match["grouped"] and self.grouped_example is None:
                self.grouped_example = cell
            return float(cell.translate(_TO_PYTHON_SYNTAX[self.decimal]))
        if is_number(cell):
            raise NotANumberError(position, f"does not fit the --decimal mark {self.decimal!r}")
        raise NotANumberError(position, "is not a number")
