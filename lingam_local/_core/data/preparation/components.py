"""Hidden factors of a wide table, from its principal components.

A component is a factor if it reaches most columns, and still does when each column is allowed
its measured neighbours. A hub and a dense graph pass only the first test.
"""

import numpy as np
from scipy.linalg import null_space

from lingam_local._core.data.columns import Columns
from lingam_local._core.data.preparation.directness import Components, Probe, spread
from lingam_local._core.data.preparation.neighbours import TINY
from lingam_local._typing import Floats, Ints

# What reaches most columns shows in any sample of this many.
SAMPLE_WIDTH = 120
# A component reaches a column if it explains this share of it, and this squared z-statistic.
LEAST_SHARE = 0.004
LEAST_EVIDENCE = 2.0
# Components are sought this many at a time, and no more than the second number in all.
BATCH = 8
MOST_COMPONENTS = 64
# Each power iteration shrinks the error by the ratio of the bulk to a factor's eigenvalue.
ITERATIONS = 5
# A score's error is about the inverse of its eigenvalue. A column that differs from it by more
# than this many times that, or by more than the second share, cannot be its source.
HUB_ERRORS = 8.0
HUB_MISMATCH = 0.2
# With neighbours allowed, the median column must reach this squared z-statistic.
# A graph's own components reach further the narrower the table, so the bar doubles at this width.
DIRECT_EVIDENCE = 3.0
DOUBLING_WIDTH = 100
# The eigenvalues of a graph fall off smoothly, with steps smaller than this.
GAP = 2.0
# More rows than this would only make harmless traces significant.
LARGEST_SIZE = 1000


def factor_components(columns: Columns, size: float, number: int | None) -> Components:
    """Return so many leading components, or those that are hidden factors."""
    if number is not None:
        return _leading(columns, number)
    size, varying = min(size, LARGEST_SIZE), columns.varying
    leading = _candidates(columns, size)
    if not len((found := _reaching(leading, varying, size)).weights):
        return found
    ranked = varying[np.argsort(-(found.loadings[:, varying] ** 2).sum(axis=0))]
    probe = Probe.of(columns, found, ranked, size)
    bar = DIRECT_EVIDENCE * (1 + DOUBLING_WIDTH / len(varying))
    while len(found.weights) and len(direct := np.flatnonzero(probe.evidence(found) > bar)):
        if (others := _without_a_hub(found, probe)) is None:
            found = found.only(direct)
            return found if probe.simplified_by(found) else _above_a_gap(found, leading)
        found = _reaching(others.turned(_axes(others.loadings @ others.loadings.T)), varying, size)
    return found.only(slice(0))


def _above_a_gap(found: Components, leading: Components) -> Components:
    """Few rows cannot show that a factor simplifies, but it still stands out from the rest."""
    spectrum = leading.eigenvalues
    below = spectrum[1:][spectrum[:-1] > GAP * spectrum[1:]].min(initial=np.inf)
    return found.only(np.flatnonzero(found.eigenvalues > GAP * below))


def _without_a_hub(found: Components, probe: Probe) -> Components | None:
    """If one column is all there is to some component, return those uncorrelated with it."""
    match = (found.loadings[:, probe.pool] ** 2).sum(axis=0)
    hub = int(probe.pool[match.argmax()])
    along = found.loadings[:, hub] / np.sqrt(match.max())
    turned = found.turned(np.vstack([along, null_space(along[None]).T]))
    if 1 - match.max() > min(HUB_MISMATCH, HUB_ERRORS / turned.eigenvalues[0]):
        return None
    adds_nothing = probe.evidence(turned, given=hub)[0] < DIRECT_EVIDENCE
    return turned.only(slice(1, None)) if adds_nothing else None


def _candidates(columns: Columns, size: float) -> Components:
    """Return the leading components, as far as they reach most columns and a little further."""
    varying = columns.varying
    if columns.all_correlations is None:
        sample = Columns(columns.cells.narrowed(spread(varying, SAMPLE_WIDTH)))
        # The margin allows for the luck of the sample.
        glimpse = _leading(sample, BATCH)
        if not len(_reaching(glimpse, sample.varying, size, margin=2).weights):
            return Components(*np.empty((2, 0, columns.n_columns)))
    most, count = min(MOST_COMPONENTS, len(varying) // 4, columns.n_rows // 4), BATCH
    while True:
        leading = _leading(columns, min(count, most))
        if len(_reaching(leading, varying, size).weights) < count or count >= most:
            return leading
        count *= 2


def _reaching(found: Components, varying: Ints, size: float, margin: float = 1) -> Components:
    """Keep the components that explain more of the median column than noise would."""
    shares = found.loadings[:, varying] ** 2
    # The largest eigenvalue of unrelated columns, if they had what the components leave.
    bulk = (1 + np.sqrt(len(varying) / size)) ** 2 * (1 - shares.sum() / len(varying))
    reaches = margin * np.median(shares, axis=1) > max(LEAST_SHARE, LEAST_EVIDENCE / size)
    return found.only(np.flatnonzero(reaches & (shares.sum(axis=1) > bulk)))


def _axes(covariance: Floats) -> Floats:
    return np.linalg.eigh(covariance)[1].T[::-1]


def _leading(columns: Columns, count: int) -> Components:
    weights: Floats
    loadings: Floats
    if (correlation := columns.all_correlations) is not None:
        weights = _axes(correlation)[:count]
        loadings = weights @ correlation
    else:
        start = np.random.default_rng(0).normal(size=(count + BATCH, columns.n_columns))
        loadings = start * (columns.scale > 0)
        for _ in range(ITERATIONS):
            weights = np.linalg.qr(loadings.T)[0].T
            loadings = columns.covariances(columns.combined(weights))
        axes = _axes(loadings @ weights.T)[:count]
        weights, loadings = axes @ weights, axes @ loadings
    variances = np.einsum("ij,ij->i", weights, loadings)
    real = variances > TINY
    return Components(weights, loadings).turned(
        np.eye(len(real))[real] / np.sqrt(variances[real, None])
    )
