"""Whether components reach columns directly, or only by way of measured neighbours."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lingam_local._core.data.columns import Columns
from lingam_local._core.data.correlations import Correlations
from lingam_local._core.data.preparation.neighbours import NEIGHBOUR_EVIDENCE, TINY, select
from lingam_local._typing import Floats, Ints

# The median of this many columns speaks for all.
N_RESPONSES = 15
# In a wide table, neighbours are fetched in so many passes, so many for each column in a pass.
N_PASSES = 4
N_FETCHED = 5


class Components(NamedTuple):
    """Uncorrelated scores of variance 1, ``weights @ columns``, and the columns' ``loadings``."""

    weights: Floats
    loadings: Floats

    @property
    def eigenvalues(self) -> Floats:
        return (self.loadings**2).sum(axis=1)

    def turned(self, rotation: Floats) -> "Components":
        return Components(rotation @ self.weights, rotation @ self.loadings)

    def only(self, kept: Ints | slice) -> "Components":
        return Components(self.weights[kept], self.loadings[kept])


class Regression(NamedTuple):
    """A column on some components and its chosen neighbours.

    ``evidence`` has each component's squared z-statistic, and ``cost`` is the penalised deviance.
    """

    evidence: Floats
    cost: float
    neighbours: Ints


def spread(ordered: Ints, count: int) -> Ints:
    """Return a sample that is evenly spaced."""
    count = min(len(ordered), count)
    return ordered[((np.arange(count) + 0.5) * len(ordered) / count).astype(int)]


@dataclass(frozen=True)
class Probe:
    """A few ``responses`` among a ``pool`` of columns that holds their neighbours."""

    pool: Ints
    responses: Ints
    correlation: Floats
    size: float

    @classmethod
    def of(cls, columns: Columns, found: Components, ranked: Ints, size: float) -> "Probe":
        """``ranked`` has the columns that the components explain best first."""
        responses, correlations = spread(ranked[1:], N_RESPONSES), Correlations(columns)

        def on(pool: Ints) -> Probe:
            return cls(pool, responses, correlations.among(pool.tolist()), size)

        if columns.all_correlations is not None:
            return on(columns.varying)
        probe, scores = (
            on(np.union1d(responses, ranked[:N_RESPONSES])),
            columns.combined(found.weights),
        )
        for _ in range(N_PASSES):
            residuals = columns.take(responses)
            for residual, fit in zip(residuals, probe.regressions(found), strict=True):
                known = np.vstack([scores, columns.take(fit.neighbours)])
                residual -= (
                    np.linalg.lstsq(known @ known.T, known @ residual, rcond=None)[0] @ known
                )
            left = np.maximum(1 - (found.loadings**2).sum(axis=0), TINY)
            gains = columns.covariances(residuals) ** 2 / left
            gains[:, probe.pool] = 0
            probe = on(np.union1d(probe.pool, np.argsort(-gains, axis=1)[:, :N_FETCHED]))
        return probe

    def evidence(self, found: Components, given: int | None = None) -> Floats:
        """Return each component's squared z-statistic for the median response."""
        return np.median([fit.evidence for fit in self.regressions(found, given)], axis=0)

    def simplified_by(self, found: Components) -> bool:
        """Whether most responses are described more briefly with the components than without."""
        fits = zip(self.regressions(found), self.regressions(found.only(slice(0))), strict=True)
        saved = np.median([without.cost - fit.cost for fit, without in fits])
        return bool(saved > 0)

    def regressions(self, found: Components, given: int | None = None) -> list[Regression]:
        """Regress each response on the components, a ``given`` column, and a choice of others."""
        first = [] if given is None else [given]
        order = np.argsort(~np.isin(self.pool, first), kind="stable")
        pool, count = self.pool[order], len(found.loadings)
        loadings = found.loadings[:, pool]
        joint = np.block(
            [[np.eye(count), loadings], [loadings.T, self.correlation[order][:, order]]]
        )
        responses = count + np.flatnonzero(np.isin(pool, self.responses) & ~np.isin(pool, first))
        covariances = np.tile(joint, (len(responses), 1, 1))
        for covariance, response in zip(covariances, responses, strict=True):
            # A score must not hold the column that it is to explain.
            own = found.weights[:, pool[response - count]]
            covariance[:count] -= np.outer(own, covariance[response])
            covariance[:, :count] -= np.outer(covariance[:, response], own)
        fits, chosen = [], select(covariances, responses, count + len(first), self.size)
        for covariance, response, used in zip(covariances, responses, chosen, strict=True):
            inverse = np.linalg.inv(covariance[used][:, used] + TINY * np.eye(len(used)))
            slopes = inverse @ covariance[used, response]
            left = max(1 - slopes @ covariance[used, response], TINY)
            evidence = (self.size - len(used)) * (slopes**2 / inverse.diagonal())[:count] / left
            cost = self.size * np.log(left) + NEIGHBOUR_EVIDENCE * len(used)
            fits.append(Regression(evidence, cost, pool[used[count:] - count]))
        return fits
