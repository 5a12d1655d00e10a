"""Maximum likelihood with sparse connections: Newton steps that also revise the zeros."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from lingam_local._core.data.sample import Sample
from lingam_local._core.demixing.likelihood import Expansion
from lingam_local._core.demixing.newton import CONVERGED, Newton, RowSearch
from lingam_local._core.demixing.rows import identified_rows
from lingam_local._core.demixing.support import Pattern, pruned, revised
from lingam_local._core.stats.graphs import heaviest_diagonal, strong_components
from lingam_local._typing import Floats

# A good start needs a handful. The rest is for rows that begin as mixtures.
MAX_STEPS = 40
# Steps without a gain of 1 in log-likelihood after which the best fit so far is returned.
PATIENCE = 6
# The zeros are revised this near to the optimum, in squared standard errors, and every few
# steps regardless.
NEAR_OPTIMUM = 9.0
REVISION_INTERVAL = 3
# A fit that ends further away than this has failed to converge.
UNCONVERGED = 4.0


@dataclass(frozen=True)
class Fit:
    """A sparse demixing matrix with unit-variance rows and a nonzero diagonal.

    ``distance`` is how far each row still is from its optimum, in squared standard errors.
    ``pattern`` is what it was fitted under. ``uncycled`` holds the variables of any cycle that
    was cut to make it acyclic, and ``confounded`` the pairs of rows whose noises may correlate.
    """

    expansion: Expansion
    distance: Floats
    pattern: Pattern | None = None
    uncycled: tuple[int, ...] = ()
    confounded: tuple[tuple[int, int], ...] = ()

    @property
    def demixing(self) -> Floats:
        return self.expansion.demixing

    @property
    def sample(self) -> Sample:
        return self.expansion.sample

    @property
    def value(self) -> float:
        return self.expansion.value


def likeliest(fits: Iterable[Fit], local: bool) -> Fit:
    """Return the first of the best fits. A loop through an equation costs one edge more."""

    def merit(fit: Fit) -> float:
        labels = strong_components(fit.demixing != 0)
        loops = np.bincount(labels)[np.unique(labels[identified_rows(fit.demixing, local)])] > 1
        return fit.value - loops.sum() * fit.sample.penalty / 2

    return max(fits, key=merit)


def fit_sparse(sample: Sample, start: Floats, pattern: Pattern | None, local: bool) -> Fit:
    """Climb the penalised likelihood from ``start``, until it settles or stops improving.

    Without a pattern, rows are permuted as needed to keep the heaviest diagonal. With
    ``local``, only the rows that load on variable 0 have to settle.
    """
    best, improved_at = None, 0
    for count, (fit, settled) in enumerate(
        islice(_climb(sample, start, pattern, local), MAX_STEPS)
    ):
        if settled:
            return fit
        gain = np.inf if best is None else fit.value - best.value
        best, improved_at = fit if gain > 0 else best, count if gain > 1 else improved_at
        if count - improved_at >= PATIENCE:
            break
    assert best is not None
    # Even a fit that did not settle must not keep entries that lack the evidence.
    fixed = (pattern or Pattern.free(sample.n_variables, acyclic=False)).fixed
    demixing = pruned(best.expansion, Newton.on(best.expansion, best.demixing != 0), fixed)
    if not _is_usable(sample, demixing):
        return best
    return replace(best, expansion=Expansion.at(sample, sample.normalise(demixing)))


def _is_usable(sample: Sample, demixing: Floats) -> bool:
    """A step on a singular curvature, as in a knot of many cycles, can end anywhere."""
    return bool(np.isfinite(demixing).all() and (sample.spread(demixing) > 0).all())


def _climb(
    sample: Sample, start: Floats, pattern: Pattern | None, local: bool
) -> Iterator[tuple[Fit, bool]]:
    """Yield the fit after each Newton step, and whether it has settled."""
    size = sample.n_variables
    rules = pattern or Pattern.free(size, acyclic=False)
    demixing = rules.imposed_on(start)
    here, line_search, unrevised = None, RowSearch(size), 0
    while True:
        if pattern is None and (np.diff(rows := heaviest_diagonal(demixing)) < 0).any():
            demixing, line_search = demixing[rows], RowSearch(size)
        here, support = Expansion.at(sample, sample.normalise(demixing), here), demixing != 0
        newton = Newton.on(here, support)
        watched = support[:, 0] if local else np.ones(size, bool)
        proposal, distance = newton.optimum, newton.distance[watched].max()
        if distance < NEAR_OPTIMUM or unrevised >= REVISION_INTERVAL:
            proposal = revised(here, newton, rules)
            unrevised = 0
        changed = ((proposal != 0) != support)[watched | (proposal[:, 0] != 0)].any()
        yield Fit(here, newton.distance, pattern), distance < CONVERGED and not changed
        demixing = line_search.move(here, proposal, newton.distance > CONVERGED / 2)
        unrevised += 1
        if not _is_usable(sample, demixing):
            return
