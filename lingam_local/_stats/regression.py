"""Regression from covariances alone: stepwise selection, exact relations and partial correlations.

Forward selection and backward elimination solve a batch of small problems at once, by updating a
Cholesky factor a column at a time.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.linalg import solve_triangular
from scipy.linalg.blas import dger

from lingam_local._stats.arrays import TINY, Bools, Floats, Ints

# Keeps the variance of a removed entry, which is zero up to rounding, out of a division.
_TINY = 1e-100
# A variable with less than this share of its variance unexplained is a sum of others.
COLLINEAR = 1e-10
# A regression needs this many rows for each variable.
FEWEST_ROWS = 4

# A column with less than this share of its variance unexplained by others is a near copy of them.
NEAR_COPY = 0.02
# Standardised coefficients below this are rounding error, not part of the relation.
SMALLEST_TERM = 1e-4

# Mild flaws that no test detects, such as measurement error, make partial correlations up to this.
WEAK = 0.2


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


def split_redundant(
    correlation: Floats, columns: Sequence[int]
) -> tuple[list[int], list[frozenset[int]]]:
    """Keep each column that earlier ones do not determine; return the relations found too."""
    try:
        if np.linalg.cholesky(correlation).diagonal().min() ** 2 > COLLINEAR:
            return list(columns), []
    except np.linalg.LinAlgError:
        pass
    kept: list[int] = []
    relations = []
    factor = np.zeros_like(correlation)
    for k, column in enumerate(columns):
        loadings = factor[: len(kept), k]
        unexplained = correlation[k, k] - loadings @ loadings
        if unexplained > COLLINEAR:
            residual = correlation[k] - loadings @ factor[: len(kept)]
            factor[len(kept)] = residual / np.sqrt(unexplained)
            kept.append(k)
        else:
            terms = solve_triangular(factor[: len(kept), kept], loadings)
            involved = [columns[kept[t]] for t in np.flatnonzero(abs(terms) > SMALLEST_TERM)]
            relations.append(frozenset([column, *involved]))
    return [columns[k] for k in kept], relations


def determined_by(correlations: Floats, columns: Ints) -> list[frozenset[int]]:
    """Return the relation of each column that is a sum of the members, which are the first few.

    ``correlations`` holds the members' correlations with the ``columns``.
    """
    members, others = np.split(columns, [len(correlations)])
    among, cross = np.hsplit(correlations, [len(members)])
    terms = np.linalg.solve(among, cross)
    sums = np.flatnonzero(np.einsum("ij,ij->j", terms, cross) > 1 - COLLINEAR)
    involved = (np.append(members[abs(terms[:, v]) > SMALLEST_TERM], others[v]) for v in sums)
    return [frozenset(relation.tolist()) for relation in involved]


def least_partial(own: Floats, others: Floats, at: int, places: Ints, signs: Floats) -> Floats:
    """Return how weak one variable's link to each of some others gets, given nothing or any third.

    ``own`` and ``others`` are rows of a correlation matrix, in which the variables are the columns
    ``at`` and ``places``. A link is measured in the direction of its sign.
    """
    alone = own[places, None]
    partial = (alone - own * others) / np.sqrt(np.maximum((1 - own**2) * (1 - others**2), TINY))
    partial[:, at] = partial[np.arange(len(places)), places] = own[places]
    return (signs[:, None] * partial).min(axis=1)


def partial_correlations(covariance: Floats, given: list[int]) -> Floats:
    """Return the correlations that are left once some of the variables are given."""
    inverse = np.linalg.pinv(covariance[np.ix_(given, given)], hermitian=True)
    return scaled(covariance - covariance[:, given] @ inverse @ covariance[given])


def scaled(covariance: Floats) -> Floats:
    """Return the correlations of a covariance matrix."""
    spread = np.sqrt(np.maximum(covariance.diagonal(), TINY))
    return covariance / np.outer(spread, spread)
