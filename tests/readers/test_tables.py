import csv
import io
import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from instrlab import InputError
from instrlab.readers import delimited, spreadsheets
from instrlab.readers.tables import parse_table, split_title


def read(text, *expect):
    return parse_table(text if isinstance(text, bytes) else text.encode(), "t.csv", expect)


def columns(table):
    return [table.numbers(index).tolist() for index in range(table.width)]


def workbook(*sheets, formats=()):
    book = openpyxl.Workbook()
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet() if number else book.active
        for row in rows:
            sheet.append(row)
    for place, pattern in dict(formats).items():
        book.active[place].number_format = pattern
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize("expect", [(), ("f", "x"), ("f",)])
@pytest.mark.parametrize(
    "text",
    [
        "f (Hz),x\n1.5,-2\n1234.5,0.25\n",
        "sep=;\nf (Hz);x\n1,5;-2\n1234,5;0,25\n",
        "f (Hz);x\n1,5;−2\n1.234,5;0,25\n",
        "f (Hz);x\n1,5;-2\n1 234,5;0,25\n",
        'f (Hz),x\n1.5,-2\n"1,234.5",0.25\n',
        'f (Hz),x\n"1,5",-2\n"1234,5","0,25"\n',
        "f (Hz)\tx\n1.5\t-2\n1'234.5\t0.250 000\n",
        "f (Hz)   x\n1,5  -2 # warm\n1234,5   0,25\n",
        "f / Hz  x\n1.5  -2\n1234.5   0.25\n",
        "f/Hz, x\n1.5, -2\n1234.5, 0.25\n",
        "f,x\nHz,\n1.5,-2\n1234.5,0.25\n",
        "f,x\n[Hz],1\n1.5,-2\n1234.5,0.25\n",
        "F [HZ],X\n1.5,-2\n1234.5,0.25\n",
        "f (Hz),x\n1.5 Hz,-2\n1.2345 kHz,0.25\n",
        '"f\n(Hz)",x\n1.5,-2\n1234.5,0.25\n',
        "# f (Hz),x\n1.5,-2\n#7,7\n1234.5,0.25\n",
        "# x, f (Hz)\nf (Hz),x\n1.5,-2\n% a remark\n1234.5,0.25\n",
        "Sweep 3, of today\nPoints,2\n\nf (Hz),x\n1.5,-2\n,\n1234.5,0.25\n,,\n",
        "A title\n,f (Hz),x\n,1.5,-2\n,1234.5,0.25\n",
        "BEGIN CH1_DATA\nf(Hz),x\n1.5,-2\n1234.5,0.25\nEND\n",
        "f (Hz),x\n1.5,-2\nf (Hz),x\n1234.5,0.25",
        "| f (Hz) | x |\n|---|---|\n| 1.5 | -2 |\n| 1234.5 | 0.25 |\n",
        "```\nf (Hz),x\n1.5,-2\n1234.5,0.25\n```\n",
        workbook([["A title"], [], [None, "f (Hz)", "x"], [None, 1.5, "-2"], [None, 1234.5, "0,25"]], [["Notes"]]),
    ],
    ids=lambda text: "xlsx" if isinstance(text, bytes) else None,
)
def test_each_way_of_writing_a_table_gives_the_same_numbers(text, expect):
    table = read(text, *expect)
    assert table.numbers("f", "Hz").tolist() == [1.5, 1234.5]
    assert table.numbers("x").tolist() == [-2, 0.25]


@pytest.mark.parametrize("header", ["", "f,x\n"])
@pytest.mark.parametrize("bad", ["1.5O,2", "x1.5,2", ",2", "1.5,", "nan,nan", "#N/A,2", "#DIV/0!,#DIV/0!", "1.5.,2.."])
@pytest.mark.parametrize("place", [0, 2, 4])
def test_a_faulty_row_is_refused_by_its_line_and_never_dropped(header, bad, place):
    rows = ["3.5,4"] * 4
    rows.insert(place, bad)
    with pytest.raises(InputError, match=f"line {place + 1 + bool(header)}"):
        columns(read(header + "\n".join(rows)))


def test_a_first_row_with_a_remark_is_data():
    assert read("name,x,note\nA,1.5,first\nB,2.5\nC,3.5\n").texts("name") == ["A", "B", "C"]


def test_a_commented_header_between_spaces_does_not_shift_the_columns():
    assert read("# a b\n1 2\n3 4\n", "a").numbers("a").tolist() == [1, 3]


def test_numbers_may_be_titles():
    assert read("wavelength,1,2\n250,0.5,0.6\n260,0.7,0.8\n").titles == ["wavelength", "1", "2"]


@pytest.mark.parametrize("expect", [(), ("name",)])
def test_a_name_may_begin_with_a_number_sign(expect):
    assert read("name,x\n#1,1.5\nS,2.5\n# B,9\n#2,3.5\n", *expect).texts("name") == ["#1", "S", "#2"]
    assert read("#,name,x\n1,A,1.5\n2,B,2.5\n", *expect).numbers("x").tolist() == [1.5, 2.5]


def test_a_quoted_cell_may_hold_line_breaks_but_ditto_marks_do_not_join_rows():
    table = read('name,note,x\nA,"two\nlines, 3",1\nB,",2\nC,",3\nD,2" tube,4\n')
    assert table.numbers("x").tolist() == [1, 2, 3, 4]
    assert table.texts("note")[0] == "two\nlines, 3"
    assert [line.number for line in table.lines] == [2, 4, 5, 6]


@pytest.mark.parametrize("expect", [(), ("name", "kind")])
@pytest.mark.parametrize("delimiter", ",;\t")
def test_a_table_may_have_no_numbers(delimiter, expect):
    assert read("name,kind\nA,steel\nB,cast iron\n".replace(",", delimiter), *expect).texts("kind")[1] == "cast iron"


def test_one_column_may_have_decimal_commas():
    assert read("reading (g)\n1,5\n2,25\n", "reading").numbers(0).tolist() == [1.5, 2.25]
    assert columns(read("1,5\n2,05\n")) == [[1.5, 2.05]]
    assert columns(read("1,5\n2\n")) == [[1.5, 2]]


def test_a_title_with_a_number_does_not_make_spaces_the_delimiter():
    assert read("Run 5\nlab\tx\nLab 1\t1.5\nLab 2\t2.5\n").numbers("x").tolist() == [1.5, 2.5]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("a;x\nA;1,234\nB;2,345", [1.234, 2.345]),
        ("a;x\nA;1.234\nB;2.345", [1.234, 2.345]),
        ("a\tx\n0,5\t1,234\n1\t2,345", [1.234, 2.345]),
        ('a,x\nA,"1,234"\nB,"2,345.5"', [1234, 2345.5]),
        ("a;x\nA;1.234\nB;2.345,5", [1234, 2345.5]),
        (workbook([["a", "x"], ["A", 1.234], ["B", "2.345,5"]]), [1.234, 2345.5]),
    ],
    ids=range(6),
)
def test_the_other_numbers_settle_what_a_mark_before_three_digits_is(text, values):
    assert read(text, "x").numbers("x").tolist() == values


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a\tx\nA\t1,234\nB\t2,345", "may be 1.234 or 1234"),
        ("a;x\nA;500\nB;1.000", "may be 1.000 or 1000"),
        ("a;x\n0,5;1.234\n1,5;2.345", "may be 1.234 or 1234"),
        ("a;x\nA;1.5\nB;1,234", "may be 1.234 or 1234"),
        ("a,x\nA,1.5\nB,2,5", "decimal comma"),
        ("a,x,note\nA,1.5,\nB,2,5,\nC,3.5,", "decimal comma"),
        ("a x y\n1 2 3\n4 6\n7 8 9", "write - in an empty cell"),
        ("true a x y\n1 2 3\n4 5 6", "write - in an empty cell"),
        ("a,x\nA,1\n#B,2\nC,3", "name or a comment"),
        ("a,x\nA,1\nB,2\nTotal,3", "summary"),
        ("a,x (mg)\n,g\nA,1\nB,2", "not the unit"),
        ("a,x\nA,1\nB,2 g", "a unit goes in the title"),
        ("a,x,x\nA,1,2", "2 columns named"),
        ("a,x\n", "no rows"),
        ("", "no column `x`"),
        (workbook([["a", "x"], ["A", "=1+1"]]), "no stored value"),
        (workbook([["a", "x"], ["A", datetime(2026, 5, 1)]]), "is a date"),
        (workbook([["a", "x"], ["A", True]]), "not a number"),
        (workbook([["x"], [1]], [["x"], [2]]), "several sheets"),
        (workbook([["x"], [1]])[:-30], "cannot be read as a spreadsheet"),
        (b"\xd0\xcf\x11\xe0", "old or encrypted"),
    ],
    ids=lambda value: "xlsx" if isinstance(value, bytes) else None,
)
def test_what_is_ambiguous_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text, "x").numbers("x", blanks=True)


def test_a_spreadsheets_percentages_read_as_they_are_shown():
    formats = {"A2": "0.00%", "B2": "0.00%", "C2": '0.00"%"'}
    table = read(workbook([["a (%)", "b", "c (%)"], [0.0057, 0.0057, 0.57]], formats=formats))
    assert [table.numbers(name, "")[0] for name in "abc"] == pytest.approx([0.0057] * 3, rel=1e-15)
    assert table.numbers("a").tolist() == [0.57]


def test_a_formula_gives_its_stored_value():
    source, content = zipfile.ZipFile(io.BytesIO(workbook([["x"], [1], ["=A2+1"]]))), io.BytesIO()
    with zipfile.ZipFile(content, "w") as saved:
        for part in source.namelist():
            saved.writestr(
                part, source.read(part).replace(b"</f><v></v>", b"</f><v>2</v>").replace(b"<v />", b"<v>2</v>")
            )
    assert columns(read(content.getvalue())) == [[1, 2]]


def test_the_sheet_with_the_expected_header_is_read():
    assert columns(read(workbook([["year"], [2026]], [["x"], [2]]), "x")) == [[2]]


def test_an_uncertainty_in_degrees_celsius_is_a_difference():
    table = read("T (°C),u (°C)\n20,0.1\n")
    assert table.numbers("T", "K")[0] == pytest.approx(293.15)
    assert table.numbers("u", "K", difference=True)[0] == pytest.approx(0.1)


def test_text_in_an_unknown_code_page_is_refused_only_where_it_is_used():
    table = read("Измерение\nname;m (µg)\nГиря;1,5\n".encode("cp1251"), "name")
    assert table.numbers("m", "mg").tolist() == [0.0015]
    with pytest.raises(InputError, match=r"line 3.*UTF-8"):
        table.texts("name")


@pytest.mark.parametrize(
    ("title", "parts"),
    [
        ("T", ("T", None)),
        ("T in degC", ("T", "degC")),
        ("T/K", ("T", "K")),
        ("S/N", ("S/N", None)),
        ("U (k=2) (mg)", ("U (k=2)", "mg")),
        ("E (W/(cm^2 nm))", ("E", "W/(cm^2 nm)")),
        ("E / W/(cm^2 nm)", ("E", "W/(cm^2 nm)")),
        ("E / (W / m^2)", ("E", "W / m^2")),
        ("mass in air [g]", ("mass in air", "g")),
        ("T（K）", ("T", "K")),
    ],
)
def test_a_title_splits_into_name_and_unit(title, parts):
    assert split_title(title) == parts


@pytest.mark.parametrize(
    ("module", "limit", "content"),
    [
        (delimited, "MAX_ROWS", "1,2\n" * 11),
        (delimited, "MAX_CELLS", "1,2\n" * 6),
        (delimited, "MAX_LINE_LENGTH", "1," * 6),
        (spreadsheets, "MAX_ROWS", workbook([[1]] * 11)),
        (spreadsheets, "MAX_CELLS", workbook([[1] * 11])),
        (spreadsheets, "MAX_UNPACKED_BYTES", workbook([[1]])),
    ],
    ids=range(6),
)
def test_a_table_beyond_a_limit_is_refused(monkeypatch, module, limit, content):
    assert read(content).lines
    monkeypatch.setattr(module, limit, 10)
    with pytest.raises(InputError, match=r"limit|unpacks to more"):
        read(content)


@settings(max_examples=100)
@given(
    rows=st.lists(st.tuples(*[st.floats(allow_nan=False, allow_infinity=False)] * 3), min_size=1, max_size=6),
    dialect=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|.", ",,"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    above=st.sampled_from(["", "Größe 3, März\n\n", "# 1,2,3\n", "Date: 2026-03-01\nPoints;3\n"]),
    header=st.booleans(),
)
def test_any_numbers_in_any_dialect_come_back_exactly_or_are_called_ambiguous(
    rows, dialect, quoting, newline, encoding, above, header
):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=dialect[0], quoting=quoting, lineterminator="\n")
    writer.writerows([["a", "b", "c"]] * header + [[repr(x).replace(".", dialect[1]) for x in row] for row in rows])
    table = read((above + text.getvalue()).replace("\n", newline).encode(encoding))
    try:
        assert columns(table) == np.transpose(rows).tolist()
    except InputError as error:
        assert "may be" in str(error)


PIECES = [*'0123456789,,;;\t  \n\n\n".-+e#%!()[]/|=', "x", "a", "Hz", "°C", "sep=", "nan", "END", "---", "\0", "\xff"]


@settings(max_examples=150)
@given(st.lists(st.sampled_from(PIECES), max_size=50).map("".join), st.sampled_from([(), ("x",), ("a", "x")]))
def test_any_text_gives_finite_numbers_or_a_plain_refusal(text, expect):
    for content in (text, "a,x (Hz)\n" + text):
        try:
            table = read(content.encode("latin-1"), *expect)
            for index in reversed(range(table.width)):
                assert not np.isinf(table.numbers(index, "Hz" if table.unit(index) else None, blanks=True)).any()
        except InputError as error:
            assert "t.csv" in str(error)
