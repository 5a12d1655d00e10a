"""The default solver's search, from a table to the equations around one target.

In go a prepared table, a target and the settings; out comes a ``Solution``. ``solve`` and
``refine`` list the stages. Each takes a solution and returns it, improved if it can be.
"""

from dataclasses import replace

import numpy as np

from lingam_local._core.blanket.growth import missed_members
from lingam_local._core.blanket.members import Members
from lingam_local._core.data.columns import Columns
from lingam_local._core.demixing.children import without_false_children
from lingam_local._core.demixing.feedback import without_doubtful_loops
from lingam_local._core.demixing.misfit import robust_fit
from lingam_local._core.demixing.sparse_fit import fit_sparse, likeliest
from lingam_local._core.demixing.strategies import (
    by_experiments,
    strategies,
    under_rules,
    with_reversals,
)
from lingam_local._core.demixing.support import most_entries
from lingam_local._core.records import Refusal
from lingam_local._core.settings import Settings
from lingam_local._core.solution import Solution

# Growth ends by itself after two or three rounds, unless the model does not hold.
MAX_GROWTH_ROUNDS = 8


def solve(columns: Columns, target: int | None, settings: Settings) -> Solution:
    """Find the equations around a target, or all equations if there is none."""
    solution = Solution.of(Members.first(columns, target, settings), settings)
    solution = grow_blanket(solution)
    solution = try_other_start(solution)
    solution = refine(solution)
    solution = separate_confounded(solution)
    if settings.estimates_blanket:
        solution.members.check_unambiguous(solution.blanket)
    return solution


def refine(solution: Solution) -> Solution:
    """Run the stages that follow the choice of members. Prior knowledge may add more."""
    solution = stop_if_too_dense(solution)
    solution = infer_unknown_targets(solution)
    solution = try_experimental_starts(solution)
    solution = drop_false_children(solution)
    solution = allow_for_misfit(solution)
    solution = drop_doubtful_loops(solution)
    return impose_knowledge(solution)


def grow_blanket(solution: Solution) -> Solution:
    """Add the columns that the noises depend on, for as long as some of them enter an equation."""
    if not solution.settings.local or solution.settings.blanket != "auto":
        return solution
    tried = set(solution.members.columns)
    for rounds_done in range(MAX_GROWTH_ROUNDS):
        # The first round may mend any dependence, and each later one is tried only for less.
        if solution.is_too_dense or (rounds_done and solution.failures > 1 / rounds_done):
            break
        members = solution.members
        missed = missed_members(members, solution.fit.expansion, solution.equation_rows)
        if not (new := [v for v in missed if v not in tried][: members.room]):
            break
        tried.update(new)
        # More columns can crowd a fit that was sound, and it would then be given up.
        if (grown := solution.refitted(members.plus(new))).is_too_dense:
            break
        if (solution := grown).blanket.isdisjoint(new):
            break
    return solution


def try_other_start(solution: Solution) -> Solution:
    """Fit from the start that has not been used. Keep the likelier, and grow it if it is new."""
    sample, settings = solution.fit.sample, solution.settings
    unused = [each for each in strategies(sample, settings) if each is not solution.strategy]
    if not unused or solution.is_conclusive:
        return solution
    other = replace(solution.with_fit(unused[0](sample, settings)), strategy=unused[0])
    if likeliest([solution.fit, other.fit], settings.local) is solution.fit:
        return solution
    is_new = not np.array_equal(other.equation_support, solution.equation_support)
    return grow_blanket(other) if is_new and not other.fails_throughout else other


def stop_if_too_dense(solution: Solution) -> Solution:
    """Mark a large fit that is too dense to have been grown, and whose equations fail their tests.

    If it has used up its entries, it is given up: later stages would only leave false edges.
    """
    fit, local = solution.fit, solution.settings.local
    used = np.count_nonzero(fit.demixing) / most_entries(fit.sample.n_variables)
    if not (local and used > 1 / 2 and solution.is_too_dense and solution.dependence.any()):
        return solution
    # Known edges still have to be fitted.
    if used >= 1 and not solution.rules.path.any():
        no_edges = fit.pattern.forbidding(fit.pattern.allowed)
        fit = fit_sparse(fit.sample, fit.demixing, no_edges, local)
    return replace(solution, fit=fit, first_dependence=solution.dependence, stopped_early=True)


def try_experimental_starts(solution: Solution) -> Solution:
    """Restart from what the experiments show, and then with each doubtful edge reversed."""
    experiments = solution.fit.sample.experiments
    if experiments is None or experiments.are_silent or solution.is_conclusive:
        return solution
    if not solution.fails_throughout:
        solution = solution.with_fit(by_experiments(solution.fit, solution.settings))
    # Under misfit a likelier direction is no truer.
    if solution.dependence.any():
        return solution
    return solution.with_fit(with_reversals(solution.fit, solution.settings))


def infer_unknown_targets(solution: Solution) -> Solution:
    """Refit as if each condition with unknown targets had declared the noises that it moves."""
    fit, sample = solution.fit, solution.fit.sample
    if sample.experiments is None or not sample.experiments.unknown.any():
        return solution
    if len((experiments := sample.experiments.inferring_targets(fit.demixing)).determined):
        return solution
    sample = replace(sample, experiments=experiments)
    return solution.with_fit(fit_sparse(sample, fit.demixing, fit.pattern, solution.settings.local))


def drop_false_children(solution: Solution) -> Solution:
    """Remove the children whose edge from the target is not significant.

    This comes before the check of independence, which a wrongly included child would fail.
    """
    if not solution.settings.local or solution.settings.acyclic or solution.fails_throughout:
        return solution
    return solution.with_fit(without_false_children(solution.fit))


def allow_for_misfit(solution: Solution) -> Solution:
    """Refit with higher penalties around the variables whose noises depend on each other."""
    if not solution.dependence.any():
        return solution
    fit, dependence = solution.fit, np.maximum(solution.dependence, solution.dependence.T)
    # Dependence within a confounded pair has an explanation, unless it is found all over.
    for a, b in () if solution.fails_throughout else solution.deconfounded.confounded:
        dependence[a, b] = dependence[b, a] = 0
    if not dependence.any():
        return solution
    # A squared z-statistic over the sample size is a squared correlation.
    misfit = np.sqrt(dependence.max(axis=1) / fit.sample.size)
    # Variables outside the equations were not tested, so they are assumed to be as bad as any.
    misfit[~solution.equation_support.any(axis=0)] = misfit.max()
    robust = robust_fit(fit, solution.settings, misfit, solution.rules.given)
    return replace(solution.with_fit(robust), first_dependence=solution.dependence)


def drop_doubtful_loops(solution: Solution) -> Solution:
    """Remove the feedback that errors of measurement and the like could explain."""
    fit = without_doubtful_loops(solution.fit, solution.settings, solution.rules.path)
    return solution.with_fit(fit)


def impose_knowledge(solution: Solution) -> Solution:
    """Refit if no equivalent model follows prior knowledge, and add the columns that it needs."""
    if (knowledge := solution.settings.knowledge) is None:
        return solution
    members, experiments = solution.members, solution.fit.sample.experiments
    if experiments and (unseen := solution.rules.required & experiments.still).any():
        raise Refusal(
            "{knowledge} requires an edge between {}, but one of them is constant in the rows that "
            "leave the effect alone. Remove that rule, or add controls in which both vary.",
            *np.take(members.columns, np.argwhere(unseen)[0]),
        )
    if not solution.models.obeying(solution.rules):
        ruled = under_rules(solution.fit, solution.settings, solution.rules)
        solution = replace(solution, fit=ruled, overruled=True)
    equations = {members.columns[v] for a in solution.admissible.assignments for v in a.variables}
    needed = knowledge.required_members(members.columns[0], sorted(equations))
    if not (new := [v for v in needed if v not in members.columns and members.table.scale[v] > 0]):
        return solution
    if not solution.settings.estimates_blanket:
        raise Refusal(
            "{knowledge} requires edges that put {} in the Markov blanket, but "
            "{blanket} leaves them out. Add them there.",
            *new,
        )
    return refine(solution.refitted(members.plus(new, required=True)))


def separate_confounded(solution: Solution) -> Solution:
    """Put a correlation in place of the edges that a hidden cause explains better."""
    first = solution.dependence if solution.first_dependence is None else solution.first_dependence
    if solution.deconfounded is solution.fit and not first.any():
        return solution
    return replace(solution, fit=solution.deconfounded, first_dependence=first)
