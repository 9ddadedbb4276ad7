"""A swap on the reinsurer's fixed leg, a buy-in, and covers on a part of a book."""

import datetime

import numpy as np
import pandas as pd
import pytest
from quote_cases import TABLE, TODAY, central_schedule, central_value, national, scheme

import longeva as lv
from longeva.simulation.economic_risk import exposed

pytestmark = pytest.mark.filterwarnings("ignore:.*paths.*:longeva.errors.LongevaWarning")
PENSIONERS = {"status": "pensioner"}
LIGHTER = lv.models.Shock(base=TABLE, improvement=0.1)


def values(leg, valuation=TODAY):
    return valuation.run([leg])[0].present_values.values


@pytest.mark.parametrize("where", [{}, PENSIONERS])
def test_a_swap_on_ones_own_basis_with_no_fee_is_worth_nothing(where):
    book = scheme(national())
    swap = lv.IndemnitySwap(book=book, fixed_leg_mortality=national(), where=where)
    assert abs(central_value(swap)) < 1e-12 * central_value(book)


def test_the_fixed_leg_is_the_book_on_the_reinsurers_basis_or_its_file():
    book, theirs = scheme(), scheme(LIGHTER)
    cost = 0.5 * (1.04 * central_value(theirs) - central_value(book))
    swap = lv.IndemnitySwap(book=book, share=0.5, fee=0.04, fixed_leg_mortality=LIGHTER)
    assert central_value(swap) == pytest.approx(-cost, rel=1e-10)
    stated = {"fixed_leg": central_schedule(theirs), "fee": central_schedule(theirs, 0.04)}
    filed = lv.IndemnitySwap(book=book, share=0.5, **stated)
    assert central_value(filed) == pytest.approx(-cost, rel=1e-3)  # dates are whole days
    for deal in (swap, filed, swap.replace(where=PENSIONERS), lv.BuyIn(book=book, premium=6e7)):
        lv.check_instrument(deal, TODAY)


def test_a_buy_in_is_a_swap_plus_its_fixed_leg_less_the_premium():
    book, principle = scheme(national()), lv.WangPayoff(market_price_of_risk=0.2)
    swap = lv.price(lv.IndemnitySwap(book=book, where=PENSIONERS), TODAY, principle)
    buy_in = lv.price(lv.BuyIn(book=book, where=PENSIONERS, premium=5e7), TODAY, principle)
    assert buy_in.price == pytest.approx(swap.price + swap.legs["fixed"].value - 5e7, rel=1e-10)


def test_a_quote_below_the_best_estimate_has_a_negative_cost():
    book = scheme()
    deals = {"cheap": lv.BuyIn(book=book, premium=central_value(book) - 1000)}
    principle = lv.WangLifetime(market_price_of_risk=0.2)
    effect = lv.compare_hedges(book, deals, TODAY, principle).deals["cheap"]
    assert effect.cost.value == pytest.approx(-1000)
    assert (effect.upfront_payment.value, effect.cost_source) == (0, "quoted")


def test_in_a_random_economy_a_buy_in_leaves_nothing_and_a_swap_its_fixed_leg():
    book, today = (
        scheme(national()),
        TODAY.replace(economy=lv.Economy(interest_volatility=0.008, mean_reversion=0.05)),
    )
    swap = lv.IndemnitySwap(book=book, fee=0.04)
    deals = {"swap": swap, "buy-in": lv.BuyIn(book=book, premium=8e7)}
    found = lv.compare_hedges(book, deals, today).deals
    assert found["buy-in"].standard_deviation.value < 1e-6
    # With no risk in lives, the book is its own fixed leg.
    still = scheme(national().without("trend").without("parameter"), individual_risk="none")
    fixed = values(exposed(still.legs(today.year), today)[0], today)
    assert found["swap"].distribution.values == pytest.approx(1.04 * fixed, rel=1e-9)


@pytest.mark.parametrize(
    ("risk", "count"), [("each-life", 3), ("normal", 40), ("auto", [1, 1] + [300] * 10)]
)
def test_a_part_dies_the_same_deaths_as_in_the_book(risk, count):
    book = scheme(count=count, individual_risk=risk, max_skewness=0.05)
    rows = book.cells("annual_amount") >= 10_000
    whole, part, rest = (values(book.leg_of(one, TODAY.year)) for one in (None, rows, ~rows))
    # Normal noise adds up by year, and each part spreads a year's over its dates in its own way.
    rounding = 1e-9 if risk == "each-life" else 0.005
    assert part + rest == pytest.approx(whole, abs=rounding * whole.std())
    assert abs(np.corrcoef(part, rest)[0, 1]) < 0.07  # three standard errors, in mirrored pairs
    swap = lv.IndemnitySwap(book=book, where={"annual_amount": {"at_least": 10_000}})
    left = lv.compare_hedges(book, {"swap": swap}, TODAY).deals["swap"].standard_deviation
    for found, own in ((part.std(), rows), (left.value, ~rows)):
        alone = values(book.subset(own).legs(TODAY.year)[0])
        assert found == pytest.approx(alone.std(), rel=0.07)


def test_capital_is_credited_for_the_covered_people_alone():
    book = scheme()
    deferred = book.subset(book.cells("status") == "deferred")
    hedges = {"buy-in": lv.BuyIn(book=book, where=PENSIONERS, premium=5e7)}
    hedged = lv.solvency_capital(book, TODAY, hedges=hedges).to_dict()["hedges"]["buy-in"]
    assert hedged["total"] == pytest.approx(lv.solvency_capital(deferred, TODAY).to_dict()["total"])


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"status": "pensoner"}, 'Did you mean "pensioner"'),
        ({"age": {"at_least": 100}}, "no row of the book"),
        ({"aeg": {"below": 70}}, "where.aeg.*not known"),
        ({"age": "old"}, "holds numbers"),
        ({"sex": {"below": 1}}, "holds text"),
        ({"spouse_age": {"below": 70}}, "blank in 12 rows"),
    ],
)
def test_a_condition_that_cannot_be_met_is_refused(where, message):
    with pytest.raises(lv.InputError, match=message):
        lv.BuyIn(book=scheme(), premium=1, where=where)


def rows_of(schedule, kept):
    amounts = {name: np.array(one)[kept].tolist() for name, one in schedule.amounts.items()}
    return schedule.replace(dates=np.array(schedule.dates)[kept].tolist(), amounts=amounts)


def test_a_fixed_leg_that_does_not_fit_is_refused_with_the_mismatch():
    book = scheme()
    good = central_schedule(book)
    early, late = ([d + datetime.timedelta(n) for d in good.dates] for n in (-200, 400))
    swapped = dict(
        zip(good.amounts, (np.array(good.amounts["pre97"]) * [[1.5], [0.5]]).tolist(), strict=True)
    )
    for schedule, terms, message in [
        (central_schedule(book, 0.001), {}, r"pays [\d,]+ up to .*the book expects [\d,]+"),
        (good, {"where": {"age": {"at_least": 75}}}, "the book expects"),
        (good.replace(dates=early), {}, "before the valuation date"),
        (good.replace(dates=late), {}, "nothing in the year to 2027-03-31"),
        (rows_of(good, slice(80)), {}, "ends on 2046-03-31, with .*% of the covered"),
        (good, {"term": 10}, "covered payments end on 2036-03-31"),
        (good.replace(amounts=good.amounts["pre97"]), {}, "a column for each tranche"),
        (good.replace(amounts=swapped), {}, 'for "pre97"'),
    ]:
        with pytest.raises(lv.InputError, match=f"fixed_leg.*{message}"):
            lv.IndemnitySwap(book=book, fixed_leg=schedule, **terms).legs(TODAY.year)
    with pytest.raises(lv.InputError, match="too much for a fee"):
        lv.IndemnitySwap(book=book, fee=good).legs(TODAY.year)


def test_a_schedule_is_read_by_tranche_in_order_of_date():
    frame = pd.DataFrame({"Payment date": ["2028-01-31", "2027-01-31"], "a": [1, 2], "b": [30, 40]})
    read = lv.read_schedule(frame.assign(total=[31, 42]), tranches=["a", "b"])
    assert read.amounts == {"a": (2, 1), "b": (40, 30)}
    assert read.dates[0] == datetime.date(2027, 1, 31)
    with pytest.raises(lv.InputError, match="is not the total of a, b"):
        lv.read_schedule(frame.assign(total=[31, 52]), tranches=["a", "b"])
    with pytest.raises(lv.InputError, match="in an earlier row too"):
        lv.read_schedule(pd.concat([frame, frame]), tranches=["a", "b"])


def test_covers_on_unrelated_parts_are_said_to_be_approximate():
    def held(*wheres):
        swaps = {str(where): lv.IndemnitySwap(book=book, where=where) for where in wheres}
        return lv.compare_hedges(book, {"both": lv.risk.Deal(instruments=swaps)}, TODAY)

    book = scheme()
    assert held(PENSIONERS, {"status": "deferred"}).deals["both"].variance_reduction.value > 0.9999
    with pytest.warns(lv.errors.LongevaWarning, match="two different parts"):
        held({"age": {"at_least": 80}}, {"status": "deferred"})
