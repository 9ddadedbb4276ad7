"""31 December is one day from 1 January, so every figure must all but agree on the two."""

import datetime

import pytest
from made_up_mortality import made_up

import longeva as lv
from longeva.errors import LongevaWarning
from longeva.risk import Stress

DATA = made_up()
YEAR = int(DATA.years[-1]) + 4
EVE, NEW_YEAR = (
    lv.Valuation(date=day, curve=lv.FlatCurve(rate=0.03), simulation=lv.Simulation(paths=64))
    for day in (datetime.date(YEAR - 1, 12, 31), datetime.date(YEAR, 1, 1))
)
FITS = {"lc": lv.fit, "ensemble": lv.fit_ensemble, "p-spline": lv.models.fit_p_splines}


@pytest.fixture(scope="module", params=FITS)
def book(request):
    model = FITS[request.param]({"male": DATA}).forecast()
    members = lv.Members(age=[70, 80], sex="male", annual_amount=1000, count=500)
    return lv.AnnuityBook(members=members, mortality=model, frequency=1, individual_risk="none")


@pytest.mark.parametrize(
    "change", [{"trend_multiplier": 1.5}, {"extra_improvement": 0.005}, {"deviations": 1}]
)
def test_a_stress_of_the_trend_does_not_reach_back_to_the_start_of_the_year(book, change):
    eve, new_year = (
        lv.stress_test({"book": book}, day, {"it": Stress(**change)})["it"]["book"].change.value
        for day in (EVE, NEW_YEAR)
    )
    assert eve == pytest.approx(new_year, rel=0.002)


def test_nor_does_a_market_price_of_risk(book):
    drift = lv.Drift(market_price_of_risk=0.2)
    eve, new_year = (lv.price(book, day, drift).risk_loading for day in (EVE, NEW_YEAR))
    assert eve == pytest.approx(new_year, rel=0.002)


def test_a_table_keeps_no_rates_from_another_date_of_the_year():
    model = lv.fit({"male": DATA}).forecast(trend_multiplier=2)
    table = lv.mortality.gompertz(2e-5, 1.1)
    used, fresh = (lv.TableBasis(table=table, base_year=YEAR, improvement=model) for _ in "ab")
    used.central(YEAR - 1, 5).mu("male", 70, YEAR + 2)
    first, second = (one.central(EVE.year, 5).mu("male", 70, YEAR + 2) for one in (used, fresh))
    assert first == second


def test_a_calendar_year_index_says_that_its_first_year_is_nearly_over():
    forward = lv.QForward(
        mortality=lv.mortality.gompertz(2e-5, 1.1), sex="male", age=70, term=5, notional=1
    )
    lv.price(forward, NEW_YEAR)
    with pytest.warns(LongevaWarning, match=f"counts {YEAR - 1} as its first year"):
        lv.price(forward, EVE)
