"""The members of one fit: a target, and the columns that may be in its Markov blanket.

``Members`` are never collinear and have enough complete rows. If there can be none, a ``Refusal``
says why. Unless the blanket is given, it is estimated from correlations alone, in one of two ways.

By default, ``candidate_pool`` narrows the table down by forward selection, and ``likely_blanket``
picks from that pool by backward elimination. A superset of the blanket leaves the paper's Lemmas 1
and 2 true, while one missing member corrupts whole equations. So both lean towards keeping a
column.

The paper's way is a nodewise Lasso (Meinshausen and Buhlmann, 2006). Here LARS runs on a working
set, so that a wide table's correlation matrix is never formed.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest

import numpy as np
from sklearn.linear_model import lars_path_gram

from lingam_local._model.records import Finding, Refusal
from lingam_local._model.task import Settings
from lingam_local._rows.sample import active_rows
from lingam_local._stats.arrays import NOWHERE, TINY, Bools, Floats, Ints, standardise
from lingam_local._stats.density import peak_scores
from lingam_local._stats.regression import (
    COLLINEAR,
    FEWEST_ROWS,
    NEAR_COPY,
    determined_by,
    eliminate,
    split_redundant,
)
from lingam_local._stats.sketch import MOST_CORRELATES
from lingam_local._table.autocorrelation import SMALLEST_SIZE, effective_size
from lingam_local._table.columns import Columns
from lingam_local._table.correlations import Correlations
from lingam_local._table.equations import shared_rows
from lingam_local._table.table import AMPLE_ROWS, MIN_ROWS

# Time grows with the fourth power of the number of variables: minutes at this size.
MAX_VARIABLES = 250
# Two mostly-zero columns correlate strongly by sharing a single row. In choosing members, a target
# is therefore worth at most this many rows for each one in which it varies.
ROWS_PER_ACTIVE_ROW = 10
# All columns together are a superset of every blanket, so one fit can serve every target. In
# this range that is several times faster than overlapping blankets; below it, both are quick.
JOINT_WIDTHS = range(12, 101)
# One fit loses every row with a gap anywhere, so most rows must have none, and every column must
# still vary in those.
JOINT_COMPLETE_SHARE = 0.8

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

# The Lasso's penalties, from the one that selects nothing down to this share of it.
N_PENALTIES = 60
SMALLEST_PENALTY = 1e-3
# The path ends once BIC is this many columns' worth above its best.
PATIENCE = 20
# Columns that violate the optimality conditions join the working set this many at a time.
BATCH = 50


@dataclass(frozen=True)
class Members:
    """A target and its working blanket, or all columns. They are never collinear.

    ``relations`` are the exact linear relations that were met on the way.
    """

    columns: list[int]
    correlations: Correlations
    relations: list[frozenset[int]]

    @property
    def table(self) -> Columns:
        """The rows that the members are fitted on."""
        return self.correlations.columns

    @property
    def room(self) -> int:
        """How many more columns a fit can take."""
        return max(0, min(MAX_VARIABLES, self.table.n_rows // FEWEST_ROWS) - len(self.columns))

    @cached_property
    def unexplained(self) -> Floats:
        """About how much of each other column the members leave unexplained."""
        return self.correlations.unexplained(self.columns)

    @cached_property
    def near_copy_correlations(self) -> tuple[Ints, Floats]:
        """The members and the columns that they all but determine, with the members' rows."""
        near = np.flatnonzero(self.unexplained < 2 * NEAR_COPY)
        return np.append(self.columns, near), self.correlations.among(self.columns, near.tolist())

    def finding(self, code: str, variables: Iterable[int], value: float = 0.0) -> Finding:
        """Return a finding that names the columns of some variables."""
        return Finding(code, tuple(sorted({self.columns[v] for v in variables})), float(value))

    def plus(self, new: list[int], required: bool = False) -> "Members":
        """Add columns, except those that are collinear or too full of gaps and not ``required``."""
        columns = list(self.columns)
        for column in new:
            # A mere candidate must not cost the rows that the fit needs.
            rows_left = self.table.observed([*columns, column]).sum()
            is_ample = rows_left >= min(self.table.n_rows, AMPLE_ROWS * len(columns))
            if required or (is_ample and self._varies(columns[0], [*columns, column])):
                columns.append(column)
        must_keep = self.columns[:1] + (new if required else [])
        return self._on_rows_of(columns, must_keep)._full_rank(columns, must_keep)

    def check_unambiguous(self, blanket: Collection[int]) -> None:
        """Refuse an estimated blanket in which other columns could take a member's place."""
        columns, rows = self.near_copy_correlations
        _refuse_collinear(self.relations + determined_by(rows, columns), blanket)

    def _estimate(self, target: int, settings: Settings) -> tuple["Members", list[int]]:
        worth = ROWS_PER_ACTIVE_ROW * active_rows(self.table.take([target]))[0]
        size = max(min(effective_size(self.table, [target]), worth), SMALLEST_SIZE)
        if settings.blanket == "lasso":
            return self, lasso_blanket(self.correlations, target, size)
        pool = self._full_rank(candidate_pool(self.correlations, target, size), [target])
        return pool, likely_blanket(self.correlations, pool.columns, size)

    def _varies(self, target: int, beside: list[int]) -> bool:
        """Whether the target varies in the rows that are complete in some columns."""
        return self.table.gaps is None or bool(shared_rows(self.table, beside).take([target]).any())

    def _on_rows_of(self, columns: list[int], must_vary: list[int]) -> "Members":
        """Leave out the rows with a gap in these columns."""
        table = shared_rows(self.table, columns)
        if table is self.table:
            return self
        if table.n_rows < max(MIN_ROWS, len(columns) + 2) or not table.scale_of(must_vary).all():
            counts = {v: self.table.observed([v]).sum() for v in columns}
            gappy = [v for v in columns if counts[v] < self.table.n_rows]
            raise Refusal(
                f"Too few rows: {table.n_rows} are complete in the columns to be fitted together, "
                "and do not show how each of them varies. The gaps or outliers are in {}, with the "
                "most in the first. Drop or impute that column.",
                *sorted(gappy, key=counts.__getitem__),
            )
        return replace(self, correlations=self.correlations.on(table))

    def _full_rank(self, columns: list[int], must_keep: list[int]) -> "Members":
        kept, relations = split_redundant(self.correlations.among(columns), columns)
        _refuse_collinear(relations, must_keep)
        return replace(self, columns=kept, relations=self.relations + relations)


def choose_members(table: Columns, target: int | None, settings: Settings) -> Members:
    """Return the target with its given or estimated blanket, or all columns for ``None``."""
    own = [] if target is None else [target]
    nobody = Members([], Correlations(table), [])._on_rows_of(own, own)
    if target is None:
        first = chosen = table.varying.tolist()
    elif isinstance(settings.blanket, tuple):
        given = np.array(settings.blanket, dtype=int)
        first = chosen = [target, *given[table.scale_of(given) > 0].tolist()]
    else:
        nobody, blanket = nobody._estimate(target, settings)
        first, chosen = [target, *(v for v in blanket if nobody._varies(target, [v]))], [target]
    _check_size(first, table.n_rows, settings.local)
    return nobody._on_rows_of(first, chosen)._full_rank(first, chosen)


def suits_joint_fit(columns: Columns, settings: Settings) -> bool:
    """Whether all columns should be the members of one fit, when all are targets."""
    width = len(columns.varying)
    return (
        settings.blanket == settings.solver == "auto"
        and (width in JOINT_WIDTHS or (width < JOINT_WIDTHS.start and _has_near_copy(columns)))
        and columns.n_rows >= AMPLE_ROWS * width
        and columns.observed(columns.varying).mean() > JOINT_COMPLETE_SHARE
        and len(shared_rows(columns, columns.varying).varying) == width
    )


def _has_near_copy(columns: Columns) -> bool:
    """Each copy's own fit would claim their neighbours, and a merge would keep both claims."""
    spectrum = np.linalg.eigvalsh(Correlations(columns).among(columns.varying.tolist()))
    return bool(spectrum[0] < NEAR_COPY / 2)


def _check_size(members: list[int], n_rows: int, local: bool) -> None:
    if local:
        subject, named = f"{{}} and its Markov blanket are {len(members)} columns", members[:1]
        remedy = "Name a smaller {blanket}, or drop or merge columns."
    else:
        subject, named = f"{{global_method}} would fit {len(members)} columns at once", []
        remedy = "Use {local_method}, which needs only each column's Markov blanket."
    if len(members) > MAX_VARIABLES:
        raise Refusal(f"{subject}, above the limit of {MAX_VARIABLES}. {remedy}", *named)
    if len(members) > n_rows - 2:
        raise Refusal(f"Too few rows: {subject}, with only {n_rows} rows. {remedy}", *named)


def _refuse_collinear(relations: list[frozenset[int]], relevant: Collection[int]) -> None:
    if involved := {v for each in relations if not each.isdisjoint(relevant) for v in each}:
        raise Refusal(
            "Columns {} are exactly collinear: one is a linear function of the others, so their "
            "effects cannot be told apart. {drop_one}.",
            *sorted(involved),
        )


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


def likely_blanket(correlations: Correlations, pool: list[int], size: float) -> list[int]:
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


def lasso_blanket(correlations: Correlations, target: int, size: float) -> list[int]:
    """Return the support of the target's Lasso on all other columns, at the best BIC."""
    marginal = correlations.rows([target])[0].copy()
    marginal[target] = 0
    per_column = np.log(size * correlations.columns.n_columns)
    working: Ints = NOWHERE
    best: list[int] = []
    lowest = 0.0
    for level in np.geomspace(1, SMALLEST_PENALTY, N_PENALTIES)[1:] * abs(marginal).max():
        working, weights = _solve(correlations, target, marginal, working, level)
        support = working[weights != 0].tolist()
        if len(support) > size / 2:
            break
        if not support:
            continue
        fitted = np.linalg.lstsq(correlations.among(support), marginal[support], rcond=None)[0]
        unexplained = max(1 - fitted @ marginal[support], np.finfo(float).eps)
        criterion = size * np.log(unexplained) + per_column * len(support)
        if criterion < lowest:
            best, lowest = support, criterion
        elif criterion > lowest + PATIENCE * per_column:
            break
    return best


def _solve(
    correlations: Correlations, target: int, marginal: Floats, working: Ints, level: float
) -> tuple[Ints, Floats]:
    """Solve on a working set, widened until no other column could enter."""
    while True:
        weights: Floats = np.zeros(0)
        gradient = abs(marginal)
        if len(working):
            rows = correlations.rows(working.tolist())
            weights = _lars(rows[:, working], marginal[working], level)
            gradient = abs(marginal - weights @ rows)
            gradient[_are_copies(rows).any(axis=0)] = 0
        gradient[working] = gradient[target] = 0
        entering = np.argsort(-gradient)[: min(BATCH, int((gradient > level).sum()))]
        if not len(entering):
            return working, weights
        repeated = np.triu(_are_copies(correlations.among(entering.tolist())), 1).any(axis=0)
        working = np.concatenate([working, entering[~repeated]])


def _lars(correlation: Floats, marginal: Floats, level: float) -> Floats:
    """Return the Lasso's weights. Ties may end the path early, and BIC then judges that support."""
    path = lars_path_gram(marginal, correlation, n_samples=1, alpha_min=level, method="lasso")[2]
    # LARS leaves rounding error, not zero, as the weight of a column that it has just dropped.
    return np.where(abs(path[:, -1]) < TINY, 0, path[:, -1])


def _are_copies(correlation: Floats) -> Bools:
    """LARS loses its path between two copies of a column, so only the first may enter."""
    return correlation**2 > 1 - COLLINEAR
