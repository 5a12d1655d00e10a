"""From a `Grid` to the `Table` of its variables, whether those are its columns or its rows.

Row names, annotations and text are set aside, each with a note.
"""

import re
from collections.abc import Callable, Collection, Sequence

from lingam_local._files import annotations
from lingam_local._files.header import is_summary_name
from lingam_local._files.names import choose_names, find_misplaced
from lingam_local._files.records import Grid, Request, Table
from lingam_local._files.values import read_values, settle_types
from lingam_local._phrases import counted, quoted, quoted_list

# Spreadsheets and loggers store a date as a count of days or seconds.
_DATE = re.compile(r"(.*[ _.])?(date|datetime|timestamp)", re.IGNORECASE)

# The variables, and a function that gives one of them as it was typed.
Variables = tuple[Table, Callable[[str], list[str]]]


def find_variables(grid: Grid, request: Request, notes: list[str]) -> Table:
    """Return the variables. Each holds floats, unless it is a covariate."""
    in_rows = request.transpose if grid.dialect.in_rows is None else grid.dialect.in_rows
    first = _first_column(grid, request, notes)
    table, spelling = (_from_rows if in_rows else _from_columns)(grid, first, request, notes)
    text = settle_types(table, spelling, grid.decimal is not None, request, notes)
    if wanted := [name for name in text if name in request.wanted]:
        raise ValueError(f"{quoted(wanted[0])} holds text, not numbers; choose another variable.")
    _note_set_aside(text, table.variable_word, "text or dates", notes)
    if not any(grid.headings.values()):
        naming = "" if in_rows else ", and the columns are named x0, x1, ..."
        notes.append(f"Found no header: line {grid.cells.index[0]} was read as data{naming}.")
    return table._replace(frame=table.frame.drop(columns=text)) if text else table


def _first_column(grid: Grid, request: Request, notes: list[str]) -> int:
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
        notes.append(f"Skipped {counted(len(unnamed), 'empty column')}.")
    return first


def _from_columns(grid: Grid, first: int, request: Request, notes: list[str]) -> Variables:
    headings, heading = dict(grid.headings), grid.headings.get(first, "")
    is_needed = request.needs(heading) and list(headings.values()).count(heading) == 1
    holds_names = grid.dialect.has_row_names or annotations.holds_row_names(grid, first)
    if holds_names and not is_needed:
        headings.pop(first, None)
        _note_names(grid, first, "row names, not as data", notes)
        if grid.cells[first].dtype.kind == "O":
            _note_kept_summaries(list(map(str, grid.cells[first])), "delete it", notes)
    elif heading and not is_needed and annotations.counts_rows(grid.cells[first]):
        notes.append(
            f"Column {quoted(heading)} counts the rows but was kept; --exclude leaves it out."
        )
    if not any(headings.values()):
        headings = {at: f"x{turn}" for turn, at in enumerate(headings)}
    variables = {name for at, name in headings.items() if at != first or not holds_names}
    if not variables.issuperset(request.wanted):
        for at in annotations.naming_columns(grid, first, request)[:1]:
            if row := find_misplaced(request.wanted, variables, grid.spelled_column(at)):
                raise ValueError(f"{quoted(row)} is a row; give --transpose.")

    names = choose_names(headings, grid.headings.values(), request, notes)
    _drop_annotations(names, grid.dialect.annotation_columns, "column", request, notes)
    for at, name in names.items():
        if _DATE.fullmatch(name) and grid.cells[at].dtype.kind in "fiu" and not request.needs(name):
            notes.append(
                f"Column {quoted(name)} holds numbers and was kept; if they are dates, "
                "give it to --exclude or --covariate."
            )
    cells = grid.cells if len(names) == grid.cells.shape[1] else grid.cells[list(names)]
    frame = read_values(cells, grid.decimal, request.missing_value, notes)
    table = Table(frame.set_axis(list(names.values()), axis=1), grid.where, grid.column_word)
    positions = {name: at for at, name in names.items()}
    return table, lambda name: grid.spelled_column(positions[name])


def _from_rows(grid: Grid, first: int, request: Request, notes: list[str]) -> Variables:
    rows = grid.cells.index.tolist()
    if naming := annotations.naming_columns(grid, first, request):
        row_names = grid.spelled_column(naming[0])
        _note_names(grid, naming[0], "the names of the variables", notes)
    else:
        row_names = [f"x{turn}" for turn in range(len(rows))]
        notes.append(
            "Found no row names: the first column was read as a sample, "
            "and the variables are named x0, x1, ..."
        )
    if column := find_misplaced(request.wanted, row_names, grid.headings.values()):
        remedy = "name one of the rows" if grid.dialect.in_rows else "leave out --transpose"
        raise ValueError(f"{quoted(column)} is a column, and the variables are rows; {remedy}.")
    numbered = dict(zip(rows, row_names, strict=True))
    names = choose_names(numbered, grid.headings.values(), request, notes)
    _drop_annotations(names, rows[: grid.dialect.n_annotation_rows], "row", request, notes)
    _note_kept_summaries(list(names.values()), "leave it out with --exclude", notes)

    titles = {at: h or str(at + 1) for at, h in grid.headings.items() if h not in request.exclude}
    described = {*naming, *annotations.find_annotations(grid)}
    cells = grid.cells.loc[list(names), [at for at in titles if at not in described]]
    values = read_values(cells, grid.decimal, request.missing_value, notes)
    samples = [at for at in map(int, values.columns) if annotations.holds_a_sample(values[at])]
    others = titles.keys() - {*samples, *naming[:1]}
    _note_set_aside([titles[at] for at in sorted(others)], "column", "annotation", notes)

    frame = values[samples].set_axis(list(names.values())).T.infer_objects()
    table = Table(frame, lambda at: f"Column {quoted(titles[at])}", "row")
    numbers = {name: row for row, name in names.items()}
    return table, lambda name: grid.spelling([numbers[name]], samples)


def _drop_annotations(
    names: dict[int, str], places: Collection[int], what: str, request: Request, notes: list[str]
) -> None:
    """Take out of `names` what the format calls annotation, unless the user has asked for it."""
    unused = [at for at in places if at in names and not request.needs(names[at])]
    _note_set_aside([names.pop(at) for at in unused], what, "annotation", notes)


def _note_names(grid: Grid, position: int, role: str, notes: list[str]) -> None:
    label = quoted(heading) if (heading := grid.headings.get(position)) else position + 1
    (example,) = grid.spelling(grid.cells.index[:1], [position])
    notes.append(f"Read column {label} ({quoted(example)}, ...) as {role}.")


def _note_set_aside(names: Sequence[str], what: str, content: str, notes: list[str]) -> None:
    if names:
        notes.append(f"Set aside {counted(len(names), what)} of {content}: {quoted_list(names)}.")


def _note_kept_summaries(row_names: Sequence[str], remedy: str, notes: list[str]) -> None:
    if suspects := quoted_list(filter(is_summary_name, row_names)):
        notes.append(f"Kept row {suspects} as data; if it sums up other rows, {remedy}.")
