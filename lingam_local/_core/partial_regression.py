"""The data behind one link, as in a partial regression (or added-variable) plot.

In go a prepared table, a model and a link. Out come the link's cause and effect in each row, both
less their regressions on the effect's other causes. Their means are kept, so that the values stay
in the range that the user knows.

On a loop the effect's noise comes back to its causes, and a scatter plot would mix the loop's two
weights. That feedback is taken out first, as it is for the verdicts.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lingam_local._core.data.columns import Columns
from lingam_local._core.records import Edge, Model
from lingam_local._typing import Bools, Floats, Ints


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

    points: Floats
    pushed: Bools
    controls: Floats
    experiments: Floats
    outliers: Floats
    is_adjusted: bool
    are_shifts: bool = False


def partial_regression(
    columns: Columns, outliers: Ints, model: Model, edge: Edge
) -> PartialRegression | None:
    """Return a link's points, or ``None`` if no row has them. ``outliers`` are matrix rows."""
    cause, effect = edge
    variables = [cause, effect, *(v for v in model.parents(effect) if v != cause)]
    table = columns.on(columns.observed(variables) & ~columns.perturbed([effect]))
    if not table.n_rows:
        return None
    outliers = replace(columns, rows=outliers).unperturbed([effect]).rows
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


def _residuals(series: Floats, regressors: Floats, used: slice) -> Floats:
    """Regress centred series on some rows, and return the residuals on all."""
    scale = regressors[:, used].std(axis=1, keepdims=True)
    regressors = regressors / np.where(scale > 0, scale, 1)
    inverse = np.linalg.pinv(regressors[:, used] @ regressors[:, used].T, hermitian=True)
    return series - series[:, used] @ regressors[:, used].T @ inverse @ regressors
