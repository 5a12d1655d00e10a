"""The tail test, on laws whose tails are known."""

import numpy as np
import pytest

from lingam_local._table.gross_errors import end_of_tail, signed_distances

SHAPE = (200, 1000)
LAWS = {
    "t": lambda rng: rng.standard_t(2.5, SHAPE),
    "log-normal": lambda rng: rng.lognormal(size=SHAPE),
    "Pareto": lambda rng: rng.pareto(3, SHAPE),
}


def ends_of_tails(values):
    distances = abs(signed_distances(values))
    return distances, np.array([end_of_tail(row, row >= 0) for row in distances])


def test_scores_ignore_units_gaps_and_how_often_a_code_occurs():
    values = np.random.default_rng(0).normal(size=(1, 5000))
    once, often = (signed_distances(np.c_[values, [[np.nan] + [-999] * n]]) for n in (1, 9000))
    np.testing.assert_array_equal(once, often[:, : once.shape[1]])
    np.testing.assert_allclose(signed_distances(7 * values + 3), values / 1.2816, atol=0.1)
    assert once[0, 5000] == 0


@pytest.mark.parametrize("law", LAWS)
def test_heavy_tails_seldom_fail(law):
    _, ends = ends_of_tails(LAWS[law](np.random.default_rng(0)))
    assert np.isfinite(ends).mean() <= 0.03


@pytest.mark.parametrize("law", LAWS)
def test_a_code_lies_beyond_a_heavy_tail(law):
    values = LAWS[law](np.random.default_rng(0))
    values[:, :5] = -9999
    distances, ends = ends_of_tails(values)
    assert (distances[:, 0] >= ends).all()
    assert (distances[:, 5:] >= ends[:, None]).any(axis=1).mean() <= 0.05
