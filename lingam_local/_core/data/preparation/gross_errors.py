"""Gross errors: codes such as -999, slips of the pen or the unit, and wild rows.

In goes a table; out come the cells and the rows to set aside. A value is an error if it is far off
in its column, as ``tails`` measures that, and fails two tests.

1. The regression test, here: the other columns do not corroborate it. A true extreme either comes
   from the column's causes or passes on to its effects, so a regression on them predicts part of
   it. An error in recording moves no other column.
2. The tail test, in ``tails``: among the column's uncorroborated values, more are that far off
   than a heavy tail explains. This spares the true extremes of a column that has no effects.

Only columns with a far-off value are examined. A row is wild if it is off in more of those columns
than chance allows, and in at least three. For this a value counts from half the far-off distance,
unless it is corroborated or is a repeated code.
"""

from typing import Any

import numpy as np
from scipy import sparse, special

from lingam_local._core.data.columns import Columns
from lingam_local._core.data.counts import Counts
from lingam_local._core.data.preparation.covariates import Covariates, basis
from lingam_local._core.data.preparation.report import Errors, no_rows
from lingam_local._core.data.preparation.tails import FAR, VERY_FAR, end_of_tail, signed_distances
from lingam_local._core.stats.arrays import as_dense, blocks, evenly_spaced, largest, standardise
from lingam_local._typing import Bools, Floats, Ints

# Columns are screened for far-off values on this many rows, and their two extremes.
SCREENED_ROWS = 128
# The regression test needs a column's correlations with all others, so only the columns with the
# farthest values get it: this many, or as many as take the second number of correlations.
MOST_REGRESSED = 50
MOST_CORRELATIONS = 300_000
# A column is regressed on this many others, those most correlated with it. Each correlation must
# have the z-statistic below, or the values of a wild row would bear each other out by chance.
N_REGRESSORS = 8
LEAST_Z = 4.0
# In a tall table, the regressions use the rows that could be set aside and about this many others.
# The values of the remaining rows count as uncorroborated, which makes both tests more cautious.
TRAINING_ROWS = 10_000
# The chance that some row of a clean table is taken for a wild one.
WILD_LEVEL = 0.01
# A wild row is off in at least this many columns.
WILD_COLUMNS = 3
# A guide may work in only this share of its cells.
COMMON_SHARE = 0.1
# Counts per depth may hardly vary, so an error in them must also be off by this factor.
LEAST_FOLD = 10


def gross_errors(columns: Columns, covariates: Covariates) -> tuple[Errors, Ints]:
    """Return the cells that are errors, and the wild rows."""
    reach = _farthest_distances(columns)
    suspects = np.argsort(-reach)[: np.count_nonzero(reach > FAR)]
    tested, others = np.split(suspects, [min(MOST_REGRESSED, 1 + MOST_CORRELATIONS // len(reach))])
    if not len(tested):
        return Errors.joined(), no_rows()
    values = columns.recorded(tested)
    offsets = np.vstack([_offsets(columns, values[part]) for part in blocks(*values.shape)])
    far = abs(offsets) > FAR
    codes = np.zeros_like(far)
    _, kind, counts = np.unique(values[far], return_inverse=True, return_counts=True)
    codes[far] = counts[kind] > 1

    distant, doubted = abs(offsets) > FAR / 2, np.ones_like(far)
    is_sampled = np.arange(columns.n_rows) % (1 + columns.n_rows // TRAINING_ROWS) == 0
    rows = is_sampled | far.any(axis=0) | (distant.sum(axis=0) >= WILD_COLUMNS)
    table = columns.on(rows)
    doubted[:, rows] = ~_corroborated(table, tested, offsets[:, rows], codes[:, rows], covariates)
    wild = _wild_rows(distant & doubted & ~codes)

    found = [_beyond_the_tail(columns, tested, offsets * ~wild, doubted)]
    # Any other column is judged by its tail alone, and only if it has values that are very far off.
    others = others[reach[others] > VERY_FAR]
    for part in blocks(len(others), columns.n_rows):
        offsets = _offsets(columns, columns.recorded(others[part]))
        found.append(_beyond_the_tail(columns, others[part], offsets * ~wild, True))
    return Errors.joined(*found), columns.rows[wild]


def covariate_errors(columns: Columns, covariates: Covariates) -> tuple[Errors, Ints]:
    """Return the errors in the numeric covariates, and any wild rows.

    They need not be in the table, so they are judged in a small one, beside some of its columns.
    """
    numbers = covariates.values[list(covariates.numbers)][:, columns.rows]
    if not (abs(signed_distances(numbers)) > FAR).any():
        return Errors.joined(), no_rows()
    if isinstance(columns, Counts):  # Single genes would cost another pass over the matrix.
        others = np.log1p(columns.sums[None, columns.rows])
    else:
        others = columns.take(evenly_spaced(columns.varying, MOST_REGRESSED))
    conditions = columns.conditions and columns.conditions.among(columns.rows, no_rows())
    table = Columns.of(np.vstack([numbers, others]).T, conditions)
    (rows, at, values), wild = gross_errors(table, Covariates((), numbers[:0]))
    own, owners = at < len(numbers), np.take(covariates.owners, covariates.numbers)
    return Errors(columns.rows[rows[own]], owners[at[own]], values[own]), columns.rows[wild]


def depth_errors(counts: Counts) -> Ints:
    """Return the rows whose counts are grossly at odds with their depth."""
    rows, no_covariates = counts.rows, Covariates((), np.empty((0, counts.n_rows)))
    yields = np.log((counts.sums[rows] + 1) / counts.depths[rows])
    is_far = abs(yields - np.median(yields)) > np.log(LEAST_FOLD)
    if not is_far.any():
        return no_rows()
    conditions = counts.conditions and counts.conditions.among(rows, no_rows())
    errors, _ = gross_errors(Columns.of(yields[:, None], conditions), no_covariates)
    return rows[errors.rows[is_far[errors.rows]]]


def _farthest_distances(columns: Columns) -> Floats:
    """Return roughly how far off each column's farthest value is, in one cheap pass."""
    matrix = columns.matrix
    if sparse.issparse(matrix):
        ends = [as_dense(end(axis=0)).ravel() for end in (matrix.nanmin, matrix.nanmax)]
    else:
        ends = [np.full(columns.n_columns, np.nan) for _ in range(2)]
        for block in (matrix[rows] for rows in blocks(*matrix.shape)):
            for end, extreme in zip(ends, (np.fmin, np.fmax), strict=True):
                extreme(end, extreme.reduce(block), out=end)
    extremes, rows = np.transpose(ends), matrix[evenly_spaced(columns.rows, SCREENED_ROWS)]
    samples = (
        np.hstack([extremes[part], as_dense(rows[:, part].T)])
        for part in blocks(columns.n_columns, 4 * SCREENED_ROWS)
    )
    reach = np.concatenate([abs(signed_distances(sample)).max(axis=1) for sample in samples])
    return reach * (columns.scale > 0)


def _offsets(columns: Columns, values: Floats) -> Floats:
    """Return signed distances, with 0 for those that a condition brought about.

    That is so if a tenth of the condition's rows are at least half as far out, and not of controls.
    """
    offsets, groups = signed_distances(values), columns.groups
    for side in () if columns.conditions is None else (offsets, -offsets):
        reach = groups.quantiles(side, 1 - COMMON_SHARE)
        reach *= (reach > FAR / 2) & (reach[:, :1] * (groups.counts[0] > 0) < FAR / 2)
        offsets[(side > 0) & (side < 2 * reach[:, groups.codes])] = 0
    return offsets


def _corroborated(
    columns: Columns, regressed: Ints, offsets: Floats, codes: Bools, covariates: Covariates
) -> Bools:
    """Return which values of the ``regressed`` columns the other columns corroborate.

    ``offsets`` are their signed distances, and ``codes`` marks the far-off values that repeat.
    """
    # The regressions are fitted on bounded offsets, which no error can dominate.
    bounded, series = np.where(codes, 0, offsets.clip(-FAR, FAR)), basis(covariates, columns)
    # The covariates may explain a far-off value too.
    by_covariates = bounded @ series.T @ series / columns.n_rows
    standardised = standardise(bounded)
    correlations = abs(columns.covariances(standardised))
    correlations[:, regressed] = abs(standardised @ standardised.T) / columns.n_rows
    correlations[np.arange(len(regressed)), regressed] = -1
    place = {column: at for at, column in enumerate(regressed)}
    corroborated = np.zeros_like(codes)
    for at, row in enumerate(correlations):
        chosen = largest(row, N_REGRESSORS, LEAST_Z / np.sqrt(columns.n_rows))
        suspect = [place[column] for column in chosen if column in place]
        clean = np.vstack([columns.take(chosen[~np.isin(chosen, regressed)]), by_covariates[at]])
        training = np.vstack([clean, bounded[suspect], bounded[at]])[:, ~codes[at]]
        # A code is often entered in several columns of a row, so codes do not back each other.
        unbounded = np.vstack([clean, np.where(codes[suspect] & codes[at], 0, offsets[suspect])])
        corroborated[at] = _is_predicted(offsets[at], unbounded, training)
    return corroborated


def _is_predicted(response: Floats, regressors: Floats, training: Floats) -> Bools:
    """Return where a regression predicts a fair part of the response.

    ``training`` has the regressors and then the response. Of an ordinary value, a regression
    predicts the share R**2 on average. A quarter of that is enough, within two limits. A prediction
    below half a unit of distance may be chance, and one that is itself nearly far off counts.
    """
    mean, covariance = training.mean(axis=1), np.cov(training)
    weights = np.linalg.lstsq(covariance[:-1, :-1], covariance[-1, :-1], rcond=None)[0]
    r_squared = weights @ covariance[-1, :-1] / (covariance[-1, -1] or np.inf)
    predicted, seen = weights @ regressors - weights @ mean[:-1], response - mean[-1]
    return np.sign(seen) * predicted > np.clip(r_squared * abs(seen) / 4, 1 / 2, FAR * 3 / 4)


def _wild_rows(unexplained: Bools) -> Bools:
    """Return the rows with more unexplained values than chance gives any row."""
    counts = unexplained.sum(axis=0)
    chance = special.pdtrc(counts - 1, counts.mean())
    return (counts >= WILD_COLUMNS) & (chance < WILD_LEVEL / len(counts))


def _beyond_the_tail(columns: Columns, tested: Ints, offsets: Floats, doubted: Any) -> Errors:
    """Return the cells that fail the tail test. Zero never does, since it is too often true."""
    values = columns.recorded(tested)
    distances, doubted = abs(offsets), doubted & (values != 0)
    ends = np.array(list(map(end_of_tail, distances, doubted)))
    at, rows = np.nonzero(doubted & (distances >= ends[:, None]))
    return Errors(columns.rows[rows], tested[at], values[at, rows])
