"""95% intervals cover the true weights, also with few rows and with rows that say nothing."""

import numpy as np
import pandas as pd
import pytest
from known_models import draw, findings, matrix_of, named_edges

from lingam_local import LocalISALiNG

B = matrix_of(5, {(1, 0): 0.8, (0, 2): -0.7, (3, 2): 0.5})
EDGES = {(1, 0), (0, 2), (3, 2)}


def covers(model):
    edges = model.edges_.itertuples()
    true = ((e, B[e.effect, e.cause]) for e in edges if (e.cause, e.effect) in EDGES)
    return [abs(edge.weight - weight) < 1.96 * edge.std_error for edge, weight in true]


def with_block(table, n_rows, values):
    """Give some scattered rows the same values, in all columns but the last."""
    table[np.random.default_rng(0).permutation(len(table))[:n_rows], :4] = values
    return table


@pytest.mark.parametrize("noise", ["laplace", "student_t", "uniform"])
def test_coverage_on_few_rows(noise):
    fits = (LocalISALiNG(target=0).fit(draw(B, 150, seed, noise)) for seed in range(60))
    assert 0.9 < np.mean([hit for model in fits for hit in covers(model)]) < 0.995


@pytest.mark.parametrize("value", ["zero", "mean"])
def test_a_point_mass_does_not_shrink_the_errors(value):
    hits = []
    for seed in range(15):
        clean = draw(B, 500, seed, "laplace")
        spiked = with_block(clean.copy(), 50, 0 if value == "zero" else clean[:, :4].mean(axis=0))
        model, reference = (LocalISALiNG(target=0).fit(X) for X in (spiked, clean))
        assert model.edges_["std_error"].min() > 0.6 * reference.edges_["std_error"].min()
        hits += covers(model)
    assert np.mean(hits) > 0.85


def test_a_small_point_mass_among_many_rows_does_not_either():
    clean = draw(B, 20_000, noise="laplace")
    errors = [
        LocalISALiNG(target=0).fit(X).edges_["std_error"]
        for X in (with_block(clean.copy(), 100, 0), clean)
    ]
    np.testing.assert_allclose(*errors, rtol=0.1)


@pytest.mark.parametrize("seed", range(6))
def test_a_point_mass_supports_no_reversed_arrow(seed):
    model = LocalISALiNG(target=0).fit(with_block(draw(B, 500, seed, "uniform"), 100, 0))
    supported = model.evidence_.query("verdict == 'supported'")
    assert set(zip(supported["cause"], supported["effect"], strict=True)) <= EDGES


def test_rows_of_zeros_are_repeats():
    table = draw(B, 500, noise="uniform")
    table[:100] = 0
    model = LocalISALiNG(target=0).fit(table)
    assert model.set_aside_["row"].tolist() == list(range(1, 100))
    assert named_edges(model) == EDGES


def test_rows_alone_in_their_level_change_nothing():
    site = pd.Categorical(np.r_[np.arange(400) % 5, 100:200])
    table = pd.DataFrame(draw(B, 500, noise="uniform")).assign(site=site)
    whole, without = (LocalISALiNG(target=0, covariates="site").fit(table[:n]) for n in (500, 400))
    pd.testing.assert_frame_equal(whole.edges_, without.edges_)
    assert whole.set_aside_["row"].tolist() == list(range(400, 500))
    assert "100 of 500" in findings(whole)["lone_rows"].message
