"""lifelib's example model points are read, or refused with the setting that settles it."""

import ast
import re

import pandas as pd
import pytest
from plain_books import YEAR, pension_payments, present_value, table_lives, tables, valuation

from longeva.books import AnnuityBook, LifeBook
from longeva.errors import InputError, LongevaWarning
from longeva.market import Increases, Inflation
from longeva.readers.intake import ReadOptions
from longeva.readers.members import read_members


def as_advised(path, columns, **tranches):
    """The columns that are refused, the members once those are ignored, and their values."""
    terms = {"valuation_year": YEAR, "tranches": list(tranches)}
    with pytest.raises(InputError, match="look like benefit terms") as error:
        read_members(path, ReadOptions(columns=columns), **terms)
    ignored = ast.literal_eval(re.search(r"ignore_columns = (\[.*\])", str(error.value))[1])
    with pytest.warns(LongevaWarning, match="mort_basis"):
        members = read_members(path, ReadOptions(columns=columns, ignore_columns=ignored), **terms)
    book = AnnuityBook(members=members, mortality=tables(), tranches=tranches)
    return set(ignored), book.member_values(valuation())


def refund_value(row, amount):
    """`amount` less the instalments paid, at the end of the period of death."""
    alive, frequency, value = table_lives(tables())(row["sex"], row["age"]), row["frequency"], 0
    for period in range(45 * frequency):
        instalment = (
            row["annual_amount"] / frequency * (1 + row["escalation"]) ** (period // frequency)
        )
        start, end = period / frequency, (period + 1) / frequency
        owed = max(amount - instalment * (row["timing"] == "advance"), 0)
        value, amount = value + owed * (alive(start) - alive(end)) / 1.04**end, amount - instalment
    return value


def test_uk_pension_annuities(data_dir):
    path, rpi = data_dir / "members" / "uk_pension_annuity.csv", Inflation(flat=0.06)
    linked = {"lpi5": Increases(index=rpi, floor=0, cap=0.05), "rpi_catchup": Increases(index=rpi)}
    ignored, values = as_advised(path, {"tranche": "escalation_type"}, level={}, fixed={}, **linked)
    assert ignored == {"proportion", "vp_basis", "death_mth_1"}
    for point, value in zip(pd.read_csv(path).itertuples(), values, strict=True):
        rise = {"lpi5": 0.05, "rpi_catchup": 0.06}.get(point.escalation_type, point.escalation_rate)
        row = {"age": point.annuitant_age, "sex": "male", "annual_amount": point.annual_income}
        row |= {"frequency": point.frequency, "timing": point.timing, "overlap": point.overlap}
        row |= {"escalation": rise, "guarantee": point.guarantee_months / 12}
        row["multiplier"] = point.rating_multiplier
        if point.dependant_present:
            row |= {"spouse_age": point.dependant_age, "spouse_share": point.dependant_pct}
        pension = present_value(pension_payments(row, table_lives(tables())))
        assert value == pytest.approx(
            pension + refund_value(row, point.vp_pct * point.purchase_price)
        )


def test_us_immediate_annuities(data_dir):
    path = data_dir / "members" / "us_immediate_annuity.csv"
    ignored, values = as_advised(path, {"purchase_price": "premium"})
    assert ignored == {"premium_tax_rate", "commutation_enabled", "death_mth_1", "death_mth_2"}
    assert values[0] < values[1]  # reduced on either death, then on the first life's only
    for point, value in zip(pd.read_csv(path).itertuples(), values, strict=True):
        row = {"age": 65, "sex": "male", "annual_amount": point.annual_income}
        row |= {"frequency": point.frequency, "timing": point.timing, "escalation": point.cola_rate}
        if point.form == "installment_refund":
            row["guarantee"] = point.premium / point.annual_income
        if point.form == "certain_only":
            row["guarantee"] = row["term"] = point.certain_months / 12
        pension = present_value(pension_payments(row, table_lives(tables())))
        refund = refund_value(row, point.premium * (point.form == "cash_refund"))
        assert point.joint or value == pytest.approx(pension + refund)


def test_us_deferred_annuities_have_no_amount(data_dir):
    with pytest.raises(InputError, match=r'columns = \{ annual_amount.*"income_form"'):
        read_members(data_dir / "members" / "us_deferred_income_annuity.csv", valuation_year=YEAR)


def test_term_insurance_with_future_business(data_dir):
    path = data_dir / "members" / "basicterm_me.xlsx"
    with pytest.raises(InputError, match="in_force_only = true"):
        read_members(path)
    members = read_members(path, in_force_only=True)
    points = pd.read_excel(path, engine="calamine").query("duration_mth >= 0")
    assert members.lives == points["policy_count"].sum()
    assert members["term"] == pytest.approx(points["policy_term"] - points["duration_mth"] / 12)
    book = LifeBook(members=members, mortality=tables(), net_premium_rate=0.04)
    new = members["duration"] == 0
    assert new.any()
    assert book.member_values(valuation())[new] == pytest.approx(0, abs=1e-4)
