"""An ordinary file gives the same result as a clean one."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from table_forms import FORMS, delimited, workbook

from longeva.errors import LongevaWarning
from longeva.mortality.sex import SEXES
from longeva.readers.intake import Column, ReadOptions, parse_grid, read_columns
from longeva.readers.provenance import fingerprint, recording

ROWS = [
    ["name", "born", "sex", "annual_amount", "escalation", "joint", "lives"],
    ["Müller", date(1955, 3, 14), "M", 12500.5, 0.03, True, 1],
    ["Renée", date(1948, 11, 2), "F", 8400.0, 0.025, False, 2],
    ["NA", date(1960, 7, 25), "M", 1234567.25, 0.0, False, 1200],
]
COLUMNS = [
    Column("name", "text"),
    Column("born", "date"),
    Column("sex", "sex"),
    Column("annual_amount"),
    Column("escalation", "rate"),
    Column("joint", "flag"),
    Column("lives", "whole"),
]
EXPECTED = {name: values for name, *values in zip(*ROWS, strict=True)}
EXPECTED["sex"] = ["male", "female", "male"]
MEMBERS = [Column("age", "whole"), Column("sex", "sex"), Column("amount", synonyms=("pension",))]


def read(content, wanted=MEMBERS, /, **options):
    content = content.encode() if isinstance(content, str) else content
    table = read_columns(parse_grid(content, "data.csv", ReadOptions(**options)), wanted)
    table.finish("test")
    return table


def one(cell, kind, heading="x", **options):
    text = delimited([["n", heading], [1, cell]], "\t")
    return read(text, [Column("n"), Column("x", kind)], **options)["x"].tolist()[0]


@pytest.mark.parametrize("form", FORMS)
def test_every_saved_form_gives_the_same_values(form, tmp_path):
    (path := tmp_path / "data").write_bytes(FORMS[form](ROWS))
    table = read_columns(path, COLUMNS)
    assert table.finish("test").sha256 == fingerprint(path.read_bytes())
    assert {name: table[name].tolist() for name in EXPECTED} == EXPECTED
    assert table.unused == []


def test_a_frame_gives_the_same_values_whatever_its_types():
    frame = pd.DataFrame(ROWS[1:], columns=ROWS[0])
    frame = frame.astype(
        {"born": "datetime64[ns]", "sex": "category", "escalation": "float32", "lives": "Int64"}
    )
    table = read_columns(frame.set_index("name"), COLUMNS)
    table.finish("test")
    assert {name: table[name].tolist() for name in EXPECTED} == EXPECTED
    assert table.rows.tolist() == [1, 2, 3]


def test_a_frames_hash_follows_its_content():
    def digest(amount):
        frame = pd.DataFrame({"amount": [amount]})
        return read_columns(frame, [Column("amount")]).finish("test").sha256

    assert digest(1.5) == digest(1.5) != digest(2.5)


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("$1,234.50", 1234.5),
        ("1.234,50 €", 1234.5),
        ("1\u202f234,5", 1234.5),
        ("CHF 1'234.50", 1234.5),
        ("12,34,567", 1234567),
        ("1.234.567", 1234567),
        ("(£250)", -250),
        ("$ (250.00)", -250),
        ("−2.5", -2.5),
        ("250-", -250),
        ("1.5E+03", 1500),
        ("0,125", 0.125),
        (".5", 0.5),
        ('="0012"', 12),
    ],
)
def test_numbers(cell, value):
    assert one(cell, "number") == value


@pytest.mark.parametrize(
    ("heading", "cell", "kind", "value"),
    [
        ("x", "3.1%", "rate", 0.031),
        ("x", "25 bp", "rate", 0.0025),
        ("x (%)", "3.1", "rate", 0.031),
        ("x %", "3.1%", "rate", 0.031),
        ("x per 1,000", "12.5", "rate", 0.0125),
        ("x per 100 000", "1250", "rate", 0.0125),
        ("X (£000)", "12.5", "number", 12500),
        ("x £000 p.a.", "12.5", "number", 12500),
        ("x (k)", "12.5", "number", 12500),
        ("x (TEUR)", "12.5", "number", 12500),
        ("x ($m)", "1.5", "number", 1.5e6),
        ("x (EUR)", "12.5", "number", 12.5),
    ],
)
def test_units_are_applied_once(heading, cell, kind, value):
    assert one(cell, kind, heading) == value


@pytest.mark.parametrize(
    "cell",
    [
        "1960-01-31",
        "1960/1/31",
        "19600131",
        "31/01/1960",
        "1/31/1960 12:00:00 AM",
        "31.1.1960",
        "31-Jan-1960",
        "31JAN1960",
        "31st January 1960",
        "Sunday, January 31, 1960",
        "1960-01-31T00:00:00Z",
    ],
)
def test_dates(cell):
    assert one(cell, "date") == date(1960, 1, 31)


def test_settings_settle_what_the_file_cannot():
    assert one("1,234", "number", decimal=",") == 1.234
    assert one("1,234", "number", decimal=".") == 1234
    assert one("01/02/1960", "date", date_order="dmy") == date(1960, 2, 1)
    assert one("01/02/1960", "date", date_order="mdy") == date(1960, 1, 2)
    assert one("31/01/26", "date", latest_year=2025) == date(1926, 1, 31)
    assert one("31/01/25", "date", latest_year=2025) == date(2025, 1, 31)
    assert one("2.0", "sex", sex_codes={"male": 1, "female": 2}) == "female"


def test_other_cells_settle_a_doubtful_one():
    assert read("age;sex;amount\n65;M;1.234\n66;F;10,50")["amount"].tolist() == [1234, 10.5]
    assert read("age\tsex\tamount\n65\tM\t1.234\n66\tF\t10.5")["amount"].tolist() == [1.234, 10.5]
    assert read('age,sex,amount\n65,M,"1,234"')["amount"].tolist() == [1234]
    dates = read("a,b\n01/02/1960,01/13/1960", [Column("a", "date"), Column("b", "date")])
    assert dates["a"].tolist() == [date(1960, 1, 2)]


def test_a_stored_number_ignores_the_decimal_mark():
    content = workbook(Data=[["amount"], [1.234], ["1.234"]])
    assert read(content, [Column("amount")], decimal=",")["amount"].tolist() == [1.234, 1234]


def test_the_reading_says_how_the_file_was_understood():
    text = (
        "Scheme A\n\nAlter;Sex;Pension (€000);Ref\n65;M;1,5;a\n\n70;F;2;b\nTotal;;3,5;\nNote: x\n"
    )
    with recording() as readings:
        table = read(text.encode("utf-8-sig"), columns={"age": "alter"})
    assert table.rows.tolist() == [4, 6]
    assert table.titles == ["Scheme A"]
    assert readings[0].details == {
        "encoding": "UTF-8 with a byte-order mark",
        "delimiter": "semicolon",
        "decimal mark": "comma",
        "header row": "3",
        "columns": 'age from "Alter", sex from "Sex", amount from "Pension (€000)"',
        "columns not used": "Ref",
        "units": "amount in thousands",
        "rows used": "2",
        "rows skipped": "row 1 (title); rows 2, 5 (blank); row 8 (note); row 7 (total)",
    }


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("Total,,,300", "total"),
        (",Grand total:,,300", "total"),
        ("Total members,,,300", "total"),
        ("2,,TOTAL,300", "total"),
        ("Source: scheme records, 2025", "note"),
        ("* provisional", "note"),
        ("(2 rows affected)", "note"),
        ("All amounts are before tax", "note"),
        ("-----,-----", "rule"),
        ("id,age,sex,amount", "repeated headings"),
    ],
)
def test_rows_at_the_foot_that_are_not_data(row, reason):
    table = read(f"id,age,sex,amount\na,65,M,100\nb,70,F,200\n{row}\n")
    assert (len(table), table.skipped) == (2, {reason: [4]})


def test_total_is_data_where_it_is_a_sex_or_a_name():
    columns = [Column("sex", "sex", choices=SEXES), Column("deaths")]
    assert read("sex,deaths\nMale,1\nFemale,2\nTotal,3", columns)["sex"][-1] == "total"
    assert len(read("firm,age,sex,amount\nAcme,65,M,1\nTotal Oil,66,F,2")) == 2
    assert len(read("firm,age,sex,amount\nTotal,65,M,1\nTotal,66,F,2")) == 2


def test_a_total_that_does_not_add_up_warns():
    with pytest.warns(LongevaWarning, match="adds up to 300.00, not 900"):
        read("age,sex,amount\n65,M,100\n70,F,200\nTotal,,900")


def test_subtotals_are_skipped_and_checked():
    text = "age,sex,amount\n65,M,100\nSubtotal,,100\n70,F,200\nSubtotal,,{}\nTotal,,300"
    assert read(text.format(200))["amount"].tolist() == [100, 200]
    with pytest.warns(LongevaWarning, match="row 5 is skipped as a total"):
        read(text.format(250))


def test_a_scale_stated_in_a_title_warns():
    with pytest.warns(LongevaWarning, match='row 1 says "£000"'):
        read("Pensions in £000\nage,sex,amount\n65,M,100")


def test_spaced_text_with_a_title_full_of_other_delimiters():
    text = "Nowhere, Deaths (period), \tModified: 2025;  v6\n\n Age  Male\n 109  1.250\n 110+  .\n"
    table = read(text, [Column("age", "text"), Column("male", blanks=True)])
    assert table["age"].tolist() == ["109", "110+"]
    np.testing.assert_array_equal(table["male"], [1.25, np.nan])


def test_blank_and_absent_columns_take_defaults():
    columns = [Column("a"), Column("b", "whole", blanks=True), Column("c", required=False)]
    table = read("a,b\n1,\n2,5\n3,n/a", columns)
    assert table.filled("b", 1).tolist() == [1, 5, 1]
    assert table.filled("c", 0.5).tolist() == [0.5] * 3
    assert table.given("b").tolist() == [False, True, False]


def test_unused_columns_warn_until_they_are_ignored():
    columns = [*MEMBERS, Column("escalation", "rate", required=False)]
    text = "age,sex,amount,escalaton\n65,M,1,3%"
    with pytest.warns(LongevaWarning, match='Is "escalaton" meant to be escalation'):
        read(text, columns).warn_unused()
    assert read(text, columns, ignore_columns=["escalaton"]).unused == []


def test_other_code_pages_are_guessed_aloud_or_stated():
    content = "name,amount\nИванов Сергей Петрович,1\nКузнецова Мария,2".encode("cp1251")
    columns = [Column("name", "text"), Column("amount")]
    with pytest.warns(LongevaWarning, match="for a table set `encoding`"):
        assert read(content, columns)["amount"].tolist() == [1, 2]
    assert read(content, columns, encoding="cp1251")["name"][1] == "Кузнецова Мария"


def test_rows_keep_their_numbers_across_chunks_and_line_breaks():
    text = 'age,sex,amount,note\n65,M,0,"two\nlines"\n'
    text += "".join(f"65,M,{number},\n" for number in range(1, 5000))
    table = read(text, skip_rows=[4000])
    np.testing.assert_array_equal(table["amount"], table.rows - 2)
    assert table.skipped == {"skip_rows": [4000]}


def test_finishing_warns_of_numbers_that_no_reader_accounted_for():
    text = "age,sex,amount,town,extra\n65,M,100,Hull,7"
    with pytest.warns(LongevaWarning, match=r'not used: extra\. .*ignore_columns = \["extra"\]'):
        read(text)
    assert read(text, ignore_columns=["E"]).unused == ["town"]
    table = read_columns(parse_grid(b"In thousands\n" + text.encode(), "data.csv"), MEMBERS)
    table.dismiss(lambda heading: heading == "extra")
    table.settle(*table.stated_units())
    assert table.finish("test").details["columns not used"] == "town, extra"


def test_full_width_digits():
    assert one("１２３４．５０", "number") == 1234.5
