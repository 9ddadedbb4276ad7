"""A book with every feature: against a slow calculation, and through every kind of risk."""

import datetime
from functools import cache

import numpy as np
import pytest
from calendar_scheme import RATE, TRANCHES, member_file, member_value, scheme

import longeva as lv
from longeva.books.engine import expected
from longeva.books.lives import each_life
from longeva.simulation import Block

pytestmark = pytest.mark.filterwarnings("ignore::longeva.errors.LongevaWarning")

DAY = datetime.date(2026, 3, 31)
DAYS = [datetime.date(2026, 1, 1), DAY, datetime.date(2028, 2, 29), datetime.date(2026, 12, 31)]


def on(day=DAY, paths=500):
    simulation = lv.Simulation(paths=paths)
    return lv.Valuation(date=day, curve=lv.FlatCurve(rate=RATE), simulation=simulation)


@cache
def trend():
    return lv.fit(lv.read_mortality("bundled:us"), ages=(40, 100), years=(1980, 2017)).forecast()


@cache
def random_scheme():
    return scheme(member_file(12, seed=2), DAY, trend, individual_risk="normal")


@pytest.mark.parametrize("day", DAYS, ids=str)
def test_the_value_agrees_with_a_calculation_on_calendar_dates(day):
    frame = member_file(40)
    book = scheme(frame, day)
    slow = np.array([member_value(row, day) for row in frame.itertuples()])
    (central,) = on(day).run_central(book.legs(on(day).year))
    values = book.member_values(on(day))
    assert central.present_values.mean().value == pytest.approx(slow.sum(), rel=5e-4)
    assert central.present_values.mean().value == pytest.approx(values.sum(), rel=1e-11)
    assert values == pytest.approx(slow, rel=3e-3)  # a start may be rounded to the other month


def test_subsets_and_parts_add_up():
    book = scheme(member_file(20), DAY)
    values, blue = book.member_values(on()), book.members["collar"] == "blue"
    assert book.subset(blue).member_values(on()) == pytest.approx(values[blue], rel=1e-11)
    parts = lv.value_book(book.replace(individual_risk="none"), on()).central_parts
    assert list(parts) == ["benefits", "lump sums"]
    assert sum(parts.values()) == pytest.approx(values.sum(), rel=1e-11)


@pytest.mark.parametrize("method", ["none", "normal", "each-life"])
def test_tranches_add_up_on_every_path(method):
    (leg,) = random_scheme().replace(individual_risk=method).legs(on().year)
    flows = leg.cash_flows(Block(on().year, leg.years, paths=4))
    parts = flows.by_tranche()
    assert list(parts) == [*TRANCHES, "lump sums"]
    total = sum(part.payments() for part in parts.values())
    np.testing.assert_allclose(total, flows.payments(), atol=1e-8)


def test_the_compiled_loop_joins_bases_as_numpy_does(monkeypatch):
    book = random_scheme()
    leg = book.replace(spouse_mortality=scheme(member_file(5), DAY).spouse_mortality).legs(
        on().year
    )
    found = []
    for least in 1, np.inf:
        monkeypatch.setattr(expected, "LEAST_COMPILED_WORK", least)
        found.append(leg[0].averaged().cash_flows(Block(on().year, 95, paths=33)).payments())
    np.testing.assert_allclose(*found, rtol=1e-11, atol=1e-8)


def test_the_same_lives_die_whichever_way_their_payments_are_added_up(monkeypatch):
    (leg,) = random_scheme().replace(individual_risk="each-life").legs(on().year)
    found = []
    for least in 1, np.inf:
        monkeypatch.setattr(expected, "LEAST_COMPILED_WORK", least)
        monkeypatch.setattr(each_life, "_MANY_PATHS", least)
        found.append(leg.cash_flows(Block(on().year, 95, paths=33)).payments())
    np.testing.assert_allclose(*found, rtol=1e-9, atol=1e-6)


def test_all_three_ways_of_drawing_deaths_agree():
    book, valuation = scheme(member_file(6, seed=1), DAY), on(paths=4000)
    (drawn,), (normal,) = (
        book.replace(individual_risk=m).legs(valuation.year) for m in ("each-life", "normal")
    )
    each, approximate = (one.present_values for one in valuation.run([drawn, normal]))
    mean, deviation = book.member_values(valuation).sum(), each.standard_deviation()
    assert abs(each.mean().value - mean) < 4 * each.mean().standard_error
    assert approximate.standard_deviation().value == pytest.approx(deviation.value, rel=0.05)
    block, alpha = Block(valuation.year, drawn.years, central=True), 0.01 / deviation.value
    scenarios = [block.scenarios(basis) for basis in drawn.bases]
    up, down = (drawn.log_mgf(block, scenarios, valuation.curve, a)[0] for a in (alpha, -alpha))
    assert (up - down) / (2 * alpha) == pytest.approx(mean, rel=1e-4)
    assert abs((up + down) ** 0.5 / alpha - deviation.value) < 4 * deviation.standard_error


def test_a_stress_changes_every_basis():
    book = scheme(member_file(20), DAY, individual_risk="none")
    stressed = lv.stress_test({"b": book}, on(), {"s": lv.risk.Stress(improvement=0.1)})
    change = stressed.revaluations["s"]["b"].change.value
    lighter = book.member_values(on(), lambda basis: lv.models.Shock(base=basis, improvement=0.1))
    first_only = book.member_values(
        on(), lambda b: lv.models.Shock(base=b, improvement=0.1) if b is book.mortality else b
    )
    plain = book.member_values(on()).sum()
    assert len(book.bases) == 5
    assert change == pytest.approx(lighter.sum() - plain, rel=1e-9)
    assert change > 2 * (first_only.sum() - plain)


def test_an_indemnity_swap_follows_the_increases():
    book = scheme(member_file(20), DAY, individual_risk="none")
    legs = {leg.name: leg for leg in lv.IndemnitySwap(book=book).legs(on().year)}
    fixed, own = on().run_central([legs["fixed"], *book.legs(on().year)])
    assert fixed.payments == pytest.approx(own.payments)


@pytest.mark.parametrize("principle", ["wang-lifetime", "drift"])
def test_a_principle_charges_for_a_swap(principle):
    kind = {"wang-lifetime": lv.WangLifetime, "drift": lv.Drift}[principle]
    swap = lv.IndemnitySwap(book=random_scheme().replace(individual_risk="none"))
    fair, dear = (
        lv.price(swap, on(paths=4), kind(market_price_of_risk=size)).price for size in (0, 0.2)
    )
    assert dear > fair + 1000
