"""Stepwise regression from covariances, against least squares refitted at every step."""

import numpy as np
import pytest
from scipy import stats

from lingam_local._stats.regression import eliminate, select_forward, select_signed

N_PROBLEMS, N_ROWS, N_ENTRIES = 30, 60, 7


def refit_until_significant(design, response, removable, penalty, floor):
    """The noise variance is known to be 1, so the likelihood is exactly quadratic."""
    kept = np.ones(N_ENTRIES, bool)
    while True:
        weights, strength = np.zeros(N_ENTRIES), np.full(N_ENTRIES, np.inf)
        weights[kept] = np.linalg.lstsq(design[:, kept], response, rcond=None)[0]
        variances = np.linalg.inv(design[:, kept].T @ design[:, kept]).diagonal()
        strength[kept] = weights[kept] ** 2 / (penalty * variances + floor**2)
        strength[~removable] = np.inf
        if strength.min() > 1:
            return weights
        kept[strength.argmin()] = False


@pytest.mark.parametrize(("penalty", "floor"), [(2.0, 0.0), (10.0, 0.0), (4.0, 0.5), (1e6, 0.0)])
def test_a_batch_matches_explicit_refits(penalty, floor):
    rng = np.random.default_rng(0)
    shape = (N_PROBLEMS, N_ENTRIES)
    designs = rng.normal(size=(N_PROBLEMS, N_ROWS, N_ENTRIES)) @ (np.eye(N_ENTRIES) + 0.4)
    truths = rng.normal(size=shape) * (rng.random(shape) < 0.5)
    responses = np.einsum("nij,nj->ni", designs, truths) + rng.normal(size=(N_PROBLEMS, N_ROWS))
    covariances = np.linalg.inv(designs.transpose(0, 2, 1) @ designs)
    estimates = np.einsum("njk,nik,ni->nj", covariances, designs, responses)
    removable = rng.random(shape) < 0.85
    for argument in (estimates, covariances, removable):
        argument.setflags(write=False)

    expected = [
        refit_until_significant(*problem, penalty, floor)
        for problem in zip(designs, responses, removable, strict=True)
    ]
    # The problems must end at different steps for the batch to be put to the test.
    assert len(set(np.count_nonzero(expected, axis=1))) > 2
    found = eliminate(estimates, covariances, removable, penalty, floor)
    np.testing.assert_allclose(found, expected, rtol=1e-8, atol=0)


def test_each_entry_can_have_its_own_penalty():
    estimates, penalties = np.array([[3.0, 3.0]]), np.array([8.9, 9.1])
    found = eliminate(estimates, np.eye(2)[None], np.ones((1, 2), bool), penalties)
    assert found.tolist() == [[3.0, 0.0]]


def add_while_significant(values, response, given, penalty):
    def unexplained(path):
        design = np.vstack([given, values[path]]).T
        fitted = design @ np.linalg.lstsq(design, values[response], rcond=None)[0]
        return np.mean((values[response] - fitted) ** 2)

    path = []
    while rest := [v for v in range(len(values)) if v != response and v not in path]:
        best = min(rest, key=lambda v: unexplained([*path, v]))
        if (N_ROWS - len(path)) * (1 - unexplained([*path, best]) / unexplained(path)) <= penalty:
            break
        path.append(best)
    return path, unexplained(path)


@pytest.mark.parametrize("penalty", [1.0, 6.0])
def test_forward_selection_matches_explicit_refits(penalty):
    rng = np.random.default_rng(0)
    mixed = (np.eye(9) + np.tril(rng.normal(0, 0.5, (9, 9)))) @ rng.normal(size=(9, N_ROWS))
    given, values = np.split(stats.zscore(mixed, axis=1), [1])
    responses, correlation = np.arange(len(values)), np.corrcoef(values)
    loadings = np.tile(given @ values.T / N_ROWS, (len(values), 1, 1))
    paths, left = select_forward(correlation.__getitem__, responses, N_ROWS, penalty, 9, loadings)
    expected = [add_while_significant(values, v, given, penalty) for v in responses]
    assert len(set(map(len, paths))) > 1
    assert paths == [path for path, _ in expected]
    np.testing.assert_allclose(left, [share for _, share in expected])


@pytest.mark.parametrize("seed", range(10))
def test_signed_selection_ends_where_no_single_change_helps(seed):
    rng = np.random.default_rng(seed)
    terms = rng.normal(size=(30, 8)) + rng.normal(size=(30, 1))
    response = terms @ [1, -1, 0.5, 0, 0, 0, 0.3, 0] + rng.normal(size=30)
    design, signs = np.c_[terms, response], np.array([1, 1, 0, 0, 0, 0, 0, 0])

    def regress(chosen):
        weights = np.linalg.lstsq(terms * chosen, response, rcond=None)[0]
        return weights, np.sum((response - terms @ weights) ** 2) + 4 * chosen.sum()

    start = rng.random(8) < 0.5
    chosen, found = select_signed(design.T @ design, lambda _: np.full(8, 4), signs, start)
    weights, cost = regress(chosen)
    assert found == pytest.approx(weights, abs=1e-9)
    assert (found * signs >= 0).all()
    assert all(regress(chosen ^ change)[1] > cost for change in np.eye(8, dtype=bool)[2:])
