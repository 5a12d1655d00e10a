"""How the labels of conditions are read, and what is refused."""

import numpy as np
import pandas as pd
import pytest

from lingam_local import LocalISALiNG

NAMES = ["A", "B", "CD4+", "WT1"]
CELLS = pd.DataFrame(np.random.default_rng(0).laplace(size=(120, 4)), columns=NAMES)


def labelled(*labels):
    return CELLS.assign(guide=np.repeat(np.array(labels, dtype=object), 120 // len(labels)))


def declared(table, **options):
    found = LocalISALiNG(target="A", conditions="guide", **options).fit(table).perturbations_
    return found.loc[found["declared"], "column"].tolist()


@pytest.mark.parametrize(
    ("label", "columns"),
    [
        ("A", ["A"]),
        ("CD4+", ["CD4+"]),
        ("WT1", ["WT1"]),
        ("A+B", ["A", "B"]),
        ("B, A", ["A", "B"]),
        ("A || B", ["A", "B"]),
        ("A+ctrl", ["A"]),
        *((word, []) for word in ["CTRL", "NT-2", "nt_12", "Non-Targeting", "ctrl+ctrl", "DMSO"]),
    ],
)
def test_labels_are_read_as_screens_write_them(label, columns):
    assert declared(labelled("control", label)) == columns


@pytest.mark.parametrize("given", ["B", ["B"], ("B",), {"B"}, 1, np.array(["B"])])
def test_a_declaration_comes_before_the_reading(given):
    assert declared(labelled("control", "A"), perturbed={"A": given}) == ["B"]


def test_a_label_that_names_no_column_is_an_experiment_on_something_unmeasured():
    table = labelled("control", "drug", "A+C", "wt1", "heat")
    model = LocalISALiNG(target="A", conditions="guide", perturbed={"heat": None}).fit(table)
    (note,) = (each for each in model.diagnostics_ if each.code == "unmeasured_targets")
    assert "'drug', 'A+C', 'wt1'. Did you mean 'WT1'?" in note.message
    assert not note.serious
    assert model.perturbations_[["condition", "column"]].to_numpy().tolist() == [["A+C", "A"]]


def test_an_array_may_hold_its_labels_as_numbers():
    X = np.c_[np.repeat([0, 1], 60), CELLS]
    model = LocalISALiNG(conditions=0, perturbed={0: [], 1: [2]}).fit(X)
    assert model.perturbations_[["condition", "column"]].to_numpy().tolist() == [[1, 2]]


def test_the_table_and_the_arguments_are_left_as_they_were():
    table, perturbed = labelled("control", "drug"), {"drug": ["B"]}
    declared(table, perturbed=perturbed)
    pd.testing.assert_frame_equal(table, labelled("control", "drug"))
    assert perturbed == {"drug": ["B"]}


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (labelled("control", "drug"), {"perturbed": {"drug": ["WT2"]}}, "'drug'.*'WT2'.*'WT1'"),
        (labelled("control", "A"), {"perturbed": {"a": []}}, "No row of 'guide' has the label 'a'"),
        (labelled("A", " "), {}, "'guide' is empty in 60 rows, starting at row position 60"),
        (labelled("A", None), {"missing": "drop"}, "'guide' is empty in 60 rows"),
        (labelled(*["control"] * 59, "B"), {}, "Too few rows.*'B'"),
        (labelled("A", "A+B"), {}, "'A' is perturbed in every row"),
        (labelled("control", "B"), {"covariates": "B"}, "perturbs 'B', which is a covariate"),
        (labelled("control", "B"), {"covariates": "guide"}, "'guide' holds the conditions"),
        (
            labelled("control", "B").assign(day=np.repeat(["Mon", "Tue"], 60)),
            {"covariates": "day"},
            r"\('day'\) cannot be told from the conditions",
        ),
        (labelled("control", "B"), {"perturbed": ["B"]}, "perturbed must be a dict"),
        (labelled("control", "B"), {"conditions": ["guide"]}, "conditions must be one column"),
        (labelled("control", "B"), {"conditions": "guides"}, "Did you mean 'guide'"),
        (labelled("control", "B"), {"target": "guide"}, "'guide' is both a target and"),
        (labelled("control", "B"), {"solver": "paper"}, "take no conditions"),
        (CELLS, {"conditions": None, "perturbed": {}}, "perturbed needs conditions"),
    ],
)
def test_bad_input_is_named(table, options, message):
    with pytest.raises(ValueError, match=message):
        LocalISALiNG(**{"target": "A", "conditions": "guide"} | options).fit(table)
