"""What the experiments say about the edges of a fit.

In goes a fit; out come masks of its edges, indexed ``[effect, cause]``.
"""

from typing import NamedTuple

import numpy as np

from lingam_local._core.demixing.sparse_fit import Fit
from lingam_local._core.stats.pushes import outcomes
from lingam_local._typing import Bools


class Tested(NamedTuple):
    """The edges that some experiment ``confirmed``, and the others that one ``refuted``."""

    confirmed: Bools
    refuted: Bools


def tested_edges(fit: Fit, alpha: float) -> Tested:
    """Test every edge whose cause is perturbed."""
    confirmed, refuted = np.zeros((2, *fit.demixing.shape), bool)
    if (experiments := fit.sample.experiments) is not None:
        for effect, row in enumerate(fit.demixing):
            causes = np.setdiff1d(np.flatnonzero(row), effect)
            used, weights = [effect, *causes], -row[causes] / row[effect]
            values, declared = fit.sample.values[used], experiments.declared[used]
            found = outcomes(values, weights, experiments.groups, declared, alpha)
            confirmed[effect, causes], refuted[effect, causes] = np.any(found, axis=2)
    return Tested(confirmed, refuted & ~confirmed)
