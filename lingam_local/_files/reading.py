"""Read a table as people save it, saying what was set aside or assumed."""

from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from lingam_local._files.cells import DECIMAL_MARKS
from lingam_local._files.formats import read_variables
from lingam_local._files.records import Request, Table, Variables
from lingam_local._files.source import read_source
from lingam_local._phrases import counted, listed, quoted
from lingam_local._typing import Ints

DETECT_ALL = Request()


def read_table(path: str | PathLike[str], request: Request = DETECT_ALL) -> Table:
    """Read a file, or standard input for "-". The content decides how, not the extension.

    Raises
    ------
    ValueError
        If the file is no table or is ambiguous. The message is one line with the remedy.
    OSError
        If the file cannot be opened.
    """
    if request.decimal not in (None, *DECIMAL_MARKS):
        raise ValueError(f"--decimal must be '.' or ',', not {request.decimal!r}.")
    notes: list[str] = []
    variables = read_variables(*read_source(Path(path)), request, notes)
    frame = variables.frame
    flawed = frame[_flawed_columns(frame)]
    named = {*request.wanted, *request.covariates}
    if empty := [name for name in flawed.columns[flawed.count() == 0] if name not in named]:
        shown = listed([quoted(name) for name in empty])
        notes.append(f"Set aside {counted(len(empty), 'variable')} with no values: {shown}.")
        frame, flawed = frame.drop(columns=empty), flawed.drop(columns=empty)
    if frame.empty:
        raise ValueError("No column of numbers is left; check the file and --exclude.")

    infinite, missing = flawed.isin([np.inf, -np.inf]), flawed.isna()
    if infinite.any(axis=None):
        sample, name = _first(infinite)
        advice = request.advise(name, "correct it", "declare it with --missing-value")
        raise ValueError(f"{variables.point_at(sample, name)}: the value is infinite; {advice}.")
    if missing.any(axis=None) and not request.keep_missing:
        if not request.drop_missing:
            raise ValueError(_describe_missing(missing, variables, request))
        frame = frame.take(_complete_samples(missing, notes))
    samples, frame.index = frame.index, pd.RangeIndex(len(frame))
    for name in frame.columns.intersection(list(request.batches)):
        frame[name] = pd.Categorical(frame[name].to_numpy())
    where = variables.where
    return Table(frame, tuple(notes), lambda position: where(samples[position]))


def _flawed_columns(frame: pd.DataFrame) -> list[str]:
    """Find the columns that may hold a gap or infinity, without making a sparse table dense."""
    if all(kind == np.float64 for kind in set(frame.dtypes)):
        return list(frame.columns[~np.isfinite(frame.to_numpy()).all(axis=0)])
    return [
        str(name)
        for name, column in frame.items()
        if column.dtype.kind != "f"
        or not np.isfinite(getattr(column.array, "sp_values", column.array)).all()
    ]


def _first(marked: pd.DataFrame) -> tuple[object, str]:
    row, column = divmod(int(marked.to_numpy(bool).argmax()), marked.shape[1])
    return marked.index[row], marked.columns[column]


def _describe_missing(missing: pd.DataFrame, variables: Variables, request: Request) -> str:
    gaps, (sample, name) = missing.to_numpy(bool), _first(missing)
    if (is_empty := gaps.all(axis=0)).any():
        name = missing.columns[int(is_empty.argmax())]
        return f"Every value of {quoted(name)} is missing; choose another variable."
    remedies = ["fill it in", "drop samples fit by fit with --drop-missing-locally"]
    if not gaps.any(axis=1).all():
        remedies.insert(1, "drop incomplete samples with --drop-missing")
    return (
        f"{variables.point_at(sample, name)}: the value is missing ({gaps.sum()} in the whole "
        f"table); {request.advise(name, *remedies)}."
    )


def _complete_samples(missing: pd.DataFrame, notes: list[str]) -> Ints:
    """Return the rows without a missing value, and name the variable that costs the most."""
    gaps = missing.to_numpy(bool)
    complete, counts = ~gaps.any(axis=1), gaps.sum(axis=0)
    worst = f"{quoted(missing.columns[counts.argmax()])} lacks {counts.max()}"
    if not complete.any():
        raise ValueError(
            f"Every sample has a missing value ({worst} of {len(gaps)}); "
            "give --drop-missing-locally instead, or leave the emptiest out with --exclude."
        )
    notes.append(
        f"Dropped {len(gaps) - complete.sum()} of {len(gaps)} samples for missing values; {worst}."
    )
    return np.flatnonzero(complete)
