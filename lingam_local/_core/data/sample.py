"""The few columns of one fit, and the evidence that an edge among them needs.

In go a prepared table, some of its columns and a level; out comes a ``Sample``.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from lingam_local._core.data.autocorrelation import discounted_size, inflations, link_inflations
from lingam_local._core.data.columns import Columns
from lingam_local._core.data.experiments import Experiments
from lingam_local._core.stats.arrays import standardise
from lingam_local._core.stats.graphs import heaviest_diagonal
from lingam_local._core.stats.independence import Method, critical_value, statistics
from lingam_local._core.stats.logistic import is_binary, logistic_entropies
from lingam_local._core.stats.pushes import from_controls
from lingam_local._typing import Bools, Floats, Ints

# Rows for each variable: enough for ICA and for trusting a fit, and the fewest for a regression.
AMPLE_ROWS = 10
FEWEST_ROWS = 4


def active_rows(values: Floats) -> Floats:
    """Return how many rows carry each standardised variable: few, if it is mostly one value."""
    n_rows = values.shape[1]
    middle = np.partition(values, n_rows // 2, axis=1)[:, n_rows // 2]
    return n_rows * abs(values - middle[:, None]).mean(axis=1) ** 2 / (1 + middle**2)


@dataclass(frozen=True)
class Sample:
    """Standardised variables, one to a row.

    Attributes
    ----------
    size
        How many independent rows the data is worth.
    penalty
        The squared z-statistic that an edge must reach.
    threshold
        The smallest standardised weight that counts as an edge.
    distinct
        In a bootstrap resample, one position for each original row.
    inflation
        For each pair, how much more autocorrelation blurs their link than ``size`` says.
    tolerance
        For each pair, the squared partial correlation that misfit alone could give them.
    outcomes
        The variables with any covariates and factors put back, in the units of ``values``. A binary
        one has just two values only there.
    experiments
        The rows that each variable's equation holds on, if the table has conditions.
    shift_limit
        The squared z-statistic, in units of ``penalty``, beyond which a condition is suspected of
        breaking an equation. It is above 1 so that a shift alone can earn an edge.
    """

    values: Floats
    size: float
    penalty: float
    threshold: float
    distinct: Ints | slice = field(default_factory=lambda: slice(None))
    inflation: Floats | float = 1.0
    tolerance: Floats | float = 0.0
    outcomes: Floats | None = None
    experiments: Experiments | None = None
    shift_limit: float = 2

    @classmethod
    def of(cls, table: Columns, columns: Sequence[int], alpha: float, threshold: float) -> "Sample":
        """Take some columns, to be tested at a level ``alpha`` that is already corrected."""
        values, inflations = table.take(columns), link_inflations(table, columns)
        is_serial = inflations.max() > 1
        size = float(discounted_size(table, np.median(inflations) if is_serial else 1))
        inflation = size / discounted_size(table, inflations) if is_serial else 1.0
        penalty, outcomes = critical_value(alpha), None
        if table.n_removed:
            outcomes = standardise(table.recorded(columns))
            outcomes /= np.mean(outcomes * values, axis=1, keepdims=True)
        sample = cls(values, size, penalty, threshold, table.distinct, inflation, outcomes=outcomes)
        if table.conditions is None:
            return sample
        targets = table.conditions.perturbing(columns), table.conditions.unknown
        return replace(sample, experiments=Experiments(values, table.groups, *targets))

    @property
    def n_variables(self) -> int:
        return self.values.shape[0]

    @property
    def n_rows(self) -> int:
        return self.values.shape[1]

    @cached_property
    def correlation(self) -> Floats:
        return self.values @ self.values.T / self.n_rows

    @property
    def is_ample(self) -> bool:
        """Whether there are enough rows for ICA."""
        return self.size >= AMPLE_ROWS * self.n_variables

    @cached_property
    def rough_values(self) -> Floats:
        """The values in single precision, which is twice as fast and enough to rank choices."""
        return self.values.astype(np.float32)

    @cached_property
    def active_rows(self) -> Floats:
        return active_rows(self.values)

    @cached_property
    def least_unexplained(self) -> float:
        """The smallest share of any variable's variance that the others leave unexplained."""
        return float(1 / np.linalg.inv(self.correlation).diagonal().max())

    @cached_property
    def binary(self) -> Bools:
        """Which variables take just two values, other than knobs."""
        return is_binary(self.values if self.outcomes is None else self.outcomes) & ~self.knobs

    @cached_property
    def knobs(self) -> Bools:
        """Which variables only the experimenter moves."""
        return self.experiments.knobs if self.experiments else np.zeros(self.n_variables, bool)

    def row_order(self, demixing: Floats) -> Ints:
        """Return the order of some rows that gives each variable its own equation.

        That has the heaviest diagonal. A row weighs more for a variable whose experiments move its
        noise.
        """
        if self.experiments is None:
            return heaviest_diagonal(demixing)
        moved = self.responses(demixing) @ self.experiments.declared.T
        return heaviest_diagonal(demixing * np.maximum(moved / self.penalty, 1))

    @cached_property
    def moves(self) -> Bools:
        """Entry ``[b, a]`` says that some experiment on ``a`` moved ``b`` from the controls."""
        if self.experiments is None:
            return np.zeros((self.n_variables,) * 2, bool)
        return (self._shifts > self.penalty) @ self.experiments.declared.T

    @cached_property
    def instruments(self) -> Bools:
        """Which conditions' means bear on the weights.

        Two kinds would bend the model to explain their shifts. One has unknown targets and moves
        many variables, though no knob. The other moves some variable over twice as far as its own
        targets, whose values then understate the push.
        """
        assert self.experiments is not None
        moved, declared = self._shifts > self.penalty, self.experiments.declared
        is_broad = (moved.sum(axis=0) > max(self.n_variables / 2, 4)) & ~moved[self.knobs].any(
            axis=0
        )
        push = np.maximum(4 * (self._shifts * declared).max(axis=0), self.penalty)
        is_understated = declared.any(axis=0) & (self._shifts.max(axis=0) > push)
        return ~(self.experiments.unknown & is_broad) & ~is_understated

    def responses(self, demixing: Floats) -> Floats:
        """Return how far each instrument moves each row's noise, as a squared z-statistic."""
        assert self.experiments is not None
        return self.experiments.responses(demixing) * self.instruments

    @cached_property
    def _shifts(self) -> Floats:
        assert self.experiments is not None
        return from_controls(self.values, self.experiments.groups)

    @cached_property
    def ruled_out(self) -> Bools:
        """Nothing acts on a knob, and a knob acts only on what it is seen to move."""
        return self.knobs[:, None] | (self.knobs & self.moves.diagonal() & ~self.moves)

    def pinned(self, demixing: Floats) -> Bools:
        """Which rows belong to their variable, since its experiment moves their noise.

        An experiment that also perturbs another of the row's variables does not say whose it is.
        """
        if self.experiments is None:
            return self.knobs
        declared = self.experiments.declared
        alone = declared & ((demixing != 0) @ declared.astype(int) == 1)
        return (self.responses(demixing) * alone).max(axis=1) > self.penalty

    def logistic_entropies(self, rows: Floats, variables: Ints) -> Floats:
        """Judge some rows of a demixing matrix as equations of binary variables."""
        outcomes = self.values if self.outcomes is None else self.outcomes
        residuals = rows / rows[np.arange(len(rows)), variables, None] @ self.values
        return logistic_entropies(outcomes[variables], residuals)

    @cached_property
    def penalties(self) -> Floats:
        """Twice the log-likelihood that each edge must gain."""
        penalties = self.penalty * self.inflation + self.size * self.tolerance
        return np.where(np.eye(self.n_variables), self.penalty, penalties)

    def spread(self, combinations: Floats) -> Floats:
        """Return the standard deviation of each linear combination of the variables."""
        variance = np.einsum("ij,ij->i", combinations @ self.correlation, combinations)
        return np.sqrt(np.maximum(variance, 0))

    def normalise(self, demixing: Floats) -> Floats:
        """Scale each row so that its noise has variance 1."""
        return demixing / self.spread(demixing)[:, None]

    def dependence(self, series: Floats, first: Ints, second: Ints, method: Method) -> Floats:
        """Return HSIC ``statistics``, corrected for resampled copies and autocorrelation."""
        series = series[:, self.distinct]
        found = statistics(series, first, second, method)
        if np.ndim(self.inflation):
            return found / inflations(series)[first, second]
        return found * min(1.0, self.size / series.shape[1])
