"""The steps of preparation, in order."""

from dataclasses import replace

import numpy as np

from lingam_local._core.data.columns import Columns
from lingam_local._core.data.preparation.covariates import MIN_ROWS, Covariates, adjust
from lingam_local._core.data.preparation.repeats import repeated_rows
from lingam_local._core.data.preparation.report import Recipe, Report
from lingam_local._core.refusal import Refusal
from lingam_local._typing import Ints


def prepare(columns: Columns, covariates: Covariates, recipe: Recipe) -> tuple[Columns, Report]:
    """Return the table that every later step reads, and what was done to it."""
    report = Report(
        recipe,
        columns.n_rows,
        covariates.positions,
        gappy=tuple(columns.cells.gappy.tolist()),
        unadjustable=np.flatnonzero(np.isnan(covariates.design).any(axis=0)),
        repeated=repeated_rows(columns.matrix, covariates.design),
    )
    columns = _without_rows(columns, np.union1d(report.unadjustable, report.repeated))
    columns = adjust(columns.without(covariates.positions), covariates)
    return columns, report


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
