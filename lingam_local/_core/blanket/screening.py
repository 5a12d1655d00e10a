"""A first, generous estimate of a Markov blanket, from correlations alone.

In go a table's correlations and a target. ``candidate_pool`` narrows the table down by forward
selection, and ``screen`` picks the blanket from that pool by backward elimination. A superset of
the blanket leaves the paper's Lemmas 1 and 2 true, while one missing member corrupts whole
equations. So every choice here leans towards keeping a column.
"""

from itertools import zip_longest

import numpy as np

from lingam_local._core.data.correlations import Correlations
from lingam_local._core.data.sketch import MOST_CORRELATES
from lingam_local._core.stats.arrays import standardise
from lingam_local._core.stats.density import peak_scores
from lingam_local._core.stats.stepwise import FEWEST_ROWS, eliminate
from lingam_local._typing import Floats, Ints

# Forward selection never takes more columns than this, nor more than a quarter of the rows.
LONGEST_PATH = 400
# After this many steps, columns may stand out that were too faint to be the target's correlates.
MANY_STEPS = 12
# The columns most correlated with the target bring their own neighbours, this many at most.
N_NEIGHBOURS = 20
# Each column that is regressed on the pool costs as much as the target, so only this many are.
MOST_RESPONSES = 60
# A column that needs the target brings the heaviest terms of its regression, this many. They
# are its likely parents, and growth fetches any others.
N_TERMS = 4
# A test by a nonlinear score is far more powerful under peaked noise. It also reacts to a response
# that is no child, so it counts only if the linear test has at least this squared z-statistic.
LINEAR_SUPPORT = 2.5


def candidate_pool(correlations: Correlations, target: int, size: float) -> list[int]:
    """Return the target, then the columns that are worth regressing it on."""
    columns = correlations.columns
    everything = correlations.candidates.tolist()
    if columns.all_correlations is not None and size >= FEWEST_ROWS * (len(everything) - 1):
        return [target, *(v for v in everything if v != target)]
    others, marginal = correlations.strongest(target)
    clear = size * marginal**2 > 2 * np.log(columns.n_columns) + 2
    correlated = others[clear][:N_NEIGHBOURS].tolist()
    first = _own_path(correlations, target, correlations.correlates([target, *correlated]), size)
    near = list(dict.fromkeys([*first[:N_NEIGHBOURS], *correlated]))
    steps = zip_longest(*correlations.neighbours(near, size), fillvalue=target)
    by_step = [column for step in steps for column in step]
    return list(dict.fromkeys([target, *first, *near, *by_step]))[: int(size // 2)]


def _own_path(correlations: Correlations, target: int, within: Ints, size: float) -> list[int]:
    """Select for the target, and again among more columns for as long as many are taken.

    A hub's followers can fill the list of correlates, and crowd out the target's own neighbours.
    """
    path: list[int] = []
    crowded = len(correlations.correlates([target])) >= MOST_CORRELATES
    while True:
        earlier, (path,) = path, correlations.select([target], within, size, LONGEST_PATH)
        if len(path) < len(earlier) + (1 if crowded else MANY_STEPS):
            return path
        wider = np.union1d(within, correlations.residual_correlates(target, path))
        if len(wider) == len(within):
            return path
        within = wider


def screen(correlations: Correlations, pool: list[int], size: float) -> list[int]:
    """Return the columns of a full-rank pool that belong with its first, the target.

    These are the columns that the target's regression needs, and the columns whose own
    regressions need the target. The second finds a child that the target hardly moves, or
    whose other parents hide it.
    """
    correlation = correlations.among(pool)
    precision = np.linalg.inv(correlation)
    spare = max(size - len(pool), 1.0)
    penalty = np.log(size)
    partial = spare * precision[0] ** 2 / (precision[0, 0] * precision.diagonal())
    # Any hint of a link, partial or marginal, is enough for a column to be regressed.
    hinted = np.flatnonzero((partial > 1) | (size * correlation[0] ** 2 > penalty))
    responses = np.union1d([0], hinted[np.argsort(-partial[hinted])][:MOST_RESPONSES])
    regressions = _sparse_regressions(precision, responses, spare, penalty)
    kept, critical = regressions[0] != 0, penalty + 2 * np.log(len(responses))
    # A weight's variance is at least 1 / size, which rules out most columns at no cost.
    is_open = ~kept[responses] & (size * regressions[:, 0] ** 2 > LINEAR_SUPPORT)
    for response, regression in zip(responses[is_open], regressions[is_open], strict=True):
        terms = np.argsort(-abs(regression))[: np.count_nonzero(regression)]
        ends, given = [0, response], [v for v in terms.tolist() if v not in (0, response)]
        weights = np.linalg.solve(correlation[np.ix_(given, given)], correlation[given][:, ends])
        values = correlations.take([pool[v] for v in ends + given])
        if _link_statistic(standardise(values[:2] - weights.T @ values[2:]), size) > critical:
            kept[[response, *terms[:N_TERMS]]] = True
    return [pool[v] for v in np.flatnonzero(kept) if v]


def _sparse_regressions(precision: Floats, responses: Ints, spare: float, penalty: float) -> Floats:
    """Return each response's residual as a combination of variables, the target always in."""
    rows = precision[responses] / np.sqrt(precision.diagonal()[responses, None])
    covariances = (rows / -spare)[:, :, None] * rows[:, None, :]
    covariances += precision / spare
    removable = np.arange(len(precision)) != responses[:, None]
    removable[:, 0] = False
    return eliminate(rows, covariances, removable, penalty)


def _link_statistic(pair: Floats, size: float) -> float:
    """Return the squared z-statistic of the first series as a regressor of the second."""
    linear, by_score = np.r_[pair[1:], peak_scores(pair[1:])] @ pair[0] / pair.shape[1]
    if size * linear**2 < LINEAR_SUPPORT:
        return 0.0
    return size * max(abs(linear), np.sign(linear) * by_score) ** 2
