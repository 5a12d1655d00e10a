"""What a fit found and what preparation did, as ``Diagnostic``s in plain words.

A warning says what was seen, what that means for the answer, and what to do, in that order. The
templates' slots are ``columns``, ``value`` and those of ``phrases.worded``.
"""

from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lingam_local._model.knowledge import unchecked_columns
from lingam_local._model.records import Finding, Screening
from lingam_local._present.experiments import by_condition
from lingam_local._table.labels import Labels
from lingam_local._table.phrases import MAX_LISTED_COLUMNS, counted, listed, printable, warn, worded
from lingam_local._table.state import State
from lingam_local._table.table import Factors, History, Reading


class Diagnostic(NamedTuple):
    """One thing to know about a fit. Serious ones are also raised as a warning."""

    code: str
    columns: list[Hashable]
    serious: bool
    message: str


SERIOUS = {
    "too_dense": (
        "The columns around {columns} are so densely linked that no model with a few causes for "
        "each came near the data. So the search was stopped early, and edges there may be missing. "
        "Shared influences are the usual reason: name the batches as covariates{with_covariate}, "
        "or raise {hidden_factors}."
    ),
    "near_gaussian": (
        "What the model leaves unexplained of {columns} is close to a bell curve (Gaussian). The "
        "direction of an edge is read from departures from that shape, so an unsupported arrow "
        "between them may point the wrong way. Add rows, an experiment or prior "
        "knowledge{with_knowledge}."
    ),
    "dependent_noise": (
        "Dependence is left between {columns} after the straight-line effects are taken out. A "
        "curve, a batch, a few bad rows or an unmeasured common cause can do that, so edges there "
        "may be wrong. Look at the plots of the links{with_plots}. For a bend or a fan, try a "
        "transformation{with_log}. For separate clusters, name the batch as a "
        "covariate{with_covariate}. Otherwise, measure the missing cause and add it."
    ),
    "cycle_or_confounder": (
        "In no order of cause and effect do straight lines explain all the dependence between "
        "{columns}. A feedback loop, an unmeasured common cause or a curve can do that, so edges "
        "there may be wrong. Try {cyclic_method}, which allows for loops, and look for a bend or "
        "for clusters in the plots of the links{with_plots}."
    ),
    "nonlinear": (
        "A link among {columns} follows a curve, such as a U. No straight line shows "
        "that, so the model misses or understates the link. Look at its plot{with_plots}, and "
        "replace the cause by a function of it, such as its square."
    ),
    "autocorrelation": (
        "Nearby rows of {columns} resemble each other, as in a time series, a run of batches or "
        "repeated measures. Such rows hold less evidence, and what they share can pass for a link. "
        "Name the batch or the subject as a covariate{with_covariate}. For a time series, thin the "
        "rows or use lingam's VARLiNGAM. If the rows were only sorted by an outcome, shuffle them."
    ),
    "weak_feedback": (
        "The data around {columns} shows either a weak feedback loop, or errors of measurement or "
        "imputed values. The loop was left out, so the weights there may be too small, and weak "
        "edges false. To settle it, perturb these columns in an experiment."
    ),
    "few_values": (
        "Most rows of {columns} hold one of a few values, such as zero or a small count. The "
        "method expects effects that vary smoothly, so the causes of such a column are less sure, "
        "and their errors may be too small. Give known directions as prior knowledge"
        "{with_knowledge}. Check too that no value, such as 9 among 1s and 2s, means no answer."
    ),
    "outliers": (
        "A few extreme values hold nearly all the variance of {columns}. They can hide or invent "
        "edges. Find them in the plots of the links{with_plots}, and correct any typing errors or "
        "codes for missing values. If they are real, try a transformation{with_log}."
    ),
    "near_copies": (
        "One of {columns} is a near copy or a total of the others. They cannot be told apart, so "
        "an edge of one may belong to another. Drop the column that was derived from the others."
    ),
    "few_rows": (
        "There are too few rows for the columns that were fitted together ({columns}). Edges may "
        "be missing, and standard errors too small. Add rows, and see with {bootstrap} how often "
        "each edge recurs."
    ),
    "no_convergence": (
        "The fit did not converge for {columns}: it stopped {value:.1f} standard errors from the "
        "best values. Their weights may be off by that much, and their edges wrong. See with "
        "{bootstrap} how often those edges recur."
    ),
    "class_cut_short": (
        "The feedback loops through {columns} can be arranged in too many ways to try them all. So "
        "equivalent models may be missing, and an edge that is marked as in all models may not "
        "be in those. Fit one target at a time, or give known directions as prior "
        "knowledge{with_knowledge}."
    ),
    "no_stable_model": (
        "In every model that fits the data and any prior knowledge, the feedback around {columns} "
        "would grow without end (the one shown has a spectral radius of {value:.2f}, and a stable "
        "one below 1). So stability cannot choose between the models, and their loops may run the "
        "other way. Check any knowledge, and that the samples were taken in a steady state."
    ),
    "uneven_covariate": (
        "The covariate {columns} was adjusted for as a slope, but its levels explain much more "
        "than that. What is left can invent links. If it numbers batches, or acts along a curve, "
        "{as_category}."
    ),
    "needs_logarithm": (
        "The model fits the logarithm of {columns} much better than the values as they are. Edges "
        "found on the present scale may be wrong. Take the logarithm{with_log}, and fit again."
    ),
}

NOTES = {
    "stability_undecided": (
        "Cycles intersect at {columns}, so stability is not decidable: several models may be "
        "stable, and a locally stable one need not be the true one. Compare the equivalent models."
    ),
    "yes_or_no": (
        "{columns} can take only two values. If these are 0 and 1, the weight of a cause is the "
        "average change in the probability of a 1 for each unit of that cause, and no log odds."
    ),
    "cycle_cut": (
        "Without the promise of acyclicity, the fit put {columns} on a cycle. The best-supported "
        "acyclic model was taken instead."
    ),
    "knowledge_overruled_data": (
        "The data alone gave edges that contradict the prior knowledge, so the equations of "
        "{columns} were refitted under it."
    ),
    "knowledge_unchecked": (
        "Prior knowledge about {columns} concerns paths or edges beyond the known equations, and "
        "could not be checked locally."
    ),
    "disagreement": (
        "The local fits disagree on {value:.0f} of the edges among {columns}. "
        "See disagreements_{in_python}."
    ),
    "constant_columns": "Constant columns were set aside: {columns}.",
}

# What did not go as declared in the experiments. That is serious only near the fitted columns.
OF_EXPERIMENTS = {
    "failed_perturbation": (
        "Some conditions had no clear effect on their declared target: {}. Such a condition "
        "supports no arrow from that target. Check that it worked, or add rows."
    ),
    "off_target": (
        "Some conditions move columns that other ways of moving their target leave alone, or the "
        "reverse: {}. That is the mark of a side effect, so these shifts support no arrow. Check "
        "those conditions, or add the columns to their targets{with_perturbed}."
    ),
    "controls_differ": (
        "Some controls differ from the others: {}, in {}. Where most controls agree, they are the "
        "baseline. Elsewhere a shift counts only if it is large beside the difference, so effects "
        "may be missed. Keep as controls only the rows that were handled as the experiments were, "
        "and give the others unknown targets{with_perturbed}."
    ),
    "no_baseline": (
        "There are no controls, and too few conditions agree on the level of {} to tell which of "
        "them have moved it, so effects there may be missed. Add controls, or name the conditions "
        "that perturb nothing{with_perturbed}."
    ),
    "shared_response": (
        "Many conditions set off the same response, as stress does, and no perturbed column "
        "explains it. It accounts for {} of {}, under {}. They are in {perturbations}, but are no "
        "arrows."
    ),
}


def diagnostics_at_fit(state: State, *notes: Finding) -> list[Diagnostic]:
    """Put in words what the fit and the preparation found, the serious things first."""
    flaws = (
        Finding("uneven_covariate", state.history.uneven),
        Finding("needs_logarithm", state.needs_logarithm),
    )
    labels = state.labels.plus(state.history.recipe.covariates)
    found = [
        *diagnose([*state.result.findings, *flaws, *notes], labels),
        *_of_preparation(state, labels),
    ]
    if screening := state.result.screening:
        found += _of_experiments(state, screening)
    return sorted(found, key=lambda diagnostic: not diagnostic.serious)


def diagnostics_of(state: State) -> list[Diagnostic]:
    """Add the notes that ``fit`` need not work out, since they are never warnings."""
    knowledge, history = state.task.settings.knowledge, state.history
    unchecked = unchecked_columns(state.result, knowledge) if knowledge else ()
    explained = {*history.covariates, *history.empty, *history.reading.silent}
    constant = Finding("constant_columns", tuple(sorted(set(state.constant) - explained)))
    return diagnostics_at_fit(state, constant, Finding("knowledge_unchecked", unchecked))


def diagnose(findings: Iterable[Finding], labels: Labels) -> Iterator[Diagnostic]:
    """Put in words the findings that name some columns, the serious ones first."""
    templates = SERIOUS | NOTES
    for code, columns, value in sorted(findings, key=lambda f: list(templates).index(f.code)):
        if columns:
            message = worded(templates[code], columns=labels.describe(columns), value=value)
            yield Diagnostic(code, labels.of(columns), code in SERIOUS, message)


def warn_of(diagnostics: Iterable[Diagnostic]) -> None:
    """Issue one warning that lists the serious diagnostics, if there are any."""
    if serious := [diagnostic.message for diagnostic in diagnostics if diagnostic.serious]:
        warn("\n".join(serious))


def _of_preparation(state: State, labels: Labels) -> Iterator[Diagnostic]:
    """Yield each thing that preparation did. These ``labels`` also name the covariates in obs."""
    history, factors = state.history, state.history.factors
    used = {*state.members, *history.covariates, *range(len(state.labels), len(labels))}
    if factors.number:
        yield Diagnostic("hidden_factors", [], factors.outcome != "removed", _factors(factors))
    if len(history.errors.rows) or len(history.wild):
        columns = np.unique(history.errors.columns).tolist()
        serious = len(history.wild) > 0 or not used.isdisjoint(columns)
        yield Diagnostic("outliers", labels.of(columns), serious, _outliers(history, labels))
    if len(history.repeated):
        outcome = "only weigh them, as in a resample" if history.is_resample else "were left out"
        message = (
            f"Exact copies of earlier rows ({len(history.repeated)} of {history.n_rows}) are no "
            f"new evidence, and {outcome}."
        )
        yield Diagnostic("repeated_rows", [], False, message)
    yield from _of_reading(history.reading, labels)
    for covariate, columns in history.filled.items():
        message = (
            f"Zeros that fill a whole level of {labels.describe([covariate])} were taken to mean "
            f"that nothing was measured there: {labels.describe(columns)}. Those rows were left "
            f"out of the fits that need them. If the zeros are real, {worded('{keep_outliers}')}."
        )
        yield Diagnostic("not_measured", labels.of(columns), False, message)
    if history.lone:
        message = (
            f"Rows that are alone in their level of a covariate ({len(history.lone)} of "
            f"{history.n_rows}) have nothing to be compared with, and were left out."
        )
        yield Diagnostic("lone_rows", [], False, message)
    if history.gappy or len(history.unadjustable):
        gappy = sorted(set(history.gappy) & used)
        message = (
            "A row was left out wherever it has a gap in a covariate or in the columns being "
            f"fitted{f' ({labels.describe(gappy)})' if gappy else ''}: {state.rows_used} "
            "were used."
        )
        empty = f"Nearly empty columns were set aside: {labels.describe(history.empty)}."
        parts = [message] * history.recipe.drop_missing + [empty] * bool(history.empty)
        yield Diagnostic(
            "missing_values", labels.of([*gappy, *history.empty]), False, " ".join(parts)
        )


def _of_reading(reading: Reading, labels: Labels) -> Iterator[Diagnostic]:
    if reading.pointer:
        yield Diagnostic("counts_elsewhere", [], False, reading.pointer)
    if reading.labelling.note:
        yield Diagnostic("labels", [], False, reading.labelling.note)
    if others := reading.non_genes:
        lists = (
            f"{printable(kind)} ({labels.describe(at for at in others if others[at] == kind)})"
            for kind in dict.fromkeys(others.values())
        )
        message = (
            f"Set aside for being no genes: {'; '.join(lists)}. A type of feature is kept if one "
            "of its columns is a target."
        )
        yield Diagnostic("not_genes", labels.of(others), False, message)
    if len(reading.blank) or reading.silent:
        genes = f"{counted(len(reading.silent), 'column')} ({labels.describe(reading.silent)})"
        parts = {counted(len(reading.blank), "row"): len(reading.blank), genes: reading.silent}
        message = f"Set aside for having no counts: {' and '.join(filter(parts.get, parts))}."
        yield Diagnostic("no_counts", labels.of(reading.silent), False, message)


def _factors(factors: Factors) -> str:
    number = counted(factors.number, "hidden factor")
    explain, were = ("explains", "was") if factors.number == 1 else ("explain", "were")
    found = f"{number}, such as a batch or a drift, {explain} {factors.share:.0%} of the variance"
    if factors.outcome == "removed":
        return f"{found} and {were} removed."
    return (
        f"{found} and {were} {factors.outcome}, since the columns or rows are few. Edges may be "
        f"false or missing. Name the source as a covariate{worded('{with_covariate}')} if it was "
        "recorded, or add rows and columns."
    )


def _outliers(history: History, labels: Labels) -> str:
    errors = history.errors
    columns, counts = np.unique(errors.columns, return_counts=True)
    parts = [
        f"{counted(count, 'row')} of {labels.describe([column])} "
        f"({_values(errors.values[errors.columns == column].tolist())})"
        for count, column in sorted(zip(counts, columns, strict=True), key=lambda p: -p[0])
    ]
    if len(history.wild):
        where = "in depth or " * bool(history.recipe.counts) + "in many columns at once"
        parts.insert(0, f"{counted(len(history.wild), 'row')} far off {where}")
    return (
        f"Extreme values that look like gross errors or codes for missing values were set aside: "
        f"{listed(parts)}. The answer does not rest on them. If they are real, "
        f"{worded('{keep_outliers}')}."
    )


def _values(values: Sequence[float]) -> str:
    return listed([f"{value:.7g}" for value in sorted(set(values), key=abs, reverse=True)], 3)


def _of_experiments(state: State, screening: Screening) -> Iterator[Diagnostic]:
    conditions, labels = state.conditions, state.labels
    fitted = set(state.result.chosen.variables())

    def named(numbers: Iterable[int]) -> str:
        return listed([repr(conditions[at]) for at in numbers], MAX_LISTED_COLUMNS)

    def warning(code: str, columns: Collection[int], *parts: str) -> Diagnostic:
        is_near = any(column in fitted for column in columns)
        return Diagnostic(
            code, labels.of(sorted(columns)), is_near, worded(OF_EXPERIMENTS[code], *parts)
        )

    found = screening.perturbations
    faults = [p for p in found if p.failed], [p for p in found if p.off_target]
    for code, rows in zip(("failed_perturbation", "off_target"), faults, strict=True):
        cases = [
            f"{named([condition])} (on {labels.describe(row.column for row in own)})"
            for condition, own in by_condition(rows, fitted).items()
        ]
        if cases:
            yield warning(code, {row.column for row in rows}, listed(cases, MAX_LISTED_COLUMNS))
    if (columns := screening.discordant_columns) and screening.is_typical:
        yield warning("no_baseline", columns, labels.describe(columns))
    elif columns:
        controls = named(screening.discordant)
        yield warning("controls_differ", columns, controls, labels.describe(columns))
    if shared := [p for p in found if p.shared]:
        columns, under = tuple(sorted({p.column for p in shared})), {p.condition for p in shared}
        parts = counted(len(shared), "shift"), labels.describe(columns), named(sorted(under))
        yield warning("shared_response", columns, *parts)._replace(serious=False)
