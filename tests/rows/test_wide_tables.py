"""Tables so wide that a search looks only at some of their columns."""

import numpy as np
import pandas as pd
import pytest

from lingam_local import LocalISALiNG


@pytest.fixture
def table():
    X = np.random.default_rng(0).laplace(size=(1000, 1200))
    X[:, 0] += 0.8 * X[:, 700]
    X[:, 300] += 0.7 * X[:, 0] - 0.8 * X[:, 1100]
    return X


def test_a_spouse_is_found_though_uncorrelated(table):
    edges = LocalISALiNG(target=0).fit(table).edges_
    assert set(zip(edges.cause, edges.effect, strict=True)) == {(700, 0), (0, 300), (1100, 300)}


def test_a_weak_parent_is_found_by_its_score(table):
    table[:, 5] = np.random.default_rng(1).normal(size=len(table)) ** 5
    table[:, 5] += 0.01 * table[:, 5].std() * table[:, 900]
    assert LocalISALiNG(target=5, outliers="keep").fit(table).parents_ == [900]


def test_a_weak_parent_is_found_beside_a_strong_one(table):
    table[:, 5] = table[:, 800] + 0.04 * table[:, 900] + 0.1 * table[:, 5]
    assert LocalISALiNG(target=5).fit(table).parents_ == [800, 900]


def test_faint_parents_of_a_hub_are_found(table):
    parents = np.arange(400, 460)
    table[:, 5] += table[:, parents] @ np.geomspace(3, 0.3, len(parents))
    assert LocalISALiNG(target=5).fit(table).parents_ == parents.tolist()


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_shared_work_changes_no_target(table, n_jobs):
    table[:40, 1100] = np.nan
    many = LocalISALiNG(target=[0, 300, *range(700, 712)], n_jobs=n_jobs, missing="drop").fit(table)
    for target in (0, 300, 700):
        alone = LocalISALiNG(target=target, missing="drop").fit(table)
        pd.testing.assert_frame_equal(many.results_[target].edges_, alone.edges_, check_exact=True)


def test_collinear_columns_are_named(table):
    table[:, 800] = table[:, 700] + table[:, 1100]
    with pytest.raises(ValueError, match="Columns 700, 800, 1100 are exactly collinear"):
        LocalISALiNG(target=0).fit(table)


def test_a_near_copy_is_named(table):
    table[:, 800] = table[:, 700] + 0.01 * table[:, 800]
    found = {d.code: d for d in LocalISALiNG(target=0).fit(table).diagnostics_}
    assert {700, 800} <= set(found["near_copies"].columns)


def test_a_target_that_is_mostly_gaps_keeps_its_neighbours(table):
    table[150:, 0] = np.nan
    model = LocalISALiNG(target=0, missing="drop").fit(table)
    assert set(model.parents_ + model.children_) == {700, 300}


def test_a_hubs_followers_do_not_crowd_out_a_child(local_estimator):
    X = np.random.default_rng(0).laplace(size=(1000, 700))
    hub, target, child = X[:, 0], X[:, 1], X[:, 2]
    X[:, 3:600] += 1.5 * hub[:, None]
    target += 1.5 * hub
    child += 0.5 * target - 0.9 * hub
    model = local_estimator(target=1).fit(X)
    assert (model.parents_, model.children_) == ([0], [2])
