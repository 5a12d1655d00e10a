"""The few columns of one problem, and the evidence that an edge among them needs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lingam_local._core.stats.independence import Method, statistics
from lingam_local._typing import Floats, Ints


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
        How many independent, well-specified rows the data is worth.
    shape_size
        The same for the shape of a noise, which misfit hardly blurs.
    penalty
        The squared z-statistic that an edge must reach.
    threshold
        The smallest standardised weight that counts as an edge.
    distinct
        In a bootstrap resample, one position for each original row.
    """

    values: Floats
    correlation: Floats
    size: float
    shape_size: float
    penalty: float
    threshold: float
    distinct: Ints | None = None

    @property
    def n_variables(self) -> int:
        return self.values.shape[0]

    @property
    def n_rows(self) -> int:
        return self.values.shape[1]

    @cached_property
    def rough_values(self) -> Floats:
        """The values in single precision, which is twice as fast and enough to rank choices."""
        return self.values.astype(np.float32)

    @cached_property
    def active_rows(self) -> Floats:
        return active_rows(self.values)

    def spread(self, combinations: Floats) -> Floats:
        """Return the standard deviation of each linear combination of the variables."""
        variance = np.einsum("ij,ij->i", combinations @ self.correlation, combinations)
        return np.sqrt(np.maximum(variance, 0))

    def normalise(self, demixing: Floats) -> Floats:
        """Scale each row so that its noise has variance 1."""
        return demixing / self.spread(demixing)[:, None]

    def dependence(self, series: Floats, first: Ints, second: Ints, method: Method) -> Floats:
        """Return HSIC ``statistics`` at the effective size, without resampled copies."""
        if self.distinct is not None:
            series = series[:, self.distinct]
        return statistics(series, first, second, method) * min(1.0, self.size / series.shape[1])
