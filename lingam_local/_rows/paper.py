"""The solver "paper": the algorithms of Dai et al. as published, on lingam's own utilities.

The blanket comes from the Lasso unless it is given, and one of the three algorithms runs on it.
Algorithms 1 and 3 start from FastICA as in lingam's ``ICALiNGAM``, and Algorithm 2 regresses with
its adaptive Lasso. All test with its HSIC. Algorithm 3 is in ``ordering``, since the default solver
uses it too.

Comments give the paper's line numbers. Variables are standardised, and the target is variable 0.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from sklearn.decomposition import FastICA

from lingam_local._model.equivalence import Assignment, admissible_assignments
from lingam_local._model.records import Finding, Refusal, Result, Rotations
from lingam_local._model.task import Settings
from lingam_local._rows.checks import has_gaussian_noise
from lingam_local._rows.members import Members, choose_members
from lingam_local._rows.models import Models, result_of
from lingam_local._rows.ordering import peel_demixing
from lingam_local._rows.sample import Sample
from lingam_local._rows.sparse_fit import UNCONVERGED
from lingam_local._stats.arrays import Floats, Ints, standardise
from lingam_local._stats.graphs import heaviest_diagonal
from lingam_local._stats.independence import MAX_EXACT_ROWS, critical_value, lingam_statistic
from lingam_local._table.columns import Columns

# Asking for the published method is enough to get its threshold: the estimators' default stands
# for it.
DEFAULT_THRESHOLD = 0.01
PAPER_THRESHOLD = 0.05

# The models, each data row's part in the errors of their equations, and the findings of an
# algorithm's assertions. Those name variables, not columns.
Outcome = tuple[Models, dict[int, Floats], list[Finding]]

# ICALiNGAM's default, and the only setting in which it departs from scikit-learn's.
MAX_ITER = 1000


def fit_as_published(columns: Columns, target: int | None, settings: Settings) -> Result:
    """Run the published algorithm that the settings name."""
    if settings.knowledge is not None:
        raise Refusal("The published algorithms take no prior knowledge. Use {auto_solver}.")
    if settings.blanket == "auto":
        settings = replace(settings, blanket="lasso")
    members = choose_members(columns, target, settings)
    if settings.estimates_blanket:
        members.check_unambiguous(members.columns)
    sample = _sample(members, settings)
    models, errors, findings = ALGORITHMS[settings.algorithm](sample, settings.alpha)
    # ICA allows one Gaussian noise, and more do no harm outside the equations.
    gaussian = has_gaussian_noise(sample, models)
    if gaussian.sum() > 1 and gaussian[models.assignments[0].variables].any():
        findings.insert(0, Finding("near_gaussian", tuple(gaussian.nonzero()[0])))
    # The rows without errors only hold a place.
    exact, entries = np.zeros(sample.n_rows), np.argwhere(models.demixing)
    parts = np.array([errors[i][a] if i in errors else exact for i, a in entries])
    checks = [members.finding(*each) for each in findings]
    return result_of(models, parts @ parts.T / sample.n_rows**2, members, checks, settings)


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


class ISA:
    """Independent subspace analysis, line 2 of Algorithm 1.

    ``dense`` is the demixing matrix with its heaviest diagonal in place, which gives the
    ``noises``. ``dependence`` holds the HSIC statistic of each pair of noises.
    """

    def __init__(self, sample: Sample) -> None:
        # Rows of one subspace need never settle. The solver checks those that matter.
        dense = FastICA(max_iter=MAX_ITER, random_state=0).fit(sample.values.T).components_
        # Its whitening can lose an axis that is exactly uncorrelated with the first variable.
        if np.linalg.matrix_rank(dense) < len(dense):
            raise Refusal(
                "FastICA cannot separate the Markov blanket, as happens when columns are exactly "
                "uncorrelated by design. Use {auto_solver}."
            )
        self.dense = dense[heaviest_diagonal(dense)]
        self.noises = self.dense @ sample.values
        dependence, pairs = np.zeros_like(dense), np.triu_indices(len(dense), 1)
        dependence[pairs] = sample.dependence(self.noises, *pairs, "hsic")
        self.dependence = dependence + dependence.T

    def demixing(self, threshold: float) -> Floats:
        """Return the matrix without the entries that stand for a weight below the threshold.

        The paper thresholds an ICA with sparse connections, which lingam lacks. In its place the
        entries that BIC would drop go too: FastICA's errors alone often exceed the threshold.
        """
        size, n_rows = self.noises.shape
        variance = np.array([self.errors(k).var(axis=1) for k in range(size)]) / n_rows
        kept = abs(self.dense) >= threshold * abs(self.dense.diagonal())[:, None]
        kept &= self.dense**2 > np.log(n_rows) * variance
        return self.dense * (kept | np.eye(size, dtype=bool))

    def errors(self, k: int) -> Floats:
        """Return each data row's part in the error of row ``k``. The error is their mean."""
        return self.dense.T @ self._influence(k)

    def _influence(self, k: int) -> Floats:
        """Return each data row's part in ``e[k]``, where FastICA's estimate is ``(I + e) W``.

        This linearises its fixed point: the noises ``y`` are uncorrelated, and the matrix
        ``sign_k E[tanh(y_k) y_l]`` is symmetric.
        """
        y, g = self.noises, np.tanh(self.noises)
        moment, slope = (g * y).mean(axis=1, keepdims=True), 1 - (g * g).mean(axis=1, keepdims=True)
        g -= g.mean(axis=1, keepdims=True)
        sign, strength = np.sign(moment - slope), abs(moment - slope)
        parts = sign[k] * (g[k] - moment[k] * y[k]) * y - sign * (g - slope * y) * y[k]
        parts /= strength[k] + strength
        parts[k] = (1 - y[k] ** 2) / 2
        return parts

    @cached_property
    def rotations(self) -> Rotations:
        """Return how far each ``e[k, l]`` still is from the fixed point, and its variance."""
        parts = map(self._influence, range(len(self.dense)))
        step, variance = np.stack([(p.mean(axis=1), p.var(axis=1)) for p in parts], axis=1)
        return Rotations(step, variance / self.noises.shape[1])


def _by_algorithm_1(sample: Sample, alpha: float) -> Outcome:
    isa = ISA(sample)
    demixing = isa.demixing(sample.threshold)
    # Ranks are those of the matrix as it stands, with no further step towards the fixed point.
    rotations = isa.rotations._replace(step=np.zeros_like(demixing))
    rows, assignments, complete = local_isa_ling(demixing, rotations)
    named = dict(zip(assignments[0].variables.tolist(), rows.tolist(), strict=True))
    findings = _check_isa(isa, named, alpha, "dependent_noise")
    errors = {k: isa.errors(k) for k in range(len(demixing))}
    return Models(demixing, rows, assignments, complete), errors, findings


def _by_algorithm_2(sample: Sample, alpha: float) -> Outcome:
    tests = partial(_beta, sample), partial(_dependence, sample)
    leaves = inverse_direct_lingam(sample.n_variables, *tests)
    demixing = np.eye(sample.n_variables)
    for j, leaf in leaves.items():
        demixing[j] -= leaf.weights
    errors = {j: -_errors(sample, j, leaf.weights) for j, leaf in leaves.items()}
    left = {j: leaf.dependence - critical_value(alpha / len(leaves)) for j, leaf in leaves.items()}
    findings = [_above_zero("cycle_or_confounder", left)]
    return _on_diagonal(demixing, leaves), errors, findings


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
    return _on_diagonal(demixing, sinks), errors, findings


ALGORITHMS = {
    "isa": _by_algorithm_1,
    "inverse direct": _by_algorithm_2,
    "acyclic isa": _by_algorithm_3,
}


def _on_diagonal(demixing: Floats, equations: Iterable[int]) -> Models:
    rows = np.array(sorted(equations))
    return Models(demixing, rows, [Assignment(rows, 0.0)])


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


def local_isa_ling(
    demixing: Floats, rotations: Rotations | None = None
) -> tuple[Ints, list[Assignment], bool]:
    """Algorithm 1: return the equations' rows, each way to name them, and whether that is all.

    ``demixing`` is the ISA solution of line 2, and ``rotations`` its sampling error, by which
    ranks are judged. Row ``i`` named ``v`` has the edges of lines 7, 8 and 11: ``j -> v`` with
    weight ``-W[i, j] / W[i, v]``. How the other rows divide into subspaces changes none of these.
    """
    # Line 3
    equations = np.flatnonzero(demixing[:, 0])
    # Lines 4 to 14, with the stable models of Corollary 1 first
    return equations, *admissible_assignments(demixing, equations, rotations)


class Leaf(NamedTuple):
    """A variable's weights on all variables, and the dependence that its residual has left."""

    weights: Floats
    dependence: float


def inverse_direct_lingam(
    n_variables: int,
    beta: Callable[[int, list[int]], Floats],
    dependence: Callable[[int, list[int]], float],
) -> dict[int, Leaf]:
    """Algorithm 2: return the equations of the target and of its children.

    ``beta(j, others)`` holds the weights of ``j`` regressed on the others, and zeros elsewhere.
    ``dependence(j, others)`` tests the residual of that regression against them.
    """
    # Line 1
    remaining = list(range(n_variables))
    leaves: dict[int, Leaf] = {}

    def others(j: int) -> list[int]:
        return [i for i in remaining if i != j]

    # Line 2, and the break of line 10
    while 0 in remaining:
        # Lines 3 to 6
        spouses = (k for k in others(0) if beta(k, others(k))[0] == 0)
        if (k := next(spouses, None)) is not None:
            remaining.remove(k)
            continue
        # Lines 7 and 8: the most independent residual passes the assertion if any does.
        least, j = min((dependence(j, others(j)), j) for j in remaining)
        # Line 9
        leaves[j] = Leaf(beta(j, others(j)), least)
        # Line 10
        remaining.remove(j)
    return leaves


def _beta(sample: Sample, j: int, others: list[int]) -> Floats:
    """Return least squares on the variables that the adaptive Lasso and the threshold leave."""
    # Importing lingam takes seconds and 100 MB, which most worker processes can do without.
    from lingam.utils import predict_adaptive_lasso

    weights = np.zeros(sample.n_variables)
    if others:
        weights[others] = predict_adaptive_lasso(sample.values.T, others, j)
    weights[abs(weights) < sample.threshold] = 0
    kept = np.flatnonzero(weights)
    among = sample.correlation[np.ix_(kept, kept)]
    weights[kept] = np.linalg.solve(among, sample.correlation[kept, j])
    return weights


def _dependence(sample: Sample, j: int, others: list[int]) -> float:
    """Return the HSIC statistic between the residual of ``j`` and the others, as one vector."""
    if not others:
        return 0.0
    residual = sample.values[j] - _beta(sample, j, others) @ sample.values
    # Whitening leaves the hypothesis as it is, and lets the kernel see the narrow directions.
    variances, axes = np.linalg.eigh(sample.correlation[np.ix_(others, others)])
    series = np.vstack([residual, (axes / np.sqrt(variances)) @ axes.T @ sample.values[others]])
    return lingam_statistic(standardise(series[:, sample.distinct]))


def _errors(sample: Sample, j: int, weights: Floats) -> Floats:
    """Return each data row's part in the error of each weight. The error is their mean."""
    kept = np.flatnonzero(weights)
    residual = sample.values[j] - weights @ sample.values
    parts = np.zeros_like(sample.values)
    among = sample.correlation[np.ix_(kept, kept)]
    parts[kept] = np.linalg.solve(among, sample.values[kept] * residual)
    return parts
