"""From the text of a cell to what it holds: a number, a missing value or a word."""

import re
from datetime import date, time, timedelta
from decimal import Decimal
from math import nan
from string import ascii_lowercase

# As R, pandas, Excel, SQL, SAS, SPSS, Stata, Tetrad, Weka and people write them, in lower case.
MISSING_SPELLINGS = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "-nan", "null", "none", "missing"}
    | {"#null!", "\\n", ".", "?", "*", "-", "--", "\N{EN DASH}", "\N{EM DASH}"}
    | {f".{letter}" for letter in ascii_lowercase}
)

_MINUS_SIGNS = "\N{MINUS SIGN}\N{EN DASH}\N{HYPHEN}\N{NON-BREAKING HYPHEN}"
_GROUP_MARKS = " '\N{RIGHT SINGLE QUOTATION MARK}\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}"
_INVISIBLE = {0xFEFF: None, 0x200B: None, 0xA0: " ", 0x202F: " "}
OTHER_MARK = {".": ",", ",": "."}
_TO_PYTHON_SYNTAX = {
    mark: str.maketrans(mark + _MINUS_SIGNS, "." + "-" * len(_MINUS_SIGNS), _GROUP_MARKS + other)
    for mark, other in OTHER_MARK.items()
}


def _number_pattern(decimal: str) -> re.Pattern[str]:
    sign = f"[-+{_MINUS_SIGNS}]?"
    group_mark = f"[{_GROUP_MARKS}{OTHER_MARK[decimal]}]"
    whole = rf"(?:\d+|(?P<grouped>[1-9]\d{{0,2}}(?:{group_mark}\d{{3}})+))"
    digits = rf"(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)"
    return re.compile(rf"{sign}(?:{digits}(?:e{sign}\d+)?|inf|infinity)", re.IGNORECASE)


NUMBER = {mark: _number_pattern(mark) for mark in OTHER_MARK}


def tidy(cell: str) -> str:
    """Remove the differences that a reader of the file cannot see."""
    return (cell if cell.isascii() else cell.translate(_INVISIBLE)).strip()


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING_SPELLINGS and cell != "Na"  # Sodium.


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark."""
    return any(pattern.fullmatch(cell) for pattern in NUMBER.values())


def is_text(cell: str) -> bool:
    return not (is_missing(cell) or is_number(cell))


def parse_cell(cell: object, decimal: str, grouped: list[str]) -> object:
    """Return a float for a number, NaN for a missing value, a time as it is, or else the text.

    The first cell from which thousands separators were removed is put into `grouped`.
    """
    if isinstance(cell, date | time | timedelta):
        return cell
    if isinstance(cell, int | float | Decimal) and not isinstance(cell, bool):
        return float(cell)
    text = tidy(str(cell))
    if match := NUMBER[decimal].fullmatch(text):
        if match["grouped"] and not grouped:
            grouped.append(text)
        return float(text.translate(_TO_PYTHON_SYNTAX[decimal]))
    return nan if is_missing(text) else text
