"""Maximum likelihood with sparse connections.

In go a sample and a starting matrix; out comes a ``Fit``. Each iteration takes one Newton step on
the nonzero entries, and revises which entries those are.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from lingam_local._core.data.sample import Sample
from lingam_local._core.demixing.interventional import expand
from lingam_local._core.demixing.likelihood import Expansion, Newton
from lingam_local._core.demixing.support import Pattern, pruned, revised
from lingam_local._core.stats.graphs import strong_components
from lingam_local._typing import Bools, Floats

# A good start needs a handful of steps. The rest are for rows that begin as mixtures of noises.
MAX_STEPS = 40
# After this many steps that gain less than one edge costs, the best fit so far is returned.
PATIENCE = 4
# Distances from the optimum, in squared standard errors. A fit ends within the first, where one
# more step is all that it lacks. One that stops beyond the second is reported.
CONVERGED = 0.5
UNCONVERGED = 4.0


@dataclass(frozen=True)
class Fit:
    """A sparse demixing matrix with unit-variance rows and a nonzero diagonal.

    Attributes
    ----------
    distance
        How far each row still is from its optimum, in squared standard errors.
    pattern
        The restrictions under which it was fitted.
    cut_cycles
        The variables of any cycle that was cut, to make it acyclic or for want of evidence.
    confounded
        The pairs of rows whose noises are allowed to correlate.
    """

    expansion: Expansion
    distance: Floats
    pattern: Pattern
    cut_cycles: tuple[int, ...] = ()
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

    def polished(self) -> Floats:
        """Return the matrix after a last Newton step of its converged rows, with the same zeros."""
        newton = Newton(self.expansion, self.demixing != 0)
        # A step would undo the correlation of a confounded pair, which the likelihood leaves out.
        moves = (newton.distance < CONVERGED) & (not self.confounded)
        length = self.expansion.densities.step_lengths * moves
        return self.demixing + length[:, None] * (newton.optimum - self.demixing)


def fit_sparse(sample: Sample, start: Floats, pattern: Pattern, local: bool) -> Fit:
    """Climb the penalised likelihood from ``start``, until it converges or stops improving.

    With ``local``, only the rows that load on the target have to converge.
    """
    demixing, here, fits = pattern.imposed_on(start), None, list[Fit]()
    allowed = pattern.forbidding(sample.ruled_out)
    while len(fits) < MAX_STEPS and _is_usable(sample, demixing) and not _has_stalled(fits):
        if pattern.is_free:
            demixing = demixing[sample.row_order(demixing)]
        demixing = allowed.imposed_on(demixing)
        here, support = expand(sample, demixing, here), demixing != 0
        newton = Newton(here, support)
        fits.append(Fit(here, newton.distance, pattern))
        distance = newton.distance[identified_rows(demixing, local)].max()
        proposal = revised(here, newton, allowed)
        changed = ((proposal != 0) != support).any(axis=1)
        watched = identified_rows(support | (proposal != 0), local)
        if distance < CONVERGED and not changed[watched].any():
            return fits[-1]
        # A row that has converged stays exactly in place, which saves estimating its density again.
        length = here.densities.step_lengths * (newton.distance > CONVERGED / 2)
        step = np.where(changed, 1, length)[:, None] * (proposal - here.demixing)
        demixing = here.demixing + step
    return _without_weak_entries(max(fits, key=lambda fit: fit.value))


def likeliest(fits: Iterable[Fit], local: bool) -> Fit:
    """Return the first of the best fits. Each loop through an equation counts as one more edge."""

    def criterion(fit: Fit) -> float:
        labels = strong_components(fit.demixing != 0)
        loops = np.bincount(labels)[np.unique(labels[identified_rows(fit.demixing, local)])] > 1
        return fit.value - loops.sum() * fit.sample.penalty / 2

    return max(fits, key=criterion)


def identified_rows(demixing: Floats, local: bool) -> Bools:
    """Mark the rows that are equations: by the paper's Lemma 2, those that use the target.

    Any other row of a local fit may mix noises, since its variable has causes outside the blanket.
    """
    return demixing[:, 0] != 0 if local else np.ones(len(demixing), bool)


def _has_stalled(fits: list[Fit]) -> bool:
    values = [fit.value for fit in fits] if len(fits) > PATIENCE else []
    return bool(values) and max(values) < max(values[:-PATIENCE]) + fits[0].sample.penalty / 2


def _is_usable(sample: Sample, demixing: Floats) -> bool:
    """Whether every row still gives a noise. A step on a singular curvature can end anywhere."""
    return bool(np.isfinite(demixing).all() and (sample.spread(demixing) > 0).all())


def _without_weak_entries(fit: Fit) -> Fit:
    """Remove the insignificant entries of a fit that has not converged."""
    demixing = pruned(fit.expansion, Newton(fit.expansion, fit.demixing != 0), fit.pattern.fixed)
    if not _is_usable(fit.sample, demixing):
        return fit
    return replace(fit, expansion=expand(fit.sample, demixing))
