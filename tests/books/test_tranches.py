"""Tranches and their increases, in Python and in member files."""

import datetime

import numpy as np
import pandas as pd
import pytest
from plain_books import YEAR, tables, valuation

from longeva.books import AnnuityBook, Members, value_book
from longeva.errors import InputError, LongevaWarning
from longeva.market import Economy, Increases, Inflation
from longeva.readers.members import read_members
from longeva.simulation import Block
from longeva.simulation.timeline import Timeline

FIXED, LEVEL = Increases(rate=0.03, month=4), Increases(rate=0)
LINKED = Increases(index=Inflation(flat=0.03, volatility=0.02), month=4)
TWO = {"a": FIXED, "b": LEVEL}


def book_of(terms, extra=None, **columns):
    members = Members(**{"age": 65, "sex": "male"} | columns, extra=extra)
    return AnnuityBook(members=members, mortality=tables(), **terms)


@pytest.mark.parametrize(
    ("day", "level_months"),
    [((2026, 1, 1), 3), ((2026, 3, 31), 1), ((2026, 4, 1), 12), ((2028, 2, 29), 2)],
)
@pytest.mark.parametrize(
    "terms", [{"escalation": 0.03, "escalation_month": 4}, {"tranches": {"annual_amount": FIXED}}]
)
def test_a_rise_applies_to_the_periods_that_begin_from_its_day(terms, day, level_months):
    timeline = Timeline(datetime.date(*day))
    (leg,) = book_of(terms, annual_amount=12, guarantee=2, term=2).legs(timeline)
    paid = leg.cash_flows(Block(timeline, 3, central=True)).payments()[:, 0]
    assert paid == pytest.approx(1.03 ** ((np.arange(24) + 12 - level_months) // 12))


@pytest.mark.parametrize("method", ["normal", "each-life"])
def test_a_person_dies_once_whatever_the_tranches(method):
    risk = {"individual_risk": method, "name": "same"}
    split = book_of(risk | {"tranches": {"a": FIXED, "b": FIXED}}, {"a": 600, "b": 400}, count=5)
    whole = book_of(risk | {"escalation": 0.03, "escalation_month": 4}, annual_amount=1000, count=5)
    one, other = (value_book(book, valuation(200)).distribution.values for book in (split, whole))
    assert one == pytest.approx(other, rel=1e-6)


@pytest.mark.parametrize("rules", [(LINKED, LINKED), (LINKED, FIXED), (FIXED, LINKED)])
def test_a_path_of_inflation_moves_payments_as_its_own_increases_would(rules, monkeypatch):
    tranche = dict(zip(("increases", "revaluation"), rules, strict=True))
    terms = {
        "tranches": {"a": tranche, "b": LEVEL},
        "retirement_age": 65,
        "individual_risk": "none",
    }
    columns = {"age": [45.4, 58.7, 70.2], "spouse_age": [44, 55, 68], "spouse_share": 0.5}
    book, curve = book_of(terms, {"a": [900, 700, 500], "b": 100}, **columns), valuation().curve
    (leg,) = book.legs(YEAR)
    flows, economy = (
        leg.cash_flows(Block(YEAR, leg.years)),
        Economy(interest_volatility=0.01, mean_reversion=0.05),
    )
    draws = np.random.default_rng(0).standard_normal((2, economy.draws_needed(flows.times)))
    paths = economy.simulate(curve, flows.times, draws)
    found = flows.indexed(paths).present_values(curve)
    assert np.abs(found / flows.present_values(curve) - 1).max() > 0.02
    drawn = paths.factors(LINKED, Timeline.of(YEAR).increase_times(4, paths.shocks.shape[1]))
    usual = Increases.expected_factors
    for path in range(2):

        def factors(rule, times, own=drawn[path]):
            return own.take(range(len(times)), mode="clip") if rule.index else usual(rule, times)

        monkeypatch.setattr(Increases, "expected_factors", factors)
        assert found[path] == pytest.approx(
            book.replace().member_values(valuation()).sum(), rel=1e-3
        )


def test_pensioners_who_are_covered_apart_do_not_follow_the_revaluation_of_others():
    terms = {"tranches": {"a": {"increases": FIXED, "revaluation": LINKED}}, "retirement_age": 65}
    leg = book_of(terms, {"a": 1000}, age=[50, 70]).leg_of(np.array([False, True]), YEAR)
    flows = leg.cash_flows(Block(YEAR, leg.years, paths=2))
    economy = Economy(interest_volatility=0.01, mean_reversion=0.05)
    draws = np.ones((2, economy.draws_needed(flows.times)))
    paths = economy.simulate(valuation().curve, flows.times, draws)
    np.testing.assert_allclose(flows.indexed(paths).payments(), flows.payments())


CUMULATIVE = Increases(index=Inflation(flat=0.03), cap=0.025, cumulative=True)


@pytest.mark.parametrize(
    ("terms", "columns", "message"),
    [
        ({"tranches": TWO | {"c": FIXED}}, {}, 'tranches.c: the members have no column "c"'),
        ({"tranches": {"a": 0.03}}, {}, "tranches.a"),
        ({"tranches": TWO | {"age": FIXED}}, {}, "another meaning"),
        ({"tranches": TWO}, {"annual_amount": 5}, "not the sum of the tranches"),
        ({"tranches": TWO}, {"escalation": 0.02}, "has its own `increases`"),
        ({"tranches": TWO, "escalation": 0.02}, {}, "escalation: this has no effect"),
        ({"tranches": TWO, "escalation_month": 4}, {}, "escalation_month: this has no effect"),
        ({"tranches": TWO | {"a": CUMULATIVE}}, {"deferral": 3}, "suits only deferment"),
        ({"tranches": TWO, "commutation": 0.2}, {"deferral": 3}, "commutation_factor"),
        ({"tranches": TWO}, {"retirement_lump_sum": 5}, "any cash has been taken"),
        ({"tranches": TWO}, {"refund": 5, "guarantee": 2}, "one or the other"),
        ({"tranches": TWO, "proportion_married": 0.8}, {}, "no spouse is assumed"),
        ({"tranches": TWO, "spouse_in_deferment": True}, {}, "no deferred pension has a spouse"),
    ],
)
def test_impossible_terms_are_named(terms, columns, message):
    with pytest.raises(InputError, match=message):
        book_of(terms, {"a": 1, "b": 2}, **columns)


def test_amounts_that_no_tranche_names_are_not_dropped_in_silence():
    with pytest.warns(LongevaWarning, match='"b" holds numbers'):
        book_of({"tranches": {"a": FIXED}}, {"a": 1, "b": 2})


WIDE = {"id": ["x", "y"], "age": [65, 70], "sex": ["M", "F"], "a": [100, None], "b": [50, 80]}
LONG = {"id": ["x", "y", "x"], "age": [65, 70, 65], "sex": ["M", "F", "M"]}
LONG |= {"tranche": ["A", "b", "b"], "annual_amount": [100, 80, 50]}


def test_wide_and_long_files_give_the_same_members():
    wide, long = (read_members(pd.DataFrame(rows), tranches=["a", "b"]) for rows in (WIDE, LONG))
    pd.testing.assert_frame_equal(wide.to_frame(), long.to_frame())
    assert wide["annual_amount"].tolist() == [150, 80]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (WIDE | {"b": None, "gmp": [900.5, 800]}, "would not be valued"),
        ({k: v for k, v in WIDE.items() if k != "b"}, 'no column for the tranche "b"'),
        (WIDE | {"a": [-1, 5]}, 'column "a"'),
        (WIDE | {"id": "x"}, "is also in row"),
        (LONG | {"a": 1}, "not both"),
        ({k: v for k, v in LONG.items() if k != "id"}, "which rows are one person"),
        (LONG | {"id": ["x", None, "x"]}, "say whose tranche"),
        (LONG | {"tranche": ["a", "c", "b"]}, "not one of the book's tranches"),
        (LONG | {"tranche": "a"}, "also in an earlier row with this id"),
        (LONG | {"age": [65, 70, 66]}, "differs from an earlier row"),
    ],
)
def test_a_file_that_could_be_misread_is_refused(rows, message):
    with pytest.raises(InputError, match=message):
        read_members(pd.DataFrame(rows), tranches=["a", "b"])
