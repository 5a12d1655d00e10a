"""One equation for each column, from the versions that the targets' fits give.

In goes a model of each target; out come the agreed equations and the disputed edges.

A column's equation is estimated by its own fit and by the fit of each of its parents. The
version that agrees best with the others is kept, and its own fit breaks a tie. A cycle that no
single fit saw loses its least significant disputed edge. If it has none it stays, unless the
method is acyclic.
"""

from collections import defaultdict
from collections.abc import Iterator

import networkx as nx
import numpy as np

from lingam_local._core.records import Dispute, Edge, Equation, Model
from lingam_local._core.rules import Knowledge

Versions = dict[int, dict[int, Equation]]  # by effect, then by the target of the fit


def agreed_equations(
    models: dict[int, Model], knowledge: Knowledge | None, acyclic: bool
) -> tuple[dict[int, Equation], tuple[Dispute, ...]]:
    """Return the equations by effect and the disputed edges, given each target's model."""
    versions: Versions = defaultdict(dict)
    for target, model in models.items():
        for equation in model.equations:
            versions[equation.effect][target] = equation
    equations = {effect: _most_agreed(versions[effect], effect) for effect in sorted(versions)}
    votes = list(_votes(versions, set(models)))
    doubtful = {vote.edge for vote in votes if vote.opponents or acyclic}
    if knowledge is not None:
        doubtful -= set(zip(*knowledge.required.T.nonzero(), strict=True))
    for cause, effect in _cuts_of_unseen_cycles(equations, doubtful):
        equations[effect] = equations[effect].without(cause)
    kept = {(cause, e.effect) for e in equations.values() for cause in e.causes}
    return equations, tuple(vote for vote in votes if vote.opponents or vote.edge not in kept)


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
    at, weights = equation.causes.index(cause), equation.weights
    return abs(weights.values[at]) / max(weights.std_errors[at], np.finfo(float).tiny)


def _cuts_of_unseen_cycles(equations: dict[int, Equation], doubtful: set[Edge]) -> list[Edge]:
    """Return the least significant ``doubtful`` edges that break the cycles which no fit saw."""
    unseen = ((e, at) for e in equations.values() for at in np.flatnonzero(e.feedback.values == 0))
    graph = nx.DiGraph((equation.causes[at], equation.effect) for equation, at in unseen)
    label = {v: k for k, part in enumerate(nx.strongly_connected_components(graph)) for v in part}
    graph.remove_edges_from([(a, b) for a, b in graph.edges if label[a] != label[b]])
    suspects = sorted(doubtful & graph.edges, key=lambda e: _significance(equations[e[1]], e[0]))
    cuts = []
    for cause, effect in suspects:
        if nx.has_path(graph, effect, cause):
            graph.remove_edge(cause, effect)
            cuts.append((cause, effect))
    return cuts
