"""Links that follow a curve, which a linear model misses or understates. None is supported.

The targets share one pass over a sample of the rows, and its best candidates are then tested on all
rows. Under non-Gaussian noise a linear effect also bends the regression of its cause on it. So the
test takes the straight line out first, and the curve has to explain more than that.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from lingam_local._model.knowledge import Knowledge
from lingam_local._model.records import Edge, Equation, Finding, Link, Result
from lingam_local._model.task import Settings
from lingam_local._rows.checks import failed_check
from lingam_local._stats.arrays import blocks, evenly_spaced, largest, standardise
from lingam_local._stats.direction import cross_moments, shapes_of
from lingam_local._stats.independence import critical_value
from lingam_local._stats.regression import WEAK
from lingam_local._table.autocorrelation import effective_size
from lingam_local._table.columns import Columns
from lingam_local._table.equations import holds_in, noises_of

# On this many rows, a curve that explains an eighth of a noise stands out among 20,000 columns.
SAMPLED_ROWS = 400
MOST_CURVES = 4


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
