"""The experiments behind a sample: which rows each variable's equation holds on.

An experiment on a variable changes that variable's equation and no other. So each equation is
fitted on the conditions that do not perturb its variable.

In go a sample's values and its conditions. The values are split into the conditions' means and the
deviations from those, which keeps much of the later work independent of the number of rows.
"""

from typing import NamedTuple

import numpy as np

from lingam_local._core.stats.groups import Groups
from lingam_local._core.stats.stepwise import COLLINEAR
from lingam_local._typing import Bools, Floats, Ints


class Regime(NamedTuple):
    """The rows that perturb the same ``variables``: their ``share`` of all, and their scatter."""

    variables: Ints
    share: float
    scatter: Floats


class Experiments:
    """Some variables under their conditions. ``declared[v, c]`` says that ``c`` perturbs ``v``.

    The targets of the ``unknown`` conditions are not declared, but may have been ``inferred``.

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

    def __init__(
        self,
        values: Floats,
        groups: Groups,
        declared: Bools,
        unknown: Bools,
        inferred: Bools | bool = False,
    ) -> None:
        n_variables, n_rows = values.shape
        self.groups, self.means, self.within = groups, groups.means(values), groups.centred(values)
        self.knobs = (groups.sums(self.within**2) * ~declared).sum(axis=1) < COLLINEAR * n_rows
        self.declared, self.perturbed = declared, (declared | inferred) & ~self.knobs[:, None]
        self.unknown = unknown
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
        """Return how far each condition moves each row's noise, as a squared z-statistic.

        That is from the controls, or else from all the rows that it keeps.
        """
        (variances, means), counts = self.moments(demixing, slice(None)), self.groups.counts
        n_compared = self.kept.sum(axis=1)[:, None]
        if counts[0]:
            means, n_compared = means - means[:, :1], counts[:1]
        return means**2 / variances[:, None] * counts * n_compared / (counts + n_compared)
