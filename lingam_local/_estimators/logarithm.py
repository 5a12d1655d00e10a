"""Whether a logarithm would remove a fit's misfit.

In go a table and its result. The worst fit is repeated with the skewed positive columns on the log
scale. Out come those columns, if the noises are then independent.
"""

from dataclasses import replace

import numpy as np
from scipy.stats import skew

from lingam_local._core.data.columns import Columns
from lingam_local._core.data.preparation.covariates import Covariates, adjust
from lingam_local._core.records import OF_DEPENDENCE, Refusal, Result
from lingam_local._core.search import solve
from lingam_local._estimators.task import Task
from lingam_local._estimators.workers import Workers
from lingam_local._typing import Floats, Ints

# Over a smaller ratio of largest to smallest value, the logarithm is nearly a straight line.
LEAST_RATIO = 2.0
# Dependence that passes its test by less, as a squared z-statistic, can vanish in any refit.
LEAST_MISFIT = 15.0


def columns_to_log(columns: Columns, task: Task, result: Result) -> tuple[int, ...]:
    """Return columns of the worst fit whose logarithms fit without dependent noise."""
    worst = max([result] if result.members else result.parts, key=_misfit)
    if not _misfit(result) or _misfit(worst) < LEAST_MISFIT:
        return ()
    members = np.array(worst.members)
    columns = columns.complete_in(members)
    values, removed = columns.recorded(members), columns.removed.series[:, columns.rows]
    if not len(chosen := _skewed(values)):
        return ()
    values[chosen] = np.log(values[chosen])
    conditions = columns.conditions and columns.conditions.among(columns.rows, members)
    table = adjust(replace(Columns.of(values.T), conditions=conditions), Covariates((), removed))
    local = task.settings.local and len(worst.targets) == 1
    settings = replace(task.settings, blanket="auto", local=local, knowledge=None)
    try:
        (refit,) = Workers().map(solve, table, [0 if local else None], settings)
    except Refusal:
        return ()
    has_edges = refit.equation_support.sum() > len(refit.equation_rows)
    helping = members[np.intersect1d(chosen, list(refit.blanket))]
    return tuple(sorted(helping.tolist())) if has_edges and refit.first_dependence is None else ()


def _misfit(result: Result) -> float:
    return sum(1 + finding.value for finding in result.findings if finding.code in OF_DEPENDENCE)


def _skewed(values: Floats) -> Ints:
    """Return the positive variables that a logarithm makes more symmetric."""
    low, high = values.min(axis=1), values.max(axis=1)
    able = np.flatnonzero((low > 0) & (high > LEAST_RATIO * low))
    before, after = (skew(each, axis=1) for each in (values[able], np.log(values[able])))
    return able[abs(after) < abs(before)]
