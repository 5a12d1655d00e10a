"""From a path and a `Request` to its `Contents`, with notes on what was set aside or assumed."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from io import BytesIO
from os import PathLike
from pathlib import Path
from typing import NoReturn

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype, is_numeric_dtype

from lingam_local._files.annotated import Annotated, open_annotated, refusal, refusal_of_folder
from lingam_local._files.delimited import read_delimited, read_workbook
from lingam_local._files.records import Contents, Dialect, Grid, Request
from lingam_local._files.roles import find_variables, note_set_aside
from lingam_local._files.source import (
    FEATHER,
    HDF5,
    OLD_WORKBOOK,
    PARQUET,
    STATA,
    WORKBOOK,
    decode,
    explaining_failure,
    read_source,
)
from lingam_local._table.phrases import quoted


def read_table(path: str | PathLike[str], request: Request) -> Contents | Annotated:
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
    return Contents(frame, lambda row: where(samples[row]), table.variable_word, tuple(notes))


def _read_grid(content: bytes, kind: str | None, request: Request) -> Grid:
    if kind in (WORKBOOK, OLD_WORKBOOK):
        return read_workbook(content, kind, request)
    if kind:
        return _read_frame(content, kind, request)
    return read_delimited(decode(content, request), request)


def _without_flaws(table: Contents, request: Request) -> pd.DataFrame:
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


def _read_frame(content: bytes, kind: str, request: Request) -> Grid:
    """Read a file of the format that `read_source` has named."""
    with explaining_failure(kind):
        if kind == FEATHER:
            return _as_grid(pd.read_feather(BytesIO(content)), request)
        read = _read_stata if kind == STATA else _read_parquet
        return _as_grid(read(content, request), request)


def _as_grid(frame: pd.DataFrame, request: Request) -> Grid:
    """Put the levels of the index before the columns, as row names and annotations."""
    if frame.empty:
        raise ValueError("it is empty")
    # Filtering a DataFrame leaves an unnamed index of numbers, which names nothing.
    has_row_names = frame.index.name is not None or not is_numeric_dtype(frame.index)
    levels = [name or "" for name in frame.index.names] if has_row_names else []
    headings = dict(enumerate(map(str, [*levels, *frame.columns])))
    cells = frame.reset_index(drop=not has_row_names, allow_duplicates=True)
    cells.index, cells.columns = cells.index + 1, pd.RangeIndex(len(headings))
    for at in cells.columns[cells.dtypes == np.dtype(object)]:
        if infer_dtype(cells[at]) == "mixed":  # Lists and records, which cannot be compared.
            cells[at] = cells[at].map(str)

    def spelling(rows: Iterable[int], positions: Sequence[int]) -> list[str]:
        chosen = cells[list(positions)].loc[list(rows)].astype(object).to_numpy()
        return ["" if pd.isna(cell) else str(cell) for cell in chosen.flat]

    dialect = Dialect(None, None, has_row_names, range(1, len(levels)), is_typed=True)
    return Grid(cells, headings, spelling, dialect, request.decimal or ".", "Row {}".format)


def _read_parquet(content: bytes, request: Request) -> pd.DataFrame:
    """Restore the covariates that were categories of numbers, which come back as plain numbers."""
    from pyarrow import parquet  # Optional.

    table = parquet.read_table(BytesIO(content))
    frame, described = table.to_pandas(), (table.schema.pandas_metadata or {}).get("columns", ())
    factors = {column["name"] for column in described if column["pandas_type"] == "categorical"}
    return frame.astype(dict.fromkeys(factors.intersection(request.covariates, frame), "category"))


def _read_stata(content: bytes, request: Request) -> pd.DataFrame:
    """Read labelled values as their numbers. A covariate that has only such gets its labels."""
    frame = pd.read_stata(BytesIO(content), convert_categoricals=False)
    for name in frame.columns.intersection(list(request.covariates)):
        try:
            labels = pd.read_stata(BytesIO(content), columns=[name])[name]
        except ValueError:  # pandas refuses a label that is used twice.
            labels = frame[name].map(str, na_action="ignore")
        if infer_dtype(list(labels.dropna())) == "string":
            frame[name] = labels.astype("category")
    return frame
