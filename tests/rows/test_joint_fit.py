"""A whole narrow table is fitted in one piece."""

from unittest import mock

import numpy as np
import pytest
from known_models import assert_same_graph, draw, edge_set

from lingam_local import AssumptionWarning, ICALiNG, InverseDirectLiNGAM, LocalISALiNG, simulate
from lingam_local._rows.ordering import LeafTests

WIDTH = 20


def shapes(model):
    return sorted(sorted(edge_set(matrix)) for matrix in model.adjacency_matrices_)


@pytest.mark.parametrize(
    ("estimator", "graph"),
    [(LocalISALiNG, simulate.random_disjoint_cycles), (InverseDirectLiNGAM, simulate.random_dag)],
)
def test_each_share_is_the_true_local_structure(estimator, graph):
    B = graph(WIDTH, random_state=0)
    model = estimator().fit(draw(B, 2000))
    assert_same_graph(model.adjacency_matrix_, B)
    assert model.disagreements_.empty
    for target, share in model.results_.items():
        assert_same_graph(share.adjacency_matrix_, simulate.local_structure(B, target))
        assert share.markov_blanket_ == simulate.markov_blanket(B, target)


def test_each_share_has_the_class_of_a_separate_fit():
    X = draw(simulate.random_disjoint_cycles(WIDTH, random_state=0), 2000)
    shares = LocalISALiNG().fit(X).results_
    on_cycles = [target for target, share in shares.items() if len(share.is_stables_) > 1]
    assert on_cycles
    for target in on_cycles[:4]:
        separate = LocalISALiNG(target=target).fit(X)
        assert shapes(shares[target]) == shapes(separate)
        assert shares[target].is_stables_.tolist() == separate.is_stables_.tolist()


def test_misfit_in_one_corner_does_not_cost_weak_edges_elsewhere():
    X = np.random.default_rng(0).laplace(size=(3000, WIDTH))
    X[:, 1] += 0.1 * X[:, 0]
    X[:, 3] += X[:, 2] + X[:, 2] ** 2
    with pytest.warns(AssumptionWarning, match="Dependence is left"):
        model = LocalISALiNG().fit(X)
    assert model.parents_[1] == [0]


@pytest.mark.parametrize("target", [3, None])
def test_inverse_direct_lingam_peels_leaves_on_every_route(target):
    B = simulate.random_dag(WIDTH, random_state=0)
    tests = LeafTests
    with mock.patch.object(
        tests, "has_independent_residual", autospec=True, side_effect=tests.has_independent_residual
    ) as spy:
        InverseDirectLiNGAM(target=target).fit(draw(B, 1000))
    assert spy.call_count >= (WIDTH if target is None else 1)


def test_a_column_that_varies_only_beside_anothers_gaps_does_not_stop_the_fit():
    B = simulate.random_dag(14, degree=2, random_state=0)
    X = simulate.sample(B, 1000, noise="exponential", random_state=0)
    X = np.c_[X, X[:, 0] * (np.arange(1000) < 100)]
    X[:100, 1] = np.nan
    with pytest.raises(ValueError, match=r"do not show how each of them varies.* are in 1,"):
        ICALiNG(missing="drop").fit(X)
    assert LocalISALiNG(missing="drop").fit(X).known_equations_.all()
