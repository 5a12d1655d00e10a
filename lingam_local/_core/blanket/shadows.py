"""Neighbours that a near copy hides.

Given a column that follows the target almost exactly, nothing else seems to matter to it.
"""

import numpy as np

from lingam_local._core.blanket.members import MAX_VARIABLES, Members
from lingam_local._core.data.collinearity import NEAR_COPY
from lingam_local._core.data.sample import FEWEST_ROWS
from lingam_local._core.settings import Settings

# Each round looks behind one more layer of such columns.
MAX_ROUNDS = 3


def with_hidden_neighbours(members: Members, settings: Settings) -> Members:
    """Add the blanket that the target has without the columns that nearly determine it."""
    seen, excluded = members, []
    for _ in range(MAX_ROUNDS if settings.local and settings.blanket == "auto" else 0):
        correlation = seen.correlations.among(seen.columns)
        precision = np.linalg.inv(correlation)
        partial = precision[0] ** 2 / (precision[0, 0] * precision.diagonal())
        hiding = np.flatnonzero(np.maximum(partial, correlation[0] ** 2) > 1 - NEAR_COPY)[1:]
        if not len(hiding):
            break
        excluded += [seen.columns[v] for v in hiding]
        seen = Members.first(seen.table, members.columns[0], settings, excluded)
        new = [v for v in seen.columns if v not in members.columns]
        members = members.plus(new[: room_beside(members)])
    return members


def room_beside(members: Members) -> int:
    """Return how many more columns a fit can take."""
    most = min(MAX_VARIABLES, members.table.n_rows // FEWEST_ROWS)
    return max(0, most - len(members.columns))
