"""The fewest causes that explain one column's shifts.

In go a screen, a column, and any equation that the rows propose for it. The shifts that the
proposal leaves unexplained are regressed, stepwise, on some ``terms``. Out comes an
``Explanation``. A proposed cause keeps its weight unless its term enters, and is refuted if no
weight is then left.

Both sides of the regression have errors, so each experiment is weighted by its residual's variance.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from lingam_local._model.records import Estimate
from lingam_local._screens.screen import Screen
from lingam_local._screens.shifts import Shifts
from lingam_local._screens.terms import HINT, LARGEST_WEIGHT, Proposal, Terms, regressions, terms_of
from lingam_local._stats.arrays import Bools, Floats
from lingam_local._stats.regression import select_signed

# No real system is quite linear, so each term is taken to be off by this share.
TOLERANCE = 0.15
# The variances depend on the weights, and settle after this many rounds.
ROUNDS = 3


@dataclass(frozen=True, kw_only=True)
class Explanation:
    """A column's causes, as the experiments see them.

    Attributes
    ----------
    causes, weights
        Those that have a weight.
    unweighted
        Those that only their own experiment shows.
    kept
        The proposed causes whose weight the shifts found no fault with.
    expected
        As in ``Terms``.
    loadings
        The weight of each shared response.
    """

    effect: int
    causes: tuple[int, ...]
    weights: Estimate
    unweighted: tuple[int, ...]
    kept: frozenset[int]
    expected: frozenset[int]
    loadings: Floats

    @property
    def parents(self) -> tuple[int, ...]:
        return (*self.causes, *self.unweighted)


def residuals(
    shifts: Shifts, correlation: Floats, weights: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return what some weights leave of the first column's shifts, given those of the others.

    Its variance follows in two parts: by chance, and by the ``TOLERANCE``. Each row may have
    weights of its own.
    """
    terms, errors = shifts.shift[:, 1:] * weights, np.sqrt(shifts.variance)
    errors[:, 1:] *= -weights
    by_chance = ((errors @ correlation) * errors).sum(axis=1)
    return shifts.shift[:, 0] - terms.sum(axis=1), by_chance, TOLERANCE**2 * (terms**2).sum(axis=1)


def explain(
    screen: Screen, effect: int, proposal: Proposal, allowed: Bools, forced: Collection[int]
) -> Explanation:
    """Find a column's causes among those ``allowed``. The ``forced`` ones stay in any case."""
    while True:
        found = _explanation(effect, terms_of(screen, effect, proposal, allowed, forced))
        if not (refuted := set(proposal.causes) - set(found.causes)):
            return found
        proposal = proposal.without(refuted, screen)._replace(linked=proposal.linked | refuted)


def _explanation(effect: int, terms: Terms) -> Explanation:
    screen, causes, is_new = terms.screen, terms.causes, terms.is_new
    chosen, coefficients = _regression(terms, screen.correlation([effect, *causes]))
    is_fitted, is_hit, _ = terms.split(chosen)
    changes, _, loadings = terms.split(coefficients.values)
    is_kept, mix = ~is_new & ~is_fitted, np.eye(len(causes))
    if is_kept.any() and is_fitted.any():
        # The rows gave a kept cause the credit for what it shares with those that have changed.
        mix[is_kept] -= regressions(screen, causes.tolist(), is_kept)
    weights = terms.proposed.values + mix @ changes
    covariance = mix @ coefficients.covariance[: len(causes), : len(causes)] @ mix.T

    needed = np.where(terms.signs, HINT, screen.modest) * covariance.diagonal()
    stands = is_fitted & (weights**2 > needed) & (weights * terms.signs >= 0)
    stands &= abs(weights) * screen.scale[causes] < LARGEST_WEIGHT * screen.scale[effect]
    share_left = weights / np.where(is_kept, terms.proposed.values, 1)
    is_spent = (share_left < 1 / 2) & (weights**2 < needed)
    has_weight = (is_kept & ~is_spent) | stands | (terms.is_forced & ~is_new)
    is_cause = (is_hit @ terms.is_own[terms.hits]) | (is_fitted & is_new) | terms.is_forced
    covariance += terms.proposed.covariance * np.outer(is_kept, is_kept)
    # Part of the tolerance is the same in every experiment, and does not average out.
    covariance += np.diag(is_fitted * weights * TOLERANCE / 2) ** 2
    return Explanation(
        effect=effect,
        causes=tuple(causes[has_weight].tolist()),
        weights=Estimate(weights[has_weight], covariance[has_weight][:, has_weight]),
        unweighted=tuple(causes[is_cause & ~has_weight].tolist()),
        kept=frozenset(causes[is_kept].tolist()),
        expected=terms.expected,
        loadings=loadings,
    )


def _regression(terms: Terms, correlation: Floats) -> tuple[Bools, Estimate]:
    """Choose the terms, and estimate their coefficients.

    The search starts with all of them, but for the indicators that a weight might do without.
    """
    (proposed, doubt), shift = terms.proposed, terms.shifts.shift
    design = np.column_stack([terms.regressors, shift[:, 0] - shift[:, 1:] @ proposed])
    of_proposal = ((shift[:, 1:] @ doubt) * shift[:, 1:]).sum(axis=1)

    def gram(weights: Floats) -> Floats:
        _, by_chance, tolerance = residuals(terms.shifts, correlation, weights)
        return design.T @ (design / (by_chance + tolerance + of_proposal)[:, None])

    start, signs = np.ones(design.shape[1] - 1, bool), np.zeros(design.shape[1] - 1)
    levels, _, _ = terms.split(terms.regressors.T)
    terms.split(start)[1][:] = (terms.is_own & (levels.T == 0))[terms.hits].any(axis=1)
    directions = np.append(terms.signs * terms.is_new, np.sign(shift[terms.hits, 0]))
    signs[: len(directions)], weights = directions, proposed
    for _ in range(ROUNDS):
        # A cause's own experiment tests the weight that was proposed, so its error is that one's.
        products = gram(np.where(terms.is_own, proposed, weights))
        chosen, values = select_signed(products, terms.penalties, signs, start)
        weights = proposed + values[: len(proposed)]
        if not chosen.any():
            break
    products, covariance = gram(weights), np.zeros((len(chosen), len(chosen)))
    covariance[np.ix_(chosen, chosen)] = np.linalg.inv(products[:-1, :-1][chosen][:, chosen])
    return chosen, Estimate(covariance @ products[:-1, -1], covariance)
