"""The experiments behind a sample: which rows each variable's equation holds on.

An experiment on a variable changes that variable's equation and no other. So each equation is
fitted on the conditions that do not perturb its variable.

In go a sample's values and its conditions. The values are split into the conditions' means and the
deviations from those, which keeps much of the later work independent of the number of rows.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lingam_local._stats.arrays import Bools, Floats, Ints
from lingam_local._stats.groups import Groups
from lingam_local._stats.regression import COLLINEAR

# Above what the scatter's ridge and rounding leave of a constant.
NO_VARIANCE = 100 * COLLINEAR


class Regime(NamedTuple):
    """The rows that perturb the same ``variables``: their ``share`` of all, and their scatter."""

    variables: Ints
    share: float
    scatter: Floats


@dataclass(eq=False)
class Interventions:
    """Some variables under their conditions. ``declared[v, c]`` says that ``c`` perturbs ``v``.

    The targets of the ``unknown`` conditions are not declared, but may have been ``inferred``. A
    shift counts if its squared z-statistic is above ``critical``.

    Attributes
    ----------
    means, within
        Each variable's mean in each condition, and each value's deviation from that mean.
    knobs
        The variables that only the experimenter moves. They have no causes, and no rows to lose.
    perturbed
        What is declared or inferred, but for the knobs.
    kept
        The rows that each variable's equation is fitted on.
    shares
        For each variable, the share of all rows that it keeps from each condition.
    scatter
        For each variable, the deviations' products summed over its rows, divided by all rows.
    """

    values: Floats
    groups: Groups
    declared: Bools
    unknown: Bools
    critical: float
    inferred: Bools | bool = False

    def __post_init__(self) -> None:
        (n_variables, n_rows), groups = self.values.shape, self.groups
        self.means, self.within = groups.means(self.values), groups.centred(self.values)
        self.knobs = (groups.sums(self.within**2) * ~self.declared).sum(axis=1) < COLLINEAR * n_rows
        self.perturbed = (self.declared | self.inferred) & ~self.knobs[:, None]
        self.kept = ~self.perturbed[:, groups.codes]
        self.shares = ~self.perturbed * groups.counts / n_rows

        pooled = self.within @ self.within.T / n_rows + COLLINEAR * np.eye(n_variables)
        self.scatter, self.regimes = np.tile(pooled, (n_variables, 1, 1)), []
        # A regime may have few rows, or hold a variable constant. So one row's noise is added.
        ridge = np.diag(1 / np.linalg.inv(pooled).diagonal())
        patterns, regime_of = np.unique(self.perturbed.T, axis=0, return_inverse=True)
        for number in np.flatnonzero(patterns.any(axis=1)):
            rows = self.within[:, (regime_of.ravel() == number)[groups.codes]]
            variables, products = np.flatnonzero(patterns[number]), rows @ rows.T
            self.scatter[variables] -= products / n_rows
            self.regimes.append(Regime(variables, rows.shape[1] / n_rows, products + ridge))

    @property
    def determined(self) -> Ints:
        """The perturbed variables that have no noise of their own in the rows that they keep."""
        at = np.flatnonzero(self.perturbed.any(axis=1))
        return at[np.linalg.inv(self.scatter[at])[range(len(at)), at, at] > 1 / NO_VARIANCE]

    @property
    def still(self) -> Bools:
        """Entry ``[b, a]`` says that ``b`` is a knob, or that ``a`` is constant in its rows."""
        weights = self.shares / self.shares.sum(axis=1)[:, None]
        between = weights @ self.means.T**2 - (weights @ self.means.T) ** 2
        variance = self.scatter.diagonal(axis1=1, axis2=2) + between
        return self.knobs[:, None] | (variance < NO_VARIANCE)

    def inferring_targets(self, demixing: Floats) -> "Interventions":
        """Take each condition with unknown targets to perturb the noises that it moves."""
        moved = self._from_controls(demixing @ self.values) > self.critical
        return replace(self, inferred=moved & self.unknown)

    @property
    def moves(self) -> Bools:
        """Entry ``[b, a]`` says that some experiment on ``a`` moved ``b`` from the controls."""
        return (self._shifts > self.critical) @ self.declared.T

    @property
    def are_silent(self) -> bool:
        """Whether no condition is declared to perturb these variables, or moves any of them."""
        has_controls = self.groups.counts[0] > 0
        return has_controls and not (self.declared | (self._shifts > self.critical)).any()

    @cached_property
    def instruments(self) -> Bools:
        """Which conditions' means bear on the weights.

        Two kinds would bend the model to explain their shifts. One has unknown targets and moves
        many variables, though no knob. The other moves some variable over twice as far as its own
        targets, whose values then understate the push.
        """
        shifts = self._shifts
        moved, push = shifts > self.critical, (shifts * self.declared).max(axis=0)
        is_broad = self.unknown & (moved.sum(axis=0) > max(len(moved) / 2, 4))
        is_understated = self.declared.any(axis=0) & (moved & (shifts > 4 * push)).any(axis=0)
        return (~is_broad | moved[self.knobs].any(axis=0)) & ~is_understated

    def moments(self, rows: Floats, variables: Ints | slice) -> tuple[Floats, Floats]:
        """Take combinations of the variables as the noises of some variables.

        Return each noise's variance within the conditions that it keeps, and its mean in every
        condition, measured from the mean of those.
        """
        shares = self.shares[variables]
        total, means = shares.sum(axis=1), rows @ self.means
        variances = (rows[:, None] @ self.scatter[variables] @ rows[..., None])[:, 0, 0] / total
        return variances, means - ((shares * means).sum(axis=1) / total)[:, None]

    def spread(self, rows: Floats, variables: Ints) -> Floats:
        """Return the standard deviation of each such noise on the rows that it keeps."""
        variances, means = self.moments(rows, variables)
        return np.sqrt(variances + np.average(means**2, axis=1, weights=self.shares[variables]))

    def responses(self, demixing: Floats) -> Floats:
        """Return how far each instrument moves each row's noise, as ``z**2 / critical``.

        That is from the controls, or else from all the rows that the noise keeps.
        """
        (variances, means), counts = self.moments(demixing, slice(None)), self.groups.counts
        n_compared = self.kept.sum(axis=1)[:, None]
        if counts[0]:
            means, n_compared = means - means[:, :1], counts[:1]
        sizes = self.instruments * counts * n_compared / (counts + n_compared)
        return sizes * means**2 / variances[:, None] / self.critical

    def claimed(self, demixing: Floats) -> Floats:
        """Return a matrix with more weight where a variable's experiments move a row's noise."""
        return demixing * np.maximum(self.responses(demixing) @ self.declared.T, 1)

    def pinned(self, demixing: Floats) -> Bools:
        """Return which rows belong to their variable, since its experiment moves their noise.

        An experiment that also perturbs another of the row's variables does not say whose it is.
        """
        alone = self.declared & ((demixing != 0) @ self.declared.astype(int) == 1)
        return (self.responses(demixing) * alone).max(axis=1) > 1

    @cached_property
    def _shifts(self) -> Floats:
        return self._from_controls(self.values)

    def _from_controls(self, series: Floats) -> Floats:
        """Return the squared z-statistic of each condition's shift, which is 0 without controls."""
        return self.groups.z_statistics(series, np.arange(len(self.unknown)) == 0) ** 2
