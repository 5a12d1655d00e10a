"""One choice among equivalent models for all targets.

Where cycles intersect, the targets' fits may prefer models that do not belong together: one
solves a relation for this variable, another for that. Their union would hold the relation twice
and be singular. So each relation is first given to one variable.
"""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import connected_components

from lingam_local._core.data.columns import Columns
from lingam_local._core.equivalence.equations import noise_of
from lingam_local._core.stats.arrays import standardise
from lingam_local._result.records import Model, Result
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
    noises = standardise(
        np.array([noise_of(e, columns) for p in parts for e in p.chosen.equations])
    )
    numbers = connected_components(abs(noises @ noises.T) > SAME_NOISE * columns.n_rows)[1]
    return np.split(numbers, np.cumsum([len(part.chosen.equations) for part in parts[:-1]]))


def _best_supported_variables(parts: Sequence[Result], relations: list[Ints]) -> Ints:
    """Match as many relations as possible to distinct variables, by the most first choices."""
    variables = np.unique(np.concatenate([_effects(m) for part in parts for m in part.models]))
    everyone = np.concatenate(relations)
    allowed, votes = np.zeros((2, everyone.max() + 1, len(variables)))
    for part, own in zip(parts, relations, strict=True):
        votes[own, variables.searchsorted(_effects(part.chosen))] += 1
        for model in part.models:
            allowed[own, variables.searchsorted(_effects(model))] = 1
    matched, places = linear_sum_assignment(allowed * len(everyone) + votes, maximize=True)
    variable_of = np.full(len(votes), -1)
    variable_of[matched] = variables[places]
    return variable_of
