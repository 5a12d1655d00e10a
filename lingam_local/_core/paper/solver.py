"""The solver "paper": the published algorithms, from a table to a result.

In go a prepared table, a target and the settings. The blanket comes from the Lasso unless it is
given, and one of the three algorithms runs on it. Out comes a ``Result``.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from lingam_local._core.blanket.members import Members
from lingam_local._core.data.columns import Columns
from lingam_local._core.data.sample import Sample
from lingam_local._core.demixing.peeling import peel_demixing
from lingam_local._core.demixing.sparse_fit import UNCONVERGED
from lingam_local._core.equivalence.assignment import Assignment
from lingam_local._core.equivalence.models import Models, result_of
from lingam_local._core.evidence.checks import has_gaussian_noise
from lingam_local._core.paper import regression
from lingam_local._core.paper.algorithm_1 import local_isa_ling
from lingam_local._core.paper.algorithm_2 import inverse_direct_lingam
from lingam_local._core.paper.isa import ISA
from lingam_local._core.records import Finding, Refusal, Result
from lingam_local._core.settings import Settings
from lingam_local._core.stats.independence import MAX_EXACT_ROWS, critical_value
from lingam_local._typing import Floats, Ints

# Asking for the published method is enough to get its threshold: the estimators' default stands
# for it.
DEFAULT_THRESHOLD = 0.01
PAPER_THRESHOLD = 0.05

# The models, and the findings of an algorithm's assertions. Those name variables, not columns.
Outcome = tuple[Models, list[Finding]]


def fit_as_published(columns: Columns, target: int | None, settings: Settings) -> Result:
    """Run the published algorithm that the settings name."""
    if settings.knowledge is not None:
        raise Refusal("The published algorithms take no prior knowledge. Use {auto_solver}.")
    if settings.blanket == "auto":
        settings = replace(settings, blanket="lasso")
    members = Members.first(columns, target, settings)
    if settings.estimates_blanket:
        members.check_unambiguous(members.columns)
    sample = _sample(members, settings)
    models, findings = ALGORITHMS[settings.algorithm](sample, settings.alpha)
    # ICA allows one Gaussian noise, and more do no harm outside the equations.
    gaussian = has_gaussian_noise(sample, models)
    if gaussian.sum() > 1 and gaussian[models.assignments[0].variables].any():
        findings.insert(0, Finding("near_gaussian", tuple(gaussian.nonzero()[0])))
    return result_of(models, members, [members.finding(*each) for each in findings], settings)


def _sample(members: Members, settings: Settings) -> Sample:
    table = members.table
    if table.n_rows > MAX_EXACT_ROWS:
        raise Refusal(
            f"Too many rows for {{paper_solver}}: {table.n_rows:,}, above the limit of "
            f"{MAX_EXACT_ROWS:,}. Its independence test, lingam's HSIC, needs memory that grows "
            "with the square of the rows. Take a sample of them, or use {auto_solver}."
        )
    values, penalty = table.take(members.columns), critical_value(settings.alpha)
    threshold = PAPER_THRESHOLD if settings.threshold == DEFAULT_THRESHOLD else settings.threshold
    return Sample(values, table.n_rows, penalty, threshold, table.distinct)


def _by_algorithm_1(sample: Sample, alpha: float) -> Outcome:
    isa = ISA(sample)
    demixing = isa.demixing(sample.threshold)
    # Ranks are those of the matrix as it stands, with no further step towards the fixed point.
    rotations = isa.rotations._replace(step=np.zeros_like(demixing))
    rows, assignments, complete = local_isa_ling(demixing, rotations)
    models = _models(sample, demixing, {k: isa.errors(k) for k in range(len(demixing))}, rows)
    named = dict(zip(assignments[0].variables.tolist(), rows.tolist(), strict=True))
    findings = _check_isa(isa, named, alpha, "dependent_noise")
    return replace(models, assignments=assignments, complete=complete), findings


def _by_algorithm_2(sample: Sample, alpha: float) -> Outcome:
    tests = partial(regression.beta, sample), partial(regression.dependence, sample)
    leaves = inverse_direct_lingam(sample.n_variables, *tests)
    demixing = np.eye(sample.n_variables)
    for j, leaf in leaves.items():
        demixing[j] -= leaf.weights
    errors = {j: -regression.errors(sample, j, leaf.weights) for j, leaf in leaves.items()}
    left = {j: leaf.dependence - critical_value(alpha / len(leaves)) for j, leaf in leaves.items()}
    findings = [_above_zero("cycle_or_confounder", left)]
    return _models(sample, demixing, errors, np.array(sorted(leaves))), findings


def _by_algorithm_3(sample: Sample, alpha: float) -> Outcome:
    isa = ISA(sample)
    peeled = peel_demixing(isa.demixing(sample.threshold))
    sinks = {j: sink for j, sink in peeled.items() if sink.entries[0]}
    demixing = np.eye(sample.n_variables)
    for j, sink in sinks.items():
        demixing[j] = sink.entries
    errors = {j: isa.errors(sink.row) for j, sink in sinks.items()}
    findings = _check_isa(isa, {j: s.row for j, s in sinks.items()}, alpha, "cycle_or_confounder")
    findings += [Finding("cycle_cut", tuple(j for j, s in sinks.items() if not s.passed_assertion))]
    return _models(sample, demixing, errors, np.array(sorted(sinks))), findings


ALGORITHMS = {
    "isa": _by_algorithm_1,
    "inverse direct": _by_algorithm_2,
    "acyclic isa": _by_algorithm_3,
}


def _models(sample: Sample, demixing: Floats, errors: dict[int, Floats], rows: Ints) -> Models:
    """Return the model on the diagonal. The rows without ``errors`` only hold a place."""
    exact = np.zeros(sample.n_rows)
    parts = np.array([errors[i][a] if i in errors else exact for i, a in np.argwhere(demixing)])
    covariance = parts @ parts.T / sample.n_rows**2
    return Models(demixing, covariance, rows, [Assignment(rows, 0.0)])


def _check_isa(isa: ISA, row_of: dict[int, int], alpha: float, code: str) -> list[Finding]:
    """Report equations whose noise does not stand alone (Lemma 2), or that have not settled."""
    # Among so many tests, one at the level alpha would fail by chance in most fits.
    critical = critical_value(alpha / (len(row_of) * len(isa.dense)))
    left = {v: isa.dependence[row].max() - critical for v, row in row_of.items()}
    step, variance = isa.rotations
    distance = (step**2 / np.maximum(variance, np.finfo(float).tiny)).max(axis=1)
    unsettled = {v: distance[k] ** 0.5 for v, k in row_of.items() if distance[k] > UNCONVERGED}
    return [_above_zero(code, left), _above_zero("no_convergence", unsettled)]


def _above_zero(code: str, values: dict[int, float]) -> Finding:
    variables = tuple(v for v, value in values.items() if value > 0)
    return Finding(code, variables, float(max(values.values(), default=0)))
