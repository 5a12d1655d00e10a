"""One target from start to end, as a list of stages that each take a fit and return one."""

from dataclasses import replace

import numpy as np

from lingam_local._core.blanket.growth import missed_members
from lingam_local._core.blanket.members import Members
from lingam_local._core.blanket.shadows import room_beside, with_hidden_neighbours
from lingam_local._core.data.columns import Columns
from lingam_local._core.data.sample import AMPLE_ROWS
from lingam_local._core.demixing.children import without_doubtful_children
from lingam_local._core.demixing.constrained import fit_under_rules
from lingam_local._core.demixing.misfit import robust_fit
from lingam_local._core.demixing.sparse_fit import UNCONVERGED
from lingam_local._core.demixing.stand_ins import PLAIN_TO_SEE
from lingam_local._core.refusal import Refusal
from lingam_local._core.rules import Knowledge
from lingam_local._core.settings import Settings
from lingam_local._core.solution import Solution
from lingam_local._core.stats.density import SHARP_INFORMATION

# Growth ends by itself after two or three rounds, unless the model does not hold.
MAX_GROWTH_ROUNDS = 8


def solve(
    columns: Columns, target: int | None, settings: Settings, knowledge: Knowledge | None
) -> Solution:
    """Find the equations around a target, or all equations if there is none."""
    members = with_hidden_neighbours(Members.first(columns, target, settings), settings)
    solution = Solution.of(members, settings, knowledge)
    for stage in (grow, challenge, drop_doubtful_children, allow_for_misfit, obey, separate):
        solution = stage(solution)
    if settings.estimates_blanket:
        solution.members.check_unambiguous(solution.blanket)
    return solution


def independent_blanket(columns: Columns, target: int | None, settings: Settings) -> set[int]:
    """Return the columns in the equations if their noises come out independent, else none."""
    solution = grow(Solution.of(Members.first(columns, target, settings), settings, None))
    if not _is_pervasive(solution):
        solution = drop_doubtful_children(challenge(solution))
    linked = np.count_nonzero(solution.fit.demixing[solution.rows]) > len(solution.rows)
    return solution.blanket if linked and not solution.dependence.any() else set()


def grow(solution: Solution) -> Solution:
    """Add the columns that the noises point to, for as long as some of them play a part."""
    if not solution.settings.local or solution.settings.blanket != "auto":
        return solution
    tried, earlier = set(solution.members.columns), None
    for n_fits in range(1, MAX_GROWTH_ROUNDS + 1):
        members = solution.members
        missed = missed_members(
            members.correlations, members.columns, solution.fit.expansion, solution.rows
        )
        new = [v for v in missed if v not in tried][: room_beside(members)]
        if not new or (earlier and _misfit_persists(earlier, solution, n_fits)):
            break
        tried.update(new)
        earlier, solution = solution, solution.refitted(members.plus(new))
        if solution.blanket.isdisjoint(new):
            break
    return solution


def _misfit_persists(before: Solution, after: Solution, n_fits: int = 2) -> bool:
    """Whether dependence survived a refit, and is too widespread for a missing column to explain.

    The more fits it has survived, the fewer pairs of noises it has to reach.
    """
    n_pairs = np.count_nonzero(after.dependence)
    return _is_pervasive(after) or bool(
        n_pairs * n_fits > len(after.members.columns)
        and n_pairs >= np.count_nonzero(before.dependence)
        and after.dependence.max() > before.dependence.max() / 2
    )


def _is_pervasive(solution: Solution) -> bool:
    """Whether more pairs of noises are dependent than there are noises."""
    return np.count_nonzero(solution.dependence) > 2 * len(solution.members.columns)


def challenge(solution: Solution) -> Solution:
    """Try the other route, unless the noises are independent and too sharp to be mixtures."""
    if _is_sharp(solution) and not solution.dependence.any():
        return solution
    winner = solution.challenged()
    unchanged = winner.fit is solution.fit
    return winner if unchanged or _misfit_persists(solution, winner) else grow(winner)


def _is_sharp(solution: Solution) -> bool:
    """Whether the fit has settled on sharp noises, which few rows or a near identity could fake."""
    fit, sample = solution.fit, solution.fit.sample
    information = fit.expansion.information[solution.rows].min()
    return (
        information > SHARP_INFORMATION
        and fit.distance[solution.rows].max() <= UNCONVERGED
        and sample.size >= AMPLE_ROWS * sample.n_variables
        and sample.size * information * sample.least_unexplained > PLAIN_TO_SEE * sample.penalty
    )


def drop_doubtful_children(solution: Solution) -> Solution:
    """A false child's row is no noise, so it has to go before its dependence counts as misfit."""
    if not solution.settings.local or solution.settings.acyclic or _is_pervasive(solution):
        return solution
    return solution.with_fit(without_doubtful_children(solution.fit))


def allow_for_misfit(solution: Solution) -> Solution:
    """Refit with less trust around the variables whose noises depend on each other."""
    if not solution.dependence.any():
        return solution
    fit, rules = solution.fit, solution.rules
    dependence = np.maximum(solution.dependence, solution.dependence.T)
    # A few hidden pairs cannot explain dependence all over.
    for a, b in () if _is_pervasive(solution) else solution.separated.confounded:
        dependence[a, b] = dependence[b, a] = 0
    if not dependence.any():
        return solution
    misfit = np.sqrt(dependence.max(axis=1) / fit.sample.size)
    misfit[~fit.demixing[solution.rows].any(axis=0)] = misfit.max()
    robust = robust_fit(fit, solution.settings, misfit, rules.given)
    return replace(solution.with_fit(robust), misfit=solution.dependence)


def obey(solution: Solution) -> Solution:
    """Keep to prior knowledge, by a refit if no equivalent model does, and with all it requires."""
    if (knowledge := solution.knowledge) is None:
        return solution
    if not solution.models.obeying(solution.rules):
        ruled = fit_under_rules(solution.fit, solution.settings, solution.rules)
        solution = replace(solution, fit=ruled, overruled=True)
    members = solution.members
    equations = {members.columns[v] for a in solution.admissible.assignments for v in a.variables}
    needed = knowledge.required_members(members.columns[0], sorted(equations))
    new = [v for v in needed if v not in members.columns and members.table.scale[v] > 0]
    if not new:
        return solution
    if not solution.settings.estimates_blanket:
        raise Refusal(
            "{knowledge} requires edges that put {} in the Markov blanket, but "
            "{blanket} leaves them out. Add them there.",
            new,
        )
    return obey(allow_for_misfit(solution.refitted(members.plus(new, required=True))))


def separate(solution: Solution) -> Solution:
    """Put a correlation in place of the edges that a hidden cause explains better."""
    misfit = solution.dependence if solution.misfit is None else solution.misfit
    if solution.separated is solution.fit and not misfit.any():
        return solution
    return replace(solution, fit=solution.separated, misfit=misfit)
