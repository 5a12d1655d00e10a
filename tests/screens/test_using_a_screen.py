"""All that can be done with a fit can be done with that of a screen of counts."""

import pickle

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from installed_command import main
from known_screens import CHAIN, GENES, KNOCK_DOWNS, cells, fit, messages, shifts, supported

from lingam_local import InverseDirectLiNGAM, LocalISALiNG

# Knocking out D lowers B, and leaves the counts of D as they were.
CELLS = cells(KNOCK_DOWNS | {"D": {"B": -1}, "kinase": {"A": -1}})
ARROWS = {*CHAIN, ("D", "B")}
LOOPED = cells(KNOCK_DOWNS, CHAIN | {("C", "B"): 0.3})


def knowledge(**paths):
    """``AB=1`` says that a path leads from A to B."""
    matrix = pd.DataFrame(-1, GENES, GENES)
    for (cause, effect), value in paths.items():
        matrix.loc[effect, cause] = value
    return matrix


def test_the_summary_says_what_moves_the_target_and_what_it_moves():
    model = fit(CELLS, "B")
    moving, moved = (part.splitlines()[2:] for part in model.summary().split("\n\n")[1:3])
    rows = {(row[0], row[1]): row[2:] for row in map(str.split, moving + moved)}
    assert {key: " ".join(row[4:]) for key, row in rows.items()} == {
        ("A", "B"): "direct",
        ("D", "B"): "direct",
        ("kinase", "B"): "through A",
        ("B", "B"): "its target",
        ("B", "C"): "direct",
    }
    for key, (fold, lower, _, upper, *_) in rows.items():
        shift, error = shifts(model).loc[key, ["shift", "std_error"]]
        expected = np.exp(shift + np.array([0, -1.96, 1.96]) * error)
        assert [float(fold), float(lower), float(upper)] == pytest.approx(expected, rel=0.01)
    said = " ".join(model.summary().split())
    assert "The baseline is the rows labelled 'NT'." in said
    assert "only perturbed genes could be found as causes" in said


@pytest.mark.parametrize(("paths", "gone"), [({"AB": 0}, ("A", "B")), ({"DC": 0}, ("D", "C"))])
def test_a_forbidden_path_is_not_drawn_but_its_shift_is_still_reported(paths, gone):
    model = fit(CELLS, prior_knowledge=knowledge(**paths))
    assert not nx.has_path(model.to_networkx(), *gone)
    assert gone in shifts(model).index


def test_a_required_cause_need_not_have_been_perturbed():
    table = cells({"NT": {}, "A": {"A": -1.2}})
    model = fit(table, prior_knowledge=knowledge(BC=1))
    (row,) = model.evidence_.query("effect == 'C'").itertuples()
    assert (row.cause, row.reason) == ("B", "prior_knowledge")
    assert row.weight == pytest.approx(-0.7, abs=0.1)


def test_a_given_blanket_limits_the_arrows():
    assert supported(fit(CELLS, "B", markov_blanket=["A", "C"])) == set(CHAIN)


@pytest.mark.parametrize("model", [LocalISALiNG(acyclic=True), InverseDirectLiNGAM()])
def test_an_acyclic_fit_cuts_a_loop_at_its_least_clear_arrow(model):
    assert supported(fit(LOOPED)) == {*CHAIN, ("C", "B")}
    model.set_params(conditions="guide").fit(LOOPED)
    assert supported(model) == set(CHAIN)
    assert "'B', 'C'" in messages(model)["cycle_cut"]


def test_the_bootstrap_counts_arrows_with_and_without_weights():
    result = pickle.loads(pickle.dumps(LocalISALiNG(conditions="guide").bootstrap(CELLS, 20)))
    edges = result.get_edge_table().set_index(["cause", "effect"])
    assert set(edges.query("frequency > 0.9").index) == ARROWS
    assert edges.loc[("D", "B"), ["weight", "lower", "upper"]].isna().all()
    for edge, weight in CHAIN.items():
        assert edges.loc[edge, ["lower", "upper"]].tolist() == pytest.approx([weight] * 2, abs=0.12)
    assert result.total_effects_[:, 2, 0].mean() == pytest.approx(-0.56, abs=0.06)
    assert np.isfinite(result.adjacency_matrices_).all()
    signed = result.get_causal_direction_counts(3, split_by_causal_effect_sign=True)
    assert sorted(signed["sign"]) == [-1, 0, 1]
    assert result.get_paths("D", "C")["path"] == [[3, 1, 2]]


@pytest.mark.parametrize("evidence", [False, True])
def test_the_exports_have_every_arrow(evidence):
    model = fit(CELLS)
    assert set(model.to_networkx(evidence=evidence).edges) == ARROWS
    edges = map(str, model.to_general_graph(evidence=evidence).get_graph_edges())
    assert set(edges) == {f"{cause} --> {effect}" for cause, effect in ARROWS}
    assert model.to_dot(evidence=evidence).count("->") == len(ARROWS)


def test_a_panel_shows_the_conditions_shifts():
    model = fit(CELLS, "C")
    (ax,), found = model.plot_checks(CELLS).axes, shifts(model)["shift"]
    marks = {line.get_label(): line.get_xydata() for line in ax.lines}
    plt.close("all")
    own = marks["conditions that perturb the cause"]
    assert own.ravel() == pytest.approx([found["B", "B"], found["B", "C"]])
    assert np.polyfit(*marks["fitted line"].T, 1) == pytest.approx([model.edges_["weight"][0], 0])


def test_a_stored_fit_gives_the_same_report():
    model = fit(CELLS, "B")
    page = pickle.loads(pickle.dumps(model)).to_html(CELLS)
    assert page == model.to_html(CELLS)
    assert f"kinase ({np.exp(shifts(model)['shift']['kinase', 'B']):.2g})" in page
    assert "through A" in page


def test_the_rows_of_a_screen_have_no_noises_to_test():
    with pytest.raises(ValueError, match="means of its conditions"):
        fit(CELLS).get_error_independence_p_values(CELLS)


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    CELLS.copy().write_h5ad("raw.h5ad")
    logged = CELLS.copy()
    logged.layers["reads"], logged.X = CELLS.X, np.log1p(CELLS.X)
    logged.obs = logged.obs.rename(columns={"total_counts": "umis"})
    logged.write_h5ad("logged.h5ad")
    CELLS.to_df().join(CELLS.obs).to_csv("raw.csv", index=False)

    def run(flags):
        code = main([*flags.split(), "--conditions", "guide"])
        return code, "".join(capsys.readouterr())

    return run


@pytest.mark.parametrize(
    "flags",
    [
        "raw.h5ad",
        "raw.h5ad --log --log-offset 1",
        "logged.h5ad --layer reads --depth umis",
        "raw.csv --counts",
    ],
)
def test_the_command_gives_what_python_gives(command, flags):
    code, said = command(
        f"{flags} --perturbations shifts.csv --effects effects.csv --report r.html"
    )
    assert code == 0
    assert ("--log changes nothing" in said) == ("--log" in flags)
    written, model = pd.read_csv("shifts.csv", converters={"through": str}), fit(CELLS)
    expected = model.perturbations_.assign(through=lambda rows: rows["through"].map(", ".join))
    pd.testing.assert_frame_equal(written, expected, check_dtype=False)
    effects = pd.read_csv("effects.csv").set_index(["source", "variable"])["effect"]
    assert effects["A", "C"] == pytest.approx(model.estimate_total_effect(CELLS, "A", "C"))


@pytest.mark.parametrize(
    ("flags", "code", "message"),
    [
        ("raw.h5ad --target B --no-counts", 0, "not as counts"),
        ("logged.h5ad --layer counts", 1, "no layer 'counts'. Give one of 'reads' as --layer."),
        (
            "logged.h5ad --counts",
            1,
            "There are counts in 'reads'. To read those, give 'reads' as --layer.",
        ),
        ("raw.csv --layer reads", 1, "leave out --layer"),
        ("raw.csv --depth total_counts", 1, "If they are raw counts, give --counts."),
        ("raw.h5ad --depth umis", 1, "nor a column of obs, which has 'guide', 'total_counts'"),
    ],
)
def test_the_command_says_how_it_read_the_matrix_or_why_it_could_not(command, flags, code, message):
    found, said = command(flags)
    assert (found, message in " ".join(said.split())) == (code, True)


@pytest.mark.parametrize("flag", ["--drop-missing", "--drop-missing-locally"])
def test_a_file_of_counts_with_a_gap_is_still_read_as_counts(command, flag):
    gappy = CELLS.copy()
    gappy.X = CELLS.X.toarray().astype(float)
    gappy.X[0, 4] = np.nan
    gappy.write_h5ad("gappy.h5ad")
    assert command(f"gappy.h5ad {flag} --perturbations shifts.csv")[0] == 0
    written = pd.read_csv("shifts.csv", index_col=["condition", "column"])["shift"].to_dict()
    for model in fit(CELLS[1:]), fit(gappy, missing="drop"):
        assert written == pytest.approx(shifts(model)["shift"].to_dict())
