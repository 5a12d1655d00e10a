"""The ways from a sample to a fit, which differ in where they start.

In go a sample and the settings; out comes a ``Fit``. The likelihood has local optima, so the start
matters. ICA sees cycles directly, but fails when rows are few or noises are nearly Gaussian. A
causal order has half as many parameters, and fails in other cases.

Both go mostly by the shapes of the noises, so with nearly Gaussian noise they often end in a local
optimum. Experiments can orient links that the shapes cannot: ``by_experiments`` and
``with_reversals`` take a fit, and restart it from what they show.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lingam_local._core.data.collinearity import NEAR_COPY
from lingam_local._core.data.sample import Sample
from lingam_local._core.demixing.ica import ica_start, order_of_sources
from lingam_local._core.demixing.ordering import order_start, search_order
from lingam_local._core.demixing.peeling import LeafTests, peel_by_regression, peel_demixing
from lingam_local._core.demixing.sparse_fit import Fit, fit_sparse, identified_rows, likeliest
from lingam_local._core.demixing.support import Pattern, edges_of
from lingam_local._core.rules import Rules
from lingam_local._core.settings import Settings
from lingam_local._core.stats.graphs import on_cycle
from lingam_local._typing import Floats

Strategy = Callable[[Sample, Settings], Fit]

# The most edges that are reversed. Each try is a refit.
MOST_TRIES = 30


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


def with_reversals(fit: Fit, settings: Settings) -> Fit:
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


def _likeliest_order(sample: Sample, settings: Settings) -> tuple[list[int], Fit]:
    """Fit the searched order, and another where the search's rough measure of shape misleads."""
    orders = [search_order(sample)]
    # With a variable that is almost free of noise, orders differ too little for that measure.
    precise = sample.least_unexplained < NEAR_COPY and not np.any(sample.tolerance)
    if precise and (other := order_of_sources(sample)) not in orders:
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


def _rotated(demixing: Floats, cause: int, effect: int) -> Floats:
    """Rotate the rows of an edge until the effect's row no longer uses the cause.

    This is a Givens rotation, so the two noises stay uncorrelated.
    """
    rotated, rows = demixing.copy(), [cause, effect]
    cosine, sine = demixing[rows, cause]
    rotated[rows] = np.array([[cosine, sine], [-sine, cosine]]) @ demixing[rows]
    rotated[effect, cause] = 0
    return rotated
