"""Links that the data shows and the model leaves out. None of them is supported.

They are the confounded pairs, the columns that are clearly correlated with a target although
nothing in the model explains that, and those that follow a target's noise along a curve.

For curves, the targets share one pass over a sample of the rows, and its best candidates are then
tested on all rows. Under non-Gaussian noise a linear effect also bends the regression of its cause
on it. So the test takes the straight line out first, and the curve has to explain more than that.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from lingam_local._model.knowledge import Knowledge, rules_among
from lingam_local._model.records import OF_DEPENDENCE, Edge, Equation, Finding, Link, Model, Result
from lingam_local._model.task import Settings
from lingam_local._stats.arrays import Floats, blocks, evenly_spaced, largest, standardise
from lingam_local._stats.direction import cross_moments, either_way, shapes_of
from lingam_local._stats.independence import critical_value
from lingam_local._stats.regression import COLLINEAR, WEAK, least_partial, partial_correlations
from lingam_local._table.autocorrelation import effective_size
from lingam_local._table.columns import Columns
from lingam_local._table.correlations import Correlations
from lingam_local._table.equations import holds_in, noises_of, rows_of, shared_rows
from lingam_local._table.table import AMPLE_ROWS

# Only the columns most correlated with a target are examined.
MOST_CANDIDATES = 20
# The findings that make the data say little about a link, and the reason that each gives it.
REASON_OF = dict.fromkeys(OF_DEPENDENCE, "misfit") | {c: c for c in ("autocorrelation", "few_rows")}

# On this many rows, a curve that explains an eighth of a noise stands out among 20,000 columns.
SAMPLED_ROWS = 400
MOST_CURVES = 4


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


def failed_check(flags: dict[str, set[int]], edge: Edge) -> str | None:
    """Return the reason that a failed check at either end gives a link, if there is one."""
    return next((why for code, why in REASON_OF.items() if not flags[code].isdisjoint(edge)), None)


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


def with_curves(columns: Columns, results: Sequence[Result], settings: Settings) -> list[Result]:
    """Add the curved links of each result's targets."""
    equations = [result.chosen.by_effect[v] for result in results for v in result.targets]
    candidates, amended = dict[int, list[tuple[float, int]]](), []
    for some in blocks(len(equations), SAMPLED_ROWS):
        candidates |= _curve_candidates(columns, equations[some])
    critical = critical_value(settings.alpha / (len(equations) * columns.n_columns), dof=4)
    for result in results:
        seen = {frozenset(link.edge) for link in result.links if link.verdict == "supported"}
        found: list[Edge] = []
        for target in filter(candidates.get, result.targets):
            ranked = (v for _, v in sorted(candidates[target])[:MOST_CURVES] if v != target)
            new = [v for v in ranked if frozenset((target, v)) not in seen]
            found += _confirmed(columns, result, target, new, critical)
            seen.update(map(frozenset, found))
        amended.append(_with_links(result, found, settings.knowledge) if found else result)
    return amended


def _with_links(result: Result, curves: list[Edge], knowledge: Knowledge | None) -> Result:
    """Add a finding, and put the curves in place of any other link that is no edge."""
    pairs = set(map(frozenset, curves))
    edges = set(map(frozenset, result.chosen.edges))
    new = (edge for edge in curves if frozenset(edge) not in edges)
    ways = (edge[::-1] if knowledge and knowledge.forbids(*edge) else edge for edge in new)
    allowed = (edge for edge in ways if not (knowledge and knowledge.forbids(*edge)))
    links = (Link(a, b, np.nan, np.nan, None, "uncertain", "nonlinear") for a, b in allowed)
    return replace(
        result,
        findings=(*result.findings, Finding("nonlinear", tuple(sorted(frozenset().union(*pairs))))),
        confounded=tuple(pair for pair in result.confounded if frozenset(pair) not in pairs),
        left_out=(*(k for k in result.left_out if frozenset(k.edge) not in pairs), *links),
    )


def _curve_candidates(
    columns: Columns, equations: list[Equation]
) -> dict[int, list[tuple[float, int]]]:
    """Return some candidates for each equation's variable, each after minus its curve's share."""
    rows = evenly_spaced(np.arange(columns.n_rows), SAMPLED_ROWS)
    sampled = (standardise(noises_of([equation], columns)[:, rows]) for equation in equations)
    noises = np.vstack(list(map(shapes_of, sampled))).swapaxes(0, 1)
    # The second term is about the largest share among that many unrelated columns.
    least = WEAK**2 / 2 + 2 * np.log(columns.n_columns) / len(rows)
    found = defaultdict[int, list[tuple[float, int]]](list)
    for part, values in columns.on(rows).blocks():
        shapes = shapes_of(values).transpose(1, 2, 0) / len(rows)
        # Each side's value is set against the other's value, bump and step.
        by_column, by_noise = (noises[0] @ shapes) ** 2, (noises[1:] @ shapes[0]) ** 2
        shares = np.maximum(by_column[1:].sum(axis=0), by_noise.sum(axis=0)) - by_column[0]
        for at in np.flatnonzero(shares.max(axis=1) > least):
            best = largest(shares[at], MOST_CURVES, least)
            pairs = zip((-shares[at, best]).tolist(), part[best].tolist(), strict=True)
            found[equations[at].effect] += pairs
    return found


def _confirmed(
    columns: Columns, result: Result, target: int, candidates: list[int], critical: float
) -> Iterator[Edge]:
    """Yield the links that hold on all rows, beside any curves in the causes known so far."""
    equation = result.chosen.by_effect[target]
    # A noise that fails its checks is slightly curved in many columns, so a new link needs more.
    misfit = failed_check(result.flagged(), (target, target)) == "misfit"
    linked = {v for link in result.links if target in link.edge for v in link.edge}
    # A cause on a loop holds some of the noise, so it is not held fixed.
    causes = np.compress(equation.feedback.values == 0, equation.causes).tolist()
    for other in candidates:
        table = columns.on(holds_in(columns, [*equation.variables, other, *causes]))
        if table.n_rows < critical:
            continue
        values = table.take([other, *(v for v in causes if v != other)])
        series = table.within(np.vstack([noises_of([equation], table), values]))
        noise, column, known = np.split(standardise(series), [1, 2])
        line = np.mean(noise * column)
        known = shapes_of(known).reshape(-1, table.n_rows)
        left = noise - np.linalg.lstsq(known.T, noise.T, None)[0].T @ known
        shapes = (shapes_of(standardise(each)) for each in (left, column - line * noise))
        squares = cross_moments(*shapes)[0] / table.n_rows
        as_cause, as_effect = squares[0, 1:].sum(), squares[1:, 0].sum()
        least = WEAK**2 * (4 if misfit and other not in linked else 1)
        by_chance = critical / effective_size(table, [target, other])
        if max(as_cause, as_effect) > line**2 + max(least, by_chance):
            causes += [other] if as_cause > as_effect else []
            yield (other, target) if as_cause > as_effect else (target, other)
