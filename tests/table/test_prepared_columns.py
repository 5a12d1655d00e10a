"""A prepared table read lazily, against the same changes made to a dense copy."""

import numpy as np
import pytest
from scipy import sparse

from lingam_local._stats import arrays
from lingam_local._table import columns as columns_module
from lingam_local._table.columns import Columns
from lingam_local._table.equations import shared_rows

N_ROWS, N_COLUMNS = 120, 8


@pytest.fixture(params=["narrow", "wide"], autouse=True)
def limits(request, monkeypatch):
    if request.param == "wide":
        for module in (arrays, columns_module):
            monkeypatch.setattr(module, "BLOCK_CELLS", 3 * N_ROWS)
        monkeypatch.setattr(columns_module, "NARROW_WIDTH", N_COLUMNS - 1)


@pytest.fixture(params=[np.array, sparse.csc_array])
def prepared(request):
    """Return a resample with gaps and influences, and its values with NaN in the gaps."""
    rng = np.random.default_rng(0)
    values = np.maximum(rng.laplace(size=(N_ROWS, N_COLUMNS)), -0.5) + 0.5
    series, loadings = rng.normal(size=(2, N_ROWS)), rng.normal(size=(2, N_COLUMNS))
    holes = (rng.random(values.shape) < 0.1) & (np.arange(N_COLUMNS) % 3 == 0)
    holes[0, 0] = True
    stored = np.where(holes, [np.nan, 0, 0, 1e30, 0, 0, -999, 0], values)
    table = Columns.of(request.param(stored)).with_gaps(*holes.nonzero()).less(series, loadings)
    picks = np.sort(np.r_[0, rng.integers(N_ROWS, size=N_ROWS)])
    expected = np.where(holes, np.nan, values - series.T @ loadings)[picks]
    return table.resampled(picks), expected


def test_every_way_in_reads_the_same_table(prepared):
    columns, expected = prepared
    centred = np.nan_to_num(expected - np.nanmean(expected, axis=0))
    standard = (centred / centred.std(axis=0)).T
    correlation = np.corrcoef(standard)
    np.testing.assert_allclose(columns.scale, centred.std(axis=0))
    np.testing.assert_allclose(columns.take([3, 1]), standard[[3, 1]], atol=1e-12)
    np.testing.assert_allclose(columns.covariances(standard[:3]), correlation[:3], atol=1e-12)
    np.testing.assert_allclose(columns.combined(correlation), correlation @ standard, atol=1e-12)
    if columns.all_correlations is not None:
        np.testing.assert_allclose(columns.all_correlations, correlation, atol=1e-12)


def test_complete_rows_are_standardised_anew(prepared):
    columns, expected = prepared
    assert shared_rows(columns, [1, 2]) is columns
    complete = shared_rows(columns.without([5]), [0, 1, 3])
    rows = expected[~np.isnan(expected[:, [0, 3]]).any(axis=1)][:, [0, 1, 3]]
    np.testing.assert_allclose(complete.scale[[0, 1, 3]], rows.std(axis=0))
    np.testing.assert_allclose(complete.take([0, 1, 3]).T, (rows - rows.mean(0)) / rows.std(0))
    assert 5 not in complete.varying
    assert not complete.take([5]).any()


def test_each_column_is_regressed_on_the_rows_it_has(prepared):
    columns, expected = prepared
    series = columns.take([1, 2])
    weights = columns.regress(series)[0] * columns.scale
    for column, values in enumerate(expected.T):
        design = np.c_[series.T, np.ones(len(values))][~np.isnan(values)]
        fitted = np.linalg.lstsq(design, values[~np.isnan(values)], rcond=None)[0]
        np.testing.assert_allclose(weights[:, column], fitted[:2], atol=1e-10)
