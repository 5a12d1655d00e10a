"""Sums, means and comparisons of means, for rows that fall into groups.

In go series, one to a row. The work is one pass over each, however many groups there are.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from lingam_local._stats.arrays import JITTER, TINY, Bools, Floats, Ints, standardise


class Groups:
    """Each row's group is one of ``range(number)``. A group may be empty."""

    def __init__(self, codes: Ints, number: int) -> None:
        self.codes, self.counts = codes, np.bincount(codes, minlength=number)

    @cached_property
    def members(self) -> sparse.csr_array:
        """Marks the rows of each group."""
        places = self.codes, np.arange(len(self.codes))
        return sparse.csr_array(
            (np.ones(len(self.codes)), places), (len(self.counts), len(self.codes))
        )

    def sums(self, series: Any) -> Floats:
        if sparse.issparse(series):
            return (series @ self.members.T).toarray()
        number = len(self.counts)
        return np.reshape([np.bincount(self.codes, one, number) for one in series], (-1, number))

    def means(self, series: Any) -> Floats:
        return self.sums(series) / np.maximum(self.counts, 1)

    def quantiles(self, series: Floats, share: float) -> Floats:
        """Return each group's quantile, rounded down to one of its values."""
        places = self.counts.cumsum() - self.counts + (share * (self.counts - 1)).astype(int)
        places = np.minimum(places, len(self.codes) - 1)
        return np.array([one[np.lexsort((one, self.codes))[places]] for one in series])

    def centred(self, series: Floats) -> Floats:
        """Subtract each group's mean. A series that is constant in each becomes exactly zero."""
        within = series - self.means(series)[:, self.codes]
        return within * (within.std(axis=1) > JITTER * series.std(axis=1))[:, None]

    def scatter(self, design: sparse.csr_array, weights: Floats | float = 1.0) -> Floats:
        """Return the weighted products of some series, each ``centred`` but never made dense."""
        weights = np.broadcast_to(weights, len(self.codes))
        weighted, means = sparse.csr_array(design * weights), self.means(design)
        mixed = (self.sums(weighted) - means * self.sums(weights[None]) / 2) @ means.T
        return (weighted @ design.T).toarray() - mixed - mixed.T

    @np.errstate(invalid="ignore", divide="ignore")
    def z_statistics(self, series: Floats, reference: Bools) -> Floats:
        """Compare each group's mean with that of the other groups of the ``reference``.

        This is Welch's test, but no group varies less than the reference does, since a few rows can
        tie by chance. NaN is a gap, and the result is 0 where there is nothing to compare.
        """
        values = np.nan_to_num(series)
        own = np.array([self.sums(terms) for terms in (~np.isnan(series), values, values**2)])
        others = (own * reference).sum(axis=2, keepdims=True) - own * reference
        counts, sums, squares = np.stack([own, others], axis=1)
        variances = np.maximum(squares - sums**2 / counts, 0) / (counts - 1)
        cautious = (np.maximum(variances, variances[1] + TINY) / counts).sum(axis=0)
        return np.nan_to_num((sums[0] / counts[0] - sums[1] / counts[1]) / np.sqrt(cautious))


def design_of(covariates: Sequence[Any], n_rows: int) -> sparse.csr_array:
    """Return a series for each covariate, or for each of its levels if it holds integers."""
    parts = [
        Groups(each, 0).members if each.dtype.kind == "i" else standardise(each[None])
        for each in covariates
    ]
    return sparse.csr_array(
        sparse.vstack(list(map(sparse.csr_array, [np.empty((0, n_rows)), *parts])))
    )
