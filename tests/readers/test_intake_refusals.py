"""A doubtful or damaged file gets a message that names the place and the fix."""

import io
import sys

import pandas as pd
import pytest
import xlsxwriter
from table_forms import parquet, workbook

from longeva.errors import InputError
from longeva.readers.intake import (
    Column,
    ReadOptions,
    limits,
    load_bytes,
    parse_grid,
    read_columns,
)
from longeva.readers.provenance import recording

COLUMNS = [
    Column("age", "whole", minimum=0, maximum=120),
    Column("sex", "sex", ("gender",)),
    Column("amount", synonyms=("pension",)),
    Column("increase", "rate", required=False, blanks=True, maximum=0.5),
    Column("born", "date", required=False),
]
HEAD = "age,sex,amount\n"
ROWS = [["age", "sex", "amount"], [65, "M", 100]]


def read(content, **options):
    content = content.encode() if isinstance(content, str) else content
    table = read_columns(parse_grid(content, "data", ReadOptions(**options)), COLUMNS)
    table.finish("test")
    return table


def sheet_with(write):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["age", "sex", "amount", "increase (%)"])
        sheet.write_row(1, 0, [65, "M", 100])
        write(book, sheet)
    return content.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("age;sex;amount\n65;M;1,234", 'row 2, column "amount": "1,234" could .* `decimal`'),
        ("age\tsex\tamount\n65\tM\t1.234", "`decimal`"),
        (HEAD + '65,M,"12,345"\n66,M,"23,456"\n67,M,"12,34"', "`decimal`"),
        ('age,sex,amount,increase (%)\n65,M,1,"2,125"', "`decimal`"),
        ("age;sex;amount\n65;M;1,5\n66;M;2,5\n67;M;2.5", "row 4.*does not fit the decimal mark"),
        (HEAD + '65,M,"1,23,4"', "not a number"),
        (HEAD + "65,M,1e999", "not a number"),
        (HEAD + "65,M,1_000", "not a number"),
        (HEAD + "65,M,3%", "is a percentage"),
        (HEAD + "65,M,£1\n65,M,£2\n65,M,$3", "row 4.*Use one currency"),
        (HEAD + "65.5,M,1", "not a whole number"),
        (HEAD + "165,M,1", "above the most allowed, 120"),
        (HEAD + "65,1,1", "`sex_codes"),
        (HEAD + "65,Total,1\n66,M,1", "is not a sex"),
        ("age,sex,amount,increase\n65,M,1,3", "write 3% as 0.03"),
        ("age,sex,amount,increase\n65,M,1,3%\n65,M,1,0.5", "row 3.*no percent sign"),
        ("age,sex,amount,increase\n65,M,1,#N/A", "spreadsheet error"),
        ("age,sex,amount,born\n65,M,1,01/02/1960", "`date_order`"),
        ("age,sex,amount,born\n65,M,1,13/02/1960\n65,M,1,02/13/1960", "row 3.*day first"),
        ("age,sex,amount,born\n65,M,1,13/02/60", "`latest_year`"),
        ("age,sex,amount,born\n65,M,1,21959", "count of days"),
        ("age,sex,amount,born\n65,M,1,1960-02-30", "is not a date"),
        (HEAD + "65,M,1,234", "row 2: it has more cells"),
        ("age,sex,amount,increase\n65,M,1,\n66,M,1,234,\n67,M,1,", "row 3: it has more cells"),
        ("age,sex,amount,\n65,M,1,234", "row 2: it has more cells"),
        (HEAD + "65,M,1\n66,M", "row 3: it has fewer cells"),
        (HEAD + "65,M,1\n\n66", "row 4"),
        (HEAD + "65,M,1\nsixty,M,", "row 3"),
        (HEAD + "65,M,1\n,,1", 'row 3, column "age"'),
        (HEAD + "65,M,1\nDeferred members,,\n66,M,1", "row 3: no cell.*`skip_rows = .3.`"),
        ("name," + HEAD + "A,65,M,1\nAnn Mary Lee,,,", "row 3"),
        ("name," + HEAD + "A,65,M,1\nTotal Oil,,M,1", "row 3"),
        ("name," + HEAD + '"A,65,M,1\nB,66,M,1', "row 2: a quotation mark"),
        ("name," + HEAD + '",65,M,1\n",66,M,1', "row 2: a quotation mark"),
        ("age,sex,amount,Amount\n65,M,1,2", "column C.*column D"),
        ("age,sex,gender,amount\n65,M,F,2", r'`columns = \{ sex = "sex" \}`'),
        ("age,sex,amuont\n65,M,1", 'no column for amount.*Did you mean "amuont"'),
        ("age,sex,pension (%)\n65,M,1", "no column for amount"),
        ("age,sex,pension (monthly)\n65,M,1", "no column for amount"),
        ("65,M,100\n66,F,200", "`header_row`"),
        (HEAD, "no rows of data"),
        ("\n \n", "is empty"),
        ("<html><table>", "web page"),
        (b"\x00\x01\x00\x00\x02\x03\x04\x05\x06\x07", "is not text"),
        ("name,age\nRenée,1\nZoë,2\n".encode() + b"\xff,3", "not valid UTF-8 at line 4"),
        (b"\xd0\xcf\x11\xe0rest", "Save it as xlsx"),
        (b"\x1f\x8brest", "Unpack it"),
        (b"PK\x03\x04rest", "damaged workbook"),
        (b"PAR1\x00rest", "damaged Parquet"),
    ],
)
def test_refusals(content, message):
    with pytest.raises(InputError, match=f"(?s){message}"):
        read(content)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sheet": "Data"}, "sheet: this has no effect"),
        ({"date_order": "dmy"}, "date_order: this has no effect"),
        ({"encoding": "klingon"}, "encoding: .*not a text encoding"),
        ({"encoding": "base64"}, "encoding: .*not a text encoding"),
        ({"header_row": 9}, "header_row: .*only 2 rows"),
        ({"skip_rows": [9]}, "skip_rows: .*no row 9"),
        ({"columns": {"amout": "amount"}}, 'columns.amout: .*Did you mean "amount"'),
        ({"columns": {"amount": "pay"}}, 'columns.amount: .*no column "pay"'),
        ({"columns": {"amount": "age", "age": "age"}}, "would be read as both"),
        ({"ignore_columns": ["ref"]}, 'ignore_columns: .*no column "ref"'),
        ({"sex_codes": {"male": 1, "female": "1"}}, "a code of its own"),
    ],
)
def test_mistaken_settings(options, message):
    with pytest.raises(InputError, match=message):
        read(HEAD + "65,M,100", **options)


def test_every_problem_is_listed_together_and_nothing_is_recorded():
    content = (HEAD + "x,M,1\n65,Q,\n10,F,1\n").encode()
    table = read_columns(parse_grid(content, "data"), COLUMNS)
    table.refuse(table["age"] < 16, "age", "is too young.")
    with recording() as readings, pytest.raises(InputError) as caught:
        table.finish("test")
    assert [line.strip().partition(" is ")[0] for line in str(caught.value).splitlines()] == [
        "data has 4 problems:",
        'row 2, column "age": "x"',
        'row 3, column "sex": "Q"',
        'row 3, column "amount": the value',
        'row 4, column "age": "10"',
    ]
    assert readings == []


def test_a_fault_in_every_row_does_not_bury_the_others():
    with pytest.raises(InputError) as caught:
        read(HEAD + "65,1,1\n" * 5000 + "x,M,1")
    assert 'row 5002, column "age"' in str(caught.value)
    assert "also rows 22-5001" in str(caught.value)
    assert len(str(caught.value).splitlines()) < 30


def test_an_error_cell_is_not_a_blank():
    content = sheet_with(lambda _, sheet: sheet.write_formula(1, 3, "=1/0", None, "#DIV/0!"))
    with pytest.raises(InputError, match=r'row 2.*"#DIV/0!" is a spreadsheet error'):
        read(content)


def test_a_formula_without_a_value_is_not_a_blank():
    content = sheet_with(lambda _, sheet: sheet.write_formula(1, 3, "=1+2", None, ""))
    with pytest.raises(InputError, match="formula with no saved value"):
        read(content)


@pytest.mark.parametrize(("stored", "style"), [(0.03, "0%"), (0.03, "0.000%"), (3, '0"%"')])
def test_a_cell_shown_as_a_percentage_is_not_scaled_twice(stored, style):
    content = sheet_with(
        lambda book, sheet: sheet.write(1, 3, stored, book.add_format({"num_format": style}))
    )
    assert read(content)["increase"].tolist() == [0.03]


def test_several_possible_sheets_need_a_name(tmp_path):
    content = workbook(Old=ROWS, New=[ROWS[0], [70, "F", 200]])
    (path := tmp_path / "two.xlsx").write_bytes(content)
    with pytest.raises(InputError, match=r'"Old", "New". Set `sheet`'):
        read_columns(path, COLUMNS)
    with pytest.raises(InputError, match='Did you mean "New"'):
        read(content, sheet="Neww")
    assert read(content, sheet="new")["age"].tolist() == [70]


@pytest.mark.parametrize(
    ("limit", "content", "message"),
    [
        ("ROWS", HEAD * 3, "more than 2 rows"),
        ("COLUMNS", HEAD, "more than 2 columns"),
        ("CELLS", parquet(ROWS), "more than 2 cells"),
        ("EXPANDED_BYTES", workbook(Data=ROWS), "expands to"),
        ("EXPANDED_BYTES", parquet(ROWS), "expands to"),
    ],
    ids=["rows", "columns", "cells", "xlsx", "parquet"],
)
def test_limits(limit, content, message, monkeypatch):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match=message):
        read(content)


def test_parquet_without_its_extra(monkeypatch):
    content = parquet(ROWS)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match=r"pip install pyarrow"):
        read(content)


def test_paths_that_are_not_files(tmp_path):
    (tmp_path / "members.csv").write_text(HEAD, encoding="utf-8")
    for path, message in [
        (tmp_path / "member.csv", 'does not exist. Did you mean "members.csv"'),
        (tmp_path, "is a folder"),
        (tmp_path / ("x" * 5000), "cannot be read|does not exist"),
        ("a\0b", "not a possible file name"),
    ]:
        with pytest.raises(InputError, match=message):
            load_bytes(path)
    with pytest.raises(InputError, match="the limit is"):
        load_bytes(tmp_path / "members.csv", limit=5)


def test_sources_that_are_not_tables():
    with pytest.raises(InputError, match="not list"):
        read_columns(ROWS, COLUMNS)
    with pytest.raises(InputError, match="is empty"):
        read_columns(pd.DataFrame(), COLUMNS)
