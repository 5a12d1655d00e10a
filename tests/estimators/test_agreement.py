"""On samples, the three methods tell the same story."""

import numpy as np
import pytest
from known_models import assert_same_graph, draw, edge_set

from lingam_local import ICALiNG, InverseDirectLiNGAM, LocalISALiNG, simulate


def busiest(B):
    return int(((B != 0) | (B.T != 0)).sum(axis=0).argmax())


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    "generate", [simulate.random_disjoint_cycles, simulate.random_intersecting_cycles]
)
def test_local_models_are_the_local_parts_of_the_global_ones(generate, seed):
    B = generate(8, random_state=seed)
    X, target = draw(B, 4000, seed), busiest(B)
    whole = ICALiNG().fit(X).adjacency_matrices_
    parts = [simulate.local_structure(matrix, target) for matrix in whole]
    local = LocalISALiNG(target=target).fit(X).adjacency_matrices_
    assert len(whole) > 1
    for these, those in (local, parts), (parts, local):
        for one in these:
            alike = [other for other in those if edge_set(other) == edge_set(one)]
            assert any(np.allclose(one, other, rtol=0.1, atol=0.02) for other in alike)


@pytest.mark.parametrize("seed", range(6))
def test_local_methods_agree_on_dags(seed):
    B = simulate.random_dag(10, random_state=seed)
    X, target = draw(B, 2000, seed), busiest(B)
    for model in LocalISALiNG(), LocalISALiNG(acyclic=True), InverseDirectLiNGAM():
        estimate = model.set_params(target=target).fit(X).adjacency_matrix_
        assert_same_graph(estimate, simulate.local_structure(B, target))


@pytest.mark.filterwarnings("ignore::lingam_local.AssumptionWarning")
def test_an_estimated_blanket_costs_few_edges_on_few_rows():
    """On 200 rows, the spouses that the screen misses have to be found by growth."""
    extra_errors = []
    for seed in range(20):
        B = simulate.random_dag(50, degree=3, random_state=seed)
        X = draw(B, 200, seed, noise="laplace")
        target = min(range(50), key=lambda v: abs(len(simulate.markov_blanket(B, v)) - 14))
        true = edge_set(simulate.local_structure(B, target))
        estimated, given = (
            edge_set(LocalISALiNG(target=target, markov_blanket=blanket).fit(X).adjacency_matrix_)
            for blanket in ("auto", simulate.markov_blanket(B, target))
        )
        extra_errors.append(len(estimated ^ true) - len(given ^ true))
    assert np.mean(extra_errors) < 1
