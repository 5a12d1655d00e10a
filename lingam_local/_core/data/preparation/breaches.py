"""Far-off values that break several equations at once.

A true extreme is one noise's. It is far off in its column and the descendants, and given all
other columns it is far off in its column and the parents: both together, in one column only.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.stats import poisson

from lingam_local._core.data.columns import Columns
from lingam_local._core.data.preparation.directness import spread
from lingam_local._core.data.preparation.neighbours import TINY, select
from lingam_local._core.data.preparation.report import Errors, no_rows
from lingam_local._core.data.preparation.suspects import BULK, BULK_DEVIATIONS, FAR, column_blocks
from lingam_local._core.data.sample import FEWEST_ROWS
from lingam_local._core.stats.arrays import blocks, standardise
from lingam_local._core.stats.independence import critical_value
from lingam_local._typing import Bools, Floats, Ints

# The chance of a false alarm in a whole table.
LEVEL = 0.001
# Of a wider table only this many suspects are examined, with this many correlates each.
MOST_EXAMINED = 120
N_PROBES = 24
N_CORRELATES = 8
# A value is unusual beyond this many deviations.
UNUSUAL = 4.0
# A wild row breaks the equations of this share of the columns. A loop can account for two.
WILD_SHARE = 0.15
LEAST_BROKEN = 3
# Errors in estimated weights spill up to this share of an extreme into other equations.
SPILL = 0.1
# More ordinary rows than this add nothing.
ENOUGH_ROWS = 20_000
# A power law is drawn through the distances that these shares of a column exceed: far out, and
# further in for when errors are many. A value is doubtful if the law explains less than the last
# share of the values that are as far off.
TAIL_SHARES = ((0.1, 0.01), (0.2, 0.05))
EXPLAINED_SHARE = 0.1
# A column follows an extreme if it moves by half of what their correlation predicts, and by this
# many deviations.
LEAST_FOLLOWING = 2.5
# Not every error can be proven. Once some are in this many columns, and this share of the doubtful
# values is, the other far-off values are taken for errors too.
MANY_PROVEN = 3
PROVEN_SHARE = 0.1
# A column without children can prove nothing. There, that many values this far beyond its tail
# are taken for slips of the unit.
ABSURD = 50.0


class Scores(NamedTuple):
    """Some columns in robust deviations from their medians, and zero in the gaps."""

    columns: Ints
    values: Floats


def breaches(columns: Columns, suspects: Ints) -> tuple[Ints, Errors]:
    """Return the rows that are wild as a whole, and the single cells that are errors."""
    suspects = _spread_out(columns, suspects[columns.scale[suspects] > 0])
    if not len(suspects):
        return no_rows(), Errors.joined()
    probes, examined = _examined(columns, suspects)
    scores = _scores(columns, examined)
    wild = _wild_rows(scores.values)
    scores.values[:, wild] = 0
    doubtful = _beyond_the_tail(scores.values, np.isin(scores.columns, probes))
    proven = _proven_errors(scores.values, doubtful)
    found = [(scores.columns, proven)]
    if proven.any(axis=1).sum() >= MANY_PROVEN and proven.sum() >= PROVEN_SHARE * doubtful.sum():
        parts = (_scores(columns, suspects[p]) for p in blocks(len(suspects), columns.n_rows))
        found = [(part.columns, (abs(part.values) > FAR) & ~wild) for part in parts]
    return columns.cells.positions[wild], Errors.joined(*(_errors(columns, *f) for f in found))


def _spread_out(columns: Columns, wanted: Ints) -> Ints:
    """Spare a sparse table the reading of columns that ``_scores`` would turn down."""
    if not sparse.issparse(columns.matrix):
        return wanted
    return wanted[np.diff(columns.matrix.indptr)[wanted] >= columns.n_rows / 2]


def _examined(columns: Columns, suspects: Ints) -> tuple[Ints, Ints]:
    if len(columns.varying) <= MOST_EXAMINED:
        return suspects, _spread_out(columns, columns.varying)
    # A column whose farthest values are already set aside may have nothing left to show.
    probes = suspects[np.argsort(np.isin(suspects, columns.cells.gappy), kind="stable")][:N_PROBES]
    bounded = standardise(np.tanh(_scores(columns, probes).values.astype(float) / UNUSUAL))
    closest = np.argsort(-abs(columns.covariances(bounded)), axis=1)[:, : N_CORRELATES + 1]
    return probes, np.union1d(probes, closest)


def _scores(columns: Columns, wanted: Ints) -> Scores:
    """Score the columns in which no one value fills most rows."""
    values = np.zeros((len(wanted), columns.n_rows), np.float32)
    usable = np.zeros(len(wanted), bool)
    for part in column_blocks(columns, wanted):
        block = columns.cells.adjusted(wanted[part])
        block -= _quantile(np.sort(block), 1 / 2)
        distances = np.sort(abs(block))
        usable[part] = _quantile(distances, 1 / 2)[:, 0] > 0
        deviation = np.where(usable[part, None], _quantile(distances, BULK), np.inf)
        # The limit keeps squares within single precision.
        values[part] = (block * (BULK_DEVIATIONS / deviation)).clip(-1e9, 1e9)
    values[np.isnan(values)] = 0
    return Scores(wanted[usable], values[usable])


def _quantile(ordered: Floats, share: float) -> Floats:
    at = share * np.maximum((~np.isnan(ordered)).sum(axis=1, keepdims=True) - 1, 0)
    below, above = (np.take_along_axis(ordered, f(at).astype(int), 1) for f in (np.floor, np.ceil))
    return (below + above) / 2


def _errors(columns: Columns, among: Ints, marked: Bools) -> Errors:
    affected = marked.any(axis=1)
    at, rows = np.nonzero(marked[affected])
    values = columns.cells.recorded(among[affected])[at, rows]
    return Errors(columns.cells.positions[rows], among[affected][at], values)


def _wild_rows(values: Floats) -> Bools:
    n_rows = values.shape[1]
    unusual = (values > UNUSUAL) | (values < -UNUSUAL)
    wild = unusual.sum(axis=0) >= max(LEAST_BROKEN, WILD_SHARE * len(values))
    # With few rows, the columns that are most often unusual stand for all.
    kept = np.argsort(-unusual.sum(axis=1), kind="stable")[: (~wild).sum() // FEWEST_ROWS]
    if not wild.any() or len(kept) < LEAST_BROKEN:
        return np.zeros(n_rows, bool)
    ordinary = values[np.ix_(kept, spread(np.flatnonzero(~wild), ENOUGH_ROWS))].astype(float)
    covariance, mean = np.cov(ordinary), ordinary.mean(axis=1, keepdims=True)
    precision = np.linalg.inv(covariance + TINY * np.diag(1 + covariance.diagonal()))

    def n_broken(rows: Floats) -> Ints:
        given_others = abs(precision @ (rows - mean)) / np.sqrt(precision.diagonal())[:, None]
        bar = np.maximum(UNUSUAL, SPILL * given_others.max(axis=0))
        return ((abs(rows) > UNUSUAL) & (given_others > bar)).sum(axis=0)

    # The extremes of independent noises meet in a row by chance.
    by_chance = poisson.isf(LEVEL / n_rows, max(n_broken(ordinary).mean(), 1 / n_rows))
    least = max(LEAST_BROKEN, WILD_SHARE * len(kept), by_chance + 1)
    wild[wild.copy()] = n_broken(values[np.ix_(kept, np.flatnonzero(wild))]) >= least
    return wild


def _beyond_the_tail(values: Floats, probed: Bools) -> Bools:
    """Mark the far-off cells that a heavy tail does not explain."""
    doubtful, n_rows = np.zeros(values.shape, bool), values.shape[1]
    for column in np.flatnonzero(probed & (abs(values).max(axis=1) > FAR)):
        distance = abs(values[column]).astype(float)
        far, ordered = np.flatnonzero(distance > FAR), np.sort(distance)
        as_far = n_rows - np.searchsorted(ordered, distance[far])
        for inner, outer in TAIL_SHARES:
            near, out = ordered[[int((1 - share) * n_rows) - 1 for share in (inner, outer)]]
            if out > near > 0:
                index = np.log(inner / outer) / np.log(out / near)
                expected = outer * n_rows * np.minimum(out / distance[far], 1) ** index
                doubtful[column, far] |= expected < EXPLAINED_SHARE * as_far
    return doubtful


def _proven_errors(values: Floats, doubtful: Bools) -> Bools:
    """Mark the doubtful cells that no column followed, though a descendant should have."""
    far, proven = abs(values) > FAR, np.zeros_like(doubtful)
    if not doubtful.any():
        return proven
    bounded = standardise(values.clip(-FAR, FAR))
    correlation = (bounded @ bounded.T).astype(float) / values.shape[1]
    others = correlation - np.diag(correlation.diagonal())
    at, rows = np.nonzero(doubtful)
    predicted, seen = others[at] * values[at, rows, None], values[:, rows].T
    due = abs(predicted) > UNUSUAL
    follows = np.sign(predicted) * seen > np.maximum(abs(predicted) / 2, LEAST_FOLLOWING)
    alone = due.any(axis=1) & ~(follows & (abs(predicted) > 1)).any(axis=1)
    if not alone.any():
        return proven
    absurd = np.bincount(at[alone & (abs(values[at, rows]) > ABSURD)], minlength=len(values))
    slipped = alone & (absurd[at] >= MANY_PROVEN)
    proven[at[slipped], rows[slipped]] = True
    responses = np.unique(at[alone])
    matrices = np.broadcast_to(correlation, (len(responses), *correlation.shape))
    bar = critical_value(LEVEL / (len(responses) * len(values)), dof=2)
    for column, near in zip(
        responses, select(matrices, responses, 0, values.shape[1]), strict=True
    ):
        group = [column, *near]
        below = near[_descent(values[group][:, ~far[group].any(axis=0)].astype(float)) > bar]
        proven[column, rows[(at == column) & alone & due[:, below].any(axis=1)]] = True
    return proven


def _descent(values: Floats) -> Floats:
    """Test each other series for descent from the first, as a chi-squared of two degrees.

    What its neighbours leave of a column is independent of those that it does not cause.
    """
    values = standardise(values)
    own, others = values[0], values[1:]
    residual = own - np.linalg.lstsq(others @ others.T, others @ own, rcond=None)[0] @ others
    residual = standardise(residual[None])[0]
    shapes = standardise(np.array([residual, np.tanh(2 * residual), np.exp(-(residual**2) / 2)]))
    nonlinear = np.linalg.qr(shapes.T)[0].T[1:]
    return ((others @ nonlinear.T) ** 2).sum(axis=1)
