"""Interest and inflation beside longevity, against closed forms."""

import numpy as np
import pytest

import longeva as lv

CURVE, SIGMA, REVERSION = lv.FlatCurve(rate=0.04), 0.01, 0.05
ECONOMY = lv.Economy(interest_volatility=SIGMA, mean_reversion=REVERSION)
TIMES = np.arange(1.0, 21)


def today(economy=ECONOMY, paths=8192):
    simulation = lv.Simulation(paths=paths)
    return lv.Valuation(year=2026, curve=CURVE, simulation=simulation, economy=economy)


def certain_pension(**terms):
    """Guaranteed for its whole term, so that no death moves it."""
    members = lv.Members(age=65, sex="male", annual_amount=1, guarantee=20, term=20)
    return lv.AnnuityBook(
        members=members, mortality=lv.read_table("soa:885"), frequency=1, timing="arrears", **terms
    )


def test_interest_risk_is_that_of_hull_and_whites_deflators():
    grid = np.arange(0.005, 20, 0.01)
    loadings = np.maximum(-np.expm1(-REVERSION * (TIMES[:, None] - grid)), 0) / REVERSION
    covariance = np.expm1(SIGMA**2 * loadings @ loadings.T * 0.01)
    discount = CURVE.discount(TIMES)
    deviation = np.sqrt(discount @ covariance @ discount)
    value = lv.value_book(certain_pension(), today())
    assert (value.best_estimate, value.standard_error) == (pytest.approx(discount.sum()), 0)
    found, error = value.standard_deviation
    assert found == pytest.approx(deviation, abs=4 * error)
    hedged = lv.value_book(certain_pension(), today(ECONOMY.replace(interest_hedged=0.75)))
    assert hedged.standard_deviation.value == pytest.approx(found / 4, rel=1e-9)


def test_inflation_risk_is_that_of_a_product_of_independent_rises():
    rule = lv.Increases(index=lv.Inflation(flat=0.03, volatility=0.02))
    book = certain_pension(tranches={"annual_amount": rule})
    rises = np.arange(20)  # the first year's pension has had none
    common = np.minimum(rises, rises[:, None])
    worth = 1.03**rises * CURVE.discount(TIMES)
    variance = worth @ ((1 + (0.02 / 1.03) ** 2) ** common - 1) @ worth
    split = lv.split_variance(book, today(ECONOMY.replace(interest_hedged=1)))
    found, error = split.parts["inflation"]
    assert found == pytest.approx(variance, abs=4 * error)
    assert split.parts["interest"].value == pytest.approx(0, abs=1e-20)


@pytest.fixture(scope="module")
def book():
    model = lv.fit(lv.read_mortality("bundled:us"), ages=(60, 95), years=(1990, 2017)).forecast()
    members = lv.Members(age=[65, 75], sex="male", annual_amount=1000, count=5000)
    return lv.AnnuityBook(members=members, mortality=model)


def test_an_economy_moves_no_price_and_leaves_longevitys_own_variance(book):
    swap, wang = lv.IndemnitySwap(book=book), lv.WangPayoff(market_price_of_risk=0.3)
    plain, random = today(None, 1024), today(paths=1024)
    assert lv.price(swap, random, wang).to_dict() == lv.price(swap, plain, wang).to_dict()
    alone, beside = lv.split_variance(book, plain), lv.split_variance(book, random)
    one, other = (s.parts["trend"].value / s.parts["parameter"].value for s in (alone, beside))
    assert one == pytest.approx(other, rel=1e-9)
    assert beside.shares["interest"].value > 0.5


def test_a_swap_leaves_the_interest_risk_of_its_fixed_leg(book):
    valuation = today(paths=1024)
    hedges = lv.compare_hedges(book, {"swap": lv.IndemnitySwap(book=book)}, valuation, level=0.95)
    certain = book.replace(mortality=book.mortality.without("trend"), individual_risk="none")
    fixed_leg = lv.value_book(certain, valuation).distribution
    assert hedges.deals["swap"].distribution.values == pytest.approx(fixed_leg.values, rel=1e-9)
