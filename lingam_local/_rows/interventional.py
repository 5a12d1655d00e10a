"""The likelihood of a demixing matrix when some rows come from experiments.

In go a sample and a matrix ``W``; out comes the ``Expansion`` that the rest of the search reads. It
differs from ``likelihood`` in two ways.

*Each equation keeps only the rows that do not perturb its variable.* On the other rows it may have
any weights on its own causes, and those are profiled out. Let ``f_i`` be the share of the rows that
equation ``i`` keeps. A regime ``r`` is the rows that perturb the same variables, whose equations
use the variables ``U``. It has the share ``g_r``, the scatter ``S_r`` of ``U``, and the block
``A_r`` of ``inv(W)`` from its noises to ``U``. The log-likelihood per row is::

    log|det W| - sum_i f_i H(w_i x) + sum_r g_r log det(A_r' inv(S_r) A_r) / 2

This holds for knock-downs and knock-outs alike, with or without loops. A noise has to keep its mean
in every condition that it keeps, so each of those acts as an instrument.

*A condition may break an equation that it does not declare.* Its mean would then pull on the
weights without bound. So beyond a limit, the cost of a shifted mean grows only with the logarithm
of its squared z-statistic. This is an M-estimate, found by iteratively reweighted least squares.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lingam_local._model.records import Rotations
from lingam_local._rows.experiments import Interventions
from lingam_local._rows.likelihood import Entries, Expansion, densities_of
from lingam_local._rows.sample import Sample
from lingam_local._stats.arrays import TINY, Floats, Ints

# The weights hardly change after the first few rounds.
REWEIGHTINGS = 4


def expand(sample: Sample, demixing: Floats, last: Expansion | None = None) -> Expansion:
    """Expand the likelihood that suits a sample. The rows of ``demixing`` may have any scale."""
    if sample.experiments is None:
        return Expansion.at(sample, sample.normalise(demixing), last)
    return InterventionalExpansion.of(sample, sample.experiments, demixing, last)


@dataclass(frozen=True, kw_only=True)
class InterventionalExpansion(Expansion):
    """Each noise has variance 1 on the rows that it keeps, and its score is 0 on the others.

    ``trust[i, c]`` is the weight of condition ``c``'s mean in equation ``i``, and ``centres[i]``
    are the variables' means under those weights.
    """

    experiments: Interventions
    trust: Floats
    centres: Floats

    @classmethod
    def of(
        cls, sample: Sample, experiments: Interventions, demixing: Floats, last: Expansion | None
    ) -> "InterventionalExpansion":
        trust, centres = _trust(sample, experiments, demixing)
        noises = _noises(experiments, demixing, trust, centres)
        spread = np.sqrt((noises**2).sum(axis=1) / experiments.kept.sum(axis=1))[:, None]
        demixing, noises = demixing / spread, noises / spread
        densities = densities_of(sample, demixing, last, noises.__getitem__)
        mixing = np.linalg.inv(demixing)

        pull = experiments.groups.sums(densities.scores) * np.sqrt(trust)
        products = densities.scores @ experiments.within.T + pull @ experiments.means.T
        gradient = mixing.T - (products - pull.sum(axis=1)[:, None] * centres) / sample.n_rows
        for share, used, own, weighted in _free_equations(experiments, demixing, mixing):
            response = np.linalg.solve(own[used].T @ weighted, own.T)
            gradient -= share * mixing[used].T @ weighted @ response
        basics = sample, demixing, mixing, densities, gradient
        return cls(*basics, experiments=experiments, trust=trust, centres=centres)

    @property
    def noises(self) -> Floats:
        noises = _noises(self.experiments, self.demixing, self.trust, self.centres)
        return np.where(self.experiments.kept, noises, np.nan)

    def log_likelihood(self, entropies: Floats) -> float:
        sample, experiments = self.sample, self.experiments
        value = super().log_likelihood(entropies * experiments.shares.sum(axis=1))
        for share, used, own, weighted in _free_equations(experiments, self.demixing, self.mixing):
            value += sample.size * share * np.linalg.slogdet(own[used].T @ weighted)[1] / 2
        return value + sample.shift_limit * sample.penalty * np.log(self.trust).sum() / 2

    def rotations(self) -> Rotations:
        demixing, weights = self.demixing, self.experiments.shares * self.trust
        # The second moment of noise j on the rows of equation i.
        moments = ((demixing @ self.experiments.scatter) * demixing).sum(axis=2)
        moments += weights @ (demixing @ self.experiments.means).T ** 2
        moments -= weights.sum(axis=1)[:, None] * (self.centres @ demixing.T) ** 2
        own = self.information[:, None] * np.maximum(moments, self._overlap)
        return Rotations.of(self.gradient @ demixing.T, own, self._overlap, self.sample.size)

    def curvature(self, first: Entries, second: Entries) -> Floats:
        (i, a), (j, b) = first, second
        between = (self._offsets(first) * self.experiments.shares[i]) @ self._offsets(second).T
        moments = self.experiments.scatter[i, a][:, b] + between
        across = self.mixing[a][:, j] * self.mixing[b][:, i].T * self._overlap[i][:, j]
        return self.information[i, None] * moments * (i[:, None] == j) + across

    def own_curvature(self, entries: Entries) -> Floats:
        i, a = entries
        across = self.mixing[a, i] ** 2 * self._overlap[i, i]
        return self.information[i] * self._squares(self.experiments.kept)[entries] + across

    def overdispersion(self) -> Floats:
        expected = self.information[:, None] * self._squares(self.experiments.kept)
        return self._squares(self.densities.scores**2) / expected

    def gradient_terms(self, entries: Entries, rows: slice) -> Floats:
        (i, a), experiments = entries, self.experiments
        offsets = self._offsets(entries)[:, experiments.groups.codes[rows]]
        terms = self.densities.scores[i, rows] * (experiments.within[a, rows] + offsets)
        return terms - self.mixing[a, i, None] * experiments.kept[i, rows]

    @cached_property
    def _overlap(self) -> Floats:
        """The share of the rows that each two equations both keep."""
        return self.experiments.shares @ ~self.experiments.perturbed.T + TINY

    def _offsets(self, entries: Entries) -> Floats:
        """Return each entry's regressor's mean in each condition, as its equation sees it."""
        i, a = entries
        return np.sqrt(self.trust[i]) * (self.experiments.means[a] - self.centres[i, a, None])

    def _squares(self, weights: Floats) -> Floats:
        """Return the mean square of each regressor in each equation, under its rows' weights."""
        means, totals = self.experiments.means, self.experiments.groups.sums(weights) * self.trust
        between = totals @ means.T**2 - 2 * self.centres * (totals @ means.T)
        between += totals.sum(axis=1)[:, None] * self.centres**2
        return (weights @ self.experiments.within.T**2 + between) / self.sample.n_rows + TINY


def _free_equations(
    experiments: Interventions, demixing: Floats, mixing: Floats
) -> Iterator[tuple[float, Ints, Floats, Floats]]:
    """Yield each regime's ``g_r``, its ``U``, its columns of ``inv(W)``, and ``inv(S_r) A_r``."""
    for variables, share, scatter in experiments.regimes:
        used, own = np.flatnonzero(demixing[variables].any(axis=0)), mixing[:, variables]
        yield share, used, own, np.linalg.solve(scatter[used][:, used], own[used])


def _trust(sample: Sample, experiments: Interventions, demixing: Floats) -> tuple[Floats, Floats]:
    """Return the weight of each condition's mean in each equation, and the weighted means."""
    variances, means = experiments.moments(demixing, slice(None))
    precisions = sample.size * experiments.shares * (~experiments.knobs / variances)[:, None]
    prior = np.where(experiments.instruments, 1, TINY)
    limit, trust = sample.shift_limit * sample.penalty, np.ones_like(means) * prior
    for _ in range(REWEIGHTINGS):
        means -= np.average(means, axis=1, weights=experiments.shares * trust)[:, None]
        trust = prior * limit / np.maximum(prior * precisions * means**2, limit)
    weights = experiments.shares * trust
    return trust, weights @ experiments.means.T / weights.sum(axis=1)[:, None]


def _noises(experiments: Interventions, demixing: Floats, trust: Floats, centres: Floats) -> Floats:
    """Return the centred noises with their means shrunk, and 0 on the rows that they lose."""
    means = demixing @ experiments.means - (demixing * centres).sum(axis=1)[:, None]
    means *= np.sqrt(trust)
    means -= np.average(means, axis=1, weights=experiments.shares)[:, None]
    return (demixing @ experiments.within + means[:, experiments.groups.codes]) * experiments.kept
