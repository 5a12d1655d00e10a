"""The regression across experiments that explains one column's shifts.

In go a screen, a column and any proposal for it. Out come the ``Terms``, of three kinds:

- The shifts of a cause. Its weight must have the sign that its own experiment shows.
- An indicator of one experiment. It stands for an effect that no weight accounts for, as when a
  knock-out stops a gene from working and leaves most of its counts.
- The scores of a shared response.

A ``Proposal`` is what the rows say of the column. A local fit has equations only for the targets
and their children. Any other column that a target's experiment moves gets a *stand-in*, or it would
pass for a child too.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lingam_local._model.records import Estimate
from lingam_local._screens.screen import Screen
from lingam_local._screens.shifts import Shifts
from lingam_local._stats.arrays import JITTER, Bools, Floats, Ints, largest
from lingam_local._stats.regression import eliminate
from lingam_local._table.equations import rows_of

# A push that moves another column over this many times as far as its own target is understated.
LARGEST_WEIGHT = 2
# A shift hints at an effect beyond this squared z-statistic.
HINT = 4
# Among many experiments some hint by chance, so only this many are followed up.
MOST_HINTS = 10


class Proposal(NamedTuple):
    """Some causes of a column with their weights, and other columns that are ``linked`` to it."""

    causes: tuple[int, ...] = ()
    weights: Estimate = Estimate(np.empty(0), np.empty((0, 0)))
    linked: frozenset[int] = frozenset()

    def without(self, causes: Collection[int], screen: Screen) -> "Proposal":
        """Drop some causes. As in a regression, the others take over what they share with those."""
        if (kept := np.array([v not in causes for v in self.causes], bool)).all():
            return self
        passed = regressions(screen, self.causes, kept)
        weights = self.weights.transformed(passed @ self.weights.values, passed)
        return self._replace(causes=tuple(np.compress(kept, self.causes).tolist()), weights=weights)


def regressions(screen: Screen, columns: Sequence[int], on: Bools) -> Floats:
    """Regress each of some columns ``on`` a few of them, within the conditions."""
    scale, correlation = screen.scale[list(columns)], screen.correlation(columns)
    standardised = np.linalg.pinv(correlation[on][:, on], hermitian=True) @ correlation[on]
    return standardised * scale / scale[on, None]


def stand_in(screen: Screen, effect: int, members: Sequence[int]) -> Proposal:
    """Regress a column on some members of the rows' model, within the conditions."""
    causes = [v for v in members if v != effect]
    table = rows_of(screen.table, columns := [effect, *causes])
    values = table.within(table.take(columns))
    products = values @ values.T / table.n_rows
    inverse = np.linalg.inv(products[1:, 1:] + JITTER * np.eye(len(causes)))
    weights = inverse @ products[0, 1:]
    covariance = inverse * (products[0, 0] - weights @ products[0, 1:]) / table.n_rows
    removable = np.ones((1, len(causes)), bool)
    (weights,) = eliminate(weights[None], covariance[None], removable, screen.modest)
    scale = table.scale_of(columns)
    units = np.diag(scale[0] / np.where(scale[1:], scale[1:], np.inf))
    proposal = Proposal(tuple(causes), Estimate(units @ weights, units @ covariance @ units))
    return proposal.without(np.compress(weights == 0, causes).tolist(), screen)


@dataclass(frozen=True, kw_only=True)
class Terms:
    """The terms are the ``causes``, then the indicators of the ``hits``, then the responses.

    Attributes
    ----------
    causes
        Those that were proposed, and then any that are new.
    expected
        The columns that the rows link to the effect, whose experiments need less evidence.
    proposed
        The causes' weights as proposed, which are 0 for the new ones.
    signs
        The sign that each cause's experiment gives its weight, or 0.
    prices
        The sum of squares that each cause must explain to enter.
    shifts
        Those of the effect and then of the causes, in the experiments that are used.
    is_own, hits
        Which of those experiments push each cause, and the places of those that move the effect.
    regressors
        Each term's value in those experiments.
    """

    screen: Screen
    causes: Ints
    is_new: Bools
    is_forced: Bools
    expected: frozenset[int]
    proposed: Estimate
    signs: Floats
    prices: Floats
    shifts: Shifts
    is_own: Bools
    hits: Ints
    regressors: Floats

    def split(self, by_term: Any) -> tuple[Any, Any, Any]:
        """Return the parts for the causes, for the indicators and for the responses."""
        first, second = len(self.causes), len(self.causes) + len(self.hits)
        return by_term[:first], by_term[first:second], by_term[second:]

    @cached_property
    def owned(self) -> tuple[Ints, ...]:
        """The indicators of the causes' own experiments, and the place of each one's cause."""
        return np.nonzero(self.is_own[self.hits])

    def penalties(self, chosen: Bools) -> Floats:
        """Return what each term costs, given the others.

        A new cause is paid for once, by its first term. An indicator costs a little more than that,
        so that a weight is given wherever one fits.
        """
        (is_fitted, is_hit, responses), modest = self.split(chosen), self.screen.modest
        prices = self.prices * (self.is_new & ~self.is_forced)
        for_weights = np.where(self.is_new, prices, modest)
        for_indicators = np.full(len(is_hit), modest + self.screen.price)
        hits, owners = self.owned
        for_weights[owners[is_hit[hits] & self.is_new[owners]]] = 0
        for_indicators[hits] = modest + (prices * ~is_fitted)[owners]
        return np.concatenate([for_weights, for_indicators, np.full(len(responses), HINT)])


def terms_of(
    screen: Screen, effect: int, proposal: Proposal, allowed: Bools, forced: Collection[int]
) -> Terms:
    """Offer the ``forced`` causes, and those ``allowed`` ones that the experiments suggest."""
    everything, touched, is_known, credited = screen.experiments
    usable = is_known & ~touched[:, effect]
    expected = frozenset(filter(screen.is_pushed, {*proposal.causes, *proposal.linked}))
    suspects = _suspects(screen, effect, usable, expected)
    # Of collinear terms the last is tried, so the order must be that of the evidence.
    offered = {*suspects[allowed[suspects]].tolist(), *forced} - set(proposal.causes)
    new = sorted(offered, key=lambda v: (v in forced, screen.clearness(v, effect), v))
    causes = np.array([*proposal.causes, *new], int)
    is_new, padding = np.isin(causes, new), np.eye(len(causes), len(proposal.causes))

    # Any other experiment would only add noise to the terms.
    scores, moved = screen.responses.regressors(effect), screen.moved[:, effect]
    is_own, is_clear = credited[:, None] == causes, screen.clear[:, causes]
    rows = np.flatnonzero(usable & (moved | (is_own | is_clear).any(axis=1) | scores.any(axis=1)))
    shifts, is_own, moved = everything.among(rows, [effect, *causes]), is_own[rows], moved[rows]

    shifts.variance[:, 0] += screen.background[effect]
    hits = np.flatnonzero(moved & (screen.unshared[rows, effect] > HINT))
    sizes, squares = abs(shifts.shift) / screen.scale[[effect, *causes]], shifts.z**2
    is_pushed = is_own & (screen.pushes[rows, None] != 0)
    can_divide = is_pushed & (sizes[:, :1] < LARGEST_WEIGHT * sizes[:, 1:])
    # Unless its own experiment fixes a weight, noise in a cause could explain any shift.
    is_passed_on = moved[:, None] & can_divide.any(axis=0) & is_new
    levels = shifts.shift[:, 1:] * np.where(is_own, can_divide, is_clear[rows] | is_passed_on)
    indicators = np.arange(len(rows))[:, None] == hits

    pushes = np.where(is_pushed, shifts.z[:, 1:], screen.usual_push) * is_own
    responses = shifts.z[:, 0] * (squares[:, 0] > HINT)
    # A new cause also pays for any evidence that its own experiment lacks.
    shown = (screen.unshared[rows, effect, None] * is_own).max(axis=0, initial=0)
    lacking = np.maximum(screen.critical - shown, 0)
    prices = screen.price + lacking
    return Terms(
        screen=screen,
        causes=causes,
        is_new=is_new,
        is_forced=np.isin(causes, list(forced)),
        expected=expected,
        proposed=proposal.weights.transformed(padding @ proposal.weights.values, padding),
        signs=np.sign(responses @ pushes),
        prices=np.where(np.isin(causes, list(expected)), screen.notable, prices),
        shifts=shifts,
        is_own=is_own,
        hits=hits,
        regressors=np.hstack([levels, indicators, scores[rows]]),
    )


def _suspects(screen: Screen, effect: int, usable: Bools, expected: Collection[int]) -> Ints:
    """Return the columns whose experiments suggest that they are causes of one."""
    shifts, _, _, causes = screen.experiments
    found = screen.suggestive[:, effect] & usable
    if screen.is_of_counts:
        # A faint cause is worth a try if it could pass on a clear shift.
        could_carry = screen.suggestive[found][:, causes].any(axis=0) & (causes >= 0) & ~found
        found[largest(screen.unshared[:, effect] * could_carry, MOST_HINTS, HINT)] = True
    found |= np.isin(causes, list(expected)) & (shifts.z[:, effect] ** 2 > screen.notable)
    return causes[found & usable & (causes >= 0)]
