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


def without_filled(
    columns: Columns, covariates: Covariates
) -> tuple[Columns, dict[int, list[int]]]:
    """Return the table, and the columns that were filled in some level of each covariate."""
    rows, places, found = [no_rows()], [no_rows()], dict[int, list[int]]()
    for owner, series in zip(covariates.owners, covariates.described(columns.rows), strict=True):
        levels, codes = np.unique(series, return_inverse=True)
        is_batch = series.dtype.kind == "i" or len(levels) == 2
        for column, lacking in _filled(columns, Groups(codes, len(levels))) if is_batch else ():
            rows.append(lacking)
            places.append(np.full(len(lacking), column))
            found.setdefault(owner, []).append(column)
    return columns.with_gaps(np.concatenate(rows), np.concatenate(places)), found


def _filled(columns: Columns, batches: Groups) -> Iterator[tuple[int, Ints]]:
    """Yield the columns whose zeros fill whole batches beyond chance, and those batches' rows."""
    firsts = columns.rows[np.unique(batches.codes, return_index=True)[1]]
    has_zeros = (as_dense(columns.matrix[firsts]) == 0).any(axis=0)
    suspects = np.intersect1d(np.flatnonzero(has_zeros), columns.varying)
    if not len(suspects):
        return
    n_nonzero = batches.sums((columns.matrix[:, suspects][columns.rows] != 0).T)
    n_zeros, sizes = columns.n_rows - n_nonzero.sum(axis=1, keepdims=True), batches.counts
    # The hypergeometric chance that all rows of a batch are among a column's zeros.
    log_chance = special.betaln(columns.n_rows - sizes + 1, sizes) - special.betaln(
        np.maximum(n_zeros - sizes, 0) + 1, sizes
    )
    is_filled = (n_nonzero == 0) & (log_chance < np.log(LEVEL / len(sizes) / columns.n_columns))
    for at in np.flatnonzero(is_filled.any(axis=1)):
        # In a column of yes or no, a batch of zeros is an answer.
        if len(np.unique(columns.recorded(suspects[[at]]))) > 2:
            yield int(suspects[at]), columns.rows[is_filled[at][batches.codes]]
