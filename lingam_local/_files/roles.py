"""From a file's cells to its variables, whether those are its columns or its rows."""

import re
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from lingam_local._files.annotations import (
    counts_rows,
    find_annotations,
    holds_row_names,
    naming_columns,
)
from lingam_local._files.header import is_summary_name
from lingam_local._files.names import choose_names, default_names, find_misplaced
from lingam_local._files.records import Grid, Request, Variables
from lingam_local._files.values import read_values, settle_words
from lingam_local._phrases import counted, listed, quoted

# A note names this many of the columns that it sets aside, so that the user can check them.
MOST_NAMED = 12
# Spreadsheets and loggers store a date as a count of days or seconds.
_DATE = re.compile(r"(.*[ _.])?(date|datetime|timestamp)", re.IGNORECASE)


def find_variables(grid: Grid, request: Request, notes: list[str]) -> Variables:
    """Assign the roles; what is set aside or assumed is added to `notes`."""
    in_rows = request.transpose or grid.dialect.in_rows
    variables, words = (_from_rows if in_rows else _from_columns)(grid, request, notes)
    text = settle_words(variables, words, request, notes)
    _refuse_wanted(text, request)
    _note_set_aside(text, "of text or dates", "row" if in_rows else "column", notes)
    if not grid.has_header:
        naming = "" if in_rows else ", and the columns are named x0, x1, ..."
        notes.append(f"Found no header: line {grid.cells.index[0]} was read as data{naming}.")
    frame = variables.frame.drop(columns=text) if text else variables.frame
    return replace(variables, frame=frame)


def _from_columns(grid: Grid, request: Request, notes: list[str]) -> tuple[Variables, pd.DataFrame]:
    first, headings, used = _first_column(grid, request), dict(grid.headings), _used(request)
    heading = headings.get(first, "")
    is_names = grid.dialect.has_row_names or holds_row_names(grid, first)
    if is_names := is_names and heading not in request.covariates:
        headings.pop(first, None)
    if not grid.has_header:
        headings = dict(zip(headings, default_names(len(headings)), strict=True))
    _refuse_rows(grid, first, list(headings.values()), request)

    if is_names:
        _refuse_wanted([heading] if heading not in headings.values() else [], request)
        _note_names(grid, first, "row names, not as data", notes)
        if grid.cells[first].dtype.kind == "O":
            _note_kept_summaries(grid.cells[first].astype(str).tolist(), "delete it", notes)
    elif heading and heading not in used and counts_rows(grid.cells[first]):
        notes.append(
            f"Column {quoted(heading)} counts the rows but was kept; --exclude leaves it out."
        )
    for at, name in headings.items():
        is_number = _DATE.fullmatch(name) and grid.cells[at].dtype.kind != "O"
        if is_number and name not in {*used, *request.exclude}:
            notes.append(
                f"Column {quoted(name)} holds numbers and was kept; if they are dates, "
                "give it to --exclude or --covariate."
            )
    _check_unnamed(grid, first, notes)

    aside = [at for at in grid.dialect.annotation_columns if headings.get(at) not in used]
    positions = [at for at in headings if at not in aside]
    chosen = choose_names(
        [headings[at] for at in positions], grid.headings.values(), request, notes
    )
    names = {positions[turn]: name for turn, name in chosen.items()}
    frame, words = read_values(grid.cells, list(names), grid.decimal, request, notes)
    frame.columns = pd.Index([*names.values()])
    return Variables(frame, f"{grid.row_word} {{}}".format), words.rename(columns=names)


def _from_rows(grid: Grid, request: Request, notes: list[str]) -> tuple[Variables, pd.DataFrame]:
    first = _first_column(grid, request)
    naming = naming_columns(grid, first, request)
    if naming:
        row_names = grid.spelling(naming[0])
        _note_names(grid, naming[0], "the names of the variables", notes)
    else:
        row_names = default_names(len(grid.cells))
        notes.append(
            "Found no row names: the first column was read as a sample, "
            "and the variables are named x0, x1, ..."
        )
    if column := find_misplaced(request.wanted, row_names, grid.headings.values()):
        remedy = "name one of the rows" if grid.dialect.in_rows else "leave out --transpose"
        raise ValueError(f"{quoted(column)} is a column, and the variables are rows; {remedy}.")
    _check_unnamed(grid, first, notes)

    chosen = choose_names(row_names, grid.headings.values(), request, notes)
    about_samples = range(grid.dialect.n_annotation_rows)
    unused = [
        turn for turn in about_samples if turn in chosen and chosen[turn] not in _used(request)
    ]
    _note_set_aside([chosen.pop(turn) for turn in unused], "of annotation", "row", notes)
    _note_kept_summaries(list(chosen.values()), "leave it out with --exclude", notes)

    left = [at for at, name in grid.headings.items() if name not in request.exclude]
    annotations = {*naming, *find_annotations(grid)}
    samples = [at for at in left if at not in annotations]
    cells = grid.cells if len(chosen) == len(grid.cells) else grid.cells.iloc[list(chosen)]
    frame, words = read_values(cells, samples, grid.decimal, request, notes)
    if text := [at for at in words if frame[at].isna().all()]:
        frame, words = frame.drop(columns=text), words.drop(columns=text).dropna(how="all")
    labels = {at: grid.headings[at] or str(at + 1) for at in left}
    aside = [labels[at] for at in left if at not in frame and at not in naming[:1]]
    _note_set_aside(aside, "of annotation", "column", notes)

    frame.index = pd.Index([*chosen.values()])
    words = words.rename(index=dict(zip(cells.index, chosen.values(), strict=True)))
    return Variables(frame.T, lambda at: f"Column {quoted(labels[at])}", "row"), words.T


def _used(request: Request) -> set[str]:
    return {*request.wanted, *request.covariates}


def _first_column(grid: Grid, request: Request) -> int:
    in_use = (at for at in grid.positions if at in grid.headings or grid.cells[at].notna().any())
    return next((at for at in in_use if grid.headings.get(at) not in request.exclude), 0)


def _refuse_rows(grid: Grid, first: int, headings: list[str], request: Request) -> None:
    if {*request.wanted} <= {*headings}:
        return
    for at in naming_columns(grid, first, request)[:1]:
        if row := find_misplaced(request.wanted, headings, grid.spelling(at)):
            raise ValueError(f"{quoted(row)} is a row; give --transpose.")


def _refuse_wanted(text: Sequence[str], request: Request) -> None:
    for name in request.wanted:
        if name in text:
            raise ValueError(f"{quoted(name)} holds text, not numbers; choose another variable.")


def _check_unnamed(grid: Grid, first: int, notes: list[str]) -> None:
    unnamed = [at for at in grid.positions if at not in grid.headings and at != first]
    for at in unnamed:
        for row, cell in grid.cells[at].dropna().items():
            if str(cell).strip():
                raise ValueError(
                    f"{grid.row_word} {row} has {quoted(str(cell))} in column {at + 1}, "
                    "which has no name; name the column or delete it."
                )
    if unnamed:
        notes.append(f"Skipped {counted(len(unnamed), 'empty column')}.")


def _note_names(grid: Grid, position: int, role: str, notes: list[str]) -> None:
    label = quoted(heading) if (heading := grid.headings.get(position)) else position + 1
    example = quoted(str(grid.cells[position].iloc[0]).strip())
    notes.append(f"Read column {label} ({example}, ...) as {role}.")


def _note_set_aside(names: Sequence[str], reason: str, kind: str, notes: list[str]) -> None:
    if names:
        shown = listed([quoted(name) for name in names], MOST_NAMED)
        notes.append(f"Set aside {counted(len(names), kind)} {reason}: {shown}.")


def _note_kept_summaries(row_names: Sequence[str], remedy: str, notes: list[str]) -> None:
    if suspects := [quoted(name) for name in row_names if is_summary_name(name)]:
        notes.append(f"Kept row {listed(suspects)} as data; if it sums up other rows, {remedy}.")
