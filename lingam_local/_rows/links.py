"""Links that the data shows and the model leaves out. None of them is supported.

They are the confounded pairs, and the columns that are clearly correlated with a target although
nothing in the model explains that.
"""

from collections.abc import Iterator

import numpy as np

from lingam_local._model.knowledge import Knowledge, rules_among
from lingam_local._model.records import Edge, Link, Model, Result
from lingam_local._model.task import Settings
from lingam_local._rows.checks import failed_check
from lingam_local._stats.arrays import Floats, standardise
from lingam_local._stats.direction import either_way
from lingam_local._stats.independence import critical_value
from lingam_local._stats.regression import COLLINEAR, least_partial, partial_correlations
from lingam_local._table.autocorrelation import effective_size
from lingam_local._table.columns import Columns
from lingam_local._table.correlations import Correlations
from lingam_local._table.equations import holds_in, rows_of, shared_rows
from lingam_local._table.table import AMPLE_ROWS

# Only the columns most correlated with a target are examined.
MOST_CANDIDATES = 20


def left_out(columns: Columns, result: Result, settings: Settings) -> Iterator[Link]:
    """Yield the confounded pairs, and then the clear links of each target that are no edge."""
    model, flags = result.chosen, result.flagged()
    for edge in result.confounded:
        yield _link(columns, model, edge, "confounded", "hidden_cause")
    seen = {frozenset(edge) for edge in (*model.edges, *result.confounded)}
    for target in result.targets:
        for other in _clear_neighbours(columns, target, model.blanket(target), settings.alpha):
            if (pair := frozenset((target, other))) not in seen:
                seen.add(pair)
                if way := _likelier_way(columns, [target, other], settings.knowledge):
                    reason = failed_check(flags, way) or "left_out"
                    yield _link(columns, model, way, "uncertain", reason)


def left_out_of_merged(result: Result) -> Iterator[Link]:
    """Yield each link of the parts that is no edge of the merged graph, confounded ones first."""
    seen = set(map(frozenset, result.chosen.edges))
    extra = [link for part in result.parts for link in part.left_out if link.verdict != "supported"]
    own = (link for part in result.parts for link in part.verdicts if part.targets[0] in link.edge)
    outvoted = [link._replace(verdict="uncertain", reason="disagreement") for link in own]
    ranked = sorted(extra + outvoted, key=lambda k: (k.verdict, k.reason, -abs(k.strength or 0)))
    for link in ranked:
        if (pair := frozenset(link.edge)) not in seen:
            seen.add(pair)
            yield link


def _clear_neighbours(columns: Columns, target: int, blanket: list[int], alpha: float) -> list[int]:
    """Return the columns correlated with a target that neither its blanket nor one column explains.

    The rows count in full: whatever discounts them lowers a link's verdict, but does not hide it.
    """
    others, marginal = Correlations(columns).strongest(target)
    size = columns.n_rows - columns.n_removed
    plain = _z_squared(marginal, size) > critical_value(alpha / len(columns.varying))
    candidates = others[plain & ~np.isin(others, blanket)][:MOST_CANDIDATES].tolist()
    if not candidates:
        return []
    known, critical = [target, *blanket], critical_value(alpha / len(candidates))
    tables = [rows_of(columns, known)]
    # A candidate with gaps can explain another only in the rows that have it.
    fewer = (holds_in(columns, [*known, v]) for v in np.intersect1d(candidates, columns.gappy))
    tables += [columns.on(rows) for rows in fewer if rows.sum() >= AMPLE_ROWS * len(known)]
    least = np.min([_unexplained(table, target, candidates, blanket) for table in tables], axis=0)
    return np.compress(least > critical, candidates).tolist()


def _unexplained(table: Columns, target: int, candidates: list[int], blanket: list[int]) -> Floats:
    """Return the squared z of each candidate's link, given the blanket or any one other column."""
    # Shifts between conditions correlate columns in ways that no blanket explains.
    values = standardise(table.within(table.take([target, *candidates, *blanket])))
    among, places = values @ values.T / table.n_rows, 1 + np.arange(len(candidates))
    signs = np.sign(among[0, places])
    least = least_partial(among[0], among[places], 0, places, signs)
    beyond = partial_correlations(among, list(range(places[-1] + 1, len(among))))[0, places]
    least = np.maximum(np.minimum(least, beyond * signs), 0)
    return _z_squared(least, table.n_rows - table.n_removed - len(blanket))


def _z_squared(correlation: Floats, size: float) -> Floats:
    """Return the square of Fisher's z-statistic."""
    return (size - 3) * np.arctanh(np.minimum(abs(correlation), 1 - COLLINEAR)) ** 2


def _likelier_way(columns: Columns, pair: list[int], knowledge: Knowledge | None) -> Edge | None:
    """Order a pair by the data, so that the order of the columns cannot show, or by knowledge."""
    chi2 = either_way(shared_rows(columns, pair).take(pair))
    chi2[rules_among(knowledge, pair).forbidden[[1, 0], [0, 1]]] = np.inf
    cause = int(chi2.argmin())
    return (pair[cause], pair[1 - cause]) if np.isfinite(chi2[cause]) else None


def _link(columns: Columns, model: Model, edge: Edge, verdict: str, reason: str) -> Link:
    """Give a link the weight that it would have beside the effect's known causes."""
    cause, effect = edge
    variables = [effect, cause, *(v for v in model.parents(effect) if v != cause)]
    columns = rows_of(columns, variables)
    values, scale = columns.take(variables), columns.scale_of(edge)
    inverse = np.linalg.pinv(values[1:] @ values[1:].T, hermitian=True)
    weights = inverse @ values[1:] @ values[0]
    spare = max(effective_size(columns, variables) - len(variables), 1)
    variance = np.sum((values[0] - weights @ values[1:]) ** 2) / spare * inverse[0, 0]
    units, strength = float(scale[1] / (scale[0] or np.nan)), float(weights[0])
    return Link(*edge, strength * units, float(variance**0.5) * units, strength, verdict, reason)
