"""Stepwise regression from covariances alone: forward selection and backward elimination.

Both solve a batch of small problems at once, by updating a Cholesky factor a column at a time.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg.blas import dger

from lingam_local._typing import Bools, Floats, Ints

# Keeps the variance of a removed entry, which is zero up to rounding, out of a division.
_TINY = 1e-100
# A variable with less than this share of its variance unexplained is a sum of others.
COLLINEAR = 1e-10
# A regression needs this many rows for each variable.
FEWEST_ROWS = 4


def screening_penalty(n_variables: int) -> float:
    """Return about the largest F-statistic among that many unrelated variables."""
    return max(4.0, 2 * np.log(n_variables) - 2)


def select_forward(
    read: Callable[[Ints], Floats],
    responses: Ints,
    size: float,
    penalty: float,
    max_steps: int,
    given: Floats | None = None,
) -> tuple[list[list[int]], Floats]:
    """Add to each response's regression the best variable, while its F-statistic beats a penalty.

    ``read`` returns rows of the correlation matrix, which comes from ``size`` independent rows.
    Each regression starts from some uncorrelated series of variance 1, if their covariances with
    the variables are ``given``, with shape ``(responses, series, variables)``.

    Return each response's regressors in the order taken, and the share of it left unexplained.
    """
    each, covariance = np.arange(len(responses)), read(responses)
    factors = np.empty((len(each), 0, covariance.shape[1])) if given is None else given
    covariance = covariance - (factors[each, :, responses][:, None] @ factors)[:, 0]
    variance = 1 - (factors**2).sum(axis=1)
    paths: list[list[int]] = [[] for _ in responses]
    growing = np.ones(len(each), bool)
    for step in range(min(max_steps, int(size // FEWEST_ROWS))):
        gain = covariance**2 / np.where(variance > COLLINEAR, variance, np.inf)
        gain[each, responses] = 0
        best, unexplained = gain.argmax(axis=1), covariance[each, responses]
        growing &= (size - step) * gain[each, best] > penalty * unexplained
        growing &= unexplained > COLLINEAR
        if not growing.any():
            break
        best = np.where(growing, best, responses)
        factor = read(best) - (factors[each, :, best][:, None] @ factors)[:, 0]
        factor /= np.sqrt(np.where(growing, variance[each, best], np.inf))[:, None]
        covariance -= factor[each, responses, None] * factor
        variance -= factor**2
        factors = np.concatenate([factors, factor[:, None]], axis=1)
        for at in np.flatnonzero(growing):
            paths[at].append(int(best[at]))
    return paths, np.maximum(covariance[each, responses], COLLINEAR)


def eliminate(
    estimates: Floats,
    covariances: Floats,
    removable: Bools,
    penalty: float | Floats,
    floor: float | Floats = 0.0,
) -> Floats:
    """Zero the least significant entry, condition the others on that, and repeat.

    An entry ``b`` stays once ``b**2 > penalty * var(b) + floor**2``. A batch of problems is
    solved at once: ``estimates`` and ``removable`` are ``(batch, p)``, ``covariances`` is
    ``(batch, p, p)``.
    """
    n_problems, n_entries = estimates.shape
    estimates, variances = estimates.copy(), covariances.diagonal(axis1=1, axis2=2).copy()
    staying = np.where(removable, 0.0, np.inf)
    least = np.square(floor) + _TINY
    # Flat positions, because on small problems the time goes to indexing.
    first_entries = n_entries * np.arange(n_problems)
    all_columns = np.ascontiguousarray(covariances).reshape(n_problems * n_entries, n_entries)
    # Conditioning is a Cholesky factorisation in the order of removal, so only the column
    # being removed is ever brought up to date.
    factors = np.empty((n_entries, n_problems, n_entries))
    for step in range(n_entries):
        strength = estimates * estimates / (penalty * abs(variances) + least) + staying
        weakest = strength.argmin(axis=1) + first_entries
        goes = strength.take(weakest) <= 1
        if not goes.any():
            break
        done = factors[:step]
        loadings = done.reshape(step, estimates.size).take(weakest, axis=1)
        column = all_columns.take(weakest, axis=0)
        column -= (loadings.T[:, None] @ done.transpose(1, 0, 2))[:, 0]
        scale = goes / np.sqrt(abs(column.take(weakest)) + _TINY)
        factor = np.multiply(column, scale[:, None], out=factors[step])
        estimates -= factor * (estimates.take(weakest) * scale)[:, None]
        variances -= factor * factor
        staying.put(weakest[goes], np.inf)
    return np.where(removable & (staying > 0), 0.0, estimates)


def select_signed(
    gram: Floats, penalties: Callable[[Bools], Floats], signs: Floats, start: Bools
) -> tuple[Bools, Floats]:
    """Add and drop one term at a time, while that lowers the sum of squares plus the penalties.

    ``gram`` has the products of the terms and, last, of the response, whose errors have variance 1.
    A term's penalty may depend on which others are chosen. A coefficient must not oppose its entry
    in ``signs``, and a term that comes to do so leaves for good, the most opposed first.

    Return the chosen terms, and all coefficients.
    """
    swept, chosen, barred = gram.copy(order="F"), np.zeros_like(start), np.zeros_like(start)
    pending = np.flatnonzero(start).tolist()
    while len(chosen):
        pivots, products = swept.diagonal()[:-1], swept[:-1, -1]
        is_free = pivots > COLLINEAR * gram.diagonal()[:-1]
        if pending:
            if not is_free[term := pending.pop()]:
                continue
        else:
            opposed = products * signs < 0
            squares = products**2 / np.maximum(abs(pivots), _TINY)
            change = squares - penalties(chosen)
            is_open = ~opposed & ~barred & is_free
            gains = np.where(chosen, -change, change * is_open)
            if (chosen & opposed).any():
                gains = np.where(chosen & opposed, 1 + squares, 0)
            if gains[term := int(gains.argmax())] < COLLINEAR:
                break
            barred[term] |= opposed[term]
        # Goodnight's (1979) sweep brings a term into the regression, or takes it out.
        pivot, column = swept[term, term], swept[term].copy()
        swept = dger(-1 / pivot, column, column, a=swept, overwrite_a=True)
        swept[term] = swept[:, term] = column / abs(pivot)
        swept[term, term], chosen[term] = -1 / pivot, not chosen[term]
    return chosen, swept[:-1, -1] * chosen
