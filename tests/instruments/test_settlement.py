import json

import numpy as np
import pytest
from instrument_cases import TABLE, WALK, gompertz, history

from longeva.errors import InputError, LongevaWarning
from longeva.instruments import (
    CatastropheBond,
    LongevityBond,
    QForward,
    SurvivorBond,
    SurvivorCall,
    SurvivorSwap,
    settle,
)
from longeva.models.bases.realised import RealisedMortality
from longeva.mortality.observed import ObservedMortality

COHORT = {"mortality": TABLE, "sex": "male", "age": 65}
FORWARD = QForward(**COHORT, term=10, index_lag=1, notional=50_000_000, fixed_rate=0.012)
BOND = LongevityBond(**COHORT, term=10, payment=1000)


def survived(first_year, years):
    steps = np.arange(years)
    return np.exp(-np.cumsum(gompertz(65 + steps) * 0.98 ** (first_year - 2000 + steps)))


def test_the_standard_q_forward_settles_at_ten_million():
    """Cox, Lin and Pedersen (2009), table 2."""
    settled = settle(FORWARD, 0.01, 2007)
    assert settled.total == pytest.approx(10_000_000, abs=1e-6)
    paid = {payment.leg: payment.amount for payment in settled.payments}
    assert paid == pytest.approx({"fixed": 60_000_000, "floating": -50_000_000})
    assert settled.to_dict()["net"][0]["date"] == "2016-12-31"
    assert settle(FORWARD.replace(hedges="mortality"), 0.01, 2007).total == -settled.total


def test_a_q_forward_settles_on_its_reference_year_before_it_matures():
    q = -np.expm1(-0.012 * 0.98**15)
    assert settle(FORWARD, history(), 2007).total == pytest.approx(5e9 * (0.012 - q))
    assert settle(FORWARD, history(last_year=2014), 2007).outstanding == (10,)


def test_strikes_stay_as_agreed():
    swap = SurvivorSwap(**COHORT, term=10, notional=1000)
    agreed = np.array([TABLE.survival(65, time) for time in range(1, 11)])
    net = settle(swap, {"male": history()}, 2003).net
    assert list(net.values()) == pytest.approx(1000 * (survived(2003, 10) - agreed))


@pytest.mark.parametrize("mortality", [TABLE, WALK])
def test_a_survivor_bond_settles_without_noise_or_on_its_counted_survivors(mortality):
    terms = {"lives": 1000, "payment": 10, "term": 3, "face": 1000, "coupon_rate": 0.1}
    bond = SurvivorBond(**COHORT | terms | {"mortality": mortality}, strikes=[990, 970, 940])
    benefits = np.clip(10 * (1000 * survived(2005, 3) - [990, 970, 940]), 0, 100)
    assert settle(bond, history(), 2005).total == pytest.approx(1300 - benefits.sum())
    assert settle(bond, [992, 985], 2005).net == {1: 80, 2: 0, 3: None}


@pytest.mark.parametrize("lag", [0, 2])
def test_a_deal_not_yet_ended_says_what_is_outstanding(lag):
    settled = settle(BOND.replace(index_lag=lag), history(), 2012)
    assert settled.outstanding == tuple(range(5 + lag, 11))
    assert settled.total == pytest.approx(1000 * survived(2012 - lag, 4 + lag).sum())
    assert f"{6 - lag} not yet known, from {2016 + lag}-12-31" in repr(settled)
    assert settled.to_frame()["known"].sum() == 4 + lag
    assert json.loads(json.dumps(settled.to_dict(), allow_nan=False))["net"][-1]["amount"] is None


def test_a_purely_historical_deal_settles_on_its_own_mortality():
    realised = RealisedMortality(data=history())
    call = SurvivorCall(**COHORT | {"mortality": realised}, term=10, notional=100, strike=0.8)
    assert settle(call, None, 2000).total == pytest.approx(100 * (survived(2000, 10)[-1] - 0.8))
    with pytest.warns(LongevaWarning, match="hindsight"):
        assert settle(call.replace(strike=None), None, 2000).total == 0


def test_a_missing_cell_is_an_error_and_not_an_outstanding_payment():
    data = history()
    data.m[68, 8] = np.nan
    with pytest.raises(InputError, match="no rate for age 68 in 2008"):
        settle(BOND, data, 2005)
    gap = ObservedMortality(data.ages, [2005, 2007], m=data.m[:, :2])
    with pytest.raises(InputError, match="no rates for 2006"):
        settle(BOND, gap, 2005)


def test_lives_who_outlast_the_data_need_a_closing_age():
    data = history(last_age=69)
    with pytest.raises(InputError, match=r"age 70 in 2005.*closing_age"):
        settle(BOND, data, 2000)
    closed = RealisedMortality(data=data, closing_age=70)
    assert settle(BOND, closed, 2000).total == pytest.approx(1000 * survived(2000, 5).sum())


def test_bands_of_ages_are_spread_only_on_request():
    banded = ObservedMortality([60, 70], [2015], m=[[0.01], [0.05]], open_ended=True)
    with pytest.raises(InputError, match=r"age 65 only within a band.*spread_bands"):
        settle(FORWARD, banded, 2007)
    spread = settle(FORWARD, RealisedMortality(data=banded, spread_bands=True), 2007)
    assert spread.payments[0].index == pytest.approx(-np.expm1(-0.01))


@pytest.mark.parametrize(
    ("realised", "year", "message"),
    [
        (1.2, 2007, "realised: 1.2 is not an index from 0 to 1. Rates are decimals"),
        (float("nan"), 2007, "nan is not an index"),
        ([0.01, 0.02], 2007, "1 payment.*2 values"),
        ({"flaoting": 0.01}, 2007, 'Did you mean "floating"'),
        (WALK, 2007, "not one history"),
        (None, 2007, "own mortality is not realised"),
        ("USA", 2007, "str is not realised mortality"),
        ({"female": history()}, 2007, 'no population "male"'),
        (history(), 1980, "runs from 2000 to 2015 and has no rates for 1988"),
        (0.01, 7, "start_year: 7 is not a calendar year"),
    ],
)
def test_bad_input_is_explained(realised, year, message):
    with pytest.raises(InputError, match=message):
        settle(FORWARD, realised, year)


def test_a_missing_population_is_named_for_a_pool_too():
    pool = SurvivorBond(**COHORT, lives=10, payment=1, term=3, face=10, coupon_rate=0.1)
    with pytest.raises(InputError, match='no population "male"'):
        settle(pool, {"female": history()}, 2005)


def test_countries_are_matched_by_name():
    bond = CatastropheBond(
        mortality={"north": TABLE, "south": TABLE},
        index={"ages": {"65": 1}, "sexes": {"male": 1}, "countries": {"north": 0.8, "south": 0.2}},
        term=1,
        face=100,
        attachment=1.1,
        exhaustion=1.5,
        side="hedger",
    )
    calm, struck = history(0), history(0)
    struck.m[:, 10] *= 1.5
    settled = settle(bond, {"south": {"male": calm}, "north": {"male": struck}}, 2010)
    assert settled.total == pytest.approx(100 * (1.4 - 1.1) / 0.4)
