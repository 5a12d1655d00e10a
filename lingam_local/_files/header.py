"""Finding the header and the data among a file's `Lines`.

A GCT, GEO, featureCounts or TOA5 file says what its lines and columns are, which is its `Dialect`.
In any other, titles, units, comments and footnotes are recognised, and taken out with a note.
"""

import re
from collections.abc import Collection, Sequence
from itertools import islice, pairwise, takewhile
from statistics import median_high, mode

from lingam_local._files.lines import PROBED_CELLS, Lines, sample
from lingam_local._files.records import Dialect, Request
from lingam_local._table.cells import is_missing, is_number, is_text

# A GEO series describes itself in about a hundred lines, and one more for each contributor.
MAX_PREAMBLE = 2000

_GCT = re.compile(r'"?#1\.[23]\W*')
_GEO = re.compile(r'"?!(series_matrix|dataset)_table_begin\W*')
_FEATURECOUNTS = re.compile(r"\W*Geneid\W+Chr\W+Start\W+End\W+Strand\W+Length\b")
_TOA5 = re.compile(r'"?TOA5"?[,;\t]')

# Eight measurements come in rising order once in 40,320 rows; years and wavelengths always do.
MIN_RISING_NAMES = 8
SUMMARY_ROW_NAMES = frozenset({"total", "totals", "grand total", "sum", "mean", "average"})


def recognise(lines: Lines) -> Dialect:
    """Return what a known format says about its table, or a blank `Dialect`."""
    texts, head = lines.texts, list(islice(lines.texts, MAX_PREAMBLE))
    uncommented = next((number for number in head if number not in lines.comments), head[0])
    if len(head) > 2 and _GCT.fullmatch(texts[head[0]]):
        # After the numbers of rows and columns, version 1.3 counts the annotations of each.
        sizes = [int(size) for size in re.findall(r"\d+", texts[head[1]])]
        annotations = sizes[2:] if len(sizes) == 4 else [1, 0]
        return _genes("a GCT file", lines, head[2], *annotations)
    if begin := next((number for number in head if _GEO.fullmatch(texts[number])), None):
        if "_table_end" in texts[next(reversed(texts))]:
            texts.popitem()
        if len(table := [number for number in texts if number > begin]) < 2:
            raise ValueError(
                "This GEO matrix holds no values, as is usual for sequencing; "
                "give the table from the series' supplementary files."
            )
        return _genes("a GEO matrix", lines, table[0])
    if _FEATURECOUNTS.match(texts[uncommented]):
        return _genes("a featureCounts table", lines, uncommented, n_columns=5)
    if len(head) > 3 and _TOA5.match(texts[head[0]]):
        lines.note("Recognised a TOA5 logger file, with its units and record numbers.")
        del texts[head[2]], texts[head[3]]
        lines.start_at(head[1])
        counters = [at for at, name in enumerate(lines.cells(head[1])) if name == "RECORD"]
        return Dialect(head[1], annotation_columns=counters)
    return Dialect()


def _genes(name: str, lines: Lines, header: int, n_columns: int = 0, n_rows: int = 0) -> Dialect:
    """Describe a table of named genes that starts with so many columns and rows of annotation."""
    lines.note(f"Recognised {name}, with the variables in rows.")
    lines.start_at(header)
    return Dialect(header, True, True, range(1, 1 + n_columns), n_rows)


class Shape:
    """What a typical row of data looks like.

    `rows` holds the cells of a few such rows, and `width` counts them, empty ones included.
    `filled` has the positions at which some row has a value. `numbers` is how many of a row's
    first `PROBED_CELLS` cells are numbers.
    """

    def __init__(self, lines: Lines) -> None:
        uncommented = [number for number in lines.texts if number not in lines.comments]
        rows = [lines.cells(number) for number in sample(uncommented)]
        rows = [row for row in rows if len(row) > 1 and any(map(is_number, row))]
        if not rows:
            raise ValueError(
                "Found no rows of numbers in two or more columns; check the file and its "
                "--delimiter. Only commas, semicolons, tabs, bars and spaces are detected."
            )
        self.width = mode(map(len, rows))
        self.rows = rows = [row for row in rows if len(row) == self.width]
        self.filled = [i for i, column in enumerate(zip(*rows, strict=True)) if any(column)]
        self.numbers = median_high(sum(map(is_number, row[:PROBED_CELLS])) for row in rows)


def take_header(lines: Lines, shape: Shape, request: Request) -> list[str]:
    """Leave only data in `lines`, and return the cells of the header if there is one."""
    stated, in_rows = request.header, request.transpose
    if stated is not None and stated not in lines.texts:
        raise ValueError(f"--header {stated} is blank or not in the file; lines count from 1.")
    below = (number for number in lines.texts if number > (stated or 0))
    first = next((n for n in below if _is_data(lines, n, shape)), next(iter(lines.texts)))
    above = list(takewhile(lambda number: number < first, lines.texts))
    header = stated or _header_among(lines, above, shape, request.wanted)
    header = header or _unusual_header(lines, above, first, shape)

    lines.skip([n for n in above if n < (header or first)], "above the table")
    cells = lines.cells(header) if header else []
    lines.texts.pop(header or 0, None)
    # Where the variables are rows, a row of words is one of them, such as each sample's sex.
    if header and not in_rows:
        between = {n: lines.cells(n) for n in above if n > header and n not in lines.comments}
        units = [n for n, row in between.items() if _are_units(row) or not any(map(is_number, row))]
        lines.skip(units, "of units or remarks")
    _skip_remarks(lines, shape, in_rows)
    if not lines.texts:
        raise ValueError("The file has no data below its header; add rows of numbers.")
    return cells


def is_summary_name(name: str) -> bool:
    return name.lower().rstrip(":") in SUMMARY_ROW_NAMES


def extent(cells: Sequence[str]) -> int:
    """Count the cells up to the last that is not empty."""
    return next((i for i in range(len(cells), 0, -1) if cells[i - 1]), 0)


def _is_data(lines: Lines, number: int, shape: Shape) -> bool:
    cells = lines.cells(number)
    if number in lines.comments or _are_units(cells):
        return False
    if not any(map(is_text, cells)):
        return len(cells) > 1
    n_values = sum(not is_text(cell) for cell in cells[:PROBED_CELLS] if cell)
    return len(cells) >= shape.filled[-1] and 2 * n_values >= shape.numbers


def _unusual_header(lines: Lines, above: list[int], first: int, shape: Shape) -> int | None:
    """Look at the first row of numbers, and then for a header with flaws just above it."""
    if _is_numeric_header(lines, first, shape):
        lines.note(f"Read line {first} as the header, although it holds numbers.")
        return first
    if not above:
        return None
    last = above[-1]
    if last not in lines.comments:
        # A header with names missing should end in an error, not pass for a title.
        is_header = sum(map(is_text, lines.cells(last))) > 1 and first - 1 not in lines.blank
        return last if is_header else None
    # numpy.savetxt writes the header after "# ". Without the space, the # is part of a name.
    comment = lines.texts[last]
    lines.texts[last] = comment.lstrip().removeprefix("# ")
    if extent(lines.cells(last)) not in (shape.filled[-1] + 1, shape.width):
        lines.texts[last] = comment
        return None
    lines.note(f"Read the comment on line {last} as the header.")
    return last


def _header_among(
    lines: Lines, numbers: Sequence[int], shape: Shape, wanted: Collection[str]
) -> int | None:
    complete: dict[int, list[str]] = {}
    nearly_complete: list[int] = []
    for number in numbers:
        cells = lines.cells(number)
        if number in lines.comments or 2 * sum(map(bool, cells)) < len(shape.filled):
            continue
        if (complete or nearly_complete or set(cells) <= {"", "-"}) and _are_units(cells):
            continue
        # The column of row names may lack a name, or in R's files a whole cell.
        if extent(cells) <= shape.width and all(any(cells[i : i + 1]) for i in shape.filled[1:]):
            complete[number] = [cell for cell in cells if cell]
        elif extent(cells) >= max(2, shape.filled[-1]):
            nearly_complete.append(number)
    # A blank line sets titles apart. Names differ from each other, unlike groups or "Avg".
    start = max((number for number in complete if number - 1 in lines.blank), default=0)
    close = {number: names for number, names in complete.items() if number >= start}
    rivals = (
        [number for number, names in complete.items() if set(wanted) & set(names)][-1:]
        or [number for number, names in close.items() if len(set(names)) == len(names)]
        or list(close)
    )
    if len(rivals) > 1:
        raise ValueError(
            f"Lines {rivals[-2]} and {rivals[-1]} both look like the header; "
            f"choose one, as with --header {rivals[-2]}."
        )
    return next(reversed(rivals or nearly_complete), None)


def _is_numeric_header(lines: Lines, first: int, shape: Shape) -> bool:
    """Whether a first row with numbers in it differs enough from the others to be their names."""
    others = [number for number in lines.texts if number > first]
    rows = [row for row in map(lines.cells, sample(others)) if len(row) == shape.width]
    cells = lines.cells(first)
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
    text, next_text = lines.texts[first], lines.texts[others[0]]
    is_quoted = f'"{numbers[-1]}"' in text and not next_text.rstrip().endswith('"')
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


def _skip_remarks(lines: Lines, shape: Shape, in_rows: bool) -> None:
    def is_row(cells: list[str]) -> bool:  # Such as one that starts with #1 or #DIV/0!.
        return len(cells) == shape.width and any(map(is_number, cells[1:]))

    def is_lone_text(cells: list[str]) -> bool:
        return is_text(cells[0]) and not any(cells[1:])

    hashed = [number for number in sorted(lines.comments) if number in lines.texts]
    lines.skip([n for n in hashed if not is_row(lines.cells(n))], "of comment")

    below = list(takewhile(lambda n: is_lone_text(lines.cells(n)), reversed(lines.texts)))
    # Padded with delimiters and not set apart, the line may be a named row with no values.
    while below and below[-1] - 1 not in lines.blank and len(lines.cells(below[-1])) > 1:
        below.pop()
    last = next((number for number in reversed(lines.texts) if number not in below), None)
    # One sample less changes little, but a variable such as a gene named SUM may be the answer.
    if last and not in_rows and is_summary_name(lines.cells(last)[0]):
        below.append(last)
    lines.skip(below[::-1], "below the table")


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


def _are_units(cells: Sequence[str]) -> bool:
    """Whether most of a row's words are units. A dash or a 1 stands for none."""
    filled = [cell for cell in cells if cell]
    words = [cell for cell in filled if not is_missing(cell) and cell != "1"]
    if not words:
        return set(filled) == {"-"}
    if any(map(is_number, words)):
        return False
    units = list(filter(_UNIT.fullmatch, words))
    return 2 * len(units) >= len(words) and not all(map(_COULD_BE_A_NAME.fullmatch, units))
