"""What the experiments say about the edges of a fit.

In goes a fit; out come masks of its edges, indexed ``[effect, cause]``.
"""

import numpy as np

from lingam_local._core.demixing.sparse_fit import Fit
from lingam_local._core.stats.independence import critical_value
from lingam_local._core.stats.pushes import Outcomes, outcomes


def tested_edges(fit: Fit, alpha: float) -> Outcomes:
    """Return what any condition says of each edge."""
    masks = np.zeros((len(Outcomes._fields), *fit.demixing.shape), bool)
    if (experiments := fit.sample.experiments) is not None:
        edges = (fit.demixing != 0) & ~np.eye(len(fit.demixing), dtype=bool)
        for effect in np.flatnonzero(edges @ experiments.declared.any(axis=1)):
            row, causes = fit.demixing[effect], np.flatnonzero(edges[effect])
            used, weights = [effect, *causes], -row[causes] / row[effect]
            values, declared = fit.sample.values[used], experiments.declared[used]
            found = outcomes(values, weights, experiments.groups, declared, critical_value(alpha))
            masks[:, effect, causes] = np.any(found, axis=2)
    return Outcomes(*masks)
