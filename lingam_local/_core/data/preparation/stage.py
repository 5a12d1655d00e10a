"""The steps of preparation, in order.

In go the checked table and the user's choices. Out come the table that every later step reads,
and a report of what was done to it.
"""

import numpy as np

from lingam_local._core.data.columns import Columns
from lingam_local._core.data.preparation.covariates import MIN_ROWS, Covariates, adjust
from lingam_local._core.data.preparation.factors import remove_factors
from lingam_local._core.data.preparation.gross_errors import gross_errors
from lingam_local._core.data.preparation.repeats import is_resample, originals_of
from lingam_local._core.data.preparation.report import Errors, Recipe, Report, no_rows
from lingam_local._core.records import Refusal
from lingam_local._typing import Ints


def prepare(columns: Columns, covariates: Covariates, recipe: Recipe) -> tuple[Columns, Report]:
    """Drop unusable rows and gross errors, then take out covariates and hidden factors."""
    n_rows, gappy = columns.n_rows, tuple(columns.gappy.tolist())
    empty = tuple(v for v in gappy if columns.observed([v]).sum() < MIN_ROWS)
    unadjustable = np.flatnonzero(np.isnan(covariates.design).any(axis=0))
    originals = originals_of(columns.matrix, np.vstack([covariates.design, columns.groups.codes]))
    repeated = np.flatnonzero(originals != np.arange(n_rows))
    columns = _without_rows(columns.without(empty), np.r_[unadjustable, repeated])

    none = Errors.joined(), no_rows()
    errors, wild = gross_errors(columns, covariates) if recipe.drop_outliers else none
    # A row cannot be adjusted for a covariate whose value is an error.
    lost = np.r_[wild, errors.rows[np.isin(errors.columns, covariates.positions)]]
    columns = _without_rows(columns.with_gaps(errors.rows, errors.columns), lost)

    columns = adjust(columns.without(covariates.positions), covariates)
    columns, factors = remove_factors(columns, recipe.hidden_factors)

    if resampled := len(repeated) > 0 and is_resample(originals):
        # The copies are the weights of somebody's bootstrap, which must keep its spread.
        copies = np.sort(originals[np.isin(originals, columns.rows)])
        columns = columns.resampled(np.searchsorted(columns.rows, copies))
    found = gappy, empty, unadjustable, repeated, resampled, wild, errors, factors
    return columns, Report(recipe, n_rows, covariates.positions, *found)


def _without_rows(columns: Columns, rows: Ints) -> Columns:
    """Leave out some rows of the matrix."""
    if not len(rows):
        return columns
    columns = columns.on(~np.isin(columns.rows, rows))
    if columns.n_rows < MIN_ROWS:
        raise Refusal(
            f"Too few rows: {columns.n_rows} are left without those that are repeated, far off or "
            f"lack a covariate, and at least {MIN_ROWS} are needed.",
            [],
        )
    return columns
