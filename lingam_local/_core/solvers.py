"""The core's entry point: one target's result, by either solver.

In go a prepared table, a target and the settings. Out comes a ``Result`` in the data's units, with
its equivalent models, the findings of the checks, and a verdict on every arrow.
"""

from dataclasses import replace

import numpy as np

from lingam_local._core.data.columns import Columns
from lingam_local._core.demixing.sparse_fit import identified_rows
from lingam_local._core.equivalence.models import result_of
from lingam_local._core.evidence.checks import check_assumptions
from lingam_local._core.evidence.verdicts import judged
from lingam_local._core.paper.solver import fit_as_published
from lingam_local._core.records import Result
from lingam_local._core.search import solve
from lingam_local._core.settings import Settings


def fit_target(columns: Columns, target: int | None, settings: Settings) -> Result:
    """Solve for one target, or for all columns at once if it is ``None``."""
    result = SOLVERS[settings.solver](columns, target, settings)
    return judged(result, columns, settings)


def fit_by_search(columns: Columns, target: int | None, settings: Settings) -> Result:
    """Run the default solver."""
    solution = solve(columns, target, settings)
    models, members = solution.admissible, solution.members
    result = result_of(models, members, check_assumptions(solution), settings)
    column_of = np.array(members.columns)[models.variable_of].tolist()
    unknown = ~identified_rows(solution.fit.demixing, settings.local)
    # Where an equation is unknown, a push that moved its variable may have acted through the link.
    unseen = unknown[:, None] & (unknown | solution.fit.sample.moves)
    pairs = [(a, b) for a, b in solution.fit.confounded if not (unseen[a, b] or unseen[b, a])]
    return replace(result, confounded=tuple((column_of[a], column_of[b]) for a, b in pairs))


SOLVERS = {"auto": fit_by_search, "paper": fit_as_published}
