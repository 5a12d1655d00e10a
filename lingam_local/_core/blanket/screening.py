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
from lingam_local._core.stats.stepwise import FEWEST_ROWS, eliminate, select_forward
from lingam_local._typing import Bools, Floats, Ints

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
    if len(pool) == 1:
        return []
    correlation = correlations.among(pool)
    precision, spare, penalty = np.linalg.inv(correlation), max(size - len(pool), 1), np.log(size)
    partial = spare * precision[0] ** 2 / (precision[0, 0] * precision.diagonal())
    # Any hint of a link, partial or marginal, is enough for a column to be regressed.
    hinted = np.flatnonzero((partial > 1) | (size * correlation[0] ** 2 > penalty))
    responses = hinted[np.argsort(-partial[hinted])][:MOST_RESPONSES]
    critical, kept = penalty + 2 * np.log(len(responses)), _needed(precision, spare, penalty)
    responses = responses[~kept[responses]]
    given = np.tile(correlation[0], (len(responses), 1, 1))
    paths, _ = select_forward(correlation.__getitem__, responses, spare, penalty, len(pool), given)
    for response, path in zip(responses, paths, strict=True):
        terms = np.array([0, response, *path])
        rows = np.linalg.inv(correlation[terms][:, terms])[:2]
        if size * rows[0, 1] ** 2 > LINEAR_SUPPORT * rows[0, 0] * rows[1, 1]:
            pair = np.linalg.solve(rows[:, :2], rows) @ correlations.take([pool[v] for v in terms])
            if _link_statistic(standardise(pair), size) > critical:
                kept[[response, *terms[np.argsort(-abs(rows[1]))[:N_TERMS]]]] = True
    return [pool[v] for v in np.flatnonzero(kept) if v]


def _needed(precision: Floats, spare: float, penalty: float) -> Bools:
    """Return the first variable, and those that backward elimination leaves in its regression."""
    row = precision[:1] / np.sqrt(precision[0, 0])
    covariance, others = (precision - row.T @ row) / spare, np.arange(len(precision)) > 0
    return eliminate(row, covariance[None], others[None], penalty)[0] != 0


def _link_statistic(pair: Floats, size: float) -> float:
    """Return the squared z-statistic of the first series as a regressor of the second."""
    linear, by_score = pair[1] @ pair[0], peak_scores(pair[1:])[0] @ pair[0]
    return size * (max(abs(linear), np.sign(linear) * by_score) / pair.shape[1]) ** 2
