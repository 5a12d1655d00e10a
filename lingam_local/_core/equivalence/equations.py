"""From a standardised solution to a result in the data's units."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lingam_local._core.data.columns import Columns
from lingam_local._core.equivalence.classes import equivalence_class
from lingam_local._core.equivalence.feedback import Feedback
from lingam_local._core.equivalence.models import Models
from lingam_local._core.records import Equation, Estimate, Result
from lingam_local._core.settings import Settings
from lingam_local._core.stats.graphs import on_cycle, strong_components
from lingam_local._typing import Floats


def result_of(found: Models, members: list[int], scale: Floats, settings: Settings) -> Result:
    """Return the models of some columns, which have this ``scale``, and what their class shows."""
    columns = np.array(members)
    models, settled, findings = equivalence_class(
        _chosen_equations(found, members, scale),
        [replace(a, variables=columns[a.variables]) for a in found.assignments],
        found.complete,
        columns[on_cycle(found.fit.demixing != 0)].tolist(),
    )
    return Result(
        targets=tuple(members[:1] if settings.local else members),
        models=models,
        settled=settled,
        findings=findings,
        blanket=None if settings.blanket == "auto" else tuple(sorted(members[1:])),
        members=tuple(members),
    )


def _chosen_equations(found: Models, members: list[int], scale: Floats) -> list[Equation]:
    demixing = found.fit.demixing
    i, a = np.nonzero(demixing)
    entries = Estimate(demixing[i, a], found.covariance)
    feedback = Feedback(demixing, found.covariance, strong_components(demixing != 0))
    equations = []
    for row, effect in zip(found.rows, found.assignments[0].variables, strict=True):
        causes = a[(i == row) & (a != effect)]
        units = scale[effect] / scale[causes]
        weights = -demixing[row, causes] / demixing[row, effect]
        slopes = -((a == causes[:, None]) + np.outer(weights, a == effect)) * (i == row)
        slopes /= demixing[row, effect]
        equations.append(
            Equation(
                effect=members[effect],
                causes=tuple(members[cause] for cause in causes),
                weights=entries.transformed(weights * units, slopes * units[:, None]),
                feedback=feedback.of(row, effect, causes, units),
            )
        )
    return equations


def noise_of(equation: Equation, columns: Columns) -> Floats:
    """Return an equation's centred noise in each row of a table."""
    return noises_of([equation], columns)[0]


def noises_of(equations: Sequence[Equation], columns: Columns) -> Floats:
    """Return the centred noises of a few equations, reading each of their columns once."""
    used = np.unique([v for equation in equations for v in (equation.effect, *equation.causes)])
    coefficients = np.zeros((len(equations), len(used)))
    for row, equation in zip(coefficients, equations, strict=True):
        row[used.searchsorted([equation.effect, *equation.causes])] = 1, *-equation.weights.values
    return (coefficients * columns.scale[used]) @ columns.take(used)
