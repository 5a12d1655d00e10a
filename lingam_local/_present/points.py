"""The data behind one link, as in a partial regression (or added-variable) plot.

In go a prepared table, a model and a link. Out come the link's cause and effect in each row, both
less their regressions on the effect's other causes. Their means are kept, so that the values stay
in the range that the user knows.

On a loop the effect's noise comes back to its causes, and a scatter plot would mix the loop's two
weights. That feedback is taken out first, as it is for the verdicts.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lingam_local._model.records import Edge, Link, Model
from lingam_local._table.columns import Columns
from lingam_local._table.equations import holds_in
from lingam_local._table.state import State
from lingam_local._table.table import Table


class PartialRegression(NamedTuple):
    """Points in the plane, each array with the causes in its first row and the effects below.

    Attributes
    ----------
    points
        The rows that the effect's equation holds on, so none that perturb the effect.
    pushed
        Which of those rows perturb the cause.
    controls, experiments
        The mean of the controls, and of each condition that perturbs the cause, if any does.
    outliers
        The rows that were set aside as gross errors.
    is_adjusted
        Whether anything was taken out: other causes, feedback, covariates or hidden factors.
    are_shifts
        Whether each point is a condition's shift from the baseline, in place of a row.
    """

    points: np.ndarray
    pushed: np.ndarray
    controls: np.ndarray
    experiments: np.ndarray
    outliers: np.ndarray
    is_adjusted: bool
    are_shifts: bool = False


# The data of each link is made as it is drawn, and is ``None`` if no row has it.
Data = Iterable[PartialRegression | None]


def rows_behind(links: list[Link], state: State, table: Table) -> Data:
    """Yield each link's points, from a table that was prepared again."""
    columns = state.columns_of(table)
    outliers = np.union1d(table.history.wild, table.history.errors.rows)
    return (_partial_regression(columns, outliers, state.result.chosen, k.edge) for k in links)


def shifts_behind(
    link: Link, model: Model, shift: np.ndarray, seen: np.ndarray, declared: np.ndarray
) -> PartialRegression | None:
    """Return the shifts of a link's ends, the effect's less those that its other causes give it.

    The arrays are indexed by condition and column.
    """
    equation = model.by_effect[link.effect]
    others = np.not_equal(equation.causes, link.cause)
    weights = equation.weights.values * others
    left = shift[:, link.effect] - shift[:, list(equation.causes)] @ weights
    if not (rows := seen[:, link.edge].all(axis=1) & ~declared[:, link.effect]).any():
        return None
    # The baseline is a point too, so that the axes always show it.
    points = np.array([np.append(0, shift[rows, link.cause]), np.append(0, left[rows])])
    pushed, nothing = np.append(False, declared[rows, link.cause]), np.empty((2, 0))
    return PartialRegression(
        points, pushed, nothing, nothing, nothing, bool(others.any()), are_shifts=True
    )


def _partial_regression(
    columns: Columns, outliers: np.ndarray, model: Model, edge: Edge
) -> PartialRegression | None:
    """Return a link's points, or ``None`` if no row has them. ``outliers`` are matrix rows."""
    cause, effect = edge
    variables = [cause, effect, *(v for v in model.parents(effect) if v != cause)]
    table = columns.on(holds_in(columns, [effect, *variables]))
    if not table.n_rows:
        return None
    outliers = outliers[~replace(columns, rows=outliers).perturbed([effect])]
    # The outliers are adjusted with the other rows, but have no say in any mean or regression.
    rows, used = np.r_[table.rows, np.setdiff1d(outliers, table.rows)], slice(table.n_rows)
    values = Columns.of(columns.matrix).recorded(variables)[:, rows]
    centre = values[:, used].mean(axis=1, keepdims=True)
    values -= columns.removed.loadings[:, variables].T @ columns.removed.series[:, rows]
    values -= values[:, used].mean(axis=1, keepdims=True)

    looped = np.zeros(len(variables), bool)
    if effect in model.by_effect and cause in model.by_effect[effect].causes:
        equation, weights = model.by_effect[effect], np.zeros(len(variables))
        causes = list(map(variables.index, equation.causes))
        weights[causes], looped[causes] = equation.weights.values, equation.feedback.values != 0
        noise = values[1] - weights @ values
        values[looped] = _residuals(values[looped], noise[None], used)
        values[1] = weights @ values + noise
    pair = _residuals(values[:2], values[2:], used) + centre[:2]
    points, aside = pair[:, used], pair[:, table.n_rows :]
    aside = aside[:, np.isfinite(aside).all(axis=0)]
    pushed, groups = table.perturbed([cause]), table.groups
    pushing = groups.sums(pushed[None])[0] > 0
    is_control = (np.arange(len(pushing)) == 0) & (groups.counts > 0) & pushing.any()
    means = groups.means(points)
    controls, experiments = means[:, is_control], means[:, pushing]
    is_adjusted = len(variables) > 2 or looped.any() or columns.n_removed > 0
    return PartialRegression(points, pushed, controls, experiments, aside, bool(is_adjusted))


def _residuals(series: np.ndarray, regressors: np.ndarray, used: slice) -> np.ndarray:
    """Regress centred series on some rows, and return the residuals on all."""
    scale = regressors[:, used].std(axis=1, keepdims=True)
    regressors = regressors / np.where(scale > 0, scale, 1)
    inverse = np.linalg.pinv(regressors[:, used] @ regressors[:, used].T, hermitian=True)
    return series - series[:, used] @ regressors[:, used].T @ inverse @ regressors
