"""The means of a screen of counts, from one pass over its entries.

A count is expected to be its row's depth, times a rate for its label, times a factor for each
covariate. That is a Poisson regression, and a few sums of the counts are enough to fit it. One more
sum gives each label's dispersion, as in a negative binomial model.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from lingam_local._core.data.conditions import Conditions
from lingam_local._core.data.counts import Counts, entries
from lingam_local._core.stats.arrays import JITTER, TINY, blocks, largest, standardise
from lingam_local._core.stats.groups import Groups
from lingam_local._screens.means import Means, dof_of, leverages, strata_of
from lingam_local._typing import Floats, Ints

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


def means_of_counts(table: Counts, conditions: Conditions) -> Means:
    strata, depths = strata_of(table, conditions), table.depths[table.rows]
    features = [Feature.of(covariate[table.rows]) for covariate in table.covariates]
    totals, pairs, by_feature = _sums(table, strata, features)
    sizes, squares = _exposures(strata, depths, features, totals, by_feature)
    sizes *= table.scale * totals.any(axis=0)

    # The mean of a label is worth this share of one row's variance.
    by_depth, by_square = strata.sums(np.array([depths, depths**2]))[:, :, None]
    unevenness = squares / np.maximum(sizes, TINY) ** 2
    share = np.minimum(by_square / np.maximum(by_depth, TINY) * unevenness, 1)
    # Without dispersion, this ratio of factorial moments would be 1.
    ratios = pairs / np.maximum(totals * (totals - 1) * unevenness, TINY)
    usual = _usual_dispersion(totals, sizes, ratios, share)
    # The counts that a unit of depth would give in each label's batches, at the table's rates.
    yields = sizes / np.maximum(by_depth, TINY) * totals.sum(axis=0) / (sizes.sum(axis=0) + TINY)
    by_covariates = np.outer(leverages(table, conditions), usual)
    by_covariates += leverages(table, conditions, depths)[:, None] / (yields + 1 / depths.sum())
    if table.are_shares:
        sizes *= np.exp(_typical_gene(totals, sizes))[:, None]
    own, dof = _dispersion(ratios, share) * share, dof_of(table, strata)
    return Means(totals, sizes, own, usual * share, dof, are_counts=True).widened(by_covariates)


def _sums(
    table: Counts, strata: Groups, features: Sequence[Feature]
) -> tuple[Floats, Floats, list[Floats]]:
    """Sum ``y`` and ``y (y - 1) / depth`` by label, and ``y`` by each feature."""
    n_rows, width = table.matrix.shape
    copies = np.bincount(table.rows, minlength=n_rows)

    def by_row(values: np.ndarray) -> np.ndarray:
        spread = np.zeros(n_rows, values.dtype)
        spread[table.rows] = values
        return spread

    labels, per_depth = by_row(strata.codes * width), by_row(1 / table.depths[table.rows])
    places = [(by_row(f.coefficients * width), by_row(f.multiples)) for f in features]
    totals, pairs = np.zeros((2, len(strata.counts), width))
    by_feature = [np.zeros((f.coefficients.max() + 1, width)) for f in features]
    for rows, columns, counts in entries(table.matrix):
        drawn, at = np.nan_to_num(counts, copy=False) * copies[rows], labels[rows] + columns
        np.add.at(totals.ravel(), at, drawn)
        np.add.at(pairs.ravel(), at, drawn * (counts - 1) * per_depth[rows])
        for sums, (starts, multiples) in zip(by_feature, places, strict=True):
            np.add.at(sums.ravel(), starts[rows] + columns, drawn * multiples[rows])
    return totals * table.scale, pairs * table.scale, [sums * table.scale for sums in by_feature]


def _exposures(
    strata: Groups,
    depths: Floats,
    features: Sequence[Feature],
    totals: Floats,
    by_feature: Sequence[Floats],
) -> tuple[Floats, Floats]:
    """Return each label's sum of depths times the covariates' factor, and times its square."""
    described = np.vstack([np.zeros(len(depths)), *map(np.array, features)])
    _, first, kinds = np.unique(described, axis=1, return_index=True, return_inverse=True)
    shape = len(strata.counts), len(first)
    exposure = sparse.csr_array((depths, (strata.codes, kinds.ravel())), shape=shape)
    designs = [
        sparse.csr_array((f.multiples[first], (np.arange(len(first)), f.coefficients[first])))
        for f in features
    ]
    sizes, squares = np.empty((2, *totals.shape))
    for part in blocks(totals.shape[1], max(shape)):
        seen = [sums[:, part] for sums in by_feature]
        factors = _factors(exposure, designs, totals[:, part], seen)
        sizes[:, part], squares[:, part] = exposure @ factors, exposure @ factors**2
    return sizes, squares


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
