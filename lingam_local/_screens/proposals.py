"""What the rows propose for a column's equation, before the experiments decide.

In goes the rows' result. A local fit has equations only for the targets and their children. Any
other column that a target's experiment moves gets a *stand-in*, or it would pass for a child too.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from lingam_local._core.records import Estimate
from lingam_local._core.stats.arrays import JITTER
from lingam_local._core.stats.stepwise import eliminate
from lingam_local._screens.screen import Screen
from lingam_local._typing import Bools, Floats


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
    causes, table = [v for v in members if v != effect], screen.table.unperturbed([effect])
    columns = [effect, *causes]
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
