"""Choosing which entries of a demixing matrix are nonzero.

In goes the quadratic model around a matrix; out comes its optimum on a revised support. This is
stepwise selection: Rao's score test lets an entry in, and Wald's test takes one out.
"""

from dataclasses import dataclass, replace

import numpy as np

from lingam_local._core.demixing.likelihood import Entries, Expansion, Newton
from lingam_local._core.stats.arrays import JITTER, TINY, blocks
from lingam_local._core.stats.graphs import reachability
from lingam_local._core.stats.stepwise import eliminate
from lingam_local._typing import Bools, Floats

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


def revised(here: Expansion, newton: Newton, pattern: Pattern) -> Floats:
    """Return the quadratic model's optimum, with promising entries added and weak ones removed."""
    support = here.demixing != 0
    most, coupled = most_entries(len(support)), max(map(len, here.uncoupled(newton.entries)))
    if coupled < most and support.sum() < 3 * most:
        added = _best_absent(here, newton, pattern.allowed & ~support, pattern.acyclic)
        newton = Newton(here, support | added) if added.any() else newton
    return pruned(here, newton, pattern.fixed)


def pruned(here: Expansion, newton: Newton, fixed: Bools) -> Floats:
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
