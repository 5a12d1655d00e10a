"""Adjusting for measured influences.

In go a table and its covariates; out come the residuals of each column's regression on them.
"""

from typing import NamedTuple

import numpy as np

from lingam_local._core.data.columns import Columns
from lingam_local._core.records import Refusal
from lingam_local._core.stats.arrays import standardise
from lingam_local._core.stats.stepwise import COLLINEAR
from lingam_local._typing import Floats

# Nothing about the shape of a distribution can be learned from fewer.
MIN_ROWS = 10


class Covariates(NamedTuple):
    """Their ``positions`` among the columns, and their ``design``.

    That has a series for each number and for each level of a category, with NaN in the gaps.
    Their ``names`` are for messages.
    """

    positions: tuple[int, ...]
    design: Floats
    names: str = ""


def basis(covariates: Covariates, columns: Columns) -> Floats:
    """Return uncorrelated series of variance 1 that span the covariates on a table's rows."""
    design = standardise(covariates.design[:, columns.rows])
    variances, directions = np.linalg.eigh(design @ design.T / columns.n_rows)
    kept = variances > COLLINEAR
    return (directions[:, kept] / np.sqrt(variances[kept])).T @ design


def adjust(columns: Columns, covariates: Covariates) -> Columns:
    """Return the residuals of every column's regression on the covariates.

    As in an analysis of covariance, the weights come from within the conditions. So a covariate
    that goes along with some condition takes nothing of that condition's effect.
    """
    if not len(series := basis(covariates, columns)):
        return columns
    if columns.n_rows - len(series) < MIN_ROWS:
        raise Refusal(
            f"Too few rows: the covariates use up {len(series)} of {columns.n_rows}. Name fewer "
            "covariates, or merge their levels.",
            [],
        )
    within = columns.within(series)
    if np.linalg.eigvalsh(within @ within.T / columns.n_rows)[0] < COLLINEAR:
        names = covariates.names.replace("{", "{{").replace("}", "}}")
        raise Refusal(
            f"The covariates ({names}) cannot be told from the conditions: some condition has a "
            "level or a value to itself. Leave that covariate out, or add controls that share its "
            "levels.",
            [],
        )
    weights, explained = columns.regress(within)
    if len(determined := np.flatnonzero(explained > 1 - COLLINEAR)):
        raise Refusal(
            "The covariates determine {}, so nothing is left to explain there. Drop it, or name "
            "it as a covariate{with_covariate} too.",
            determined.tolist(),
        )
    return columns.less(series, weights * columns.scale)
