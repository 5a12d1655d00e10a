"""Edges that only a wrong model or a lucky pattern of zeros would support."""

import numpy as np
import pytest
from known_models import draw, edge_set

from lingam_local import AssumptionWarning, LocalISALiNG, simulate


def read_by_sensors(sources, gains, rng):
    readings = sources**1.2 @ gains + 0.02 * rng.laplace(size=(len(sources), len(gains[0])))
    return np.hstack([sources, readings])


@pytest.mark.parametrize("seed", range(3))
def test_sensors_with_a_shared_nonlinearity_do_not_cause_each_other(seed):
    rng = np.random.default_rng(seed)
    gains = [[1.0, 0.5, 0.8], [0.5, 1.0, 0.6], [0.7, 0.6, 1.0]]
    X = read_by_sensors(rng.uniform(size=(3000, 3)), gains, rng)
    with pytest.warns(AssumptionWarning, match="Dependence is left"):
        model = LocalISALiNG(target=0).fit(X)
    assert edge_set(model.adjacency_matrix_) == {(s, r) for s in (0, 1, 2) for r in (3, 4, 5)}


@pytest.mark.parametrize("seed", range(3))
def test_nearly_identical_columns_stay_linked(seed):
    # With one source the direction is hopeless, but the link is beyond doubt.
    rng = np.random.default_rng(seed)
    X = read_by_sensors(rng.uniform(size=(3000, 1)), [[1.0, 0.8, 0.6]], rng)
    assert LocalISALiNG(target=0).fit(X).markov_blanket_


def test_confounded_members_of_a_given_blanket_do_not_pass_for_children():
    wrong = 0
    for seed in range(30):
        B = simulate.random_disjoint_cycles(50, random_state=seed)
        target = int(np.argmax((B != 0).sum(axis=0)))
        model = LocalISALiNG(target=target, markov_blanket=simulate.markov_blanket(B, target))
        wrong += model.fit(draw(B, 2000, seed)).children_ != np.flatnonzero(B[:, target]).tolist()
    assert wrong <= 1


# Samples whose sparsest fit has a false child: in the last two, it leaves dependent noises.
@pytest.mark.filterwarnings("error::lingam_local.AssumptionWarning")
@pytest.mark.parametrize("seed", [119, 596, 728])
def test_a_false_child_is_dropped_and_not_taken_for_misfit(seed):
    B = simulate.random_disjoint_cycles(20, random_state=seed)
    target = int(np.argmax((B != 0).sum(axis=0)))
    model = LocalISALiNG(target=target, markov_blanket=simulate.markov_blanket(B, target))
    model.fit(simulate.sample(B, 2000, random_state=seed))
    assert edge_set(model.adjacency_matrix_) == edge_set(simulate.local_structure(B, target))


@pytest.mark.filterwarnings("ignore::lingam_local.AssumptionWarning")
@pytest.mark.parametrize("threshold", [0.3, 0.6, 5.0])
def test_no_edge_is_below_the_threshold(make, threshold):
    X = draw(simulate.random_dag(8, random_state=1), noise="mixed")
    weights = make(0, threshold=threshold).fit(X).adjacency_matrix_ * X.std(0) / X.std(0)[:, None]
    assert not ((weights != 0) & (abs(weights) < threshold)).any()
