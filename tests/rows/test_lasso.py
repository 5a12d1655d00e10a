"""The nodewise Lasso on a working set, against scikit-learn's on the whole table."""

import numpy as np
import pytest
from known_samples import standardised
from sklearn.linear_model import Lasso

from lingam_local import LocalISALiNG
from lingam_local._rows import members
from lingam_local._rows.members import lasso_blanket
from lingam_local._stats.workers import Workers
from lingam_local._table.columns import Columns
from lingam_local._table.correlations import Correlations

N_ROWS, TARGET = 200, 3


def blanket(table):
    return sorted(lasso_blanket(Correlations(Columns.of(table)), TARGET, len(table)))


def fitted_blanket(table):
    return LocalISALiNG(target=TARGET, markov_blanket="lasso").fit(table).markov_blanket_


def best_support_by_bic(table):
    values = standardised(table.T).T
    response, design = values[:, TARGET], values * (np.arange(table.shape[1]) != TARGET)
    largest = abs(response @ design).max() / N_ROWS
    model, supports = Lasso(warm_start=True, tol=1e-8, max_iter=100_000), []
    for share in np.geomspace(1, members.SMALLEST_PENALTY, members.N_PENALTIES)[1:]:
        support = np.flatnonzero(
            model.set_params(alpha=share * largest).fit(design, response).coef_
        )
        if len(support) > N_ROWS / 4:
            break
        supports.append(support.tolist())

    def bic(support):
        squares = np.linalg.lstsq(design[:, support], response, rcond=None)[1][0]
        return N_ROWS * np.log(squares / N_ROWS) + len(support) * np.log(table.size)

    return min(supports, key=bic)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("n_columns", [15, 400])
def test_the_blanket_is_the_best_support_on_scikit_learns_path(n_columns, seed, monkeypatch):
    # A small batch makes the working set grow several times at one penalty.
    monkeypatch.setattr(members, "BATCH", 2)
    rng = np.random.default_rng(seed)
    table = rng.laplace(size=(N_ROWS, n_columns))
    table[:, 1:] += 0.6 * table[:, :-1]
    table[:, TARGET] += table[:, [0, 7, 8, 12]] @ [0.9, -0.7, 0.5, 0.4]
    table *= rng.uniform(0.1, 10, n_columns)
    expected = best_support_by_bic(table)
    assert 3 <= len(expected) < 14
    assert blanket(table) == expected


def test_an_unrelated_target_has_an_empty_blanket():
    assert fitted_blanket(np.random.default_rng(0).laplace(size=(N_ROWS, 30))) == []


def test_constant_columns_alone_give_an_empty_blanket():
    table = np.ones((N_ROWS, 5))
    table[:, TARGET] = np.random.default_rng(0).laplace(size=N_ROWS)
    assert fitted_blanket(table) == []


def entangled_table(seed):
    """Columns so correlated that some leave the Lasso's path again."""
    rng = np.random.default_rng(seed)
    effects = np.tril(rng.uniform(-1, 1, (20, 20)) * (rng.random((20, 20)) < 0.4), -1)
    return (rng.laplace(size=(N_ROWS, 20)) @ np.linalg.inv(np.eye(20) - effects).T)[:, ::-1]


@pytest.mark.parametrize("seed", range(6))
def test_a_column_that_left_the_path_has_no_weight(seed):
    table = entangled_table(seed)
    values = standardised(table.T).T
    response, design = values[:, TARGET], values * (np.arange(table.shape[1]) != TARGET)
    marginal, correlations = response @ design / N_ROWS, Correlations(Columns.of(table))
    reference = Lasso(warm_start=True, tol=1e-10, max_iter=1_000_000, precompute=True)
    for level in np.geomspace(0.9, 0.003, 40) * abs(marginal).max():
        working, weights = members._solve(correlations, TARGET, marginal, np.empty(0, int), level)
        expected = reference.set_params(alpha=level).fit(design, response).coef_
        assert sorted(working[weights != 0]) == np.flatnonzero(expected).tolist()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("batch", [2, 50])
def test_copies_of_columns_change_nothing_and_leak_no_warning(batch, seed, monkeypatch):
    monkeypatch.setattr(members, "BATCH", batch)
    table = entangled_table(seed)
    others = np.delete(np.arange(table.shape[1]), TARGET)
    original = np.r_[np.arange(table.shape[1]), others]
    with_copies = blanket(np.c_[table, -3 * table[:, others]])
    # Constant columns make the two tables equally wide, and so their BIC the same.
    assert sorted(original[with_copies]) == blanket(np.c_[table, 0 * table[:, others]]) != []


def test_rare_counts_that_tie_on_the_path_leak_no_warning(recwarn):
    rng = np.random.default_rng(0)
    for _ in range(20):
        table = rng.poisson(0.05, (40, 600)).astype(float)
        table[:, TARGET] = rng.poisson(1, 40)
        Workers().map(lambda *_, table=table: blanket(table), None, [TARGET])
    assert [str(warning.message) for warning in recwarn] == []
