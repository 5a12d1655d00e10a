"""The mean of every column under every label, in a form that can be pooled.

In goes a prepared table; out come ``Means``, adjusted for the covariates. Their rows are the
table's strata: the conditions by their numbers, and then each label of the controls.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from lingam_local._core.data.columns import Columns
from lingam_local._core.data.conditions import Conditions
from lingam_local._core.stats.arrays import JITTER, TINY
from lingam_local._core.stats.groups import Groups
from lingam_local._core.stats.stepwise import COLLINEAR
from lingam_local._typing import Bools, Floats


class Means(NamedTuple):
    """Each mean is ``totals / sizes``. A size of 0 says that the group has no value there.

    Attributes
    ----------
    sizes
        The number of rows, or for counts their depth, weighted by what the covariates do.
    own, usual
        The variance of each mean, by the group's own rows and by those of all groups. For counts it
        is that of the mean's logarithm, beyond counting noise.
    dof
        The degrees of freedom behind those variances.
    """

    totals: Floats
    sizes: Floats
    own: Floats
    usual: Floats
    dof: int
    are_counts: bool

    @property
    def levels(self) -> Floats:
        """The means, or for counts their logarithms. Half a count keeps those finite."""
        sizes = np.maximum(self.sizes, TINY)
        return np.log((self.totals + 0.5) / sizes) if self.are_counts else self.totals / sizes

    @property
    def counting_noise(self) -> Floats:
        """What the variance of a level has beyond ``own`` or ``usual``."""
        return self.are_counts / (abs(self.totals) + 0.5)

    @property
    def variances(self) -> Floats:
        """Those of the levels. None is below the usual one, since a few rows can tie by chance."""
        return np.maximum(self.own, self.usual) + self.counting_noise + TINY**2

    def widened(self, variances: Floats) -> "Means":
        """Return the means with more variance."""
        return self._replace(own=self.own + variances, usual=self.usual + variances)

    def among(self, groups: slice = slice(None), columns: slice = slice(None)) -> "Means":
        totals, sizes, own, usual = (figures[groups, columns] for figures in self[:4])
        return self._replace(totals=totals, sizes=sizes, own=own, usual=usual)

    def without(self, marked: Bools) -> "Means":
        """Return the means with no value in some places."""
        return self._replace(totals=self.totals * ~marked, sizes=self.sizes * ~marked)

    def pooled(self, members: Any) -> "Means":
        """Return the means of unions of the groups. Each row of ``members`` marks one union."""
        sizes = members @ self.sizes
        squares = np.maximum(sizes, TINY) ** 2
        # A row that holds all of a group's counts makes ``own`` vast, but is only part of the pool.
        bounded = self.own / (1 + self.are_counts * self.own)
        own, usual = (members @ (self.sizes**2 * each) / squares for each in (bounded, self.usual))
        own /= np.maximum(1 - self.are_counts * own, JITTER)
        return self._replace(totals=members @ self.totals, sizes=sizes, own=own, usual=usual)


def strata_of(table: Columns, conditions: Conditions) -> Groups:
    return Groups(conditions.strata[table.rows], conditions.n_strata)


def dof_of(table: Columns, strata: Groups) -> int:
    return max(table.n_rows - np.count_nonzero(strata.counts) - table.n_removed, 1)


def leverages(
    design: sparse.csr_array, table: Columns, strata: Groups, precisions: Floats | float = 1.0
) -> Floats:
    """Return the variance that estimating the covariates of a ``design`` adds to each mean.

    It is large for a condition whose batches hold few rows of any other, or only imprecise ones.
    """
    if not design.shape[0]:
        return np.zeros(len(strata.counts))
    is_baseline = (table.groups.codes == 0) | (table.groups.counts[0] == 0)
    means = strata.means(design) - (design @ is_baseline / is_baseline.sum())[:, None]
    scatter = table.groups.scatter(design, precisions)
    return (means * (np.linalg.pinv(scatter, COLLINEAR, hermitian=True) @ means)).sum(axis=0)


def means_of_values(table: Columns, conditions: Conditions) -> tuple[Means, Floats]:
    """Return the means of a table of measurements, and each column's spread within the labels."""
    strata = strata_of(table, conditions)
    members = strata.members
    totals, squares = np.zeros((2, conditions.n_strata, table.n_columns))
    for part, values in table.blocks():
        totals[:, part], squares[:, part] = members @ values.T, members @ values.T**2
    sizes = np.outer(strata.counts, table.scale > 0).astype(float)
    for column in np.intersect1d(table.gappy, table.varying):
        sizes[:, column] = members @ table.observed([column])
    totals *= table.scale
    squares = np.maximum(squares * table.scale**2 - totals**2 / np.maximum(sizes, 1), 0)
    spare, rows = np.maximum(sizes - 1, 0), np.maximum(sizes, 1)
    pooled = squares.sum(axis=0) / np.maximum(spare.sum(axis=0), 1) + (JITTER * table.scale) ** 2
    own = np.where(spare, squares / np.maximum(spare, 1), pooled)
    means = Means(totals, sizes, own / rows, pooled / rows, dof_of(table, strata), are_counts=False)
    design = sparse.csr_array(table.removed.series[:, table.rows])
    return means.widened(np.outer(leverages(design, table, strata), pooled)), np.sqrt(pooled)
