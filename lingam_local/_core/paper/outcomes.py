"""Each published algorithm on a sample.

In go a sample and a level; out come the models with their standard errors, and the findings of the
algorithm's assertions. Those name variables, not columns.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from lingam_local._core.data.sample import Sample
from lingam_local._core.demixing.peeling import peel_demixing
from lingam_local._core.demixing.sparse_fit import UNCONVERGED
from lingam_local._core.equivalence.assignment import Assignment
from lingam_local._core.equivalence.models import Models
from lingam_local._core.paper import regression
from lingam_local._core.paper.algorithm_1 import local_isa_ling
from lingam_local._core.paper.algorithm_2 import inverse_direct_lingam
from lingam_local._core.paper.isa import ISA
from lingam_local._core.records import Finding
from lingam_local._core.stats.independence import critical_value
from lingam_local._typing import Floats, Ints

Outcome = tuple[Models, list[Finding]]


def _by_algorithm_1(sample: Sample, alpha: float) -> Outcome:
    isa = ISA(sample)
    demixing = isa.demixing(sample.threshold)
    # Ranks are those of the matrix as it stands, with no further step towards the fixed point.
    rotations = isa.rotations._replace(step=np.zeros_like(demixing))
    rows, assignments, complete = local_isa_ling(demixing, isa.partition(alpha), rotations)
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
