"""How the labels of conditions are read, and what is refused."""

import numpy as np
import pandas as pd
import pytest

from lingam_local import LocalISALiNG

NAMES = ["A", "B", "CD4+", "WT1"]
CELLS = pd.DataFrame(np.random.default_rng(0).laplace(size=(120, 4)), columns=NAMES)


def labelled(*labels):
    return CELLS.assign(guide=np.repeat(np.array(labels, dtype=object), 120 // len(labels)))


def fitted(table, **options):
    return LocalISALiNG(target="A", conditions="guide", **options).fit(table)


def words(model):
    return " ".join(model.summary().split())


def note(model):
    (found,) = (each for each in model.diagnostics_ if each.code == "labels")
    return found.message


def declared(table, **options):
    found = fitted(table, **options).perturbations_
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
    table = labelled("control", "drug", "A+C", "oligo", "heat")
    model = fitted(table, perturbed={"heat": None, "oligo": "WT2"})
    assert "not measured: 'WT2', 'drug', 'C'." in note(model)
    assert model.perturbations_[["condition", "column"]].to_numpy().tolist() == [["A+C", "A"]]


GENES = [
    "STAT1",
    "STAT11",
    "NKX2-1",
    "HLA-A",
    "Actb",
    "Ar",
    "CTRL",
    "JAK2",
    "G1",
    "SI",
    "g2",
    "SET",
    "C2",
]


def reading(*guides, genes=GENES, **options):
    """Return the targets of each label, and the model. A control has no entry."""
    values = np.random.default_rng(0).normal(size=(12 * len(guides), len(genes)))
    table = pd.DataFrame(values, columns=genes).assign(guide=pd.Series(guides * 12, dtype=object))
    model = LocalISALiNG(target=genes[0], conditions="guide", **options).fit(table)
    rows = model.perturbations_.query("declared")
    return rows.groupby("condition")["column"].agg(set).to_dict(), model


@pytest.mark.parametrize(
    "style",
    [
        *["{}g1", "{}-1", "sg{}_1", "sg{}", "{}.sg12", "{}_sgRNA2", "gRNA_{}_3", "sh{}", "si{}#2"],
        *["{}_KO", "{} KD", "CRISPRi-{}", "m_{}_1", "Tcrlibrary_{}_2", "p_sg{}_2", "{}-/-"],
        *["{0}_+_191878900.23-P1P2|{0}_-_191878879.23-P1P2", "10023_{}_P1_ENSG00000158545"],
        *["{}_GACGTTAGCATGCATGCAAT", "['{}']", " {}\xa0", "{0}g1;{0}g2", "{}+NTg3"],
        *["{}_NegCtrl0", "NegCtrl1_{0}__NegCtrl1_{0}", "{}sgRNA1", "{}_KO_c2", "{}_set_1"],
    ],
)
def test_a_guide_is_read_as_its_gene_in_any_style(style):
    genes = ["STAT1", "STAT11", "NKX2-1", "HLA-A", "Actb"]
    found, _ = reading("NT", *map(style.format, [*genes, "STAT2"]))
    assert found == {style.format(gene): {gene} for gene in genes}


@pytest.mark.parametrize(
    "control",
    [
        *["NTg5", "sgNT_1", "non-targeting_00001", "NegCtrl0", "NO_SITE_12", "shScramble", "ctrl"],
        *["NonTargetingControlGuideForHuman_0001", "NT-1|NT-2", "CTRL00320", "Ctrl_rep2", b"NT"],
    ],
)
def test_controls_are_known_in_any_style(control):
    found, model = reading(control, "STAT1")
    assert found == {"STAT1": {"STAT1"}}
    name = control.decode() if isinstance(control, bytes) else control
    assert f"baseline is the rows labelled {name!r}." in words(model)


@pytest.mark.parametrize("label", ["STAT1-AS1", "STAT1_WT", "STAT1 antibody", "STAT12", "Arg1"])
def test_a_label_that_only_resembles_a_gene_is_not_read_as_it(label):
    found, model = reading("NT", "JAK2", "HLA-A", label)
    assert label not in found
    assert f"not measured: {label!r}" in note(model)


@pytest.mark.parametrize("label", ["STAT1_JAK2", "stat1|jak2", "JAK2-1;STAT1-2", "o1&o2"])
def test_a_cell_may_have_two_guides(label):
    found, _ = reading("NT", label, perturbed={"o1": "STAT1", "o2": "JAK2"})
    assert found == {label: {"STAT1", "JAK2"}}


def test_a_word_that_only_some_guides_have_may_be_a_treatment():
    found, _ = reading("NT", "STAT1", "JAK2", "STAT1_IFN", "JAK2_IFN")
    assert set(found) == {"STAT1", "JAK2"}


def test_a_partner_that_was_not_measured_is_no_decoration():
    assert reading("NT", "STAT1_FOXA1", "JAK2_FOXA1")[0] == {}


@pytest.mark.parametrize("kind", [list, tuple])
def test_labels_may_be_lists_of_guides(kind):
    found, model = reading(*map(kind, (["NT"], [], ["STAT1-1", "JAK2-1"])))
    assert found == {("STAT1-1", "JAK2-1"): {"STAT1", "JAK2"}}
    assert "12 rows without a label" in note(model)


def test_a_control_guide_whose_gene_is_left_blank_is_the_only_control():
    assert "labelled 'NT-1'." in words(reading("NT-1", "JAK2", perturbed={"NT-1": None})[1])
    assert "labelled 'WT'." in words(reading("NT-1", "WT", "JAK2", perturbed={"NT-1": None})[1])


def test_arms_called_by_letters_are_not_the_columns_in_another_case():
    assert reading("control", "A", "B", genes=["a", "b"])[0] == {}


def test_rows_labelled_none_are_kept():
    assert reading("none", "STAT1")[1].set_aside_.empty


def test_rare_pairs_of_guides_with_one_target_leave_the_controls_in_use():
    table = labelled(*["NT"] * 30, *(f"A_1|NT_{at}" for at in range(90)))
    model = fitted(table)
    assert model.set_aside_.empty
    assert "baseline is the rows labelled 'NT'" in words(model)


def test_the_other_guides_decide_whether_a_numbered_label_is_a_column():
    genes = ["STAT1", "STAT1-1", "JAK2"]
    assert reading("NT", "STAT1-1", "JAK2", genes=genes)[0]["STAT1-1"] == {"STAT1-1"}
    assert reading("NT", "STAT1-1", "JAK2-1", genes=genes)[0]["STAT1-1"] == {"STAT1"}
    with pytest.raises(ValueError, match="'STAT1-1' is a column, but may also be a guide"):
        reading("NT", "STAT1-1", genes=genes)


def test_ctrl_is_the_gene_only_beside_other_controls():
    assert reading("NT", "CTRL", "STAT1")[0]["CTRL"] == {"CTRL"}
    found, model = reading("CTRL", "STAT1")
    assert "CTRL" not in found
    assert "'CTRL' was taken for a control" in note(model)


def test_an_odd_control_is_named_among_many():
    _, model = reading(*(f"NT-{at}" for at in range(30)), "NT3", "STAT1")
    assert "labelled 'NT-0' and 29 like it, 'NT3'." in words(model)


def test_letter_case_counts_only_where_it_tells_columns_apart():
    genes = ["Stat1", "STAT1", "JAK2"]
    assert reading("NT", "STAT1", "jak2", genes=genes)[0] == {"STAT1": {"STAT1"}, "jak2": {"JAK2"}}
    with pytest.raises(ValueError, match=r"label 'stat1', may be any of 'Stat1', 'STAT1'"):
        reading("NT", "stat1", genes=genes)


def test_numbers_are_matched_with_their_declarations_however_they_are_stored():
    for labels in (0.0, 1.0), ("0.0", "1.0"), (0, 1):
        assert list(reading(*labels, perturbed={"0": [], 1: "JAK2"})[0].values()) == [{"JAK2"}]


def test_numbered_conditions_beside_numbered_columns_are_ambiguous():
    with pytest.raises(ValueError, match="labels '1', '2' are numbers, and so are the names"):
        reading(0, 1, 2, genes=[0, 1, 2], perturbed={0: []})


def test_what_cannot_be_used_is_set_aside_in_one_note():
    table = labelled("control", "A")
    odd = {0: None, 1: " ", 2: "nan", 3: "unassigned", 60: "B", 61: "B", 62: "drug"}
    table.loc[list(odd), "guide"] = list(odd.values())
    model = fitted(table, perturbed={"oligo9": "B"})
    reasons = dict(model.set_aside_[["row", "reason"]].to_numpy())
    assert reasons == {row: "no_label" if row < 60 else "rare_label" for row in odd}
    for part in "4 rows without a label", "under 5 rows: 'B', 'drug'", "No row has 'oligo9'":
        assert part in note(model)
    clean = fitted(table.drop(index=list(odd)))
    pd.testing.assert_frame_equal(model.perturbations_, clean.perturbations_)


def test_a_blank_can_be_declared_the_control():
    model, clean = fitted(labelled(None, "A"), perturbed={"": []}), fitted(labelled("NT", "A"))
    pd.testing.assert_frame_equal(model.perturbations_, clean.perturbations_)


def test_rare_guides_against_one_gene_are_taken_together():
    table = labelled(*["NT"] * 20, *(f"A_{at}" for at in range(20)))
    found, whole = (fitted(each).perturbations_ for each in (table, labelled("NT", "A")))
    assert found.pop("condition").tolist() == ["rare labels of A"]
    pd.testing.assert_frame_equal(found, whole.drop(columns="condition"))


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
        (labelled("control", "drug"), {"perturbed": {"drug": [9]}}, "'drug'.* 9 is not a column"),
        (labelled(*map("cell{}".format, range(120))), {}, "Too few rows.*no label in 'guide'"),
        (labelled("A", "A+B"), {}, "'A' is perturbed in every row"),
        (labelled("A", None), {}, "perturbed in every row.* 60 rows without a label"),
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
