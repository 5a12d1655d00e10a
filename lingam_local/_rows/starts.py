"""The ways from a sample to a fit, which differ in where they start.

The likelihood has local optima, so the start matters. ICA sees cycles directly, but fails when rows
are few or noises are nearly Gaussian. It is scikit-learn's FastICA (Hyvarinen, 1999), which lingam
also uses. A causal order has half as many parameters, and fails in other cases.
"""

from dataclasses import replace

import numpy as np
from sklearn import config_context
from sklearn.decomposition import fastica

from lingam_local._model.knowledge import Rules
from lingam_local._model.records import Refusal, Rotations
from lingam_local._model.task import Settings
from lingam_local._rows.members import Members
from lingam_local._rows.near_identities import prefer_originals
from lingam_local._rows.ordering import (
    LeafTests,
    order_start,
    peel_by_regression,
    peel_demixing,
    search_order,
)
from lingam_local._rows.sample import Sample
from lingam_local._rows.solution import Solution, Strategy
from lingam_local._rows.sparse_fit import (
    Fit,
    Pattern,
    edges_of,
    fit_sparse,
    identified_rows,
    likeliest,
    sparse_start,
)
from lingam_local._stats.arrays import JITTER, Floats
from lingam_local._stats.density import estimate_densities
from lingam_local._stats.graphs import on_cycle
from lingam_local._stats.regression import NEAR_COPY

# FastICA does not have to converge, because the likelihood takes over.
FASTICA_STEPS = 10
FASTICA_TOL = 1e-2


def fit_members(members: Members, settings: Settings, strategy: Strategy | None = None) -> Solution:
    """Fit some members from the start, by default with the most promising strategy."""
    # An estimated blanket is picked from all columns, so each counts as a test, both ways.
    pool = members.correlations.candidates if settings.estimates_blanket else members.columns
    level = settings.alpha / (2 * len(pool))
    sample = Sample.of(members.table, members.columns, level, settings.threshold)
    if sample.experiments and len(determined := sample.experiments.determined):
        raise Refusal(
            "Too few rows leave {} alone: in those, other columns determine it. Add controls.",
            *[members.columns[v] for v in determined],
        )
    strategy = strategy or strategies(sample, settings)[0]
    return prefer_originals(Solution(members, settings, strategy(sample, settings), strategy))


def strategies(sample: Sample, settings: Settings) -> list[Strategy]:
    """Return the strategies that suit the algorithm, the most promising first."""
    if settings.algorithm == "inverse direct":
        return [by_regression]
    return [by_ica, by_order] if sample.is_ample and not sample.binary.any() else [by_order, by_ica]


def by_ica(sample: Sample, settings: Settings) -> Fit:
    """Start from ICA, as Algorithm 1 does. Algorithm 3 follows if the model must be acyclic."""
    start, pattern = ica_start(sample), Pattern.free(sample.n_variables)
    if (binary := sample.binary).any():
        # ICA takes every binary variable for a source, so their rows come from an order.
        order = search_order(sample)
        start[binary], pattern = order_start(sample, order)[binary], _pattern(sample, order, False)
    fit = fit_sparse(sample, start, pattern, settings.local)
    if not settings.acyclic:
        return fit
    cyclic = identified_rows(fit.demixing, settings.local) & on_cycle(fit.demixing != 0)
    sinks = peel_demixing(fit.demixing, settings.local)
    start = np.array([sinks[variable].entries for variable in sorted(sinks)])
    fit = fit_sparse(sample, start, replace(pattern, acyclic=True), settings.local)
    return replace(fit, cut_cycles=tuple(np.flatnonzero(cyclic).tolist()))


def by_order(sample: Sample, settings: Settings) -> Fit:
    """Start from the likeliest causal order. Cycles, if allowed, can still be added."""
    return _likeliest_order(sample, settings)[1]


def by_regression(sample: Sample, settings: Settings) -> Fit:
    """Run Algorithm 2, trying the leaves in the likeliest order.

    One wrong leaf would spoil all later steps, so another order is kept only if it is likelier.
    """
    preferred, fit = _likeliest_order(sample, settings)
    tests = LeafTests(sample, fit.demixing, settings.alpha, settings.independence)
    if (order := peel_by_regression(preferred, tests, settings.local)) == preferred:
        return fit
    return likeliest([fit, _fit_order(sample, settings, order)], settings.local)


def under_rules(fit: Fit, settings: Settings, rules: Rules) -> Fit:
    """Return the likeliest fit that follows prior knowledge, given one that does not."""
    sample = fit.sample
    order = search_order(sample, rules)
    # Outside the identified rows an entry may stand for a longer path. So a forbidden edge is
    # ruled out there only once its row has turned out to be an equation.
    forbidden = rules.no_path.copy() if settings.local else rules.forbidden.copy()
    forbidden[0], forbidden[:, 0] = rules.forbidden[0], rules.forbidden[:, 0]
    first = replace(_pattern(sample, order, settings.acyclic), required=rules.required)

    def fit_from(start: Floats, pattern: Pattern) -> Fit:
        fit = fit_sparse(sample, start, pattern, settings.local)
        rows = identified_rows(fit.demixing, settings.local)[:, None]
        offending = edges_of(fit.demixing) & rows & rules.forbidden & ~rules.required
        return fit_from(fit.demixing, pattern.forbidding(offending)) if offending.any() else fit

    starts = [order_start(sample, order), *([] if settings.acyclic else [fit.demixing])]
    return likeliest([fit_from(at, first.forbidding(forbidden)) for at in starts], settings.local)


def _likeliest_order(sample: Sample, settings: Settings) -> tuple[list[int], Fit]:
    """Fit the searched order, and another where the search's rough measure of shape misleads."""
    orders = [search_order(sample)]
    # With a variable that is almost free of noise, orders differ too little for that measure.
    precise = sample.least_unexplained < NEAR_COPY and not np.any(sample.tolerance)
    if precise and (other := _order_of_sources(sample)) not in orders:
        orders.append(other)
    # It also overrates a noise with a binary cause left in it, so binary variables go first too.
    if (binary := sample.binary).any():
        leading = replace(Rules.none(len(binary)), path=np.outer(~binary, binary))
        orders.append(search_order(sample, leading))
    fits = [_fit_order(sample, settings, order) for order in orders]
    best = likeliest(fits, settings.local)
    return next(order for order, fit in zip(orders, fits, strict=True) if fit is best), best


def _fit_order(sample: Sample, settings: Settings, order: list[int]) -> Fit:
    pattern = _pattern(sample, order, settings.acyclic)
    return fit_sparse(sample, order_start(sample, order), pattern, settings.local)


def _pattern(sample: Sample, order: list[int], acyclic: bool) -> Pattern:
    """Hold each binary variable to its place in an order, since it has no likelihood on a cycle."""
    place, binary = np.argsort(order), sample.binary
    backwards = (place[:, None] < place) & (binary[:, None] | binary)
    return Pattern.free(len(order), acyclic).forbidding(backwards)


def ica_start(sample: Sample) -> Floats:
    """Return ICA's demixing matrix with its heaviest diagonal, less its insignificant entries."""
    demixing, rotations = _dense_ica(sample)
    rows = sample.row_order(demixing)
    return sparse_start(demixing[rows], rotations.among(rows).variance, sample.penalties)


def _order_of_sources(sample: Sample) -> list[int]:
    """Return a causal order read from ICA's noises, which works however large the weights are.

    The next variable is the one whose residual on those before it is nearest to a single noise.
    """
    loadings = np.linalg.inv(_dense_ica(sample)[0])
    order: list[int] = []
    remaining = list(range(sample.n_variables))
    while remaining:
        directions = loadings[remaining] / np.linalg.norm(loadings[remaining], axis=1)[:, None]
        purest = abs(directions).max(axis=1).argmax()
        order.append(remaining.pop(purest))
        loadings -= np.outer(loadings @ directions[purest], directions[purest])
    return order


# The sample is checked already, so scikit-learn's own checks would only cost time.
@config_context(assume_finite=True, skip_parameter_validation=True)
def _dense_ica(sample: Sample) -> tuple[Floats, Rotations]:
    """Run FastICA with a fixed contrast, and then one Newton step on the noises' own scores."""
    values, correlation = sample.values, sample.correlation
    if sample.experiments and not sample.knobs.any():
        # Experiments are run one at a time, so the shifts that they give the noises are dependent.
        values = sample.experiments.within
        correlation = values @ values.T / sample.n_rows + JITTER * sample.correlation
    # Symmetric whitening and an identity start make the result independent of column order.
    variances, axes = np.linalg.eigh(correlation)
    whitening = (axes / np.sqrt(variances)) @ axes.T
    options = {"fun": _contrast, "whiten": False, "max_iter": FASTICA_STEPS, "tol": FASTICA_TOL}
    white = whitening @ values
    rotation = fastica(white.T, w_init=np.eye(len(axes)), compute_sources=False, **options)[1]
    densities = estimate_densities(noises := rotation @ white, sample.size)
    gradient = -densities.scores @ noises.T / sample.n_rows
    rotations = Rotations.of(gradient, densities.information[:, None], 1, sample.size)
    rotation += (rotations.step * densities.step_lengths[:, None]) @ rotation
    return sample.normalise(rotation @ whitening), rotations


def _contrast(noises: Floats) -> tuple[Floats, Floats]:
    """Return ``y / sqrt(1 + y**2)`` and its mean slope. It is like ``tanh``, at half the cost."""
    root = np.sqrt(np.reciprocal(noises * noises + 1))
    return noises * root, np.einsum("ij,ij->i", root * root, root) / noises.shape[1]
