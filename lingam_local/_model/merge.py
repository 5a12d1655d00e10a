"""One graph from the results of many targets, and each target's part of a whole graph.

``merge`` has three steps, and pools the findings of the single fits.

1. *Align.* Where cycles intersect, one fit may solve a relation for this variable and another for
   that. Their union would hold the relation twice and be singular. So each relation is first given
   to one variable, by a maximum-weight bipartite matching.
2. *Vote.* A column's equation is estimated by its own fit and by the fit of each of its parents.
   The version that agrees best with the others is kept, and its own fit breaks a tie. A cycle that
   no single fit saw loses its least significant disputed edge. If it has none it stays, unless the
   method is acyclic.
3. List the models that are equivalent to the merged graph.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, min_weight_full_bipartite_matching

from lingam_local._model.equivalence import merged_class
from lingam_local._model.knowledge import Knowledge
from lingam_local._model.records import (
    ABOUT_THE_CLASS,
    OF_DEPENDENCE,
    Dispute,
    Edge,
    Equation,
    Finding,
    Model,
    Result,
    shared_edges,
)
from lingam_local._model.task import Settings
from lingam_local._stats.arrays import Floats, Ints, standardise

# Two estimates of one relation leave nearly the same noise; two relations, independent ones.
SAME_NOISE = 0.9

Noises = Callable[[Sequence[Equation]], Floats]  # of some equations, in each row of the table
Versions = dict[int, dict[int, Equation]]  # by effect, then by the target of the fit


def merge(parts: Sequence[Result], scale: Floats, noises_of: Noises, settings: Settings) -> Result:
    """Merge results of one target each. ``scale`` has the columns' standard deviations."""
    targets = tuple(part.targets[0] for part in parts)
    aligned = dict(zip(targets, _aligned_models(parts, noises_of), strict=True))
    equations, disputes = _agreed_equations(aligned, settings.knowledge, settings.acyclic)
    merged = merged_class(equations, scale, settings.knowledge)
    settled, of_class = merged.settled, merged.findings

    # Among many fits, one shows dependence by chance. Both ends of a pair test it, so Bonferroni's
    # correction is 2 log(n / 2). More is needed, since HSIC's p-values are too small that far out.
    by_chance = dict.fromkeys(OF_DEPENDENCE, 3 * np.log(len(parts) / 2))
    findings = [f for part in parts for f in part.findings if f.value > by_chance.get(f.code, -1)]
    if len(equations) == np.count_nonzero(scale):
        findings = [finding for finding in findings if finding.code not in ABOUT_THE_CLASS]
    else:
        # A cycle may run through unknown equations, where only the single fits can see it.
        settled -= {e for p in parts for m in p.models for e in m.edges.keys() - p.settled}
    if ends := {column for dispute in disputes for column in dispute.edge}:
        of_class += (Finding("disagreement", tuple(ends), len(disputes)),)
    joined = tuple(pooled([*findings, *of_class]))
    return Result(targets, merged.models, settled, joined, parts=tuple(parts), disputes=disputes)


def pooled(findings: Iterable[Finding]) -> Iterable[Finding]:
    """Join the findings of each kind."""
    by_code = defaultdict(list)
    for finding in findings:
        by_code[finding.code].append(finding)
    for code, group in by_code.items():
        columns = sorted({column for finding in group for column in finding.columns})
        yield Finding(code, tuple(columns), max(finding.value for finding in group))


def with_parts(whole: Result) -> Result:
    """Give a joint fit the results that fitting each target alone would aim at (Theorem 3)."""
    verdicts, left_out = defaultdict(list), defaultdict(list)
    for link in whole.verdicts:
        verdicts[link.effect].append(link)
    for link in whole.left_out:
        for end in link.edge:
            left_out[end].append(link)
    bare, parts = replace(whole, parts=(), disputes=()), []
    for target in whole.targets:
        part = _part(bare, target)
        own = (link for effect in sorted(part.chosen.by_effect) for link in verdicts[effect])
        parts.append(replace(part, verdicts=tuple(own), left_out=tuple(left_out[target])))
    return replace(whole, parts=tuple(parts))


def _part(whole: Result, target: int) -> Result:
    distinct: dict[frozenset[object], Model] = {}
    for model in whole.models:
        equations = tuple(model.by_effect[v] for v in [target, *model.children(target)])
        shape = frozenset((equation.effect, equation.causes) for equation in equations)
        # Stable models come first, so a part is stable if any whole model that has it is.
        distinct.setdefault(shape, Model(equations, model.stable))
    models = tuple(distinct.values())
    near = set(models[0].variables())
    nearby = (f._replace(columns=tuple(v for v in f.columns if v in near)) for f in whole.findings)
    findings = tuple(finding for finding in nearby if finding.columns)
    settled = shared_edges(models)
    return replace(whole, targets=(target,), models=models, settled=settled, findings=findings)


def _aligned_models(parts: Sequence[Result], noises_of: Noises) -> list[Model]:
    """Return one model of each part. Its chosen one is kept unless the others contradict it."""
    models = [part.chosen for part in parts]
    undecided = {at: part for at, part in enumerate(parts) if len(part.models) > 1}
    if not undecided:
        return models
    relations = _relations(list(undecided.values()), noises_of)
    variable_of = _best_supported_variables(list(undecided.values()), relations)
    for (at, part), own in zip(undecided.items(), relations, strict=True):
        agreement = [(_effects(model) == variable_of[own]).sum() for model in part.models]
        models[at] = part.models[np.argmax(agreement)]
    return models


def _effects(model: Model) -> Ints:
    """All models of one result list the same relations in the same order."""
    return np.array([equation.effect for equation in model.equations])


def _relations(parts: Sequence[Result], noises_of: Noises) -> list[Ints]:
    """Number each part's equations, so that estimates of one relation share a number."""
    equations = [equation for part in parts for equation in part.chosen.equations]
    # Estimates of one relation share its columns, so no other pairs are compared.
    using = defaultdict(list)
    for at, equation in enumerate(equations):
        for column in equation.variables:
            using[column].append(at)
    same = []
    for column in {equation.effect for equation in equations}:
        group = np.array(using[column])
        noises = standardise(noises_of([equations[at] for at in group]))
        same.append(group[np.argwhere(abs(noises @ noises.T) > SAME_NOISE * noises.shape[1])])
    links = _counts(np.concatenate(same), (len(equations), len(equations)))
    numbers = connected_components(links)[1]
    return np.split(numbers, np.cumsum([len(part.chosen.equations) for part in parts[:-1]]))


def _best_supported_variables(parts: Sequence[Result], relations: list[Ints]) -> Ints:
    """Match as many relations as possible to distinct variables, by the most first choices."""
    numbered = zip(parts, relations, strict=True)
    options = [[np.c_[own, _effects(model)] for model in part.models] for part, own in numbered]
    allowed = np.unique(np.concatenate([pairs for part in options for pairs in part]), axis=0)
    votes = np.concatenate([part[0] for part in options])
    shape = tuple(allowed.max(axis=0) + 1)
    worth = _counts(allowed, shape) * (len(votes) + 1) + _counts(votes, shape)
    # Each relation has a spare place past the variables, so that all of them can be matched.
    places = sparse.hstack([worth, sparse.identity(shape[0])], format="csr")
    matched = min_weight_full_bipartite_matching(places, maximize=True)[1]
    return np.where(matched < shape[1], matched, -1)


def _counts(pairs: Ints, shape: tuple[int, ...]) -> sparse.csr_matrix:
    # Unlike the array class, this has the 32-bit indices that SciPy's graph routines need.
    return sparse.csr_matrix((np.ones(len(pairs)), tuple(pairs.T)), shape=shape)


def _agreed_equations(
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
