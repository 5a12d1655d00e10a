"""The total effects of an intervention, as the rows of a table show them.

In go a table and the source's equation; out comes its effect on every column. The source's noise
``e`` is an instrumental variable, so the effect on any column ``Y`` is ``cov(Y, e) / cov(X, e)``.
Regressing ``Y`` on the source and its parents gives the same ratio as ``direct + through_parents @
feedback``, where ``feedback`` is the source's effect on its own parents. Without a loop that is
zero, and the formula is the usual adjustment for the parents.
"""

from dataclasses import replace

import numpy as np

from lingam_local._model.records import Equation
from lingam_local._stats.arrays import Floats
from lingam_local._table.autocorrelation import effective_size
from lingam_local._table.columns import Columns
from lingam_local._table.equations import holds_in
from lingam_local._table.table import AMPLE_ROWS, MIN_ROWS

# A column counts as affected beyond this many standard errors. A false one only costs its rows.
AFFECTED = 3


def total_effects(columns: Columns, equation: Equation) -> tuple[Floats, Floats]:
    """Return the effect of an equation's variable on every column, and its standard error.

    Both are NaN for a column that was set aside, or that shares too few rows with the equation.

    A knock-out of a column on the way would cut the effect off. So the rows that perturb what the
    source is first found to affect are left out too, if that leaves enough.
    """
    if columns.conditions is None:
        return _regression(columns, equation)
    source = [equation.effect]
    # A knob does not vary within the conditions, so its effects show only between them.
    if not columns.within(columns.take(source))[0, holds_in(columns, source)].any():
        return _regression(replace(_turning(columns, equation.effect), conditions=None), equation)
    effects, errors = first = _regression(columns, equation)
    rest = columns.on(~columns.perturbed(np.flatnonzero(abs(effects) > AFFECTED * errors)))
    is_enough = rest.n_rows >= AMPLE_ROWS * (len(equation.causes) + 1)
    return _regression(rest, equation) if is_enough else first


def _turning(columns: Columns, knob: int) -> Columns:
    """Return the controls, and the conditions that turn a knob with the fewest other targets."""
    groups, conditions = columns.groups, columns.conditions
    if conditions is None or not groups.counts[0]:
        return columns
    (levels,) = groups.means(columns.take([knob]))
    n_others = conditions.targets.sum(axis=1) - conditions.perturbing([knob])[0]
    turned = ~np.isclose(levels, levels[0]) & (groups.counts > 0)
    turned &= n_others == n_others[turned].min(initial=columns.n_columns)
    return columns.on(turned[groups.codes] | (groups.codes == 0))


def _regression(columns: Columns, equation: Equation) -> tuple[Floats, Floats]:
    """Regress every column on the source and its causes, within the conditions."""
    regressors = equation.variables
    feedback, feedback_covariance = equation.feedback
    columns = columns.on(holds_in(columns, regressors))
    values = columns.within(columns.take(regressors))
    inverse = np.linalg.pinv(values @ values.T / columns.n_rows, hermitian=True)
    standardised, explained = columns.regress(values)
    # What the conditions do to a column's mean is no error.
    for part, block in () if columns.conditions is None else columns.blocks():
        explained[part] += columns.groups.means(block) ** 2 @ columns.groups.counts / columns.n_rows
    unexplained = np.maximum(1 - explained, 0)
    for column in columns.gappy:
        # Gaps add nothing to the residuals' sum of squares, and leave fewer rows.
        unexplained[column] /= max(columns.observed([column]).mean(), 1 / columns.n_rows) ** 2
    unexplained[regressors] = 0

    per_unit = columns.inverse_scale[regressors]
    coefficients = per_unit[:, None] * standardised * columns.scale
    coefficients[:, regressors] = np.eye(len(regressors))
    response = np.concatenate([[1], feedback])
    spare = max(effective_size(columns, regressors) - len(regressors) - 1, 1)
    leverage = (response * per_unit) @ inverse @ (response * per_unit)
    variance = unexplained * columns.scale**2 * leverage / spare
    variance += np.einsum("ij,ij->j", coefficients[1:], feedback_covariance @ coefficients[1:])
    figures = np.array([response @ coefficients, np.sqrt(np.maximum(variance, 0))])
    scarce = (v for v in columns.gappy if columns.observed([v]).sum() < MIN_ROWS + len(regressors))
    figures[:, [*columns.aside, *scarce]] = np.nan
    return figures[0], figures[1]
