"""The table as the estimator is to see it: read, checked against the flags and transformed."""

from argparse import Namespace
from dataclasses import replace

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from lingam_local._cli.arguments import FITTED, READING_OPTIONS, covariates, named_columns
from lingam_local._cli.console import say
from lingam_local._files.knowledge import read_knowledge
from lingam_local._files.reading import read_table
from lingam_local._files.records import Request, Table
from lingam_local._files.source import STANDARD_INPUT
from lingam_local._input.labels import Labels
from lingam_local._phrases import listed, quoted


def load_table(arguments: Namespace) -> Table:
    if arguments.knowledge:
        read_knowledge(arguments.knowledge)  # A slip in it should not wait for a large table.
    request = Request(
        wanted=[name for _, name in named_columns(arguments, (*FITTED, "log"))],
        covariates=covariates(arguments),
        batches=arguments.batch,
        keep_missing=arguments.drop_missing_locally,
        **{option: getattr(arguments, option) for option in READING_OPTIONS},
    )
    try:
        table = read_table(arguments.table, request)
    except ValueError as error:
        source = "standard input" if arguments.table == STANDARD_INPUT else arguments.table
        raise ValueError(f"{source}: {error}") from error
    frame, notes = table.frame, list(table.notes)
    try:
        check_names(frame, arguments)
        if arguments.log:
            frame = _take_logarithms(frame, arguments, notes)
    finally:
        if notes:  # They may explain an error too.
            say("".join(f"Note: {note}\n" for note in notes))
    return replace(table, frame=frame)


def check_names(frame: pd.DataFrame, arguments: Namespace) -> None:
    """Look the names up as the estimator will, so that a mistake is reported by its flag."""
    labels = Labels(tuple(frame.columns), from_frame=True)
    for flag, name in named_columns(arguments):
        labels.position(name, flag)


def _take_logarithms(frame: pd.DataFrame, arguments: Namespace, notes: list[str]) -> pd.DataFrame:
    is_all, offset = None in arguments.log, arguments.log_offset or 0.0
    spared = set(covariates(arguments)) if is_all else set(frame.columns)
    names = [name for name in frame.columns if name in arguments.log or name not in spared]
    chosen = frame[names]
    if text := [
        quoted(str(name)) for name, kind in chosen.dtypes.items() if not is_numeric_dtype(kind)
    ]:
        raise ValueError(f"Cannot take the --log of {listed(text)}, whose values are labels.")
    least = chosen.min()
    if len(beyond := least[least <= -offset]):
        remedy = _remedy_for_log(chosen[beyond.idxmin()])
        raise ValueError(
            f"Cannot take the --log of {listed([quoted(name) for name in beyond.index])}, where "
            f"values go down to {beyond.min():g}; give {remedy}, or --log NAME for other columns."
        )
    taken = "every variable in the graph" if is_all else listed([quoted(name) for name in names])
    after = f", after adding {offset:g}" if offset else ""
    notes.append(f"Took the natural logarithm of {taken}{after}; the results are on that scale.")
    # A sparse table stays sparse with an offset of 1.
    logarithms = (chosen + offset).apply(np.log)
    return pd.concat([logarithms, frame.drop(columns=names)], axis=1)[frame.columns]


def _remedy_for_log(column: pd.Series) -> str:
    """Advise on the column with the least value. An offset would pass a code off as data."""
    values = column.dropna().to_numpy(float)
    least = values.min()
    if least == 0:
        return "--log-offset 1"
    others = values[values > least]
    # A code is the only negative value, or lies farther below the rest than they are wide.
    if len(others) and (others.min() >= 0 or others.min() - least > np.ptp(others)):
        return f"--missing-value={least:.15g} if that means no value"
    return f"a --log-offset above {-least:g}"
