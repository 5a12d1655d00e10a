"""Each algorithm on a sample: its models, their standard errors, and its failed assertions."""

from dataclasses import replace
from functools import partial

import numpy as np

from lingam_local._core.data.sample import Sample
from lingam_local._core.demixing.likelihood import Expansion
from lingam_local._core.demixing.sparse_fit import Fit
from lingam_local._core.equivalence.assignment import Assignment
from lingam_local._core.equivalence.models import Models
from lingam_local._core.evidence.checks import NORMALITY_LEVEL
from lingam_local._core.paper import regression
from lingam_local._core.paper.algorithm_1 import local_isa_ling
from lingam_local._core.paper.algorithm_2 import inverse_direct_lingam
from lingam_local._core.paper.algorithm_3 import post_process
from lingam_local._core.paper.isa import ISA
from lingam_local._core.records import Finding
from lingam_local._core.stats.arrays import standardise
from lingam_local._core.stats.density import negentropies
from lingam_local._core.stats.independence import critical_value
from lingam_local._typing import Floats, Ints

# Rows that end further than this many standard errors from FastICA's fixed point are reported.
UNSETTLED = 2.0

# Models, and findings that name variables by their place among the members.
Outcome = tuple[Models, list[Finding]]


def _by_algorithm_1(sample: Sample, alpha: float) -> Outcome:
    isa = ISA.of(sample)
    demixing = isa.demixing(sample.threshold)
    # Ranks are those of the matrix as it stands, with no further step towards the fixed point.
    rotations = isa.rotations._replace(step=np.zeros_like(demixing))
    rows, assignments, complete = local_isa_ling(demixing, isa.partition(alpha), rotations)
    models = _models(sample, demixing, {k: isa.errors(k) for k in range(len(demixing))}, rows)
    named = dict(zip(assignments[0].variables.tolist(), rows.tolist(), strict=True))
    findings = _check_isa(isa, named, alpha, "dependent_noise")
    return replace(models, assignments=assignments, complete=complete), findings


def _by_algorithm_2(sample: Sample, alpha: float) -> Outcome:
    leaves = inverse_direct_lingam(
        sample.n_variables, partial(regression.beta, sample), partial(regression.dependence, sample)
    )
    demixing = np.eye(sample.n_variables)
    for j, leaf in leaves.items():
        demixing[j] -= leaf.weights
    errors = {j: -regression.errors(sample, j, leaf.weights) for j, leaf in leaves.items()}
    left = {j: leaf.dependence - critical_value(alpha / len(leaves)) for j, leaf in leaves.items()}
    findings = [_above_zero("cycle_or_confounder", left)]
    return _models(sample, demixing, errors, np.array(sorted(leaves))), findings


def _by_algorithm_3(sample: Sample, alpha: float) -> Outcome:
    isa = ISA.of(sample)
    sinks = post_process(isa.demixing(sample.threshold))
    demixing = np.eye(sample.n_variables)
    for j, sink in sinks.items():
        demixing[j] = sink.entries
    errors = {j: isa.errors(sink.row) for j, sink in sinks.items()}
    findings = [
        *_check_isa(isa, {j: sink.row for j, sink in sinks.items()}, alpha, "cycle_or_confounder"),
        Finding("cycle_cut", tuple(j for j, sink in sinks.items() if not sink.passed_assertion)),
    ]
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
    fit = Fit(Expansion.at(sample, demixing), np.zeros(len(demixing)))
    return Models(sample, fit, rows, covariance, [Assignment(rows, 0.0)], True)


def check_non_gaussian(models: Models) -> Finding:
    """Report Gaussian noises, if they are several and one of them is an equation's."""
    sample, variable_of = models.sample, np.arange(models.sample.n_variables)
    chosen = models.assignments[0].variables
    # The other rows take the other variables, in order.
    variable_of[np.delete(variable_of, models.rows)] = np.delete(variable_of, chosen)
    variable_of[models.rows] = chosen
    statistics = 2 * sample.size * negentropies(standardise(models.fit.demixing @ sample.values))
    gaussian = statistics < critical_value(NORMALITY_LEVEL, dof=2)
    unorientable = gaussian & (gaussian.sum() > 1) & gaussian[models.rows].any()
    return Finding("near_gaussian", tuple(variable_of[unorientable].tolist()))


def _check_isa(isa: ISA, row_of: dict[int, int], alpha: float, code: str) -> list[Finding]:
    """Report equations whose noise does not stand alone (Lemma 2), or that have not settled."""
    # Among so many tests, one at the level alpha would fail by chance in most fits.
    bar = critical_value(alpha / (len(row_of) * len(isa.dense)))
    left = {v: isa.dependence[row].max() - bar for v, row in row_of.items()}
    step, variance = isa.rotations
    distance = np.sqrt((step**2 / np.maximum(variance, np.finfo(float).tiny)).max(axis=1))
    unsettled = {v: distance[row] for v, row in row_of.items() if distance[row] > UNSETTLED}
    return [_above_zero(code, left), _above_zero("no_convergence", unsettled)]


def _above_zero(code: str, values: dict[int, float]) -> Finding:
    variables = tuple(v for v, value in values.items() if value > 0)
    return Finding(code, variables, float(max(values.values(), default=0)))
