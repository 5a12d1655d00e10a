"""Rows that belong together give no false arrow, and true links survive them."""

import numpy as np
import pandas as pd
import pytest
from known_models import FAMILY, draw, findings, named_edges, verdicts
from scipy.signal import lfilter

from lingam_local import LocalISALiNG

N_ROWS = 1500
EDGES = {(0, 1), (1, 2), (3, 2)}
SHARED = {
    "two batches": lambda rng: np.repeat(rng.normal(size=(2, 6)), N_ROWS // 2, axis=0),
    "ten batches": lambda rng: np.repeat(rng.normal(size=(10, 6)), N_ROWS // 10, axis=0),
    "drift": lambda rng: rng.normal(size=(N_ROWS, 2)).cumsum(axis=0) @ rng.normal(0, 0.05, (2, 6)),
}


def supported(model):
    return {pair for pair, (verdict, _) in verdicts(model).items() if verdict == "supported"}


@pytest.mark.parametrize("target", [0, None])
def test_unrelated_random_walks_have_no_edge(target):
    for seed in range(6):
        walks = np.random.default_rng(seed).laplace(size=(600, 15)).cumsum(axis=0)
        model = LocalISALiNG(target=target).fit(walks)
        assert len(model.edges_) <= (2 if target is None else 0)
        assert not supported(model)
        assert findings(model)["autocorrelation"].serious


@pytest.mark.parametrize("kind", SHARED)
def test_what_nearby_rows_share_supports_no_arrow(kind):
    false = warned = 0
    for seed in range(10):
        table = draw(FAMILY, N_ROWS, seed, "laplace") + SHARED[kind](np.random.default_rng(seed))
        model = LocalISALiNG(target=1).fit(table)
        false += bool(supported(model) - EDGES)
        warned += any(diagnostic.serious for diagnostic in model.diagnostics_)
    assert false <= 2
    assert warned >= 9


def test_repeated_measures_are_noticed_and_the_advice_cures_them():
    rng, subject = np.random.default_rng(0), np.arange(N_ROWS) // 5
    shared = rng.normal(size=(N_ROWS // 5, 6)) @ rng.normal(0, 0.6, (6, 6))
    table = pd.DataFrame(draw(FAMILY, N_ROWS, noise="laplace") + shared[subject])
    model = LocalISALiNG(target=1).fit(table)
    assert "subject as a covariate" in findings(model)["autocorrelation"].message
    assert supported(model) <= EDGES
    model.set_params(covariates="subject").fit(table.assign(subject=pd.Categorical(subject)))
    assert supported(model) == EDGES


def test_true_links_between_slow_series_stay_supported():
    table = lfilter([1], [1, -0.7], draw(FAMILY, 4000, noise="exponential"), axis=0)
    model = LocalISALiNG(target=1).fit(table)
    assert named_edges(model) == supported(model) == EDGES
