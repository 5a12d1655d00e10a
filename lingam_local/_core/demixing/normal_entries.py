"""A normal approximation to the entries of a demixing matrix.

In goes the quadratic model of the likelihood. The estimate and its covariance are then carried
through row operations by the delta method, and through zeros by conditioning.
"""

from dataclasses import dataclass, replace

import numpy as np

from lingam_local._core.data.sample import Sample
from lingam_local._core.demixing.interventional import expand
from lingam_local._core.demixing.likelihood import Expansion, Newton
from lingam_local._core.stats.stepwise import eliminate
from lingam_local._typing import Bools, Floats

Pair = tuple[int, int]


@dataclass(frozen=True)
class NormalEntries:
    """A normal estimate of the entries in ``support``, some of which may turn out to be zero."""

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
