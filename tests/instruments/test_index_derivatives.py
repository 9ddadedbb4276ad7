import numpy as np
import pytest
from instrument_cases import RATE, TABLE, VALUATION, WALK, gompertz, path_values
from scipy import stats

from longeva.errors import InputError
from longeva.instruments import (
    QCall,
    QForward,
    QPut,
    SForward,
    SurvivorCall,
    SurvivorCallSpread,
    SurvivorPut,
    SurvivorSwap,
)
from longeva.pricing.pricer import price
from longeva.pricing.principles.wang_lifetime import WangLifetime

TERMS = {"mortality": WALK, "sex": "male", "age": 65, "term": 10, "notional": 1e6}


def wang(price_of_risk):
    return WangLifetime(market_price_of_risk=price_of_risk)


@pytest.mark.parametrize(
    ("call", "put", "forward", "hedges", "strike"),
    [
        (QCall, QPut, QForward, "mortality", 0.0105),
        (QCall, QPut, QForward, "mortality", None),
        (SurvivorCall, SurvivorPut, SForward, "longevity", 0.83),
        (SurvivorCall, SurvivorPut, SForward, "longevity", None),
    ],
)
def test_call_minus_put_is_the_forward(call, put, forward, hedges, strike):
    deals = (
        call(**TERMS, strike=strike),
        put(**TERMS, strike=strike),
        forward(**TERMS, fixed_rate=strike, hedges=hedges),
    )
    calls, puts, forwards = path_values(*deals)
    assert calls.max() > 0 and puts.max() > 0
    assert calls - puts == pytest.approx(forwards, abs=1e-6)
    # The put guards against the opposite risk, so the same distorted lives have −λ.
    signs = (1, -1, 1)
    loaded = [price(d, VALUATION, wang(0.02 * s)).price for d, s in zip(deals, signs, strict=True)]
    assert loaded[0] - loaded[1] == pytest.approx(loaded[2], abs=1e-4)


def test_a_spread_is_two_calls():
    spread = SurvivorCallSpread(**TERMS, strike=0.83, cap=0.84)
    low, high = (SurvivorCall(**TERMS, strike=strike) for strike in (0.83, 0.84))
    spreads, lows, highs = path_values(spread, low, high)
    assert spreads == pytest.approx(lows - highs, abs=1e-6)
    assert spread.principal_at_risk == pytest.approx(10_000)
    assert spreads.max() == pytest.approx(spread.maximum_loss(VALUATION.curve))


@pytest.mark.parametrize("terms", [{}, {"index_lag": 2}, {"hedges": "mortality"}])
def test_a_swap_is_a_strip_of_forwards(terms):
    forwards = [SForward(**TERMS | terms | {"term": term}) for term in range(1, 11)]
    swap = SurvivorSwap(**TERMS | terms)
    swaps, *strip = path_values(swap, *forwards)
    assert swaps.std() > 0
    assert swaps == pytest.approx(sum(strip), abs=1e-6)
    loaded = sum(price(forward, VALUATION, wang(0.1)).price for forward in forwards)
    assert price(swap, VALUATION, wang(0.1)).price == pytest.approx(loaded)


def test_a_strip_of_q_forwards_is_its_contracts():
    rows = [("male", 65, 5, 1e5), ("female", 70, 10, 2e5), ("male", 80, 10, 3e5)]
    keys = ("sex", "age", "term", "notional")
    strip = QForward(
        mortality=WALK, band=5, **dict(zip(keys, zip(*rows, strict=True), strict=True))
    )
    singles = [
        QForward(mortality=WALK, band=5, **dict(zip(keys, row, strict=True))) for row in rows
    ]
    whole, *parts = path_values(strip, *singles)
    assert whole == pytest.approx(sum(parts), abs=1e-6)


def test_the_reference_rate_is_the_bands_mean_in_the_lagged_year():
    forward = QForward(**TERMS, band=5, index_lag=1)
    q = -np.expm1(-gompertz(range(65, 70)) * np.exp(-0.015 * (2034 - 2025)))
    assert price(forward, VALUATION).quotations["fixed_rate"] == pytest.approx(q.mean())


def test_a_q_call_equals_its_integral():
    force = stats.lognorm(0.03 * np.sqrt(10), scale=0.012 * np.exp(-0.15))
    excess = force.expect(lambda mu: -np.expm1(-mu) - 0.0105, lb=-np.log1p(-0.0105), ub=0.03)
    priced = price(QCall(**TERMS, strike=0.0105), VALUATION)
    assert abs(priced.price - 1e8 * excess / (1 + RATE) ** 10) < 3 * priced.standard_error


@pytest.mark.parametrize("hedges", ["longevity", "mortality"])
@pytest.mark.parametrize(
    ("kind", "key"), [(QForward, "fixed_rate"), (SForward, "fixed_rate"), (SurvivorSwap, "premium")]
)
def test_the_fair_rate_makes_the_deal_worth_nothing(kind, key, hedges):
    deal = kind(**TERMS | {"mortality": TABLE}, hedges=hedges)
    assert price(deal, VALUATION).price == pytest.approx(0, abs=1e-6)
    loaded = price(deal, VALUATION, wang(0.2))
    assert loaded.price > 1000
    fair = deal.replace(**{key: loaded.quotations[f"fair_{key}"]})
    assert price(fair, VALUATION, wang(0.2)).price == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("kind", "changes", "message"),
    [
        (SurvivorCallSpread, {"strike": 0.8, "cap": 0.78}, "cap: 0.78 .* above 0.8 and up to 1"),
        (SurvivorCall, {"term": 47}, "term: .* from 1 to 46"),
        (SurvivorCall, {"strike": 78}, "strike: .* write 78% as 0.78"),
        (SurvivorSwap, {"fixed_rates": [0.9]}, "fixed_rates: .* each of the 10 years"),
        (QForward, {"fixed_rate": 1.2}, "fixed_rate: .* write 1.2% as 0.012"),
        (QForward, {"age": 108, "band": 5}, "age: age 112 .* ages 0 to 109"),
        (QForward, {"age": [60, 65, 70], "notional": [1, 2]}, "notional: .* 3 contract"),
        (QForward, {"age": []}, "age: .* 0 value"),
        (QPut, {"index_lag": 10}, "index_lag: .* from 0 to 9"),
    ],
)
def test_impossible_terms_are_named(kind, changes, message):
    with pytest.raises(InputError, match=message):
        kind(**TERMS | changes)
