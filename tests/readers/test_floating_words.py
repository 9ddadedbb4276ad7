"""Words of a workbook that are in no cell."""

import pytest
import xlsxwriter

from longeva.errors import InputError, LongevaWarning
from longeva.readers import ReadOptions, read_members


@pytest.fixture
def workbook(tmp_path):
    def workbook(add=lambda sheet: None, shown="0", pension=900):
        with xlsxwriter.Workbook(path := tmp_path / "scheme.xlsx") as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, ["age", "sex", "pension"])
            sheet.write_row(1, 0, [70, "M"])
            sheet.write(1, 2, pension, book.add_format({"num_format": shown}))
            add(sheet)
        return path

    return workbook


@pytest.mark.parametrize(
    ("terms", "place"),
    [
        ({"add": lambda sheet: sheet.write_comment("C1", "Monthly")}, "a comment in row 1"),
        ({"add": lambda sheet: sheet.insert_textbox("F2", "Amounts per month")}, "a text box"),
        ({"shown": '£#,##0" pm"'}, "a number format"),
    ],
)
def test_a_period_outside_the_cells_is_asked_about(workbook, terms, place):
    with pytest.raises(InputError, match=f"for a year or for a month, as {place} says"):
        read_members(path := workbook(**terms))
    members = read_members(path, ReadOptions(columns={"monthly_amount": "pension"}))
    assert members.to_frame()["annual_amount"].tolist() == [10_800]


@pytest.mark.parametrize("shown", ['#,##0,"£k"', '0.0,," millions"', '#,##0" EUR"'])
def test_a_format_that_only_shows_the_value_differently_is_no_scale(workbook, shown):
    assert read_members(workbook(shown=shown)).to_frame()["annual_amount"].tolist() == [900]


def test_a_workbooks_pension_of_0_is_warned_of(workbook):
    with pytest.warns(LongevaWarning, match="row 2: the pension is 0"):
        read_members(workbook(pension=0))


def test_a_row_with_no_tranche_is_warned_of(tmp_path):
    (path := tmp_path / "scheme.csv").write_text("age,sex,a1,a2\n70,M,5,\n71,F,,", encoding="utf-8")
    with pytest.warns(LongevaWarning, match="row 3: no tranche has an amount"):
        read_members(path, tranches=["a1", "a2"])
