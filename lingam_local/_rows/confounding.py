"""Pairs of variables that a hidden common cause explains better than an edge.

In goes a fit; out comes one in which the noises of such pairs correlate and their edge is gone.

The likelihood makes all noises uncorrelated. Where a hidden cause joins two of them, it does so
by adding a multiple of one row to the other, ``W_b + c W_a``. That gives ``b`` a false edge from
``a``, and further edges borrowed from the parents of ``a``. Solving the two rows for their own
variables undoes this. The evidence for doing so is that the borrowed entries then vanish, and that
the noises were dependent.
"""

from dataclasses import dataclass, replace

import numpy as np

from lingam_local._model.task import Settings
from lingam_local._rows.interventional import expand
from lingam_local._rows.likelihood import Expansion, Newton
from lingam_local._rows.sample import Sample
from lingam_local._rows.solution import Solution
from lingam_local._rows.sparse_fit import Fit, identified_rows
from lingam_local._stats.arrays import Bools, Floats, standardise, without_gaps
from lingam_local._stats.direction import either_way, hidden_cause_p_value, preference
from lingam_local._stats.independence import critical_value
from lingam_local._stats.regression import NEAR_COPY, WEAK, eliminate

Pair = tuple[int, int]


@dataclass(frozen=True)
class NormalEntries:
    """A normal estimate of the entries in ``support``, some of which may turn out to be zero.

    It is carried through row operations by the delta method, and through zeros by conditioning.
    """

    demixing: Floats
    support: Bools
    covariance: Floats

    @classmethod
    def around(cls, here: Expansion, pairs: list[Pair]) -> "NormalEntries":
        """Free both rows of each pair on all the other variables that either of them uses."""
        used = here.demixing != 0
        support = used.copy()
        for pair in pairs:
            borrowed = used[list(pair)].any(axis=0)
            borrowed[list(pair)] = False
            support[list(pair)] |= borrowed
        newton = Newton(here, support)
        return cls(newton.optimum, support, newton.inverse / here.sample.size)

    def of_rows(self, pair: Pair) -> "NormalEntries":
        support = self.support & np.isin(np.arange(len(self.support)), pair)[:, None]
        kept = support[self.support]
        return NormalEntries(self.demixing, support, self.covariance[np.ix_(kept, kept)])

    def solved_for(self, pair: Pair) -> "NormalEntries":
        """Combine two rows so that neither uses the other's variable."""
        at, (i, a) = list(pair), np.nonzero(self.support)
        block = self.demixing[np.ix_(at, at)]
        mix, carried = np.eye(len(self.demixing)), np.eye(len(self.demixing))
        mix[np.ix_(at, at)] = block.diagonal()[:, None] * np.linalg.inv(block)
        demixing = mix @ self.demixing
        # d(mix W) = mix (dW - dW[:, pair] inv(block) W[pair]), apart from each row's free scale.
        carried[at] -= demixing[at] / block.diagonal()[:, None]
        inside = np.isin(i, at)
        jacobian = mix[np.ix_(i[inside], i[inside])] * carried[np.ix_(a[inside], a[inside])].T
        covariance = self.covariance.copy()
        covariance[inside] = jacobian @ covariance[inside]
        covariance[:, inside] = covariance[:, inside] @ jacobian.T
        return NormalEntries(demixing, self.support, covariance)

    def vanishing(self, pair: Pair, penalties: Floats) -> tuple[Bools, float]:
        """Return the entries outside a pair's columns that lack evidence, and their chi-squared."""
        outer = self.support.copy()
        outer[:, list(pair)] = False
        kept, values = outer[self.support], self.demixing[outer]
        among, removable = self.covariance[np.ix_(kept, kept)], np.ones((1, len(values)), bool)
        gone = eliminate(values[None], among[None], removable, penalties[outer])[0] == 0
        outer[outer.copy()] = gone
        precision = np.linalg.pinv(among[np.ix_(gone, gone)], hermitian=True)
        return outer, float(values[gone] @ precision @ values[gone])

    def without(self, zeros: Bools) -> "NormalEntries":
        """Return the estimate given that some entries are zero."""
        values, gone = self.demixing[self.support], zeros[self.support]
        precision = np.linalg.pinv(self.covariance[np.ix_(gone, gone)], hermitian=True)
        gain = self.covariance[np.ix_(~gone, gone)] @ precision
        demixing, support = np.zeros_like(self.demixing), self.support & ~zeros
        demixing[support] = values[~gone] - gain @ values[gone]
        covariance = self.covariance[~gone][:, ~gone] - gain @ self.covariance[gone][:, ~gone]
        return NormalEntries(demixing, support, covariance)

    def as_expansion(self, sample: Sample) -> Expansion:
        """Return the estimate with its rows scaled to unit variance, as a fit holds it."""
        here = expand(sample, self.demixing)
        scale = (self.demixing.diagonal() / here.demixing.diagonal())[np.nonzero(self.support)[0]]
        return replace(here, known_covariance=self.covariance / np.outer(scale, scale))


def separate_confounded(solution: Solution) -> Solution:
    """Put a correlation in place of the edges that a hidden cause explains better."""
    first = solution.dependence if solution.first_dependence is None else solution.first_dependence
    if (fit := deconfounded(solution)) is solution.fit and not first.any():
        return solution
    return replace(solution, fit=fit, first_dependence=first)


def deconfounded(solution: Solution) -> Fit:
    """Return the fit with a correlation in place of the edges of each confounded pair."""
    fit, settings = solution.fit, solution.settings
    known = identified_rows(fit.demixing, settings.local)
    fixed = solution.rules.given | fit.sample.binary[:, None]
    dependent = (solution.dependence + solution.dependence.T) > 0
    suspects = _suspects(fit.demixing, (known[:, None] | known) & ~fixed & ~fixed.T, dependent)
    if not suspects:
        return fit
    entries = NormalEntries.around(fit.expansion, suspects)
    found: list[Pair] = []

    def evidence(pair: Pair) -> tuple[float, Bools]:
        return _evidence(fit, entries, pair, dependent[pair], settings)

    # The clearest pair goes first. It changes two rows, so each later one is judged again.
    for pair in sorted(suspects, key=lambda pair: -evidence(pair)[0]):
        odds, vanishing = evidence(pair)
        if odds > -2 * np.log(settings.alpha):
            vanishing[pair] = vanishing[pair[::-1]] = True
            entries = entries.solved_for(pair).without(vanishing)
            found.append(pair)
    if not found:
        return fit
    strength = abs(fit.demixing / fit.demixing.diagonal()[:, None])
    seeming = tuple((a, b) if strength[b, a] > strength[a, b] else (b, a) for a, b in found)
    expansion = entries.without(fit.demixing == 0).as_expansion(fit.sample)
    return replace(fit, expansion=expansion, confounded=seeming)


def _suspects(demixing: Floats, open_pairs: Bools, dependent: Bools) -> list[Pair]:
    """Return the linked pairs that are dependent, or that lose half of some entry when solved.

    Any entry that solving adds must be weak enough for the fit to have missed it.
    """
    weights = demixing / demixing.diagonal()[:, None]
    b, a = np.nonzero((demixing != 0) & open_pairs & ~np.eye(len(demixing), dtype=bool))
    before, after = abs(weights[b]), abs(weights[b] - weights[b, a, None] * weights[a])
    for own in (a, b):
        before[np.arange(len(own)), own] = after[np.arange(len(own)), own] = 0
    added = (after * (before == 0)).max(axis=1, initial=0) * abs(demixing[b, b])
    suspect = ((after < before / 2).any(axis=1) | dependent[b, a]) & (added < WEAK)
    pairs = np.sort(np.c_[a, b][suspect], axis=1).tolist()
    return sorted({(first, second) for first, second in pairs})


def _evidence(
    fit: Fit, entries: NormalEntries, pair: Pair, dependent: bool, settings: Settings
) -> tuple[float, Bools]:
    """Return twice the log-odds that a pair is confounded, and the entries that then vanish."""
    own, present = entries.of_rows(pair), fit.demixing != 0
    apart = own.solved_for(pair)
    vanishing, cost = apart.vanishing(pair, fit.expansion.robust_penalties)
    first, second = fit.sample.normalise(apart.demixing[list(pair)])
    # Noises that are all but equal belong to an identity, not to two variables with a cause.
    if (first @ fit.sample.correlation @ second) ** 2 > 1 - NEAR_COPY:
        return -np.inf, vanishing
    n_saved = np.count_nonzero(vanishing & present)
    if (own.support & ~present & ~vanishing).any():
        return -np.inf, vanishing
    if not n_saved and not (dependent and _has_shape_of_hidden_cause(fit, pair, settings)):
        return -np.inf, vanishing
    noises = fit.expansion.noises[list(pair)]
    (dependence,) = fit.sample.dependence(noises, *np.triu_indices(2, 1), settings.independence)
    # By Schwarz's criterion an entry that vanishes is worth log(size). One that was only freed
    # for this test costs 1 on average.
    worth = n_saved * np.log(fit.sample.size) + np.count_nonzero(vanishing & ~present)
    return worth - cost + dependence, vanishing


def _has_shape_of_hidden_cause(fit: Fit, pair: Pair, settings: Settings) -> bool:
    """Tell a hidden cause from other misfit by the pair's shape, for when no entry vanishes."""
    sample, at = fit.sample, list(pair)
    noises = fit.expansion.noises
    apart = standardise(np.linalg.solve(fit.demixing[np.ix_(at, at)], without_gaps(noises[at])))
    chi2 = either_way(apart)
    # Slight errors of measurement are hidden causes too, but leave one direction far the better.
    if preference(chi2, chi2[::-1]).max() > -4 * np.log(settings.alpha):
        return False
    # Misfit of the whole table, such as a shared scale, reaches third variables from both ends.
    others = np.delete(np.arange(len(noises)), at)
    if len(others):
        ends, thirds = np.repeat(at, len(others)), np.tile(others, 2)
        spread = sample.dependence(noises, ends, thirds, settings.independence).reshape(2, -1)
        if spread.max(axis=1).min() > critical_value(settings.alpha / len(others)):
            return False
    return hidden_cause_p_value(apart, sample.size) > settings.alpha
