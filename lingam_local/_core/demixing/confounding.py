"""Pairs of variables that a hidden common cause explains better than an edge.

In goes a fit; out comes one in which the noises of such pairs correlate and their edge is gone.

The likelihood makes all noises uncorrelated. Where a hidden cause joins two of them, it does so
by adding a multiple of one row to the other, ``W_b + c W_a``. That gives ``b`` a false edge from
``a``, and further edges borrowed from the parents of ``a``. Solving the two rows for their own
variables undoes this. The evidence for doing so is that the borrowed entries then vanish, and that
the noises were dependent.
"""

from dataclasses import replace

import numpy as np

from lingam_local._core.data.collinearity import NEAR_COPY
from lingam_local._core.demixing.normal_entries import NormalEntries, Pair
from lingam_local._core.demixing.sparse_fit import Fit
from lingam_local._core.settings import Settings
from lingam_local._core.stats.arrays import standardise, without_gaps
from lingam_local._core.stats.asymmetry import either_way, hidden_cause_p_value, preference
from lingam_local._core.stats.independence import critical_value
from lingam_local._core.stats.partials import WEAK
from lingam_local._typing import Bools, Floats


def confounded_pairs(
    fit: Fit, open_pairs: Bools, dependent: Bools, refuted: Bools, settings: Settings
) -> Fit:
    """Return the fit with a correlation in place of the edges of each confounded pair.

    Only ``open_pairs`` are considered. ``dependent`` marks those whose noises failed their test.
    Those whose edge an experiment has ``refuted`` need no other evidence.
    """
    suspects = _suspects(fit.demixing, open_pairs, dependent, refuted)
    if not suspects:
        return fit
    entries = NormalEntries.around(fit.expansion, suspects)
    found: list[Pair] = []

    def evidence(pair: Pair) -> tuple[float, Bools]:
        odds, vanishing = _evidence(fit, entries, pair, dependent[pair], settings)
        return np.inf if refuted[pair] else odds, vanishing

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


def _suspects(demixing: Floats, open_pairs: Bools, dependent: Bools, refuted: Bools) -> list[Pair]:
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
    pairs = np.sort(np.c_[a, b][suspect | refuted[b, a]], axis=1).tolist()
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
