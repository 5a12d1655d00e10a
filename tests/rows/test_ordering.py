"""The search for a causal order, against least squares and all permutations."""

from functools import cache
from itertools import permutations

import numpy as np
import pytest
from exact_models import from_edges, random_dag
from known_samples import draw

from lingam_local._model.knowledge import Rules
from lingam_local._rows.ordering import order_start, residual_rows, search_order
from lingam_local._stats.density import negentropies

N_ROWS = 3000
DIAMOND = from_edges({(2, 0): 0.8, (2, 3): -0.7, (0, 1): 0.6, (3, 1): 0.9})


def sample_of(truth, rng):
    return draw(truth, rng.exponential(size=(len(truth), N_ROWS)))


def regress(sample, variable, regressors):
    """Return the unit-variance residual and each regressor's Wald statistic."""
    design, response = sample.values[list(regressors)], sample.values[variable]
    weights = np.linalg.lstsq(design.T, response, rcond=None)[0]
    residual = response - weights @ design
    variances = residual.var() * np.linalg.inv(design @ design.T).diagonal()
    return residual / residual.std(), weights**2 / variances


def objective(sample):
    @cache
    def term(variable, regressors):
        residual, wald = regress(sample, variable, regressors)
        return N_ROWS * negentropies(residual[None])[0] - np.minimum(wald, sample.penalty).sum() / 2

    return lambda order: sum(term(v, frozenset(order[:k])) for k, v in enumerate(order))


@pytest.mark.parametrize("size", [4, 5])
def test_the_search_finds_the_best_of_all_orders_and_it_is_causal(size):
    for seed in range(15):
        rng = np.random.default_rng(seed)
        truth = random_dag(rng, size)
        sample, _ = sample_of(truth, rng)
        order, value = search_order(sample), objective(sample)
        assert sorted(order) == list(range(size))
        # The search stops at gains below the penalty of an edge.
        assert value(order) >= max(map(value, permutations(range(size)))) - sample.penalty / 2
        assert not np.triu(truth[np.ix_(order, order)]).any()


def test_a_known_path_overrules_the_data():
    sample, _ = sample_of(DIAMOND, np.random.default_rng(0))
    nothing, path = np.zeros((2, 4, 4), bool)
    path[2, 1] = True
    free, ruled = search_order(sample), search_order(sample, Rules(nothing, nothing, nothing, path))
    assert free.index(2) < free.index(1)
    assert ruled.index(1) < ruled.index(2)


def test_residual_rows_are_regressions_on_the_predecessors():
    sample, _ = sample_of(DIAMOND, np.random.default_rng(0))
    order = [3, 0, 2, 1]
    expected = [regress(sample, v, order[:k])[0] for k, v in enumerate(order)]
    found = residual_rows(sample.correlation, order) @ sample.values
    np.testing.assert_allclose(found, expected, atol=1e-9)


def test_sparse_regressions_in_a_causal_order_give_the_model():
    sample, truth = sample_of(DIAMOND, np.random.default_rng(0))
    found = order_start(sample, [2, 3, 0, 1])
    np.testing.assert_allclose(found, truth, rtol=0.1, atol=0)
