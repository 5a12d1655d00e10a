"""Which hidden factors a table has, if any.

In goes a table; out come the factors' scores. A graph, too, can make most columns correlate, but
then each column is explained by a few measured neighbours. So there is one test. Some columns
are each regressed on their best few others, by forward selection, with and without the candidate
scores. The scores are factors if they lower the information criterion of the median regression.
"""

import numpy as np
from scipy.linalg import null_space

from lingam_local._core.data.columns import Columns
from lingam_local._core.data.correlations import Correlations
from lingam_local._core.data.preparation import factor_scores
from lingam_local._core.data.preparation.factor_scores import Scores
from lingam_local._core.stats.arrays import evenly_spaced
from lingam_local._core.stats.stepwise import COLLINEAR, select_forward
from lingam_local._typing import Floats

# What reaches most columns of a wide table shows in any sample of this many.
SAMPLE_WIDTH = 120
# This many columns are regressed, each on at most the second number of others.
N_RESPONSES = 30
MOST_NEIGHBOURS = 30
# Each factor has to lower the median criterion by LEAST_GAIN * (1 + NARROWNESS / width). More is
# needed in a narrow table, where a sum of few columns can mimic their neighbours.
LEAST_GAIN = 3.5
NARROWNESS = 35
# More rows than this would only make harmless traces significant.
LARGEST_SIZE = 1000


def find_factors(columns: Columns, size: float) -> Scores:
    """Try one more factor at a time, and keep it if the criterion falls by enough."""
    components = _widespread_components(columns, size)
    best, low_rank = components.only(slice(0)), factor_scores.suits_low_rank(columns, size)
    if not components.number or (low_rank and not factor_scores.shows_low_rank(columns, size)):
        return best
    criterion = Criterion(columns, components, min(size, LARGEST_SIZE))
    if not low_rank:
        components = _without_hubs(columns, components, criterion)
    least = criterion(best)
    for number in range(1, components.number + 1):
        scores = components.only(slice(number))
        if low_rank:
            scores = factor_scores.low_rank_factors(columns, size, number)
        needed = (number - best.number) * LEAST_GAIN * (1 + NARROWNESS / criterion.width)
        if np.median(least - (values := criterion(scores))) > needed:
            best, least = scores, values
        # One factor may gain little while others still hide it, so two more are tried.
        elif number > best.number + 2:
            break
    return best


def _widespread_components(columns: Columns, size: float) -> Scores:
    """Return the principal components that could be factors, which clears most tables cheaply.

    Such a component stands out from those of unrelated columns, and reaches most columns. There
    is at most one for every four other columns, so a table of under five columns has none.
    """
    varying = columns.varying
    most = min(len(varying) - 1, columns.n_rows) // 4
    if columns.all_correlations is None:
        sample = columns.narrowed(evenly_spaced(varying, SAMPLE_WIDTH))
        seen = _widespread_components(sample, size)
        if not seen.number:
            return seen
        most = min(most, 2 * seen.number)
    components = factor_scores.principal_components(columns, most)
    shares = components.loadings[:, varying] ** 2
    eigenvalues = shares.sum(axis=1)
    # Unrelated columns reach the edge of the Marchenko-Pastur law, scaled by the variance that the
    # larger components leave. A component must exceed that by a third, as a margin for chance.
    left = 1 - (eigenvalues.cumsum() - eigenvalues) / len(varying)
    stands_out = eigenvalues > 4 / 3 * left * (1 + np.sqrt(len(varying) / size)) ** 2
    # The median column's loading has a squared z-statistic above 3. By chance it is under a half.
    reaches = min(size, LARGEST_SIZE) * np.median(shares, axis=1) > 3
    return components.only(np.flatnonzero(stands_out & reaches))


def _without_hubs(columns: Columns, components: Scores, criterion: "Criterion") -> Scores:
    """Leave out each direction for which a measured column does as well: that is a hub."""
    while components.number:
        hub = (components.loadings**2).sum(axis=0).argmax()
        others = components.rotated(null_space(components.loadings[None, :, hub]).T)
        with_hub = components._replace(
            weights=np.vstack([others.weights, np.arange(columns.n_columns) == hub]),
            loadings=np.vstack([others.loadings, columns.covariances(columns.take([hub]))]),
        )
        # One unit of the criterion is what a useless regressor gains by chance.
        if np.median(criterion(with_hub) - criterion(components)) > 1:
            break
        components = others.rotated(np.linalg.eigh(others.loadings @ others.loadings.T)[1].T[::-1])
    return components


class Criterion:
    """The regressions of a few ``responses``, on a ``pool`` that holds their neighbours."""

    def __init__(self, columns: Columns, components: Scores, size: float) -> None:
        loadings, pool, correlations = components.loadings, columns.varying, Correlations(columns)
        ranked = pool[np.argsort(-(loadings[:, pool] ** 2).sum(axis=0))]
        responses = evenly_spaced(ranked, N_RESPONSES)
        if columns.all_correlations is None:
            # Neighbours correlate with a response, with or without the components held fixed.
            marginal = correlations.rows(responses.tolist())
            rows = np.vstack([marginal, marginal - loadings[:, responses].T @ loadings])
            closest = np.argsort(-abs(rows), axis=1)[:, :4]
            pool = np.unique(np.r_[responses, ranked[:N_RESPONSES], closest.ravel()])
        self.pool, self.responses = pool, pool.searchsorted(responses)
        self.correlation = correlations.among(pool.tolist())
        self.size, self.width = size, len(ranked)

    def __call__(self, scores: Scores) -> Floats:
        """Return ``size * log(unexplained) + penalty * neighbours`` for each response."""
        # The risk inflation criterion of Foster and George (1994).
        penalty = max(2 * np.log(self.width), np.log(self.size))
        paths, unexplained = select_forward(
            self.correlation.__getitem__,
            self.responses,
            self.size - scores.number,
            penalty,
            MOST_NEIGHBOURS,
            given=self._without_own_response(scores),
        )
        return self.size * np.log(unexplained) + penalty * np.array(list(map(len, paths)))

    def _without_own_response(self, scores: Scores) -> Floats:
        """Return the scores' covariances with the pool, once for each response.

        A score must not hold the column that it is to explain. So that column's term is taken
        out, and the scores are made uncorrelated and of variance 1 again. For a response ``x``
        with weights ``w`` and loadings ``l``, the scores ``s - w x`` have the covariance
        ``I + w w' - w l' - l w'``. The result has the shape (responses, scores, pool).
        """
        loadings = scores.loadings[:, self.pool]
        own = scores.weights[:, self.pool[self.responses]].T[:, :, None]
        shared = own * loadings[:, self.responses].T[:, None]
        among = np.eye(scores.number) * (1 + COLLINEAR) + own * own.transpose(0, 2, 1)
        among -= shared + shared.transpose(0, 2, 1)
        with_pool = loadings - own * self.correlation[self.responses, None]
        return np.linalg.solve(np.linalg.cholesky(among), with_pool)
