"""Whether a logarithm would remove a fit's misfit, which a second fit tells."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lingam_local._core.data.columns import Columns
from lingam_local._core.data.preparation.covariates import Covariates, adjust
from lingam_local._core.records import Result
from lingam_local._core.refusal import Refusal
from lingam_local._core.search import independent_blanket
from lingam_local._core.stats.arrays import standardise
from lingam_local._estimators.task import Task
from lingam_local._estimators.workers import Workers
from lingam_local._typing import Floats, Ints

DEPENDENCE = ("dependent_noise", "cycle_or_confounder")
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
    local = task.settings.local and len(worst.targets) == 1
    settings = replace(task.settings, blanket="auto", local=local)
    for chosen in _choices(values):
        logged = values.copy()
        logged[chosen] = np.log(values[chosen])
        table = adjust(Columns.of(logged.T), Covariates((), removed))
        try:
            (fitted,) = Workers().map(independent_blanket, table, [0 if local else None], settings)
        except Refusal:
            continue
        if fitted:
            return tuple(sorted(members[np.intersect1d(chosen, list(fitted))].tolist()))
    return ()


def _misfit(result: Result) -> float:
    return sum(1 + finding.value for finding in result.findings if finding.code in DEPENDENCE)


def _choices(values: Floats) -> Iterator[Ints]:
    """Yield the columns that a logarithm makes more symmetric, and then all that can take one."""
    low, high = values.min(axis=1), values.max(axis=1)
    able = np.flatnonzero((low > 0) & (high > LEAST_RATIO * low))
    before, after = (
        (standardise(v) ** 3).mean(axis=1) for v in (values[able], np.log(values[able]))
    )
    if len(skewed := able[abs(after) < abs(before)]):
        yield skewed
        if len(skewed) < len(able):
            yield able
