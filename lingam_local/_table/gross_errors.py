"""Gross errors: codes such as -999, slips of the pen or the unit, and wild rows.

In goes a table; out come the cells and the rows to set aside. A value is an error if it is far off
in its column, and fails two tests.

1. The regression test: the other columns do not corroborate it. A true extreme either comes
   from the column's causes or passes on to its effects, so a regression on them predicts part of
   it. An error in recording moves no other column.
2. The tail test: among the column's uncorroborated values, more are that far off than a heavy tail
   explains. This spares the true extremes of a column that has no effects. Heavy tails are what
   orients edges, so the test allows for the heaviest usual kind, a power law. Its index is
   estimated from the largest ordinary values, as by Hill (1975).

Only columns with a far-off value are examined. A row is wild if it is off in more of those columns
than chance allows, and in at least three. For this a value counts from half the far-off distance,
unless it is corroborated or is a repeated code.
"""

from typing import Any, cast

import numpy as np
from scipy import sparse, special

from lingam_local._stats.arrays import (
    NOWHERE,
    Bools,
    Floats,
    Ints,
    as_dense,
    blocks,
    evenly_spaced,
    largest,
    standardise,
)
from lingam_local._table.columns import Columns, Counts
from lingam_local._table.covariates import basis
from lingam_local._table.table import Covariates, Errors, Table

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

# Distances are measured from a column's median, in units of the distance that holds this share
# of its distinct values. For a normal law without ties, that unit is 1.3 standard deviations.
BULK = 0.8
# A value is far off beyond this distance. Nearer ones do little harm.
FAR = 6.0
# The chance that a column with a power-law tail fails the test.
LEVEL = 0.01
# The tail is estimated from this many values, and from no more than half of them.
TAIL_LENGTH = 30
# Fewer distinct values than this show no tail. Their errors are the values that are very far off,
# which is more than a step in a ladder of doses.
FEW_VALUES = 10
VERY_FAR = 25.0


def drop_covariate_errors(table: Table) -> Table:
    """Leave out the rows with an error in a covariate, since they cannot be adjusted for it."""
    errors, wild = _covariate_errors(table.columns, table.covariates)
    return table.without_rows(np.r_[errors.rows, wild], errors=errors, wild=wild)


def drop_gross_errors(table: Table) -> Table:
    """Make gaps of the cells that are errors, and leave out the wild rows."""
    (errors, wild), history = _errors(table.columns, table.covariates), table.history
    table = table.with_columns(table.columns.with_gaps(errors.rows, errors.columns))
    errors, wild = history.errors.plus(errors), np.union1d(history.wild, wild)
    return table.without_rows(wild, errors=errors, wild=wild)


def drop_errors_of_counts(table: Table) -> Table:
    """Leave out the rows with a wrong depth or covariate.

    Single counts stay, since the variance of each sum allows for any extreme rows in it.
    """
    counts = cast(Counts, table.columns)
    errors, wild = _covariate_errors(counts, table.covariates)[0], _depth_errors(counts)
    return table.without_rows(np.r_[errors.rows, wild], errors=errors, wild=wild)


def _errors(columns: Columns, covariates: Covariates) -> tuple[Errors, Ints]:
    """Return the cells that are errors, and the wild rows."""
    reach = _farthest_distances(columns)
    suspects = np.argsort(-reach)[: np.count_nonzero(reach > FAR)]
    tested, others = np.split(suspects, [min(MOST_REGRESSED, 1 + MOST_CORRELATIONS // len(reach))])
    if not len(tested):
        return Errors(), NOWHERE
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
    return Errors().plus(*found), columns.rows[wild]


def _covariate_errors(columns: Columns, covariates: Covariates) -> tuple[Errors, Ints]:
    """Return the errors in the numeric covariates, and any wild rows.

    They need not be in the table, so they are judged in a small one, beside some of its columns.
    """
    numbers = covariates.values[list(covariates.numbers)][:, columns.rows]
    if not (abs(signed_distances(numbers)) > FAR).any():
        return Errors(), NOWHERE
    if isinstance(columns, Counts):  # Single genes would cost another pass over the matrix.
        others = np.log1p(columns.sums[None, columns.rows])
    else:
        others = columns.take(evenly_spaced(columns.varying, MOST_REGRESSED))
    conditions = columns.conditions and columns.conditions.among(columns.rows, NOWHERE)
    table = Columns.of(np.vstack([numbers, others]).T, conditions)
    (rows, at, values), wild = _errors(table, Covariates((), numbers[:0]))
    own, owners = at < len(numbers), np.take(covariates.owners, covariates.numbers)
    return Errors(columns.rows[rows[own]], owners[at[own]], values[own]), columns.rows[wild]


def _depth_errors(counts: Counts) -> Ints:
    """Return the rows whose counts are grossly at odds with their depth."""
    rows, no_covariates = counts.rows, Covariates((), np.empty((0, counts.n_rows)))
    yields = np.log((counts.sums[rows] + 1) / counts.depths[rows])
    is_far = abs(yields - np.median(yields)) > np.log(LEAST_FOLD)
    if not is_far.any():
        return NOWHERE
    conditions = counts.conditions and counts.conditions.among(rows, NOWHERE)
    errors, _ = _errors(Columns.of(yields[:, None], conditions), no_covariates)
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


@np.errstate(invalid="ignore", divide="ignore")
def signed_distances(values: Floats) -> Floats:
    """Return each value's signed distance from the median of its variable, and 0 in the gaps.

    Equal values count once, so that a code such as -999 is far off however often it occurs.
    """
    distinct = np.sort(values, axis=1)
    distinct[:, 1:][distinct[:, 1:] == distinct[:, :-1]] = np.nan
    last = np.maximum(np.count_nonzero(~np.isnan(distinct), axis=1, keepdims=True) - 1, 0)
    distinct.sort(axis=1)
    middle = np.take_along_axis(distinct, np.hstack([last // 2, last - last // 2]), axis=1)
    median = middle.mean(axis=1, keepdims=True)
    distances = np.sort(abs(distinct - median), axis=1)
    unit = np.take_along_axis(distances, (BULK * last).astype(int), axis=1)
    return np.nan_to_num((values - median) / unit)


def end_of_tail(distances: Floats, doubted: Bools) -> float:
    """Return the least distance at which ``doubted`` values are errors, or else infinity.

    Take the ``m`` largest ordinary distances, which start beyond ``u``, and let ``S`` be the sum of
    their ``log(d / u)``. Under a power law, the share of the tail beyond ``d`` is then predicted as
    ``(1 + log(d / u) / S) ** -m``. All values serve to estimate that share. It is multiplied by
    the number of doubted values in the tail, which gives how many are expected beyond ``d``.
    """
    is_far = distances > FAR
    if not len(far := np.sort(distances[is_far & doubted])[::-1]):
        return np.inf
    if len(ordinary := np.unique(distances[~is_far])) < FEW_VALUES:
        return VERY_FAR
    length = min(TAIL_LENGTH, len(ordinary) // 2)
    start, tail = ordinary[-length - 1], ordinary[-length:]
    # Far-off values are under test, so in S each counts as the largest ordinary one.
    censored = len(np.unique(distances[is_far])) * np.log(tail[-1] / start)
    share_beyond = (1 + np.log(far / start) / (np.log(tail / start).sum() + censored)) ** -length
    # A repeated code must not raise the number expected, so it counts once here and in full below.
    n_doubted = np.count_nonzero(doubted & ~is_far & (distances > start)) + len(np.unique(far))
    # The k-th farthest value is judged by the Poisson chance of k values so far out.
    p_values = special.pdtrc(np.arange(len(far)), n_doubted * share_beyond)
    if p_values.min() > LEVEL:
        return np.inf
    end = far[p_values == p_values.min()][-1]
    # Errors make the tail look heavier than it is, so the rest are tested again without them.
    rest = ~doubted | (distances < end)
    return min(end, end_of_tail(distances[rest], doubted[rest]))
