"""The command hands an h5ad file to the estimator, and its flags do what a user would by hand."""

import gzip
from pathlib import Path

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest
from installed_command import main
from scipy import sparse
from scipy.io import mmwrite

from lingam_local import LocalISALiNG, simulate

B = [[0, 0, 0, 0], [0.8, 0, 0, 0], [0, 0.7, 0, 0], [0, 0, 0, 0]]
NAMES = ["raf", "mek", "erk", "akt"]
LEVELS = pd.DataFrame(0.3 * simulate.sample(B, 600, noise="laplace", random_state=0), columns=NAMES)
VALUES = np.exp(LEVELS + 3).astype("float32")
LAYOUTS = [np.asarray, sparse.csr_matrix, sparse.csc_matrix]

pytestmark = pytest.mark.filterwarnings("ignore::lingam_local.AssumptionWarning")


def annotated(table=VALUES, layout=np.asarray, **obs):
    data = anndata.AnnData(layout(table.to_numpy()), var=pd.DataFrame(index=table.columns))
    data.obs = data.obs.assign(**obs)
    return data


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Return the evidence, or None after an error, and all that was said."""
    monkeypatch.chdir(tmp_path)

    def write_and_run(table, flags=""):
        if isinstance(table, anndata.AnnData):
            table.write_h5ad("input")
        elif isinstance(table, pd.DataFrame):
            table.to_csv("input", index=False, float_format="%.4f")
        code = main(["input", *flags.split(), "--evidence", "links.csv"])
        said = " ".join("".join(capsys.readouterr()).split())
        return None if code else pd.read_csv("links.csv"), said

    return write_and_run


def assert_as_in_python(found, table, **options):
    expected = LocalISALiNG(target="mek", **options).fit(table).evidence_
    assert len(expected)
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-4)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("flags", "by_hand"),
    [
        ("", VALUES),
        ("--exclude RAF --exclude lane", VALUES.drop(columns="raf")),
        ("--log", np.log(VALUES)),
        ("--log --log-offset 1", np.log1p(VALUES)),
        ("--log erk --log-offset 1", VALUES.assign(erk=np.log1p(VALUES["erk"]))),
    ],
)
def test_flags_that_change_the_matrix(run, layout, flags, by_hand):
    found, _ = run(annotated(VALUES, layout, lane=1), f"--target mek {flags}")
    assert_as_in_python(found, by_hand)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("code", [1.234, 0])
def test_codes_for_missing_values(run, layout, code):
    table, age = VALUES.copy(), np.r_[LEVELS["akt"][:-5], [code] * 5]
    table.loc[:19, "akt"], flags = np.float32(code), f"--target mek --missing-value {code}"
    assert "Missing values" in run(annotated(table, layout), flags)[1]
    found, said = run(annotated(table, layout, age=age), f"{flags} --drop-missing --covariate age")
    assert "Dropped 20 of 600" in said
    assert_as_in_python(found, VALUES.assign(age=age)[20:-5], covariates="age")


def test_a_batch_of_numbers_and_the_logarithm_of_a_covariate(run):
    obs = {"Lane": np.arange(600) % 3, "size": np.random.default_rng(0).lognormal(size=600)}
    found, _ = run(annotated(**obs), "--target mek --batch lane --covariate size --log size")
    by_hand = VALUES.assign(lane=obs["Lane"].astype(str), size=np.log(obs["size"]))
    assert_as_in_python(found, by_hand, covariates=["lane", "size"])


def test_results_name_the_genes_as_the_user_does(run):
    data = annotated(guide=["control", "raf"] * 300)
    data.var = pd.DataFrame({"symbol": pd.Categorical([*NAMES[:2], None, None])}, [*"ABCD"])
    for flags in "--target mek", "--target MEK --exclude D", "--conditions guide":
        assert set(run(data, flags)[0]["effect"]) == {"mek", "C"}
    assert set(run(data, "--target B --conditions guide")[0]["effect"]) == {"B", "C"}


def test_a_layer_that_is_not_asked_for_is_not_read(run):
    data = annotated(np.rint(VALUES))
    data.layers["other"], expected = data.X, run(data, "--target mek")[0]
    data.write_h5ad("input", compression="gzip")
    with h5py.File("input", "a") as file:
        file["layers/other"].id.write_direct_chunk((0, 0), b"damaged")
    pd.testing.assert_frame_equal(run(None, "--target mek")[0], expected)
    assert run(None, "--target mek --layer other")[0] is None


def test_a_file_may_be_packed_twice_but_no_more(run):
    expected = run(annotated(), "--target mek")[0]
    for _ in range(2):
        Path("input").write_bytes(gzip.compress(Path("input").read_bytes()))
        pd.testing.assert_frame_equal(run(None, "--target mek")[0], expected)
    Path("input").write_bytes(gzip.compress(Path("input").read_bytes()))
    assert "packed several times" in run(None)[1]


COUNTS = pd.DataFrame(np.random.default_rng(0).poisson(3, (600, 40))).add_prefix("g")
COUNTS = np.rint(VALUES).astype(int).join(COUNTS)
RATES = COUNTS.div(COUNTS.sum(axis=1), axis=0) * 1e4


@pytest.mark.parametrize("container", [annotated, pd.DataFrame])
@pytest.mark.parametrize(
    ("table", "is_logged"),
    [
        (np.log1p(COUNTS), True),
        (np.log10(1 + COUNTS), True),
        (np.log1p((COUNTS + 30).mul(np.linspace(0.5, 2, 600), axis=0)), True),
        (np.log1p(RATES), True),
        (np.log1p(RATES).iloc[:, :30], True),
        (np.log2(1 + VALUES.div(VALUES.sum(axis=1), axis=0) * 1e3), True),
        (RATES / 1e3, False),
        (COUNTS / 1e3, False),
        (VALUES / 10, False),
        ((VALUES / 10).assign(akt=25), False),
    ],
)
def test_a_logarithm_is_not_taken_twice(run, container, table, is_logged):
    _, said = run(container(table), "--target mek --log --log-offset 1")
    assert ("--log changes nothing" in said, "Took the" in said) == (is_logged, not is_logged)


def test_a_named_column_is_judged_by_itself(run):
    table = np.log1p(COUNTS).assign(dose=np.linspace(1, 20, 600))
    assert "logarithm of 'dose'" in run(table, "--target mek --log dose")[1]


def test_small_values_beside_counts_are_logarithms(run):
    data = annotated(LEVELS + 3)
    assert "If they are logarithms already" in run(data, "--target mek --log --log-offset 1")[1]
    data.layers["counts"] = np.rint(VALUES).to_numpy()
    assert_as_in_python(run(data, "--target mek --log")[0], LEVELS)


def test_scanpys_record_of_a_logarithm_is_believed(run):
    data = annotated(LEVELS + 3)
    data.uns["log1p"] = {"base": None}
    assert_as_in_python(run(data, "--target mek --log")[0], LEVELS)


@pytest.mark.parametrize(
    ("group", "header", "said"),
    [
        ("matrix/barcodes", b"", "scanpy.read_10x_h5('input')"),
        ("row_attrs/Gene", b"", "anndata.io.read_loom('input')"),
        (
            "mod/atac",
            b"MuData (format-version=0.1.0",
            "no one modality is called rna, among 'atac'",
        ),
        ("other", b"", "it has another layout"),
    ],
)
def test_another_format_is_named_with_the_line_that_converts_it(run, group, header, said):
    with h5py.File("input", "w", userblock_size=512 if header else None) as file:
        file.create_group(group)
    with open("input", "r+b") as file:
        file.write(header)
    assert said in run(None)[1]


def test_a_mudata_file_gives_its_genes_with_the_annotations_of_the_whole(run):
    lanes = annotated(lane=[*"ab"] * 300).obs
    with h5py.File("input", "w", userblock_size=512) as file:
        anndata.io.write_elem(file, "mod", {"rna": annotated(), "adt": annotated(LEVELS)})
        anndata.io.write_elem(file, "obs", lanes[::-1])
    with open("input", "r+b") as file:
        file.write(b"MuData (format-version=0.1.0")
    found, said = run(None, "--target mek --covariate lane")
    assert "modality 'rna'" in said
    assert_as_in_python(found, VALUES.assign(lane=[*"ab"] * 300), covariates="lane")


def test_a_column_of_obs_is_not_taken_for_the_gene_in_another_case(run):
    assert_as_in_python(run(annotated(RAF=1), "--target mek --exclude RAF")[0], VALUES)


def test_raw_borrows_the_symbols_that_were_added_later(run):
    data = annotated(VALUES.set_axis([*"ABCD"], axis=1))
    data.raw = data.copy()
    data.var["symbol"] = NAMES
    assert_as_in_python(run(data, "--target mek --layer raw")[0], VALUES)


@pytest.mark.parametrize(
    ("prefix", "features", "ending"), [("", "features", ".gz"), ("GSM1_", "genes", "")]
)
def test_the_line_that_converts_a_folder_of_10x_genomics_works(
    run, capsys, prefix, features, ending
):
    Path("input").mkdir()
    assert "This is a folder" in run(None)[1]
    counts, matrix = np.rint(10 * VALUES).astype(int), f"input/{prefix}matrix.mtx"
    mmwrite(matrix, sparse.coo_matrix(counts.T))
    genes = pd.DataFrame({"id": [*"ABCD"], "symbol": NAMES})
    genes = genes.assign(kind="Gene Expression") if features == "features" else genes
    for name, table in (features, genes), ("barcodes", counts.index.map("c{}".format).to_frame()):
        table.to_csv(f"input/{prefix}{name}.tsv{ending}", sep="\t", header=False, index=False)
    line = run(None)[1].partition("In Python: ")[2]
    assert main([matrix]) == 1
    assert line in capsys.readouterr().err
    exec(line)
    assert main(["cells.h5ad", "--target", "mek", "--evidence", "links.csv"]) == 0
    assert_as_in_python(pd.read_csv("links.csv"), counts, counts=True)
