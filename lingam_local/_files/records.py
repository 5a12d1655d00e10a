"""What the steps of reading a table hand to one another."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from lingam_local._phrases import quoted


@dataclass(frozen=True)
class Request:
    """The user's choices. Those left at None are detected."""

    transpose: bool = False
    """Whether the variables are in rows. A recognised format decides this for itself."""
    drop_missing: bool = False
    """Whether to drop the samples that lack a value, instead of refusing the file."""
    keep_missing: bool = False
    """Whether to return missing values as NaN, instead of refusing the file."""
    missing_value: Collection[str] = ()
    """More numbers or words that stand for a missing value."""
    exclude: Collection[str] = ()
    """Columns to leave unread, and rows too if those are the variables."""
    covariates: Collection[str] = ()
    """The variables that may hold text or dates."""
    batches: Collection[str] = ()
    """Those covariates whose values are labels, even if they are numbers."""
    wanted: Collection[str] = ()
    """The variables to be fitted. One that the file holds in another role is an error."""
    sheet: str | None = None
    header: int | None = None
    """The number of the line that names the columns."""
    encoding: str | None = None
    delimiter: str | None = None
    """One character, "tab", or "space" for any run of spaces."""
    decimal: str | None = None
    """The decimal mark; the other of "." and "," then separates thousands."""

    def advise(self, variable: str, *remedies: str) -> str:
        """Join the remedies for a flawed variable. One that is needed cannot be left out."""
        if variable not in (*self.wanted, *self.covariates):
            remedies += ("leave the variable out with --exclude",)
        return ", or ".join(filter(None, [", ".join(remedies[:-1]), remedies[-1]]))


@dataclass(frozen=True)
class Dialect:
    """What a format says about its table, which then needs no guessing."""

    header: int | None = None
    in_rows: bool = False
    has_row_names: bool = False
    annotation_columns: Collection[int] = ()
    n_annotation_rows: int = 0


@dataclass(frozen=True)
class Grid:
    """A file's cells, before their roles are known."""

    cells: pd.DataFrame
    """Columns are labelled by position, and rows by their number in the file. A column that is
    not plainly numeric holds objects."""
    headings: dict[int, str]
    """The columns in use. Without a header, their headings are blank."""
    spelling: Callable[[int], list[str]]
    """Returns a column as it was typed, so that the names 007 and NA stay names."""
    dialect: Dialect = field(default_factory=Dialect)
    decimal: str = "."
    row_word: str = "Line"

    @property
    def positions(self) -> range:
        return range(self.cells.shape[1])

    @property
    def has_header(self) -> bool:
        return any(self.headings.values())


@dataclass(frozen=True)
class Variables:
    """One column for each variable, and one row for each sample."""

    frame: pd.DataFrame
    where: Callable[[Any], str]
    """Says where in the file the sample with some label is, such as "Line 7"."""
    kind: str = "column"

    def point_at(self, sample: object, variable: str) -> str:
        return f"{self.where(sample)}, {self.kind} {quoted(variable)}"


@dataclass(frozen=True)
class Table:
    """One column for each variable, and sentences on how the file was read."""

    frame: pd.DataFrame
    notes: tuple[str, ...] = ()
    where: Callable[[int], str] = "Row position {}".format
    """Says where in the file the sample at some position is."""
