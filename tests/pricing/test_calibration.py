import re

import numpy as np
import pytest
from instrument_cases import RATE, TABLE, WALK
from pricing_cases import Normal, bond, in_few_blocks, valuation
from scipy import stats

from longeva.errors import InputError
from longeva.instruments.survivor_bond import SurvivorBond
from longeva.models.jumps.diffusion import JumpDiffusion
from longeva.pricing import (
    AnnuityQuote,
    ConsumptionCapm,
    CostOfCapital,
    Drift,
    Expected,
    ExponentialUtility,
    PriceQuote,
    SpreadQuote,
    TermInsuranceQuote,
    WangLifetime,
    WangPayoff,
    calibrate,
    price,
)
from longeva.pricing.registry import build_principle
from longeva.simulation import TableBasis
from longeva.terms import resolving

EXACT, QUICK = valuation(), in_few_blocks()
DIFFUSION = JumpDiffusion(base=TABLE, drift=-0.01, volatility=0.03)
BUYER = {"mortality": TABLE, "sex": "male", "age": 65}
COVER = BUYER | {"age": 45, "term": 10, "sum_assured": 1e5, "expense_factor": 0.1}
SURVIVOR_BOND = SurvivorBond(**BUYER, lives=1000, payment=1, term=10, face=1000, coupon_rate=0.05)
OPEN = [
    WangLifetime(),
    WangLifetime(degrees_of_freedom=6),
    WangPayoff(),
    WangPayoff(degrees_of_freedom=6),
    ExponentialUtility(),
    Drift(),
    CostOfCapital(),
    ConsumptionCapm(covariance=-1.5e-5),
    ConsumptionCapm(mortality_covariance=4e-5),
]


@pytest.mark.parametrize("principle", OPEN, ids=lambda principle: principle.name)
def test_calibration_then_pricing_returns_a_price(principle):
    position = bond(DIFFUSION)
    quoted = 1.002 * price(position, QUICK).price
    solved = calibrate(principle, PriceQuote(instrument=position, price=quoted), QUICK)
    assert price(position, QUICK, solved).price == pytest.approx(quoted, rel=1e-9)
    assert solved.calibration[solved.parameter].value == getattr(solved, solved.parameter)
    assert "a price of" in solved.assumptions()["Calibrated to"]


@pytest.mark.parametrize("principle", OPEN, ids=lambda principle: principle.name)
def test_calibration_then_pricing_returns_an_annuity_rate(principle):
    terms = BUYER | {"mortality": DIFFUSION, "age": 90, "frequency": 2, "expense_factor": 0.06}
    fair = 940 / price(AnnuityQuote(**terms, payment=1).position, QUICK).price
    quote = AnnuityQuote(**terms, payment=fair / 1.004, policies=5000)
    result = price(quote.position, QUICK, principle.replace(quote=quote))
    assert result.price == pytest.approx(5000 * 940, rel=1e-9)
    assert principle.parameter in result.to_dict()


@pytest.mark.parametrize(("premiums", "premium"), [("annual", 400), ("single", 3000)])
def test_a_term_premium_balances_the_distorted_claims(premiums, premium):
    quote = TermInsuranceQuote(**COVER, premium=premium, premiums=premiums)
    shift = calibrate(WangLifetime(), quote, EXACT).market_price_of_risk
    dead = stats.norm.cdf(stats.norm.ppf([1 - TABLE.survival(45, t) for t in range(11)]) + shift)
    discount = (1 + RATE) ** -np.arange(11.0)
    paid = discount[:-1] @ (1 - dead[:-1]) if premiums == "annual" else 1
    assert shift > 0
    assert 0.9 * premium * paid == pytest.approx(1e5 * discount[1:] @ np.diff(dead))


@pytest.mark.parametrize("principle", [ExponentialUtility(), CostOfCapital(run_off="projected")])
def test_an_annual_premium_leaves_the_policy_worth_nothing(principle):
    quote = TermInsuranceQuote(**COVER, premium=320)
    solved = calibrate(principle, quote, EXACT)
    assert price(quote.position.net, EXACT, solved).price == pytest.approx(0, abs=1e-5)


def test_a_spread_and_any_other_quotation_can_be_quoted():
    for quote, name, figure in (
        (SpreadQuote(instrument=SURVIVOR_BOND, spread=0.01), "par_spread", 0.01),
        (
            PriceQuote(instrument=SURVIVOR_BOND, price=5, quotation="reinsurance_premium"),
            "reinsurance_premium",
            5,
        ),
    ):
        result = price(SURVIVOR_BOND, EXACT, WangLifetime(quote=quote))
        assert result.quotations[name] == pytest.approx(figure)


def test_the_parameters_error_is_reported_and_reaches_the_price():
    quote, other = PriceQuote(instrument=Normal(), price=15.6), Normal(deviations={"first": -2.0})
    results = []
    for seed in range(30):
        run = valuation(512, seed, rate=0, sampling="plain")
        solved = calibrate(WangPayoff(), quote, run)
        results.append(price(other, run, solved))
    values, errors = np.array([result.details["market_price_of_risk"] for result in results]).T
    assert values.mean() == pytest.approx(0.3, abs=0.03)
    assert errors.mean() == pytest.approx(values.std(ddof=1), rel=0.3)
    spread = np.std([result.price for result in results], ddof=1)
    assert np.mean([result.standard_error for result in results]) == pytest.approx(spread, rel=0.3)
    # The quoted position's own noise cancels against the parameter's.
    assert price(Normal(), run, solved).standard_error < 0.02 * spread


def test_a_study_table_names_its_quotes_mortality_and_instrument():
    names = {"mortality": lambda name: TableBasis(table=TABLE), "instrument": lambda name: bond()}
    annuity = {"kind": "annuity", "mortality": "annuitants", "sex": "male", "age": 65, "payment": 6}
    with resolving(names):
        by_rate = build_principle({"principle": "wang-lifetime", "quote": annuity})
        quote = {"kind": "price", "instrument": "eib", "price": 1200}
        by_price = build_principle({"principle": "wang-lifetime", "quote": quote})
    direct = calibrate(WangLifetime(), AnnuityQuote(**BUYER, payment=6), EXACT)
    assert by_rate.calibrated(EXACT).calibration == direct.calibration
    assert price(bond(), EXACT, by_price).price == pytest.approx(1200)


def test_a_quote_out_of_reach_names_the_feasible_range():
    with pytest.raises(
        InputError, match=r"quote\.price: no market_price_of_risk gives 1,400"
    ) as caught:
        calibrate(WangLifetime(), PriceQuote(instrument=bond(), price=1400), EXACT)
    ends = re.search(r"feasible range is (\S+) to (\S+), for", str(caught.value)).groups()
    expected = [price(bond(), EXACT, WangLifetime(market_price_of_risk=x)).price for x in (-5, 5)]
    assert [float(end.replace(",", "")) for end in ends] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("principle", "quote", "message"),
    [
        (
            WangLifetime(),
            AnnuityQuote(**BUYER, payment=0.748),
            r"quote\.payment: .* feasible range",
        ),
        (ExponentialUtility(), AnnuityQuote(**BUYER, payment=9), "risk_aversion from 0 to"),
        (WangLifetime(), TermInsuranceQuote(**COVER, premium=2e5), r"quote\.premium: .* feasible"),
        (WangPayoff(), PriceQuote(instrument=bond(WALK), price=1), "feasible range"),
        (Drift(), AnnuityQuote(**BUYER, payment=6), '^quote: "drift" cannot price'),
        (WangLifetime(), SpreadQuote(instrument=bond(), spread=0.01), "no par spread"),
        (
            WangLifetime(),
            PriceQuote(instrument=bond(), price=1, quotation="annuity"),
            "Did you mean",
        ),
        (Expected(), AnnuityQuote(**BUYER, payment=6), "no single parameter"),
        (
            WangLifetime(),
            PriceQuote(instrument=SURVIVOR_BOND, price=0, quotation="reinsurance_premium"),
            "cannot determine it",
        ),
    ],
)
def test_calibrations_that_cannot_be_done(principle, quote, message):
    with pytest.raises(InputError, match=message):
        calibrate(principle, quote, QUICK)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        (
            {"quote": {"kind": "annuity", **BUYER, "payment": 6}, "market_price_of_risk": 0},
            "remove one",
        ),
        ({"quote": {"kind": "anuity"}}, r'quote\.kind: .* Did you mean "annuity"'),
        ({"quote": {"kind": "annuity", **BUYER, "payment": 6, "expense_factor": 6}}, "6% as 0.06"),
        (
            {"quote": {"kind": "annuity", **BUYER, "payment": 6, "age": 120}},
            r"quote\.age: .* 0 to 110",
        ),
    ],
)
def test_mistakes_in_a_quote(terms, message):
    with pytest.raises(InputError, match=message):
        WangLifetime(**terms)
