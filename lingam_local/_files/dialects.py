"""Text formats that say what their lines and columns are: GCT, GEO, featureCounts and TOA5."""

import re
from itertools import islice

from lingam_local._files.lines import DELIMITERS, Lines
from lingam_local._files.records import Dialect

# A GEO series describes itself in about a hundred lines, and one more for each contributor.
MAX_PREAMBLE = 2000

_GCT = re.compile(r'"?#1\.[23]\W*')
_GEO = re.compile(r'"?!(series_matrix|dataset)_table_begin\W*')
_FEATURECOUNTS = re.compile(r"\W*Geneid\W+Chr\W+Start\W+End\W+Strand\W+Length\b")
_TOA5 = re.compile(r'"?TOA5"?[,;\t]')


def recognise(lines: Lines, notes: list[str]) -> Dialect:
    """Take a known format's own lines out of `lines`, and return what they say."""
    head = list(islice(lines.texts, MAX_PREAMBLE))
    for recogniser in (_gct, _geo, _featurecounts, _toa5):
        if found := recogniser(lines, head):
            name, dialect, own_lines = found
            for number in own_lines:
                del lines.texts[number]
            layout = "the variables in rows" if dialect.in_rows else "its units and record numbers"
            notes.append(f"Recognised {name}, with {layout}.")
            return dialect
    return Dialect()


# The format's name, what it says, and the lines that are neither header nor data.
Found = tuple[str, Dialect, list[int]] | None


def _gct(lines: Lines, head: list[int]) -> Found:
    if len(head) < 3 or not _GCT.fullmatch(lines.texts[head[0]]):
        return None
    # After the numbers of rows and columns, version 1.3 counts the annotations of each.
    sizes = [int(size) for size in re.findall(r"\d+", lines.texts[head[1]])]
    n_columns, n_rows = sizes[2:] if len(sizes) == 4 else (1, 0)
    _split_as_header(lines, head[2])
    return "a GCT file", _genes(head[2], n_columns, n_rows), head[:2]


def _geo(lines: Lines, head: list[int]) -> Found:
    begins = [at for at, number in enumerate(head) if _GEO.fullmatch(lines.texts[number])]
    if not begins:
        return None
    preamble, table = head[: begins[0] + 1], head[begins[0] + 1 :]
    last = next(reversed(lines.texts))
    ending = [last] if "_table_end" in lines.texts[last] else []
    if len(table) - len(ending) < 2:
        raise ValueError(
            "This GEO matrix holds no values, as is usual for sequencing; "
            "give the table from the series' supplementary files."
        )
    _split_as_header(lines, table[0])
    return "a GEO matrix", _genes(table[0]), preamble + ending


def _featurecounts(lines: Lines, head: list[int]) -> Found:
    header = next((number for number in head if number not in lines.comments), head[0])
    if not _FEATURECOUNTS.match(lines.texts[header]):
        return None
    _split_as_header(lines, header)
    return "a featureCounts table", _genes(header, n_columns=5), head[: head.index(header)]


def _toa5(lines: Lines, head: list[int]) -> Found:
    if len(head) < 4 or not _TOA5.match(lines.texts[head[0]]):
        return None
    _split_as_header(lines, head[1])
    counters = [at for at, name in enumerate(lines.cells(head[1])) if name == "RECORD"]
    return "a TOA5 logger file", Dialect(head[1], annotation_columns=counters), head[:1] + head[2:4]


def _genes(header: int, n_columns: int = 0, n_rows: int = 0) -> Dialect:
    return Dialect(
        header,
        in_rows=True,
        has_row_names=True,
        annotation_columns=range(1, 1 + n_columns),
        n_annotation_rows=n_rows,
    )


def _split_as_header(lines: Lines, header: int) -> None:
    """The rows could mislead: a gene's exons are numbers separated by semicolons."""
    present = (delimiter for delimiter in DELIMITERS if delimiter in lines.texts[header])
    lines.delimiter = lines.delimiter or next(present, None)
