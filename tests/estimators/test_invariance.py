"""The same data gives the same answer, however it is stored."""

import tracemalloc
import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from known_models import FAMILY, assert_same_graph, draw, edge_set, findings
from scipy import sparse

# Whole numbers, so that every type holds exactly the same values.
X = np.round(1000 * draw(FAMILY, 600, noise="laplace"))


def read_only(values):
    values = values.copy()
    values.flags.writeable = False
    return values


def assert_same_answer(model, reference, atol=1e-6):
    assert len(reference.edges_) >= 3
    assert_same_graph(model.adjacency_matrix_, reference.adjacency_matrix_, atol)
    np.testing.assert_allclose(model.edges_["std_error"], reference.edges_["std_error"], atol=atol)
    assert findings(model).keys() == findings(reference).keys()


STORAGE = {
    "float32": lambda: X.astype(np.float32),
    "long double": lambda: X.astype(np.longdouble),
    "big-endian": lambda: X.astype(">f8"),
    "int16": lambda: X.astype(np.int16),
    "unsigned": lambda: (X - X.min()).astype(np.uint16),
    "objects": lambda: X.astype(object),
    "decimals": lambda: pd.DataFrame(np.vectorize(Decimal)(X)),
    "lists": X.tolist,
    "masked": lambda: np.ma.masked_invalid(X),
    "read-only": lambda: read_only(X),
    "fortran": lambda: np.asfortranarray(X),
    "strided": lambda: np.repeat(X, 2, axis=1)[:, ::2],
    "nullable": lambda: pd.DataFrame(X).astype({0: "Int64", 1: "Float32", 2: "Float64"}),
    "sparse frame": lambda: pd.DataFrame(X).astype(pd.SparseDtype(float, 0)),
    "offset": lambda: X + 1e9 * X.std(axis=0).round(),
    "sparse offset": lambda: sparse.csr_array(X + 1e9),
}


@pytest.mark.parametrize("storage", STORAGE)
def test_storage(make, storage):
    assert_same_answer(make(1).fit(STORAGE[storage]()), make(1).fit(X))


def test_runs_are_identical_whatever_the_seed(make):
    first, second = (make(random_state=seed).fit(X) for seed in (0, None))
    pd.testing.assert_frame_equal(first.edges_, second.edges_, check_exact=True)


@pytest.mark.parametrize("target", ["1", None])
@pytest.mark.parametrize("order", [[5, 4, 3, 2, 1, 0], [2, 0, 5, 1, 4, 3]], ids=str)
def test_column_order(make, target, order):
    table = pd.DataFrame(X).rename(columns=str)
    expected = make(target).fit(table).adjacency_matrix_[np.ix_(order, order)]
    assert_same_graph(make(target).fit(table.iloc[:, order]).adjacency_matrix_, expected, 1e-6)


@pytest.mark.parametrize("key", [None, 0, 1, 4, 5], ids="sorted by {}".format)
def test_row_order(make, key):
    rows = np.random.default_rng(0).permutation(len(X)) if key is None else X[:, key].argsort()
    assert_same_answer(make(1).fit(X[rows]), make(1).fit(X))


@pytest.mark.parametrize("target", [1, None])
@pytest.mark.parametrize(
    "units",
    [np.array([1e-6, 1e6, 1e-3, 1, 1e6, 1e-6]), np.array([1, 1, -1, 1, 1, 1])],
    ids=["scales", "signs"],
)
def test_units(make, target, units):
    rescaled = make(target).fit(X * units).adjacency_matrix_ / units[:, None] * units
    assert_same_graph(rescaled, make(target).fit(X).adjacency_matrix_, 1e-6)


@pytest.mark.parametrize("container", ["array", "matrix"])
@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "lil", "dok", "bsr", "dia"])
def test_sparse_equals_dense(make, layout, container):
    thinned = np.where(abs(X) < 200, 0, X)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sparse.SparseEfficiencyWarning)
        table = getattr(sparse, f"{layout}_{container}")(thinned)
    assert_same_answer(make(1).fit(table), make(1).fit(thinned))


def test_sparse_table_is_never_made_dense(local_estimator):
    rng = np.random.default_rng(0)
    rest = sparse.random(1000, 8000, density=0.02, random_state=rng)
    table = sparse.hstack([sparse.csr_array(draw(FAMILY, noise="exponential")), rest], format="csr")
    tracemalloc.start()
    model = local_estimator(target=1).fit(table)
    effects = model.estimate_intervention_effects(table)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert effects["effect"][4] == pytest.approx(0.42, abs=0.08)
    assert peak < 8 * np.prod(table.shape) / 4


def test_input_is_never_changed(make):
    # Each entry is stored as two halves, which scipy would sum in place.
    halves = sparse.csc_array(X / 2)
    doubled = sparse.csc_array(
        (halves.data.repeat(2), halves.indices.repeat(2), 2 * halves.indptr), X.shape
    )
    array, frame = X.copy(), pd.DataFrame(X.copy())
    for table in array, frame, doubled:
        model = make(1).fit(table)
        model.estimate_total_effect(table, 0, 4)
        model.get_error_independence_p_values(table)
        model.bootstrap(table, 1)
        assert edge_set(model.adjacency_matrix_) >= {(0, 1), (1, 2)}
    for values in array, frame, doubled.toarray():
        np.testing.assert_array_equal(values, X)
    assert doubled.nnz == 2 * halves.nnz
