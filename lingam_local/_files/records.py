"""What the steps of reading hand on: a `Request`, a `Grid` of cells and the file's `Contents`."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import pandas as pd

from lingam_local._table.phrases import quoted, respelt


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
    conditions: str | None = None
    """The covariate that labels experiments. It is kept as typed, so a blank or NA is no gap."""
    wanted: Collection[str] = ()
    """The variables to be fitted. One that the file holds in another role is an error."""
    layer: str | None = None
    depth: str | None = None
    """The variable with each sample's total count."""
    sheet: str | None = None
    header: int | None = None
    """The number of the line that names the columns."""
    encoding: str | None = None
    delimiter: str | None = None
    """One character, "tab", or "space" for any run of spaces."""
    decimal: str | None = None
    """The decimal mark; the other of "." and "," then separates thousands."""
    note: Callable[[str], None] = lambda text: None
    """Is told each thing that is set aside or assumed. `read_table` collects them in the table."""

    def spelt_like(self, headings: Collection[str]) -> "Request":
        """Return the request with each name in the letter case of its heading."""
        lists = "wanted", "exclude", "covariates", "batches"
        names: Any = {key: [respelt(n, headings) for n in getattr(self, key)] for key in lists}
        conditions, depth = (n and respelt(n, headings) for n in (self.conditions, self.depth))
        return replace(self, conditions=conditions, depth=depth, **names)

    def needs(self, variable: str) -> bool:
        """Whether the user has named the variable, to be fitted or adjusted for."""
        return variable in self.wanted or variable in self.covariates or variable == self.depth

    def find_misplaced(self, variables: Iterable[str], elsewhere: Iterable[str]) -> str | None:
        """Return a name from `elsewhere` that is wanted and is no variable, ignoring case."""
        absent = set(map(str.casefold, self.wanted)) - set(map(str.casefold, variables))
        return next((name for name in elsewhere if name.casefold() in absent), None)

    def advise(self, variable: str, *remedies: str) -> str:
        """Join the remedies for a flawed variable. One that is needed cannot be left out."""
        if not self.needs(variable):
            remedies += ("leave the variable out with --exclude",)
        return ", or ".join(filter(None, [", ".join(remedies[:-1]), remedies[-1]]))


class Dialect(NamedTuple):
    """What a format says about its table, which then needs no guessing."""

    header: int | None = None
    in_rows: bool | None = None
    """Whether the variables are in rows. None leaves that to the user."""
    has_row_names: bool = False
    annotation_columns: Collection[int] = ()
    n_annotation_rows: int = 0
    is_typed: bool = False
    """Whether the columns have types. A covariate is then taken as it is."""


class Grid(NamedTuple):
    """A file's cells, before their roles are known."""

    cells: pd.DataFrame
    """Columns are labelled by position, and rows by their number in the file."""
    headings: dict[int, str]
    """The columns in use. Without a header, their headings are blank."""
    spelling: Callable[[Iterable[int], Sequence[int]], list[str]]
    """Returns the cells of some rows and columns as they were typed, so that 007 is not 7."""
    dialect: Dialect
    decimal: str
    """The decimal mark of numbers that are still text."""
    where: Callable[[int], str] = "Line {}".format
    """Says where in the file a row is."""

    def spelled_column(self, position: int) -> list[str]:
        return self.spelling(self.cells.index, [position])


class Contents(NamedTuple):
    """One column for each variable, one row for each sample, and how the file was read."""

    frame: pd.DataFrame
    where: Callable[[Any], str] = "Row position {}".format
    """Says where in the file the sample with some index is, such as "Line 7"."""
    variable_word: str = "column"
    """What a variable is in the file."""
    notes: tuple[str, ...] = ()

    def point_at(self, sample: object, variable: str) -> str:
        return f"{self.where(sample)}, {self.variable_word} {quoted(variable)}"
