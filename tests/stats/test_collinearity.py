"""Exact linear relations are found and named, and near ones are left alone."""

import numpy as np
import pytest

from lingam_local._stats.regression import determined_by, split_redundant


@pytest.fixture
def series():
    return np.random.default_rng(0).laplace(size=(4, 300))


def test_each_determined_column_is_dropped_and_named_with_its_terms(series):
    w, x, y, z = series
    correlation = np.corrcoef([w, x, -3 * w, y, x - 0.1 * y, z])
    kept, relations = split_redundant(correlation, [15, 11, 14, 10, 13, 12])
    assert kept == [15, 11, 10, 12]
    assert relations == [{14, 15}, {13, 11, 10}]


def test_a_nearly_determined_column_is_kept(series):
    w, x, y, _ = series
    assert split_redundant(np.corrcoef([w, x, w + x + 1e-3 * y]), [4, 2, 7]) == ([4, 2, 7], [])


def test_the_columns_kept_are_a_basis():
    rng = np.random.default_rng(0)
    for _ in range(100):
        loadings = rng.integers(-1, 2, (8, 5))
        loadings = loadings[loadings.any(axis=1)]
        correlation = np.corrcoef(loadings @ rng.normal(size=(5, 50)))
        kept, relations = split_redundant(correlation, range(len(loadings)))
        assert len(kept) == np.linalg.matrix_rank(loadings[kept]) == np.linalg.matrix_rank(loadings)
        assert len(kept) + len(relations) == len(loadings)
        for relation in relations:
            assert np.linalg.matrix_rank(loadings[list(relation)]) == len(relation) - 1


def test_outside_columns_that_the_members_determine(series):
    w, x, y, z = series
    correlation, members = np.corrcoef([w, w + y, x, y, x + 1e-3 * z]), [3, 0, 2]
    columns = np.array([*members, 4, 1])
    assert determined_by(correlation[np.ix_(members, columns)], columns) == [{1, 0, 3}]
