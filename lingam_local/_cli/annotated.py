"""What the flags do to an AnnData before the estimator gets it, as a user of Python would by hand.

The matrix stays in its file unless a flag changes it.
"""

from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from lingam_local._cli.logarithm import is_logged, logged_frame, logged_matrix, note_on_log
from lingam_local._core.data.counts import begins_with_counts
from lingam_local._core.data.preparation.report import Recipe
from lingam_local._core.data.streams import Entries, first_part, in_memory, summed
from lingam_local._files.annotated import Annotated
from lingam_local._files.values import holds_code
from lingam_local._input.annotated import labels_of_genes, matrix_of, pointer_to_counts
from lingam_local._input.features import non_genes
from lingam_local._phrases import quoted, quoted_list, respelt

Note = Callable[[str], None]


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
