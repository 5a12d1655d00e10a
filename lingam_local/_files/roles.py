"""From a `Grid` to the `Contents` of its variables, whether those are its columns or its rows.

Row names, annotations and text are set aside, each with a note.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence

import pandas as pd

from lingam_local._files.header import is_summary_name
from lingam_local._files.lines import sample
from lingam_local._files.records import Contents, Grid, Request
from lingam_local._files.values import QUANTITY, read_values, settle_types
from lingam_local._table.cells import is_text, tidy
from lingam_local._table.phrases import counted, numbered, quoted, quoted_list, similar

# Batches are often numbered, and spreadsheets store a date as a count of days or seconds.
_NO_MEASUREMENT = re.compile(r"(.*[ _.])?(date|datetime|timestamp|batch|plate|lane)", re.IGNORECASE)

# The variables, and a function that gives one of them as it was typed.
Variables = tuple[Contents, Callable[[str], list[str]]]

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


def find_variables(grid: Grid, request: Request) -> Contents:
    """Return the variables. Each holds floats, unless it is a covariate."""
    in_rows = request.transpose if grid.dialect.in_rows is None else grid.dialect.in_rows
    first = _first_column(grid, request)
    table, spelling = (_from_rows if in_rows else _from_columns)(grid, first, request)
    text = settle_types(table, spelling, grid.dialect.is_typed, request)
    if wanted := [name for name in text if name in request.wanted]:
        raise ValueError(f"{quoted(wanted[0])} holds text, not numbers; choose another variable.")
    note_set_aside(text, table.variable_word, "of text or dates", request)
    if not any(grid.headings.values()):
        naming = "" if in_rows else ", and the columns are named x0, x1, ..."
        request.note(f"Found no header: line {grid.cells.index[0]} was read as data{naming}.")
    return table._replace(frame=table.frame.drop(columns=text)) if text else table


def _first_column(grid: Grid, request: Request) -> int:
    """Return the first column in use, which is the only one that may have values but no heading."""
    positions = range(grid.cells.shape[1])
    unnamed = {at: grid.cells[at].dropna() for at in positions if at not in grid.headings}
    in_use = (at for at in positions if at not in unnamed or len(unnamed[at]))
    first = next((at for at in in_use if grid.headings.get(at) not in request.exclude), 0)
    unnamed.pop(first, None)
    for at, cells in unnamed.items():
        for row, cell in zip(cells.index, map(str, cells), strict=True):
            if cell.strip():
                raise ValueError(
                    f"{grid.where(row)} has {quoted(cell)} in column {at + 1}, "
                    "which has no name; name the column or delete it."
                )
    if unnamed:
        request.note(f"Skipped {counted(len(unnamed), 'empty column')}.")
    return first


def _from_columns(grid: Grid, first: int, request: Request) -> Variables:
    headings, heading = dict(grid.headings), grid.headings.get(first, "")
    is_needed = request.needs(heading) and list(headings.values()).count(heading) == 1
    holds_names = grid.dialect.has_row_names or _holds_row_names(grid, first)
    if holds_names and not is_needed:
        headings.pop(first, None)
        _note_names(grid, first, "row names, not as data", request)
        if grid.cells[first].dtype.kind == "O":
            _note_kept_summaries(list(map(str, grid.cells[first])), "delete it", request)
    elif heading and not is_needed and _counts_rows(grid.cells[first]):
        request.note(
            f"Column {quoted(heading)} counts the rows but was kept; --exclude leaves it out."
        )
    if not any(headings.values()):
        headings = {at: f"x{turn}" for turn, at in enumerate(headings)}
    variables = {name for at, name in headings.items() if at != first or not holds_names}
    if not variables.issuperset(request.wanted):
        for at in _columns_of_names(grid, first, request)[:1]:
            if row := request.find_misplaced(variables, grid.spelled_column(at)):
                raise ValueError(f"{quoted(row)} is a row; give --transpose.")

    names = _choose_names(headings, grid.dialect.annotation_columns, "column", grid, request)
    for at, name in names.items():
        is_suspect = _NO_MEASUREMENT.fullmatch(name) and not request.needs(name)
        if is_suspect and grid.cells[at].dtype.kind in "fiu":
            request.note(
                f"Column {quoted(name)} holds numbers and was kept; if they are dates or labels, "
                "give it to --exclude, --covariate or --batch."
            )
    cells = grid.cells if len(names) == grid.cells.shape[1] else grid.cells[list(names)]
    typed = [at for at in names if grid.dialect.is_typed and names[at] in request.covariates]
    frame = read_values(cells, grid.decimal, request, typed)
    table = Contents(frame.set_axis(list(names.values()), axis=1), grid.where)
    positions = {name: at for at, name in names.items()}
    return table, lambda name: grid.spelled_column(positions[name])


def _from_rows(grid: Grid, first: int, request: Request) -> Variables:
    rows = grid.cells.index.tolist()
    if naming := _columns_of_names(grid, first, request):
        row_names = grid.spelled_column(naming[0])
        _note_names(grid, naming[0], "the names of the variables", request)
    else:
        row_names = [f"x{turn}" for turn in range(len(rows))]
        request.note(
            "Found no row names: the first column was read as a sample, "
            "and the variables are named x0, x1, ..."
        )
    if column := request.find_misplaced(row_names, grid.headings.values()):
        remedy = "name one of the rows" if grid.dialect.in_rows else "leave out --transpose"
        raise ValueError(f"{quoted(column)} is a column, and the variables are rows; {remedy}.")
    by_row = dict(zip(rows, row_names, strict=True))
    names = _choose_names(by_row, rows[: grid.dialect.n_annotation_rows], "row", grid, request)
    _note_kept_summaries(list(names.values()), "leave it out with --exclude", request)

    titles = {at: h or str(at + 1) for at, h in grid.headings.items() if h not in request.exclude}
    described = {*naming, *_find_annotations(grid)}
    cells = grid.cells.loc[list(names), [at for at in titles if at not in described]]
    values = read_values(cells, grid.decimal, request)
    samples = [at for at in map(int, values.columns) if _holds_a_sample(values[at])]
    others = titles.keys() - {*samples, *naming[:1]}
    note_set_aside([titles[at] for at in sorted(others)], "column", "of annotation", request)

    frame = values[samples].set_axis(list(names.values())).T.infer_objects()
    table = Contents(frame, lambda at: f"Column {quoted(titles[at])}", "row")
    numbers = {name: row for row, name in names.items()}
    return table, lambda name: grid.spelling([numbers[name]], samples)


def _choose_names(
    names: dict[int, str], described: Collection[int], what: str, grid: Grid, request: Request
) -> dict[int, str]:
    """Number the repeated and blank names, and leave out the excluded ones.

    `what` is "row" or "column". Those that the format has `described` as annotation are left out
    too, unless the user has asked for them.
    """
    counts, told_apart = Counter(names.values()), numbered(list(names.values()))
    # The file may already have a name such as "a#1", so the numbered names are numbered again.
    distinct = dict(zip(names, numbered([name or "#1" for name in told_apart]), strict=True))
    for name in counts:
        if counts[name] > 1 and request.needs(name):
            raise ValueError(
                f"More than one variable is named {quoted(name)}; choose one by its turn, "
                f"from {name + '#1'!r} to {f'{name}#{counts[name]}'!r}."
            )
    known = [*distinct.values(), *names.values(), *grid.headings.values()]
    excluded = dict.fromkeys(request.exclude)
    for name in excluded:
        if name not in known:
            close = similar(name, known)
            hint = f"did you mean {close}?" if close else "check its spelling."
            raise ValueError(f"Cannot --exclude {quoted(name)}, which is not in the table; {hint}")
    if excluded:
        request.note(f"Excluded {quoted_list(excluded)}.")
    kept = {at: name for at, name in distinct.items() if not {name, names[at]} & excluded.keys()}
    if renamed := quoted_list(name for at, name in kept.items() if name != names[at]):
        request.note(f"Numbered the repeated or blank names to tell them apart: {renamed}.")
    unused = [at for at in described if at in kept and not request.needs(kept[at])]
    note_set_aside([kept.pop(at) for at in unused], what, "of annotation", request)
    return kept


def _note_names(grid: Grid, position: int, role: str, request: Request) -> None:
    label = quoted(heading) if (heading := grid.headings.get(position)) else position + 1
    (example,) = grid.spelling(grid.cells.index[:1], [position])
    request.note(f"Read column {label} ({quoted(example)}, ...) as {role}.")


def note_set_aside(names: Sequence[str], what: str, content: str, request: Request) -> None:
    if names:
        request.note(f"Set aside {counted(len(names), what)} {content}: {quoted_list(names)}.")


def _note_kept_summaries(row_names: Sequence[str], remedy: str, request: Request) -> None:
    if suspects := quoted_list(filter(is_summary_name, row_names)):
        request.note(f"Kept row {suspects} as data; if it sums up other rows, {remedy}.")


def _holds_row_names(grid: Grid, position: int) -> bool:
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


def _columns_of_names(grid: Grid, first: int, request: Request) -> list[int]:
    """Return the columns that could name variables in the rows, and first the one that is to.

    That is the leftmost, unless it only counts the rows or another has the wanted names.
    """

    def identifies(at: int) -> bool:
        heading = grid.headings.get(at, "")
        if at == first and (grid.dialect.has_row_names or _holds_serial_numbers(grid, at)):
            return True
        return bool(_IDENTIFIER.fullmatch(heading)) or _holds_row_names(grid, at)

    def flaws(at: int) -> tuple[bool, bool]:
        has_wanted = request.wanted and request.find_misplaced((), grid.spelled_column(at))
        return not has_wanted, _counts_rows(grid.cells[at])

    named = [at for at, heading in grid.headings.items() if heading not in request.exclude]
    ends = dict.fromkeys([first, *named[:MAX_ANNOTATIONS], *named[-MAX_ANNOTATIONS:]])
    found = list(filter(identifies, ends))
    return sorted(found, key=flaws) if len(found) > 1 else found


def _find_annotations(grid: Grid) -> set[int]:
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


def _holds_a_sample(values: pd.Series) -> bool:
    """Whether a column of `read_values` holds any number, or nothing at all."""
    return values.dtype.kind == "f" or any(isinstance(cell, float) for cell in values.dropna())


def _counts_rows(column: pd.Series) -> bool:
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
