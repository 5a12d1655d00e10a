"""Values that lie apart from the rest of their column: codes such as -999, and wild slips.

In a power-law tail, the gaps between the logarithms of successive distances, each times the
number of values beyond it, are independent and alike (Renyi). A gap that dwarfs the next ones is
no part of any such tail, however heavy. What lies beyond it is still real if other columns follow.
"""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from lingam_local._core.data.columns import Columns
from lingam_local._core.data.preparation.report import Errors
from lingam_local._core.data.preparation.suspects import BULK, BULK_DEVIATIONS, FAR, sorted_values
from lingam_local._core.stats.arrays import standardise
from lingam_local._core.stats.independence import critical_value
from lingam_local._typing import Floats, Ints

# The chance of a false alarm in a whole table.
LEVEL = 0.01
# Detached values are this many times as far out as any other, judged by this many next gaps.
LEAST_RATIO = 2.0
NEXT_GAPS = 30
# They take up at most this share of a column's distinct values, or this many codes.
LARGEST_SHARE = 0.1
MOST_CODES = 3
# Fewer distinct values show no tail. A code must then lie this many times their range away,
# which is more than a step in a ladder of doses, and a single value the second number of times.
FEW_VALUES = 10
CODE_RANGES = 12.0
SLIP_RANGES = 100.0
# A column follows a group if it shows this share of the group's own z-statistic.
FOLLOWS = 0.15
# Checking a group costs a pass over the table. With more than this many, they are no accident.
MOST_CHECKED = 100


class Group(NamedTuple):
    """A column's detached cells. Rows count those of the table that is read."""

    column: int
    rows: Ints
    values: Floats


def detached_cells(columns: Columns, suspects: Ints) -> Errors:
    if not len(suspects):
        return Errors.joined()
    level, groups = LEVEL / len(columns.varying), []
    is_sparse = sparse.issparse(columns.matrix)
    for column, ordered in zip(suspects, sorted_values(columns, suspects), strict=True):
        n_zeros = columns.observed([column]).sum() - len(ordered) if is_sparse else 0
        if len(apart := _apart(ordered, n_zeros, level)):
            values = columns.cells.recorded(np.array([column]))[0]
            rows = np.flatnonzero(np.isin(values, apart))
            groups.append(Group(int(column), rows, values[rows]))
    uses = Counter(value for group in groups for value in group.values.tolist())
    repeats = [np.mean([uses[v] > 1 for v in group.values.tolist()]) > 1 / 2 for group in groups]
    codes = [group for group, repeated in zip(groups, repeats, strict=True) if repeated]
    slips = [group for group, repeated in zip(groups, repeats, strict=True) if not repeated]
    if 0 < len(codes) <= MOST_CHECKED:
        masked = without_cells(columns, _errors(columns, codes))
        codes = [group for group in codes if not _continues_a_line(masked, group)]
    if 0 < len(slips) <= MOST_CHECKED:
        masked = without_cells(columns, _errors(columns, codes))
        followers = _followers(masked, slips)
        slips = [group for group, row in zip(slips, followers, strict=True) if not row.any()]
    return _errors(columns, codes + slips)


def without_cells(columns: Columns, errors: Errors) -> Columns:
    cells = columns.cells.with_gaps(errors.rows, errors.columns)
    return columns if cells is columns.cells else replace(columns, cells=cells)


def _errors(columns: Columns, groups: list[Group]) -> Errors:
    positions = columns.cells.positions
    return Errors.joined(
        *(Errors(positions[g.rows], np.full(len(g.rows), g.column), g.values) for g in groups)
    )


def _apart(ordered: Floats, n_zeros: int, level: float) -> Floats:
    """Return the distinct values that are detached. Zero never is: it is too often true."""
    if n_zeros:
        ordered = np.insert(ordered, np.searchsorted(ordered, 0), 0)
    steps = ordered[1:] - ordered[:-1]
    # A gap that passes the tests below takes up much of the range.
    if len(steps) < 2 or steps.max() < (ordered[-1] - ordered[0]) / 4:
        return np.empty(0)
    values, counts = np.unique(ordered, return_counts=True)
    counts[values == 0] += max(n_zeros - 1, 0)
    distance = abs(values - values[(len(values) - 1) // 2 : len(values) // 2 + 1].mean())
    order = np.argsort(-distance)
    values, distance, beyond = values[order], distance[order], np.cumsum(counts[order])
    most = min(max(MOST_CODES, int(LARGEST_SHARE * len(values))), len(values) - 2)
    jumps = np.flatnonzero(distance[:most] > LEAST_RATIO * distance[1 : most + 1]) + 1
    for count in jumps[::-1]:
        if len(values) - count < FEW_VALUES:
            ranges = CODE_RANGES if beyond[count - 1] > count else SLIP_RANGES
            detached = distance[count - 1] > ranges * np.ptp(values[count:])
        else:
            detached = _leaves_the_tail(distance, beyond, count, level)
        if detached:
            return values[:count][values[:count] != 0]
    return np.empty(0)


def _leaves_the_tail(distance: Floats, beyond: Ints, count: int, level: float) -> bool:
    rest = len(distance) - count
    if distance[count - 1] < FAR * distance[count + int((1 - BULK) * rest)] / BULK_DEVIATIONS:
        return False
    n_next = min(NEXT_GAPS, rest // 2)
    gaps = -np.diff(np.log(distance[count - 1 : count + n_next + 1]))
    # Copies of a code are evidence against it, and no part of the tail within.
    weights = beyond[count : count + n_next] - (beyond[count - 1] - count)
    own, following = beyond[count - 1] * gaps[0], weights @ gaps[1:]
    return bool(own > following * (level ** (-1 / n_next) - 1))


def _series(columns: Columns, group: Group) -> Floats:
    series = np.zeros(columns.n_rows)
    series[group.rows] = group.values - columns.mean[group.column]
    return series


def _followers(columns: Columns, groups: list[Group]) -> Floats:
    """Return each group's correlation with the other columns that move with it, else zero."""
    series = standardise(np.array([_series(columns, group) for group in groups]))
    correlations = columns.covariances(series)
    own = np.arange(len(groups)), [group.column for group in groups]
    chance = np.sqrt(critical_value(LEVEL / columns.n_columns) / columns.n_rows)
    bar = np.maximum(chance, FOLLOWS * abs(correlations[own]))
    correlations[own] = 0
    return np.where(abs(correlations) > bar[:, None], correlations, 0)


def _continues_a_line(masked: Columns, group: Group) -> bool:
    """Whether another column follows a repeated value as it follows the ordinary ones."""
    ordinary = masked.covariances(masked.take([group.column]))[0] / masked.scale[group.column]
    # In the group's rows, the slope is the covariance with the series over its variance.
    far = _followers(masked, [group])[0] / _series(masked, group).std()
    return bool(((far * ordinary > 0) & (abs(ordinary - far) < abs(far) / 2)).any())
