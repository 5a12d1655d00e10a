"""The likelihood of a demixing matrix, its derivatives, and Newton's step.

In go a sample and a matrix ``W``; out comes the quadratic model of the likelihood around it. Per
row of data, the log-likelihood of ICA with unknown densities (Pham and Garat, 1997) is::

    log|det W| - sum_i H(w_i x)

where ``H`` is the entropy. Let ``A = inv(W)``, ``C`` be the correlation matrix, ``psi_i`` the score
function of noise ``i`` and ``k_i`` its Fisher information. The gradient is ``A.T - E[psi x.T]``,
and the expected curvature between entries (i, a) and (j, b) is ``[i == j] k_i C_ab + A_aj A_bi``.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lingam_local._model.records import Rotations
from lingam_local._rows.sample import Sample
from lingam_local._stats import density
from lingam_local._stats.arrays import TINY, Bools, Floats, Ints, blocks
from lingam_local._stats.density import Densities, estimate_densities
from lingam_local._stats.graphs import strong_components

Entries = tuple[Ints, ...]

# Smaller blocks of the curvature cost more in calls than they save in arithmetic.
ENTRIES_AT_ONCE = 64
# A weight below the threshold stays if its term is this many times the threshold in units of the
# noise. That happens in an equation with very little noise.
NOISE_THRESHOLD = 10.0


@dataclass(frozen=True)
class Expansion:
    """The likelihood to second order around a demixing matrix with unit-variance rows.

    ``known_covariance`` replaces the sandwich estimate once the matrix is no longer an optimum.
    """

    sample: Sample
    demixing: Floats
    mixing: Floats
    densities: Densities
    gradient: Floats
    known_covariance: Floats | None = None

    @classmethod
    def at(cls, sample: Sample, demixing: Floats, last: "Expansion | None" = None) -> "Expansion":
        densities = densities_of(sample, demixing, last, lambda at: demixing[at] @ sample.values)
        mixing = np.linalg.inv(demixing)
        gradient = mixing.T - densities.scores @ sample.values.T / sample.n_rows
        return cls(sample, demixing, mixing, densities, gradient)

    @property
    def information(self) -> Floats:
        return self.densities.information

    @property
    def noises(self) -> Floats:
        """Each row's noise. It is NaN wherever an experiment has changed that equation."""
        return self.demixing @ self.sample.values

    @cached_property
    def value(self) -> float:
        """The penalised log-likelihood, which loses half the penalty of each nonzero entry."""
        sample = self.sample
        entropies = self.densities.entropy(sample.size)
        if len(binary := np.flatnonzero(sample.binary)):
            entropies[binary] = sample.logistic_entropies(self.demixing[binary], binary)
        return self.log_likelihood(entropies) - sample.penalties[self.demixing != 0].sum() / 2

    def log_likelihood(self, entropies: Floats) -> float:
        return self.sample.size * (np.linalg.slogdet(self.demixing)[1] - entropies.sum())

    def rotations(self) -> Rotations:
        """Return the Newton step that would be taken if no entry were held at zero."""
        gradient = self.gradient @ self.demixing.T
        return Rotations.of(gradient, self.information[:, None], 1, self.sample.size)

    def curvature(self, first: Entries, second: Entries) -> Floats:
        """Return the expected curvature between two sets of entries."""
        (i, a), (j, b) = first, second
        curvature = self.mixing.take(j, axis=1)[a]
        curvature *= self.mixing.T.take(b, axis=1)[i]
        p, q = np.nonzero(i[:, None] == j)
        curvature[p, q] += self.information[i[p]] * self.sample.correlation[a[p], b[q]]
        return curvature

    def own_curvature(self, entries: Entries) -> Floats:
        """Return the curvature of each entry by itself."""
        i, a = entries
        return self.information[i] + self.mixing[a, i] ** 2

    def overdispersion(self) -> Floats:
        """Return how much more each entry's gradient varies than the information says."""
        observed = self.densities.scores**2 @ self.sample.values.T**2 / self.sample.n_rows
        return observed / self.information[:, None]

    def gradient_terms(self, entries: Entries, rows: slice) -> Floats:
        """Return what each of some rows of data takes away from each entry's gradient."""
        (i, a), values = entries, self.sample.values
        return self.densities.scores[i, rows] * values[a, rows] - self.mixing[a, i, None]

    def inverse_curvature(self, entries: Entries) -> Floats:
        """Invert block by block: entries of different rows are coupled only along a cycle."""
        inverse = np.zeros((len(entries[0]),) * 2)
        for block in self.uncoupled(entries):
            part = tuple(index[block] for index in entries)
            inverse[np.ix_(block, block)] = np.linalg.inv(self.curvature(part, part))
        return inverse

    def uncoupled(self, entries: Entries) -> list[Ints]:
        """Split the positions of some entries into groups with no curvature between them."""
        if len(entries[0]) <= ENTRIES_AT_ONCE:
            return [np.arange(len(entries[0]))]
        support = self.demixing != 0
        support[entries] = True
        labels = strong_components(support)
        group = (np.cumsum(np.bincount(labels[entries[0]])) // ENTRIES_AT_ONCE)[labels[entries[0]]]
        return [np.flatnonzero(group == number) for number in np.unique(group)]

    @cached_property
    def robust_penalties(self) -> Floats:
        """Return the squared z-statistic that each entry needs to stay.

        The sample's penalty is raised for two reasons. If the size of a noise depends on a
        regressor, the gradient varies more than the information says. And if a regressor varies
        in only ``r`` rows, a Wald statistic ``z**2`` is worth ``r log(1 + z**2 / r)``.
        """
        sample, information = self.sample, self.information[:, None]
        overdispersion = np.maximum(self.overdispersion(), 1)
        # The best of many columns fits some of its rows by chance, so those do not count.
        active = np.maximum(sample.active_rows - sample.penalty / 2, 1)
        for_few_rows = active * np.expm1(sample.penalty / active)
        # However few the rows, it is enough that least squares alone has four times the penalty.
        needed = np.minimum(for_few_rows, 4 * sample.penalty * information)
        return overdispersion * sample.inflation * needed + sample.size * sample.tolerance

    def thresholds(self, at: Entries, values: Floats, penalties: Floats) -> tuple[Floats, Floats]:
        """Return the squared z-statistic and the absolute value that some entries need.

        An entry above the user's threshold must stay above it. One below has no such floor, but a
        higher penalty, which it can meet only if its term is a large part of the noise.
        """
        sample, rows = self.sample, at[0]
        floors = sample.threshold * abs(self.demixing.diagonal()[rows])
        small = abs(values) < floors
        visible = sample.size * self.information[rows] * (NOISE_THRESHOLD * sample.threshold) ** 2
        return penalties + small * visible, floors * ~small

    def covariance(self) -> Floats:
        """Return the sandwich covariance of the nonzero entries, in ``np.nonzero`` order."""
        if self.known_covariance is not None:
            return self.known_covariance
        entries, n_entries = np.nonzero(self.demixing), np.count_nonzero(self.demixing)
        spread = np.zeros((n_entries, n_entries))
        for rows in blocks(self.sample.n_rows, n_entries):
            terms = self.gradient_terms(entries, rows)
            spread += terms @ terms.T
        exact = self.densities._replace(information=self.densities.slope)
        bread = replace(self, densities=exact).inverse_curvature(entries)
        inflation = np.broadcast_to(self.sample.inflation, self.demixing.shape)[entries]
        # A row's weights and its density were both fitted to these rows, which shrinks its terms.
        # As in the HC3 estimate, they are scaled up by the leverage of all those parameters.
        leverage = (np.bincount(entries[0])[entries[0]] + density.N_BASIS) / self.sample.size
        bread *= np.sqrt(inflation)[:, None] * (1 + leverage)
        return bread @ spread @ bread.T / (self.sample.n_rows * self.sample.size)


def densities_of(
    sample: Sample, demixing: Floats, last: Expansion | None, noises: Callable[[Bools], Floats]
) -> Densities:
    """Estimate the densities of some rows' ``noises``. Rows that are as in ``last`` keep theirs."""
    moved = np.ones(len(demixing), bool)
    if last is not None:
        moved = abs(demixing - last.demixing).max(axis=1) > TINY
    kept = sample.experiments.kept[moved] if sample.experiments else None
    informative = sample.informative_rows(demixing, moved)
    densities = fresh = estimate_densities(noises(moved), sample.size, kept, informative)
    if last is not None:
        densities = Densities(*map(np.copy, last.densities))
        for old, new in zip(densities, fresh, strict=True):
            old[moved] = new
    # A binary variable's equation is fitted by least squares, whose score is linear.
    if (linear := sample.binary).any():
        densities.scores[linear] = noises(linear)
        densities.information[linear] = densities.slope[linear] = density.LEAST_INFORMATION
    return densities


class Newton:
    """The ``optimum`` of the quadratic model when only some ``entries`` may be nonzero.

    ``inverse`` is their inverse curvature. ``distance`` is the largest change that the ``step``
    makes in each row, in squared standard errors.
    """

    def __init__(self, here: Expansion, support: Bools) -> None:
        self.entries = np.nonzero(support)
        self.inverse = here.inverse_curvature(self.entries)
        self.step = self.inverse @ here.gradient[self.entries]
        self.optimum, distances = here.demixing.copy(), np.zeros(support.shape)
        self.optimum[support] += self.step
        distances[support] = here.sample.size * self.step**2 / self.inverse.diagonal()
        self.distance = distances.max(axis=1)
