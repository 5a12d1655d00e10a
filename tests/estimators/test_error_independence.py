"""Tests between the noises of the known equations."""

import tracemalloc
from unittest import mock

import numpy as np
from known_models import FAMILY, LOOP, draw
from lingam.hsic import hsic_test_gamma

from lingam_local import ICALiNG, LocalISALiNG


def test_only_known_equations_are_tested(make):
    X = draw(FAMILY)
    model = make(1).fit(X)
    p_values, known = model.get_error_independence_p_values(X), model.known_equations_
    np.testing.assert_array_equal(~np.isnan(p_values), np.outer(known, known))
    np.testing.assert_array_equal(p_values, p_values.T)
    assert np.nanmin(p_values[np.triu_indices(6, 1)]) > 1e-3


def test_p_values_are_lingams_on_the_residuals():
    # lingam takes its bandwidth from the first 100 rows, which here are all of them.
    X = draw(LOOP, 100, noise="exponential")
    model = ICALiNG(independence="hsic").fit(X)
    noises = X - X @ model.adjacency_matrix_.T
    noises = (noises - noises.mean(axis=0)) / noises.std(axis=0)
    pairs = np.triu_indices(4, 1)
    expected = [hsic_test_gamma(*noises.T[[i, j]])[1] for i, j in zip(*pairs, strict=True)]
    np.testing.assert_allclose(model.get_error_independence_p_values(X)[pairs], expected, atol=1e-6)


def test_lingam_answers_the_user_where_a_fit_would_not_wait_for_it():
    X = draw(LOOP, 1200)
    with mock.patch("lingam.hsic.hsic_test_gamma", wraps=hsic_test_gamma) as spy:
        model = LocalISALiNG(target=1).fit(X)
        spy.assert_not_called()
        model.get_error_independence_p_values(X)
    assert spy.call_count == 1


def test_dependence_is_found(make):
    X = draw(FAMILY, noise="uniform")
    model = make(1).fit(X)
    X[:, 2] += (X[:, 1] - 0.8 * X[:, 0]) ** 2
    assert model.get_error_independence_p_values(X)[1, 2] < 1e-6


def test_memory_is_linear_in_the_rows():
    model, X = LocalISALiNG(target=1).fit(draw(LOOP, 5000)), draw(LOOP, 50_000, seed=1)
    tracemalloc.start()
    p_values = model.get_error_independence_p_values(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 0 <= p_values[1, 2] <= 1
    assert peak < 20 * X.nbytes
