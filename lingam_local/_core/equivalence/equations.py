"""From a standardised solution to a result in the data's units."""

from collections.abc import Iterable, Iterator

import numpy as np

from lingam_local._core.data.columns import Columns
from lingam_local._core.equivalence.models import Models
from lingam_local._core.settings import Settings
from lingam_local._core.stats.graphs import on_cycle, strong_components
from lingam_local._result.records import Equation, Estimate, Finding, Model, Result, shared_edges
from lingam_local._typing import Bools, Floats


def result_of(found: Models, members: list[int], scale: Floats, settings: Settings) -> Result:
    """Return the models of some columns, which have this ``scale``, and what their class shows."""
    equations = _chosen_equations(found, members, scale)
    models = tuple(
        Model(
            tuple(map(Equation.solved_for, equations, [members[v] for v in assignment.variables])),
            assignment.stable,
        )
        for assignment in found.assignments
    )
    return Result(
        targets=tuple(members[:1] if settings.local else members),
        models=models,
        settled=shared_edges(models),
        findings=tuple(_class_findings(found, members)),
        blanket=None if settings.blanket == "auto" else tuple(sorted(members[1:])),
        members=tuple(members),
    )


def _class_findings(found: Models, members: list[int]) -> Iterator[Finding]:
    chosen = found.assignments[0]
    cyclic = np.flatnonzero(on_cycle(found.fit.demixing != 0))
    movable = [v for a in found.assignments for v in a.variables[a.variables != chosen.variables]]

    def finding(code: str, variables: Iterable[int], value: float = 0.0) -> Iterator[Finding]:
        if named := tuple(sorted({members[v] for v in variables})):
            yield Finding(code, named, float(value))

    if not found.complete:
        yield from finding("class_cut_short", cyclic)
    if not chosen.stable:
        yield from finding("no_stable_model", cyclic, chosen.radius)
    elif cycles_intersect(found.adjacency(chosen) != 0, [a.stable for a in found.assignments]):
        yield from finding("stability_undecided", movable or cyclic)


def cycles_intersect(edges: Bools, stable: list[bool]) -> bool:
    """Whether the models show cycles that share a variable.

    Disjoint cycles reverse independently, so they give a power of two of models, one of them
    stable, and no variable has two parents on its cycle.
    """
    labels = strong_components(edges)
    on_own_cycle = (edges & (labels[:, None] == labels)).sum(axis=1)
    return sum(stable) > 1 or len(stable).bit_count() > 1 or bool((on_own_cycle > 1).any())


def _chosen_equations(found: Models, members: list[int], scale: Floats) -> list[Equation]:
    demixing = found.fit.demixing
    i, a = np.nonzero(demixing)
    entries = Estimate(demixing[i, a], found.covariance)
    mixing = np.linalg.inv(demixing)
    loop = strong_components(demixing != 0)
    equations = []
    for row, effect in zip(found.rows, found.assignments[0].variables, strict=True):
        causes = a[(i == row) & (a != effect)]
        units = scale[effect] / scale[causes]

        weights = -demixing[row, causes] / demixing[row, effect]
        slopes = -((a == causes[:, None]) + np.outer(weights, a == effect)) * (i == row)
        slopes /= demixing[row, effect]

        # The row's noise moves the causes by this much for each unit that it moves the effect.
        # The slopes follow from dA = -A dW A.
        looped = loop[causes] == loop[effect]
        feedback = looped * mixing[causes, row] / mixing[effect, row]
        feedback_slopes = np.outer(feedback, mixing[effect, i]) - mixing[causes][:, i]
        feedback_slopes *= np.outer(looped, mixing[a, row] / mixing[effect, row])

        equations.append(
            Equation(
                effect=members[effect],
                causes=tuple(members[cause] for cause in causes),
                weights=entries.transformed(weights * units, slopes * units[:, None]),
                feedback=entries.transformed(feedback / units, feedback_slopes / units[:, None]),
            )
        )
    return equations


def noise_of(equation: Equation, columns: Columns) -> Floats:
    """Return an equation's centred noise in each row of a table."""
    variables = [equation.effect, *equation.causes]
    coefficients = np.concatenate([[1], -equation.weights.values])
    return (coefficients * columns.scale[variables]) @ columns.take(variables)
