import io
import json
import unicodedata

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from framegauge.errors import InputError
from framegauge.tables import parse_table, read_table
from framegauge.text import to_csv

CLEAN = "encoder,bitrate_kbps,psnr\ncafé,512.5,34.25\nx264,1024.75,37.1\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
RECORDS = [
    {"encoder": "café", "bitrate_kbps": 512.5, "psnr": 34.25},
    {"encoder": "x264", "bitrate_kbps": 1024.75, "psnr": 37.1},
]
EXPECT = ["encoder", ("bitrate_kbps", "kbps")]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def table_of(content, expect=()):
    return parse_table(content.encode() if isinstance(content, str) else content, "t.csv", expect)


SHEET = [["Results"], [], list(RECORDS[0]), *(list(record.values()) for record in RECORDS)]
SAVED_AS = {
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.encode("cp1252"),
    "decomposed accents": CLEAN.replace("é", "e\u0301"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": SEMICOLONS,
    "thousands points": SEMICOLONS.replace("1024", "1.024"),
    "thousands spaces": SEMICOLONS.replace("1024", "1\u202f024"),
    "thousands commas": CLEAN.replace("1024.75", '"1,024.75"'),
    "a separator line": f"sep=;\n{SEMICOLONS}",
    "a title": f"Results, May\n\n{SEMICOLONS}",
    "a padded title": f"Results,,\n,,\n{CLEAN}",
    "blank rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "spaces": CLEAN.replace(",", " , "),
    "a trailing separator": CLEAN.replace("\n", ",\n"),
    "names as words": CLEAN.replace("encoder,bitrate_kbps,psnr", "ENCODER,Bitrate (kbps),Psnr"),
    "a total": f"{CLEAN}Total,1537.25,71.35\n",
    "a repeated header": CLEAN.replace("x264", "encoder,bitrate_kbps,psnr\nx264"),
    "json": json.dumps(RECORDS),
    "json in an object": json.dumps({"format": 1, "rows": RECORDS, "curves": [{}]}),
    "json lines": "\n".join(map(json.dumps, RECORDS)),
    "nested json": json.dumps([{"labels": {"encoder": r["encoder"]}, "scores": r} for r in RECORDS]),
    "xlsx": workbook(Data=SHEET),
}


@pytest.mark.parametrize("expect", [EXPECT, ()], ids=["expected", "unknown"])
@pytest.mark.parametrize("form", SAVED_AS)
def test_every_way_of_saving_gives_the_clean_values(form, expect):
    table = table_of(SAVED_AS[form], expect)
    assert len(table.columns) == 3
    assert table.labels(table.require("encoder")) == ["café", "x264"]
    assert table.numbers(table.require("bitrate_kbps")) == [512.5, 1024.75]
    assert table.numbers(table.require("psnr")) == [34.25, 37.1]


@pytest.mark.parametrize(
    ("encoding", "label"),
    [
        ("cp1251", "Новый кодер"),
        ("cp932", "新しいエンコーダー"),
        ("gbk", "新的编码器设置"),
        ("cp949", "새로운 인코더 설정"),
    ],
)
def test_a_code_page_is_guessed_aloud(encoding, label):
    table = table_of(CLEAN.replace("café", label).encode(encoding))
    assert table.rows[0]["encoder"] == label
    assert f"{label!r} of row 2" in table.warnings[0]


def test_a_file_that_mixes_two_encodings_shows_what_became_of_each():
    table = table_of("name,n\ncafé,1\n".encode("cp1252") + "café,2\n".encode())
    assert "'café' of row 2, 'cafÃ©' of row 3; if that is wrong, save it as UTF-8" in table.warnings[0]


@pytest.mark.parametrize("name", ["café", "año", "María"])
def test_one_accent_in_a_manifest_is_western(name):
    assert table_of(f"src,pvs\n{name}.y4m,{name}-crf28.mp4\n".encode("cp1252")).rows[0]["src"] == f"{name}.y4m"


@pytest.mark.parametrize("content", ["n\n1\n\x1a", "n\n\x1b[32m1\x1b[0m\n", "n\n1\n\f", "n\n1\v\n"])
def test_the_control_characters_of_text_files_are_neither_binary_data_nor_a_code_page(content):
    table = table_of(content)
    assert (table.numbers("n"), table.warnings) == ([1], [])


def test_a_code_page_is_seen_at_the_end_of_a_long_table():
    table = table_of(f"name,n\n{'a' * 1000},1\n".encode() * 300 + "café,2\n".encode("cp1252"))
    assert table.rows[-1]["name"] == "café"


@given(st.text(st.characters(categories=["Lu", "Ll", "Lo", "So"]), min_size=1, max_size=4))
def test_utf8_is_never_taken_for_a_code_page(name):
    table = table_of(f"name,n\n{name},1\n")
    assert (table.rows[0]["name"], table.warnings) == (unicodedata.normalize("NFC", name), [])


def test_rows_know_their_line():
    table = table_of('Title\n\nname,n\n\n"two\nlines",1\nlast,2\n', ["name"])
    assert [row.line for row in table.rows] == [5, 7]


def test_the_sheet_with_the_expected_columns_is_read():
    table = table_of(workbook(Notes=[["made", "by"], ["a", "b"]], Data=SHEET, Copy=SHEET), EXPECT)
    assert [row.line for row in table.rows] == [4, 5]
    assert table.warnings == ["t.csv: sheet 'Data' was read, and not 'Copy'"]


@pytest.mark.parametrize(
    ("content", "numbers"),
    [
        ("n;m\n1.200;3,5\n800;4\n", [1200, 800]),
        ('n,m\n"1,200",3.5\n800,4\n', [1200, 800]),
        ("n;m\n1,200;3\n0,5;4\n", [1.2, 0.5]),
        ("n;m\n38,123;3\n39,456;4\n", [38.123, 39.456]),
        ("n,m\n1.200,3\n800,4\n", [1.2, 800]),
        ("n,m\n,1\nNaN,2\nn/a,3\n−1e2,4\n", [None, None, None, -100]),
        (workbook(Data=[["n", "m"], [1.234, "3,5"], [0, "4,5"]]), [1.234, 0]),
    ],
)
def test_the_file_settles_what_a_mark_means(content, numbers):
    assert table_of(content).numbers("n") == numbers


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("n;m\n800;3\n1.200;4\n", "row 3: n is '1.200', which could be 1.2 or 1200"),
        ('n,m\n"1,200",3\n', "row 2: n is '1,200', which could be 1.2 or 1200"),
        ("n;m\n1,5;3\n2.5;4\n", "row 3: n is '2.5', but row 2 has '1,5'"),
        ("n,m\nabout 3,1\n", "row 2: n is 'about 3', which is not a number"),
        ("n,m\ninf,1\n", "row 2: n is 'inf', which is not a number"),
        ("n,m\n1,2\n3,5,4\n", "row 3: has 3 cells, but the header has 2"),
        ('n,m\n1,"a\n2,b\n', "row 2 opens a quotation mark"),
        ("n,n\n1,2\n", "more than one column is named 'n'"),
        ("a,b\n1,2\n", "has no column 'n'; its columns are a, b"),
        ("n,m\n", "has a header but no rows"),
        ("\n\n", "is empty"),
        ('[{"n": 1},\n{"n": }]', "line 2, column 7 is not JSON"),
        (b"PK\x03\x04 cut short", "not an xlsx workbook"),
        (bytes(1000), "binary data"),
        ("n,m\n1,2\n".encode("utf-16")[:-1], "utf-16 text that is damaged"),
    ],
)
def test_what_cannot_be_read_surely_is_named(content, message):
    with pytest.raises(InputError, match=message):
        table_of(content, ["n"]).numbers("n")


def test_labels_that_differ_only_in_case_are_one():
    assert table_of("e,n\nX264,1\nx264,2\nx264,3\nx265,4\n").labels("e") == ["x264", "x264", "x264", "x265"]


def test_our_own_csv_reads_back():
    table = table_of(to_csv([["label", "n"], ["=1+1", -2.5], ["-fast; slow", 1e-9]]))
    assert table.labels("label") == ["=1+1", "-fast; slow"]
    assert table.numbers("n") == [-2.5, 1e-9]


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"gone\.csv: no such file"):
        read_table(tmp_path / "gone.csv")


@given(st.binary(max_size=60) | st.text('n,;\t"\n\r1.[{}]:é', max_size=40).map(str.encode))
def test_any_bytes_give_a_table_or_a_message(data):
    try:
        assert table_of(data).rows
    except InputError as error:
        assert str(error).startswith("t.csv")
