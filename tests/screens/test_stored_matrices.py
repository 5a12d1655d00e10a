"""A screen gives one result wherever its matrix is kept, and is never loaded whole."""

import anndata
import dask.array
import numpy as np
import pandas as pd
import pytest
from distributed import Client
from known_screens import GENES, cells, fit
from scipy import sparse

from lingam_local import LocalISALiNG
from lingam_local._stats import arrays, streams

CELLS = cells()
CELLS.obs["lane"] = np.tile([*"abc"], 400)
CELLS.obs.iloc[:7, 0] = None
EXPECTED = fit(CELLS, covariates="lane")
LAYOUTS = [np.asarray, sparse.csr_matrix, sparse.csc_matrix]


def with_matrix(matrix):
    return anndata.AnnData(matrix, CELLS.obs.copy(), CELLS.var)


def assert_as_in_memory(data, **options):
    model = fit(data, covariates="lane", **options)
    pd.testing.assert_frame_equal(model.perturbations_, EXPECTED.perturbations_)
    pd.testing.assert_frame_equal(model.evidence_, EXPECTED.evidence_)
    return model


@pytest.fixture(autouse=True)
def small_blocks_and_no_loading(monkeypatch):
    for module in arrays, streams:
        monkeypatch.setattr(module, "BLOCK_CELLS", 500)
    monkeypatch.setattr(streams, "BLOCKS_IN_SLAB", 2)
    for module in "counts", "checks":
        monkeypatch.delattr(f"lingam_local._table.{module}.in_memory")


@pytest.fixture
def backed(tmp_path):
    def write_and_open(layout):
        data = with_matrix(layout(CELLS.X.toarray()))
        data.raw = data.copy()
        data.write_h5ad(tmp_path / "cells.h5ad")
        return anndata.read_h5ad(tmp_path / "cells.h5ad", backed="r")

    return write_and_open


@pytest.mark.parametrize("layer", [None, "raw"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_backed_file(backed, layout, layer):
    data = backed(layout)
    model = assert_as_in_memory(data, layer=layer)
    effect = EXPECTED.estimate_total_effect(CELLS, "A", "C")
    assert model.estimate_total_effect(data, "A", "C") == pytest.approx(effect)


def test_a_backed_file_can_be_resampled_by_several_workers(backed):
    model = LocalISALiNG(conditions="guide")
    expected = model.bootstrap(CELLS, 3).get_edge_table()
    found = model.set_params(n_jobs=2).bootstrap(backed(sparse.csr_matrix), 3).get_edge_table()
    pd.testing.assert_frame_equal(found, expected)


def test_a_lazy_anndata(backed):
    assert_as_in_memory(anndata.experimental.read_lazy(backed(sparse.csr_matrix).filename))


def chunked(layout):
    return dask.array.from_array(CELLS.X.toarray(), chunks=(170, 4)).map_blocks(layout)


@pytest.mark.parametrize("verbose", [0, 1])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_dask_array(layout, verbose):
    assert_as_in_memory(with_matrix(chunked(layout)), verbose=verbose)


def test_a_cluster_does_the_summing_and_gives_what_one_process_gives(monkeypatch):
    monkeypatch.delattr(streams, "_entries")  # The workers have their own copy of the module.
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with Client(host="127.0.0.1", **options):
        assert_as_in_memory(with_matrix(chunked(sparse.csr_matrix)))


def test_a_code_in_a_covariate_is_found_without_reading_single_genes():
    data = with_matrix(chunked(sparse.csr_matrix))
    data.obs["cycle"] = np.r_[np.linspace(0, 1, 1199), -999]
    assert fit(data, covariates="cycle").set_aside_.iloc[-1].tolist() == [
        1199,
        "cycle",
        -999,
        "outlier",
    ]


def test_a_flaw_is_placed_in_the_whole_matrix():
    values = CELLS.X.toarray().astype(float)
    values[900, 5] = 0.5
    data = with_matrix(dask.array.from_array(values, chunks=(170, 4)))
    with pytest.raises(ValueError, match=rf"'{GENES[5]}' has a fraction \(0.5\) at row .* 900"):
        fit(data, counts=True)


@pytest.mark.parametrize("verbose", [0, 1])
def test_a_long_pass_shows_its_progress_if_asked(monkeypatch, capsys, verbose):
    monkeypatch.setattr(streams, "PATIENCE", 0)
    fit(CELLS, verbose=verbose)
    assert ("Read" in capsys.readouterr().err) == verbose
