"""From text to lines, and from lines to cells."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

from lingam_local._cli.numbers import is_missing, is_number
from lingam_local._phrases import counted, listed

# Stands for any run of spaces and tabs.
SPACES = " "
# In order of preference: commas and spaces also occur inside cells, the others rarely do.
DELIMITERS = ("\t", ";", "|", ",", SPACES)
# A tab is hard to type in a shell.
DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": SPACES}
# Lines to judge the whole table by: enough to outvote titles and typos, few enough to be free.
SAMPLE_SIZE = 25
# Cells of a line that suffice to tell a good split from a bad one.
PROBED_CELLS = 200
# Spreadsheets wrap a long heading over a few lines; a quote left open for longer is a stray one.
MAX_LINES_IN_CELL = 10

_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?[,;\s]*', re.IGNORECASE)
_NO_CONTENT = re.compile(r'[\s,;|"]*')
_OPEN_QUOTE = re.compile(r'(?:^|[\t;|,]) *"(?:[^"]|"")*$')
_COMMENT = re.compile(r'\s*"?#(?!N/?A\b)')
_QUOTED = r'"((?:[^"]|"")*)"'
_INVISIBLE = {0xFEFF: None, 0x200B: None, 0xA0: " ", 0x202F: " ", ord("\n"): " "}


@dataclass(frozen=True)
class Line:
    """A line with content. It is split on demand, since cells take many times its memory."""

    number: int
    text: str
    follows_blank: bool
    delimiter: str

    @property
    def is_comment(self) -> bool:
        return bool(_COMMENT.match(self.text))

    def raw_cells(self) -> list[str]:
        """Return the cells without their quotes, but with any stray spaces."""
        return _split(self.text, self.delimiter)

    def cell(self, position: int) -> str:
        """Return one cell, or "" past the end, without splitting the rest of a long line."""
        if '"' in self.text or self.delimiter == SPACES:
            cells = self.raw_cells()
        else:
            cells = self.text.split(self.delimiter, position + 1)
        return tidy(cells[position]) if position < len(cells) else ""

    def cells(self) -> list[str]:
        return [tidy(cell) for cell in self.raw_cells()]


def tidy(cell: str) -> str:
    """Remove the differences that a reader of the file cannot see."""
    return (cell if cell.isascii() and "\n" not in cell else cell.translate(_INVISIBLE)).strip()


def sample(lines: Sequence[Line]) -> Sequence[Line]:
    """Return a few lines spread over the file, the last first so that data wins ties."""
    return lines[:: -max(1, len(lines) // SAMPLE_SIZE)]


def split_lines(text: str, delimiter: str | None, notes: list[str]) -> list[Line]:
    """Return the lines with content, to be split at the given, declared or detected delimiter."""
    if delimiter is not None:
        delimiter = _check_delimiter(delimiter)
    records: list[tuple[int, str, bool]] = []
    empty_rows = []
    follows_blank = False
    for number, record in _records(text):
        if not records and (declared := _DECLARED_DELIMITER.fullmatch(record)):
            delimiter = delimiter or declared[1]
        elif _NO_CONTENT.fullmatch(record):
            follows_blank = True
            if record.strip():
                empty_rows.append(number)
        else:
            records.append((number, record, follows_blank))
            follows_blank = False
    if not records:
        raise ValueError("The file is empty; give a table with a header and rows of numbers.")
    if empty_rows:
        notes.append(f"Skipped {counted(len(empty_rows), 'empty row')}: line {listed(empty_rows)}.")

    def lines_split_at(delimiter: str) -> list[Line]:
        return [Line(*record, delimiter) for record in records]

    if delimiter is None:
        delimiter = _detect_delimiter([line.text for line in sample(lines_split_at(SPACES))])
    return lines_split_at(delimiter)


def _check_delimiter(delimiter: str) -> str:
    character = DELIMITER_NAMES.get(delimiter, delimiter)
    if len(character) != 1 or character.isalnum() or character in '"\r\n':
        raise ValueError(
            f"Cannot split at --delimiter {delimiter!r}; give one character such as ';', "
            "or 'tab' or 'space'."
        )
    return character


def _records(text: str) -> Iterator[tuple[int, str]]:
    """Yield numbered lines, joining those that a quoted cell runs across."""
    lines = text.split("\n")
    start = 0
    while start < len(lines):
        end = start
        if lines[start].count('"') % 2 and _OPEN_QUOTE.search(lines[start]):
            following = range(start + 1, min(start + MAX_LINES_IN_CELL, len(lines)))
            end = next((i for i in following if _closes_quote(lines[i])), start)
        yield start + 1, "\n".join(lines[start : end + 1])
        start = end + 1


def _closes_quote(line: str) -> bool:
    return line.count('"') % 2 == 1


def _detect_delimiter(texts: Sequence[str]) -> str:
    shares = {delimiter: _share_of_numbers(texts, delimiter) for delimiter in DELIMITERS}
    if shares["\t"]:
        # Splitting at spaces too would find more numbers in names such as "sample 1".
        del shares[SPACES]
    if not any(shares.values()):
        raise ValueError(
            "Found no rows of numbers separated by commas, semicolons, tabs, bars or spaces; "
            "give a table of two or more numeric columns, or its --delimiter."
        )
    return max(shares, key=shares.__getitem__)


def _share_of_numbers(texts: Sequence[str], delimiter: str) -> float:
    """Score a delimiter by the cells it yields: a wrong one glues numbers into text."""
    rows = [_split(text, delimiter)[:PROBED_CELLS] for text in texts]
    total = 0.0
    for row in rows:
        cells = [cell for cell in map(tidy, row) if not is_missing(cell)]
        if len(row) > 1 and cells:
            total += sum(map(is_number, cells)) / len(cells)
    return total / len(rows)


def _split(text: str, delimiter: str) -> list[str]:
    if '"' not in text:
        return text.split(None if delimiter == SPACES else delimiter)
    # The pattern is slow, and often only the row's name is quoted: stop it after the last quote.
    cut = text.find(delimiter, text.rindex('"'))
    head, tail = (text, []) if cut < 0 else (text[:cut], _split(text[cut + 1 :], delimiter))
    matches = _cell_pattern(delimiter).findall(head + delimiter)
    return [bare or inner.replace('""', '"') for inner, bare in matches] + tail


@cache
def _cell_pattern(delimiter: str) -> re.Pattern[str]:
    """Match one cell. Unlike in the csv module, quotes stay unless they enclose the whole cell."""
    if delimiter == SPACES:
        return re.compile(rf"(?:{_QUOTED}|(\S+))\s")
    end = re.escape(delimiter)
    padding = rf"[^\S{end}]*"
    return re.compile(rf"(?:{padding}{_QUOTED}{padding}|([^{end}]*)){end}")
