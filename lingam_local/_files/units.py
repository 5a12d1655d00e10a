"""Telling a row of units from a row of names."""

import re
from collections.abc import Sequence

from lingam_local._files.cells import is_missing, is_number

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
