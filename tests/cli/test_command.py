import csv
import html
import io
import os
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from installed_command import main

from lingam_local import (
    AssumptionWarning,
    ICALiNG,
    InverseDirectLiNGAM,
    LocalISALiNG,
    __version__,
    simulate,
)
from lingam_local._table.phrases import COMMAND_WORDING, worded

TESTS = Path(__file__).parents[1]
NAMES = ["raf", "mek", "erk", "pka", "akt"]
# raf -> mek -> erk <- pka, and erk -> akt.
B = np.zeros((5, 5))
B[[1, 2, 2, 4], [0, 1, 3, 2]] = 0.8, 0.7, -0.6, 0.9
CELLS = pd.DataFrame(simulate.sample(B, 500, random_state=0), columns=NAMES)
DEMO_EDGES = {
    ("stress", "signal"): 0.7,
    ("signal", "gene"): 0.8,
    ("gene", "protein"): 0.9,
    ("protein", "gene"): -0.5,
    ("nutrient", "protein"): 0.6,
    ("protein", "growth"): 0.7,
}


@pytest.fixture(autouse=True)
def folder_with_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    CELLS.to_csv("cells.csv", index=False)


@pytest.fixture
def run(capsys):
    def succeed(*argv):
        code, (out, err) = main(argv), capsys.readouterr()
        assert (code, err) == (0, "")
        return out

    return succeed


@pytest.fixture
def fail(capsys):
    def one_line(expected_code, *argv):
        code, lines = main(argv), capsys.readouterr().err.splitlines()
        assert (code, len(lines)) == (expected_code, 1)
        return lines[0]

    return one_line


@pytest.fixture
def fit_raises(monkeypatch):
    def arrange(error):
        def fit(self, X):
            raise error

        monkeypatch.setattr(LocalISALiNG, "fit", fit)

    return arrange


def save_renamed(**names):
    CELLS.rename(columns=names).to_csv("cells.csv", index=False)


def edges_in(path):
    return set(pd.read_csv(path)[["cause", "effect"]].itertuples(index=False, name=None))


@pytest.mark.parametrize(
    ("flags", "model"),
    [
        ("--target mek", LocalISALiNG(target="mek")),
        ("--target mek --target mek", LocalISALiNG(target="mek")),
        ("--target raf --target akt", LocalISALiNG(target=["raf", "akt"])),
        ("", LocalISALiNG()),
        ("--target mek --acyclic", LocalISALiNG(target="mek", acyclic=True)),
        ("--target mek --method inverse", InverseDirectLiNGAM(target="mek")),
        ("--method ica", ICALiNG()),
        ("--target raf --solver paper", LocalISALiNG(target="raf", solver="paper")),
        ("--method ica --covariate pka --hidden-factors auto", ICALiNG(covariates=["pka"])),
        (
            "--target mek --hidden-factors 0 --outliers keep --drop-missing-locally",
            LocalISALiNG(target="mek", hidden_factors=0, outliers="keep", missing="drop"),
        ),
        ("--target mek --solver auto --no-progress", LocalISALiNG(target="mek")),
        ("--target mek --markov-blanket lasso", LocalISALiNG(target="mek", markov_blanket="lasso")),
        ("--target mek --blanket-member raf", LocalISALiNG(target="mek", markov_blanket=["raf"])),
        (
            "--target mek --alpha 0.2 --threshold 0.1 --jobs 1",
            LocalISALiNG(target="mek", alpha=0.2, threshold=0.1, n_jobs=1),
        ),
    ],
)
def test_flags_choose_the_estimator(run, monkeypatch, flags, model):
    fitted, fit = [], type(model).fit

    def fit_and_summarise(self, X):
        # While the command runs, a summary advises in flags.
        fitted.append((fit(self, X).get_params(), self.summary() + "\n"))
        return self

    monkeypatch.setattr(type(model), "fit", fit_and_summarise)
    out = run("cells.csv", *flags.split())
    assert fitted[0] == (model.get_params(), out)


def test_reading_flags_reach_the_reader_and_its_notes_come_first(run):
    messy = CELLS.rename(columns={"raf": "раф"}).rename(index="cell{}".format)
    messy.iloc[3, 1] = np.nan
    messy.T.to_csv("genes.txt", sep=":", decimal=",", encoding="cp1251")
    flags = "--transpose --drop-missing --encoding cp1251 --delimiter : --decimal , --exclude akt"
    notes, summary = run("genes.txt", "--target", "mek", *flags.split()).split("\n\n", 1)
    assert "Note: Dropped 1 of 500 samples" in notes
    assert "Note: Excluded 'akt'." in notes
    assert f"Parents:  {messy.columns[0]}" in summary


def test_digits_are_a_label_and_never_a_position(run, fail):
    assert "--target '1' is not a column" in fail(1, "cells.csv", "--target", "1")
    save_renamed(mek="4")
    assert "Parents:  raf" in run("cells.csv", "--target", "4")


def test_outputs_hold_the_local_graph(run, tmp_path):
    run("cells.csv", "--target", "mek", "--csv", "e.csv", "--dot", "g.dot", "--plot", "g.PNG")
    pd.testing.assert_frame_equal(
        pd.read_csv("e.csv"), LocalISALiNG(target="mek").fit(CELLS).edges_
    )
    dot = (tmp_path / "g.dot").read_text()
    assert [name for name in NAMES if name not in dot] == ["akt"]
    assert (tmp_path / "g.PNG").read_bytes().startswith(b"\x89PNG")


def test_evidence_is_written_with_the_same_care_and_reaches_the_dot_file(run, tmp_path):
    save_renamed(raf="=raf", erk="Größe")
    model = LocalISALiNG(target="mek").fit(pd.read_csv("cells.csv"))
    run("cells.csv", "--target", "mek", "--evidence", "v.csv", "--dot", "v.dot")
    assert ("'=raf", "mek") in edges_in("v.csv")
    written = pd.read_csv("v.csv", keep_default_na=False)
    pd.testing.assert_frame_equal(written, model.evidence_.replace("=raf", "'=raf"))
    assert (tmp_path / "v.csv").read_text("utf-8").startswith("\N{BYTE ORDER MARK}")
    assert (tmp_path / "v.dot").read_text("utf-8") == model.to_dot(local=True, evidence=True)
    run("cells.csv", "--target", "mek", "--dot", "g.dot")
    assert (tmp_path / "g.dot").read_text("utf-8") == model.to_dot(local=True)


def test_no_edges_give_a_csv_with_only_its_header(run, tmp_path):
    run("cells.csv", "--target", "raf", "--blanket-member", "pka", "--csv", "e.csv")
    assert (tmp_path / "e.csv").read_text() == "cause,effect,weight,std_error,in_all_models\n"


def test_names_stay_text_in_a_spreadsheet(run, tmp_path):
    save_renamed(raf="=1+1", mek="-mek", erk="Größe", pka='a,"b"')
    run("cells.csv", "--target=-mek", "--csv", "e.csv")
    assert edges_in("e.csv") == {("'=1+1", "'-mek"), ("'-mek", "Größe"), ('a,"b"', "Größe")}
    assert (tmp_path / "e.csv").read_text("utf-8").startswith("\N{BYTE ORDER MARK}")
    assert pd.read_csv("e.csv")["weight"].min() < 0


@pytest.mark.parametrize("name", ["raf\r=1+1", "raf\n=1+1", 'raf"\r\n=1+1'])
def test_a_line_break_in_a_name_stays_in_its_cell(run, name):
    CELLS.rename(columns={"raf": name}).to_parquet("cells.parquet")
    run("cells.parquet", "--target", "mek", "--csv", "e.csv")
    with open("e.csv", newline="") as file:
        assert sorted(row[0] for row in csv.reader(file)) == ["cause", "mek", "pka", name]


@pytest.mark.parametrize("start", "=+-@\t\r")
def test_only_a_leading_formula_character_is_escaped(run, start):
    leading, later = f"{start}x", f"y{start}y{start}"
    CELLS.rename(columns={"raf": leading, "pka": later}).to_parquet("cells.parquet")
    run("cells.parquet", "--target", "mek", "--csv", "e.csv")
    assert edges_in("e.csv") == {(f"'{leading}", "mek"), ("mek", "erk"), (later, "erk")}


def test_characters_that_the_font_lacks_get_one_note(run):
    save_renamed(raf="温度")
    assert run("cells.csv", "--target", "mek", "--plot", "g.svg").count("font lacks") == 1


@pytest.fixture
def fitted(monkeypatch):
    """The estimator and the table of each fit."""
    calls, fit = [], LocalISALiNG.fit
    monkeypatch.setattr(LocalISALiNG, "fit", lambda *call: calls.append(call) or fit(*call))
    return calls


@pytest.mark.parametrize(
    ("table", "flags"),
    [
        (np.exp(CELLS), "--log"),
        (np.exp(CELLS) - 1, "--log --log-offset 1"),
        (CELLS.assign(raf=np.exp(CELLS.raf), erk=np.exp(CELLS.erk)), "--log erk --log raf"),
    ],
)
def test_log_undoes_exp(run, fitted, table, flags):
    table.to_csv("cells.csv", index=False)
    assert "Note: Took the natural logarithm" in run("cells.csv", "--target", "mek", *flags.split())
    pd.testing.assert_frame_equal(fitted[0][1], CELLS)


@pytest.mark.parametrize(("flag", "levels"), [("--covariate", "abc"), ("--batch", (1, 2, 3))])
def test_a_batch_is_adjusted_for(run, flag, levels):
    batch = np.random.default_rng(0).integers(3, size=len(CELLS))
    shifted = CELLS.add(np.array([0, 3, 0])[batch], axis=0).assign(run=np.array([*levels])[batch])
    shifted.to_csv("cells.csv", index=False)
    run("cells.csv", "--target", "mek", flag, "run", "--csv", "e.csv", "--effects", "f.csv")
    assert edges_in("e.csv") == {("raf", "mek"), ("mek", "erk"), ("pka", "erk")}


def test_a_covariate_of_dates_is_said_to_act_linearly(run):
    CELLS.assign(day=pd.date_range("2024-01-01", periods=500)).to_csv("cells.csv", index=False)
    out = run("cells.csv", "--target", "mek", "--covariate", "day")
    assert out.startswith("Note: The covariate 'day' is a time and acts linearly; --batch")


def test_gaps_far_from_the_target_cost_no_rows_when_dropped_locally(run, fail):
    noise = np.random.default_rng(0).laplace(size=len(CELLS))
    even = CELLS.index % 2 == 0
    gappy = CELLS.assign(a=np.where(even, noise, np.nan), b=np.where(even, np.nan, noise))
    gappy.to_csv("cells.csv", index=False)
    for flags in ([], ["--drop-missing"]):
        assert "--drop-missing-locally" in fail(1, "cells.csv", "--target", "mek", *flags)
    out = run("cells.csv", "--target", "mek", "--drop-missing-locally", "--csv", "e.csv")
    assert "500 of 500 rows" in " ".join(out.split())
    assert edges_in("e.csv") == {("raf", "mek"), ("mek", "erk"), ("pka", "erk")}


def test_what_the_fit_set_aside_is_listed_by_its_line(run):
    flawed = pd.concat([CELLS, CELLS[:1]], ignore_index=True)
    flawed.loc[5, "raf"] = np.nan
    flawed.to_csv("cells.csv", index=False)
    run("cells.csv", "--target", "mek", "--drop-missing", "--set-aside", "s.csv")
    assert pd.read_csv("s.csv")[["row", "reason"]].to_numpy().tolist() == [["Line 502", "repeated"]]


def test_log_of_zero_advises_no_offset(fail):
    CELLS.clip(lower=0).to_csv("cells.csv", index=False)
    assert "give --log-offset 1" in fail(1, "cells.csv", "--log")


@pytest.mark.parametrize("code", [-999, -1, -99999.25])
def test_log_of_a_code_advises_naming_it(run, fail, code):
    table = np.exp(CELLS)
    table.loc[:4, "raf"] = code
    table.to_csv("cells.csv", index=False)
    advice = f"--missing-value={code}"
    assert f"give {advice} if" in fail(1, "cells.csv", "--log")
    assert "Dropped 5 of" in run("cells.csv", "--log", advice, "--drop-missing")


def test_log_of_negative_measurements_advises_an_offset(fail):
    CELLS.to_csv("cells.csv", index=False)
    assert "scaled already, so leave out --log" in fail(1, "cells.csv", "--log")


def test_knowledge_overrules_the_data(run, fail, tmp_path):
    (tmp_path / "k.txt").write_text("/knowledge\nforbiddirect\nraf mek\n")
    run("cells.csv", "--target", "mek", "--knowledge", "k.txt", "--csv", "e.csv")
    assert ("raf", "mek") not in edges_in("e.csv")
    assert ("mek", "erk") in edges_in("e.csv")
    (tmp_path / "k.txt").write_text("forbiddirect\nras mek\n")
    assert "--knowledge names 'ras'" in fail(1, "cells.csv", "--knowledge", "k.txt")


@pytest.mark.parametrize("targets", [["mek"], ["raf", "pka"], []])
def test_effects_are_the_models_total_effects(run, targets):
    run("cells.csv", "--effects", "e.csv", *(f"--target={name}" for name in targets))
    effects = pd.read_csv("e.csv", index_col=["variable", "source"])
    truth = pd.DataFrame(np.linalg.inv(np.eye(5) - B), NAMES, NAMES)[targets or NAMES].stack()
    assert len(effects) == len(truth)
    assert (
        (effects["effect"] - truth[effects.index]).abs() <= 4 * effects["std_error"] + 1e-9
    ).all()


def test_a_warning_that_the_summary_lacks_is_printed(run, monkeypatch):
    effects = LocalISALiNG._effect_tables

    def warn_first(*call):
        warnings.warn(worded("Check with {bootstrap}."), AssumptionWarning, stacklevel=1)
        return effects(*call)

    monkeypatch.setattr(LocalISALiNG, "_effect_tables", warn_first)
    out = run("cells.csv", "--target", "mek", "--target", "raf", "--effects", "e.csv")
    assert out.count("Warning: Check with --bootstrap 100.") == 1


def test_bootstrap_is_printed_and_written(run):
    out = run("cells.csv", "--target", "mek", "--bootstrap", "3", "--bootstrap-csv", "b.csv")
    expected = LocalISALiNG(target="mek").bootstrap(CELLS, 3).get_edge_table()
    pd.testing.assert_frame_equal(pd.read_csv("b.csv"), expected)
    rows = [line.split()[:5] for line in out.split("Bootstrap of 3 resamples")[1].splitlines()]
    assert ["raf", "->", "mek", "100%", f"{expected.weight[0]:.4g}"] in rows


@pytest.mark.parametrize(
    ("is_terminal", "flags", "verbose"),
    [(True, [], 1), (False, [], 0), (True, ["--no-progress"], 0), (False, ["--progress"], 1)],
)
def test_progress_is_shown_on_a_terminal(fitted, monkeypatch, is_terminal, flags, verbose):
    monkeypatch.setattr(sys, "stderr", io.StringIO())
    sys.stderr.isatty = lambda: is_terminal
    assert main(["cells.csv", "--target", "mek", *flags]) == 0
    assert fitted[0][0].verbose == verbose


def test_demo_recovers_the_loop_and_prints_its_own_estimate(run):
    comparison = run("--demo", "--csv", "e.csv").split("beside the truth")[1]
    edges = pd.read_csv("e.csv")
    assert edges_in("e.csv") == {e for e in DEMO_EDGES if e[1] in ("gene", "protein")}
    rows = [line.split() for line in comparison.splitlines()]
    for cause, effect, weight in edges[["cause", "effect", "weight"]].to_numpy():
        truth = DEMO_EDGES[cause, effect]
        assert weight == pytest.approx(truth, abs=0.05)
        assert [cause, "->", effect, f"{truth:.3f}", f"{weight:.3f}"] in rows


def test_demo_ends_with_the_command_for_its_report(run):
    program, *flags = run("--demo", "--target", "protein").splitlines()[-1].split(": ")[1].split()
    assert program == "lingam-local"
    assert "demo.html" in run(*flags).splitlines()[-1]
    assert "Causes and effects of protein" in Path("demo.html").read_text(encoding="utf-8")


def test_report_says_how_the_table_was_read_and_changed(run):
    cells = np.exp(CELLS).assign(plate="A").rename(columns={"raf": "温度"})
    cells.loc[7, "mek"] = 1e99
    cells.to_csv("my cells.csv", index=False)
    out = run("my cells.csv", "--target", "mek", "--log", "--report", "r.html")
    page = html.unescape(Path("r.html").read_text(encoding="utf-8"))
    notes = [line.removeprefix("Note: ") for line in out.split("\n\n")[0].splitlines()]
    assert len(notes) == 2
    assert all(note in page for note in notes)
    assert "lingam-local 'my cells.csv' --target mek --log --report r.html" in page
    assert all(text in page for text in ("温度 → mek", "Line 9", "give --outliers keep"))


def test_report_cannot_replace_the_table(fail):
    assert "it is also the input table" in fail(1, "cells.csv", "--report", "cells.csv")


def test_demo_shows_what_an_acyclic_method_misses(run):
    assert "no edge" in run("--demo", "--method", "inverse").split("beside the truth")[1]


def test_demo_of_the_global_method_has_every_edge(run):
    run("--demo", "--method", "ica", "--csv", "e.csv")
    assert edges_in("e.csv") == set(DEMO_EDGES)


def test_broken_assumption_is_reported_once(run):
    CELLS.assign(mek=CELLS["mek"] > 0).astype(float).to_csv("cells.csv", index=False)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        out = run("cells.csv", "--target", "mek")
    assert "Warning: " in out
    assert not caught


def test_version_and_help(run):
    assert run("--version") == f"lingam-local {__version__}\n"
    text, defaults = run("--help"), LocalISALiNG()
    assert "--blanket-member NAME" in text
    first_screen = "\n".join(text.splitlines()[:24])
    assert all(f"  {flag} " in first_screen for flag in ("--target", "--csv", "--plot", "--demo"))
    assert f"tests (default: {defaults.alpha})" in " ".join(text.split())
    assert f"edge (default: {defaults.threshold})" in " ".join(text.split())


def test_help_and_wrong_flags_wait_for_no_library():
    code = (
        "import sys; from installed_command import main;"
        "print(main(['--help']), main(['--version']), main(['--targ']), 'numpy' in sys.modules)"
    )
    process = subprocess.run(
        [sys.executable, "-c", code], cwd=TESTS, capture_output=True, text=True
    )
    assert process.stdout.splitlines()[-1] == "0 0 2 False"


@pytest.mark.parametrize(
    ("argv", "message"),
    [
        ("", "give a TABLE"),
        ("cells.csv --demo", "takes no TABLE"),
        ("--demo --drop-missing", "takes no --drop-missing"),
        ("cells.csv --targ mek", "unrecognized arguments"),
        ("cells.csv --target", "expected one argument"),
        ("cells.csv --decimal ;", "--decimal: invalid choice"),
        ("cells.csv --method pc", "invalid choice"),
        ("cells.csv --method ica --target mek", "takes no --target"),
        ("cells.csv --method ica --acyclic", "takes no --acyclic"),
        ("cells.csv --method ica --markov-blanket lasso", "takes no --markov-blanket"),
        ("cells.csv --blanket-member raf", "exactly one --target"),
        ("cells.csv --target raf --blanket-member raf", "cannot be a --blanket-member"),
        ("cells.csv --blanket-member raf --markov-blanket auto", "not allowed with"),
        ("cells.csv --target mek --exclude mek", "also given to --exclude"),
        ("cells.csv --method ica --solver paper", "takes no --solver"),
        ("cells.csv --hidden-factors -1", "expected auto or a count"),
        ("cells.csv --drop-missing --drop-missing-locally", "not allowed with"),
        ("cells.csv --target mek --batch mek", "--target 'mek' is also a covariate"),
        ("cells.csv --log-offset 1", "--log-offset needs --log"),
        ("cells.csv --bootstrap-csv b.csv", "--bootstrap-csv needs --bootstrap"),
        ("cells.csv --bootstrap 0", "--bootstrap: expected a count"),
        ("--log cells.csv", "give a TABLE to read, before --log"),
        ("cells.csv --alpha 5", "--alpha: expected a number between 0 and 1"),
        ("cells.csv --threshold nan", "--threshold: expected"),
        ("cells.csv --jobs 0", "--jobs: expected"),
        ("cells.csv --jobs many", "--jobs: expected"),
        ("cells.csv --plot graph.docx", "must end in one of .png"),
    ],
)
def test_bad_flags_are_refused_before_the_fit(fail, fit_raises, argv, message):
    fit_raises(AssertionError("fitted"))
    assert message in fail(2, *argv.split())


@pytest.mark.parametrize(
    ("argv", "message"),
    [
        ("absent.csv", "absent.csv: No such file"),
        ("two\nlines.csv", r"two\nlines.csv: "),
        ("cells.csv --delimiter ;", "cells.csv: Found no rows of numbers"),
        ("cells.csv --target MEK1", "--target 'MEK1' is not a column. Did you mean 'mek'"),
        ("cells.csv --target mek --blanket-member ras", "--blanket-member 'ras' is not a column"),
        ("cells.csv --csv ./cells.csv", "also the input table"),
        ("cells.csv --csv out --dot ./out", "also the --csv file"),
        ("cells.csv --knowledge k --effects k", "also the --knowledge file"),
        ("cells.csv --knowledge absent.txt", "absent.txt: No such file"),
        ("cells.csv --knowledge cells.csv", "Line 1 should hold one of Tetrad's headings"),
        ("cells.csv --covariate ras", "--covariate 'ras' is not a column"),
        ("cells.csv --batch raf --log raf", "'raf', whose values are labels"),
        ("cells.csv --log ras", "--log 'ras' is not a column"),
        ("cells.csv --log mek", "Cannot take the --log of 'mek', where values go down to -"),
        ("cells.csv --dot n_jobs/edges_", "--dot n_jobs/edges_: there is no folder n_jobs"),
        ("cells.csv --dot .", "it is a folder"),
        ("cells.csv --plot absent/g.png", "there is no folder absent"),
    ],
)
def test_bad_files_and_names_are_refused_before_the_fit(fail, fit_raises, argv, message):
    fit_raises(AssertionError("fitted"))
    assert message in fail(1, *argv.split(" "))


def test_another_name_for_the_input_is_not_overwritten(fail):
    os.link("cells.csv", "link.csv")
    assert "also the input table" in fail(1, "cells.csv", "--csv", "link.csv")


def test_standard_input_is_not_overwritten(fail, monkeypatch):
    with open("cells.csv") as table:
        monkeypatch.setattr(sys, "stdin", table)
        assert "also the input table" in fail(1, "-", "--csv", "cells.csv")


def test_read_only_output_is_refused(fail, monkeypatch):
    # File modes would not stop the root user that tests often run as.
    monkeypatch.setattr(os, "access", lambda path, mode: False)
    assert "--csv e.csv: permission denied" in fail(1, "cells.csv", "--csv", "e.csv")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_full_disk_names_the_flag(fail):
    assert "Cannot write --dot /dev/full" in fail(1, "--demo", "--dot", "/dev/full")


@pytest.mark.parametrize(
    ("table", "flags", "message"),
    [
        (CELLS.head(4), [], "give --transpose"),
        (CELLS * 0, [], "Every column is constant"),
        (CELLS.assign(copy=CELLS["mek"]), ["--target", "mek"], "with --exclude"),
        (CELLS.head(20).T.corr().head(12), ["--method", "ica"], "Use --method isa"),
    ],
)
def test_the_estimators_refusals_speak_of_flags(fail, table, flags, message):
    table.rename(columns=lambda name: name if isinstance(name, str) else f"g{name}").to_csv(
        "bad.csv", index=False
    )
    assert message in fail(1, "bad.csv", *flags)


def test_advice_names_only_flags_that_exist(run):
    advised = {word for text in COMMAND_WORDING.values() for word in text.split() if "--" in word}
    assert advised - set(run("--help").replace(",", "").split()) == set()


def test_python_keeps_its_own_wording_after_the_command(fail):
    CELLS.head(4).to_csv("cells.csv", index=False)
    assert "the table has 4 samples" in fail(1, "cells.csv")
    with pytest.raises(ValueError, match=r"X has 4 samples.* transpose the table\.$"):
        LocalISALiNG().fit(CELLS.head(4))


@pytest.mark.parametrize("name", ["day's n_jobs", "{transpose} {0} {", "ICALiNG", "edges_"])
def test_names_are_never_reworded(run, fail, name):
    save_renamed(mek=name)
    assert f"raf -> {name} " in run("cells.csv", "--target", name)
    CELLS.assign(**{name: 1}).to_csv("cells.csv", index=False)
    assert f"Target {name!r} is constant" in fail(1, "cells.csv", "--target", name)
    CELLS.assign(**{name: CELLS["mek"]}).to_csv("cells.csv", index=False)
    assert f"{name!r} are exactly collinear" in fail(1, "cells.csv", "--target", name)


def test_the_summary_advises_in_flags(run):
    normal = simulate.sample(B, 200, noise="gaussian", random_state=0)
    pd.DataFrame(normal, columns=NAMES).to_csv("cells.csv", index=False)
    assert "prior knowledge with --knowledge." in " ".join(run("cells.csv").split())


def test_advice_allows_for_a_logarithm_that_was_taken(run):
    cause, noise = np.random.default_rng(0).uniform(1, 3, size=(2, 1000))
    bent = pd.DataFrame({"raf": cause, "mek": cause + 4 * (cause - 2) ** 2 + noise / 4})
    bent.to_csv("cells.csv", index=False)
    assert "--log NAME (unless that is done)" in " ".join(run("cells.csv", "--log").split())


@pytest.mark.parametrize("writer", ["to_csv", "to_excel", "to_parquet"])
def test_a_few_dates_are_batches_in_every_format(run, writer):
    rng = np.random.default_rng(0)
    batch = rng.integers(4, size=600)
    table = pd.DataFrame(rng.uniform(size=(600, 2)) + np.c_[[0, 4, -3, 1]][batch], columns=[*"xy"])
    table["day"] = pd.Timestamp("2024-01-01") + pd.to_timedelta(batch, unit="D")
    getattr(table, writer)("cells.xlsx", index=False)
    assert "No edges found" in run("cells.xlsx", "--covariate", "day", "--target", "x")


def test_lack_of_memory_gets_one_line(fail, fit_raises):
    fit_raises(MemoryError())
    assert "Out of memory" in fail(1, "cells.csv")


def test_interrupt_is_quiet(capsys, fit_raises):
    fit_raises(KeyboardInterrupt())
    assert main(["cells.csv"]) == 130
    assert capsys.readouterr() == ("", "")


def test_closed_pipe_is_quiet_and_files_are_still_written(capsys, monkeypatch):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        assert main(["--demo", "--csv", "e.csv"]) == 0
    assert capsys.readouterr().err == ""
    assert ("protein", "gene") in edges_in("e.csv")


def test_output_may_be_redirected_to_a_string(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.StringIO())
    assert main(["cells.csv", "--target", "mek"]) == 0
    assert "Children: erk" in sys.stdout.getvalue()


def test_module_runs_in_an_ascii_locale():
    save_renamed(mek="Größe")
    ascii_locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONIOENCODING": "ascii"}
    process = subprocess.run(
        [sys.executable, "-m", "lingam_local", "cells.csv", "--target", "Größe", "--csv", "e.csv"],
        env=os.environ | ascii_locale,
        capture_output=True,
        timeout=120,
    )
    assert (process.returncode, process.stderr) == (0, b"")
    assert rb"raf -> Gr\xf6\xdfe" in process.stdout
    assert ("raf", "Größe") in edges_in("e.csv")
