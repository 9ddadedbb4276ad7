import json

import numpy as np
import pytest
from convolution import below, layer_mean, passing_chance, step_density
from instrument_cases import RATE, TABLE, WALK, YEAR, gompertz
from pricing_cases import Normal, bond, in_few_blocks, valuation
from scipy import stats

from longeva.errors import LongevaWarning
from longeva.instruments.catastrophe_bond import CatastropheBond
from longeva.instruments.survivor_bond import SurvivorBond
from longeva.models.jumps.diffusion import JumpDiffusion
from longeva.mortality import LifeTable
from longeva.pricing import (
    ConsumptionCapm,
    CostOfCapital,
    Expected,
    ExponentialUtility,
    WangLifetime,
    WangPayoff,
    measure,
    price,
)
from longeva.pricing.pricer import priced_legs

JUMPS = {"drift": -0.01, "volatility": 0.0302, "jump_rate": 0.0536}
JUMPS |= {"jump_mean": -0.0233, "jump_deviation": 0.1028}
CATASTROPHE = CatastropheBond(
    mortality=JumpDiffusion(**JUMPS, level=0.0087),
    term=3,
    face=100,
    attachment=1.3,
    exhaustion=1.5,
    spread=0.0135,
)


def survivor_bond(mortality, **terms):
    usual = {"sex": "male", "age": 65, "lives": 1000, "payment": 1, "term": 10, "face": 400}
    return SurvivorBond(mortality=mortality, coupon_rate=0.05, **usual | terms)


def test_sensitivities_and_years_on_a_table():
    measures = measure(bond(), valuation())
    lighter = LifeTable(-np.expm1(-0.99 * gompertz(np.arange(110))))
    base, higher = TABLE.annuity(65, RATE, term=20), (1 + RATE) * np.exp(1e-4) - 1
    assert measures.mortality_sensitivity.value == pytest.approx(
        100 * (lighter.annuity(65, RATE, term=20) - base)
    )
    assert measures.interest_sensitivity.value == pytest.approx(
        100 * (TABLE.annuity(65, higher, term=20) - base)
    )
    assert measures.by_year.to_frame().loc[YEAR + 4, "value"] == pytest.approx(
        100 * TABLE.survival(65, 5) / 1.04**5
    )
    assert measures.attachment_probability is None and "expected_loss" not in measures.to_dict()


@pytest.mark.parametrize("position", [survivor_bond(WALK), CATASTROPHE], ids=["survivor", "jumps"])
@pytest.mark.parametrize(
    "principle",
    [
        Expected(),
        WangPayoff(market_price_of_risk=0.5, degrees_of_freedom=6),
        ExponentialUtility(risk_aversion=0.03),
        ExponentialUtility(risk_aversion=0.03, side="buyer"),
        CostOfCapital(),
        ConsumptionCapm(risk_aversion=10, mortality_covariance=4e-5),
    ],
    ids=lambda principle: principle.name,
)
def test_the_years_add_up_to_the_price_with_nothing_left_to_spread(position, principle):
    run = in_few_blocks(2048)
    for leg in priced_legs(position, run, principle).values:
        assert leg.by_year()[0].sum() == pytest.approx(leg.value[0], rel=1e-6)
    measures = measure(position, run, principle)
    assert measures.by_year.values.sum() == pytest.approx(measures.price.price, rel=1e-12)
    assert json.loads(json.dumps(measures.to_dict(), allow_nan=False))["price"] > 0


@pytest.mark.parametrize(
    "principle", [WangPayoff(market_price_of_risk=0.3), ExponentialUtility(risk_aversion=0.3)]
)
def test_the_loading_falls_in_the_year_that_is_uncertain(principle):
    measures = measure(Normal(), valuation(rate=0), principle)
    assert measures.by_year.values == pytest.approx([10.6, 5], abs=0.02)
    assert measures.by_year.values[1] == pytest.approx(5)
    assert measures.implied_market_price_of_risk.value == pytest.approx(0.3, abs=0.01)
    assert measures.implied_by == "wang-payoff"


def test_a_certain_payoff_implies_a_price_of_risk_on_lifetimes():
    measures = measure(bond(), valuation(), CostOfCapital())
    implied = WangLifetime(market_price_of_risk=measures.implied_market_price_of_risk.value)
    assert measures.implied_by == "wang-lifetime"
    assert price(bond(), valuation(), implied).price == pytest.approx(measures.price.price)


def test_loss_statistics_of_a_binomial_layer():
    measures = measure(survivor_bond(TABLE, term=1, strikes=[985], face=100), valuation(32_768))
    law = stats.binom(1000, TABLE.survival(65, 1))
    for figure, truth in (
        (measures.attachment_probability, law.sf(985)),
        (measures.exhaustion_probability, law.sf(989)),
    ):
        assert abs(figure.value - truth) < 4 * figure.standard_error < 0.02
    assert measures.expected_loss == pytest.approx((law.sf(np.arange(985, 990)).sum() / 100, 0))


@pytest.mark.parametrize("write_down", ["maturity", "immediate"])
def test_loss_statistics_of_a_catastrophe_bond_match_convolution(write_down):
    def chance(level):
        return passing_chance(step_density(*JUMPS.values()), [below(level)] * 3)

    measures = measure(CATASTROPHE.replace(write_down=write_down), valuation(16_384))
    for figure, truth in (
        (measures.attachment_probability, chance(np.log(1.3))),
        (measures.exhaustion_probability, chance(np.log(1.5))),
        (measures.expected_loss, layer_mean(chance, 1.3, 1.5)),
    ):
        assert abs(figure.value - truth) < 4 * figure.standard_error < 0.1 * truth
    assert measures.mortality_sensitivity.value > 0
    assert measures.to_frame().loc["expected_loss", "value"] == measures.expected_loss.value


def test_a_chance_that_no_path_meets_is_not_shown_as_exact():
    measures = measure(survivor_bond(TABLE, term=1, strikes=[999], face=10), valuation(4096))
    truth = stats.binom(1000, TABLE.survival(65, 1)).sf(999)
    chance = measures.attachment_probability
    assert chance.value == 0 < truth < 2 * chance.standard_error == 3 / 4096


def test_a_cover_that_no_path_reaches_draws_a_warning():
    remote = survivor_bond(WALK, term=1, strikes=[999]).replace(method="index")
    with pytest.warns(LongevaWarning, match="None of 4,096 paths"):
        assert measure(remote, valuation(4096)).expected_loss.value == 0


def test_a_chance_with_nothing_random_is_exact():
    certain = survivor_bond(TABLE, term=1, strikes=[999]).replace(method="index")
    assert measure(certain, valuation()).attachment_probability == (0, 0)
