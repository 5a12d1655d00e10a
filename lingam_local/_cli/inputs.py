"""From the flags to the table as the estimator is to see it: read, checked and transformed."""

from argparse import Namespace

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from lingam_local._cli.flags import READING_OPTIONS, named_columns
from lingam_local._cli.outputs import say
from lingam_local._files.knowledge import read_knowledge
from lingam_local._files.perturbed import read_perturbed
from lingam_local._files.reading import read_table
from lingam_local._files.records import Request, Table
from lingam_local._files.source import STANDARD_INPUT
from lingam_local._input.covariates import covariate_kind
from lingam_local._input.labels import Labels
from lingam_local._phrases import quoted, quoted_list


def load_table(arguments: Namespace) -> Table:
    """Read the table, and print the notes on how that was done. Add `declared` to the flags."""
    if arguments.knowledge:
        read_knowledge(arguments.knowledge)  # A slip in it should not wait for a large table.
    arguments.declared = _declared(arguments)
    request = Request(
        wanted=[*arguments.target, *arguments.blanket_member, *filter(None, arguments.log)],
        covariates=arguments.covariates + arguments.labelling,
        batches=arguments.batch,
        conditions=arguments.conditions,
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
        notes += [
            f"The covariate {quoted(name)} is a time and acts linearly; --batch makes it labels."
            for name in arguments.covariates
            if covariate_kind(frame[name]) == "time"
        ]
        if arguments.log and table.are_counts:
            notes.append(
                "--log changes nothing, since counts are fitted on the logarithms of their rates."
            )
        elif arguments.log:
            frame = _logged(frame, arguments, notes)
        return table._replace(frame=frame, notes=tuple(notes))
    finally:
        if notes:  # They may explain an error too.
            say("".join(f"Note: {note}\n" for note in notes))


def _declared(arguments: Namespace) -> dict[str, list[str] | None]:
    """Return what --perturbed and --control say about the labels."""
    declared = read_perturbed(arguments.perturbed) if arguments.perturbed else {}
    if both := [label for label in arguments.control if declared.get(label)]:
        raise ValueError(f"{quoted_list(both)} is a --control, but --perturbed gives it a column.")
    return declared | {label: [] for label in arguments.control}


def check_names(frame: pd.DataFrame, arguments: Namespace) -> None:
    """Look the names up as the estimator will, so that a mistake is reported by its flag."""
    labels = Labels(tuple(frame.columns), from_frame=True)
    for flag, name in named_columns(arguments):
        labels.position(name, flag)


def _logged(frame: pd.DataFrame, arguments: Namespace, notes: list[str]) -> pd.DataFrame:
    """Return the table with logarithms in the columns that --log asks for."""
    is_all, offset = None in arguments.log, arguments.log_offset or 0.0
    spared = set(arguments.covariates + arguments.labelling if is_all else frame.columns)
    spared -= set(arguments.log)
    chosen = frame.drop(columns=list(spared))
    if text := quoted_list(chosen.columns[~chosen.dtypes.map(is_numeric_dtype)]):
        raise ValueError(f"Cannot take the --log of {text}, whose values are labels or dates.")
    least = chosen.min()
    if len(beyond := least[least <= -offset]):
        remedy = _remedy_for_log(chosen[beyond.idxmin()])
        raise ValueError(
            f"Cannot take the --log of {quoted_list(beyond.index)}, where values go down to "
            f"{beyond.min():g}; give {remedy}, or --log NAME for other columns."
        )
    taken = "every variable in the graph" if is_all else quoted_list(chosen.columns)
    after = f", after adding {offset:g}" if offset else ""
    notes.append(f"Took the natural logarithm of {taken}{after}; the results are on that scale.")
    # A sparse table stays sparse with an offset of 1.
    return (chosen + offset).apply(np.log).join(frame[list(spared)])[frame.columns]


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
