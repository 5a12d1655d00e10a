"""Sums, means and comparisons of means, for rows that fall into groups.

In go series, one to a row. The work is one pass over each, however many groups there are.
"""

from typing import NamedTuple

import numpy as np

from lingam_local._core.stats.arrays import JITTER, TINY
from lingam_local._typing import Bools, Floats, Ints


class Shifts(NamedTuple):
    """Differences of means, with Welch's standard errors and a z-statistic for each.

    ``z`` lets no group vary less than the reference does, since a few rows can tie by chance. It is
    0 where there is nothing to compare.
    """

    shift: Floats
    std_error: Floats
    z: Floats


class Groups:
    """Each row's group is one of ``range(number)``. A group may be empty."""

    def __init__(self, codes: Ints, number: int) -> None:
        self.codes, self.counts = codes, np.bincount(codes, minlength=number)

    def sums(self, series: Floats | Bools) -> Floats:
        number = len(self.counts)
        return np.reshape([np.bincount(self.codes, one, number) for one in series], (-1, number))

    def means(self, series: Floats) -> Floats:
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

    @np.errstate(invalid="ignore", divide="ignore")
    def shifts(self, series: Floats, reference: Bools) -> Shifts:
        """Compare each group with the other groups of the ``reference``. NaN is a gap."""
        values = np.nan_to_num(series)
        own = np.array([self.sums(terms) for terms in (~np.isnan(series), values, values**2)])
        others = (own * reference).sum(axis=2, keepdims=True) - own * reference
        counts, sums, squares = np.stack([own, others], axis=1)
        variances = np.maximum(squares - sums**2 / counts, 0) / (counts - 1)
        shift = sums[0] / counts[0] - sums[1] / counts[1]
        cautious = (np.maximum(variances, variances[1] + TINY) / counts).sum(axis=0)
        std_error = np.sqrt((variances / counts).sum(axis=0))
        return Shifts(shift, std_error, np.nan_to_num(shift / np.sqrt(cautious)))
