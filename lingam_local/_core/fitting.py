"""The default solver: a search, its checks, and its models in the data's units."""

from dataclasses import replace

import numpy as np

from lingam_local._core.data.columns import Columns
from lingam_local._core.equivalence.equations import result_of
from lingam_local._core.evidence.checks import check_assumptions
from lingam_local._core.records import Result
from lingam_local._core.rules import Knowledge
from lingam_local._core.search import solve
from lingam_local._core.settings import Settings


def fit_by_search(
    columns: Columns, target: int | None, settings: Settings, knowledge: Knowledge | None
) -> Result:
    solution = solve(columns, target, settings, knowledge)
    members, table = solution.members.columns, solution.members.table
    result = result_of(solution.admissible, members, table.scale_of(members), settings)
    checks = check_assumptions(solution)
    column_of = np.array(members)[solution.variable_of].tolist()
    pairs = [pair for pair in solution.fit.confounded if np.isin(pair, solution.rows).any()]
    confounded = tuple((column_of[a], column_of[b]) for a, b in pairs)
    return replace(result, findings=(*checks, *result.findings), confounded=confounded)
