import json

import numpy as np
import pytest
from instrument_cases import RATE, TABLE, WALK
from pricing_cases import Normal, bond, in_few_blocks, valuation
from scipy import integrate, stats
from scipy.special import logsumexp

from longeva.books.annuity import AnnuityBook
from longeva.books.life import LifeBook
from longeva.books.members import Members
from longeva.errors import InputError, LongevaWarning
from longeva.instruments.natural_hedge_swap import NaturalHedgeSwap
from longeva.instruments.q_derivatives import QForward
from longeva.instruments.survivor_option import SurvivorCall, SurvivorCallSpread
from longeva.models.jumps.diffusion import JumpDiffusion
from longeva.mortality import LifeTable
from longeva.pricing import (
    ByLeg,
    ConsumptionCapm,
    CostOfCapital,
    Drift,
    Expected,
    ExponentialUtility,
    WangLifetime,
    WangPayoff,
    compare_principles,
    price,
)
from longeva.pricing.registry import build_principle

EXACT = valuation()
FREE = valuation(paths=32_768, rate=0)
DISCOUNT = (1 + RATE) ** -np.arange(1.0, 47)
DIFFUSION = JumpDiffusion(base=TABLE, drift=-0.01, volatility=0.03)
POOL = {"mortality": TABLE, "sex": "male", "lives": 1000, "amount": 1}
SWAP = NaturalHedgeSwap(annuity=POOL | {"age": 65}, life=POOL | {"age": 45}, term=10)


def annuitants(count, mortality=TABLE):
    members = Members(age=65, sex="male", annual_amount=1, count=count)
    return AnnuityBook(members=members, mortality=mortality, frequency=1)


def one_lifes_law():
    """The chance of each number of payments, and their present value."""
    alive = np.array([TABLE.survival(65, years) for years in range(47)])
    return -np.diff(alive), np.r_[0, np.cumsum(DISCOUNT)][:46]


def assert_within_error(result, truth):
    assert abs(result.price - truth) < 4 * result.standard_error < 0.01 * abs(truth)


def test_the_expected_value_on_a_table_is_exact():
    result = price(bond(), EXACT)
    assert result.price == pytest.approx(100 * TABLE.annuity(65, RATE, term=20))
    assert (result.standard_error, result.risk_loading) == (0, 0)
    plain = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert plain["annuity_factor"] == result.price / 100 and plain["standard_error"] == 0
    assert result.to_frame().loc["leg: coupons", "value"] == result.price


@pytest.mark.parametrize(
    "principle",
    [
        WangLifetime(market_price_of_risk=0),
        WangPayoff(market_price_of_risk=0),
        ExponentialUtility(risk_aversion=0),
        ExponentialUtility(risk_aversion=1e-14),
        ExponentialUtility(risk_aversion=1e-14, side="buyer"),
        Drift(market_price_of_risk=0),
        CostOfCapital(rate=0),
        ConsumptionCapm(risk_aversion=0, covariance=-1.5e-5),
    ],
)
def test_no_aversion_to_risk_gives_the_expected_value(principle):
    result = price(bond(DIFFUSION), in_few_blocks(), principle)
    assert result.price == pytest.approx(result.expected_value, rel=1e-12)


@pytest.mark.parametrize("hedges", ["longevity", "mortality"])
@pytest.mark.parametrize(
    "principle",
    [
        WangLifetime(market_price_of_risk=0.1),
        WangPayoff(market_price_of_risk=0.1),
        ExponentialUtility(risk_aversion=0.1),
        Drift(market_price_of_risk=0.1),
        CostOfCapital(),
    ],
)
def test_protection_against_either_risk_is_dearer(principle, hedges):
    forward = QForward(mortality=DIFFUSION, sex="male", age=70, term=8, notional=1, hedges=hedges)
    hedger = price(forward, in_few_blocks(), principle)
    investor = price(forward.replace(side="investor"), in_few_blocks(), principle)
    assert hedger.risk_loading > 0 and investor.price == -hedger.price


def test_wang_loads_a_normal_payoff_by_standard_deviations():
    assert_within_error(price(Normal(), FREE, WangPayoff(market_price_of_risk=0.4)), 15 + 0.4 * 2)


def test_two_factor_wang_on_a_capped_payoff_matches_quadrature():
    call = SurvivorCall(
        mortality=DIFFUSION, sex="male", age=65, term=1, notional=1e6, strike=0.9881
    )
    spread = SurvivorCallSpread(**dict(call), cap=0.9888)

    def distorted_chance_above(level):
        score = (np.log(-np.log(level) / 0.012) + 0.01 + 0.03**2 / 2) / 0.03
        return stats.t.cdf(score + 0.3, 6)

    truth = 1e6 * integrate.quad(distorted_chance_above, 0.9881, 0.9888)[0]
    principle = WangPayoff(market_price_of_risk=0.3, degrees_of_freedom=6)
    assert_within_error(price(spread, FREE, principle), truth)


@pytest.mark.parametrize(("side", "truth"), [("seller", 15.6), ("buyer", 14.4)])
def test_exponential_utility_of_a_normal_payoff(side, truth):
    result = price(Normal(), FREE, ExponentialUtility(risk_aversion=0.3, side=side))
    assert_within_error(result, truth)
    assert result.details["variance_approximation"].value == pytest.approx(truth, abs=0.002)


@pytest.mark.parametrize("alpha", [0.05, -0.05, 30.0])
def test_exponential_utility_is_exact_on_a_table(alpha):
    chances, values = one_lifes_law()
    principle = ExponentialUtility(
        risk_aversion=abs(alpha), side="seller" if alpha > 0 else "buyer"
    )
    result = price(annuitants(2240), EXACT, principle)
    assert result.price == pytest.approx(2240 * logsumexp(alpha * values, b=chances) / alpha)
    assert result.standard_error == 0
    mean = chances @ values
    approximation = 2240 * (mean + alpha / 2 * chances @ (values - mean) ** 2)
    assert result.details["variance_approximation"] == pytest.approx((approximation, 0), rel=1e-6)


def test_the_loading_for_each_policy_grows_with_the_book_only_under_uncertain_mortality():
    def loading(count, mortality):
        principle = ExponentialUtility(risk_aversion=1e-4)
        result = price(annuitants(count, mortality), in_few_blocks(), principle)
        approximate = result.details["variance_approximation"].value - result.expected_value
        assert approximate == pytest.approx(result.risk_loading, rel=0.03)
        return result.risk_loading / count

    assert loading(5000, TABLE) == pytest.approx(loading(1, TABLE))
    assert loading(5000, WALK) > 10 * loading(1, WALK)


def test_a_few_paths_carrying_the_expectation_is_a_warning():
    with pytest.warns(LongevaWarning, match="About 1 of 4,096 paths carry the whole expectation"):
        result = price(Normal(), valuation(rate=0), ExponentialUtility(risk_aversion=1e4))
    assert 15 + 3 * 2 < result.price < 15 + 5 * 2 and np.isfinite(result.standard_error)
    with pytest.warns(LongevaWarning, match="One path carries"):
        price(Normal(), EXACT, WangPayoff(market_price_of_risk=4))
    remote = SurvivorCall(mortality=WALK, sex="male", age=65, term=5, notional=1, strike=0.99)
    with pytest.warns(LongevaWarning, match="same value on every path"):
        price(remote, in_few_blocks(), WangPayoff(market_price_of_risk=0.3))


@pytest.mark.parametrize(
    "principle",
    [Expected(), WangPayoff(market_price_of_risk=0.4), ExponentialUtility(risk_aversion=0.2)],
)
def test_standard_errors_match_the_spread_between_seeds_when_legs_offset(principle):
    position = Normal(deviations={"first": 2.0, "second": 1.8})
    results = [
        price(position, valuation(512, seed, rate=0, sampling="plain"), principle)
        for seed in range(100)
    ]
    for figure, error in (
        ("price", "standard_error"),
        ("risk_loading", "risk_loading_standard_error"),
    ):
        spread = np.std([getattr(result, figure) for result in results], ddof=1)
        assert np.mean([getattr(result, error) for result in results]) == pytest.approx(
            spread, rel=0.2
        )
    assert results[0].standard_error < 0.2 * results[0].legs["first"].value_standard_error


def test_the_drift_principle_is_the_expected_value_under_a_moved_drift():
    moved = DIFFUSION.replace(drift=-0.01 - 0.5 * 0.03)
    result = price(bond(DIFFUSION), in_few_blocks(), Drift(market_price_of_risk=0.5))
    assert result.price == pytest.approx(price(bond(moved), in_few_blocks()).price)


@pytest.mark.parametrize(
    ("terms", "rate", "decay", "floor"),
    [
        ({}, 0.06, 1, 0),
        ({"regime": "eu-2027"}, 0.0475, 0.96, 0.5),
        ({"regime": "uk"}, 0.04, 0.9, 0.25),
        ({"regime": "uk", "rate": 0.05, "floor": 0}, 0.05, 0.9, 0),
    ],
)
@pytest.mark.parametrize("run_off", ["best-estimate", "projected"])
def test_the_risk_margin_of_a_longevity_bond(terms, rate, decay, floor, run_off):
    years = np.arange(20)

    def reserves(table):
        return np.array(
            [TABLE.survival(65, t) * table.annuity(65 + t, RATE, term=20 - t) for t in years]
        )

    capital = reserves(TABLE.scaled(0.8)) - reserves(TABLE)
    if run_off == "best-estimate":
        capital = capital[0] * reserves(TABLE) / reserves(TABLE)[0]
    margin = 100 * rate * (np.maximum(decay**years, floor) * capital) @ DISCOUNT[:20]
    result = price(bond(), EXACT, CostOfCapital(run_off=run_off, **terms))
    assert result.risk_loading == pytest.approx(margin)


def test_mortality_and_catastrophe_capital_are_correlated():
    table = LifeTable([0.01] * 100 + [1])
    book = LifeBook(members=Members(age=40, sex="male", sum_assured=1e5), mortality=table, term=1)
    mortality, catastrophe = 1e5 * 0.15 * 0.01 / 1.04, 1e5 * 0.0015 / 1.04
    capital = np.sqrt(mortality**2 + catastrophe**2 + 2 * 0.25 * mortality * catastrophe)
    assert price(book, EXACT, CostOfCapital()).risk_loading == pytest.approx(0.06 * capital / 1.04)


def test_the_consumption_premium_lowers_the_discount_rate():
    result = price(bond(), EXACT, ConsumptionCapm(risk_aversion=10, covariance=-1.5e-5))
    rate = (1 + RATE) * np.exp(-1.5e-4) - 1
    assert result.price == pytest.approx(100 * TABLE.annuity(65, rate, term=20))


def test_a_bonds_covariance_on_an_option_is_a_warning():
    call = SurvivorCall(mortality=TABLE, sex="male", age=65, term=10, notional=1, strike=0.8)
    with pytest.warns(LongevaWarning, match="use mortality_covariance"):
        price(call, EXACT, ConsumptionCapm(risk_aversion=10, covariance=-1.5e-5))


def test_each_leg_takes_its_own_principle():
    own = {"annuity": WangLifetime(market_price_of_risk=0.2), "life": CostOfCapital()}
    result = price(SWAP, EXACT, ByLeg(legs=own))
    for name, principle in own.items():
        assert result.legs[name] == price(SWAP, EXACT, principle).legs[name]
    assert result.price == result.legs["annuity"].value - result.legs["life"].value
    assert "Principle (life)" in result.principle.assumptions()


@pytest.mark.parametrize(
    ("position", "table", "message"),
    [
        (bond(), {"principle": "drift", "market_price_of_risk": 1}, '"drift" .* no period factor'),
        (bond(), {"principle": "wang-payoff", "market_price_of_risk": 1}, "no distribution"),
        (bond(), {"principle": "exponential-utility", "risk_aversion": 1}, "has no effect"),
        (bond(), {"principle": "wang-lifetime"}, "market_price_of_risk: .* or a `quote`"),
        (bond(), {"principle": "wang"}, "principle: .* not known"),
        (bond(), {"market_price_of_risk": 0.2}, "principle: `market_price_of_risk` needs this key"),
        (bond(), {"principle": "consumption-capm", "risk_aversion": 1}, "covariance: give either"),
        (SWAP, {"principle": "by-leg", "legs": {"annuity": {}}}, '"life" has no principle'),
        (SWAP, {"principle": "by-leg", "legs": {"lfe": {}}}, 'Did you mean "life"'),
        (
            SWAP,
            {"principle": "by-leg", "legs": {"life": {"principle": "drift"}}},
            "legs.life.market_price_of_risk",
        ),
    ],
)
def test_refusals_say_why(position, table, message):
    with pytest.raises(InputError, match=message):
        price(position, EXACT, build_principle(table))


def test_arguments_out_of_order_are_refused():
    with pytest.raises(InputError, match="The order is position, valuation, principle"):
        price(bond(), Expected(), EXACT)


def test_principles_side_by_side_show_their_refusals():
    principles = [WangLifetime(market_price_of_risk=value) for value in (0.1, 0.2)]
    compared = compare_principles(bond(), EXACT, [*principles, Drift(market_price_of_risk=0.1)])
    assert compared.prices["wang-lifetime (2)"] == price(bond(), EXACT, principles[1])
    frame = compared.to_frame()
    assert frame.index.tolist() == ["wang-lifetime", "wang-lifetime (2)", "drift"]
    assert (
        "no period factor"
        in frame.loc["drift", "refused"]
        == compared.to_dict()["drift"]["refused"]
    )
