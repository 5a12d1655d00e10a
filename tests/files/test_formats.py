"""Binary formats and archives, written by their own libraries."""

import bz2
import gzip
import io
import lzma
import sys
import tarfile
import zipfile
from datetime import datetime
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pytest

from lingam_local._files import source
from lingam_local._files.reading import read_table
from lingam_local._files.records import Request

TABLE = pd.DataFrame({"raf": [26.4, 0, 59.4], "mek": [1.234, 16.5, 0], "erk": [0.0, 3, 14]})
CSV = TABLE.to_csv(index=False).encode()


def saved(write, **options):
    buffer = io.BytesIO()
    write(buffer, **options)
    return buffer.getvalue()


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(hidden=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    return saved(book.save)


ROWS = [list(TABLE), *TABLE.to_numpy().tolist()]
FILES = {
    "gzip": gzip.compress(CSV),
    "bzip2": bz2.compress(CSV),
    "xz": lzma.compress(CSV),
    "zip": zipped({"data/": "", "data/t.csv": CSV, "__MACOSX/data/._t.csv": "x"}),
    "Excel": workbook(data=ROWS),
    "zipped Excel": zipped({"t.xlsx": workbook(data=ROWS)}),
    "Parquet": saved(TABLE.to_parquet),
    "gzipped Parquet": gzip.compress(saved(TABLE.to_parquet)),
    "Feather": saved(TABLE.to_feather),
    "Stata 114": saved(TABLE.to_stata, write_index=False),
    "Stata 118": saved(TABLE.to_stata, write_index=False, version=118),
}


@pytest.mark.parametrize("name", FILES)
def test_each_format_gives_the_table(read, name):
    table = read(FILES[name])
    pd.testing.assert_frame_equal(table.frame, TABLE, check_exact=True)
    assert table.notes == ()


@pytest.mark.parametrize("name", FILES)
def test_half_a_file_gets_one_line(read, name):
    with pytest.raises(ValueError, match=r"^The file is .*(damaged|cannot be read).*\.$"):
        read(FILES[name][: len(FILES[name]) // 2])


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(FILES["gzip"])))
    pd.testing.assert_frame_equal(read_table("-", Request()).frame, TABLE)


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        bz2.compress,
        lzma.compress,
        lambda content: zipped({"t.csv": content}),
        lambda content: zipped({"xl/sheet.xml": content}),
    ],
)
def test_an_archive_that_swells_past_the_limit_is_refused(read, monkeypatch, pack):
    monkeypatch.setattr(source, "HARMLESS_SIZE", 2**16)
    with pytest.raises(ValueError, match="unpacks to more than the limit"):
        read(pack(b"0,0\n" * 2**17))


def test_the_absolute_limit_holds_whatever_the_swelling(read, monkeypatch):
    monkeypatch.setattr(source, "MAX_UNPACKED", len(CSV) - 1)
    with pytest.raises(ValueError, match="unpacks to more than the limit"):
        read(FILES["gzip"])


def tarred(buffer):
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("t.csv"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"$FL2@(#) SPSS DATA FILE\x00", "is an SPSS file, which is not supported"),
        (saved(np.save, arr=np.eye(2)), "is a NumPy array"),
        (saved(tarred), "is a tar archive"),
        (zipped({"a.csv": CSV, "b.csv": CSV}), "holds 'a.csv', 'b.csv'; unpack it"),
        (b"\x81\x8d\x00\x01\x02" * 9, "unsupported binary format"),
    ],
    ids=range(5),
)
def test_other_formats_are_named(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_a_missing_library_names_the_extra(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ValueError, match=r"an Excel workbook.*lingam-local\[files\]"):
        read(FILES["Excel"])


def test_a_binary_workbook_names_its_own_library(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyxlsb", None)
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(ValueError, match=r"pip install (pyxlsb|python-calamine), or give"):
        read(zipped({"xl/workbook.bin": bytes(10)}))


def test_a_hidden_sheet_is_read_only_for_want_of_another(read):
    old = [["a", "b"], [1, 2], [3, 4]]
    table = read(workbook(["old"], old=old, data=ROWS))
    assert list(table.frame) == list(TABLE)
    assert table.notes == ("Read sheet 'data'; give --sheet for another: 'old' (hidden).",)
    table = read(workbook(["old"], old=old, cover=[["Version", 2]]))
    assert table.notes[0].startswith("Read sheet 'old' (hidden);")


def test_a_sheets_cells_keep_their_types(read):
    days = [datetime(2024, 1, day) for day in (1, 1, 9)]
    extra = zip(["day", *days], ["run", "1.1", "1.10", 7], ["ok", True, False, True], strict=True)
    content = workbook(data=[[*row, *more] for row, more in zip(ROWS, extra, strict=True)])
    frame = read(content, covariates=["day", "run"], batches=["run"], decimal=",").frame
    expected = {"day": list(map(str, days)), "run": ["1.1", "1.10", "7"], "ok": [1, 0, 1]}
    assert frame.to_dict("list") == TABLE.to_dict("list") | expected


def test_a_sheet_is_laid_out_like_text(read):
    rows = [["Plate 3"], [], [None, "day", *TABLE], [None, None, "mg", "mL", "%"]]
    rows += [[None, datetime(2024, 1, day), *row] for day, row in enumerate(ROWS[1:], start=1)]
    content = workbook(data=[*rows, [], ['Source: "lab\tbook"\nof May']])
    pd.testing.assert_frame_equal(read(content).frame, TABLE)
    rows[5][3] = "16.5 or so"
    with pytest.raises(ValueError, match="Line 6, column 'mek'"):
        read(workbook(data=rows))


def test_numbers_stored_as_text_may_have_a_decimal_comma(read):
    rows = [[str(cell).replace(".", ",") for cell in row] for row in ROWS]
    pd.testing.assert_frame_equal(read(workbook(data=rows)).frame, TABLE)


def test_the_first_sheet_with_a_table_is_read_unless_another_is_named(read):
    content = workbook(cover=[["Version", 2]], data=ROWS, more=[["a", "b"], [1, 2], [3, 4]])
    table = read(content)
    pd.testing.assert_frame_equal(table.frame, TABLE)
    assert table.notes == ("Read sheet 'data'; give --sheet for another: 'cover', 'more'.",)
    assert list(read(content, sheet="more").frame) == ["a", "b"]
    with pytest.raises(ValueError, match="no --sheet 'More'; the sheets are 'cover', 'data'"):
        read(content, sheet="More")


def test_typed_columns_get_the_roles_that_text_would(read):
    typed = TABLE.assign(
        erk=TABLE["erk"].astype("Int32"),
        site=pd.Categorical(["a", "b", "a"]),
        day=pd.date_range("2024-01-01", periods=3),
        smoker=pd.array([True, False, True]),
    ).set_axis(["s1", "s2", "s3"])
    table = read(saved(typed.to_parquet))
    pd.testing.assert_frame_equal(table.frame, TABLE.assign(smoker=[1.0, 0, 1]))
    assert table.notes[-1] == "Set aside 2 columns of text or dates: 'site', 'day'."
    turned = saved(TABLE.T.add_prefix("s").to_parquet)
    pd.testing.assert_frame_equal(read(turned, transpose=True).frame, TABLE)


@pytest.mark.parametrize("writer", ["to_parquet", "to_feather"])
@pytest.mark.parametrize(
    "column",
    [
        pd.Categorical(["1", "2", "1"]),
        pd.Categorical([1, 2, 1]),
        ["None", "NA", "-"],
        ["007", "7", "1,5"],
        pd.to_timedelta([1, 2, 5], unit="h"),
    ],
    ids=["factor", "numbered factor", "words", "digits", "durations"],
)
def test_a_covariate_keeps_its_type(read, writer, column):
    content = saved(getattr(TABLE.assign(z=column), writer))
    found = read(content, covariates=["z"]).frame["z"]
    pd.testing.assert_series_equal(found, pd.Series(column, name="z"), check_categorical=False)


@pytest.mark.parametrize("writer", ["to_parquet", "to_feather"])
@pytest.mark.parametrize("kind", [str, "category"])
def test_a_variable_whose_numbers_are_stored_as_text_or_levels_is_read(read, writer, kind):
    content = saved(getattr(TABLE.astype({"erk": kind}), writer))
    pd.testing.assert_frame_equal(read(content).frame, TABLE)


def test_text_in_a_file_with_types_is_parsed_like_any_other(read):
    def erk(cells, **options):
        return read(saved(TABLE.assign(erk=cells).to_parquet), **options).frame["erk"].tolist()

    assert erk(["7,500", "1,25", "3"], decimal=",") == [7.5, 1.25, 3]
    assert erk(["1", "-999.0", "3"], missing_value=["-999"], drop_missing=True) == [1, 3]
    with pytest.raises(ValueError, match="Row 2, column 'erk': 'oops' is not a number"):
        erk(["1", "oops", "3"])


def test_decimals_are_numbers_and_lists_are_set_aside(read):
    odd = TABLE.assign(erk=[Decimal(0), Decimal(3), Decimal(14)], tags=[[1, 2], [], [3]])
    table = read(saved(odd[["tags", *TABLE]].to_parquet))
    pd.testing.assert_frame_equal(table.frame, TABLE)
    assert "'tags'" in table.notes[0]


def test_every_level_of_an_index_can_be_named(read):
    content = saved(TABLE.assign(id=[7, 7, 8], wave=[1, 2, 1]).set_index(["id", "wave"]).to_parquet)
    table = read(content)
    pd.testing.assert_frame_equal(table.frame, TABLE)
    assert "'id'" in table.notes[0]
    assert "'wave'" in table.notes[1]
    frame = read(content, covariates=["id", "wave"], batches=["wave"]).frame
    assert frame[["id", "wave"]].to_dict("list") == {"id": [7, 7, 8], "wave": ["1", "2", "1"]}


@pytest.mark.parametrize(
    ("labels", "is_category"),
    [
        ({1: "low"}, False),
        ({1: "low", 3: "some", 5: "high"}, True),
        ({1: "end", 3: "middle", 5: "end"}, True),
    ],
)
def test_labelled_values_keep_their_numbers(read, labels, is_category):
    table = TABLE.assign(score=np.int8([1, 3, 5]))
    content = saved(table.to_stata, write_index=False, value_labels={"score": labels})
    pd.testing.assert_frame_equal(read(content).frame, table.astype(float))
    assert (read(content, covariates=["score"]).frame["score"].dtype == "category") == is_category


def test_labelled_conditions_are_read_by_their_labels(read):
    table, labels = TABLE.assign(guide=np.int8([0, 1, 0])), {"guide": {0: "control", 1: "raf"}}
    content = saved(table.to_stata, write_index=False, value_labels=labels)
    found = read(content, covariates=["guide"], conditions="guide").frame["guide"]
    assert found.tolist() == ["control", "raf", "control"]


def test_an_empty_string_is_missing(read):
    content = saved(TABLE.assign(site=["a", "", "b"]).to_stata, write_index=False)
    assert read(content, covariates=["site"], drop_missing=True).frame["site"].tolist() == [*"ab"]


@pytest.mark.parametrize("code", ["1.234", "0"])
@pytest.mark.parametrize("form", ["Stata", "Parquet", "nullable"])
def test_codes_are_found_in_any_precision_and_storage(read, form, code):
    single = TABLE.astype("float32")
    content = {
        "Stata": lambda: saved(single.to_stata, write_index=False),
        "Parquet": lambda: saved(single.to_parquet),
        "nullable": lambda: saved(single.astype("Float32").to_parquet),
    }[form]()
    frame = read(content, missing_value=[code], keep_missing=True).frame
    np.testing.assert_array_equal(frame, single.mask(TABLE.eq(float(code))))
