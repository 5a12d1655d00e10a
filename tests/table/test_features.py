"""A matrix of expression may hold more than genes, and zeros that are no measurement."""

from types import SimpleNamespace

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from lingam_local import LocalISALiNG, simulate

B = [[0, 0, 0], [0.8, 0, 0], [0, 0.7, 0]]
GENES = pd.DataFrame(simulate.sample(B, 2000, noise="laplace", random_state=0) + 20)
GENES.columns = ["JAK2", "STAT1", "IRF1"]
EXPECTED = LocalISALiNG(target="STAT1").fit(GENES).evidence_
FOLLOWER = GENES["STAT1"] + np.random.default_rng(1).laplace(size=2000)


def messages(model):
    return {diagnostic.code: diagnostic.message for diagnostic in model.diagnostics_}


def annotated(table, **var):
    data = anndata.AnnData(
        table.to_numpy(), var=pd.DataFrame(var, list(map(str, range(table.shape[1]))))
    )
    data.var.index = table.columns  # This way anndata does not warn of repeated names.
    return data


def with_feature(name, kind):
    table = pd.concat([GENES, FOLLOWER.rename(name)], axis=1)
    return annotated(table, feature_types=pd.Categorical(["Gene Expression"] * 3 + [kind]))


@pytest.mark.parametrize("name", ["tag", "STAT1"])
@pytest.mark.parametrize("kind", ["Antibody Capture", "CRISPR Guide Capture"])
def test_other_types_of_feature_are_set_aside(name, kind):
    data = with_feature(name, kind)
    model = LocalISALiNG(target="STAT1").fit(data)
    pd.testing.assert_frame_equal(model.evidence_, EXPECTED)
    assert list(messages(model)) == ["not_genes"]
    assert kind in messages(model)["not_genes"]
    assert np.isnan(model.estimate_intervention_effects(data)["effect"].iloc[3])


def test_an_antibody_can_be_the_target():
    model = LocalISALiNG(target="pstat1").fit(with_feature("pSTAT1", "Antibody Capture"))
    assert model.parents_ == ["STAT1"]


def test_genes_of_any_biotype_stay():
    data = annotated(GENES, feature_type=["protein_coding", "lncRNA", "protein_coding"])
    data.var["pathway"] = "Signalling", "Gene expression", "Immunity"
    pd.testing.assert_frame_equal(
        LocalISALiNG(target="JAK2").fit(data).edges_.iloc[:, :2], EXPECTED.iloc[:1, :2]
    )


@pytest.mark.parametrize("counter", ["__no_feature", "N_unmapped"])
def test_an_aligners_counters_are_set_aside(counter):
    model = LocalISALiNG(target="STAT1").fit(GENES.assign(**{counter: FOLLOWER}))
    pd.testing.assert_frame_equal(model.evidence_, EXPECTED)
    assert counter in messages(model)["not_genes"]


@pytest.mark.parametrize("levels", [["spring", "autumn"], [0, 1], [*"abc"]])
@pytest.mark.parametrize("layout", [np.asarray, sparse.csr_matrix])
def test_zeros_that_fill_a_batch_are_gaps(levels, layout):
    run = np.resize(levels, 2000)

    def fitted(filling, **options):
        data = annotated(GENES.assign(STAT1=GENES["STAT1"].mask(run == levels[1], filling)))
        data.X, data.obs["run"] = layout(data.X), run
        return LocalISALiNG(target="STAT1", covariates="run", **options).fit(data)

    model = fitted(0)
    pd.testing.assert_frame_equal(model.evidence_, fitted(np.nan, missing="drop").evidence_)
    assert model.evidence_["weight"].tolist() == pytest.approx([0.8, 0.7], abs=0.06)
    assert "level of 'run'" in messages(model)["not_measured"]


def test_zeros_that_chance_or_the_design_explains_are_values():
    rng, run = np.random.default_rng(0), np.r_[["small"] * 8, ["large"] * 992, ["other"] * 1000]
    rare = rng.poisson(0.2, 2000) * (run != "small")
    table = GENES.assign(run=run, rare=rare, treated=(run == "large") * rng.integers(2, size=2000))
    for arm in "large", "other":
        table[f"dose {arm}"] = (run == arm) * rng.uniform(1, 10, 2000)
    assert "not_measured" not in messages(LocalISALiNG(target="STAT1", covariates="run").fit(table))


def test_an_empty_column_is_set_aside_without_a_setting():
    model = LocalISALiNG(target="STAT1").fit(GENES.assign(empty=np.nan))
    pd.testing.assert_frame_equal(model.evidence_, EXPECTED)
    assert "'empty'" in messages(model)["missing_values"]


def test_counts_in_other_matrices_are_pointed_out():
    data = annotated(GENES)
    data.layers["scaled"], data.layers["reads"] = data.X - 20, sparse.csr_matrix(data.X.round())
    data.raw = annotated(GENES.round())
    said = "There are counts in 'reads', 'raw'. To read those, give 'reads' as layer."
    assert messages(LocalISALiNG(target="STAT1").fit(data)) == {"counts_elsewhere": said}


def test_a_gene_that_was_filtered_out_is_found_in_raw():
    data = annotated(GENES)
    data.raw = data.copy()
    with pytest.raises(ValueError, match="'STAT1' is only in raw"):
        LocalISALiNG(target="STAT1").fit(data[:, ["JAK2", "IRF1"]])
    model = LocalISALiNG(target="STAT1", layer="raw").fit(data[:, ["JAK2", "IRF1"]])
    pd.testing.assert_frame_equal(model.evidence_, EXPECTED)
    with pytest.raises(ValueError, match="Give adata itself, with layer='raw'"):
        LocalISALiNG().fit(data.raw)


def test_a_mudata_is_asked_for_one_modality():
    both = SimpleNamespace(mod={"rna": None, "adt": None}, var_names=GENES.columns)
    with pytest.raises(ValueError, match="modalities 'rna', 'adt'"):
        LocalISALiNG().fit(both)
