"""Zeros that stand for no measurement.

Joining batches fills a gene with zeros in those that did not measure it. In go a table and its
covariates; out comes the table with gaps there.
"""

from collections.abc import Iterator

import numpy as np
from scipy import special

from lingam_local._core.data.columns import Columns
from lingam_local._core.data.preparation.covariates import Covariates
from lingam_local._core.data.preparation.report import no_rows
from lingam_local._core.data.preparation.tails import LEVEL
from lingam_local._core.stats.arrays import as_dense
from lingam_local._core.stats.groups import Groups
from lingam_local._typing import Ints

# Zeros may be real in one group, as a dose is among controls. So elsewhere the column must lie this
# many standard deviations from zero. A gene's are seldom real, if it is expressed at all.
LEAST_DISTANCE = 3
LEAST_FOR_GENES = 1


def without_filled(
    columns: Columns, covariates: Covariates, are_genes: bool
) -> tuple[Columns, dict[int, list[int]]]:
    """Return the table, and the columns that were filled in some level of each covariate."""
    rows, places, found = [no_rows()], [no_rows()], dict[int, list[int]]()
    least = LEAST_FOR_GENES if are_genes else LEAST_DISTANCE
    for owner, series in zip(covariates.owners, covariates.described(columns.rows), strict=True):
        levels, codes = np.unique(series, return_inverse=True)
        if series.dtype.kind == "f" and len(levels) != 2:
            continue
        for column, lacking in _filled(columns, Groups(codes, len(levels)), least):
            rows.append(lacking)
            places.append(np.full(len(lacking), column))
            found.setdefault(owner, []).append(column)
    return columns.with_gaps(np.concatenate(rows), np.concatenate(places)), found


def _filled(columns: Columns, batches: Groups, least: float) -> Iterator[tuple[int, Ints]]:
    """Yield the columns whose zeros fill whole batches beyond chance, and those batches' rows."""
    firsts = columns.rows[np.unique(batches.codes, return_index=True)[1]]
    has_zeros = (as_dense(columns.matrix[firsts]) == 0).any(axis=0)
    suspects = np.intersect1d(np.flatnonzero(has_zeros), columns.varying)
    if not len(suspects):
        return
    n_nonzero = batches.sums((columns.matrix[:, suspects][columns.rows] != 0).T)
    n_zeros, sizes = columns.n_rows - n_nonzero.sum(axis=1, keepdims=True), batches.counts
    # The hypergeometric chance that all rows of a batch are among a column's zeros.
    log_chance = special.betaln(columns.n_rows - sizes + 1, sizes)
    log_chance = log_chance - special.betaln(np.maximum(n_zeros - sizes, 0) + 1, sizes)
    is_filled = (n_nonzero == 0) & (log_chance < np.log(LEVEL / len(sizes) / columns.n_columns))
    for at in np.flatnonzero(is_filled.any(axis=1)):
        lacking = is_filled[at][batches.codes]
        others = columns.recorded(suspects[[at]])[0, ~lacking]
        if abs(np.nanmean(others)) > least * np.nanstd(others):
            yield int(suspects[at]), columns.rows[lacking]
