"""The mean of every column under every label, adjusted for the covariates and ready to be pooled.

The rows of ``Means`` are the table's strata: the conditions by their numbers, and then each label
of the controls.

A count is expected to be its row's depth, times a rate for its label, times a factor for each
covariate. That is a Poisson regression, and a few sums of the counts are enough to fit it. One more
sum gives each label's dispersion, as in a negative binomial model.
"""

from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from lingam_local._stats.arrays import (
    JITTER,
    TINY,
    Bools,
    Floats,
    Ints,
    by_columns,
    largest,
    standardise,
)
from lingam_local._stats.groups import Groups, design_of
from lingam_local._stats.regression import COLLINEAR
from lingam_local._stats.streams import Entries, summed
from lingam_local._table.columns import Columns, Counts
from lingam_local._table.conditions import Conditions

# A number is rounded to this many steps in a standard deviation, which keeps over 99% of its
# variance. Rows with the same rounded covariates are then fitted as one.
STEPS = 4
# The fit ends once no factor would move by more than this, in squared standard errors.
CONVERGED = 1e-3
MOST_ROUNDS = 200
# In the usual dispersion, no label counts for more than this multiple of the next.
LARGEST_LEAD = 2
# The typical gene is sought among this many, those with the most counts.
BEST_COUNTED = 1000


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


def _strata_of(table: Columns, conditions: Conditions) -> Groups:
    return Groups(conditions.strata[table.rows], conditions.n_strata)


def _dof_of(table: Columns, strata: Groups) -> int:
    return max(table.n_rows - np.count_nonzero(strata.counts) - table.n_removed, 1)


def _leverages(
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


def means_of(table: Columns, conditions: Conditions) -> tuple[Means, Floats]:
    """Return the means, and the unit in which each column's shifts are large or small."""
    if isinstance(table, Counts):
        return _means_of_counts(table, conditions), table.scale
    return _means_of_values(table, conditions)


def _means_of_values(table: Columns, conditions: Conditions) -> tuple[Means, Floats]:
    """Return the means of a table of measurements, and each column's spread within the labels."""
    strata = _strata_of(table, conditions)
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
    means = Means(
        totals, sizes, own / rows, pooled / rows, _dof_of(table, strata), are_counts=False
    )
    design = sparse.csr_array(table.removed.series[:, table.rows])
    return means.widened(np.outer(_leverages(design, table, strata), pooled)), np.sqrt(pooled)


class Feature(NamedTuple):
    """A covariate as a regressor: each row has one of its coefficients, and a multiple of it."""

    coefficients: Ints
    multiples: Floats

    @classmethod
    def of(cls, covariate: Ints | Floats) -> "Feature":
        if covariate.dtype.kind == "i":
            return cls(covariate.astype(int), np.ones(len(covariate)))
        values = standardise(covariate[None].astype(float))
        steps = np.unique(np.rint(STEPS * values[0]), return_inverse=True)[1]
        rounded = Groups(steps, steps.max() + 1).means(values)[0, steps]
        return cls(np.zeros(len(steps), int), rounded / max(abs(rounded).max(), 1))


def _means_of_counts(table: Counts, conditions: Conditions) -> Means:
    strata, depths = _strata_of(table, conditions), table.depths[table.rows]
    covariates = [covariate[table.rows] for covariate in table.covariates]
    features = list(map(Feature.of, covariates))
    totals, pairs, *by_feature = _sums(table, strata, features)
    exposure, designs = _kinds(strata, depths, features)
    design = design_of(covariates, table.n_rows)
    by_rows, by_reads = (_leverages(design, table, strata, each)[:, None] for each in (1.0, depths))
    by_depth, by_square = strata.sums(np.array([depths, depths**2]))[:, :, None]
    by_depth = np.maximum(by_depth, TINY)

    def figures(part: slice) -> tuple[Floats, Floats, Floats]:
        counts = totals[:, part]
        factors = _factors(exposure, designs, counts, [sums[:, part] for sums in by_feature])
        sizes = exposure @ factors * counts.any(axis=0)
        # The mean of a label is worth this share of one row's variance.
        unevenness = exposure @ factors**2 / np.maximum(sizes, TINY) ** 2
        share = np.minimum(by_square / by_depth * unevenness, 1)
        # Without dispersion, this ratio of factorial moments would be 1.
        ratios = pairs[:, part] / np.maximum(counts * (counts - 1) * unevenness, TINY)
        usual = _usual_dispersion(counts, sizes, ratios, share)
        # The counts that a unit of depth would give in each label's batches, at the table's rates.
        yields = sizes / by_depth * counts.sum(axis=0) / (sizes.sum(axis=0) + TINY)
        added = by_rows * usual + by_reads / (yields + 1 / by_depth.sum())
        return sizes, _dispersion(ratios, share) * share + added, usual * share + added

    sizes, own, usual = by_columns(figures, (max(exposure.shape), table.n_columns))
    if table.are_shares:
        sizes *= np.exp(_typical_gene(totals, sizes))[:, None]
    return Means(totals, sizes, own, usual, _dof_of(table, strata), are_counts=True)


def _sums(table: Counts, strata: Groups, features: Sequence[Feature]) -> list[Floats]:
    """Sum ``y`` and ``y (y - 1) / depth`` by label, and ``y`` by each feature."""
    n_rows, width = table.matrix.shape
    copies = np.bincount(table.rows, minlength=n_rows).astype(float)

    def by_row(values: np.ndarray) -> np.ndarray:
        spread = np.zeros(n_rows, values.dtype)
        spread[table.rows] = values
        return spread

    labels, per_depth = by_row(strata.codes * width), by_row(1 / table.depths[table.rows])
    places = [(by_row(f.coefficients * width), by_row(f.multiples)) for f in features]
    heights = [len(strata.counts)] * 2 + [f.coefficients.max() + 1 for f in features]

    def summarise(entries: Entries) -> list[Floats]:
        totals, pairs, *by_feature = found = [np.zeros((height, width)) for height in heights]
        for rows, columns, counts in entries:
            np.fmax(counts, 0, out=counts)  # A gap's row has no copies, but NaN would spread.
            drawn, at = counts * copies[rows], labels[rows] + columns
            np.add.at(totals.ravel(), at, drawn)
            np.add.at(pairs.ravel(), at, drawn * (counts - 1) * per_depth[rows])
            for sums, (starts, multiples) in zip(by_feature, places, strict=True):
                np.add.at(sums.ravel(), starts[rows] + columns, drawn * multiples[rows])
        return found

    found = summed(summarise, table.matrix, table.progress and not table.is_resample)
    for sums in found:
        sums[:, list(table.aside)] = 0
    return found


def _kinds(
    strata: Groups, depths: Floats, features: Sequence[Feature]
) -> tuple[sparse.csr_array, list[sparse.csr_array]]:
    """Join the rows that have the same features into kinds.

    Return each label's depth in each kind, and each feature's design for the kinds.
    """
    kinds, first = np.zeros(len(depths), int), np.zeros(1, int)
    for values in chain.from_iterable(features):
        steps = np.unique(values, return_inverse=True)[1]
        _, first, kinds = np.unique(
            kinds * len(kinds) + steps, return_index=True, return_inverse=True
        )
    exposure = sparse.csr_array(
        (depths, (strata.codes, kinds)), shape=(len(strata.counts), len(first))
    )
    designs = [
        sparse.csr_array((f.multiples[first], (np.arange(len(first)), f.coefficients[first])))
        for f in features
    ]
    return exposure, designs


def _factors(
    exposure: sparse.csr_array,
    designs: Sequence[sparse.csr_array],
    totals: Floats,
    by_feature: Sequence[Floats],
) -> Floats:
    """Fit what the covariates do to each kind of row, by Newton steps on one covariate at a time.

    The labels' rates are fitted anew before each step, so a covariate that goes along with some
    condition takes nothing of that condition's effect.
    """
    factors = np.ones((exposure.shape[1], totals.shape[1]))
    for _ in range(MOST_ROUNDS):
        distance = 0.0
        for design, seen in zip(designs, by_feature, strict=True):
            expected = factors * (exposure.T @ (totals / (exposure @ factors + TINY)))
            slope, curvature = seen - design.T @ expected, design.power(2).T @ expected + TINY
            factors *= np.exp(design @ (slope / curvature).clip(-1, 1))
            distance = max(distance, (slope**2 / curvature).max())
        if distance < CONVERGED:
            break
    return factors


def _dispersion(ratios: Floats, share: Floats) -> Floats:
    """Solve ``ratio = (1 + d) / (1 + share d)``, which is vast if one row holds all the counts."""
    return np.maximum((ratios - 1) / np.maximum(1 - ratios * share, JITTER), JITTER)


def _usual_dispersion(totals: Floats, sizes: Floats, ratios: Floats, share: Floats) -> Floats:
    """Pool the labels. One that raises a gene in some of its rows must not decide the result."""
    expected = sizes * np.median(totals / np.maximum(sizes, TINY), axis=0) + 1
    weights = np.clip(totals - 1, 0, expected) + TINY
    runner_up = np.partition(ratios, -2, axis=0)[-2]
    ratios = np.minimum(ratios, LARGEST_LEAD * np.maximum(runner_up, 1))
    return _dispersion(*(np.average(each, 0, weights) for each in (ratios, share)))


def _typical_gene(totals: Floats, sizes: Floats) -> Floats:
    """Return how far each label moves the median gene, which is taken not to have moved."""
    best = largest(totals.sum(axis=0), BEST_COUNTED, 0)
    totals, sizes = totals[:, best], sizes[:, best]
    expected = sizes * totals.sum(axis=0) / sizes.sum(axis=0)
    return np.median(np.log((totals + 0.5) / (expected + 0.5)), axis=1)
