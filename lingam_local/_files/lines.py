"""From text to numbered `Lines`, their delimiter and decimal mark, and their cells."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from itertools import compress, pairwise
from typing import TypeVar

from lingam_local._files.records import Request
from lingam_local._table.cells import NUMBER, OTHER_MARK, is_missing, is_number, tidy
from lingam_local._table.phrases import counted, listed, quoted

Item = TypeVar("Item")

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

_COMMENT = re.compile(r'\s*"?#(?!N/?A\b|NULL!)')
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?[,;\s]*', re.IGNORECASE)
_NO_CONTENT = re.compile(r'[\s,;|"]*')
_OPEN_QUOTE = re.compile(r'(?:^|[\t;|,]) *"(?:[^"]|"")*$')
_QUOTED = r'"((?:[^"]|"")*)"'

# With this many telling cells, a few typos cannot outvote the file's real decimal mark.
ENOUGH_VOTES = 100


class Lines:
    """A file's lines with content. Those that are not data are taken out, step by step.

    `texts` holds them by number, and `blank` and `comments` are sets of numbers. The `delimiter`
    is empty until it is detected, unless the user or the file states it.
    """

    def __init__(self, text: str, request: Request) -> None:
        self.note = request.note
        self.texts = texts = dict(enumerate(text.split("\n"), start=1))
        if '"' in text:
            _join_wrapped_cells(texts)
        self.blank = set(compress(texts, map(_NO_CONTENT.fullmatch, texts.values())))
        if empty := [number for number in sorted(self.blank) if texts.pop(number).strip()]:
            self.note(f"Skipped {counted(len(empty), 'empty row')}: line {listed(empty)}.")
        self.delimiter = "" if request.delimiter is None else _check_delimiter(request.delimiter)
        first = next(iter(texts), 0)
        if declared := _DECLARED_DELIMITER.fullmatch(texts.get(first, "")):
            self.delimiter = self.delimiter or declared[1]
            del texts[first]
        if not texts:
            raise ValueError("The file is empty; give a table with a header and rows of numbers.")
        comments = compress(texts, map(_COMMENT.match, texts.values())) if "#" in text else ()
        self.comments = set(comments)

    def cells(self, number: int) -> list[str]:
        """Return the cells of a line."""
        return [tidy(cell) for cell in split(self.texts[number], self.delimiter or SPACES)]

    def spelling(self, numbers: Iterable[int], positions: Sequence[int]) -> list[str]:
        """Return some cells of some lines, splitting those no further than is needed."""
        most = max(positions, default=0) + 1
        rows = (split(self.texts[number], self.delimiter, most) for number in numbers)
        return [tidy(row[at]) if at < len(row) else "" for row in rows for at in positions]

    def skip(self, numbers: Sequence[int], what: str) -> None:
        """Take some lines out, with a note on what they were."""
        if texts := [self.texts.pop(number) for number in numbers]:
            self.note(
                f"Skipped {counted(len(numbers), 'line')} {what}: "
                f"line {listed(numbers)}, starting {quoted(texts[0])}."
            )

    def start_at(self, header: int) -> None:
        """Drop the lines above a known header, and take the delimiter from it.

        The rows could mislead: a gene's exons are numbers separated by semicolons.
        """
        self.texts = {number: text for number, text in self.texts.items() if number >= header}
        present = (delimiter for delimiter in DELIMITERS if delimiter in self.texts[header])
        self.delimiter = self.delimiter or next(present, "")

    def detect_delimiter(self) -> str:
        """Return the usual delimiter that yields the most numbers."""
        texts = sample(list(self.texts.values()))
        shares = {delimiter: _share_of_numbers(texts, delimiter) for delimiter in DELIMITERS}
        if shares["\t"]:
            # Splitting at spaces too would find more numbers in names such as "sample 1".
            del shares[SPACES]
        return max(shares, key=shares.__getitem__)


def sample(items: Sequence[Item]) -> Sequence[Item]:
    """Return a few items spread over a file, the last first so that data wins ties."""
    return items[:: -max(1, len(items) // SAMPLE_SIZE)]


def split(text: str, delimiter: str, most: int = -1) -> list[str]:
    """Return the cells without their quotes. Those after the first `most` may stay joined."""
    if '"' not in text:
        return text.split(None if delimiter == SPACES else delimiter, most)
    # The pattern is slow, and often only the row's name is quoted: stop it after the last quote.
    cut = text.find(delimiter, text.rindex('"'))
    head, tail = (text, []) if cut < 0 else (text[:cut], split(text[cut + 1 :], delimiter, most))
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


def _check_delimiter(delimiter: str) -> str:
    character = DELIMITER_NAMES.get(delimiter, delimiter)
    if len(character) != 1 or character.isalnum() or character in '"\r\n':
        raise ValueError(
            f"Cannot split at --delimiter {delimiter!r}; give one character such as ';', "
            "or 'tab' or 'space'."
        )
    return character


def _join_wrapped_cells(texts: dict[int, str]) -> None:
    unbalanced = [number for number, text in texts.items() if text.count('"') % 2]
    for start, end in pairwise(unbalanced):
        if start in texts and end - start < MAX_LINES_IN_CELL and _OPEN_QUOTE.search(texts[start]):
            texts[start] = " ".join([texts[start], *map(texts.pop, range(start + 1, end + 1))])


def _share_of_numbers(texts: Sequence[str], delimiter: str) -> float:
    """Score a delimiter by the cells it yields: a wrong one glues numbers into text."""
    total = 0.0
    for row in (split(text, delimiter)[:PROBED_CELLS] for text in texts):
        cells = [cell for cell in map(tidy, row) if not is_missing(cell)]
        if len(row) > 1 and cells:
            total += sum(map(is_number, cells)) / len(cells)
    return total / len(texts)


def detect_decimal(rows: Iterable[tuple[int, Iterable[str]]], note: Callable[[str], None]) -> str:
    """Return the decimal mark of (line number, cells) rows, by the cells only one mark fits."""
    votes: Counter[str] = Counter()
    ambiguous: dict[str, str] = {}
    for line, cells in rows:
        for cell in cells:
            fitting = [mark for mark in OTHER_MARK if NUMBER[mark].fullmatch(cell)]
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
