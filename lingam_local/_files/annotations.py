"""Finding the columns of a `Grid` that name or describe its rows, and measure nothing."""

import re

import pandas as pd

from lingam_local._files.cells import is_text, tidy
from lingam_local._files.lines import sample
from lingam_local._files.records import Grid, Request
from lingam_local._files.values import QUANTITY

# What pandas calls an index column that it has read back as data.
PANDAS_INDEX_NAME = "Unnamed: 0"
# Names stand before the samples or after them, among no more than this many annotations.
MAX_ANNOTATIONS = 12

_IDENTIFIER = re.compile(
    r"(.*[ _.])?(id|name|gene|probe|feature|variable|symbol|accession|identifier)s?"
    r"|(gene|probe(set)?|feature|transcript|protein|tax)(id|name|symbol)"
    r"|(entrez|ensembl|refseq|uniprot|hgnc)[a-z_. ]*|id_ref",
    re.IGNORECASE,
)
_CHROMOSOME = re.compile(r"#?(chr|chrom|chromosome(_name)?|seqnames?|contig)", re.IGNORECASE)
_ANNOTATION = re.compile(
    rf"{_IDENTIFIER.pattern}|{_CHROMOSOME.pattern}"
    r"|(.*[ _.])?(description|strand|length|position|locus)"
    r"|(gene|exon|tx|chrom)[ _.]?(start|end|length)( \(bp\))?"
    r"|width|gc([ _.]content)?|g(weight|order)|total|sum|mean|average"
    r"|basemean|aveexpr|log2?(fc|foldchange|cpm)|p[ _.-]?val(ue)?|padj|adj\.p\.val|fdr",
    re.IGNORECASE,
)
_BOUND = re.compile(r"start|end|stop", re.IGNORECASE)


def holds_row_names(grid: Grid, position: int) -> bool:
    """Names are mostly text, unlike numbers with typos, and mostly distinct, unlike categories."""
    if any(grid.headings.values()) and grid.headings.get(position, "") in ("", PANDAS_INDEX_NAME):
        return True
    if grid.cells[position].dtype.kind in "fiub":
        return False
    present = grid.cells[position].dropna()
    distinct = present.unique().tolist()
    words = [tidy(str(cell)) for cell in sample(distinct)]
    n_names = sum(is_text(word) and not QUANTITY.fullmatch(word) for word in words)
    return 2 * n_names * len(distinct) > len(words) * len(present)


def naming_columns(grid: Grid, first: int, request: Request) -> list[int]:
    """Return the columns that could name variables in the rows, and first the one that is to.

    That is the leftmost, unless it only counts the rows or another has the wanted names.
    """

    def identifies(at: int) -> bool:
        heading = grid.headings.get(at, "")
        if at == first and (grid.dialect.has_row_names or _holds_serial_numbers(grid, at)):
            return True
        return bool(_IDENTIFIER.fullmatch(heading)) or holds_row_names(grid, at)

    def flaws(at: int) -> tuple[bool, bool]:
        has_wanted = request.wanted and request.find_misplaced((), grid.spelled_column(at))
        return not has_wanted, counts_rows(grid.cells[at])

    named = [at for at, heading in grid.headings.items() if heading not in request.exclude]
    ends = dict.fromkeys([first, *named[:MAX_ANNOTATIONS], *named[-MAX_ANNOTATIONS:]])
    found = list(filter(identifies, ends))
    return sorted(found, key=flaws) if len(found) > 1 else found


def find_annotations(grid: Grid) -> set[int]:
    """Return the columns that describe the variables in the rows."""
    headings = grid.headings
    found = {at for at, heading in headings.items() if _ANNOTATION.fullmatch(heading)}
    # Start and End are time points, unless there is a chromosome too.
    if any(map(_CHROMOSOME.fullmatch, headings.values())):
        found |= {at for at, heading in headings.items() if _BOUND.fullmatch(heading)}
    if len(found) == len(headings):  # They are samples after all, such as wt_gene and ko_gene.
        found.clear()
    for at in headings:
        if _holds_serial_numbers(grid, at):
            found.add(at)
        elif at not in found and grid.cells[at].dtype.kind in "fiu":
            break
    return found.union(grid.dialect.annotation_columns)


def holds_a_sample(values: pd.Series) -> bool:
    """Whether a column of `read_values` holds any number, or nothing at all."""
    return values.dtype.kind == "f" or any(isinstance(cell, float) for cell in values.dropna())


def counts_rows(column: pd.Series) -> bool:
    """Whether a column holds the numbers of the rows, from 0 or from 1."""
    counts = (pd.RangeIndex(start, start + len(column)) for start in (0, 1))
    return column.dtype.kind == "i" and any(map(pd.Index(column).equals, counts))


def _holds_serial_numbers(grid: Grid, position: int) -> bool:
    """Whole and distinct beside fractions, and not headed like them as S1 is like S300."""
    column, last = grid.cells[position], grid.cells[max(grid.headings)]
    if column.dtype.kind not in "iu" or last.dtype.kind != "f" or not column.is_unique:
        return False
    stems = {re.sub(r"\d+", "", grid.headings.get(at, "")) for at in (position, max(grid.headings))}
    return len(stems) > 1 and 2 * (last % 1 > 0).sum() > len(last)
