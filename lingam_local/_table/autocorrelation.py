"""What the rows of a table are worth when they are in time order.

In go a table and some columns. Out comes Bartlett's (1935) factor, by which autocorrelation widens
the variance of their correlations, or the number of rows divided by it. Rows that are only sorted,
or run in the order of an experiment's settings, are independent and count in full.

Out come also the *innovations*: the residuals of a regression on the recent past of all the
columns. A true link within a row holds among the innovations too, with the same weight. One that is
due to a drift, a run of batches or repeated measures of a subject does not. The fit itself keeps
the rows as they are, since the innovations of a slow signal are mostly its error of measurement.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.signal import lfilter

from lingam_local._stats.arrays import JITTER, TINY, Bools, Floats, as_dense, standardise
from lingam_local._stats.regression import scaled
from lingam_local._table.columns import Columns

# Rows this far apart are compared with neighbours to tell autocorrelation from a trend.
FAR_LAG = 8
# Standard errors by which neighbours must be closer: shuffled rows should never pass.
LEAST_EVIDENCE = 4.5
# Clipping keeps a few outliers from deciding.
CLIP = 3.0
# A series is sorted when rises and falls are this unbalanced, which allows for sorting within
# groups. Columns are first judged on a few evenly spaced rows.
SORTED_BALANCE = 0.8
PROBED_ROWS = 32
# The levels of a setting are run equally often, but for this share of lost runs.
BALANCE = 0.1
# However strong the autocorrelation, the rows are worth this many.
SMALLEST_SIZE = 10.0
# The past is summed up in moving averages, whose weights decay by these factors for each row.
DECAYS = (0, 0.5, 0.95)
# A sorted column is a clock if it has this correlation with the rows' numbers.
STEADY = 0.999


def effective_size(columns: Columns, members: Sequence[int]) -> float:
    """Return how many independent rows the first member's links to the others are worth."""
    found = link_inflations(columns, members, columns.take(members))[0]
    return float(discounted_size(columns, found[1:].mean() if len(found) > 1 else found[0]))


def discounted_size(columns: Columns, inflation: Any) -> Any:
    """Return the number of rows, discounted for autocorrelation and for resampled copies."""
    copies = (np.bincount(columns.rows) ** 2).sum() / columns.n_rows
    spare = columns.n_rows - columns.n_removed
    return np.maximum(spare / (inflation + copies - 1), min(columns.n_rows, SMALLEST_SIZE))


def in_order(columns: Columns, series: Floats) -> Floats:
    """Return some series in the rows' order, without copies and without the conditions' means.

    Rows of one condition are often stored together, which is no autocorrelation. Nor is it one that
    a few rows cancel once their mean is gone, so each condition gets a mean that chance could give.
    """
    if columns.conditions is not None:
        groups, series = columns.groups, columns.within(series)
        far_off = (groups.counts.cumsum() + columns.n_rows // 2) % columns.n_rows
        means = series[:, far_off] / np.sqrt(np.maximum(groups.counts, 1))
        series = series + means[:, groups.codes]
    return series[:, columns.distinct]


def link_inflations(columns: Columns, members: Sequence[int], values: Floats) -> Floats:
    """Return the factor by which autocorrelation widens the variance of each link among ``values``.

    That is Bartlett's factor for a regressor and a residual, whichever way round it is less. In
    a designed experiment the settings change slowly, but what they leave unexplained has no
    autocorrelation, and every row counts.
    """
    values = in_order(columns, values)
    if not _is_autocorrelated(values).any():
        return np.ones((len(members), len(members)))
    values = standardise(_detrended(columns, members, values)[0])
    residuals = np.linalg.pinv(values @ values.T, hermitian=True) @ values
    residuals *= values.any(axis=1, keepdims=True)
    of_regressions = inflations(np.vstack([residuals, values]))[: len(values), len(values) :]
    return np.minimum(of_regressions, of_regressions.T)


def inflations(series: Floats) -> Floats:
    """Return Bartlett's factor ``1 + 2 sum(rho_i rho_j)`` for each pair of series.

    It is exactly 1 unless both are autocorrelated.
    """
    n_rows, serial = series.shape[1], _is_autocorrelated(series)
    factors = np.ones((len(series), len(series)))
    if serial.any():
        clipped = standardise(standardise(series[serial]).clip(-CLIP, CLIP))
        power = abs(np.fft.rfft(clipped, 2 * n_rows)) ** 2
        rho = np.fft.irfft(power)[:, 1 : n_rows // 4] / n_rows
        # Beyond the first lags that are lost in noise, products would only add that noise.
        lost = abs(rho) < 2 / np.sqrt(n_rows)
        rho = rho[:, :-1] * (np.cumsum(lost[:, :-1] & lost[:, 1:], axis=1) == 0)
        factors[np.ix_(serial, serial)] += 2 * np.maximum(rho @ rho.T, 0)
    return factors


def _detrended(columns: Columns, members: Sequence[int], values: Floats) -> tuple[Floats, Floats]:
    """Return the members' values less their regressions on the keys, and those keys.

    The keys are the columns that sort the rows, and the members that are an experiment's settings.
    A member that is a key becomes exactly zero.
    """
    spaced = np.linspace(0, columns.n_rows - 1, PROBED_ROWS).astype(int)
    probe = columns.matrix[columns.rows[spaced]]
    suspects = np.flatnonzero(_is_sorted(as_dense(probe).T))[:PROBED_ROWS]
    keys = columns.take(suspects)[:, columns.distinct]
    is_key = _is_sorted(values) | _is_setting(columns, members)
    keys = np.vstack([keys[_is_sorted(keys)], values[is_key]])
    if not len(keys):
        return values, keys
    values = values - np.linalg.lstsq(keys.T, values.T, rcond=None)[0].T @ keys
    return values * (values.std(axis=1, keepdims=True) > JITTER), keys


def _is_sorted(series: Floats) -> Bools:
    steps = np.sign(np.diff(series, axis=1))
    return abs(steps.sum(axis=1)) > SORTED_BALANCE * abs(steps).sum(axis=1)


def _is_setting(columns: Columns, members: Sequence[int]) -> Bools:
    """An experimenter runs each level equally often, which no time series does by chance."""
    recorded = columns.recorded(members)[:, columns.distinct]
    counts = (np.unique(values, return_counts=True)[1] for values in recorded)
    return np.array([c.min() > 1 and c.max() - c.min() <= BALANCE * c.max() for c in counts])


def _is_autocorrelated(series: Floats) -> Bools:
    """Test whether neighbouring rows differ less, or more, than rows that are further apart."""
    n_rows = series.shape[1]
    if n_rows < 4 * FAR_LAG:
        return np.zeros(len(series), bool)
    near, far = (abs(series[:, lag:] - series[:, :-lag]).mean(axis=1) for lag in (1, FAR_LAG))
    return abs(np.log((far + TINY) / (near + TINY))) * np.sqrt(n_rows) > LEAST_EVIDENCE


def is_serial(series: Floats) -> bool:
    """Whether some series is alike in neighbouring rows, or in long stretches of rows."""
    series, length = standardise(series), int(series.shape[1] ** 0.5)
    stretches = series[:, : length**2].reshape(-1, length, length).mean(axis=2)
    # The cube root makes a mean square nearly normal (Wilson and Hilferty, 1931).
    between = (np.cbrt(length * stretches.var(axis=1)) - 1) * 3 * np.sqrt(length / 2)
    lagged = np.einsum("ij,ij->i", series[:, 1:], series[:, :-1]) / length
    return bool(
        series.shape[1] >= 4 * FAR_LAG and max(between.max(), lagged.max()) > LEAST_EVIDENCE
    )


def innovations(columns: Columns, members: Sequence[int], values: Floats) -> Floats | None:
    """Return the innovations of some ``values``, or ``None`` if the rows are independent."""
    values = in_order(columns, values)
    n_members, n_rows = values.shape
    decays = DECAYS[: n_rows // (4 * n_members)]
    if not decays or not is_serial(values):
        return None
    rest, keys = _detrended(columns, members, values)
    clock = standardise(np.linspace(0, 1, n_rows)[None])[0]
    # Sorting by a measurement makes long stretches of any related column alike.
    in_time_order = (abs(standardise(keys) @ clock) > STEADY * n_rows).all()
    if not (is_serial(rest) if in_time_order else _is_autocorrelated(rest).any()):
        return None
    past = np.vstack([lfilter([0, 1], [1, -decay], values - values[:, :1]) for decay in decays])
    past, values = standardise(past), values - values.mean(axis=1, keepdims=True)
    return values - values @ past.T @ np.linalg.pinv(past @ past.T, hermitian=True) @ past


def vanishing_links(correlation: Floats, new: Floats, penalty: float) -> Bools:
    """Return the edges that the innovations would show at their full weight, and do not.

    An edge shows by the z**2 of its correlation or its partial correlation. That has to reach a
    quarter of what is expected, within limits of half the ``penalty`` and the whole of it.
    """
    n_rows, covariance = new.shape[1], new @ new.T / new.shape[1] + TINY * np.eye(len(new))
    seen = n_rows * np.maximum(scaled(covariance) ** 2, scaled(np.linalg.inv(covariance)) ** 2)
    expected = n_rows * correlation**2 * covariance.diagonal() / covariance.diagonal()[:, None]
    return (seen < np.clip(expected / 4, penalty / 2, penalty)) & (expected > penalty / 2)
