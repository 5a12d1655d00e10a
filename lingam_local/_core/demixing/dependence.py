"""The dependence that is left in the noises of a fit."""

import numpy as np

from lingam_local._core.data.sample import Sample
from lingam_local._core.stats.independence import Method, critical_value
from lingam_local._typing import Floats, Ints

# Enough rows expose any dependence. One as weak as this correlation does no harm.
NEGLIGIBLE = 0.02


def excess_dependence(
    sample: Sample, demixing: Floats, rows: Ints, alpha: float, method: Method
) -> Floats:
    """Test rows that should stand alone (Lemma 2) against the rows of all variables they use.

    Entry ``[i, j]`` is the squared z-statistic beyond the corrected critical value, else 0.
    """
    tested = np.zeros((len(demixing), len(demixing)), bool)
    tested[rows] = demixing[rows].any(axis=0)
    # The spread of a yes-or-no variable depends on its causes in any model.
    caused = sample.two_valued & (np.count_nonzero(demixing, axis=1) > 1)
    tested[caused] = tested[:, caused] = False
    first, second = np.nonzero(tested & ~np.tril(tested.T))
    excess = np.zeros(tested.shape)
    if len(first):
        used = np.union1d(first, second)
        left, right = np.searchsorted(used, first), np.searchsorted(used, second)
        noises = demixing[used] @ sample.values
        statistics = sample.dependence(noises, left, right, method)
        bar = critical_value(alpha / len(first)) + sample.size * NEGLIGIBLE**2
        excess[first, second] = np.maximum(statistics - bar, 0)
    return np.maximum(excess, excess.T) * tested
