"""One bootstrap resample, fitted.

In go a prepared table, a seed and a task; out come the resample's direct and total effects. This
runs in the workers, so unlike ``bootstrap`` it does not import lingam.
"""

from typing import NamedTuple

import numpy as np

from lingam_local._model.records import Edge, Model, Refusal
from lingam_local._model.task import Task
from lingam_local._pipeline import solve
from lingam_local._rows.effects import total_effects
from lingam_local._screens.screen import measured_effects
from lingam_local._stats.arrays import Ints
from lingam_local._stats.graphs import reachability
from lingam_local._stats.independence import critical_value
from lingam_local._stats.workers import Workers
from lingam_local._table.columns import Columns, Counts
from lingam_local._table.equations import with_inferred

# A value in one row alone is missed by 37% of resamples. This many tries allow for a few of them.
MAX_TRIES = 100


class Draw(NamedTuple):
    """A fitted resample, the seed of its rows, and why earlier tries were refused.

    Its ``direct`` effects are NaN if unweighted. Only known equations give ``total`` ones.
    """

    direct: dict[Edge, float]
    total: dict[Edge, float]
    seed: int
    refusals: list[Refusal]


def strata_of(columns: Columns) -> Ints | None:
    return None if columns.conditions is None else columns.conditions.strata[columns.rows]


def draw_rows(seed: int, n_rows: int, strata: Ints | None) -> Ints:
    """Draw rows with replacement. Each of any ``strata`` keeps its size."""
    rng = np.random.default_rng(seed)
    if strata is None:
        return np.sort(rng.integers(n_rows, size=n_rows))
    counts = np.bincount(strata)
    places = (counts.cumsum() - counts)[strata] + rng.integers(counts[strata])
    return np.sort(np.argsort(strata, kind="stable")[places])


def fit_resample(original: Columns, seed: int, task: Task) -> Draw:
    """Fit a resample. One that lost the few rows which keep some columns apart is drawn again."""
    refusals: list[Refusal] = []
    for tried in range(seed, seed + MAX_TRIES):
        columns = original.resampled(draw_rows(tried, original.n_rows, strata_of(original)))
        try:
            return Draw(*_fit(columns, task), tried, refusals)
        except Refusal as refusal:
            refusals.append(refusal)
    message, *named = refusals[-1].args
    raise Refusal(
        f"The table can be fitted, but {MAX_TRIES} resamples in a row could not. "
        f"This is true of the last resample, not of the table: {message}",
        *named,
    )


def _fit(columns: Columns, task: Task) -> tuple[dict[Edge, float], dict[Edge, float]]:
    if constant := [v for v in task.targets or () if columns.scale[v] == 0]:
        raise Refusal("{} is constant in a resample: too few of its rows differ.", *constant)
    result, screen = solve(columns, task, Workers(n_jobs=1))
    columns = with_inferred(columns, result.perturbations)
    model, total = result.chosen, dict[Edge, float]()
    critical = np.sqrt(critical_value(task.settings.alpha / columns.n_columns))
    is_whole = len(model.equations) == len(columns.varying) and not isinstance(columns, Counts)
    implied = _implied_effects(model) if is_whole else {}
    for source, equation in model.by_effect.items():
        measured = screen and measured_effects(screen, source)
        if measured or not (is_whole or isinstance(columns, Counts)):
            # Paths may leave a local graph, so effects are estimated and then tested against zero.
            effects, errors = measured or total_effects(columns, equation)
            affected = np.flatnonzero(abs(effects) > critical * errors).tolist()
            implied[source] = {v: float(effects[v]) for v in affected}
        total |= {(source, v): size for v, size in implied.get(source, {}).items() if v != source}
    return {edge: weight for edge, (weight, _) in model.edges.items()}, total


def _implied_effects(model: Model) -> dict[int, dict[int, float]]:
    """In a whole graph, the effect of i on j is ``A[j, i] / A[i, i]`` wherever a path leads."""
    columns = model.variables()
    adjacency = model.matrix(columns)
    mixing, reached = np.linalg.inv(np.eye(len(columns)) - adjacency), reachability(adjacency)
    return {
        source: {
            columns[j]: float(mixing[j, i] / mixing[i, i]) for j in np.flatnonzero(reached[:, i])
        }
        for i, source in enumerate(columns)
    }
