"""What a release stored opens whole. Each pickle in ``stored`` lies beside what it said then."""

import copy
import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

from lingam_local import LocalISALiNG
from lingam_local._estimators import storage

STORED = Path(__file__).parent / "stored"
LOOP = np.array([[0, 0, 0, 0], [0.8, 0, -0.5, 0], [0, 0.7, 0, 0.6], [0, 0, 0, 0]])
NOISES = np.random.RandomState(0).uniform(-1, 1, (4, 1500))
X = pd.DataFrame(np.linalg.solve(np.eye(4) - LOOP, NOISES).T, columns=list("abcd"))


@pytest.fixture(params=["1", "2", "3"], ids="format {}".format)
def version(request):
    return request.param


@pytest.fixture(params=["as released", "stored again"])
def opened(request, version):
    def load(name):
        path = STORED / version / f"{name}.pickle"
        stored = pickle.loads(path.read_bytes())
        if request.param == "stored again":
            stored = pickle.loads(pickle.dumps(stored))
        return stored, json.loads(path.with_suffix(".json").read_text())

    return load


def as_text(table):
    return table.round(6).astype(str).to_numpy().tolist()


@pytest.mark.parametrize("name", ["one-target", "merged", "inverse", "global"])
def test_a_fitted_estimator_says_what_it_said(opened, name):
    model, then = opened(name)
    assert as_text(model.edges_) == then["edges"]
    np.testing.assert_allclose(model.adjacency_matrices_, then["models"], atol=1e-6)
    assert model.is_stables_.tolist() == then["stable"]
    assert model.parents_ == then["parents"]
    assert [found.code for found in model.diagnostics_] == then["findings"]
    assert sorted(map(str, model.to_general_graph().get_graph_edges())) == then["graph"]
    assert round(model.estimate_total_effect(X, "b", "c"), 1) == then["effect"]
    assert "a -> b" in model.summary()
    assert "<svg" in model._repr_html_()


@pytest.mark.parametrize("version", ["1", "2"])
def test_a_stored_fit_gets_its_report(opened):
    page = opened("one-target")[0].to_html(X)
    assert all(text in page for text in ("a → b", "1500 rows and 4 columns", "an earlier release"))


@pytest.mark.parametrize("version", ["1"])
def test_a_fit_stored_with_none_for_its_report_has_set_nothing_aside(opened):
    model, _ = opened("one-target")
    vars(model._fitted)["report"] = None
    assert pickle.loads(pickle.dumps(model)).set_aside_.empty


def test_a_bootstrap_result_says_what_it_said(opened):
    result, then = opened("bootstrap")
    assert as_text(result.get_edge_table()) == then["table"]
    assert result.get_probabilities().tolist() == then["probabilities"]


def test_an_unfitted_estimator_gains_the_newer_arguments_and_fits(opened):
    model, then = opened("unfitted")
    assert model.get_params() == LocalISALiNG(target="b", alpha=then["alpha"]).get_params()
    assert clone(model).fit(X).parents_ == model.fit(X).parents_ == then["parents"]


@pytest.mark.parametrize("name", ["one-target", "bootstrap"])
def test_a_newer_format_is_refused_before_its_state_is_read(opened, name, monkeypatch):
    stored, _ = opened(name)
    with monkeypatch.context() as later:
        later.setattr(storage, "FORMAT", storage.FORMAT + 1)
        newer = pickle.dumps(stored, protocol=2).replace(b"_input.labels", b"_input.future")
    with pytest.raises(pickle.UnpicklingError, match=r"newer lingam_local.*Upgrade"):
        pickle.loads(newer)


def test_a_copy_has_arguments_of_its_own():
    model = LocalISALiNG(target="b")
    copy.copy(model).set_params(target="c")
    assert model.target == "b"


@pytest.mark.parametrize("version", ["2", "3"])
@pytest.mark.parametrize("name", ["prepared", "prepared-merged"])
def test_a_prepared_fit_keeps_its_verdicts_and_what_it_set_aside(opened, name):
    model, then = opened(name)
    assert as_text(model.evidence_) == then["evidence"]
    assert as_text(model.set_aside_) == then["set aside"]
    assert [found.code for found in model.diagnostics_] == then["findings"]


@pytest.mark.parametrize("version", ["1"])
def test_a_fit_stored_without_verdicts_claims_none(opened):
    model, then = opened("one-target")
    assert model.evidence_["reason"].tolist() == ["not_assessed"] * len(then["edges"])


@pytest.mark.parametrize("version", ["3"])
@pytest.mark.parametrize("name", ["screen", "screen-merged"])
def test_a_stored_screen_keeps_its_shifts_and_claims_no_routes(opened, name):
    model, then = opened(name)
    assert as_text(model.evidence_) == then["evidence"]
    assert as_text(model.perturbations_.iloc[:, :6]) == then["shifts"]
    assert model.perturbations_["q_value"].isna().all()
    assert "Conditions that move b" in model.summary()
    assert " direct\n" not in model.summary()
