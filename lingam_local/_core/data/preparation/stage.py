"""The steps of preparation, in order.

In go the checked table and the user's choices. Out come the table that every later step reads,
and a report of what was done to it.
"""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from lingam_local._core.data.columns import Columns
from lingam_local._core.data.counts import Counts
from lingam_local._core.data.preparation.covariates import (
    MIN_ROWS,
    Covariates,
    adjust,
    attach,
    lone_rows,
    uneven,
)
from lingam_local._core.data.preparation.factors import remove_factors
from lingam_local._core.data.preparation.filled import without_filled
from lingam_local._core.data.preparation.gross_errors import (
    covariate_errors,
    depth_errors,
    gross_errors,
)
from lingam_local._core.data.preparation.repeats import is_resample, originals_of
from lingam_local._core.data.preparation.report import Errors, Reading, Recipe, Report, no_rows
from lingam_local._core.records import Refusal
from lingam_local._typing import Ints

Table = TypeVar("Table", bound=Columns)


def prepare(
    columns: Columns, covariates: Covariates, recipe: Recipe, reading: Reading | None
) -> tuple[Columns, Report]:
    """Drop the rows and the columns that cannot be used, and prepare the rest."""
    gappy = tuple(columns.gappy.tolist())
    report = Report(
        recipe=recipe,
        n_rows=columns.n_rows,
        covariates=covariates.positions,
        gappy=gappy,
        empty=tuple(v for v in gappy if columns.observed([v]).sum() < MIN_ROWS),
        unadjustable=np.flatnonzero(np.isnan(covariates.values).any(axis=0)),
        reading=reading,
    )
    columns = columns.without((*report.empty, *covariates.positions))
    unusable = np.concatenate(
        [report.unadjustable, *(reading.left_out.values() if reading else ())]
    )
    if isinstance(columns, Counts):
        return _prepare_counts(columns, covariates, unusable, report)
    return _prepare_values(columns, covariates, unusable, report)


def _prepare_counts(
    counts: Counts, covariates: Covariates, unusable: Ints, report: Report
) -> tuple[Columns, Report]:
    """Drop the rows with a gap, or a wrong depth or covariate.

    Single counts stay, since the variance of each sum allows for any extreme rows in it.
    """
    counts = _without_rows(counts, np.r_[unusable, counts.rows[~counts.observed(counts.varying)]])
    if report.recipe.drop_outliers:
        errors, wild = covariate_errors(counts, covariates)[0], depth_errors(counts)
        counts = _without_rows(counts, np.r_[errors.rows, wild])
        report = replace(report, errors=errors, wild=wild)
    return attach(counts, covariates), report


def _prepare_values(
    columns: Columns, covariates: Covariates, unusable: Ints, report: Report
) -> tuple[Columns, Report]:
    """Drop repeated rows and gross errors, then take out covariates and hidden factors."""
    originals = originals_of(columns.matrix, np.vstack([covariates.values, columns.groups.codes]))
    repeated = np.setdiff1d(np.flatnonzero(originals != np.arange(report.n_rows)), unusable)
    columns, recipe = _without_rows(columns, np.r_[unusable, repeated]), report.recipe

    errors, wild = Errors.joined(), no_rows()
    if recipe.drop_outliers:
        # A row cannot be adjusted for a covariate whose value is an error.
        miscoded, lost = covariate_errors(columns, covariates)
        columns = _without_rows(columns, np.r_[miscoded.rows, lost])
        columns, filled = without_filled(columns, covariates, recipe.are_genes)
        report = replace(report, filled=filled)
        errors, wild = gross_errors(columns, covariates)
        columns = _without_rows(columns.with_gaps(errors.rows, errors.columns), wild)
        errors, wild = Errors.joined(miscoded, errors), np.union1d(lost, wild)

    # Adjustment would turn these rows into zeros, which look like data without any noise.
    lone = lone_rows(covariates, columns)
    columns = adjust(_without_rows(columns, lone), covariates)
    not_linear = tuple(uneven(covariates, columns))
    columns, factors = remove_factors(columns, recipe.hidden_factors)

    if resampled := len(repeated) > 0 and is_resample(originals):
        # The copies are the weights of somebody's bootstrap, which must keep its spread.
        copies = np.sort(originals[np.isin(originals, columns.rows)])
        columns = columns.resampled(np.searchsorted(columns.rows, copies))
    return columns, replace(
        report,
        repeated=repeated,
        is_resample=resampled,
        wild=wild,
        errors=errors,
        factors=factors,
        lone=lone.tolist(),
        uneven=not_linear,
    )


def _without_rows(columns: Table, rows: Ints) -> Table:
    """Leave out some rows of the matrix."""
    columns = columns.on(~np.isin(columns.rows, rows))
    if columns.n_rows < MIN_ROWS:
        raise Refusal(
            f"Too few rows: {columns.n_rows} are left without those that are empty, repeated, far "
            f"off, without a covariate or alone in its level, and at least {MIN_ROWS} are needed."
        )
    return columns
