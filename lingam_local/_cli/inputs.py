"""From the flags to the table as the estimator is to see it: read, checked and transformed."""

from argparse import Namespace
from collections.abc import Callable
from typing import Any, NamedTuple

import pandas as pd

from lingam_local._cli.annotated import Editor, Note
from lingam_local._cli.flags import NAMING_OPTIONS, READING_OPTIONS, named_columns
from lingam_local._cli.logarithm import is_logged, logged_frame, note_on_log
from lingam_local._cli.outputs import say
from lingam_local._files.annotated import Annotated
from lingam_local._files.knowledge import read_knowledge
from lingam_local._files.perturbed import read_perturbed
from lingam_local._files.reading import read_table
from lingam_local._files.records import Request
from lingam_local._files.source import STANDARD_INPUT
from lingam_local._input.covariates import covariate_kind
from lingam_local._input.labels import Labels
from lingam_local._input.vocabulary import is_control
from lingam_local._phrases import quoted, quoted_list, respelt


class Loaded(NamedTuple):
    """What the estimator is given, where in the file each row is, and the notes on reading it."""

    X: pd.DataFrame | Annotated
    where: Callable[[Any], str] = "Row position {}".format
    notes: tuple[str, ...] = ()


def load_table(arguments: Namespace) -> Loaded:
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
    notes = list(table.notes)
    try:
        if isinstance(table, Annotated):
            data = Editor(table, arguments, notes.append).edited()
            _note_times(data.obs, arguments, notes.append)
            return Loaded(data, lambda row: f"Sample {quoted(str(data.obs.index[row]))}", (*notes,))
        check_names(table.frame, arguments)
        _note_times(table.frame, arguments, notes.append)
        frame = _logged(table.frame, arguments, notes.append) if arguments.log else table.frame
        return Loaded(frame, table.where, tuple(notes))
    finally:
        if notes:  # They may explain an error too.
            say("".join(f"Note: {note}\n" for note in notes))


def _declared(arguments: Namespace) -> dict[str, list[str] | None]:
    """Return what --perturbed and --control say about the labels."""
    declared = read_perturbed(arguments.perturbed) if arguments.perturbed else {}
    named = (label for label in arguments.control if declared.get(label))
    if both := [label for label in named if not all(map(is_control, declared[label] or ()))]:
        raise ValueError(f"{quoted_list(both)} is a --control, but --perturbed gives it a column.")
    return declared | {label: [] for label in arguments.control}


def check_names(frame: pd.DataFrame, arguments: Namespace) -> None:
    """Look the names up as the estimator will, so that a mistake is reported by its flag.

    The flags then have them as the table spells them.
    """
    labels = Labels(tuple(frame.columns), from_frame=True)
    for flag, name in named_columns(arguments):
        labels.position(name, flag)
    for option in (*NAMING_OPTIONS, "covariates", "labelling"):
        setattr(arguments, option, [n and respelt(n, frame) for n in getattr(arguments, option)])


def _note_times(frame: pd.DataFrame, arguments: Namespace, note: Note) -> None:
    for name in arguments.covariates:
        if name in frame and covariate_kind(frame[name]) == "time":
            note(
                f"The covariate {quoted(name)} is a time and acts linearly; "
                "--batch makes it labels."
            )


def _logged(frame: pd.DataFrame, arguments: Namespace, note: Note) -> pd.DataFrame:
    """Return the table with logarithms in the columns that --log asks for."""
    offset, others = arguments.log_offset or 0.0, arguments.covariates + arguments.labelling
    named, is_all = list(filter(None, arguments.log)), None in arguments.log
    variables = [
        name for name in map(str, frame) if name not in others and (is_all or name in named)
    ]
    if variables and is_logged(frame[variables], arguments, note):
        is_all, variables = False, []
    if not (chosen := [*variables, *(name for name in others if name in named)]):
        return frame
    logged = logged_frame(frame[chosen], offset)
    note(note_on_log([] if is_all else chosen, offset))
    return logged.join(frame.drop(columns=chosen))[frame.columns]
