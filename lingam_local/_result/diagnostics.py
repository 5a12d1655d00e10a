"""From the core's findings to `Diagnostic`s in plain words.

The templates' slots are `columns`, `value` and those of `_phrases.worded`.
"""

from collections.abc import Hashable, Iterable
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
        "The noise of {columns} is too close to Gaussian to orient the edges between them, so "
        "an unsupported arrow there may point the wrong way. "
        "Add rows or prior knowledge{with_knowledge}."
    ),
    "dependent_noise": (
        "Dependence is left in the recovered noise of {columns}: there may be a hidden confounder "
        "or a nonlinearity. Edges may be wrong. Try a transformation{with_log}, or add the "
        "missing cause."
    ),
    "cycle_or_confounder": (
        "No order leaves independent residuals for {columns}, so the best one was taken: the data "
        "may hold a cycle, a hidden confounder or a nonlinearity. {cyclic_method} allows for "
        "cycles."
    ),
    "nonlinear": (
        "Some of {columns} depend on each other along a curve, such as a U, which no straight line "
        "shows, so the model misses or understates that link. Plot the pair, and replace the cause "
        "by a function of it, such as its square."
    ),
    "autocorrelation": (
        "Nearby rows of {columns} resemble each other, as in a time series, a run of batches or "
        "repeated measures. They count as fewer, and what they share can pass for a link. Name the "
        "batch or the subject as a covariate{with_covariate}. For a time series, thin the rows or "
        "use lingam's VARLiNGAM. If the rows were only sorted by an outcome, shuffle them."
    ),
    "weak_feedback": (
        "The data around {columns} shows either a weak feedback loop, or errors of measurement or "
        "imputed values. Such a loop is left out unless other evidence backs it, so the weights "
        "there may be too small, and weak edges false. An experiment can settle it."
    ),
    "few_values": (
        "Most rows of {columns} hold one of a few values, such as zero or a small count. Such a "
        "column cannot be a linear effect with independent noise, so its causes are less sure. "
        "Prior knowledge of their direction{with_knowledge} helps. Check too that no value, such "
        "as 9 among 1s and 2s, is a code for a missing answer."
    ),
    "outliers": (
        "A few extreme values hold nearly all the variance of {columns}, and can hide or invent "
        "edges. Look for typing errors and codes for missing values, or try a "
        "transformation{with_log}."
    ),
    "near_copies": (
        "Columns {columns} are so nearly collinear that they cannot be told apart: one is a near "
        "copy or a total of the rest. An edge of one may belong to another. Drop the derived one."
    ),
    "few_rows": (
        "There are too few rows for the Markov blanket ({columns}). Expect missing edges, and "
        "standard errors that are too small."
    ),
    "no_convergence": (
        "The fit did not converge for {columns}: it stopped {value:.1f} standard errors from the "
        "optimum. Check their edges with {bootstrap}."
    ),
    "class_cut_short": (
        "The cycles through {columns} can be arranged in too many ways to try them all, so "
        "equivalent models may be missing. An edge marked as in all models may not be in those."
    ),
    "no_stable_model": (
        "No model that fits the data and any prior knowledge is stable around {columns}, so "
        "stability cannot decide between them. The one shown has spectral radius {value:.2f}."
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


def diagnose(findings: Iterable[Finding], labels: Labels) -> list[Diagnostic]:
    """Put findings in words, the serious ones first."""
    templates = SERIOUS | NOTES
    diagnostics = []
    for code, columns, value in sorted(findings, key=lambda f: list(templates).index(f.code)):
        message = worded(templates[code], columns=labels.describe(columns), value=value)
        diagnostics.append(Diagnostic(code, labels.of(columns), code in SERIOUS, message))
    return diagnostics


def warn_of(diagnostics: Iterable[Diagnostic]) -> None:
    """Issue one warning that lists the serious diagnostics, if there are any."""
    if serious := [diagnostic.message for diagnostic in diagnostics if diagnostic.serious]:
        warn("\n".join(serious))
