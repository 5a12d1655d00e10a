"""Moments and covariances of every kind of table, against numpy on a dense copy."""

import numpy as np
import pytest
from scipy import sparse

from lingam_local._stats import arrays
from lingam_local._table import columns as columns_module
from lingam_local._table.columns import Columns
from lingam_local._table.correlations import Correlations

N_ROWS, N_COLUMNS = 200, 9
STORAGES = {
    "dense": lambda table: table,
    "column-major": np.asfortranarray,
    "float32": lambda table: table.astype(np.float32),
    "offset": lambda table: table + 1e8,
    "float32 offset": lambda table: (table + 1e3).astype(np.float32),
    "sparse": sparse.csc_array,
}


@pytest.fixture(params=["narrow", "wide"], autouse=True)
def small_limits(request, monkeypatch):
    """Make a small table take several blocks, and each of the two routes to correlations."""
    for module in (arrays, columns_module):
        monkeypatch.setattr(module, "BLOCK_CELLS", 4 * N_ROWS)
    if request.param == "wide":
        monkeypatch.setattr(columns_module, "NARROW_WIDTH", N_COLUMNS - 1)


@pytest.fixture(params=STORAGES)
def store(request):
    return STORAGES[request.param]


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    values = rng.laplace(size=(N_ROWS, N_COLUMNS)) @ rng.normal(size=(N_COLUMNS, N_COLUMNS))
    return np.maximum(values, 0)


def dense_copy(matrix):
    return matrix.toarray() if sparse.issparse(matrix) else matrix.astype(float)


def test_moments_and_standardised_columns(store, table):
    columns, dense = Columns.of(store(table)), dense_copy(store(table))
    np.testing.assert_allclose(columns.scale, dense.std(axis=0), rtol=1e-10)
    expected = (dense - dense.mean(axis=0)) / dense.std(axis=0)
    np.testing.assert_allclose(columns.take([5, 2]), expected.T[[5, 2]], atol=1e-7)


def test_covariances_with_other_series(store, table):
    series = np.random.default_rng(1).normal(size=(3, N_ROWS))
    series -= series.mean(axis=1, keepdims=True)
    dense = dense_copy(store(table))
    expected = np.cov(series, dense.T, bias=True)[:3, 3:] / dense.std(axis=0)
    np.testing.assert_allclose(Columns.of(store(table)).covariances(series), expected, atol=1e-7)


def test_correlations_come_in_the_order_asked(store, table):
    correlations = Correlations(Columns.of(store(table)))
    expected = np.corrcoef(dense_copy(store(table)).T)
    for wanted in ([7, 1], [4, 7, 0]):
        np.testing.assert_allclose(correlations.rows(wanted), expected[wanted], atol=1e-7)
        among = expected[np.ix_(wanted, wanted)]
        np.testing.assert_allclose(correlations.among(wanted), among, atol=1e-7)


def test_constant_columns_read_as_exact_zeros(store, table):
    table[:, 2], table[:, 6] = 0.1, 0
    columns = Columns.of(store(table))
    assert columns.varying.tolist() == [0, 1, 3, 4, 5, 7, 8]
    assert not columns.take([2, 6]).any()
    assert not Correlations(columns).rows([0])[:, [2, 6]].any()


def test_a_resample_counts_copies_and_knows_the_distinct_rows(store, table):
    picks = np.sort(np.random.default_rng(1).integers(N_ROWS, size=N_ROWS))
    columns = Columns.of(store(table)).resampled(picks)
    np.testing.assert_allclose(columns.scale, dense_copy(store(table))[picks].std(axis=0))
    assert picks[columns.distinct].tolist() == sorted(set(picks))
