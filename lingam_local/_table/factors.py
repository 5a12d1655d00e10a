"""Hidden factors: unmeasured influences that reach most columns, such as a batch or a drift.

*Scores.* Each is a weighted sum of the columns. Principal components need few rows, but in a narrow
table they also take up the graph's own correlations. The low-rank fit keeps those apart, but has to
invert the correlation matrix.

*Whether they are factors.* A graph, too, can make most columns correlate, but then each column is
explained by a few measured neighbours. So some columns are each regressed on their best few others,
by forward selection, with and without the candidate scores. The scores are factors if they lower
the information criterion of the median regression.

*Removal.* A score holds a little of every noise. Regressing it out whole would make the noises
negatively correlated, and the table singular. It is shrunk instead, to the variance that it would
have had without the factor.
"""

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
from scipy.linalg import eigh, null_space
from sklearn.cluster import KMeans

from lingam_local._model.records import Refusal
from lingam_local._stats.arrays import Floats, Ints, evenly_spaced
from lingam_local._stats.regression import COLLINEAR, select_forward, split_redundant
from lingam_local._table.autocorrelation import effective_size
from lingam_local._table.columns import Columns
from lingam_local._table.correlations import Correlations
from lingam_local._table.table import MIN_ROWS, Factors, Table

# Removal is exact only with many columns. It is reported as rough if the width is below WIDE, or
# below COLUMNS_PER_FACTOR for each factor. In the second case it can leave false edges, and so it
# can in the first with under ROWS_PER_COLUMN rows for each column. No arrow is then supported.
WIDE = 100
ROWS_PER_COLUMN = 30
COLUMNS_PER_FACTOR = 12
# Within a batch a score varies by its noise share alone, which is known to this factor.
LEEWAY = 2.0
# Cutting a continuous factor in two leaves at least a quarter of its variance.
LARGEST_WITHIN = 0.22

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

# Each step of subspace iteration shrinks the error by the ratio of the eigenvalues on either side.
SUBSPACE_STEPS = 5
LOW_RANK_STEPS = 12
# A clear factor gives U U', below, an eigenvalue near 1, and the fit's first step finds about half
# of that. A table is taken to have no factor if it finds less than this, apart from chance.
FAINT = 0.24
# The low-rank fit needs this many rows for each column.
ROWS_TO_INVERT = 5


class Scores(NamedTuple):
    """Uncorrelated series of variance 1, ``weights @ columns``, and the columns' ``loadings``.

    A score also holds a little of every column's noise. ``noise_share`` is that part's variance.
    """

    weights: Floats
    loadings: Floats
    noise_share: Floats

    @property
    def number(self) -> int:
        return len(self.weights)

    def only(self, kept: Ints | slice) -> "Scores":
        return Scores(self.weights[kept], self.loadings[kept], self.noise_share[kept])

    def rotated(self, rotation: Floats) -> "Scores":
        noise_share = rotation**2 @ self.noise_share
        return Scores(rotation @ self.weights, rotation @ self.loadings, noise_share)


def remove_hidden_factors(table: Table) -> Table:
    """Remove as many factors as the recipe asks for, or as many as are found."""
    columns, number = table.columns, table.history.recipe.hidden_factors
    width, size = len(columns.varying), columns.n_rows - columns.n_removed
    if number == 0 or (number == "auto" and width < 2):
        return table
    scores = _within_conditions(columns, size, number)
    # Scores with next to no noise come from collinear columns, which the search deals with.
    if not scores.number or scores.noise_share.max() < np.sqrt(COLLINEAR):
        return table
    series, noise_share = columns.combined(scores.weights), scores.noise_share
    if (batches := _batch_series(columns.within(series), noise_share)) is not None:
        series, noise_share = batches, np.zeros(scores.number)
    adjusted, share = _shrunk(columns, series, noise_share)
    crowded = width < COLUMNS_PER_FACTOR * scores.number
    traces = crowded or (width < WIDE and size < ROWS_PER_COLUMN * width)
    outcome = "removed, but only roughly" if crowded or width < WIDE else "removed"
    adjusted = replace(adjusted, n_factors=len(series), factors_leave_traces=traces)
    return table.with_columns(adjusted, factors=Factors(scores.number, share, outcome))


def _within_conditions(columns: Columns, size: int, number: int | Literal["auto"]) -> Scores:
    """Find or estimate the factors. Those that mostly tell conditions apart are taken out first."""
    scores = _found(columns, size) if number == "auto" else _estimate_factors(columns, size, number)
    if columns.conditions is None or not scores.number:
        return scores
    series = columns.combined(scores.weights)
    between = series - columns.within(series)
    if np.linalg.eigvalsh(between @ between.T / columns.n_rows)[-1] < 1 / 2:
        return scores
    weights, explained = columns.regress(between)
    knobs = np.flatnonzero(explained > 1 - COLLINEAR).tolist()
    rest = columns.less(between, weights * columns.scale).without(knobs)
    scores = _within_conditions(rest, size, number)
    return scores._replace(weights=scores.weights * columns.scale * rest.inverse_scale)


def _found(columns: Columns, size: float) -> Scores:
    """Search for factors, and again if autocorrelation makes the rows count as fewer."""
    scores = _find_factors(columns, size)
    if not scores.number:
        return scores
    # A drift is itself autocorrelated, so the rows are judged without the factors.
    adjusted = _shrunk(columns, columns.combined(scores.weights), scores.noise_share)[0]
    fewer = effective_size(adjusted, columns.varying[:WIDE].tolist())
    return _find_factors(columns, fewer) if fewer < size - scores.number else scores


def _batch_series(scores: Floats, noise_share: Floats) -> Floats | None:
    """Return uncorrelated series of variance 1 that span the batches, if the factors are such.

    They are if k-means finds the scores in tight clusters, one more than there are factors. The
    clusters' indicators hold none of the columns' noise, so they can be regressed out whole.
    """
    if noise_share.min() > LARGEST_WITHIN:
        return None
    n_batches = len(scores) + 1
    clusters = KMeans(n_batches, n_init=5, random_state=0)
    labels = clusters.fit_predict(scores.T / np.sqrt(noise_share))
    members = labels == np.arange(n_batches)[:, None]
    means = scores @ members.T / np.maximum(members.sum(axis=1), 1)
    within = (scores - means[:, labels]).var(axis=1)
    allowed = np.maximum(LEEWAY * noise_share, LARGEST_WITHIN)
    if within.min() > LARGEST_WITHIN or (within > allowed).any():
        return None
    centred = members[1:] - members[1:].mean(axis=1, keepdims=True)
    return np.linalg.qr(centred.T)[0].T * np.sqrt(len(labels))


def _shrunk(columns: Columns, series: Floats, noise_share: Floats) -> tuple[Columns, float]:
    """Return the table without the factors, and the share of its variance that went."""
    loadings = columns.regress(columns.within(series))[0]
    share = (1 - noise_share) @ (loadings**2).sum(axis=1) / len(columns.varying)
    loadings *= np.outer(1 - np.sqrt(noise_share), columns.scale)
    return columns.less(series, loadings), float(share)


def _find_factors(columns: Columns, size: float) -> Scores:
    """Try one more factor at a time, and keep it if the criterion falls by enough."""
    components = _widespread_components(columns, size)
    best, low_rank = components.only(slice(0)), _suits_low_rank(columns, size)
    if not components.number or (low_rank and not _shows_low_rank(columns, size)):
        return best
    criterion = Criterion(columns, components, min(size, LARGEST_SIZE))
    if not low_rank:
        components = _without_hubs(columns, components, criterion)
    least = criterion(best)
    for number in range(1, components.number + 1):
        scores = components.only(slice(number))
        if low_rank:
            scores = _low_rank_factors(columns, size, number)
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
    components = _principal_components(columns, most)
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


def _estimate_factors(columns: Columns, size: int, number: int) -> Scores:
    """Estimate a given number of factors, by the low-rank fit if the table allows it."""
    width = len(columns.varying)
    if number > (most := max(0, min(width // 2, size - MIN_ROWS))):
        raise Refusal(
            f"{{hidden_factors}} is {number}, but {width} columns that vary and {size} rows can "
            f"show at most {most}. Ask for fewer."
        )
    if _suits_low_rank(columns, size):
        return _low_rank_factors(columns, size, number)
    return _principal_components(columns, number)


def _suits_low_rank(columns: Columns, size: float) -> bool:
    """Whether the table is narrow and tall enough for its correlation matrix to be inverted."""
    return columns.all_correlations is not None and size >= ROWS_TO_INVERT * len(columns.varying)


def _principal_components(columns: Columns, number: int) -> Scores:
    """Return the leading principal components. A wide table takes a few passes."""
    weights: Floats
    if (correlation := columns.all_correlations) is not None:
        weights, loadings = np.eye(columns.n_columns), correlation
    else:
        # Twice as many directions as asked for make the iteration converge faster.
        loadings = np.random.default_rng(0).normal(size=(2 * number, columns.n_columns))
        for _ in range(SUBSPACE_STEPS):
            weights = np.linalg.qr(loadings.T)[0].T
            loadings = columns.covariances(columns.combined(weights))
    variances, weights, loadings = (part[:number] for part in _principal_axes(weights, loadings))
    # As in probabilistic PCA, a component's noise has the variance of an average other component.
    width = len(columns.varying)
    noise = (width - variances.sum()) / max(width - len(variances), 1)
    return Scores(weights, loadings, np.clip(noise / variances, 0, 1))


def _shows_low_rank(columns: Columns, size: float) -> bool:
    """Whether the first step of the low-rank fit finds anything. This clears most tables."""
    found = (_low_rank(columns, size, number=1, n_steps=1)[0] ** 2).sum()
    # Sampling error lifts an eigenvalue of that size by at least width / size.
    return bool(found > FAINT + len(columns.varying) / size)


def _low_rank_factors(columns: Columns, size: float, number: int) -> Scores:
    """Return the factors of a precision matrix that is sparse less low rank."""
    low_rank, unit = _low_rank(columns, size, number, LOW_RANK_STEPS)
    loadings = columns.covariances(columns.combined(low_rank * unit))
    variances, weights, loadings = _principal_axes(low_rank * unit, loadings)
    # Under the model, U'x has a variance v + v**2 / (1 - v) of which v is noise, for each
    # eigenvalue v. That makes the noise's share 1 - v, which is 1 / (1 + variance).
    return Scores(weights, loadings, 1 / (1 + variances))


def _low_rank(columns: Columns, size: float, number: int, n_steps: int) -> tuple[Floats, Floats]:
    """Return ``U'`` on the scale of partial correlations, and each column's unit on that scale.

    A sparse graph has a sparse precision ``S``. Hidden factors turn it into ``S - U U'``, which
    leaves a faint partial correlation between every two columns (Chandrasekaran, Parrilo and
    Willsky, 2012). ``U`` is fitted to the partial correlations by iteratively reweighted least
    squares, in which the few large ones, the graph's, weigh little.
    """
    correlation, varying = columns.all_correlations, columns.varying.tolist()
    assert correlation is not None
    kept = split_redundant(correlation[np.ix_(varying, varying)], varying)[0]
    precision, width = np.linalg.inv(correlation[np.ix_(kept, kept)]), len(kept)
    unit, pairs = np.sqrt(precision.diagonal()), ~np.eye(width, dtype=bool)
    partial, low_rank = precision / np.outer(unit, unit), np.zeros((width, number))
    for _ in range(n_steps):
        fitted = low_rank @ low_rank.T
        left = partial + fitted
        typical = max((size - width) ** -0.5, np.median(abs(left[pairs])))
        weights = pairs / (1 + (left / (3 * typical)) ** 2) ** 2
        leading = max(width - number, 0), width - 1
        values, vectors = eigh(fitted - weights * left, subset_by_index=leading)
        low_rank = vectors * np.sqrt(np.maximum(values, 0))
    padded = np.zeros((low_rank.shape[1] + 1, columns.n_columns))
    padded[:, kept] = np.vstack([low_rank.T, unit])
    return padded[:-1], padded[-1]


def _principal_axes(weights: Floats, loadings: Floats) -> tuple[Floats, Floats, Floats]:
    """Rotate some scores to be uncorrelated and of variance 1, the largest first.

    Return the variances that they had, and their new weights and loadings.
    """
    variances, axes = np.linalg.eigh(loadings @ weights.T)
    order = np.flatnonzero(variances > COLLINEAR)[::-1]
    rotation = (axes[:, order] / np.sqrt(variances[order])).T
    return variances[order], rotation @ weights, rotation @ loadings
