"""From the flags to the table as the estimator is to see it: read, checked and transformed.

An AnnData is edited as a user of Python would by hand. Its matrix stays in the file unless a flag
changes it.
"""

from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from lingam_local._cli.flags import NAMING_OPTIONS, READING_OPTIONS, named_columns
from lingam_local._cli.logarithm import is_logged, logged_frame, logged_matrix, note_on_log
from lingam_local._cli.outputs import say
from lingam_local._files.annotated import Annotated
from lingam_local._files.knowledge import read_knowledge
from lingam_local._files.perturbed import read_perturbed
from lingam_local._files.reading import read_table
from lingam_local._files.records import Request
from lingam_local._files.source import STANDARD_INPUT
from lingam_local._files.values import holds_code
from lingam_local._stats.streams import Entries, first_part, in_memory, summed
from lingam_local._table.annotated import labels_of_genes, matrix_of, non_genes, pointer_to_counts
from lingam_local._table.counts import begins_with_counts
from lingam_local._table.covariates import covariate_kind
from lingam_local._table.guides import is_control
from lingam_local._table.labels import Labels
from lingam_local._table.phrases import quoted, quoted_list, respelt
from lingam_local._table.state import Source
from lingam_local._table.table import Recipe

Note = Callable[[str], None]


def load_table(arguments: Namespace) -> tuple[Any, Source]:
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
            names = data.obs.index.astype(str)
            return data, Source(arguments.command, notes, lambda at: f"Sample {quoted(names[at])}")
        check_names(table.frame, arguments)
        _note_times(table.frame, arguments, notes.append)
        frame = _logged(table.frame, arguments, notes.append) if arguments.log else table.frame
        return frame, Source(arguments.command, notes, table.where)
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


class Editor:
    """Holds the chosen ``matrix`` with its ``obs`` and ``var``, and applies one flag at a time."""

    def __init__(self, data: Annotated, arguments: Namespace, note: Note) -> None:
        self.data, self.arguments, self.note = data, arguments, note
        self.obs, (self.matrix, self.var) = data.obs.copy(), matrix_of(data, arguments.layer)

    def edited(self) -> Annotated:
        self._name_genes()
        self._exclude()
        self._blank_codes()
        self._drop_missing()
        self._take_logarithms()
        for name in self._in_obs(self.arguments.batch):
            self.obs[name] = self.obs[name].astype("category")
        data, layer = self.data, self.arguments.layer
        if layer is None:
            return replace(data, X=self.matrix, obs=self.obs, var=self.var)
        layers = {**data.layers, layer: self.matrix}
        return replace(data, layers=layers, obs=self.obs, var=self.var)

    def _in_obs(self, names: list[str]) -> list[str]:
        return [n for name in names if (n := respelt(name, self.obs)) in self.obs]

    def _genes(self, names: list[str], flag: str) -> list[int]:
        """Return the positions of all genes with some names. Others must be in ``obs``."""
        labels, _ = labels_of_genes(self.var)
        others = [
            n for n in names if n in self.obs or (self._in_obs([n]) and not labels.matching(n))
        ]
        genes = (name for name in names if name in labels.values or name not in others)
        return [at for n in genes for at in labels.matching(n) or [labels.position(n, flag)]]

    def _name_genes(self) -> None:
        """Let the results speak of genes as the user does: by symbol, if ``var`` has those."""
        others = [*self.arguments.covariates, *self.arguments.exclude]
        for name in self._in_obs(self.arguments.labelling):
            others += map(str, self.obs[name].unique())
        asked = [set(map(str.casefold, names)) for names in (self.arguments.target, others)]
        index = self.var.index.to_series()
        choices = {"": index} | {h: c for h, c in self.var.items() if c.dtype.kind == "O"}

        def fit(heading: Any) -> list[int]:
            return [len(each & {str(n).casefold() for n in choices[heading]}) for each in asked]

        if best := max(choices, key=fit):
            self.note(f"Named the genes by {quoted(str(best))} in var, which has those asked for.")
            names = choices[best].astype(object)
            self.var = self.var.reset_index(names="", allow_duplicates=True)
            self.var.index = pd.Index(
                np.where(names.isna() | names.duplicated(False), index, names)
            )

    def _exclude(self) -> None:
        if not (names := self.arguments.exclude):
            return
        if places := self._genes(names, "--exclude"):
            kept = np.delete(np.arange(len(self.var)), places)
            self.matrix, self.var = in_memory(self.matrix)[:, kept], self.var.iloc[kept]
        self.note(f"Excluded {quoted_list(names)}.")

    def _blank_codes(self) -> None:
        for code in self.arguments.missing_value:
            n_found = 0
            for name in self._in_obs(self.arguments.covariates):
                is_code = holds_code(self.obs[name], code)
                self.obs[name], n_found = self.obs[name].mask(is_code), n_found + is_code.sum()
            with suppress(ValueError):
                n_found += self._blank(float(code.replace(",", ".")))
            if not n_found:
                self.note(f"No cell holds the --missing-value {quoted(code)}.")

    def _blank(self, number: float) -> int:
        matrix = in_memory(self.matrix)
        matrix = matrix.astype(np.result_type(matrix.dtype, np.float32), copy=False)
        self.matrix = matrix.toarray() if sparse.issparse(matrix) and number == 0 else matrix
        values = self.matrix.data if sparse.issparse(self.matrix) else self.matrix
        values[is_code := values == values.dtype.type(number)] = np.nan
        return int(is_code.sum())

    def _drop_missing(self) -> None:
        """The estimator drops the rows without a covariate, and the genes without any value."""
        if not self.arguments.drop_missing:
            return

        def gaps(entries: Entries) -> tuple[list[Any]]:
            found = [np.compress(np.isnan(values), places, 1) for *places, values in entries]
            return ([np.empty((2, 0), int), *found],)

        rows, columns = np.hstack(summed(gaps, self.matrix, self.arguments.progress)[0])
        n_rows = len(self.obs)
        kept = np.delete(np.arange(n_rows), rows[~Recipe().allows_gaps(columns, n_rows)])
        if not len(kept):
            raise ValueError(
                "Every sample has a missing value; give --drop-missing-locally instead."
            )
        if len(kept) < n_rows:
            self.matrix, self.obs = in_memory(self.matrix)[kept], self.obs.iloc[kept].copy()
            self.note(f"Dropped {n_rows - len(kept)} of {n_rows} samples for missing values.")

    def _take_logarithms(self) -> None:
        arguments = self.arguments
        if not arguments.log:
            return
        offset, named = arguments.log_offset or 0.0, list(filter(None, arguments.log))
        if covariates := self._in_obs(named):
            self.obs[covariates] = logged_frame(self.obs[covariates], offset)
            self.note(note_on_log(covariates, offset))
        labels, kinds = labels_of_genes(self.var)
        is_gene = ~np.isin(np.arange(len(labels)), list(non_genes(labels, kinds, arguments.target)))
        chosen = self._genes(named, "--log")
        if None not in arguments.log and not chosen:
            return
        sample = first_part(self.matrix)
        sample = sample[:, is_gene[: sample.shape[1]]]
        if arguments.counts is None and begins_with_counts(sample):
            # A fraction further down is then refused, and not left as it is.
            arguments.counts = True
        # Nobody keeps small fractions beside the counts unless they are logarithms.
        pointer = pointer_to_counts(self.data, arguments.layer)
        is_recorded = self.data.is_logged and arguments.layer in (None, "raw")
        if is_logged(sample, arguments, self.note, is_recorded or bool(pointer)):
            return
        if None in arguments.log:
            spared = [at for name in arguments.covariates for at in labels.matching(name)]
            chosen += np.setdiff1d(np.flatnonzero(is_gene), spared).tolist()
        self.matrix = logged_matrix(in_memory(self.matrix), labels, chosen, offset)
        self.note(note_on_log([] if None in arguments.log else named, offset))
