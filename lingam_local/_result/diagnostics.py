"""From the core's findings to `Diagnostic`s in plain words.

A warning says what was seen, what that means for the answer, and what to do, in that order. The
templates' slots are `columns`, `value` and those of `_phrases.worded`.
"""

from collections.abc import Hashable, Iterable, Iterator
from typing import NamedTuple

from lingam_local._core.records import Finding
from lingam_local._input.labels import Labels
from lingam_local._input.warning import warn
from lingam_local._phrases import worded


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
