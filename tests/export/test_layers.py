"""Layers keep linked nodes apart, bands in order, and arrows running rightwards."""

import numpy as np
import pytest

from lingam_local._export.layers import Link, assign_layers
from lingam_local.simulate import random_dag


@pytest.mark.parametrize("seed", range(20))
def test_layers_respect_links_and_bands(seed):
    rng = np.random.default_rng(seed)
    edges = np.argwhere(random_dag(20, degree=4, random_state=rng).T).tolist()
    links = [Link(cause, effect, rng.random() < 0.5, (0, 0)) for cause, effect in edges]
    bands = {node: int(rng.integers(2)) for edge in edges for node in edge}
    layers = assign_layers(links, bands)

    assert set(layers.values()) == set(range(max(layers.values()) + 1))
    left, right = ([layers[node] for node in bands if bands[node] == band] for band in (0, 1))
    assert max(left) < min(right)
    for cause, effect, is_directed, _ in links:
        assert layers[cause] != layers[effect]
        if is_directed and bands[cause] == bands[effect]:
            assert layers[cause] < layers[effect]


@pytest.mark.parametrize(("is_directed", "n_layers"), [(True, 6), (False, 2)])
def test_only_a_directed_chain_is_drawn_as_a_sequence(is_directed, n_layers):
    links = [Link(node, node + 1, is_directed, (0, 0)) for node in range(5)]
    assert len(set(assign_layers(links, dict.fromkeys(range(6), 0)).values())) == n_layers
