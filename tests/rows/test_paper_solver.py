"""``solver="paper"``: what it takes from lingam, what it finds, and what it refuses."""

import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from unittest import mock

import numpy as np
import pytest
from known_models import (
    FAMILY,
    LOOP,
    assert_same_graph,
    draw,
    edge_set,
    equivalence_class,
    findings,
    matrix_of,
    reachable,
)
from lingam import ICALiNGAM
from lingam.hsic import hsic_test_gamma
from lingam.utils import predict_adaptive_lasso
from sklearn.decomposition import FastICA

from lingam_local import AssumptionWarning, InverseDirectLiNGAM, LocalISALiNG, simulate
from lingam_local._stats import independence

ALGORITHM_1 = partial(LocalISALiNG, solver="paper")
ALGORITHM_2 = partial(InverseDirectLiNGAM, solver="paper")
ALGORITHM_3 = partial(LocalISALiNG, solver="paper", acyclic=True)
each_algorithm = pytest.mark.parametrize(
    "published", [ALGORITHM_1, ALGORITHM_2, ALGORITHM_3], ids=["1", "2", "3"]
)

# The paper's Example 1: variable 3 is outside the blanket of 0, and confounds its parents.
CONFOUNDED = matrix_of(4, {(3, 1): 0.8, (3, 2): -0.6, (1, 0): 0.7, (2, 0): 0.5})


def uniform(B, n_rows=600, seed=0):
    return draw(B, n_rows, seed, noise="uniform")


@pytest.fixture
def lingam_test():
    with mock.patch("lingam.hsic.hsic_test_gamma", wraps=hsic_test_gamma) as spy:
        yield spy


@each_algorithm
@pytest.mark.parametrize(("B", "target"), [(FAMILY, 1), (CONFOUNDED, 0)])
def test_a_dag_is_found_in_the_units_of_the_data(published, B, target):
    units = np.geomspace(0.01, 100, len(B))
    model = published(target=target).fit(uniform(B) * units)
    found = model.adjacency_matrix_ * units / units[:, None]
    assert_same_graph(found, simulate.local_structure(B, target), atol=0.15)
    assert model.diagnostics_ == []


def test_a_loop_gives_both_models_with_the_stable_one_first():
    model = ALGORITHM_1(target=1, markov_blanket=[0, 2]).fit(uniform(LOOP, 1000))
    assert model.is_stables_.tolist() == [True, False]
    for found, truth in zip(model.adjacency_matrices_, equivalence_class(LOOP), strict=True):
        assert_same_graph(found, simulate.local_structure(truth, 1), atol=0.3)


@each_algorithm
def test_every_test_is_lingams_however_many_the_rows(published, lingam_test):
    lingam_test.return_value = (0.0, 0.5)
    with mock.patch.object(independence, "linear_hsic") as linear:
        published(target=1).fit(uniform(FAMILY, 5000))
    linear.assert_not_called()
    assert {len(call.args[0]) for call in lingam_test.call_args_list} == {5000}


@pytest.mark.parametrize(
    ("published", "code"),
    [
        (ALGORITHM_1, "dependent_noise"),
        (ALGORITHM_2, "cycle_or_confounder"),
        (ALGORITHM_3, "cycle_or_confounder"),
    ],
)
def test_an_assertion_that_lingams_test_fails_is_reported(published, code, lingam_test):
    lingam_test.return_value = (9.0, 1e-9)
    with pytest.warns(AssumptionWarning):
        model = published(target=1).fit(uniform(FAMILY))
    assert 1 in findings(model)[code].columns


@pytest.mark.parametrize("published", [ALGORITHM_1, ALGORITHM_3])
def test_ica_has_the_settings_of_icalingam(published):
    X = uniform(FAMILY, 300)
    with mock.patch.object(FastICA, "fit", autospec=True, side_effect=FastICA.fit) as spy:
        published(target=1).fit(X)
        ICALiNGAM(random_state=0).fit(X)
    ours, lingams = (call.args[0].get_params() for call in spy.call_args_list)
    assert ours == lingams


def test_algorithm_2_regresses_by_lingam_and_tests_against_whitened_regressors(lingam_test):
    with mock.patch("lingam.utils.predict_adaptive_lasso", wraps=predict_adaptive_lasso) as spy:
        ALGORITHM_2(target=1, markov_blanket=[0, 2, 3]).fit(uniform(FAMILY))
    assert spy.call_args_list[0].args[1:] == ([0, 2, 3], 1)
    residual, regressors = lingam_test.call_args_list[0].args
    assert residual.shape == (600, 1)
    np.testing.assert_allclose(np.cov(regressors.T, bias=True), np.eye(3), atol=1e-6)


@each_algorithm
def test_the_blanket_is_the_lassos_unless_given(published):
    X = uniform(FAMILY, 300)
    lasso = LocalISALiNG(target=1, markov_blanket="lasso").fit(X).markov_blanket_
    assert published(target=1).fit(X).markov_blanket_ == lasso
    assert published(target=1, markov_blanket=[0, 5]).fit(X).markov_blanket_ == [0, 5]


@each_algorithm
def test_the_threshold_is_on_standardised_weights(published):
    X = uniform(matrix_of(3, {(0, 2): 0.25, (1, 2): 1.0})) * [0.01, 100, 1]
    fit = partial(published, target=2, markov_blanket=[0, 1])
    assert fit().fit(X).parents_ == [0, 1]
    assert fit(threshold=0.3).fit(X).parents_ == [1]


@pytest.mark.parametrize("published", [ALGORITHM_1, ALGORITHM_3])
def test_the_default_threshold_stands_for_the_papers(published):
    B = matrix_of(3, {(0, 2): 0.03, (1, 2): 1.0})
    X = uniform(np.zeros((3, 3))) * [1, 1, 0.05] @ np.linalg.inv(np.eye(3) - B).T
    fit = partial(published, target=2, markov_blanket=[0, 1])
    assert fit().fit(X).parents_ == [1]
    assert fit(threshold=0.02).fit(X).parents_ == [0, 1]


@pytest.mark.parametrize(
    ("published", "B", "noise"),
    [
        (ALGORITHM_1, LOOP, "paper"),
        (ALGORITHM_2, FAMILY, "exponential"),
        (ALGORITHM_3, FAMILY, "uniform"),
    ],
)
def test_standard_errors_match_the_spread_of_the_weights(published, B, noise, monkeypatch):
    # ICA's weights do not depend on the tests between its noises, so these can be quick.
    monkeypatch.setattr(independence, "_lingam_hsic", independence.linear_hsic)
    blanket = [0, 2] if B is LOOP else [0, 2, 3]
    n_rows = 300 if published is ALGORITHM_2 else 1000
    truth, scores = edge_set(simulate.local_structure(B, 1)), []
    for seed in range(40):
        model = published(target=1, markov_blanket=blanket).fit(draw(B, n_rows, seed, noise))
        # A standard error takes the graph as given.
        if edge_set(model.adjacency_matrix_) == truth:
            for edge in model.edges_.itertuples():
                scores.append((edge.weight - B[edge.effect, edge.cause]) / edge.std_error)
    assert len(scores) > 80
    assert np.sqrt(np.mean(np.square(scores))) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("published", [ALGORITHM_2, ALGORITHM_3])
def test_a_loop_is_cut_and_reported_where_none_is_allowed(published):
    B = matrix_of(3, {(0, 1): 0.8, (1, 2): 0.7, (2, 1): -0.8})
    model = published(target=1, markov_blanket=[0, 2]).fit(draw(B, 600))
    assert not reachable(model.adjacency_matrix_).diagonal().any()
    assert findings(model).keys() & {"cycle_cut", "cycle_or_confounder"}


@each_algorithm
def test_gaussian_noise_is_reported(published):
    with pytest.warns(AssumptionWarning, match="Gaussian"):
        published(target=1).fit(np.random.default_rng(0).normal(size=(300, 3)).cumsum(axis=1))


def test_an_ica_that_stops_early_is_reported(monkeypatch):
    monkeypatch.setattr("lingam_local._rows.paper.MAX_ITER", 1)
    with pytest.warns(AssumptionWarning, match="did not converge"):
        ALGORITHM_1(target=1).fit(uniform(FAMILY))


@each_algorithm
def test_all_targets_are_merged_even_one_without_a_blanket(published):
    model = published().fit(uniform(FAMILY))
    assert_same_graph(model.adjacency_matrix_, FAMILY, atol=0.15)


@each_algorithm
def test_the_bootstrap_tests_each_row_once(published, lingam_test):
    result = published(target=1).bootstrap(uniform(FAMILY), 3)
    assert result.get_probabilities()[2, 1] == 1
    # The table itself is fitted first.
    rows = {len(call.args[0]) for call in lingam_test.call_args_list} - {len(uniform(FAMILY))}
    assert rows == {len(set(picks)) for picks in result.resampled_indices_}


@each_algorithm
def test_fits_agree_and_leave_no_trace_even_from_two_threads(published):
    X = uniform(FAMILY, 300)
    filters, random_state = list(warnings.filters), np.random.get_state()[1].copy()  # noqa: NPY002
    with ThreadPoolExecutor(2) as pool:
        models = list(
            pool.map(lambda seed: published(target=1, random_state=seed).fit(X), range(6))
        )
    assert all(model.edges_.equals(models[0].edges_) for model in models)
    assert warnings.filters == filters
    np.testing.assert_array_equal(np.random.get_state()[1], random_state)  # noqa: NPY002


@each_algorithm
def test_too_many_rows_are_refused_before_any_test(published, lingam_test):
    with pytest.raises(ValueError, match=r"Too many rows.* 5,001, above the limit of 5,000"):
        published(target=1).fit(uniform(FAMILY, 5001))
    lingam_test.assert_not_called()


@each_algorithm
def test_prior_knowledge_is_refused(published):
    knowledge = np.full((6, 6), -1)
    knowledge[1, 0] = 1
    with pytest.raises(ValueError, match="no prior knowledge"):
        published(target=1, prior_knowledge=knowledge).fit(uniform(FAMILY))


@pytest.mark.parametrize("published", [ALGORITHM_1, ALGORITHM_3])
def test_a_singular_ica_is_refused(published):
    def lose_an_axis(ica, X):
        ica.components_ = np.array([[1.0, 0], [1, 0]])
        return ica

    with (
        mock.patch.object(FastICA, "fit", lose_an_axis),
        pytest.raises(ValueError, match="FastICA cannot separate"),
    ):
        published(target=1, markov_blanket=[0]).fit(uniform(FAMILY))
