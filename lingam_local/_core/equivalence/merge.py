"""One graph from many targets' results.

A column's equation is estimated by its own fit and by the fit of each of its parents. The
version that agrees best with the others is kept, and its own fit breaks a tie. A cycle that no
single fit saw loses its least significant disputed edge. If it has none it stays, unless the
method is acyclic.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import networkx as nx
import numpy as np

from lingam_local._core.data.columns import Columns
from lingam_local._core.equivalence.alignment import aligned_models
from lingam_local._core.equivalence.assignment import admissible_assignments
from lingam_local._core.equivalence.equations import cycles_intersect
from lingam_local._core.rules import Knowledge
from lingam_local._core.stats.graphs import spectral_radius
from lingam_local._result.records import (
    Dispute,
    Edge,
    Equation,
    Finding,
    Model,
    Result,
    shared_edges,
)

Versions = dict[int, dict[int, Equation]]  # by effect, then by the target of the fit

ABOUT_THE_CLASS = ("class_cut_short", "no_stable_model", "stability_undecided")
FROM_TESTS = ("dependent_noise", "cycle_or_confounder")


def merge(
    columns: Columns, parts: Sequence[Result], knowledge: Knowledge | None, acyclic: bool
) -> Result:
    targets = tuple(part.targets[0] for part in parts)
    versions: Versions = defaultdict(dict)
    for target, model in zip(targets, aligned_models(columns, parts), strict=True):
        for equation in model.equations:
            versions[equation.effect][target] = equation
    equations = {effect: _most_agreed(versions[effect], effect) for effect in sorted(versions)}
    votes = list(_votes(versions, set(targets)))
    doubtful = {vote.edge for vote in votes if vote.opponents or acyclic}
    if knowledge is not None:
        doubtful = {edge for edge in doubtful if not knowledge.required[edge[::-1]]}
    _cut_unseen_cycles(equations, doubtful)
    if knowledge is not None:
        _cut_forbidden_paths(equations, knowledge)
    kept = _graph(equations).edges
    disputes = tuple(vote for vote in votes if vote.opponents or vote.edge not in kept)

    models, findings = _equivalence_class(equations, knowledge)
    settled, inherited = shared_edges(models), _inherited_findings(parts)
    if len(equations) == len(columns.varying):
        inherited = [finding for finding in inherited if finding.code not in ABOUT_THE_CLASS]
    else:
        # A cycle may run through unknown equations, where only the single fits can see it.
        settled -= {e for p in parts for m in p.models for e in m.edges.keys() - p.settled}
    if disputes:
        ends = sorted({column for dispute in disputes for column in dispute.edge})
        findings.append(Finding("disagreement", tuple(ends), len(disputes)))
    return Result(
        targets=targets,
        models=models,
        settled=settled,
        findings=_pooled(inherited + findings),
        parts=tuple(parts),
        disputes=disputes,
    )


def _most_agreed(versions: dict[int, Equation], effect: int) -> Equation:
    def disagreement(target: int) -> tuple[int, bool, float]:
        equation = versions[target]
        causes = set(equation.causes)
        distance = sum(len(causes ^ set(other.causes)) for other in versions.values())
        return distance, target != effect, -sum(_significance(equation, c) for c in causes)

    return versions[min(versions, key=disagreement)]


def _votes(versions: Versions, targets: set[int]) -> Iterator[Dispute]:
    """Yield every edge that some fit found, whether or not another speaks against it."""
    for effect, by_target in sorted(versions.items()):
        for cause in sorted({cause for e in by_target.values() for cause in e.causes}):
            backers = {target for target, e in by_target.items() if cause in e.causes}
            # A target also speaks against an edge by not finding that child.
            opponents = (by_target.keys() | ({cause} & targets)) - backers
            yield Dispute((cause, effect), tuple(sorted(backers)), tuple(sorted(opponents)))


def _significance(equation: Equation, cause: int) -> float:
    at = equation.causes.index(cause)
    return abs(equation.weights.values[at]) / max(equation.weights.std_errors[at], 1e-300)


def _graph(equations: dict[int, Equation]) -> nx.DiGraph:
    return nx.DiGraph([(cause, e.effect) for e in equations.values() for cause in e.causes])


def _cut_unseen_cycles(equations: dict[int, Equation], doubtful: set[Edge]) -> None:
    graph = _graph(equations)
    for equation in equations.values():
        for at in np.flatnonzero(equation.feedback.values):
            graph.remove_edge(equation.causes[at], equation.effect)
    suspects = sorted(doubtful & graph.edges, key=lambda e: _significance(equations[e[1]], e[0]))
    for cause, effect in suspects:
        if nx.has_path(graph, effect, cause):
            graph.remove_edge(cause, effect)
            equations[effect] = equations[effect].without(cause)


def _cut_forbidden_paths(equations: dict[int, Equation], knowledge: Knowledge) -> None:
    graph = _graph(equations)
    columns = sorted({*graph, *equations})
    rules, at = knowledge.among(columns), {column: k for k, column in enumerate(columns)}
    significance = np.zeros((len(columns), len(columns)))
    for cause, effect in graph.edges:
        significance[at[effect], at[cause]] = _significance(equations[effect], cause)
    while (offending := rules.offending(significance)).any():
        significance[offending] = 0
        for row, column in np.argwhere(offending):
            equations[columns[row]] = equations[columns[row]].without(columns[column])


def _equivalence_class(
    equations: dict[int, Equation], knowledge: Knowledge | None
) -> tuple[tuple[Model, ...], list[Finding]]:
    """Return the merged model and those that reverse cycles among its known equations."""
    merged = Model(tuple(equations.values()), stable=True)
    components = nx.strongly_connected_components(_graph(equations))
    cyclic = sorted(column for part in components if len(part) > 1 for column in part)
    if not cyclic:
        return (merged,), []
    adjacency, in_place = merged.matrix(cyclic), np.arange(len(cyclic))
    assignments, complete = admissible_assignments(np.eye(len(cyclic)) - adjacency, in_place, [])
    others = []
    for assignment in assignments:
        if (assignment.variables != in_place).any():
            moved = dict(zip(cyclic, np.array(cyclic)[assignment.variables].tolist(), strict=True))
            solved = (equation.solved_for(moved.get(v, v)) for v, equation in equations.items())
            others.append(Model(tuple(solved), assignment.stable))
    if knowledge is not None:
        columns = merged.variables()
        rules, known = knowledge.among(columns), np.isin(columns, list(equations))[:, None]
        others = [model for model in others if rules.obeyed_by(model.matrix(columns), known)]

    def instability(model: Model) -> float:
        return 0 if model.stable else spectral_radius(model.matrix(cyclic))

    merged = Model(merged.equations, spectral_radius(adjacency) < 1)
    models = tuple(sorted([merged, *others], key=instability))
    findings = [] if complete else [Finding("class_cut_short", tuple(cyclic))]
    if not models[0].stable:
        findings.append(Finding("no_stable_model", tuple(cyclic), instability(models[0])))
    elif cycles_intersect(adjacency != 0, [model.stable for model in models]):
        findings.append(Finding("stability_undecided", tuple(cyclic)))
    return models, findings


def _inherited_findings(parts: Sequence[Result]) -> list[Finding]:
    # Among many fits, one shows some dependence by chance. This is Bonferroni's correction.
    chance = 2 * np.log(len(parts))
    return [
        finding
        for part in parts
        for finding in part.findings
        if finding.code not in FROM_TESTS or finding.value > chance
    ]


def _pooled(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """Join the findings of each kind."""
    by_code = defaultdict(list)
    for finding in findings:
        by_code[finding.code].append(finding)
    return tuple(
        Finding(
            code,
            tuple(sorted({column for finding in group for column in finding.columns})),
            max(finding.value for finding in group),
        )
        for code, group in by_code.items()
    )
