"""What preparation is asked to do, and what it did. Rows are positions in the user's table."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from lingam_local._typing import Bools, Floats, Ints


@dataclass(frozen=True)
class Recipe:
    """The checked arguments.

    The ``wanted`` columns are the targets and any given blanket. The positions of the
    ``non_genes`` are ``None`` until they have been looked for. The other columns ``are_genes``
    if they came as an AnnData or as counts.
    """

    covariates: tuple[Hashable, ...] = ()
    hidden_factors: int | Literal["auto"] = "auto"
    drop_missing: bool = False
    drop_outliers: bool = True
    conditions: Hashable = None
    perturbed: dict[Hashable, Any] | None = None
    counts: bool | Literal["auto"] = False
    depth: Hashable = None
    layer: str | None = None
    progress: bool = False
    wanted: tuple[Hashable, ...] = ()
    non_genes: tuple[int, ...] | None = ()
    are_genes: bool = False

    def allows_gaps(self, columns: Ints, n_rows: int) -> Bools:
        """Return which gaps are allowed, given the column of each. An empty column always is."""
        return self.drop_missing | (np.bincount(columns)[columns] == n_rows)


class Labelling(NamedTuple):
    """A ``note`` on how the conditions' labels were read, and the rows that were set aside."""

    note: str = ""
    unlabelled: Ints = np.empty(0, int)
    rare: Ints = np.empty(0, int)


class Reading(NamedTuple):
    """Whether the values were read as counts, and where those have their ``depth`` from, in words.

    The ``blank`` rows and the ``silent`` columns have no counts. The ``non_genes`` come with their
    kinds, and the ``pointer`` says where else there are counts.
    """

    are_counts: bool
    depth: str = ""
    blank: Ints = np.empty(0, int)
    silent: tuple[int, ...] = ()
    labelling: Labelling = Labelling()
    non_genes: dict[int, str] | None = None
    pointer: str = ""

    @property
    def left_out(self) -> dict[str, Ints]:
        """The rows that cannot be used, by the reason."""
        _, unlabelled, rare = self.labelling
        blank = np.setdiff1d(self.blank, np.r_[unlabelled, rare])
        return {"no_label": unlabelled, "rare_label": rare, "no_counts": blank}


class Errors(NamedTuple):
    """Single cells that were set aside."""

    rows: Ints
    columns: Ints
    values: Floats

    @classmethod
    def joined(cls, *parts: "Errors") -> "Errors":
        none = (no_rows(), no_rows(), np.empty(0))
        return cls(*map(np.concatenate, zip(none, *parts, strict=True)))


class Factors(NamedTuple):
    """Hidden factors, and the ``share`` of the columns' variance that they explain.

    In a narrow table their removal is ``rough``. Only a fit stored in format 2 can have factors
    that were not ``removed``.
    """

    number: int = 0
    share: float = 0.0
    rough: bool = False
    removed: bool = True


def no_rows() -> Ints:
    return np.empty(0, int)


@dataclass(frozen=True, eq=False)
class Report:
    """``covariates`` are those among the columns, and ``gappy`` the columns that came with gaps.

    The ``empty`` ones among those have too few values to be used.
    ``unadjustable`` rows have no usable value for a covariate, ``repeated`` ones copy an earlier
    row, and ``wild`` ones are far off in many columns at once. Repeated rows keep their weight
    if the table ``is_resample``. ``lone`` rows have a level of a covariate to themselves. The
    levels of the ``uneven`` covariates explain more than their slopes. Here and in ``errors``, a
    covariate has its number from ``Covariates.owners``. So it has in ``filled``, with the columns
    that are zero in a whole level of it. A plain table of values has no ``reading``.
    """

    recipe: Recipe
    n_rows: int
    covariates: tuple[int, ...] = ()
    gappy: tuple[int, ...] = ()
    empty: tuple[int, ...] = ()
    unadjustable: Ints = field(default_factory=no_rows)
    repeated: Ints = field(default_factory=no_rows)
    is_resample: bool = False
    wild: Ints = field(default_factory=no_rows)
    errors: Errors = field(default_factory=Errors.joined)
    factors: Factors = field(default_factory=Factors)
    lone: Sequence[int] = ()
    uneven: tuple[int, ...] = ()
    filled: dict[int, list[int]] | None = None
    reading: Reading | None = None
