"""Total effects of an intervention, from the source's equation alone.

The source's noise ``e`` is an instrument: the effect on any column ``Y`` is
``cov(Y, e) / cov(X, e)``. Regressing ``Y`` on the source and its parents gives the same ratio
as ``direct + through_parents @ feedback``, where ``feedback`` is the source's effect on its own
parents. Without a loop that is zero, and the formula is the usual adjustment for the parents.
"""

from collections.abc import Sequence

import numpy as np

from lingam_local._core.data.autocorrelation import effective_size
from lingam_local._core.data.columns import Columns
from lingam_local._typing import Floats


def total_effects(
    columns: Columns,
    source: int,
    parents: Sequence[int],
    feedback: Floats,
    feedback_covariance: Floats,
) -> tuple[Floats, Floats]:
    """Return the effect on every column and its standard error, all in the data's units."""
    regressors = [source, *parents]
    columns = columns.complete_in(regressors)
    values = columns.take(regressors)
    inverse = np.linalg.pinv(values @ values.T / columns.n_rows, hermitian=True)
    standardised, explained = columns.regress(values)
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
    return response @ coefficients, np.sqrt(np.maximum(variance, 0))
