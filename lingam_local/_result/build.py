"""From a standardised solution to a result in the data's units."""

import numpy as np

from lingam_local._core.columns import Columns
from lingam_local._core.graphs import strong_components
from lingam_local._core.rules import Knowledge
from lingam_local._core.search import Solution, solve
from lingam_local._core.settings import Settings
from lingam_local._result.checks import check_assumptions
from lingam_local._result.records import Equation, Estimate, Model, Result, shared_edges
from lingam_local._typing import Floats


def fit_target(
    columns: Columns, target: int | None, settings: Settings, knowledge: Knowledge | None
) -> Result:
    """Solve for one target, or globally for ``None``."""
    solution = solve(columns, target, settings, knowledge)
    members, found = np.array(solution.members), solution.models
    equations = _chosen_equations(solution, columns.scale[members])
    models = tuple(
        Model(
            tuple(map(Equation.solved_for, equations, members[assignment.variables].tolist())),
            assignment.stable,
        )
        for assignment in found.assignments
    )
    return Result(
        targets=tuple(solution.members if target is None else [target]),
        models=models,
        settled=shared_edges(models),
        findings=tuple(check_assumptions(columns, solution, settings, knowledge)),
        blanket=None if settings.blanket == "auto" else tuple(sorted(solution.members[1:])),
    )


def _chosen_equations(solution: Solution, scale: Floats) -> list[Equation]:
    found = solution.models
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
                effect=solution.members[effect],
                causes=tuple(solution.members[cause] for cause in causes),
                weights=entries.transformed(weights * units, slopes * units[:, None]),
                feedback=entries.transformed(feedback / units, feedback_slopes / units[:, None]),
            )
        )
    return equations
