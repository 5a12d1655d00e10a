"""Pairs that a hidden common cause explains better than an edge.

The likelihood makes all noises uncorrelated. Where a hidden cause joins two of them, it does so
by adding a multiple of one row to the other, ``W_b + c W_a``: a false edge from ``a``, and edges
borrowed from ``a``'s parents. Solving the two rows for their own variables undoes that. The
evidence for doing so is that the borrowed entries then vanish, and that the noises were dependent.
"""

from dataclasses import dataclass, replace

import numpy as np

from lingam_local._core.demixing.likelihood import Expansion
from lingam_local._core.demixing.newton import Newton
from lingam_local._core.demixing.sparse_fit import Fit
from lingam_local._core.settings import Settings
from lingam_local._core.stats.arrays import standardise
from lingam_local._core.stats.asymmetry import (
    SHAPE_MOMENTS,
    both_ways,
    hidden_cause_p_value,
    odds_bar,
    preference,
)
from lingam_local._core.stats.elimination import eliminate
from lingam_local._core.stats.independence import critical_value
from lingam_local._typing import Bools, Floats

Pair = tuple[int, int]


def confounded_pairs(fit: Fit, open_pairs: Bools, dependent: Bools, settings: Settings) -> Fit:
    """Return the fit with a correlation in place of the edges of each confounded pair.

    Only ``open_pairs`` are considered. ``dependent`` marks those whose noises failed their test.
    """
    suspects = _suspects(fit.demixing, open_pairs, dependent)
    if not suspects:
        return fit
    first, second = np.transpose(suspects)
    noises = fit.demixing @ fit.sample.values
    dependence = fit.sample.dependence(noises, first, second, settings.independence)
    entries = _Entries.around(fit.expansion, suspects)
    found: list[Pair] = []
    for statistic, pair in sorted(zip(dependence, suspects, strict=True), reverse=True):
        reading = entries.solved_for(pair, fit)
        if reading is None:
            continue
        rival, n_saved, cost = reading
        # By Schwarz's criterion, an entry that vanishes is worth log(size).
        evidence = n_saved * np.log(fit.sample.size) - cost + statistic
        if evidence > odds_bar(settings.alpha) and (
            n_saved or (dependent[pair] and _looks_hidden(fit, pair, settings))
        ):
            entries, found = rival, [*found, pair]
    if not found:
        return fit
    strength = abs(fit.demixing / fit.demixing.diagonal()[:, None])
    seeming = tuple((a, b) if strength[b, a] > strength[a, b] else (b, a) for a, b in found)
    return replace(fit, expansion=entries.as_expansion(fit), confounded=seeming)


def _suspects(demixing: Floats, open_pairs: Bools, dependent: Bools) -> list[Pair]:
    """Return the linked pairs that are dependent, or that lose half of some entry when solved."""
    weights = demixing / demixing.diagonal()[:, None]
    b, a = np.nonzero((demixing != 0) & open_pairs & ~np.eye(len(demixing), dtype=bool))
    shrinks = abs(weights[b] - weights[b, a, None] * weights[a]) < abs(weights[b]) / 2
    shrinks[np.arange(len(a)), a] = shrinks[np.arange(len(a)), b] = False
    suspect = shrinks.any(axis=1) | dependent[b, a]
    return sorted(
        {(min(p), max(p)) for p in zip(a[suspect].tolist(), b[suspect].tolist(), strict=True)}
    )


def _looks_hidden(fit: Fit, pair: Pair, settings: Settings) -> bool:
    """Where no entry is saved, tell a hidden cause from other kinds of misfit."""
    sample, at = fit.sample, list(pair)
    noises = fit.demixing @ sample.values
    apart = standardise(np.linalg.solve(fit.demixing[np.ix_(at, at)], noises[at]))
    residuals = apart[::-1] - np.mean(apart[0] * apart[1]) * apart
    forwards, backwards = both_ways(apart, apart[::-1], residuals)
    if preference(forwards, backwards, SHAPE_MOMENTS).max() > odds_bar(settings.alpha):
        return False
    # Misfit of the whole table, such as a shared scale, reaches third variables from both ends.
    others = np.delete(np.arange(len(noises)), at)
    if len(others):
        ends, thirds = np.repeat(at, len(others)), np.tile(others, 2)
        spread = sample.dependence(noises, ends, thirds, settings.independence).reshape(2, -1)
        if spread.max(axis=1).min() > critical_value(settings.alpha / len(others)):
            return False
    return hidden_cause_p_value(apart, sample.size) > settings.alpha


@dataclass(frozen=True)
class _Entries:
    """A normal estimate of a demixing matrix on a ``support``, which may hold zeros."""

    demixing: Floats
    support: Bools
    covariance: Floats

    @classmethod
    def around(cls, here: Expansion, pairs: list[Pair]) -> "_Entries":
        """Free both rows of each pair on all the variables that either of them uses."""
        used = here.demixing != 0
        support = used.copy()
        for a, b in pairs:
            support[[a, b]] |= used[a] | used[b]
            support[a, b], support[b, a] = used[a, b], used[b, a]
        newton = Newton.on(here, support)
        return cls(newton.optimum, support, newton.inverse / here.sample.size)

    def solved_for(self, pair: Pair, fit: Fit) -> tuple["_Entries", int, float] | None:
        """Return the estimate with no edge in a pair, the entries saved, and their chi-squared.

        Return ``None`` if that would need an entry that the fit lacks.
        """
        at, (i, a) = list(pair), np.nonzero(self.support)
        block = self.demixing[np.ix_(at, at)]
        mix = np.eye(len(self.demixing))
        mix[np.ix_(at, at)] = block.diagonal()[:, None] * np.linalg.inv(block)
        demixing = mix @ self.demixing
        demixing[at, at[::-1]] = 0
        # d(mix W) = mix (dW - dW[:, pair] inv(block) W[pair]), up to the free scale of each row.
        carried = np.eye(len(demixing))
        carried[at] -= demixing[at] / block.diagonal()[:, None]
        inside = np.isin(i, at)
        jacobian = np.eye(len(i))
        jacobian[np.ix_(inside, inside)] = (
            mix[np.ix_(i[inside], i[inside])] * carried[np.ix_(a[inside], a[inside])].T
        )
        covariance = jacobian @ self.covariance @ jacobian.T

        outer = np.flatnonzero(inside & ~np.isin(a, at))
        values, among = demixing[i[outer], a[outer]], covariance[np.ix_(outer, outer)]
        prices = fit.expansion.penalties()[i[outer], a[outer]]
        gone = eliminate(values[None], among[None], np.ones((1, len(outer)), bool), prices)[0] == 0
        present = fit.demixing[i[outer], a[outer]] != 0
        if (~gone & ~present).any():
            return None
        cost = (
            values[gone] @ np.linalg.pinv(among[np.ix_(gone, gone)], hermitian=True) @ values[gone]
        )
        dropped = np.isin(np.arange(len(i)), outer[gone]) | (inside & np.isin(a, at) & (i != a))
        rival = _Entries(demixing, self.support, covariance).given_zeros(dropped)
        return rival, int((gone & present).sum()), float(cost - (~present).sum())

    def given_zeros(self, dropped: Bools) -> "_Entries":
        values, kept = self.demixing[self.support], ~dropped
        gain = self.covariance[np.ix_(kept, dropped)] @ np.linalg.pinv(
            self.covariance[np.ix_(dropped, dropped)], hermitian=True
        )
        demixing, support = np.zeros_like(self.demixing), self.support.copy()
        support[self.support] = kept
        demixing[support] = values[kept] - gain @ values[dropped]
        covariance = self.covariance[kept][:, kept] - gain @ self.covariance[dropped][:, kept]
        return _Entries(demixing, support, covariance)

    def as_expansion(self, fit: Fit) -> Expansion:
        final = self.given_zeros(fit.demixing[self.support] == 0)
        spread = fit.sample.spread(final.demixing)
        scale = spread[np.nonzero(final.support)[0]]
        here = Expansion.at(fit.sample, final.demixing / spread[:, None])
        return replace(here, known_covariance=final.covariance / np.outer(scale, scale))
