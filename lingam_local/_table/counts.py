"""Counts of reads, whose model is linear in the logarithms of their rates.

One pass checks the matrix and gives a ``Survey``, from which each row gets its depth. A screen then
stays as ``Counts``, wherever its matrix is kept, since only its sums are needed. Any other table
becomes ``log_rates``.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from lingam_local._stats.arrays import TINY, Bools, Floats, Ints
from lingam_local._stats.streams import Entries, first_part, in_memory, summed
from lingam_local._table.columns import FEWEST_SUMMED, Columns, Counts
from lingam_local._table.conditions import Conditions
from lingam_local._table.covariates import covariate_kind
from lingam_local._table.labels import Labels
from lingam_local._table.phrases import worded
from lingam_local._table.table import Reading, Recipe

# scanpy's name for each cell's total.
USUAL_DEPTH = "total_counts"

# A row without counts is a measurement of zeros, unless it should have had this many.
FEWEST_EXPECTED = 10


@np.errstate(invalid="ignore")
def is_count(values: Floats) -> Bools:
    """Return which values are whole numbers of 0 or more."""
    return abs(values).astype(np.int64) == values


def begins_with_counts(matrix: Any) -> bool:
    """Whether the first part of a matrix has counts, and nothing else but gaps."""
    part = first_part(matrix)
    values = np.nan_to_num(part.data if sparse.issparse(part) else part).astype(float)
    return bool(values.any() and is_count(values).all())


def log_rates(matrix: Any, depths: Floats, idle: Bools) -> Any:
    """Return ``log(1 + count)``, with each row's counts first scaled to the median depth."""
    factors = np.median(depths[depths > 0]) / np.where(depths > 0, depths, np.inf)
    if not sparse.issparse(matrix):
        return np.log1p(np.where(idle, 0, matrix[:] * factors[:, None]))
    rates = sparse.csc_array(matrix.multiply(factors[:, None]))
    rates.data[idle.repeat(np.diff(rates.indptr))] = 0
    return rates.log1p()


class Survey(NamedTuple):
    """The sums of the rows and of the columns, and the places of any NaN."""

    by_row: Floats
    by_column: Floats
    gaps: tuple[Ints, Ints]


class NoCount(ValueError):
    """Raised with the row, the column and the value of the first entry that is no count."""


def survey(matrix: Any, idle: Bools, recipe: Recipe) -> Survey:
    shape = matrix.shape

    def summarise(entries: Entries) -> tuple[Floats, Floats, list[Ints]]:
        by_row, by_column = map(np.zeros, shape)
        gaps: list[Ints] = [np.empty((2, 0), int)]
        for rows, columns, values in entries:
            if idle.any():
                values[idle[columns]] = 0
            flawed = np.flatnonzero(~is_count(values))
            if len(wrong := flawed[~np.isnan(values[flawed])]):
                raise NoCount(rows[wrong[0]], columns[wrong[0]], values[wrong[0]])
            gaps.append(np.array([rows[flawed], columns[flawed]]))
            values[flawed] = 0
            np.add.at(by_row, rows, values)
            np.add.at(by_column, columns, values)
        return by_row, by_column, gaps

    by_row, by_column, gaps = summed(summarise, matrix, recipe.progress)
    rows, columns = np.hstack(gaps)
    for at in np.flatnonzero(~recipe.allows_gaps(columns, shape[0]))[:1]:
        raise NoCount(rows[at], columns[at], np.nan)
    return Survey(by_row, by_column, (rows, columns))


def refusal_of(flaw: NoCount, labels: Labels, pointer: str) -> ValueError:
    """Name the flaw, and give any ``pointer`` to another matrix that holds counts."""
    row, column, value = flaw.args
    problem = "a negative value" if value < 0 else "a fraction"
    remedy = pointer or worded("Give the raw counts, or {as_values}.")
    if not np.isfinite(value):
        problem, remedy = "no number", worded("Fill it in, or make it NaN and {drop_missing}.")
    message = (
        "Counts are whole numbers of 0 or more, but column {} has {} ({:g}) at row position {}. "
    )
    return ValueError(message.format(labels.describe([column]), problem, value, row) + remedy)


def read_counts(
    matrix: Any,
    found: Survey,
    idle: Bools,
    depth: tuple[str, pd.Series] | None,
    conditions: Conditions | None,
    recipe: Recipe,
) -> tuple[Columns, Reading]:
    """Return a screen as its counts, and any other table as the logarithms of its rates."""
    if depth is not None:
        source, depths = depth[0], _checked_depths(*depth, found.by_row, recipe.drop_missing)
    elif np.count_nonzero(~idle) >= FEWEST_SUMMED:
        source, depths = "the sum of its counts", found.by_row
    else:
        source, depths = "", np.ones(len(found.by_row))
    codes = np.zeros(len(depths), int) if conditions is None else conditions.codes
    is_blank = _blank_rows(found.by_row, depths, codes)
    silent = tuple(np.flatnonzero((found.by_column == 0) & ~idle).tolist())
    reading = Reading(depth=source, blank=np.flatnonzero(is_blank), silent=silent)
    if conditions is None:
        return Columns.of(log_rates(in_memory(matrix), depths, idle)), reading
    counts = Counts(
        **vars(Columns.of(matrix, conditions)),
        depths=depths,
        sums=found.by_row,
        totals=found.by_column,
        progress=recipe.progress,
    )
    counts = counts.without([*silent, *np.flatnonzero(idle).tolist()])
    if counts.are_shares:
        source += ", corrected so that no condition moves the median gene"
    return counts.with_gaps(*found.gaps), reading._replace(depth=source)


def _blank_rows(sums: Floats, depths: Floats, codes: Ints) -> Bools:
    """Return the rows without counts, if rows of their condition and depth have plenty."""
    counts, exposures = np.bincount(codes, sums), np.bincount(codes, depths * (sums > 0))
    overall = counts.sum() / max(exposures.sum(), TINY)
    rates = np.where(counts > 0, counts / np.maximum(exposures, TINY), overall)
    return (depths == 0) | ((sums == 0) & (depths * rates[codes] >= FEWEST_EXPECTED))


def _checked_depths(name: str, column: pd.Series, sums: Floats, allow_gaps: bool) -> Floats:
    """Return the depths, with 0 for a row that is to be dropped."""
    if covariate_kind(column) != "number":
        raise ValueError(f"The depth {name} must hold numbers: each row's total count.")
    depths = column.to_numpy(float, na_value=np.nan)
    is_sound = (np.isfinite(depths) & (depths > 0)) | ((depths == 0) & (sums == 0))
    for row in np.flatnonzero(~is_sound & ~(np.isnan(depths) & allow_gaps))[:1]:
        remedy = worded("or {drop_missing}" if np.isnan(depths[row]) else "and not its logarithm")
        raise ValueError(
            f"The depth {name} must be positive, but is {depths[row]:g} at row position {row}. "
            f"Give each row's total count, {remedy}."
        )
    return np.nan_to_num(depths)
