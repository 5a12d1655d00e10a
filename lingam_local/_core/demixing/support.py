"""Which entries of a demixing matrix are nonzero: score tests let them in, Wald tests out."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from lingam_local._core.demixing.likelihood import Entries, Expansion
from lingam_local._core.demixing.newton import Newton
from lingam_local._core.stats.graphs import reachability
from lingam_local._core.stats.stepwise import eliminate
from lingam_local._typing import Bools, Floats

# An entry with this share of the evidence it needs is tried: it may replace another.
TRIAL_SHARE = 0.7
# Work grows with the cube of the entries. A start denser than both of these has failed.
MOST_ENTRIES = 400
ENTRIES_PER_VARIABLE = 6
# The fit may add this many more for a graph that really is dense, unless they form one knot.
MOST_ADDED = 800


@dataclass(frozen=True)
class Pattern:
    """Which entries may be nonzero and which must be. Row ``i`` is variable ``i``'s equation."""

    allowed: Bools
    required: Bools
    acyclic: bool

    @classmethod
    def free(cls, size: int, acyclic: bool) -> "Pattern":
        return cls(~np.eye(size, dtype=bool), np.zeros((size, size), bool), acyclic)

    @property
    def fixed(self) -> Bools:
        return self.required | np.eye(len(self.required), dtype=bool)

    def barring(self, entries: Bools) -> "Pattern":
        return replace(self, allowed=self.allowed & ~entries)

    def imposed_on(self, demixing: Floats) -> Floats:
        # A required entry starts just off zero, so that it counts as present throughout.
        fixed = self.fixed
        return np.where(fixed & (demixing == 0), 1e-6, demixing * (self.allowed | fixed))


def most_entries(n_variables: int) -> int:
    return max(MOST_ENTRIES, ENTRIES_PER_VARIABLE * n_variables)


def within_budget(prune: Callable[[float], Floats]) -> Floats:
    """Return ``prune(strictness)``, doubling the strictness from 1 until few entries are left."""
    strictness = 1.0
    while np.count_nonzero(pruned := prune(strictness)) > most_entries(len(pruned)):
        strictness *= 2
    return pruned


def revised(here: Expansion, newton: Newton, pattern: Pattern) -> Floats:
    """Return the quadratic model's optimum, with promising entries added and weak ones removed."""
    support = here.demixing != 0
    most, coupled = most_entries(len(support)), max(map(len, here.uncoupled(newton.entries)))
    if coupled < most and support.sum() < most + MOST_ADDED:
        trials = _trials(here, newton, pattern.allowed & ~support, pattern.acyclic)
        newton = Newton.on(here, support | trials) if trials.any() else newton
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
            *here.hurdles(entries, newton.optimum[entries], here.penalties[entries]),
        )[0]
    return result


def _trials(here: Expansion, newton: Newton, absent: Bools, acyclic: bool) -> Bools:
    """Pick each row's best absent entry, and with ``acyclic`` none that close a cycle."""
    reach = reachability(here.demixing) if acyclic else np.zeros_like(absent)
    strength = _strengths(here, newton, absent & ~reach.T)
    best = strength.max(axis=1, keepdims=True)
    trials = (strength > TRIAL_SHARE) & (strength >= best)
    if acyclic:
        for effect, cause in np.argwhere(trials)[np.argsort(-strength[trials])]:
            trials[effect, cause] = not reach[cause, effect]
            reach |= np.outer(reach[:, effect], reach[cause]) & trials[effect, cause]
    return trials


def _strengths(here: Expansion, newton: Newton, absent: Bools) -> Floats:
    """Return each absent entry's score statistic, as a share of the evidence it needs."""
    sample, strength = here.sample, np.zeros(absent.shape)
    j, b = _shortlist(here, newton, absent)
    coupling = here.curvature((j, b), newton.entries)
    own = here.information[j] + here.mixing[b, j] ** 2
    curvature = own - np.einsum("ij,ij->i", coupling @ newton.inverse, coupling)
    curvature = np.maximum(curvature, 1e-12)
    weight = (here.gradient[j, b] - coupling @ newton.step) / curvature
    prices, floors = here.hurdles((j, b), weight, sample.prices[j, b])
    strength[j, b] = weight**2 / (prices / (sample.size * curvature) + floors**2)
    return strength


def _shortlist(here: Expansion, newton: Newton, absent: Bools) -> Entries:
    """Return the absent entries, or in a large fit those that look best within their own row."""
    most = most_entries(len(absent))
    if absent.sum() <= most:
        return np.nonzero(absent)
    i, a = newton.entries
    with_row = here.sample.correlation[a] * here.information[i, None]
    explained = (newton.inverse * (i[:, None] == i)) @ with_row * with_row
    by_row = np.add.reduceat(explained, np.flatnonzero(np.diff(i, prepend=-1)))
    curvature = np.maximum(here.information[:, None] - by_row, 1e-12)
    promise = np.where(absent, here.gradient**2 / curvature / here.sample.prices, -1)
    return np.unravel_index(np.argpartition(-promise, most, axis=None)[:most], absent.shape)
