"""The likelihood of a demixing matrix, and its derivatives on a set of entries.

Per row of data it is ``log|det W| - sum_i H(w_i x)``, with H the entropy. With ``A = inv(W)``,
score functions ``psi`` and informations ``k``, the gradient is ``A.T - E[psi x.T]`` and the
expected curvature between entries (i, a) and (j, b) is ``[i == j] k_i C_ab + A_aj A_bi``.
"""

from dataclasses import dataclass

import numpy as np

from lingam_local._core.columns import blocks
from lingam_local._core.density import entropies, estimate_scores
from lingam_local._core.sample import Sample
from lingam_local._typing import Floats, Ints

Entries = tuple[Ints, ...]


def penalised_likelihood(sample: Sample, demixing: Floats) -> float:
    """Return the log-likelihood of unit-variance rows, less half the penalty for each entry."""
    fit = np.linalg.slogdet(demixing)[1] - entropies(demixing @ sample.values, sample.size).sum()
    return float(sample.size * fit - sample.penalty / 2 * np.count_nonzero(demixing))


@dataclass(frozen=True)
class Expansion:
    """The likelihood to second order around a demixing matrix with unit-variance rows."""

    sample: Sample
    demixing: Floats
    mixing: Floats
    scores: Floats
    information: Floats
    gradient: Floats

    @classmethod
    def at(cls, sample: Sample, demixing: Floats) -> "Expansion":
        scores, information = estimate_scores(demixing @ sample.values, sample.size)
        mixing = np.linalg.inv(demixing)
        gradient = mixing.T - scores @ sample.values.T / sample.n_rows
        return cls(sample, demixing, mixing, scores, information, gradient)

    def curvature(self, first: Entries, second: Entries) -> Floats:
        (i, a), (j, b) = first, second
        within_row = (self.information[i, None] * self.sample.correlation[a])[:, b]
        return within_row * (i[:, None] == j) + self.mixing[a][:, j] * self.mixing[b][:, i].T

    def inverse_curvature(self, entries: Entries) -> Floats:
        return np.linalg.inv(self.curvature(entries, entries))

    def overdispersion(self) -> Floats:
        """Return each gradient entry's variance over the one expected, and at least 1.

        It exceeds 1 where a noise's size depends on the regressor, or a few rows dominate.
        """
        observed = self.scores**2 @ self.sample.values.T**2 / self.sample.n_rows
        return np.maximum(observed / self.information[:, None], 1)

    def covariance(self) -> Floats:
        """Return the sandwich covariance of the nonzero entries, in ``np.nonzero`` order."""
        i, a = entries = np.nonzero(self.demixing)
        spread = np.zeros((len(i), len(i)))
        for rows in blocks(self.sample.n_rows, len(i)):
            terms = self.scores[i, rows] * self.sample.values[a, rows] - self.mixing[a, i, None]
            spread += terms @ terms.T
        bread = self.inverse_curvature(entries)
        return bread @ spread @ bread / (self.sample.n_rows * self.sample.size)
