from io import BytesIO
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from installed_command import main

from lingam_local import LocalISALiNG, simulate

B = [[0, 0, 0], [0.8, 0, 0], [0, 0.7, 0]]
SCREEN = simulate.sample_experiments(B, [0, 1, [1, 2]], 200, noise="gaussian", random_state=0)
SCREEN["condition"] = SCREEN["condition"].replace({"control": "007", "x0": "=drug", "x1": "heat"})
DECLARED = {"007": [], "=drug": ["x0"], "heat": None}
COMMAND = ["screen.csv", "--conditions", "condition", "--control", "007"]


def workbook(columns):
    pd.DataFrame(columns).to_excel(saved := BytesIO(), index=False)
    return saved.getvalue()


@pytest.fixture(autouse=True)
def folder_with_screen(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    SCREEN.to_csv("screen.csv", index=False)
    Path("targets.csv").write_text("condition,column\n=drug,x0\nheat,\n")


@pytest.mark.parametrize(
    "content",
    [
        b"condition,column\n=drug,x0\nheat,\n",
        b'\xef\xbb\xbfColumn;Condition\r\n"x0"; =drug\r\n\r\n;heat\r\n',
        b"condition\tcolumn\tnote\n=drug\tx0\tnew\nheat\n",
        b'"grna_id" "grna_target"\n"1" "=drug" "x0"\n"2" "heat" ""\n',
        workbook({"condition": ["heat", " =drug"], "column": [None, "x0"]}),
        b"sep=;\ncondition;column\n=drug\xc2\xa0;X0\nheat;\n",
        b"Library 2\nsgRNA,Target gene,sequence\n=drug,x0,ACGT\nheat,,\n007,Non-Targeting,\n",
    ],
    ids=count(),
)
@pytest.mark.filterwarnings("ignore::lingam_local.AssumptionWarning")
def test_the_command_gives_what_python_gives(content, capsys):
    Path("targets.csv").write_bytes(content)
    assert main([*COMMAND, "--perturbed", "targets.csv", "--perturbations", "shifts.csv"]) == 0
    model = LocalISALiNG(conditions="condition", perturbed=DECLARED).fit(SCREEN)
    assert model.summary() in capsys.readouterr().out
    expected = model.perturbations_.replace({"condition": {"=drug": "'=drug"}})
    expected["through"] = expected["through"].map(", ".join)
    written = pd.read_csv("shifts.csv", converters={"through": str})
    pd.testing.assert_frame_equal(written, expected, check_dtype=False)


def test_na_can_be_declared_a_label_and_a_blank_is_set_aside(capsys):
    flags = ["--perturbed", "targets.csv", "--drop-missing", "--control", "NA"]
    SCREEN.replace({"007": "NA"}).to_csv("screen.csv", index=False)
    assert main([*COMMAND[:3], *flags]) == 0
    assert "The baseline is the rows labelled 'NA'" in " ".join(capsys.readouterr().out.split())
    for write in "to_csv", "to_parquet":
        getattr(SCREEN.mask(SCREEN == "007"), write)("screen.csv", index=False)
        assert main([*COMMAND[:3], *flags]) == 0
        assert "1000 rows without a label" in " ".join(capsys.readouterr().out.split())


def test_the_logarithm_spares_the_labels():
    np.exp(SCREEN.iloc[:, :-1]).join(SCREEN["condition"]).to_csv("screen.csv", index=False)
    assert main([*COMMAND, "--perturbed", "targets.csv", "--csv", "edges.csv", "--log"]) == 0
    assert pd.read_csv("edges.csv")["weight"].tolist() == pytest.approx([0.8, 0.7], abs=0.06)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("=drug,x0\n", "targets.csv: The first line must have the headings condition,column."),
        ("condition,column\n=drug,x0,x1\n", "Line 2 must have one condition and one column."),
        ("condition,column\nheat,x0\nheat,\n", "'heat' has both a column and a blank."),
        ("condition,column\n007,x0\n", "'007' is a --control, but --perturbed gives it a column."),
    ],
)
def test_a_flawed_file_of_targets_is_refused(content, message, capsys):
    Path("targets.csv").write_text(content)
    assert main([*COMMAND, "--perturbed", "targets.csv"]) == 1
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["screen.csv", "--control", "007"], "--control needs --conditions"),
        ([*COMMAND, "--target", "condition"], "also given to --conditions"),
        ([*COMMAND, "--exclude", "condition"], "also given to --exclude"),
        (["--demo", "--conditions", "gene"], "takes no --conditions"),
        ([*COMMAND, "--perturbed", "targets.csv", "--csv", "targets.csv"], "the --perturbed file"),
    ],
)
def test_flags_that_do_not_go_together(flags, message, capsys):
    assert main(flags) != 0
    assert message in capsys.readouterr().err
