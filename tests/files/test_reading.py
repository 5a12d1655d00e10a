import gzip

import numpy as np
import pandas as pd
import pytest

from lingam_local._files import delimited
from lingam_local._files.reading import read_table
from lingam_local._files.records import Request

CLEAN = "raf,Größe,p38 level\n26.4,1013.25,-8.82\n35.9,16.5,0.001\n59.4,7,14.6\n"
HEADER, *ROWS = CLEAN.splitlines()
BODY = "\n".join(ROWS)
EXPECTED = pd.DataFrame(
    [[26.4, 1013.25, -8.82], [35.9, 16.5, 0.001], [59.4, 7, 14.6]], columns=HEADER.split(",")
)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def each_line(template):
    return "\n".join(template.format(line) for line in CLEAN.splitlines())


def with_first_column(corner, names):
    return "\n".join([corner + HEADER, *map(",".join, zip(names, ROWS, strict=True))])


def cases(names, table):
    return pytest.mark.parametrize(names, table.values(), ids=list(table))


@cases(
    "content",
    {
        "clean": CLEAN,
        "tabs": CLEAN.replace(",", "\t"),
        "bars": CLEAN.replace(",", "|"),
        "aligned": EXPECTED.to_csv(sep=" ", index=False).replace("4 ", "4    "),
        "decimal commas": GERMAN,
        "quoted decimal commas": EXPECTED.to_csv(index=False, decimal=","),
        "declared delimiter": "sep=:\n" + CLEAN.replace(",", ":"),
        "delimiter beyond ASCII": "sep=¦\n" + CLEAN.replace(",", "¦"),
        "CRLF": CLEAN.replace("\n", "\r\n"),
        "CR": CLEAN.replace("\n", "\r"),
        "blank lines": "\n" + CLEAN.replace("\n", "\n \n"),
        "stray spaces": CLEAN.replace(",", " ,\xa0").replace("p38 ", "p38\xa0"),
        "padded quotes": each_line('"{}"').replace(",", '" , "'),
        "wrapped heading": CLEAN.replace("p38 level", '"p38\nlevel"'),
        "Unicode minus": CLEAN.replace("-", "\N{MINUS SIGN}"),
        "exponent": GERMAN.replace("0,001", "1,0E-03"),
        "gzip": gzip.compress(CLEAN.encode("utf-16"), mtime=0),
        **{
            name: CLEAN.encode(name)
            for name in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
        },
    },
)
def test_other_spellings_give_the_clean_table_without_notes(read, content):
    table = read(content)
    pd.testing.assert_frame_equal(table.frame, EXPECTED, check_exact=True)
    assert table.notes == ()


@cases(
    ("content", "note"),
    {
        "code page": (CLEAN.encode("cp1252"), "cp1252; if 'Größe' looks wrong"),
        "title": ("Plate 3\n" + CLEAN, "1 line above the table: line 1, starting 'Plate 3'"),
        "padded title": ("Plate 3;;\n" + GERMAN, "above the table"),
        "title with commas": ("Plate 3, May, final\n\n" + CLEAN, "above the table"),
        "metadata": ("Operator,Ann\nPlate,3\n" + CLEAN, "2 lines above"),
        "comments above": ("# a,b,c\n# 1,2,3\n" + CLEAN, "2 lines above"),
        "comment within": (CLEAN.replace("35.9", "# day two\n35.9"), "comment: line 3"),
        "commented header": ("# " + CLEAN, "comment on line 1 as the header"),
        "footnote": (CLEAN + "Source: lab book\n", "below the table: line 5"),
        "units": (f"{HEADER}\nmg/dL,°C,m s-1\n{BODY}", "of units or remarks: line 2"),
        "units after a blank line": (f"{HEADER}\n\nmg,AU,mm/h\n{BODY}", "units or remarks: line 3"),
        "some units": (f"{HEADER}\nsheep,,bales\n{BODY}", "units or remarks: line 2"),
        "units in brackets": (f"{HEADER}\n[sheep],[-],(bales)\n{BODY}", "units or remarks"),
        "dashes for units": (f"{HEADER}\n-,-,-\n{BODY}", "units or remarks: line 2"),
        "dashes and a unit": (f"{HEADER}\n-,1,mg\n{BODY}", "units or remarks: line 2"),
        "units and statistics": (f"{HEADER}\nmg,V,%\nAvg,Avg,Smp\n{BODY}", "2 lines of units"),
        "groups above the names": ("kinase,size,kinase\n" + CLEAN, "1 line above the table"),
        "empty variable": (each_line("{},").replace("level,", "level,remarks"), "no values"),
        "empty row": (CLEAN + ",,\n", "1 empty row: line 5"),
        "trailing columns": (each_line("{},,"), "2 empty columns"),
        "leading column": (each_line(",{}"), "1 empty column"),
        "trailing commas in rows": (f"{HEADER}\n" + ",\n".join([*ROWS, ""]), "1 empty column"),
        "row names": (with_first_column("cell,", "abc"), "column 'cell' ('a', ...) as row names"),
        "one numeric row name": (with_first_column("cell,", "a7c"), "as row names"),
        "row names like 1_2": (with_first_column("well,", ["1_1", "1_2", "2_1"]), "as row names"),
        "dates": (with_first_column("day,", ["1/2/24", "2/2/24", "3/2/24"]), "as row names"),
        "R": (with_first_column("", ['"1"', '"2"', '"3"']), "column 1 ('1', ...) as row names"),
        "pandas": (EXPECTED.to_csv(), "as row names"),
        "pandas twice": (with_first_column("Unnamed: 0,", "012"), "as row names"),
        "thousands": (CLEAN.replace("1013.25", '"1,013.25"'), "as in '1,013.25'"),
        "German thousands": (GERMAN.replace("1013", "1.013"), "as in '1.013,25'"),
        "French thousands": (GERMAN.replace("1013", "1\u202f013"), "thousands separators"),
    },
)
def test_what_is_set_aside_is_noted(read, content, note):
    table = read(content)
    pd.testing.assert_frame_equal(table.frame, EXPECTED, check_exact=True)
    assert len(table.notes) == 1
    assert note in table.notes[0]


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("0,1,2", ["0", "1", "2"]),
        ("7157,4609,207", ["7157", "4609", "207"]),
        ("age,2020,2021", ["age", "2020", "2021"]),
        ('"0.5","1.5","0.1"', ["0.5", "1.5", "0.1"]),
        ("mg,ppm,V", ["mg", "ppm", "V"]),
        ("Na,NA,K", ["Na", "NA", "K"]),
        ('=A1,<b>&,5" disk', ["=A1", "<b>&", '5" disk']),
        ('"a, ""b""","c" d,e\'', ['a, "b"', '"c" d', "e'"]),
        ("#cells,a.1,a", ["#cells", "a.1", "a"]),
    ],
)
def test_names_come_through_unchanged(read, header, names):
    frame = read(f"{header}\n{BODY}").frame
    assert list(frame) == names
    np.testing.assert_array_equal(frame, EXPECTED)


def test_numeric_names_above_counts(read):
    counts = pd.DataFrame([[5, 3, 9], [4, 0, 2], [1, 8, 8]])
    for index in (True, False):
        frame = read(counts.to_csv(index=index)).frame
        assert list(frame) == ["0", "1", "2"]
        np.testing.assert_array_equal(frame, counts)


def test_rising_wavelengths_are_names(read):
    spectra = pd.DataFrame(np.random.default_rng(0).random((5, 9)), columns=np.arange(9) + 400.5)
    frame = read(spectra.to_csv(index=False)).frame
    pd.testing.assert_frame_equal(frame, spectra.rename(columns=str), check_exact=True)


@pytest.mark.parametrize(
    ("content", "first_row"),
    [
        (BODY, [26.4, 1013.25, -8.82]),
        ("0,0,0\n" + BODY, [0, 0, 0]),
        ("5 3 9\n4 0 2", [5, 3, 9]),
        ("a,5,3,9\nb,4,0,2", [5, 3, 9]),
    ],
)
def test_file_without_header_keeps_its_first_row(read, content, first_row):
    table = read(content)
    assert table.frame.iloc[0].to_dict() == dict(zip(["x0", "x1", "x2"], first_row, strict=True))
    assert "no header: line 1 was read as data" in table.notes[-1]


@cases(
    "content",
    {
        "unnamed corner": EXPECTED.T.to_csv(),
        "named corner": EXPECTED.T.to_csv(index_label="gene"),
        "R": EXPECTED.T.to_csv(index_label=False),
        "no header": EXPECTED.T.to_csv(header=False),
        "repeated sample names": EXPECTED.T.to_csv(header=["wt", "wt", "ko"], sep="\t"),
    },
)
def test_transpose(read, content):
    pd.testing.assert_frame_equal(read(content, transpose=True).frame, EXPECTED)


def test_transpose_with_numeric_identifiers(read):
    frame = read("gene_id,s1,s2\n7157,1,2\n207,3,4", transpose=True).frame
    assert frame.to_dict("list") == {"7157": [1, 2], "207": [3, 4]}


def test_transpose_excludes_rows_and_columns_and_drops_samples(read):
    content = "gene,about,s1,s2,s3\na,kinase,1,NA,3\nb,ligand,4,5,6\nsex,-,m,f,m\nc,x,7,8,9"
    frame = read(content, transpose=True, drop_missing=True, exclude=["about", "sex"]).frame
    assert frame.to_dict("list") == {"a": [1, 3], "b": [4, 6], "c": [7, 9]}


def test_excluded_columns_are_not_read(read):
    table = read("a,day,b,c,c\n1,May 1,2,inf,\n3,May 2,4,,", exclude=["day", "c"])
    assert table.frame.to_dict("list") == {"a": [1, 3], "b": [2, 4]}
    assert table.notes == ("Excluded 'day', 'c'.",)


def test_totals_are_not_a_sample(read):
    table = read(with_first_column("id,", "abc") + "\nTotal,1,2,3")
    pd.testing.assert_frame_equal(table.frame, EXPECTED)
    assert "starting 'Total,1,2,3'" in table.notes[0]


GENES = "gene,s1,s2,s3\nAKT1,1.5,2.5,4\nTP53,3.5,0.5,2\nSUM,0.25,7.5,1\n"


def test_last_gene_named_like_a_total_is_kept_and_noted(read):
    table = read(GENES, transpose=True)
    assert list(table.frame["SUM"]) == [0.25, 7.5, 1]
    assert "Kept row 'SUM'" in table.notes[-1]


def test_total_among_genes_can_be_excluded(read):
    table = read(GENES, transpose=True, exclude=["SUM"])
    assert list(table.frame) == ["AKT1", "TP53"]
    assert not any("Kept" in note for note in table.notes)


def test_summary_row_that_is_not_last_is_kept_and_noted(read):
    table = read(with_first_column("id,", "abc") + "\nMean,1,2,3\nTotal,3,6,9")
    assert len(table.frame) == len(EXPECTED) + 1
    assert "starting 'Total,3,6,9'" in table.notes[0]
    assert "Kept row 'Mean'" in table.notes[-1]


def test_dates_stored_as_numbers_are_kept_and_noted(read):
    table = read(with_first_column("visit date,", ["45301", "45308", "45322"]))
    assert list(table.frame["visit date"]) == [45301, 45308, 45322]
    assert "if they are dates" in table.notes[0]


def test_named_row_counter_is_kept_and_noted(read):
    table = read(with_first_column("t,", "123"))
    assert list(table.frame["t"]) == [1, 2, 3]
    assert "'t' counts the rows" in table.notes[0]


@pytest.mark.parametrize(
    "spelling",
    ["", "NA", "n/a", "NaN", "#N/A", "NULL", ".", "?", "-", "*", ".a", ".Z", "#NULL!", "None"],
)
def test_missing_values_are_dropped_only_on_request(read, spelling):
    content = CLEAN.replace("26.4", spelling)
    with pytest.raises(ValueError, match=r"Line 2, column 'raf'.* missing.*--drop-missing"):
        read(content)
    table = read(content, drop_missing=True)
    np.testing.assert_array_equal(table.frame, EXPECTED[1:])
    assert table.notes == ("Dropped 1 of 3 samples for missing values; 'raf' lacks 1.",)


@pytest.mark.parametrize(
    ("cell", "decimal", "value"),
    [("1,234", ",", 1.234), ("1,234", ".", 1234), ("1.234", ",", 1234), ("1.234", ".", 1.234)],
)
def test_decimal_option_settles_ambiguous_numbers(read, cell, decimal, value):
    assert read(f"a;b\n{cell};2\n3;4", decimal=decimal).frame["a"][0] == value


def test_ambiguous_point_is_a_stated_assumption(read):
    table = read("a;b\n1.234;2\n3;4")
    assert table.frame["a"][0] == 1.234
    assert "'1.234' on line 2 was read as a decimal point" in table.notes[0]


def test_one_late_cell_settles_the_decimal_mark(read):
    frame = read("a;b\n" + "1,234;2\n" * 500 + "0,5;2").frame
    assert list(frame["a"][-2:]) == [1.234, 0.5]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("name", ["°C", "µg", "é", "Ångström", "€", "dose"])
@pytest.mark.parametrize("n_rows", [3, 300])
def test_one_name_is_enough_to_tell_the_encoding(read, encoding, name, n_rows):
    values = np.random.default_rng(0).normal(size=(n_rows, 3)).round(2)
    table = pd.DataFrame(values, columns=[name, "b c", "x"])
    pd.testing.assert_frame_equal(read(table.to_csv(index=False).encode(encoding)).frame, table)


def test_encoding_and_delimiter_options(read):
    table = read("Ген:b\n1:2\n3:4".encode("cp1251"), encoding="cp1251", delimiter=":")
    assert table.frame.to_dict("list") == {"Ген": [1, 3], "b": [2, 4]}
    assert table.notes == ()


@cases(
    ("content", "options", "message"),
    {
        "empty": ("\n \n", {}, "is empty"),
        "header only": (HEADER, {}, "no rows of numbers"),
        "one column": ("a\n1\n2", {}, "two or more"),
        "binary": (bytes(range(128)), {}, "unsupported binary format"),
        "cut gzip": (gzip.compress(CLEAN.encode(), mtime=0)[:-9], {}, "truncated"),
        "damaged UTF-8": (CLEAN.encode() + b"\xe9", {}, "Line 5 is not valid utf-8"),
        "wrong encoding": (CLEAN.encode("cp1252"), {"encoding": "utf-8"}, "Line 1 is not valid"),
        "UTF-16 as UTF-8": (CLEAN.encode("utf-16-le"), {"encoding": "utf-8"}, "the --encoding"),
        "unknown encoding": (CLEAN, {"encoding": "utf-9"}, "Unknown --encoding"),
        "long delimiter": (CLEAN, {"delimiter": "::"}, "one character"),
        "wrong delimiter": (CLEAN, {"delimiter": "tab"}, "--delimiter"),
        "ambiguous comma": ("a;b\n1,234;2\n3;4", {}, "'1,234' on line 2.*--decimal"),
        "mixed marks": (GERMAN.replace("26,4", "26.4"), {}, "Line 2.*'26.4' does not fit"),
        "typo": (CLEAN.replace("35.9", "3S.9"), {}, "Line 3, column 'raf': '3S.9' is not a"),
        "typo in first row": (CLEAN.replace("26.4", "z"), {}, "Line 2, column 'raf': 'z'"),
        "typo after row name": ("id,a,b\nr,z,1\ns,2,3\nt,4,5", {}, "Line 2, column 'a': 'z'"),
        "typo without header": (BODY.replace("1013", "1O13"), {}, "Line 1, column 'x1'"),
        "underscore": (CLEAN.replace("16.5", "16_5"), {}, "'16_5' is not a number"),
        "date": (CLEAN.replace("16.5", "2024-05-16"), {}, "'2024-05-16' is not a.*--exclude"),
        "TRUE among numbers": (CLEAN.replace("16.5", "TRUE"), {}, "'TRUE' is not a number"),
        "null byte": (CLEAN + f"{BODY}\n" * 200 + "1,2\x003,4", {}, "Line 605.* is not a number"),
        "lone quote": (CLEAN.replace("16.5", '"16.5'), {}, "Line 3.* is not a number"),
        "percentages": (with_first_column("p,", ["1%", "2%", "3%"]), {}, "column 'p': '1%'"),
        "infinity": (CLEAN.replace("16.5", "-Inf"), {}, "Line 3, column 'Größe'.* infinite"),
        "overflow": (CLEAN.replace("16.5", "1e999"), {}, "Line 3.* is infinite"),
        "two headers": (f"{HEADER}\nx,y,z\n{BODY}", {}, "Lines 1 and 2 both .* --header 1"),
        "header past the end": (CLEAN, {"header": 9}, "--header 9 is blank or not in the file"),
        "sheet of a text file": (CLEAN, {"sheet": "a"}, "leave out --sheet"),
        "empty variable": ("a,b,c\n1,,2\n3,,4", {"wanted": ["b"]}, "Every value of 'b' is missing"),
        "unnamed column": (f"a,,c\n{BODY}", {}, "column 2, which has no name"),
        "forgotten name": (f"a,b\n{BODY}", {}, "2 names but the rows have 3 values"),
        "short row": (CLEAN.replace(",0.001", ""), {}, "Line 3 has 2 cells where 3"),
        "short first row": (CLEAN.replace(",-8.82", ""), {}, "Line 2 has 2 cells where 3"),
        "cut last row": (CLEAN + "12.", {}, "Line 5 has 1 cell where 3"),
        "long row": (CLEAN.replace("16.5", "16,5"), {}, "Line 3 has 4 cells where 3"),
        "nothing complete": ("a,b\n1,\n2,\n,3", {"drop_missing": True}, "'b' lacks 2 of 3"),
        "mistyped exclusion": (CLEAN, {"exclude": ["rafs"]}, "did you mean 'raf'"),
        "all excluded": (CLEAN, {"exclude": HEADER.split(",")}, "No column of numbers is left"),
    },
)
def test_mistakes_get_one_line_that_names_the_cause(read, content, options, message):
    with pytest.raises(ValueError, match=message) as raised:
        read(content, **options)
    assert "\n" not in str(raised.value)


@pytest.mark.parametrize("cell", ["NA", "inf", "lost", "5 mg"])
def test_nobody_is_told_to_exclude_the_target(read, cell):
    for wanted in ("raf", "Größe"):
        with pytest.raises(ValueError, match="Line 3, column 'Größe'") as raised:
            read(CLEAN.replace("16.5", cell), wanted=[wanted])
        assert ("--exclude" in str(raised.value)) == (wanted == "raf")


def test_absent_file(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"absent\.csv"):
        read_table(tmp_path / "absent.csv", Request())


@pytest.mark.parametrize("shape", [(4, 1000), (1000, 4)])
def test_full_precision_survives(read, shape):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=shape)).add_prefix("g")
    pd.testing.assert_frame_equal(read(frame.to_csv()).frame, frame, check_exact=True)


def test_short_numbers_are_exact_too(read):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(2000, 2)).round(9)).add_prefix("g")
    pd.testing.assert_frame_equal(read(frame.to_csv(index=False)).frame, frame, check_exact=True)


def test_blocks_of_different_types_join_up(read, monkeypatch):
    monkeypatch.setattr(delimited, "CELLS_AT_ONCE", 0)
    monkeypatch.setattr(delimited, "MIN_ROWS_AT_ONCE", 2)
    content = "a;b;c\n1;2,5;TRUE\n2;3,5;FALSE\n1.000,5;4;true\n4;NA;\n5;\N{MINUS SIGN}6;FALSE"
    frame = read(content, drop_missing=True).frame
    assert frame.to_numpy().T.tolist() == [[1, 2, 1000.5, 5], [2.5, 3.5, 4, -6], [1, 0, 1, 0]]
    with pytest.raises(ValueError, match="Line 4, column 'a': 'True' is not a number"):
        read("a,b,c\n1,2,3\n4,5,6\nTRUE,8,9")


@pytest.mark.parametrize("gap", ["", "\n"])
def test_the_header_is_the_line_that_has_the_wanted_name(read, gap):
    table = read(f"{HEADER}\n{gap}sheep,goats,bales\n{BODY}", wanted=["raf"])
    pd.testing.assert_frame_equal(table.frame, EXPECTED)


def test_a_logger_may_number_its_rows_under_a_hash(read):
    content = '"Plot Title: pond"\n"#","Time","Temp, °C","Event"\n1,9:00 AM,3.5,\n2,9:30 AM,4.5,'
    assert read(content, exclude=["#"]).frame.to_dict("list") == {"Temp, °C": [3.5, 4.5]}


def test_a_stated_header_settles_rivals(read):
    content = f"{HEADER}\nx,y,z\n{BODY}"
    pd.testing.assert_frame_equal(read(content, header=1).frame, EXPECTED)
    assert list(read(content, header=2).frame) == ["x", "y", "z"]
    assert list(read("5,3,9\n4,0,2\n1,8,8", header=1).frame) == ["5", "3", "9"]


@pytest.mark.parametrize("names", ["N,V,K", "year,day,rain"])
def test_names_that_could_be_units_are_names_below_a_title(read, names):
    assert list(read(f"Plate 3, May, final\n\n{names}\n{BODY}").frame) == names.split(",")


@pytest.mark.parametrize(
    ("cell", "code"), [("-999", "-999"), ("-999.0", "-999"), ("ND", "ND"), ("-Inf", "-inf")]
)
def test_codes_for_missing_values(read, cell, code):
    content = CLEAN.replace("16.5", cell)
    frame = read(content, missing_value=[code], keep_missing=True).frame
    pd.testing.assert_frame_equal(frame, EXPECTED.replace(16.5, np.nan))


def test_a_code_that_no_cell_holds_is_noted(read):
    table = read(CLEAN, missing_value=["-999", "16.5"], keep_missing=True)
    assert table.notes == ("No cell holds the --missing-value '-999'.",)
