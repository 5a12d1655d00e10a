"""One target's result, by each solver."""

from lingam_local._core.data.columns import Columns
from lingam_local._core.evidence.verdicts import judged
from lingam_local._core.fitting import fit_by_search
from lingam_local._core.paper.solver import fit_as_published
from lingam_local._core.records import Result
from lingam_local._core.rules import Knowledge
from lingam_local._core.settings import Settings


def fit_target(
    columns: Columns, target: int | None, settings: Settings, knowledge: Knowledge | None
) -> Result:
    """Solve for one target, or globally for ``None``."""
    result = SOLVERS[settings.solver](columns, target, settings, knowledge)
    return judged(result, columns, settings, knowledge)


SOLVERS = {"auto": fit_by_search, "paper": fit_as_published}
