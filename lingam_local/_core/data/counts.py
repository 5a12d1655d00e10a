"""Counts of reads, whose model is linear in the logarithms of their rates.

A screen stays as ``Counts``, wherever its matrix is kept, since only its sums are needed. Any other
table becomes ``log_rates``.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from lingam_local._core.data.columns import Columns
from lingam_local._core.data.streams import first_part
from lingam_local._typing import Bools, Floats, Ints

# scanpy's name for each cell's total.
USUAL_DEPTH = "total_counts"
# The sum of fewer columns says more about those columns than about the row's depth.
FEWEST_SUMMED = 50


@np.errstate(invalid="ignore")
def is_count(values: Floats) -> Bools:
    """Return which values are whole numbers of 0 or more."""
    return abs(values).astype(np.int64) == values


def begins_with_counts(matrix: Any) -> bool:
    """Whether the first part of a matrix has counts, and nothing else but gaps."""
    part = first_part(matrix)
    values = np.nan_to_num(part.data if sparse.issparse(part) else part).astype(float)
    return bool(values.any() and is_count(values).all())


def log_rates(matrix: Any, depths: Floats, idle: Bools) -> Any:
    """Return ``log(1 + count)``, with each row's counts first scaled to the median depth."""
    factors = np.median(depths[depths > 0]) / np.where(depths > 0, depths, np.inf)
    if not sparse.issparse(matrix):
        return np.log1p(np.where(idle, 0, matrix[:] * factors[:, None]))
    rates = sparse.csc_array(matrix.multiply(factors[:, None]))
    rates.data[idle.repeat(np.diff(rates.indptr))] = 0
    return rates.log1p()


@dataclass(frozen=True, eq=False, kw_only=True)
class Counts(Columns):
    """A screen of counts, as it was given.

    Attributes
    ----------
    depths
        The total that each row's counts are rates of.
    sums, totals
        The sum of each row's own counts, and of each column's.
    covariates
        For each covariate, its level in every row of the matrix if it is a category, and else its
        value. Levels are integers, and values are floats.
    rank
        The number of coefficients that they take.
    progress
        Whether a long pass over the matrix shows a bar.
    """

    depths: Floats
    sums: Floats
    totals: Floats
    covariates: tuple[Ints | Floats, ...] = ()
    rank: int = 0
    progress: bool = False

    @property
    def n_removed(self) -> int:
        return self.rank

    @property
    def are_shares(self) -> bool:
        """Whether the columns make up most of the depth, so that one's rise lowers the others."""
        share = self.sums.sum() / self.depths.sum()
        return len(self.varying) >= FEWEST_SUMMED and 0.5 < share < 2

    @cached_property
    def scale(self) -> Floats:
        """Logarithms need no units, so this is 1 for every column that is not set aside."""
        return 1.0 - np.isin(np.arange(self.n_columns), self.aside)
