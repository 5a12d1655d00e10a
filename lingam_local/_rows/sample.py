"""The few columns of one fit, and the evidence that an edge among them needs.

In go a prepared table, some of its columns and a level; out comes a ``Sample``.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from lingam_local._rows.experiments import Interventions
from lingam_local._stats.arrays import Bools, Floats, Ints
from lingam_local._stats.density import is_binary, logistic_entropies
from lingam_local._stats.graphs import heaviest_diagonal
from lingam_local._stats.independence import Method, critical_value, statistics
from lingam_local._table.autocorrelation import (
    discounted_size,
    inflations,
    innovations,
    link_inflations,
    vanishing_links,
)
from lingam_local._table.columns import Columns
from lingam_local._table.table import AMPLE_ROWS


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
        The variables with whatever was taken out of them put back, in the units of ``values``.
        A binary one has just two values only there.
    experiments
        The rows that each variable's equation holds on, if the table has conditions.
    innovations
        What the rows before each distinct row leave unexplained of it, if they explain anything.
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
    experiments: Interventions | None = None
    innovations: Floats | None = None
    shift_limit: float = 2

    @classmethod
    def of(cls, table: Columns, columns: Sequence[int], alpha: float, threshold: float) -> "Sample":
        """Take some columns, to be tested at a level ``alpha`` that is already corrected."""
        values = table.take(columns)
        inflations = link_inflations(table, columns, values)
        is_serial = inflations.max() > 1
        size = float(discounted_size(table, np.median(inflations) if is_serial else 1))
        inflation = size / discounted_size(table, inflations) if is_serial else 1.0
        penalty, outcomes = critical_value(alpha), None
        if table.n_removed:
            recorded, scale = table.recorded(columns), table.scale_of(columns)[:, None]
            outcomes = (recorded - recorded.mean(axis=1, keepdims=True)) / np.where(scale, scale, 1)
        experiments = None
        if conditions := table.conditions:
            declared = conditions.perturbing(columns)
            experiments = Interventions(values, table.groups, declared, conditions.unknown, penalty)
        return cls(
            values=values,
            size=size,
            penalty=penalty,
            threshold=threshold,
            distinct=table.distinct,
            inflation=inflation,
            outcomes=outcomes,
            experiments=experiments,
            innovations=innovations(table, columns, values),
        )

    @property
    def n_variables(self) -> int:
        return self.values.shape[0]

    @property
    def n_rows(self) -> int:
        return self.values.shape[1]

    @property
    def unadjusted(self) -> Floats:
        """The ``outcomes``, which are the values unless something was taken out of those."""
        return self.values if self.outcomes is None else self.outcomes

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
        return is_binary(self.unadjusted) & ~self.knobs

    @cached_property
    def knobs(self) -> Bools:
        """Which variables only the experimenter moves."""
        return self.experiments.knobs if self.experiments else np.zeros(self.n_variables, bool)

    @cached_property
    def moves(self) -> Bools:
        """Entry ``[b, a]`` says that some experiment on ``a`` moved ``b`` from the controls."""
        return self.experiments.moves if self.experiments else np.zeros(self.penalties.shape, bool)

    @cached_property
    def ruled_out(self) -> Bools:
        """The edges that no fit may have.

        They lead into a knob, or from one to what it does not move. Or no row can show them, or
        they vanish among the innovations.
        """
        edges = self.knobs & self.moves.diagonal() & ~self.moves
        edges = edges | self.experiments.still if self.experiments else edges
        if self.innovations is not None:
            edges |= vanishing_links(self.correlation, self.innovations, self.penalty)
        return edges

    def informative_rows(self, demixing: Floats, equations: Bools) -> Bools | None:
        """Return the rows on which some equations' weights show, or ``None`` for all.

        Rows in which every cause is at a point mass, such as 0, move together when a weight
        changes. If they tie in the effect too, their spike would pass for a very precise noise.
        """
        if not self.at_point_mass.any():
            return None
        causes = (demixing != 0) & ~np.eye(len(demixing), dtype=bool)
        kept = self.experiments.kept[equations] if self.experiments else True
        rows = kept & (causes[equations] @ (~self.at_point_mass).astype(np.float32) > 0)
        return np.where(rows.any(axis=1, keepdims=True), rows, kept)

    @cached_property
    def at_point_mass(self) -> Bools:
        """Marks the value of each variable that is over twice as common as any other, if one is."""
        values = self.unadjusted
        ordered, marked = np.sort(values, axis=1), np.zeros(values.shape, bool)
        for at in np.flatnonzero((ordered[:, 2:] == ordered[:, :-2]).any(axis=1)):
            levels, counts = np.unique(values[at], return_counts=True)
            if np.count_nonzero(2 * counts >= counts.max()) == 1:
                marked[at] = values[at] == levels[counts.argmax()]
        return marked

    def row_order(self, demixing: Floats) -> Ints:
        """Return the order of some rows that gives each variable its own equation."""
        weights = self.experiments.claimed(demixing) if self.experiments else demixing
        return heaviest_diagonal(weights)

    def pinned(self, demixing: Floats) -> Bools:
        """Return which rows an experiment ties to their variable."""
        return (
            self.experiments.pinned(demixing) if self.experiments else np.zeros(len(demixing), bool)
        )

    def logistic_entropies(self, rows: Floats, variables: Ints) -> Floats:
        """Judge some rows of a demixing matrix as equations of binary variables."""
        residuals = rows / rows[np.arange(len(rows)), variables, None] @ self.values
        return logistic_entropies(self.unadjusted[variables], residuals)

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
