"""Which cells are variables, samples, names and annotations."""

import numpy as np
import pandas as pd
import pytest

GENES = pd.DataFrame(
    {"AKT1": [1.5, 2.5, 4.25, 0.5], "TP53": [3.5, 0.5, 2.5, 7.5], "NA": [0.25, 7.5, 1.5, 2.5]}
)
SAMPLES = ["S1", "S2", "S3", "S4"]


def in_rows(genes=GENES, sep="\t", **annotations):
    """Write the genes in rows, after some columns of annotation."""
    values = genes.T.set_axis(SAMPLES, axis=1).reset_index(drop=True)
    return pd.concat([pd.DataFrame(annotations), values], axis=1).to_csv(sep=sep, index=False)


NAMES = list(GENES)
GCT_BODY = in_rows(Name=NAMES, Description=["na", "a kinase", "7"])
HEADER, *ROWS = in_rows(id=NAMES, pr_id=[7, 7, 3], set=["a", "b", "a"]).splitlines(keepends=True)
GCT_13 = "".join(
    [
        "#1.3\n3\t4\t2\t3\n",
        HEADER,
        "dose_unit\tna\tna\tuM\tuM\tuM\tuM\n",
        "sex\tna\tna\tm\tf\tf\tm\nage\tna\tna\t31\t45\t52\t28\n",
        *ROWS,
    ]
)
GEO_HEAD = '!Series_title\t"A, b"\n\n!Sample_data_row_count\t"3"\t"3"\t"3"\t"3"\n'
GEO = (
    f"{GEO_HEAD}!series_matrix_table_begin\n"
    f"{in_rows(ID_REF=NAMES)}!series_matrix_table_end\n".replace("AKT1", '"AKT1"')
)
EXONS = ";".join(map(str, range(100, 200)))
FEATURECOUNTS = in_rows(
    Geneid=NAMES, Chr=["1", "X", "2"], Start=EXONS, End=EXONS, Strand="+", Length=[900, 900, 70]
)


@pytest.mark.parametrize("transpose", [False, True])
@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("#1.2\n3\t4\n" + GCT_BODY, "GCT"),
        ("#1.2,,,,,\n3,4,,,,\n" + GCT_BODY.replace("\t", ","), "GCT"),
        (GCT_13, "GCT"),
        (GEO, "GEO"),
        ("# Program:featureCounts v2.0.1\n" + FEATURECOUNTS, "featureCounts"),
        (FEATURECOUNTS, "featureCounts"),
    ],
)
def test_known_formats_are_turned_with_or_without_the_flag(read, content, name, transpose):
    table = read(content, transpose=transpose)
    pd.testing.assert_frame_equal(table.frame, GENES)
    assert name in table.notes[0]


def test_a_gct_files_sample_annotations_can_be_covariates(read):
    frame = read(GCT_13, covariates=["sex", "age"]).frame
    assert frame.to_dict("list") == {"sex": list("mffm"), "age": [31, 45, 52, 28]} | GENES.to_dict(
        "list"
    )


def test_a_geo_matrix_without_values_says_where_they_are(read):
    with pytest.raises(ValueError, match="supplementary files"):
        read(f"{GEO_HEAD}!series_matrix_table_begin\nID_REF\tS1\tS2\n!series_matrix_table_end\n")


def test_a_loggers_header_and_record_numbers_are_no_data(read):
    content = (
        '"TOA5","Site","CR1000","1"\n"TIMESTAMP","RECORD","wind","rain"\n"TS","RN","knots",""\n'
        '"","","Avg","Tot"\n"2024-01-01 00:00",70,1.5,0\n"2024-01-01 00:10",71,"NAN",2\n'
    )
    expected = pd.DataFrame({"wind": [1.5, np.nan], "rain": [0.0, 2.0]})
    pd.testing.assert_frame_equal(read(content, keep_missing=True).frame, expected)


@pytest.mark.parametrize("genes", [GENES, (4 * GENES).astype(int)], ids=["fractions", "counts"])
@pytest.mark.parametrize(
    "annotations",
    [
        {"Entrez_Gene_Id": [207, 7157, 4609]},
        {"about": ["a kinase", "", "a kinase"]},
        {"chr": [14, 17, "X"], "start": [104, 766, 127], "end": [105, 768, 128]},
        {"gene_length": [3008, 2512, 3008], "baseMean": [2.1, 3.5, 2.9]},
    ],
)
def test_annotations_are_never_samples(read, genes, annotations):
    table = read(in_rows(genes, symbol=NAMES, **annotations), transpose=True)
    pd.testing.assert_frame_equal(table.frame, genes.astype(float))
    assert all(repr(heading) in table.notes[-1] for heading in annotations)


def test_serial_numbers_are_told_from_measurements_whatever_their_heading(read):
    numbers = [7157, 207, 4609]
    assert list(read(in_rows(ref=numbers), transpose=True).frame) == ["7157", "207", "4609"]
    assert len(read(in_rows(symbol=NAMES, ref=numbers), transpose=True).frame) == len(SAMPLES)
    assert len(read(in_rows(symbol=NAMES, S0=numbers), transpose=True).frame) == len(SAMPLES) + 1


def test_time_points_called_start_and_end_are_samples(read):
    assert len(read("gene,start,day3,end\na,1,2,3\nb,4,5,6", transpose=True).frame) == 3


def test_variables_are_named_by_the_column_that_has_the_wanted_name(read):
    content = in_rows(gene_id=["007", "008", "009"], symbol=NAMES)
    assert list(read(content, transpose=True).frame) == ["007", "008", "009"]
    assert list(read(content, transpose=True, wanted=["TP53"]).frame) == NAMES


def test_row_numbers_do_not_name_the_variables_if_symbols_can(read):
    content = in_rows(**{"": [1, 2, 3], "symbol": NAMES})
    pd.testing.assert_frame_equal(read(content, transpose=True).frame, GENES)


MIXED = GENES.assign(
    sex=list("mffm"),
    day=["2024-01-01", "2024-01-02", "2024-01-04", "2024-01-09"],
    smoker=["TRUE", "FALSE", "false", "True"],
)


@pytest.mark.parametrize("transpose", [False, True])
def test_text_and_dates_are_set_aside_in_one_note_unless_covariates(read, transpose):
    content = MIXED.T.to_csv(header=SAMPLES) if transpose else MIXED.to_csv()
    table = read(content, transpose=transpose)
    pd.testing.assert_frame_equal(table.frame, GENES.assign(smoker=[1.0, 0, 0, 1]))
    assert table.notes[-1].endswith("of text or dates: 'sex', 'day'.")

    frame = read(content, transpose=transpose, covariates=["sex", "day"]).frame
    assert frame[["sex", "day"]].to_dict("list") == MIXED[["sex", "day"]].to_dict("list")


def test_a_covariate_in_the_first_column_is_not_taken_for_row_names(read):
    frame = read("site,a,b\nx,1,2\ny,3,4\nNA,5,6", covariates=["site"], drop_missing=True).frame
    assert frame.to_dict("list") == {"site": ["x", "y"], "a": [1, 3], "b": [2, 4]}


def test_a_batch_may_mix_numbers_and_words(read):
    content, options = "a,run\n1.5,1\n2.5,2b\n3.5,1\n4.5,NA", {"drop_missing": True}
    frame = read(content, covariates=["run"], batches=["run"], **options).frame
    assert frame["run"].factorize()[0].tolist() == [0, 1, 0]
    with pytest.raises(ValueError, match="'2b' is not a number"):
        read(content, covariates=["run"], **options)


@pytest.mark.parametrize("transpose", [False, True])
@pytest.mark.parametrize(
    "labels", [["1.1", "1.10", "1.1", "01.1"], [str(10**18 + turn) for turn in (1, 2, 1, 3)]]
)
def test_batches_are_labelled_as_typed(read, labels, transpose):
    table = GENES.assign(run=labels)
    content = table.T.to_csv(header=SAMPLES) if transpose else table.to_csv()
    run = read(content, transpose=transpose, covariates=["run"], batches=["run"]).frame["run"]
    assert (run.dtype, run.tolist()) == ("category", labels)


@pytest.mark.parametrize(("level", "other"), [("None", "Mild"), ("-", "+")])
def test_none_and_a_dash_are_levels_beside_other_words(read, level, other):
    content = GENES.assign(sign=[level, other, "NA", level]).to_csv()
    options = {"covariates": ["sign"], "drop_missing": True}
    assert read(content, **options).frame["sign"].tolist() == [level, other, level]
    assert read(content, missing_value=[level], **options).frame["sign"].tolist() == [other]


def test_a_dash_among_dates_is_a_gap(read):
    content = MIXED.replace("2024-01-02", "-").to_csv()
    assert len(read(content, covariates=["day"], drop_missing=True).frame) == 3


def test_repeated_and_blank_names_are_numbered(read):
    content = "g,s,t\na,1,2\nb,3,4\na,5,6\n,7,8"
    table = read(content, transpose=True, wanted=["b"])
    assert table.frame.iloc[0].to_dict() == {"a#1": 1, "b": 3, "a#2": 5, "#1": 7}
    assert "'a#1', 'a#2', '#1'" in table.notes[-1]
    assert list(read(content, transpose=True, exclude=["a#1", "#1"]).frame) == ["b", "a#2"]


def test_numbering_never_repeats_a_name_that_the_file_has(read):
    frame = read("a,a,a#1,b\n1.5,2,x,3\n4,5.5,y,6").frame
    assert frame.to_dict("list") == {"a#1#1": [1.5, 4], "a#2": [2, 5.5], "b": [3, 6]}
    assert list(read("g,s,t\n,1,2\n#1,3,4", transpose=True).frame) == ["#1#1", "#1#2"]


def test_rows_without_a_sample_are_refused_even_if_one_is_a_batch(read):
    options = {"covariates": ["b"], "batches": ["b"], "exclude": ["s", "t"]}
    with pytest.raises(ValueError, match="No column of numbers is left"):
        read("g,s,t\na,1,2\nb,3,4", transpose=True, **options)


@pytest.mark.parametrize(
    ("content", "options", "message", "remedy"),
    [
        (in_rows(gene=NAMES), {"wanted": ["TP53"]}, "is a row; give --transpose", {"transpose": 1}),
        (in_rows(gene=NAMES), {"wanted": ["tp53"]}, "'TP53' is a row", {"transpose": 1}),
        (in_rows(TP53=NAMES), {"wanted": ["TP53"]}, "'TP53' is a row", {"transpose": 1}),
        (in_rows(ref=[7, 2, 9]), {"wanted": ["2"]}, "'2' is a row", {"transpose": 1}),
        (
            GENES.to_csv(),
            {"wanted": ["TP53"], "transpose": 1},
            "leave out --transpose",
            {"transpose": 0},
        ),
        ("a,b,a\n1.5,2,3\n4,5,6", {"wanted": ["a"]}, "'a#1' to 'a#2'", {"wanted": ["a#2"]}),
        (MIXED.to_csv(), {"wanted": ["sex"]}, "'sex' holds text", {"wanted": ["AKT1"]}),
        (GENES.to_csv(), {"exclude": ["akt"]}, "did you mean 'AKT1'", {"exclude": ["AKT1"]}),
        (
            in_rows(gene=NAMES).replace("4.25", "ND"),
            {"transpose": 1},
            "Column 'S3', row 'AKT1': 'ND' is not a number",
            {"exclude": ["AKT1"]},
        ),
    ],
)
def test_following_the_advice_reads_the_file(read, content, options, message, remedy):
    with pytest.raises(ValueError, match=message):
        read(content, **options)
    assert not read(content, **options | remedy).frame.empty
