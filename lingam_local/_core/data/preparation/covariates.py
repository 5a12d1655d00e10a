"""Adjusting for measured influences.

In go a table and its covariates; out come the residuals of each column's regression on them.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from lingam_local._core.data.columns import NARROW_WIDTH, Columns
from lingam_local._core.data.counts import Counts
from lingam_local._core.data.preparation.tails import LEVEL
from lingam_local._core.records import Refusal
from lingam_local._core.stats.arrays import JITTER, evenly_spaced, standardise
from lingam_local._core.stats.groups import Groups, design_of
from lingam_local._core.stats.independence import critical_value
from lingam_local._core.stats.partials import WEAK
from lingam_local._core.stats.stepwise import COLLINEAR
from lingam_local._typing import Floats, Ints

# Nothing about the shape of a distribution can be learned from fewer.
MIN_ROWS = 10


class Covariates(NamedTuple):
    """Their ``positions`` among the columns, and the ``values`` of each, with NaN in the gaps.

    ``owners`` has the position of each series' covariate. Those that are no column of the table
    are numbered on from its last column, by their turn among the covariates. ``numbers`` are the
    series that were given as plain numbers, and ``categories`` those that number their levels.
    """

    positions: tuple[int, ...]
    values: Floats
    owners: tuple[int, ...] = ()
    numbers: tuple[int, ...] = ()
    categories: tuple[int, ...] = ()

    def described(self, rows: Ints | slice) -> tuple[Ints | Floats, ...]:
        """Return the series on some rows, with levels as integers."""
        series = enumerate(np.nan_to_num(self.values[:, rows]))
        return tuple(each.astype(int) if at in self.categories else each for at, each in series)

    def design(self, columns: Columns) -> sparse.csr_array:
        return design_of(self.described(columns.rows), columns.n_rows)


def basis(covariates: Covariates, columns: Columns) -> Floats:
    """Return uncorrelated series of variance 1 that span the covariates on a table's rows."""
    if not len(covariates.values):
        return np.empty((0, columns.n_rows))
    design = covariates.design(columns)
    series = _whitening(design) @ design
    return series - series.mean(axis=1, keepdims=True)


def _whitening(design: sparse.csr_array) -> Floats:
    n_rows = design.shape[1]
    variances, directions = np.linalg.eigh(
        Groups(np.zeros(n_rows, int), 1).scatter(design) / n_rows
    )
    kept = variances > COLLINEAR
    return (directions[:, kept] / np.sqrt(variances[kept])).T


def lone_rows(covariates: Covariates, columns: Columns) -> Ints:
    """Return the rows that the covariates fit exactly, such as one that is alone in its level.

    Refuse covariates that leave too few rows free.
    """
    series = basis(covariates, columns)
    if columns.n_rows - len(series) < MIN_ROWS:
        raise Refusal(
            f"Too few rows: the covariates use up {len(series)} of {columns.n_rows}. Name fewer "
            "covariates, or merge their levels."
        )
    leverage = (1 + (series**2).sum(axis=0)) / columns.n_rows
    return columns.rows[leverage > 1 - JITTER]


def uneven(covariates: Covariates, adjusted: Columns) -> Iterator[int]:
    """Yield the covariates that act as a slope, although their levels explain clearly more."""
    for owner, series in zip(covariates.owners, covariates.described(adjusted.rows), strict=True):
        levels, codes = np.unique(series, return_inverse=True)
        if series.dtype.kind == "f" and 2 < len(levels) <= len(series) / 2:
            by_chance = critical_value(LEVEL / NARROW_WIDTH, len(levels))
            needed = by_chance + WEAK**2 * len(series)
            if any(each.max() > needed for each in _between(Groups(codes, len(levels)), adjusted)):
                yield owner


def _between(groups: Groups, columns: Columns) -> Iterator[Floats]:
    """Yield the sums of squares between some groups, for a sample of the standardised columns."""
    for _, values in columns.blocks(evenly_spaced(columns.varying, NARROW_WIDTH)):
        yield groups.means(standardise(columns.within(values))) ** 2 @ groups.counts


def adjust(columns: Columns, covariates: Covariates) -> Columns:
    """Return the residuals of every column's regression on the covariates.

    As in an analysis of covariance, the weights come from within the conditions. So a covariate
    that goes along with some condition takes nothing of that condition's effect.
    """
    if not len(series := basis(covariates, columns)):
        return columns
    within = columns.within(series)
    _check_apart(covariates, within @ within.T / columns.n_rows)
    weights, explained = columns.regress(within)
    if len(determined := np.flatnonzero(explained > 1 - COLLINEAR)):
        raise Refusal(
            "The covariates determine {}, so nothing is left to explain there. Drop it, or name "
            "it as a covariate{with_covariate} too.",
            *determined.tolist(),
        )
    return columns.less(series, weights * columns.scale)


def attach(counts: Counts, covariates: Covariates) -> Counts:
    """Give counts their covariates, which act on the rates and so cannot be subtracted."""
    if not len(covariates.values):
        return counts
    whitening = _whitening(design := covariates.design(counts))
    _check_apart(
        covariates, whitening @ counts.groups.scatter(design) @ whitening.T / counts.n_rows
    )
    return replace(counts, covariates=covariates.described(slice(None)), rank=len(whitening))


def _check_apart(covariates: Covariates, within: Floats) -> None:
    """Refuse covariates whose basis has a singular covariance ``within`` the conditions."""
    if np.linalg.eigvalsh(within).min(initial=1) < COLLINEAR:
        raise Refusal(
            "The covariates ({}) cannot be told from the conditions: some condition has a batch, a "
            "level or a value to itself. Leave that covariate out, or add controls that share it.",
            *dict.fromkeys(covariates.owners),
        )
