"""What a release stored opens whole. Each pickle in ``stored`` lies beside what it said then."""

import copy
import io
import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

from lingam_local import LocalISALiNG, simulate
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
def test_a_fit_from_before_preparation_used_all_rows(opened):
    model, _ = opened("one-target")
    assert model.set_aside_.empty
    assert "Used all rows and 4 of 4 columns." in model.summary()


@pytest.mark.parametrize("version", ["2", "3"])
def test_a_stored_fit_refuses_to_report_on_fewer_rows(opened):
    with pytest.raises(ValueError, match="X has 900 rows, and the fit had 1500"):
        opened("one-target")[0].to_html(X[:900])


def names_in(pickled):
    """Return what unpickling imports, other than NumPy's arrays."""
    found = set()

    class Recording(pickle.Unpickler):
        def find_class(self, module, name):
            found.add(f"{module}.{name}")
            return super().find_class(module, name)

    Recording(io.BytesIO(pickled)).load()
    return {name for name in found if not name.startswith("numpy")}


def test_a_pickle_holds_plain_data_and_the_way_to_open_it():
    knowledge = [[-1, 0, 0, 0, -1], *[[-1] * 5] * 4]
    screen = X.assign(a=X["a"] + X.index % 2, guide=["NT", "a"] * 750)
    model = LocalISALiNG(conditions="guide", prior_knowledge=knowledge).fit(screen)
    model.adjacency_matrix_[0, 3] = 7
    loader = "lingam_local._estimators.storage.blank"
    assert names_in(pickle.dumps(model)) == {loader, "lingam_local.LocalISALiNG"}
    assert pickle.loads(pickle.dumps(model)).adjacency_matrix_[0, 3] == 7
    result = "lingam_local._estimators.bootstrap.LocalBootstrapResult"
    assert names_in(pickle.dumps(model.bootstrap(screen, 2))) == {loader, result}


def test_equivalent_models_do_not_store_their_common_equations_again():
    B = np.pad(np.kron(np.eye(5), [[0, 0.6], [-0.5, 0]]), (0, 40))
    model = LocalISALiNG(target=list(range(50))).fit(simulate.sample(B, 1000, random_state=0))
    assert len(model.is_stables_) == 32
    again = pickle.dumps(pickle.loads(pickle.dumps(model)))
    # Each of the 32 models has 50 equations of about 200 bytes.
    assert len(again) < 32 * 50 * 200 / 2


@pytest.mark.parametrize(
    ("version", "name"), [("1", "one-target"), ("1", "bootstrap"), ("3", "global")]
)
def test_a_new_process_opens_an_old_pickle_without_any_import(version, name):
    code = "import pickle, sys; pickle.load(sys.stdin.buffer).adjacency_matrices_"
    pickled = (STORED / version / f"{name}.pickle").read_bytes()
    subprocess.run([sys.executable, "-c", code], input=pickled, check=True)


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
        newer = pickle.dumps(stored, protocol=2).replace(b"Labels", b"Future")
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
@pytest.mark.parametrize("name", ["screen", "screen-merged", "screen-protocol-1"])
def test_a_stored_screen_keeps_its_shifts_and_claims_no_routes(opened, name):
    model, then = opened(name)
    assert as_text(model.evidence_) == then["evidence"]
    assert as_text(model.perturbations_.iloc[:, :6]) == then["shifts"]
    assert model.perturbations_["q_value"].isna().all()
    assert "Conditions that move b" in model.summary()
    assert " direct\n" not in model.summary()
