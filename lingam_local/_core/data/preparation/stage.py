"""The steps of preparation, in order."""

from dataclasses import replace

import numpy as np

from lingam_local._core.data.columns import Columns
from lingam_local._core.data.preparation.breaches import breaches
from lingam_local._core.data.preparation.covariates import MIN_ROWS, Covariates, adjust
from lingam_local._core.data.preparation.detached import detached_cells, without_cells
from lingam_local._core.data.preparation.factors import remove_factors
from lingam_local._core.data.preparation.repeats import is_resample, originals_of
from lingam_local._core.data.preparation.report import Errors, Recipe, Report, no_rows
from lingam_local._core.data.preparation.suspects import suspect_columns
from lingam_local._core.refusal import Refusal
from lingam_local._typing import Ints


def prepare(columns: Columns, covariates: Covariates, recipe: Recipe) -> tuple[Columns, Report]:
    """Return the table that every later step reads, and what was done to it."""
    originals = originals_of(columns.matrix, covariates.design)
    gappy = tuple(columns.cells.gappy.tolist())
    report = Report(
        recipe,
        columns.n_rows,
        covariates.positions,
        gappy=gappy,
        empty=tuple(v for v in gappy if columns.observed([v]).sum() < MIN_ROWS),
        unadjustable=np.flatnonzero(np.isnan(covariates.design).any(axis=0)),
        repeated=np.flatnonzero(originals != np.arange(columns.n_rows)),
    )
    columns = _without_rows(columns, np.union1d(report.unadjustable, report.repeated))
    columns = columns.without(report.empty)
    suspects = suspect_columns(columns) if recipe.drop_outliers else no_rows()
    errors = detached_cells(columns, suspects)
    columns = without_cells(columns, errors).without(covariates.positions)
    columns = _without_rows(columns, errors.rows[np.isin(errors.columns, covariates.positions)])
    # A batch can look wild, so the other errors are sought after adjusting. They would bias the
    # adjustment, so it is then made again.
    adjusted = adjust(columns, covariates)
    wild, breaching = breaches(adjusted, suspects)
    if len(wild) or len(breaching.rows):
        adjusted = adjust(_without_rows(without_cells(columns, breaching), wild), covariates)
    adjusted, factors = remove_factors(adjusted, recipe.hidden_factors)
    if len(report.repeated) and is_resample(originals):
        # The copies are the weights of somebody's bootstrap, which must keep its spread.
        positions = adjusted.cells.positions
        picks = np.searchsorted(positions, np.sort(originals[np.isin(originals, positions)]))
        adjusted, report = adjusted.resampled(picks), replace(report, is_resample=True)
    errors = Errors.joined(errors, breaching)
    return adjusted, replace(report, wild=wild, errors=errors, factors=factors)


def _without_rows(columns: Columns, positions: Ints) -> Columns:
    if not len(positions):
        return columns
    cells = columns.cells.on(~np.isin(columns.cells.positions, positions))
    if cells.n_rows < MIN_ROWS:
        raise Refusal(
            f"Too few rows: {cells.n_rows} are left without those that are repeated, far off or "
            f"lack a covariate, and at least {MIN_ROWS} are needed.",
            [],
        )
    return replace(columns, cells=cells)
