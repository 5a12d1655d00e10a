"""Steps that mend one kind of fault in a fit, each followed by its helpers.

``_pipeline.py`` gives their order. The two larger ones are in ``misfit`` and ``confounding``.
"""

from dataclasses import replace

import numpy as np

from lingam_local._model.knowledge import Rules
from lingam_local._model.records import Refusal
from lingam_local._model.task import Settings
from lingam_local._rows.likelihood import Newton
from lingam_local._rows.models import Models, equivalent_models
from lingam_local._rows.near_identities import prefer_originals
from lingam_local._rows.ordering import order_start, search_order
from lingam_local._rows.solution import Solution
from lingam_local._rows.sparse_fit import (
    Fit,
    edges_of,
    fit_sparse,
    identified_rows,
    likeliest,
    most_entries,
)
from lingam_local._rows.starts import under_rules
from lingam_local._stats.arrays import Bools, Floats
from lingam_local._stats.graphs import on_cycle, strong_components
from lingam_local._stats.regression import WEAK

# The most edges that are reversed. Each try is a refit.
MOST_TRIES = 30

# Twice the log-likelihood per row that flaws can give a loop between Gaussian noises.
GAIN_BY_FLAWS = WEAK**2 / 2
# Other edges can make up for most of a removed one, but not for this multiple of the margin.
BEYOND_DOUBT = 4


def stop_if_too_dense(solution: Solution) -> Solution:
    """Mark a large fit that is too dense to have been grown, and whose equations fail their tests.

    If it has used up its entries, it is given up: later steps would only leave false edges.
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


def infer_unknown_targets(solution: Solution) -> Solution:
    """Refit as if each condition with unknown targets had declared the noises that it moves."""
    fit, sample = solution.fit, solution.fit.sample
    if sample.experiments is None or not sample.experiments.unknown.any():
        return solution
    if len((experiments := sample.experiments.inferring_targets(fit.demixing)).determined):
        return solution
    sample = replace(sample, experiments=experiments)
    return solution.with_fit(fit_sparse(sample, fit.demixing, fit.pattern, solution.settings.local))


def try_experimental_starts(solution: Solution) -> Solution:
    """Restart from what the experiments show, and then with each doubtful edge reversed.

    The other starts go mostly by the shapes of the noises, so with nearly Gaussian noise they often
    end in a local optimum. Experiments can orient links that the shapes cannot.
    """
    experiments = solution.fit.sample.experiments
    if experiments is None or experiments.are_silent or solution.is_conclusive:
        return solution
    if not solution.fails_throughout:
        fit = by_experiments(solution.fit, solution.settings)
        solution = solution if fit is solution.fit else prefer_originals(solution.with_fit(fit))
    # Under misfit a likelier direction is no truer.
    if solution.dependence.any():
        return solution
    return solution.with_fit(_with_reversals(solution.fit, solution.settings))


def by_experiments(fit: Fit, settings: Settings) -> Fit:
    """Take the experiments at their word for one fit, then release it, and keep the likeliest.

    For that one fit no condition is suspect, and a pushed variable causes only what it moved. A
    wrong model could otherwise blame its shifted noises on the conditions, and stay as it is.
    """
    sample, fits = fit.sample, [fit]
    unmoved = sample.moves.diagonal() & ~sample.moves
    trusting, pattern = replace(sample, shift_limit=sample.size), fit.pattern.forbidding(unmoved)
    order = search_order(sample, replace(Rules.none(len(unmoved)), forbidden=unmoved))
    for start in fit.demixing, order_start(sample, order):
        trusted = fit_sparse(trusting, start, pattern, settings.local)
        fits.append(fit_sparse(sample, trusted.demixing, fit.pattern, settings.local))
    return likeliest(fits, settings.local)


def _with_reversals(fit: Fit, settings: Settings) -> Fit:
    """Reverse one edge at a time, the least sure first, and keep each reversal that is likelier."""
    sample = fit.sample
    tried = np.eye(sample.n_variables, dtype=bool) | sample.ruled_out.T
    for _ in range(MOST_TRIES):
        known = identified_rows(fit.demixing, settings.local)
        doubtful = (fit.demixing != 0) & (known[:, None] | known) & ~tried
        if not doubtful.any():
            break
        variance = fit.expansion.rotations().variance
        effect, cause = divmod(int((doubtful * variance).argmax()), len(tried))
        tried[effect, cause], start = True, _rotated(fit.demixing, cause, effect)
        if not (settings.acyclic and on_cycle(start != 0).any()):
            other = fit_sparse(sample, start, fit.pattern, settings.local)
            # Equivalent models differ by chance, which must not decide between them.
            if other.value > fit.value + sample.penalty / 4:
                fit = likeliest([fit, other], settings.local)
    return fit


def _rotated(demixing: Floats, cause: int, effect: int) -> Floats:
    """Rotate the rows of an edge until the effect's row no longer uses the cause.

    This is a Givens rotation, so the two noises stay uncorrelated.
    """
    rotated, rows = demixing.copy(), [cause, effect]
    cosine, sine = demixing[rows, cause]
    rotated[rows] = np.array([[cosine, sine], [-sine, cosine]]) @ demixing[rows]
    rotated[effect, cause] = 0
    return rotated


def drop_false_children(solution: Solution) -> Solution:
    """Remove the children whose edge from the target is not significant.

    A row that mixes several noises can swap one of its entries for a trace of the target, and so
    pass for a child's equation. That entry looks significant only while the row's other entries are
    held at zero, so it is tested with all of them free.

    This comes before the check of independence, which a wrongly included child would fail.
    """
    if not solution.settings.local or solution.settings.acyclic or solution.fails_throughout:
        return solution
    return solution.with_fit(_without_false_children(solution.fit))


def _without_false_children(fit: Fit) -> Fit:
    """Refit the least significant child without the target, and repeat while that is accepted.

    A new equation is a strong claim, so a child stays only if it gains two edges' penalties.
    """
    sample = fit.sample
    step, variance = fit.expansion.rotations()
    unrestricted = fit.demixing + step @ fit.demixing
    evidence = unrestricted[:, 0] ** 2 / (variance @ fit.demixing[:, 0] ** 2)
    evidence[(fit.demixing[:, 0] == 0) | sample.binary | sample.binary[0]] = np.inf
    row = evidence.argmin()
    if evidence[row] > sample.penalty or np.count_nonzero(fit.demixing[:, 0]) == 1:
        return fit
    # Start from the row's estimate given that its entry for the target is zero.
    covariance = (fit.demixing.T * variance[row]) @ fit.demixing
    start = fit.demixing.copy()
    start[row] = unrestricted[row] - covariance[0] * unrestricted[row, 0] / covariance[0, 0]
    start[row, 0] = 0
    refit = fit_sparse(sample, start, fit.pattern, local=False)
    fewer = np.count_nonzero(refit.demixing[:, 0]) < np.count_nonzero(fit.demixing[:, 0])
    if fewer and refit.value > fit.value - sample.penalty / 2:
        return _without_false_children(refit)
    return fit


def drop_doubtful_loops(solution: Solution) -> Solution:
    """Remove the feedback that flaws in the data could have faked.

    Errors of measurement, rounding and imputed values shrink a weight below what the noises' shapes
    call for. A weak edge that leads back, with the opposite sign, makes up for that. The noises
    then look independent, so no check fails, and more rows only make the edge more significant.

    An edge on a loop must therefore beat the best fit without it by a margin of two more penalties.
    If its feedback is negative, the margin also grows with the rows. Errors blur a noise, so it
    grows less the more Fisher information the noises at the edge's ends have.

    No such flaw carries the influence of an outside cause round a loop. If the fit without the edge
    has to link that cause directly, the margin does not grow.
    """
    fit = _without_doubtful_loops(solution.fit, solution.settings, solution.rules.path)
    return solution.with_fit(fit)


def _without_doubtful_loops(fit: Fit, settings: Settings, known: Bools) -> Fit:
    """Refit without the weakest edge on a loop, for as long as that loses less than its margin.

    An edge stays if a path in its direction is ``known``.
    """
    support = fit.demixing != 0
    loop, equations = strong_components(support), identified_rows(fit.demixing, settings.local)
    closing = edges_of(fit.demixing) & (loop[:, None] == loop) & equations[:, None] & ~known
    if not closing.any():
        return fit
    margins, variances = _margins(fit), np.ones(support.shape)
    variances[support] = Newton(fit.expansion, support).inverse.diagonal() / fit.sample.size
    strength = np.where(closing, fit.demixing**2 / variances / margins, np.inf)
    effect, cause = divmod(int(strength.argmin()), len(strength))
    if strength[effect, cause] > BEYOND_DOUBT:
        return fit
    pattern = replace(fit.pattern.forbidding(strength == strength[effect, cause]), acyclic=True)
    cut = fit_sparse(fit.sample, fit.demixing, pattern, settings.local)
    bypassed = (support[cause] & ~support[effect] & (cut.demixing[effect] != 0)).any()
    gain, penalty = 2 * (fit.value - cut.value), fit.sample.penalty
    if gain > (2 * penalty if bypassed else margins[effect, cause]):
        return fit
    # A loop that gained less than one more penalty may be chance, and is not reported.
    cycles = (*fit.cut_cycles, effect, cause) if gain > penalty else fit.cut_cycles
    return _without_doubtful_loops(replace(cut, cut_cycles=cycles), settings, known)


def _margins(fit: Fit) -> Floats:
    """Return twice the log-likelihood that each edge must gain, beyond its penalty, on a loop."""
    # Imputation leaves a point mass, and a noise as sharp as it was in the other rows.
    information = np.where(fit.sample.at_point_mass.any(axis=1), 1, fit.expansion.information)
    # W[i, a] * inv(W)[a, i] is minus the weight of a on i, times the effect of i on a.
    is_negative = fit.demixing * fit.expansion.mixing.T > 0
    by_flaws = GAIN_BY_FLAWS * fit.sample.size / np.minimum.outer(information, information) ** 2
    return fit.sample.penalty + np.maximum(fit.sample.penalty, is_negative * by_flaws)


def impose_knowledge(solution: Solution) -> Solution:
    """Refit if no equivalent model follows prior knowledge."""
    if solution.settings.knowledge is None:
        return solution
    experiments = solution.fit.sample.experiments
    if experiments and (unseen := solution.rules.required & experiments.still).any():
        raise Refusal(
            "{knowledge} requires an edge between {}, but one of them is constant in the rows that "
            "leave the effect alone. Remove that rule, or add controls in which both vary.",
            *np.take(solution.members.columns, np.argwhere(unseen)[0]),
        )
    if Models.of(solution.fit, solution.settings).obeying(solution.rules):
        return solution
    ruled = under_rules(solution.fit, solution.settings, solution.rules)
    return replace(solution, fit=ruled, overruled=True)


def required_members(solution: Solution) -> list[int]:
    """Return the columns that required edges put in the blanket, and that are no members yet."""
    if (knowledge := solution.settings.knowledge) is None:
        return []
    members, assignments = solution.members, equivalent_models(solution).assignments
    equations = {members.columns[v] for each in assignments for v in each.variables}
    needed = knowledge.required_members(members.columns[0], sorted(equations))
    new = [v for v in needed if v not in members.columns and members.table.scale[v] > 0]
    if new and not solution.settings.estimates_blanket:
        raise Refusal(
            "{knowledge} requires edges that put {} in the Markov blanket, but "
            "{blanket} leaves them out. Add them there.",
            *new,
        )
    return new
