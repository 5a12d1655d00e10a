"""One graph from many targets' results.

A column's equation is estimated by its own fit and by the fit of each of its parents. The
version that agrees best with the others is kept, and its own fit breaks a tie. A cycle that no
single fit saw comes from their disagreement, and loses its least significant edge.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import networkx as nx
import numpy as np

from lingam_local._core.assignment import admissible_assignments, spectral_radius
from lingam_local._core.rules import Knowledge
from lingam_local._result.checks import cycles_intersect
from lingam_local._result.records import Edge, Equation, Finding, Model, Result, shared_edges

Versions = dict[int, dict[int, Equation]]  # by effect, then by the target of the fit


def merge(parts: Sequence[Result], knowledge: Knowledge | None) -> Result:
    versions: Versions = defaultdict(dict)
    for part in parts:
        for equation in part.chosen.equations:
            versions[equation.effect][part.targets[0]] = equation
    targets = tuple(part.targets[0] for part in parts)
    equations = {effect: _most_agreed(versions[effect], effect) for effect in sorted(versions)}
    _cut_unseen_cycles(equations, knowledge)
    if knowledge is not None:
        _cut_forbidden_paths(equations, knowledge)
    models, findings = _equivalence_class(equations, knowledge)
    unsettled = {edge for part in parts for edge in part.chosen.edges.keys() - part.settled}
    disputes = tuple(_disputes(versions, set(targets), models[0]))
    if disputes:
        ends = sorted({column for edge, _, _ in disputes for column in edge})
        findings.append(Finding("disagreement", tuple(ends), len(disputes)))
    return Result(
        targets=targets,
        models=models,
        settled=shared_edges(models) - unsettled,
        findings=_pooled(parts, findings),
        parts=tuple(parts),
        disputes=disputes,
    )


def _most_agreed(versions: dict[int, Equation], effect: int) -> Equation:
    def disagreement(target: int) -> tuple[int, bool, float]:
        causes, weights = set(versions[target].causes), versions[target].weights
        distance = sum(
            len(causes.symmetric_difference(other.causes)) for other in versions.values()
        )
        return distance, target != effect, float(weights.std_errors.prod())

    return versions[min(versions, key=disagreement)]


def _significance(equation: Equation, cause: int) -> float:
    at = equation.causes.index(cause)
    return abs(equation.weights.values[at]) / max(equation.weights.std_errors[at], 1e-300)


def _graph(equations: dict[int, Equation]) -> nx.DiGraph:
    return nx.DiGraph([(cause, e.effect) for e in equations.values() for cause in e.causes])


def _cut_unseen_cycles(equations: dict[int, Equation], knowledge: Knowledge | None) -> None:
    graph = _graph(equations)
    for equation in equations.values():
        for at in np.flatnonzero(equation.feedback.values):
            graph.remove_edge(equation.causes[at], equation.effect)
    while not nx.is_directed_acyclic_graph(graph):
        cycle = nx.find_cycle(graph)
        optional = [(c, e) for c, e in cycle if knowledge is None or not knowledge.required[e, c]]
        cause, effect = min(optional or cycle, key=lambda e: _significance(equations[e[1]], e[0]))
        graph.remove_edge(cause, effect)
        if optional:
            equations[effect] = equations[effect].without(cause)


def _cut_forbidden_paths(equations: dict[int, Equation], knowledge: Knowledge) -> None:
    columns = Model(tuple(equations.values()), stable=True).variables()
    rules, at = knowledge.among(columns), {column: k for k, column in enumerate(columns)}
    significance = np.zeros((len(columns), len(columns)))
    for cause, effect in _graph(equations).edges:
        significance[at[effect], at[cause]] = _significance(equations[effect], cause)
    while (offending := rules.offending(significance)).any():
        significance[offending] = 0
        for row, column in np.argwhere(offending):
            equations[columns[row]] = equations[columns[row]].without(columns[column])


def _equivalence_class(
    equations: dict[int, Equation], knowledge: Knowledge | None
) -> tuple[tuple[Model, ...], list[Finding]]:
    """Return the merged model, then those that reverse cycles among its known equations."""
    components = nx.strongly_connected_components(_graph(equations))
    cyclic = sorted(column for part in components if len(part) > 1 for column in part)
    adjacency = Model(tuple(equations.values()), stable=True).matrix(cyclic)
    if not cyclic:
        return (Model(tuple(equations.values()), stable=True),), []
    models = [Model(tuple(equations.values()), spectral_radius(adjacency) < 1)]
    in_place = np.arange(len(cyclic))
    assignments, complete = admissible_assignments(np.eye(len(cyclic)) - adjacency, in_place, [])
    for assignment in assignments:
        if (assignment.variables != in_place).any():
            moved = dict(zip(cyclic, np.array(cyclic)[assignment.variables].tolist(), strict=True))
            solved = (equation.solved_for(moved.get(v, v)) for v, equation in equations.items())
            models.append(Model(tuple(solved), assignment.stable))
    if knowledge is not None:
        columns = models[0].variables()
        rules, known = knowledge.among(columns), np.isin(columns, list(equations))[:, None]
        models[1:] = [
            model for model in models[1:] if rules.obeyed_by(model.matrix(columns), known)
        ]
    findings = [] if complete else [Finding("class_cut_short", tuple(cyclic))]
    if not models[0].stable:
        findings.append(Finding("no_stable_model", tuple(cyclic), spectral_radius(adjacency)))
    elif cycles_intersect(adjacency != 0, [model.stable for model in models]):
        findings.append(Finding("stability_undecided", tuple(cyclic)))
    return tuple(models), findings


def _disputes(
    versions: Versions, targets: set[int], merged: Model
) -> Iterator[tuple[Edge, tuple[int, ...], tuple[int, ...]]]:
    for effect, by_target in sorted(versions.items()):
        for cause in sorted({cause for e in by_target.values() for cause in e.causes}):
            backers = {target for target, e in by_target.items() if cause in e.causes}
            # A target also speaks against an edge by not finding that child.
            opponents = (by_target.keys() | ({cause} & targets)) - backers
            if opponents or (cause, effect) not in merged.edges:
                yield (cause, effect), tuple(sorted(backers)), tuple(sorted(opponents))


def _pooled(parts: Sequence[Result], extra: list[Finding]) -> tuple[Finding, ...]:
    """Join the findings of each kind."""
    # Among many fits, one shows some dependence by chance. This is Bonferroni's correction.
    chance = 2 * np.log(len(parts))
    by_code = defaultdict(list)
    for finding in [finding for part in parts for finding in part.findings] + extra:
        is_test = finding.code in ("dependent_noise", "cycle_or_confounder")
        if not is_test or finding.value > chance:
            by_code[finding.code].append(finding)
    return tuple(
        Finding(
            code,
            tuple(sorted({column for finding in group for column in finding.columns})),
            max(finding.value for finding in group),
        )
        for code, group in by_code.items()
    )
