"""From the text of a cell to what it holds: a number, a missing value, a unit or a word."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from datetime import date, time, timedelta
from decimal import Decimal
from math import nan
from string import ascii_lowercase

from lingam_local._phrases import quoted

# As R, pandas, Excel, SQL, SAS, SPSS, Stata, Tetrad, Weka and people write them, in lower case.
MISSING_SPELLINGS = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "-nan", "null", "none", "missing"}
    | {"#null!", "\\n", ".", "?", "*", "-", "--", "\N{EN DASH}", "\N{EM DASH}"}
    | {f".{letter}" for letter in ascii_lowercase}
)
# With this many telling cells, a few typos cannot outvote the file's real decimal mark.
ENOUGH_VOTES = 100

_MINUS_SIGNS = "\N{MINUS SIGN}\N{EN DASH}\N{HYPHEN}\N{NON-BREAKING HYPHEN}"
_GROUP_MARKS = " '\N{RIGHT SINGLE QUOTATION MARK}\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}"
_INVISIBLE = {0xFEFF: None, 0x200B: None, 0xA0: " ", 0x202F: " "}
_OTHER_MARK = {".": ",", ",": "."}
_TO_PYTHON_SYNTAX = {
    mark: str.maketrans(mark + _MINUS_SIGNS, "." + "-" * len(_MINUS_SIGNS), _GROUP_MARKS + other)
    for mark, other in _OTHER_MARK.items()
}


def _number_pattern(decimal: str) -> re.Pattern[str]:
    sign = f"[-+{_MINUS_SIGNS}]?"
    group_mark = f"[{_GROUP_MARKS}{_OTHER_MARK[decimal]}]"
    whole = rf"(?:\d+|(?P<grouped>[1-9]\d{{0,2}}(?:{group_mark}\d{{3}})+))"
    digits = rf"(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)"
    return re.compile(rf"{sign}(?:{digits}(?:e{sign}\d+)?|inf|infinity)", re.IGNORECASE)


_NUMBER = {mark: _number_pattern(mark) for mark in _OTHER_MARK}

_SCALED = "[kcdmnpuµμh]?(?:g|m|[lL]|s|mol|M|V|A|W|Wh|J|Pa|bar|Hz|N|S|T|U|Eq|cal|Da|Gy|Ohm|Ω)"
_PLAIN = (
    "%|‰|°[CFK]?|[CFK]|h|d|y|M(?:Pa|Hz|W|J)|(?i:a\\.?u\\.?|deg(?:rees?)? ?[CF]?|pp[mbt]v?|rpm|psi|"
    "atm|mmHg|dB|IU|NTU|PSU|[RC]FU|bpm|lux|lbs?|ft|mph|rad|percent|counts?|units?|unitless|"
    "(?:sec(?:ond)?|min(?:ute)?|hr|hour|day|week|month|year|yr|volt|meter|metre)s?)"
)
_FACTOR = rf"(?:{_SCALED}|{_PLAIN})(?:\^?[-+⁻]?[1-3¹²³])?"
_UNIT = re.compile(rf"[(\[].*[)\]]|(?:\w*/)?{_FACTOR}(?:[/*·. ]{_FACTOR})*")
# N, P and K, m1 and m2, or year and day are as likely to be names.
_COULD_BE_A_NAME = re.compile(r"(?i:[a-z]\d?|min|hour|day|week|month|year|counts?|units?|percent)")


def tidy(cell: str) -> str:
    """Remove the differences that a reader of the file cannot see."""
    return (cell if cell.isascii() else cell.translate(_INVISIBLE)).strip()


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING_SPELLINGS and cell != "Na"  # Sodium.


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark."""
    return any(pattern.fullmatch(cell) for pattern in _NUMBER.values())


def is_text(cell: str) -> bool:
    return not (is_missing(cell) or is_number(cell))


def are_units(cells: Sequence[str]) -> bool:
    """Whether most of a row's words are units. A dash or a 1 stands for none."""
    filled = [cell for cell in cells if cell]
    words = [cell for cell in filled if not is_missing(cell) and cell != "1"]
    if not words:
        return set(filled) == {"-"}
    if any(map(is_number, words)):
        return False
    units = list(filter(_UNIT.fullmatch, words))
    return 2 * len(units) >= len(words) and not all(map(_COULD_BE_A_NAME.fullmatch, units))


def detect_decimal(rows: Iterable[tuple[int, Iterable[str]]], note: Callable[[str], None]) -> str:
    """Return the decimal mark of (line number, cells) rows, by the cells only one mark fits."""
    votes: Counter[str] = Counter()
    ambiguous: dict[str, str] = {}
    for line, cells in rows:
        for cell in cells:
            fitting = [mark for mark in _OTHER_MARK if _NUMBER[mark].fullmatch(cell)]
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
        note(
            f"The point in {ambiguous['.']} was read as a decimal point; "
            "if it marks thousands, give --decimal ','."
        )
    return "."


def parse_cell(cell: object, decimal: str, grouped: list[str]) -> object:
    """Return a float for a number, NaN for a missing value, a time as it is, or else the text.

    The first cell from which thousands separators were removed is put into `grouped`.
    """
    if isinstance(cell, date | time | timedelta):
        return cell
    if isinstance(cell, int | float | Decimal) and not isinstance(cell, bool):
        return float(cell)
    text = tidy(str(cell))
    if match := _NUMBER[decimal].fullmatch(text):
        if match["grouped"] and not grouped:
            grouped.append(text)
        return float(text.translate(_TO_PYTHON_SYNTAX[decimal]))
    return nan if is_missing(text) else text
