"""What the series, consumption and household readers leave unread. Every figure is made up."""

import re
import tomllib

import made_up_households as made_up
import pytest

from longeva.errors import InputError, LongevaWarning
from longeva.household import price_regression
from longeva.readers import (
    ReadOptions,
    read_annuity_quotes,
    read_consumption,
    read_households,
    read_series,
    read_survey,
)

HEADINGS = "husband_age,wife_age,husband_wage,wife_wage,other_income,children\n"
COUPLE = "40,38,5000,2500,0,1\n"


@pytest.fixture
def save(tmp_path):
    def save(text):
        (tmp_path / "data.csv").write_text(text, encoding="utf-8")
        return tmp_path / "data.csv"

    return save


@pytest.mark.parametrize(
    ("read", "text", "column"),
    [
        (read_series, "year,rate,females\n2000,9,7\n2001,8,6\n", "females"),
        (read_consumption, "year,per_head,GDP,deflator\n2000,50,9,1\n2001,55,9,1.1\n", "deflator"),
        (read_households, f"bonus,{HEADINGS}900,{COUPLE}", "bonus"),
        (read_annuity_quotes, made_up.quotes(3).assign(age=65, naic=1).to_csv(index=False), "age"),
    ],
    ids=["series", "consumption", "households", "quotes"],
)
def test_a_column_that_may_matter_is_named_and_the_advice_works(save, read, text, column):
    with pytest.warns(LongevaWarning, match=rf"not used: {column}\.") as caught:
        read(save(text))
    (warning,) = caught
    advice = re.findall(r"`(\w+ = [^`]+)`", str(warning.message))[-1]
    read(save(text), options=ReadOptions(**tomllib.loads(advice)))


def test_a_scale_does_not_matter_to_consumption_growth(save):
    text = "Millions of chained dollars\nyear,nondurables,services,pop\n2000,4,6,2\n2001,5,6,2\n"
    assert read_consumption(save(text)).to_frame()["per_head"].tolist() == [5, 5.5]


@pytest.mark.parametrize("read", [read_households, read_survey])
@pytest.mark.parametrize(
    "text",
    [
        f"Monthly incomes\n{HEADINGS}{COUPLE}",
        f"{HEADINGS}{COUPLE}\nNote: all amounts are per week\n",
        f"{HEADINGS},,monatlich,monatlich,monatlich,\n{COUPLE}",
        f",,per month,,,\n{HEADINGS}{COUPLE}",
    ],
    ids=["title", "note", "row below", "row above"],
)
def test_incomes_for_part_of_a_year_are_refused(save, read, text):
    with pytest.raises(InputError, match=r"amounts? a year"):
        read(save(text))


def test_a_period_that_may_not_be_the_incomes_warns(save):
    with pytest.warns(LongevaWarning, match='says "Quarterly"'):
        read_households(save(f"Quarterly client review\n{HEADINGS}{COUPLE}"))


def quotes_with(save, column, value):
    quotes = made_up.quotes(150)
    quotes.loc[6, column] = value
    return read_annuity_quotes(save(quotes.to_csv(index=False)))


@pytest.mark.parametrize("value", [2.5, 12.0, 35.7])
def test_a_percentage_among_decimals_is_refused_by_its_cell(save, value):
    with pytest.raises(InputError, match=f"expense_ratio: row 8 has {value}"):
        price_regression(quotes_with(save, "expense_ratio", value))


@pytest.mark.parametrize(
    ("column", "value"),
    [("expense_ratio", 1.2), ("monthly_payout", 9000.0), ("monthly_payout", 7.5)],
)
def test_an_unlikely_value_is_named(save, column, value):
    with pytest.warns(LongevaWarning, match=f"{column}: row 8 has {value}"):
        price_regression(quotes_with(save, column, value), robust=True)
