"""Maximum likelihood with sparse connections.

In go a sample and a starting matrix; out comes a ``Fit``. Each iteration takes one Newton step on
the nonzero entries, and chooses anew which entries those are. That is stepwise selection: Rao's
score test lets an entry in, and Wald's test takes one out.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from lingam_local._rows.interventional import expand
from lingam_local._rows.likelihood import Entries, Expansion, Newton
from lingam_local._rows.sample import Sample
from lingam_local._stats.arrays import JITTER, TINY, Bools, Floats, blocks
from lingam_local._stats.graphs import reachability, strong_components
from lingam_local._stats.regression import eliminate

# A good start needs a handful of steps. The rest are for rows that begin as mixtures of noises.
MAX_STEPS = 40
# After this many steps that gain less than one edge costs, the best fit so far is returned.
PATIENCE = 4
# Distances from the optimum, in squared standard errors. A fit ends within the first, where one
# more step is all that it lacks. One that stops beyond the second is reported.
CONVERGED = 0.5
UNCONVERGED = 4.0

# Work grows with the cube of the entries. A start is pruned until it has this many, or four for
# each variable if that is more. A fit may grow to three times that.
MOST_ENTRIES = 400


@dataclass(frozen=True)
class Pattern:
    """Which entries may be nonzero and which must be. Row ``i`` is variable ``i``'s equation."""

    allowed: Bools
    required: Bools
    acyclic: bool

    @classmethod
    def free(cls, width: int, acyclic: bool = False) -> "Pattern":
        return cls(~np.eye(width, dtype=bool), np.zeros((width, width), bool), acyclic)

    @property
    def is_free(self) -> bool:
        """Whether nothing is ruled in or out, so that the rows may change places."""
        return not (self.acyclic or self.required.any()) and bool((self.allowed | self.fixed).all())

    @property
    def fixed(self) -> Bools:
        """The entries that are never removed."""
        return self.required | np.eye(len(self.required), dtype=bool)

    def forbidding(self, entries: Bools) -> "Pattern":
        return replace(self, allowed=self.allowed & ~entries)

    def imposed_on(self, demixing: Floats) -> Floats:
        """Return a matrix that follows the pattern."""
        # A required entry starts just off zero, so that it counts as present throughout.
        fixed = self.fixed
        return np.where(fixed & (demixing == 0), JITTER, demixing * (self.allowed | fixed))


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
        proposal = _reselected(here, newton, allowed)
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
    demixing = _pruned(fit.expansion, Newton(fit.expansion, fit.demixing != 0), fit.pattern.fixed)
    if not _is_usable(fit.sample, demixing):
        return fit
    return replace(fit, expansion=expand(fit.sample, demixing))


def edges_of(demixing: Floats) -> Bools:
    """Return the nonzero entries off the diagonal, indexed ``[effect, cause]``."""
    return (demixing != 0) & ~np.eye(len(demixing), dtype=bool)


def most_entries(n_variables: int) -> int:
    """Return how many nonzero entries a start may have."""
    return max(MOST_ENTRIES, 4 * n_variables)


def sparse_start(dense: Floats, variance: Floats, penalties: Floats) -> Floats:
    """Remove a matrix's insignificant entries, at doubled penalties if too many would be left.

    The error of row ``i`` is a sum of the rows, in which row ``j`` has a weight with the variance
    ``variance[i, j]``. Each row is pruned by itself, which takes m**3 memory and not m**4.
    """
    start, removable = np.empty_like(dense), edges_of(dense)
    for rows in blocks(len(dense), dense.size):
        covariances = (dense.T * variance[rows, None, :]) @ dense
        start[rows] = eliminate(dense[rows], covariances, removable[rows], penalties[rows])
    is_small = np.count_nonzero(start) <= most_entries(len(start))
    return start if is_small else sparse_start(dense, variance, 2 * penalties)


def _reselected(here: Expansion, newton: Newton, pattern: Pattern) -> Floats:
    """Return the quadratic model's optimum, with promising entries added and weak ones removed."""
    support = here.demixing != 0
    most, coupled = most_entries(len(support)), max(map(len, here.uncoupled(newton.entries)))
    if coupled < most and support.sum() < 3 * most:
        added = _best_absent(here, newton, pattern.allowed & ~support, pattern.acyclic)
        newton = Newton(here, support | added) if added.any() else newton
    return _pruned(here, newton, pattern.fixed)


def _pruned(here: Expansion, newton: Newton, fixed: Bools) -> Floats:
    """Return the quadratic model's optimum without the entries that lack evidence."""
    result = np.zeros_like(here.demixing)
    for block in here.uncoupled(newton.entries):
        entries = tuple(index[block] for index in newton.entries)
        result[entries] = eliminate(
            newton.optimum[entries][None],
            newton.inverse[block][None, :, block] / here.sample.size,
            ~fixed[entries][None],
            *here.thresholds(entries, newton.optimum[entries], here.robust_penalties[entries]),
        )[0]
    return result


def _best_absent(here: Expansion, newton: Newton, absent: Bools, acyclic: bool) -> Bools:
    """Pick each row's most significant absent entry. With ``acyclic``, none may close a cycle."""
    reach = reachability(here.demixing) if acyclic else np.zeros_like(absent)
    evidence = _score_tests(here, newton, absent & ~reach.T)
    picked = (evidence > 1) & (evidence >= evidence.max(axis=1, keepdims=True))
    if acyclic:
        for effect, cause in np.argwhere(picked)[np.argsort(-evidence[picked])]:
            picked[effect, cause] = not reach[cause, effect]
            reach |= np.outer(reach[:, effect], reach[cause]) & picked[effect, cause]
    return picked


def _score_tests(here: Expansion, newton: Newton, absent: Bools) -> Floats:
    """Return each absent entry's score statistic, as a multiple of what it needs to enter."""
    sample, evidence = here.sample, np.zeros(absent.shape)
    j, b = _shortlist(here, absent)
    coupling = here.curvature((j, b), newton.entries)
    own = here.own_curvature((j, b))
    curvature = np.maximum(own - np.einsum("ij,ij->i", coupling @ newton.inverse, coupling), TINY)
    weight = (here.gradient[j, b] - coupling @ newton.step) / curvature
    penalties, floors = here.thresholds((j, b), weight, sample.penalties[j, b])
    evidence[j, b] = weight**2 / (penalties / (sample.size * curvature) + floors**2)
    return evidence


def _shortlist(here: Expansion, absent: Bools) -> Entries:
    """Return the absent entries, or in a large fit those with the steepest gradients."""
    promise = here.gradient**2 / here.information[:, None] / here.sample.penalties
    best = np.argsort(-promise[absent])[: most_entries(len(absent))]
    return tuple(index[best] for index in np.nonzero(absent))
