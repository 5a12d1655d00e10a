"""One choice among equivalent models for all targets.

In go the results of single targets; out comes one model of each. Where cycles intersect, the fits
may prefer models that do not belong together: one solves a relation for this variable, another for
that. Their union would hold the relation twice and be singular. So each relation is first given to
one variable, by a maximum-weight bipartite matching.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, min_weight_full_bipartite_matching

from lingam_local._core.data.columns import Columns
from lingam_local._core.effects import noises_of
from lingam_local._core.records import Model, Result
from lingam_local._core.stats.arrays import standardise
from lingam_local._typing import Ints

# Two estimates of one relation leave nearly the same noise; two relations, independent ones.
SAME_NOISE = 0.9


def aligned_models(columns: Columns, parts: Sequence[Result]) -> list[Model]:
    """Return one model of each part. Its chosen one is kept unless the others contradict it."""
    models = [part.chosen for part in parts]
    undecided = {at: part for at, part in enumerate(parts) if len(part.models) > 1}
    if not undecided:
        return models
    relations = _relations(columns, list(undecided.values()))
    variable_of = _best_supported_variables(list(undecided.values()), relations)
    for (at, part), own in zip(undecided.items(), relations, strict=True):
        agreement = [(_effects(model) == variable_of[own]).sum() for model in part.models]
        models[at] = part.models[np.argmax(agreement)]
    return models


def _effects(model: Model) -> Ints:
    """All models of one result list the same relations in the same order."""
    return np.array([equation.effect for equation in model.equations])


def _relations(columns: Columns, parts: Sequence[Result]) -> list[Ints]:
    """Number each part's equations, so that estimates of one relation share a number."""
    equations = [equation for part in parts for equation in part.chosen.equations]
    # Estimates of one relation share its columns, so no other pairs are compared.
    using = defaultdict(list)
    for at, equation in enumerate(equations):
        for column in (equation.effect, *equation.causes):
            using[column].append(at)
    same = []
    for column in {equation.effect for equation in equations}:
        group = np.array(using[column])
        noises = standardise(noises_of([equations[at] for at in group], columns))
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
