"""How many independent rows a table is worth."""

from collections.abc import Sequence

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
# However long the memory, the rows are worth this many.
SMALLEST_SIZE = 10.0


def effective_size(columns: Columns, members: Sequence[int]) -> float:
    """Return the number of rows, discounted for autocorrelation and for resampled copies."""
    copies = 1.0
    if columns.picks is not None:
        copies = float((np.bincount(columns.picks) ** 2).sum() / columns.n_rows)
    inflation = variance_inflation(columns, members) + copies - 1
    return max(columns.n_rows / inflation, min(columns.n_rows, SMALLEST_SIZE))


def variance_inflation(columns: Columns, members: Sequence[int]) -> float:
    """Return Bartlett's factor ``1 + 2 sum(rho**2)`` for a correlation between such series.

    It is exactly 1 unless the rows show memory. Sorting adds a smooth trend, under which near
    and far rows differ equally; with memory, neighbours differ less.
    """
    values = _without_sorting(columns, members)
    n_rows = values.shape[1]
    values = standardise(np.clip(standardise(values), -CLIP, CLIP))
    if n_rows < 4 * FAR_LAG or not len(values) or not _has_memory(values):
        return 1.0
    power = abs(np.fft.rfft(values, 2 * n_rows)) ** 2
    rho = np.fft.irfft(power)[:, 1 : n_rows // 4] / n_rows
    # Beyond the first lags that are lost in noise, squares would only add that noise.
    lost = abs(rho) < 2 / np.sqrt(n_rows)
    counted = np.cumsum(lost[:, :-1] & lost[:, 1:], axis=1) == 0
    return float(1 + 2 * np.mean((rho[:, :-1] ** 2 * counted).sum(axis=1)))


def _without_sorting(columns: Columns, members: Sequence[int]) -> Floats:
    """Return the members, less their linear trend in any column that the rows are sorted by."""
    rows = slice(None) if columns.distinct is None else columns.distinct
    glimpse = columns.matrix[np.linspace(0, columns.n_rows - 1, GLIMPSE_ROWS).astype(int)]
    suspects = np.flatnonzero(_is_sorted(as_dense(glimpse).T))[:GLIMPSE_ROWS]
    values, keys = columns.take(members)[:, rows], columns.take(suspects)[:, rows]
    keys = np.vstack([keys[_is_sorted(keys)], values[_is_sorted(values)]])
    if not len(keys):
        return values
    values = values - np.linalg.lstsq(keys.T, values.T, rcond=None)[0].T @ keys
    return values[values.std(axis=1) > 1e-6]


def _is_sorted(series: Floats) -> Bools:
    steps = np.sign(np.diff(series, axis=1))
    return abs(steps.sum(axis=1)) > SORTED_BALANCE * abs(steps).sum(axis=1)


def _has_memory(values: Floats) -> bool:
    near = np.mean(abs(values[:, 1:] - values[:, :-1]), axis=1)
    far = np.mean(abs(values[:, FAR_LAG:] - values[:, :-FAR_LAG]), axis=1)
    contrast = np.median(np.log((far + 1e-12) / (near + 1e-12)))
    return bool(abs(contrast) * np.sqrt(values.shape[1]) > LEAST_EVIDENCE)
