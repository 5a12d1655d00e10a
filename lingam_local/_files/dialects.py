"""Recognising text formats that say what their lines and columns are.

The `Lines` of a GCT, GEO, featureCounts or TOA5 file go in. Their `Dialect` comes out, and the
lines that are neither header nor data are removed.
"""

import re
from itertools import islice

from lingam_local._files.lines import Lines
from lingam_local._files.records import Dialect

# A GEO series describes itself in about a hundred lines, and one more for each contributor.
MAX_PREAMBLE = 2000

_GCT = re.compile(r'"?#1\.[23]\W*')
_GEO = re.compile(r'"?!(series_matrix|dataset)_table_begin\W*')
_FEATURECOUNTS = re.compile(r"\W*Geneid\W+Chr\W+Start\W+End\W+Strand\W+Length\b")
_TOA5 = re.compile(r'"?TOA5"?[,;\t]')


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
