"""A smooth curve through a scatter plot, in a time that is linear in its points."""

import numpy as np
from scipy import special

from lingam_local._core.stats.groups import Groups
from lingam_local._typing import Floats

N_BINS = 40
# The curve stops where only this many rows lie beyond.
END_ROWS = 8
# The kernel's standard deviation in bins, times rows ** (-1 / 5).
BANDWIDTH = 20.0


def loess(x: Floats, y: Floats) -> Floats:
    """Return some points of a local linear regression (Cleveland, 1979), on binned rows.

    The bins are even in the normal scores of ``x``, so the curve follows a long tail too. It
    estimates the mean, as the fit does, and does not discount outliers.
    """
    reach = special.ndtri(max(1 - END_ROWS / len(x), 1 / 2))
    edges = np.quantile(x, special.ndtr(np.linspace(-reach, reach, N_BINS - 1)))
    bins = Groups(np.searchsorted(edges, x), N_BINS)
    filled, bandwidth = np.flatnonzero(bins.counts), BANDWIDTH * len(x) ** -0.2
    x, y = bins.means(np.array([x, y]))[:, filled]
    distances = abs(filled[:, None] - filled)
    # Against a bound the bins are very narrow, and the curve would end in a hook of mere noise.
    if usual_width := np.median(np.diff(edges)):
        distances = np.minimum(distances, abs(x[:, None] - x) / usual_width)
    weights = bins.counts[filled] * np.exp(-((distances / bandwidth) ** 2) / 2)
    weights /= weights.sum(axis=1, keepdims=True)
    offsets = x - (weights @ x)[:, None]
    spread = (weights * offsets**2).sum(axis=1)
    slopes = (weights * offsets * (y - (weights @ y)[:, None])).sum(axis=1)
    return np.array([x, weights @ y + offsets.diagonal() * slopes / np.where(spread, spread, 1)])
