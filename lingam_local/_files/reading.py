"""From a path and a `Request` to a `Table`, with notes on what was set aside or assumed."""

from dataclasses import replace
from io import BytesIO
from os import PathLike
from pathlib import Path
from typing import NoReturn

import numpy as np
import pandas as pd

from lingam_local._files.annotated import Annotated, open_annotated, refusal, refusal_of_folder
from lingam_local._files.decoding import decode
from lingam_local._files.delimited import read_delimited
from lingam_local._files.frames import read_frame
from lingam_local._files.records import Grid, Request, Table
from lingam_local._files.roles import find_variables, note_set_aside
from lingam_local._files.source import (
    FEATHER,
    HDF5,
    OLD_WORKBOOK,
    PARQUET,
    STATA,
    WORKBOOK,
    read_source,
)
from lingam_local._files.workbook import read_workbook
from lingam_local._phrases import quoted


def read_table(path: str | PathLike[str], request: Request) -> Table | Annotated:
    """Read a file, or standard input for "-". The content decides how, not the extension.

    An h5ad file is only opened, since the estimator takes it as it is.

    Raises
    ------
    ValueError
        If the file is no table or is ambiguous. The message is one line with the remedy.
    OSError
        If the file cannot be opened.
    """
    notes: list[str] = []
    request = replace(request, note=notes.append)
    if (path := Path(path)).is_dir():
        raise refusal_of_folder(path)
    content, kind = read_source(path)
    if request.sheet is not None and kind not in (WORKBOOK, OLD_WORKBOOK):
        raise ValueError("The file is not an Excel workbook; leave out --sheet.")
    if kind == HDF5:
        data = open_annotated(BytesIO(content) if content else path, path, request.note)
        return replace(data, notes=tuple(notes))
    if kind not in (None, WORKBOOK, OLD_WORKBOOK, PARQUET, FEATHER, STATA):
        raise refusal(kind, path)
    if request.layer is not None:
        raise ValueError("The file is not an h5ad, so it has no layers; leave out --layer.")
    grid = _read_grid(content, kind, request)
    request = request.spelt_like(grid.headings.values())
    table = find_variables(grid, request)
    frame, where = _without_flaws(table, request), table.where
    samples, frame.index = frame.index, pd.RangeIndex(len(frame))
    return Table(frame, lambda row: where(samples[row]), table.variable_word, tuple(notes))


def _read_grid(content: bytes, kind: str | None, request: Request) -> Grid:
    if kind in (WORKBOOK, OLD_WORKBOOK):
        return read_workbook(content, kind, request)
    if kind:
        return read_frame(content, kind, request)
    return read_delimited(decode(content, request), request)


def _without_flaws(table: Table, request: Request) -> pd.DataFrame:
    """Set empty variables aside, refuse infinity, and keep, drop or refuse the missing values."""
    frame = table.frame
    flawed = frame[[name for name, column in frame.items() if not _is_finite(column)]]
    if len(frame) and (empty := flawed.columns[flawed.count() == 0].tolist()):
        for name in filter(request.needs, empty):
            raise ValueError(f"Every value of {quoted(name)} is missing; choose another variable.")
        note_set_aside(empty, "variable", "with no values", request)
        frame, flawed = frame.drop(columns=empty), flawed.drop(columns=empty)
    if frame.empty:
        raise ValueError("No column of numbers is left; check the file and --exclude.")

    def refuse_first(marked: np.ndarray, problem: str, *remedies: str) -> NoReturn:
        row, column = divmod(int(marked.argmax()), marked.shape[1])
        sample, name = flawed.index[row], flawed.columns[column]
        advice = request.advise(name, *remedies)
        raise ValueError(f"{table.point_at(sample, name)}: the value is {problem}; {advice}.")

    if (infinite := flawed.isin([np.inf, -np.inf]).to_numpy(bool)).any():
        refuse_first(infinite, "infinite", "correct it", "declare it with --missing-value")
    gaps = flawed.isna().to_numpy(bool)
    if request.keep_missing or not gaps.any():
        return frame
    complete, counts = np.flatnonzero(~gaps.any(axis=1)), gaps.sum(axis=0)
    if not request.drop_missing:
        remedies = ["fill it in", "drop samples fit by fit with --drop-missing-locally"]
        if len(complete):
            remedies.insert(1, "drop incomplete samples with --drop-missing")
        refuse_first(gaps, f"missing ({counts.sum()} in the whole table)", *remedies)
    worst = f"{quoted(flawed.columns[counts.argmax()])} lacks {counts.max()}"
    if not len(complete):
        raise ValueError(
            f"Every sample has a missing value ({worst} of {len(gaps)}); "
            "give --drop-missing-locally instead, or leave the emptiest out with --exclude."
        )
    n_dropped = len(gaps) - len(complete)
    request.note(f"Dropped {n_dropped} of {len(gaps)} samples for missing values; {worst}.")
    return frame.take(complete)


def _is_finite(column: pd.Series) -> bool:
    return column.dtype.kind == "f" and bool(np.isfinite(column.array).all())
