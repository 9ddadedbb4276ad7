import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from instrument_cases import RATE, TABLE, VALUATION, WALK, YEAR
from scipy import stats

from longeva.errors import InputError
from longeva.instruments import LongevityBond, SurvivorBond
from longeva.instruments.pool import binomial_excess, normal_excess
from longeva.pricing.pricer import price
from longeva.pricing.principles.wang_lifetime import WangLifetime
from longeva.simulation.block import Block

BOND = SurvivorBond(
    mortality=TABLE,
    sex="male",
    age=65,
    lives=1000,
    payment=1000,
    term=20,
    face=500_000,
    coupon_rate=0.05,
    strike_improvement=[{"years": 5, "rate": 0.001}, {"years": 15, "rate": 0.002}],
)
WANG = WangLifetime(market_price_of_risk=0.05)


@given(st.integers(1, 300), st.floats(0, 1), st.floats(0, 320))
def test_the_binomial_formula_is_the_plain_sum(lives, chance, strike):
    counts = np.arange(lives + 1)
    plain = np.maximum(counts - strike, 0) @ stats.binom.pmf(counts, lives, round(chance, 6))
    formula = binomial_excess(lives, np.array(round(chance, 6)), np.array(strike))
    assert formula == pytest.approx(plain, abs=1e-9)


def test_the_normal_formula_is_the_integral_and_copes_with_certain_death():
    integral = stats.norm(300, np.sqrt(210)).expect(lambda count: count - 310, lb=310)
    assert normal_excess(1000, np.array(0.3), np.array(310.0)) == pytest.approx(integral)
    certain = normal_excess(1000, np.array([0.0, 1.0]), np.array(310.0))
    assert certain == pytest.approx([0, 690])


def test_the_strike_lifts_the_table_step_by_step():
    strikes = BOND.strike_schedule(YEAR)
    assert strikes[2] == pytest.approx(1000 * TABLE.survival(65, 3) * np.exp(0.003))
    assert strikes[11] == pytest.approx(1000 * TABLE.survival(65, 12) * np.exp(0.005 + 7 * 0.002))


@pytest.mark.parametrize("mortality", [TABLE, WALK])
def test_benefit_plus_coupon_is_constant_on_every_path(mortality):
    bond, block = BOND.replace(mortality=mortality), Block(YEAR, 20, paths=500)
    (benefit,) = (leg.cash_flows(block).amounts for leg in bond.replace(side="hedger").legs(YEAR))
    coupon = sum(
        leg.sign * leg.cash_flows(block).amounts
        for leg in bond.legs(YEAR)
        if leg.name != "principal"
    )
    assert (benefit.min(), benefit.max()) == (0, 25_000)
    assert benefit + coupon == pytest.approx(25_000)


@pytest.mark.parametrize("mortality", [TABLE, WALK])
def test_premium_plus_bond_price_is_the_straight_bond(mortality):
    bond = BOND.replace(mortality=mortality)
    priced, annuity = price(bond, VALUATION, WANG), (1 - (1 + RATE) ** -20) / RATE
    quoted = priced.quotations
    assert quoted["straight_bond"] == pytest.approx(25_000 * annuity + 500_000 / (1 + RATE) ** 20)
    assert priced.price + quoted["reinsurance_premium"] == pytest.approx(quoted["straight_bond"])
    assert quoted["insurer_swap_rate"] * 500_000 * annuity == pytest.approx(
        price(bond.replace(side="hedger"), VALUATION, WANG).price
    )
    assert quoted["insurer_swap_rate"] + quoted["investor_swap_rate"] == pytest.approx(0.05)
    assert bond.maximum_loss(VALUATION.curve) == pytest.approx(25_000 * annuity)


def test_the_closed_form_equals_simulation():
    bond = BOND.replace(side="hedger")
    exact = price(bond, VALUATION)
    simulated = VALUATION.run(bond.legs(YEAR))[0].present_values.mean()
    assert exact.standard_error == 0
    assert abs(simulated.value - exact.price) < 3 * simulated.standard_error < 0.1 * exact.price


def test_simulation_on_a_stochastic_basis_agrees_with_the_normal_formula_path_by_path():
    bond = BOND.replace(mortality=WALK, side="hedger")
    drawn, formula = price(bond, VALUATION), price(bond.replace(method="normal"), VALUATION)
    assert formula.standard_error < drawn.standard_error
    assert abs(drawn.price - formula.price) < 3 * drawn.standard_error


def test_a_pure_index_has_no_noise():
    strikes = [1000 * TABLE.survival(65, time) - 10 for time in range(1, 21)]
    bond = BOND.replace(method="index", strike_improvement=[], strikes=strikes, side="hedger")
    assert not bond.legs(YEAR)[0].is_random
    assert price(bond, VALUATION).price == pytest.approx(10_000 * (1 - (1 + RATE) ** -20) / RATE)


def test_bonds_on_one_pool_see_the_same_deaths_whatever_their_terms():
    def survivors(term):
        bond = BOND.replace(
            term=term, strike_improvement=[], strikes=[0] * term, face=1e9, side="hedger"
        )
        return bond.legs(YEAR)[0].cash_flows(Block(YEAR, term, paths=200)).amounts / 1000

    longer = survivors(20)
    assert np.array_equal(survivors(8), longer[:8])
    assert (np.diff(longer, axis=0) <= 0).all() and longer.std(axis=1).min() > 0


def test_the_longevity_bond_is_a_temporary_annuity():
    bond = LongevityBond(mortality=TABLE, sex="male", age=65, payment=100, term=25)
    annuity = TABLE.annuity(65, RATE, term=25)
    assert price(bond, VALUATION).price == pytest.approx(100 * annuity)
    assert price(bond, VALUATION).quotations["annuity_factor"] == pytest.approx(annuity)
    assert price(bond.replace(side="issuer"), VALUATION).price == pytest.approx(-100 * annuity)


@pytest.mark.parametrize("lag", [0, 2, 7])
def test_a_lagged_index_starts_earlier(lag):
    bond = LongevityBond(mortality=WALK, sex="male", age=65, payment=1, term=5, index_lag=lag)
    steps = np.arange(5)
    forces = 0.012 * np.exp(0.1 * steps - 0.015 * (YEAR - lag + steps - 2025))
    (outcome,) = VALUATION.run_central(bond.legs(YEAR))
    assert outcome.times.tolist() == [1, 2, 3, 4, 5]
    assert outcome.payments == pytest.approx(np.exp(-np.cumsum(forces)))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"term": 60}, "term: 60 years from age 65 .* closes at age 110.* from 1 to 46"),
        ({"term": 25}, "strike_improvement: the steps last 20 years .* from 1 to 20"),
        ({"strikes": [1.0] * 20}, "strike_improvement: give either"),
        ({"strike_improvement": [], "strikes": [1.0]}, "strikes: .* each of the 20 years, not 1"),
        ({"strike_improvement": [{"years": 20, "rat": 0}]}, r'\[0\].rat: .*Did you mean "rate"'),
        ({"coupon_rate": 7}, "coupon_rate: .* write 7% as 0.07"),
        ({"sex": "mail"}, 'sex: .*Did you mean "male"'),
        ({"age": 111}, "age: .* ages 0 to 110"),
    ],
)
def test_impossible_terms_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        BOND.replace(**changes)
