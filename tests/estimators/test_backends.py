"""Results do not depend on where the work runs."""

import joblib
import numpy as np
import pandas as pd
import pytest
from known_models import FAMILY, draw

from lingam_local import LocalISALiNG, simulate
from lingam_local._table.columns import Columns

X = draw(FAMILY, 600)


def assert_same_as_serial(cls, n_jobs, backend):
    with joblib.parallel_config(backend=backend):
        edges = cls(n_jobs=n_jobs).fit(X).edges_
        resamples = cls(target=1, n_jobs=n_jobs).bootstrap(X, 4).total_effects_
    pd.testing.assert_frame_equal(edges, cls().fit(X).edges_, check_exact=True)
    np.testing.assert_array_equal(resamples, cls(target=1).bootstrap(X, 4).total_effects_)


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_local_backends(local_estimator, backend):
    assert_same_as_serial(local_estimator, 2, backend)


def test_refusal_in_another_process_names_the_columns():
    with pytest.raises(ValueError, match="Columns 2, 6 are exactly collinear"):
        LocalISALiNG(target=[1, 2], n_jobs=2).fit(np.c_[X, X[:, 2]])


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        # The scheduler serves health pages even without a dashboard. Keep those on loopback too.
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )
    with cluster, distributed.Client(cluster, set_as_default=True) as client:
        yield client


@pytest.mark.usefixtures("client")
def test_dask(local_estimator):
    assert_same_as_serial(local_estimator, -1, "dask")


def wide_screen():
    table = simulate.sample_experiments(FAMILY, [0, 1], 150, random_state=0)
    others = pd.DataFrame(np.random.default_rng(0).laplace(size=(len(table), 320)))
    return table.join(others.add_prefix("other"))


def fit_screen(**options):
    table = wide_screen()
    return LocalISALiNG(target=list(table)[:6], conditions="condition", **options).fit(table)


@pytest.mark.usefixtures("client")
def test_dask_with_conditions_on_a_wide_table():
    with joblib.parallel_config(backend="dask"):
        spread = fit_screen(n_jobs=-1)
    serial = fit_screen()
    assert "experiment" in set(serial.evidence_["reason"])
    pd.testing.assert_frame_equal(spread.evidence_, serial.evidence_, check_exact=True)
    pd.testing.assert_frame_equal(spread.perturbations_, serial.perturbations_, check_exact=True)


@pytest.mark.parametrize("job", ["fit", "bootstrap", "screen"])
def test_dask_sends_the_table_to_each_worker_once(client, monkeypatch, job):
    def count_arrivals():
        from lingam_local._table.columns import Columns

        def arrive(self, state):
            Columns.arrivals += 1
            self.__dict__.update(state)

        Columns.arrivals, Columns.__setstate__ = 0, arrive

    def arrivals():
        from lingam_local._table.columns import Columns

        return Columns.arrivals

    departures = []

    def depart(self):
        departures.append(self.n_rows)
        return self.__dict__

    client.run(count_arrivals)
    monkeypatch.setattr(Columns, "__getstate__", depart, raising=False)
    with joblib.parallel_config(backend="dask"):
        if job == "fit":
            LocalISALiNG(n_jobs=-1).fit(X)
        elif job == "screen":
            fit_screen(n_jobs=-1)
        else:
            LocalISALiNG(target=1, n_jobs=-1).bootstrap(X, 12)
    assert len(departures) == 1
    assert max(client.run(arrivals).values()) == 1
