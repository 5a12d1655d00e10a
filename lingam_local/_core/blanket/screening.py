"""A first, generous Markov blanket.

A superset of the blanket leaves the paper's Lemmas 1 and 2 true, while one missing member
corrupts whole equations, so every choice here leans towards keeping a column.
"""

from collections.abc import Sequence

import numpy as np

from lingam_local._core.data.correlations import Correlations
from lingam_local._core.data.sample import FEWEST_ROWS
from lingam_local._core.data.sketch import MOST_CORRELATES
from lingam_local._core.stats.density import peak_scores
from lingam_local._core.stats.stepwise import eliminate, select_forward
from lingam_local._typing import Floats, Ints

# Forward selection never takes more columns than this, nor more than a quarter of the rows.
LONGEST_PATH = 400
# After this many steps, columns may stand out that were too faint to be the target's partners.
MANY_STEPS = 12
# The columns most correlated with the target have their own neighbours searched, this many
# at most, and for this many steps each.
N_NEIGHBOURS = 20
NEIGHBOUR_STEPS = 12
# A column is asked whether it needs the target when the target's own regression gives it
# at least this squared z-statistic, or when the two are correlated.
FAINT_EVIDENCE = 1.0
# Each regression asked costs as much as the target's own, so only the likeliest are.
MOST_ASKED = 60
# A column that needs the target brings the heaviest terms of its regression, this many. They
# are its likely parents, and growth fetches any others.
N_COMPANIONS = 4
# A test by a nonlinear score is far more powerful under peaked noise. It also reacts to a
# response that is no leaf, so the linear test has to lend it this much support.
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
    within = correlations.correlates([target, *near])
    paths = _select_forward(correlations, near, within, size, NEIGHBOUR_STEPS) if near else []
    by_step = [path[step] for step in range(NEIGHBOUR_STEPS) for path in paths if step < len(path)]
    return list(dict.fromkeys([target, *first, *near, *by_step]))[: int(size // 2)]


def _own_path(correlations: Correlations, target: int, within: Ints, size: float) -> list[int]:
    """Select for the target, and again among more columns for as long as many are taken.

    A hub's followers can fill the list of partners, and crowd out the target's own neighbours.
    """
    path: list[int] = []
    crowded = len(correlations.correlates([target])) >= MOST_CORRELATES
    while True:
        earlier, (path,) = path, _select_forward(correlations, [target], within, size, LONGEST_PATH)
        if len(path) < len(earlier) + (1 if crowded else MANY_STEPS):
            return path
        wider = np.union1d(within, correlations.residual_correlates(target, path))
        if len(wider) == len(within):
            return path
        within = wider


def _select_forward(
    correlations: Correlations, responses: Sequence[int], within: Ints, size: float, max_steps: int
) -> list[list[int]]:
    """Run forward regressions on the columns ``within`` side by side."""
    # About the largest statistic among that many unrelated columns.
    penalty = max(4.0, 2 * np.log(correlations.columns.n_columns) - 2)
    read, own = correlations.reader(within), np.searchsorted(within, responses)
    paths = select_forward(read, own, size, penalty, min(max_steps, int(size // FEWEST_ROWS)))[0]
    return [within[path].tolist() for path in paths]


def screen(correlations: Correlations, pool: list[int], size: float) -> list[int]:
    """Return the columns of a full-rank pool that belong with its first, the target.

    These are the columns that the target's regression needs, and the columns whose own
    regressions need the target. The second finds a child that the target hardly moves, or
    whose other parents hide it.
    """
    if len(pool) == 1:
        return []
    correlation = correlations.among(pool)
    precision = np.linalg.inv(correlation)
    spare = max(size - len(pool), 1.0)
    penalty = np.log(size)
    partial = spare * precision[0] ** 2 / (precision[0, 0] * precision.diagonal())
    asked = np.flatnonzero((partial > FAINT_EVIDENCE) | (size * correlation[0] ** 2 > penalty))
    asked = np.union1d([0], asked[np.argsort(-partial[asked])][:MOST_ASKED])
    regressions = _sparse_regressions(precision, asked, spare, penalty)
    kept = regressions[0] != 0
    # A weight's variance is at least 1 / size, which settles most cases at no cost.
    open_cases = ~kept[asked] & (size * regressions[:, 0] ** 2 > LINEAR_SUPPORT)
    regressions, responses = regressions[open_cases], asked[open_cases]
    if len(responses):
        pairs = [
            _residual_pair(correlation, *case) for case in zip(regressions, responses, strict=True)
        ]
        evidence = _evidence_of_links(correlations.take(pool), correlation, np.array(pairs), size)
        linked = evidence > penalty + 2 * np.log(len(asked))
        kept[responses[linked]] = True
        for regression in regressions[linked]:
            kept[
                np.argsort(-abs(regression))[: min(N_COMPANIONS, np.count_nonzero(regression))]
            ] = True
    return [pool[v] for v in np.flatnonzero(kept) if v]


def _sparse_regressions(precision: Floats, responses: Ints, spare: float, penalty: float) -> Floats:
    """Return each response's residual as a combination of variables, the target always in."""
    rows = precision[responses] / np.sqrt(precision.diagonal()[responses, None])
    covariances = (rows / -spare)[:, :, None] * rows[:, None, :]
    covariances += precision / spare
    removable = np.arange(len(precision)) != responses[:, None]
    removable[:, 0] = False
    return eliminate(rows, covariances, removable, penalty)


def _residual_pair(correlation: Floats, regression: Floats, response: int) -> Floats:
    """Return what a regression's other terms leave of the target and of the response."""
    ends = [0, response]
    given = [v for v in np.flatnonzero(regression).tolist() if v not in ends]
    pair, rows = np.zeros((2, len(correlation))), correlation[given]
    pair[[0, 1], ends] = 1
    pair[:, given] = -np.linalg.solve(rows[:, given], rows[:, ends]).T
    return pair


def _evidence_of_links(values: Floats, correlation: Floats, pairs: Floats, size: float) -> Floats:
    """Return the squared z-statistic of the link within each pair of combinations."""
    pairs = pairs / np.sqrt(np.sum(pairs @ correlation * pairs, axis=2, keepdims=True))
    partial = np.sum(pairs[:, 0] @ correlation * pairs[:, 1], axis=1)
    evidence = size * partial**2
    supported = evidence >= LINEAR_SUPPORT
    regressors, responses = pairs[supported, 0] @ values, pairs[supported, 1] @ values
    by_score = np.sign(partial[supported]) * np.mean(peak_scores(responses) * regressors, axis=1)
    evidence[supported] = size * np.maximum(abs(partial[supported]), by_score) ** 2
    return evidence
