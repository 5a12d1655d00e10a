"""How many independent rows a table is worth."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lingam_local._core.data.columns import Columns
from lingam_local._core.stats.arrays import as_dense, standardise
from lingam_local._typing import Bools, Floats

# Rows this far apart are compared with neighbours to tell memory from sorting.
FAR_LAG = 8
# Standard errors by which neighbours must be closer: shuffled rows should never pass.
LEAST_EVIDENCE = 4.5
# Clipping keeps a few outliers from deciding.
CLIP = 3.0
# A series is sorted when rises and falls are this unbalanced, which allows for sorting within
# groups. Columns are first judged on a few evenly spaced rows.
SORTED_BALANCE = 0.8
GLIMPSE_ROWS = 32
# The levels of a setting are run equally often, but for this share of lost runs.
BALANCE = 0.1
# So many columns explain most of what any would.
MOST_COMPANY = 10
# However long the memory, the rows are worth this many.
SMALLEST_SIZE = 10.0


def effective_size(columns: Columns, members: Sequence[int]) -> float:
    """Return how many independent rows the first member's links to the others are worth."""
    return float(discounted_size(columns, variance_inflation(columns, members)))


def discounted_size(columns: Columns, inflation: Any) -> Any:
    """Return the number of rows, discounted for autocorrelation and for resampled copies."""
    copies = 1.0
    if columns.is_resample:
        copies = float((np.bincount(columns.rows) ** 2).sum() / columns.n_rows)
    spare = columns.n_rows - columns.n_removed
    return np.maximum(spare / (inflation + copies - 1), min(columns.n_rows, SMALLEST_SIZE))


def variance_inflation(columns: Columns, members: Sequence[int]) -> float:
    """Return the mean of the first member's ``link_inflations``.

    A member that comes alone is taken with the columns most correlated with it, since their
    memory may be all there is to its own.
    """
    found = link_inflations(columns, members)
    if len(members) == 1 and found[0, 0] > 1:
        strength = abs(columns.covariances(columns.take(members))[0])
        strength[members] = np.inf
        company = np.argsort(-strength)[: min(MOST_COMPANY, columns.n_rows // 4)]
        found = link_inflations(columns, company[strength[company] > 0].tolist())
    return float(found[0, 1:].mean() if len(found) > 1 else found[0, 0])


def link_inflations(columns: Columns, members: Sequence[int]) -> Floats:
    """Return the factor by which memory widens the variance of each link between two members.

    That is Bartlett's factor for a regressor and a residual, whichever way round it is less. In
    a designed experiment the settings change slowly, but what they leave unexplained has no
    memory, and every row counts.
    """
    if not _has_memory(columns.take(members)[:, columns.distinct]).any():
        return np.ones((len(members), len(members)))
    values = standardise(_without_sorting(columns, members))
    residuals = np.linalg.pinv(values @ values.T, hermitian=True) @ values
    residuals *= values.any(axis=1, keepdims=True)
    of_regressions = inflations(np.vstack([residuals, values]))[: len(values), len(values) :]
    return np.minimum(of_regressions, of_regressions.T)


def inflations(series: Floats) -> Floats:
    """Return Bartlett's factor ``1 + 2 sum(rho_i rho_j)`` for each pair of series.

    It is exactly 1 unless both show memory.
    """
    n_rows, remembering = series.shape[1], _has_memory(series)
    factors = np.ones((len(series), len(series)))
    if remembering.any():
        power = abs(np.fft.rfft(_clipped(series[remembering]), 2 * n_rows)) ** 2
        rho = np.fft.irfft(power)[:, 1 : n_rows // 4] / n_rows
        # Beyond the first lags that are lost in noise, products would only add that noise.
        lost = abs(rho) < 2 / np.sqrt(n_rows)
        rho = rho[:, :-1] * (np.cumsum(lost[:, :-1] & lost[:, 1:], axis=1) == 0)
        factors[np.ix_(remembering, remembering)] += 2 * np.maximum(rho @ rho.T, 0)
    return factors


def _clipped(series: Floats) -> Floats:
    return standardise(np.clip(standardise(series), -CLIP, CLIP))


def _without_sorting(columns: Columns, members: Sequence[int]) -> Floats:
    """Return the members, less their linear trend in settings and in columns that sort the rows."""
    rows = columns.distinct
    spaced = np.linspace(0, columns.n_rows - 1, GLIMPSE_ROWS).astype(int)
    glimpse = columns.matrix[columns.rows[spaced]]
    suspects = np.flatnonzero(_is_sorted(as_dense(glimpse).T))[:GLIMPSE_ROWS]
    values, keys = columns.take(members)[:, rows], columns.take(suspects)[:, rows]
    keys = np.vstack(
        [keys[_is_sorted(keys)], values[_is_sorted(values) | _is_setting(columns, members)]]
    )
    if not len(keys):
        return values
    values = values - np.linalg.lstsq(keys.T, values.T, rcond=None)[0].T @ keys
    return values * (values.std(axis=1, keepdims=True) > 1e-6)


def _is_sorted(series: Floats) -> Bools:
    steps = np.sign(np.diff(series, axis=1))
    return abs(steps.sum(axis=1)) > SORTED_BALANCE * abs(steps).sum(axis=1)


def _is_setting(columns: Columns, members: Sequence[int]) -> Bools:
    """An experimenter runs each level equally often, which no series with memory does by chance."""
    recorded = columns.recorded(members)[:, columns.distinct]
    counts = (np.unique(values, return_counts=True)[1] for values in recorded)
    return np.array([c.min() > 1 and c.max() - c.min() <= BALANCE * c.max() for c in counts])


def _has_memory(series: Floats) -> Bools:
    """Near and far rows differ equally under a smooth trend, but not with memory."""
    n_rows = series.shape[1]
    if n_rows < 4 * FAR_LAG:
        return np.zeros(len(series), bool)
    near, far = (abs(series[:, lag:] - series[:, :-lag]).mean(axis=1) for lag in (1, FAR_LAG))
    return abs(np.log((far + 1e-12) / (near + 1e-12))) * np.sqrt(n_rows) > LEAST_EVIDENCE
