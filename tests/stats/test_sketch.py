"""The sketch of a wide table, against exact correlations."""

import numpy as np
import pytest
from scipy import sparse

from lingam_local._stats.arrays import standardise
from lingam_local._stats.sketch import MOST_CORRELATES
from lingam_local._stats.workers import Workers
from lingam_local._table.columns import Columns
from lingam_local._table.correlations import Correlations

N_ROWS, N_COLUMNS = 500, 700


@pytest.fixture
def table():
    X = np.random.default_rng(0).laplace(size=(N_ROWS, N_COLUMNS))
    X[:, 1] += 0.8 * X[:, 0]
    X[:, 2] = X[:, 0] - X[:, 9]
    X[7, 3] = 1e6
    X[:, 4] = 1e9 + 1e3 * X[:, 4]
    return X


def test_correlations_are_close(table):
    rough = Columns.of(table).sketch.rows(np.arange(N_COLUMNS))
    np.testing.assert_allclose(rough, np.corrcoef(table.T), atol=6e-4)


def test_a_row_has_the_same_bits_in_any_company(table):
    sketch, within = Columns.of(table).sketch, np.arange(1, N_COLUMNS, 3)
    together = sketch.rows(np.arange(N_COLUMNS))
    for column in range(6):
        np.testing.assert_array_equal(sketch.rows([column])[0], together[column])
    np.testing.assert_array_equal(sketch.part(within).rows([0])[0], together[1, within])


def test_the_index_changes_no_surroundings(table, monkeypatch):
    sketch, wanted = Columns.of(table).sketch, [0, 3, 255, 256, N_COLUMNS - 1]
    alone = sketch.surroundings(wanted)
    sketch.index(N_COLUMNS, Workers())
    monkeypatch.delattr(type(sketch), "rows")  # So that only the index can answer.
    np.testing.assert_equal(sketch.surroundings(wanted), alone)
    assert {0, 1, 2} <= set(alone[0].correlates)


def test_neighbours_leave_out_a_correlate_that_others_explain(table):
    table[:, 21] += table[:, 20]
    table[:, 22] += table[:, 21]
    (around,) = Columns.of(table).sketch.surroundings([22])
    assert {20, 21, 22} <= set(around.correlates)
    assert 20 not in around.neighbours
    assert around.neighbours[0] == 21


def test_a_spouse_is_a_correlate_though_uncorrelated(table):
    table[:, 32] = table[:, 30] + table[:, 31] + 0.3 * table[:, 32]
    assert abs(np.corrcoef(table[:, 30], table[:, 31])[0, 1]) < 0.1
    assert 31 in Columns.of(table).sketch.surroundings([30])[0].correlates


def test_the_strongest_are_kept_where_everything_is_correlated(table):
    table += 2 * table[:, [10]]
    ((found, _),) = Columns.of(table).sketch.surroundings([10])
    assert MOST_CORRELATES <= len(found) <= 2 * MOST_CORRELATES
    assert set(np.argsort(-abs(np.corrcoef(table.T)[10]))[:200]) <= set(found)


def test_constant_columns_and_those_set_aside_are_no_correlates(table):
    table[:, 2] = 5
    correlates = Correlations(Columns.of(table).without([1])).correlates([0])
    assert 0 in correlates
    assert not {1, 2} & set(correlates)


@pytest.mark.parametrize("store", [np.asarray, sparse.csc_array])
@pytest.mark.parametrize("within", [None, np.array([0, 1, 600])], ids=["all", "some"])
def test_a_series_on_fewer_rows_correlates_about_as_it_does_exactly(table, store, within):
    kept = np.arange(N_ROWS) % 25 > 0
    whole = Columns.of(store(table))
    series = table[kept, 600] + table[kept, 1]
    found = Correlations(whole).on(whole.on(kept)).of_series(standardise(series[None]), within)
    exact = np.corrcoef(series, table[kept][:, [0, 1, 600]].T)[0, 1:]
    np.testing.assert_allclose(found[0, [0, 1, 600]], exact, rtol=0.05)


@pytest.mark.parametrize("store", [np.asarray, sparse.csc_array])
def test_unexplained_shares_are_those_of_least_squares(table, store):
    values = table[:, [9, 0, 1, 2]] - table[:, [9, 0, 1, 2]].mean(axis=0)
    expected = np.linalg.lstsq(values[:, :2], values[:, 2:], None)[1] / (values[:, 2:] ** 2).sum(0)
    found = Correlations(Columns.of(store(table))).unexplained([9, 0])
    np.testing.assert_allclose(found[[1, 2, 0, 9]], [*expected, 1, 1], atol=1e-3)


def test_scales_of_some_columns(table):
    found = Columns.of(table).without([1]).scale_of([4, 1, 0])
    np.testing.assert_allclose(found, table[:, [4, 1, 0]].std(axis=0) * [1, 0, 1])
