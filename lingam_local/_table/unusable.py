"""Rows and cells that hold no new measurement: gaps, copies of rows, and zeros that fill a batch.

Rows are compared by a hash, and equal ones count as copies only if they would seldom be equal by
chance. Joining batches fills a gene with zeros in those that did not measure it.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special

from lingam_local._stats.arrays import NOWHERE, Floats, Ints, as_dense, blocks
from lingam_local._stats.groups import Groups
from lingam_local._stats.independence import critical_value
from lingam_local._table.columns import Columns
from lingam_local._table.gross_errors import LEVEL
from lingam_local._table.table import MIN_ROWS, Table

# The chance of missing that a table is a resample.
RESAMPLE_LEVEL = 1e-4
# Related columns tie together, so they count for this share of their number.
INDEPENDENT_SHARE = 2 / 3

# Zeros may be real in one group, as a dose is among controls. So elsewhere the column must lie this
# many standard deviations from zero. A gene's are seldom real, if it is expressed at all.
LEAST_DISTANCE = 3
LEAST_FOR_GENES = 1


def drop_unusable(table: Table) -> Table:
    """Leave out nearly empty columns, and rows without a covariate, a label or any counts."""
    columns, covariates = table.columns, table.covariates
    gappy = tuple(columns.gappy.tolist())
    empty = tuple(v for v in gappy if columns.observed([v]).sum() < MIN_ROWS)
    columns = columns.without((*empty, *covariates.positions))
    unadjustable = np.flatnonzero(np.isnan(covariates.values).any(axis=0))
    table = table.with_columns(columns, gappy=gappy, empty=empty, unadjustable=unadjustable)
    return table.without_rows(
        np.concatenate([unadjustable, *table.history.reading.left_out.values()])
    )


def drop_incomplete(table: Table) -> Table:
    """Leave out every row with a gap."""
    return table.without_rows(table.columns.rows[~table.columns.observed(table.columns.varying)])


def drop_copies(table: Table) -> Table:
    """Keep only the first copy of each row."""
    rows, originals = table.columns.rows, _originals(table)
    repeated = rows[originals[rows] != rows]
    is_resample = len(repeated) > 0 and _is_resample(originals)
    return table.without_rows(repeated, repeated=repeated, is_resample=is_resample)


def restore_resample(table: Table) -> Table:
    """Bring the copies back if they are the weights of a bootstrap, which must keep its spread."""
    if not table.history.is_resample:
        return table
    rows, originals = table.columns.rows, _originals(table)
    copies = np.sort(originals[np.isin(originals, rows)])
    return table.with_columns(table.columns.resampled(np.searchsorted(rows, copies)))


def blank_filled_zeros(table: Table) -> Table:
    """Make gaps of the zeros that fill a whole level of a covariate."""
    columns, covariates = table.columns, table.covariates
    rows, places, found = [NOWHERE], [NOWHERE], dict[int, list[int]]()
    least = LEAST_FOR_GENES if table.history.recipe.are_genes else LEAST_DISTANCE
    for owner, series in zip(covariates.owners, covariates.described(columns.rows), strict=True):
        levels, codes = np.unique(series, return_inverse=True)
        if series.dtype.kind == "f" and len(levels) != 2:
            continue
        for column, lacking in _filled(columns, Groups(codes, len(levels)), least):
            rows.append(lacking)
            places.append(np.full(len(lacking), column))
            found.setdefault(owner, []).append(column)
    columns = columns.with_gaps(np.concatenate(rows), np.concatenate(places))
    return table.with_columns(columns, filled=found)


def _originals(table: Table) -> Ints:
    """Return the first copy of each row. Where the values are so few that rows tie, each is new."""
    matrix, conditions = table.columns.matrix, table.columns.conditions
    own = np.arange(matrix.shape[0])
    if not sparse.issparse(matrix):
        # One column without ties spares most tables the whole pass.
        for column in matrix[:, [0, -1]].T:
            if (np.diff(np.sort(column.astype(float))) > 0).all():
                return own
    design = np.vstack([table.covariates.values, conditions.codes if conditions else 0 * own])
    prints = _fingerprints(matrix) + 3 * _fingerprints(design.T)
    _, first, kind, copies = np.unique(prints, True, True, True)
    if copies.max() == 1 or len(first) < MIN_ROWS:
        return own
    repeated = np.flatnonzero(copies > 1)
    twins = _chance_twins(matrix, first[repeated], copies[repeated])
    # If all rows were as common as the repeated ones, would chance repeat as many?
    if np.median(twins) * len(first) >= len(repeated):
        return own
    return np.where(np.isin(kind, repeated[twins < 1]), first[kind], own)


def _is_resample(originals: Ints) -> bool:
    """Whether the numbers of copies are those of a draw with replacement."""
    n_rows, counts = len(originals), np.bincount(np.bincount(originals), minlength=4)
    seen = np.r_[counts[1:3], counts[3:].sum()]
    once = np.exp(-1)
    expected = n_rows * np.array([once, once / 2, 1 - 2.5 * once])
    return bool(((seen - expected) ** 2 / expected).sum() < critical_value(RESAMPLE_LEVEL, dof=2))


def _fingerprints(matrix: Any) -> NDArray[np.uint64]:
    """Hash each row to 64 bits."""
    n_rows, n_columns = matrix.shape
    keys = np.random.default_rng(0).integers(2**63, size=n_columns, dtype=np.uint64) * 2 + 1
    prints = np.zeros(n_rows, np.uint64)
    if sparse.issparse(matrix):
        np.add.at(prints, matrix.indices, _mixed(matrix.data, keys.repeat(np.diff(matrix.indptr))))
        return prints
    for rows in blocks(n_rows, n_columns):
        prints[rows] = _mixed(as_dense(matrix[rows]), keys).sum(axis=1)
    return prints


def _mixed(values: Floats, keys: NDArray[np.uint64]) -> NDArray[np.uint64]:
    # Adding zero turns -0.0 into 0.0, which hashes to 0 whether it is stored or not.
    bits = (values + 0.0).view(np.uint64)
    for _ in range(2):
        bits ^= bits >> np.uint64(32)
        bits *= keys
    return bits


def _chance_twins(matrix: Any, rows: Ints, copies: Ints) -> Floats:
    """Return how many twins each of these rows would have by chance.

    Zeros and gaps come in whole rows, so agreeing in them counts for nothing. The exception is
    a zero that no other row has in its column, as when a logger was off.
    """
    n_rows = matrix.shape[0]
    chance = np.ones(len(rows))
    for own, column in _with_whole_columns(matrix, rows):
        column = np.sort(column)
        alike = np.searchsorted(column, own, "right") - np.searchsorted(column, own, "left")
        others = np.where(own == 0, n_rows - np.count_nonzero(column), alike) - copies
        telling = ~np.isnan(own) & ((own != 0) | (others == 0))
        chance[telling] *= others[telling] / n_rows
        if not chance.any():
            break
    return n_rows * chance**INDEPENDENT_SHARE


def _with_whole_columns(matrix: Any, rows: Ints) -> Iterator[tuple[Floats, Floats]]:
    if not sparse.issparse(matrix):
        columns = (as_dense(matrix[:, [at]])[:, 0] for at in range(matrix.shape[1]))
        yield from ((column[rows], column) for column in columns)
        return
    part, fullest = matrix[rows], np.diff(matrix.indptr).argmax()
    for at in np.union1d(np.flatnonzero(np.diff(part.indptr)), fullest):
        yield as_dense(part[:, [at]])[:, 0], matrix.data[matrix.indptr[at] : matrix.indptr[at + 1]]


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
