"""Every step of a fit, in order. Start reading here.

An estimator calls ``prepare`` and then ``fit``. The data flows one way::

    X -> Table -> the rows of a few columns -> equations with their evidence -> Result -> State
               \\-> the shifts of conditions -/

The rows propose the equations, and wherever there are experiments, their shifts decide. A screen of
counts is the exception: it has only its shifts. Two steps have a list of their own, in
``Network.explain`` and in ``fit_as_published``. The ``__init__.py`` of each folder is its guide.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, cast

from lingam_local._model.knowledge import amended
from lingam_local._model.merge import merge, with_parts
from lingam_local._model.records import Refusal, Result
from lingam_local._model.task import Settings, Task
from lingam_local._rows import confounding, growth, misfit, repairs
from lingam_local._rows.checks import check_assumptions, columns_to_log
from lingam_local._rows.curves import with_curves
from lingam_local._rows.members import choose_members, suits_joint_fit
from lingam_local._rows.models import equivalent_models, result_of_search
from lingam_local._rows.near_identities import prefer_originals
from lingam_local._rows.paper import fit_as_published
from lingam_local._rows.solution import Solution
from lingam_local._rows.starts import fit_members
from lingam_local._rows.verdicts import with_revised_verdicts, with_verdicts
from lingam_local._screens import background, results
from lingam_local._screens.means import means_of
from lingam_local._screens.network import Network
from lingam_local._screens.pools import experiments_of, pools_of
from lingam_local._screens.screen import Screen
from lingam_local._screens.shifts import choose_baseline, q_values
from lingam_local._stats.workers import Workers
from lingam_local._table import covariates, gross_errors, unusable
from lingam_local._table.checks import make_table
from lingam_local._table.columns import Columns, Counts
from lingam_local._table.conditions import Conditions
from lingam_local._table.equations import noises_of, with_inferred
from lingam_local._table.factors import remove_hidden_factors
from lingam_local._table.labels import Labels, naming_columns
from lingam_local._table.state import State
from lingam_local._table.table import Recipe, Table


def prepare(X: Any, recipe: Recipe, like: Labels | None = None) -> Table:
    """Check the user's table, and take out of it whatever would mislead a fit.

    A table that is given again must have the columns of the one that it is ``like``.
    """
    table = make_table(X, recipe, like)
    with naming_columns(table.labels.plus(recipe.covariates)):
        table = unusable.drop_unusable(table)
        if isinstance(table.columns, Counts):
            table = unusable.drop_incomplete(table)
            if recipe.drop_outliers:
                table = gross_errors.drop_errors_of_counts(table)
            return covariates.attach_covariates(table)

        table = unusable.drop_copies(table)
        if recipe.drop_outliers:
            table = gross_errors.drop_covariate_errors(table)
            table = unusable.blank_filled_zeros(table)
            table = gross_errors.drop_gross_errors(table)
        table = covariates.drop_lone_rows(table)
        table = covariates.regress_out_covariates(table)
        table = remove_hidden_factors(table)
        return unusable.restore_resample(table)


def fit(table: Table, task: Task, workers: Workers) -> State:
    """Fit a prepared table, and keep what the estimator's attributes and methods will read."""
    columns, labels = table.columns, table.labels
    labels.check_distinct(task.targets or columns.varying)
    with naming_columns(labels):
        result, _ = solve(columns, task, workers)
    labels.check_distinct(end for link in result.links for end in link.edge)
    are_counts = table.history.recipe.counts
    to_log = () if are_counts else columns_to_log(columns, result, task.settings, search)
    return State.of(table, task, result, to_log)


def solve(columns: Columns, task: Task, workers: Workers) -> tuple[Result, Screen | None]:
    """Return the equations around the targets, and the shifts of any conditions."""
    settings, screen = task.settings, None
    if columns.conditions is not None and settings.solver == "paper":
        raise Refusal("The published algorithms take no conditions. Use {auto_solver}.")
    while True:
        if isinstance(columns, Counts):
            screen = screen or measure_shifts(columns, None, settings.alpha)
            result = explain_shifts(screen, columns, task.targets, None, settings)
        else:
            result = fit_rows(columns, task.targets, settings, workers)
            if columns.conditions is not None:
                screen = measure_shifts(columns, result, settings.alpha)
                result = explain_shifts(screen, columns, task.targets, result, settings)
        # Only the whole result can show that knowledge of a long path is broken. It is then
        # restated as knowledge of edges, which each fit sees. That only grows, so the rounds end.
        if not (knowledge := settings.knowledge and amended(settings.knowledge, result)):
            return result, screen
        settings = replace(settings, knowledge=knowledge)


def fit_rows(
    columns: Columns, targets: Sequence[int] | None, settings: Settings, workers: Workers
) -> Result:
    """Fit the targets one by one and merge them, or all in one piece where that is faster."""
    if not settings.local or (targets is None and suits_joint_fit(columns, settings)):
        (whole,) = _fit_each(columns, [None], replace(settings, local=False), workers)
        return with_parts(whole) if settings.local else whole
    targets = targets or columns.varying.tolist()
    # What all targets read is made once, before the table goes to the workers.
    if settings.solver == "auto" and columns.sketch is not None:
        columns.sketch.index(len(targets), workers)
    parts = _fit_each(columns, targets, settings, workers)
    if len(parts) == 1:
        return parts[0]
    merged = merge(parts, columns.scale, partial(noises_of, columns=columns), settings)
    return with_verdicts(merged, columns, settings) if settings.evidence else merged


def _fit_each(
    columns: Columns, targets: Sequence[int | None], settings: Settings, workers: Workers
) -> list[Result]:
    parts = workers.map(fit_target, columns, targets, settings)
    return with_curves(columns, parts, settings) if settings.evidence else parts


def fit_target(columns: Columns, target: int | None, settings: Settings) -> Result:
    """Fit the rows around one target, or all columns at once if it is ``None``."""
    if settings.solver == "paper":
        result = fit_as_published(columns, target, settings)
    else:
        solution = search(columns, target, settings)
        models = equivalent_models(solution)
        findings = check_assumptions(solution, models)
        result = result_of_search(solution, models, findings)
    return with_verdicts(result, columns, settings) if settings.evidence else result


def search(columns: Columns, target: int | None, settings: Settings) -> Solution:
    """Find the target's Markov blanket, and the sparse matrix that makes its noises independent."""
    members = choose_members(columns, target, settings)
    solution = fit_members(members, settings)
    solution = growth.grow_blanket(solution)
    solution = growth.try_other_start(solution)
    solution = _repaired(solution)
    while required := repairs.required_members(solution):
        members = solution.members.plus(required, required=True)
        solution = _repaired(fit_members(members, settings, solution.strategy))
    solution = confounding.separate_confounded(solution)
    if settings.estimates_blanket:
        solution.members.check_unambiguous(solution.blanket)
    return solution


def _repaired(solution: Solution) -> Solution:
    solution = repairs.stop_if_too_dense(solution)
    for repair in (
        repairs.infer_unknown_targets,
        repairs.try_experimental_starts,
        repairs.drop_false_children,
        misfit.allow_for_misfit,
        repairs.drop_doubtful_loops,
    ):
        if (refitted := repair(solution)) is not solution:
            solution = prefer_originals(refitted)
    return repairs.impose_knowledge(solution)


def measure_shifts(columns: Columns, proposed: Result | None, alpha: float) -> Screen:
    """Find what each condition moved, helped by any result that the rows have ``proposed``."""
    # Experiments need no protection from hidden factors, which may carry their effects.
    table, conditions = columns.with_factors(), cast(Conditions, columns.conditions)
    means, scale = means_of(table, conditions)
    baseline = choose_baseline(means, scale, table, proposed, alpha)
    shifts = baseline.shifts()
    by_condition = q_values(shifts, conditions.declared, alpha)
    pools = pools_of(conditions, shifts, by_condition < alpha, alpha)
    experiments = experiments_of(baseline.shifts(pools.members), pools.members, conditions)
    discord = baseline.discord
    del means, baseline  # Of a whole genome, they are gigabytes.

    by_experiment = q_values(experiments.shifts, experiments.touched, alpha)
    responses = background.shared_responses(experiments, by_experiment < alpha)
    spread = background.background_spread(experiments, responses, scale, isinstance(table, Counts))
    return Screen(
        table=table,
        conditions=conditions,
        alpha=alpha,
        scale=scale,
        shifts=shifts,
        q_values=by_condition,
        discord=discord,
        pools=pools,
        experiments=experiments,
        pooled_q_values=by_experiment,
        responses=responses,
        background=spread,
    )


def explain_shifts(
    screen: Screen,
    columns: Columns,
    targets: Sequence[int] | None,
    proposed: Result | None,
    settings: Settings,
) -> Result:
    """Find the fewest arrows that explain the shifts, starting from any ``proposed`` ones."""
    network = Network(screen, targets or columns.varying.tolist(), settings)
    network.explain(proposed)
    equations = results.equations_of(network, proposed)
    result = results.result_of_network(network, equations, proposed, columns.scale)
    screening = results.screening_of(network)
    if not settings.evidence:
        return replace(result, screening=screening)
    columns = with_inferred(columns, screening.perturbations)
    decided = results.decided_links(network, equations)
    result = with_revised_verdicts(result, proposed, decided, columns, settings)
    return results.with_screening(result, screening)
