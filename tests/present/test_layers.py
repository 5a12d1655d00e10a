"""Layers keep linked nodes apart, groups in order, and arrows running rightwards."""

import numpy as np
import pytest
from example_views import link

from lingam_local._present.layout import assign_layers
from lingam_local.simulate import random_dag


@pytest.mark.parametrize("seed", range(20))
def test_layers_respect_links_and_groups(seed):
    rng = np.random.default_rng(seed)
    edges = np.argwhere(random_dag(20, degree=4, random_state=rng).T).tolist()
    links = [link(cause, effect, rng.choice(["supported", "uncertain"])) for cause, effect in edges]
    groups = {node: int(rng.integers(2)) for edge in edges for node in edge}
    layers = assign_layers(links, groups)

    assert set(layers.values()) == set(range(max(layers.values()) + 1))
    left, right = ([layers[node] for node in groups if groups[node] == group] for group in (0, 1))
    assert max(left) < min(right)
    for arrow in links:
        cause, effect = arrow.cause, arrow.effect
        assert layers[cause] != layers[effect]
        if arrow.is_directed and groups[cause] == groups[effect]:
            assert layers[cause] < layers[effect]


@pytest.mark.parametrize(("verdict", "n_layers"), [("supported", 6), ("uncertain", 2)])
def test_only_a_directed_chain_is_drawn_as_a_sequence(verdict, n_layers):
    links = [link(node, node + 1, verdict) for node in range(5)]
    assert len(set(assign_layers(links, dict.fromkeys(range(6), 0)).values())) == n_layers
