import json
from statistics import NormalDist

import numpy as np
import pytest
from hedging_cases import BOOK, COHORT, MEMBERS, STRIP, SWAP
from instrument_cases import TABLE, VALUATION, WALK, path_values

from longeva.books import LifeBook, Members, value_book
from longeva.errors import InputError, LongevaWarning
from longeva.instruments import (
    CatastropheBond,
    IndemnitySwap,
    LongevityBond,
    SurvivorBond,
    SurvivorCall,
)
from longeva.models import JumpDiffusion
from longeva.pricing import WangLifetime, WangPayoff, price
from longeva.risk import Deal, compare_hedges
from longeva.simulation import Simulation
from longeva.statistics.replicates import estimate
from longeva.statistics.sample import Sample, jackknife
from longeva.statistics.spread import REDUCED, covariance, tail

WANG = WangLifetime(market_price_of_risk=0.2)
BOND = SurvivorBond(book=BOOK, term=25, face=1e6, coupon_rate=0.05)
LIFE = LifeBook(
    members=Members(age=50, sex="male", sum_assured=1e5, annual_premium=900, count=5000),
    mortality=WALK,
    term=15,
)


def effect(deal, principle=None, books=BOOK):
    return compare_hedges(books, {"deal": deal}, VALUATION, principle).deals["deal"]


def reductions(found):
    return [getattr(found, f"{name}_reduction") for name in REDUCED]


@pytest.mark.parametrize(
    "book",
    [
        BOOK,
        BOOK.replace(frequency=12, mortality=TABLE),
        BOOK.replace(members=Members(age=[65, 70], sex="male", annual_amount=[1, 9])),
        LIFE,
    ],
)
def test_an_indemnity_swap_on_the_whole_book_removes_all_variance(book):
    found = effect(IndemnitySwap(book=book), books=book)
    assert found.variance == (0, 0)
    assert reductions(found) == [(1, 0)] * 4


def test_a_zero_notional_removes_nothing_and_costs_nothing():
    found = effect(Deal(instruments={"swap": SWAP}, multiples={"swap": 0}), WANG)
    assert reductions(found) == [(0, 0)] * 4
    assert found.cost == (0, 0)
    assert found.cost_per_shortfall_removed is None


def test_half_an_indemnity_swap_leaves_a_quarter_of_the_variance_and_half_of_the_tail():
    found = effect(IndemnitySwap(book=BOOK, share=0.5))
    assert [one.value for one in reductions(found)] == pytest.approx([0.75, 0.5, 0.5, 0.5])


def test_separate_runs_line_up_with_one_shared_run():
    deal = Deal(instruments={"bond": BOND, "strip": STRIP}, multiples={"strip": 3})
    found = effect(deal, books={"pensions": BOOK, "life": LIFE})
    pensions, life, bond, strip = path_values(BOOK, LIFE, BOND.replace(side="hedger"), STRIP)
    hedged = pensions + life - bond - 3 * strip
    assert found.distribution.values == pytest.approx(hedged + found.upfront_payment.value)
    assert found.variance_reduction.value == pytest.approx(
        1 - hedged.var() / (pensions + life).var()
    )
    quantile = np.quantile(hedged, 0.995, method="inverted_cdf")
    assert found.value_at_risk.value == pytest.approx(quantile - hedged.mean())


@pytest.mark.parametrize("paths", [100, 4000, 40_001])
@pytest.mark.parametrize("level", [0.05, 0.9, 0.995])
def test_the_quick_jackknife_equals_the_plain_one(paths, level):
    values = np.random.default_rng(1).lognormal(size=paths).round(2)
    sample = Sample(values, Simulation(paths=paths).block_sizes())
    quantile, shortfall = tail(sample, level)
    assert estimate(quantile).value == sample.plain_quantile(level)
    assert estimate(shortfall) == pytest.approx(sample.expected_shortfall(level))
    assert estimate(covariance(sample, sample)) == pytest.approx(
        jackknife(Sample.plain_variance, sample)
    )


def test_the_error_of_a_value_at_risk_holds_the_truth_19_times_in_20():
    rng, sizes = np.random.default_rng(0), Simulation(paths=4000).block_sizes()
    truth = np.exp(NormalDist().inv_cdf(0.995))
    found = [estimate(tail(Sample(rng.lognormal(size=4000), sizes), 0.995)[0]) for _ in range(600)]
    held = [abs(value - truth) <= 1.96 * error for value, error in found]
    assert np.mean(held) == pytest.approx(0.95, abs=0.035)


def test_a_fee_is_a_cost_under_the_expected_value():
    book = value_book(BOOK, VALUATION)
    found = effect(IndemnitySwap(book=BOOK, fee=0.04))
    assert found.mean.value == pytest.approx(1.04 * book.central_value)
    assert found.upfront_payment.value == 0
    (mean,) = path_values(BOOK.replace(individual_risk="none"))
    assert found.cost.value == pytest.approx(1.04 * book.central_value - mean.mean())


def test_a_fee_and_a_risk_loading_are_not_both_charged():
    loading = price(IndemnitySwap(book=BOOK), VALUATION, WANG).risk_loading
    small, large = (IndemnitySwap(book=BOOK, fee=fee) for fee in (0.01, 0.2))
    assert effect(small, WANG).cost.value == pytest.approx(loading)
    assert effect(large, WANG).cost == pytest.approx(effect(large).cost)


@pytest.mark.parametrize("side", ["investor", "hedger"])
def test_a_survivor_bond_costs_its_premium_less_the_expected_benefit(side):
    priced = price(BOND, VALUATION, WANG)
    premium = priced.quotations["reinsurance_premium"]
    found = effect(BOND.replace(side=side), WANG)
    assert (found.agreed_payments, found.upfront_payment.value) == pytest.approx((0, premium))
    assert found.cost.value == pytest.approx(premium - priced.legs["benefit"].expected_value)


def test_an_issuers_bond_is_taken_on_the_holders_side():
    bond = LongevityBond(mortality=WALK, sex="male", age=65, term=30, payment=1e6, side="issuer")
    assert effect(bond, books=COHORT).variance_reduction.value == pytest.approx(1)


def test_an_off_market_fixed_leg_is_a_cost():
    fair, dear = effect(SWAP), effect(SWAP.replace(premium=0.03))
    assert dear.cost.value == pytest.approx(1.03 * fair.agreed_payments - fair.expected_cover.value)


@pytest.mark.filterwarnings("ignore:.*shares no source")
def test_a_catastrophe_bond_costs_its_spread_and_not_its_principal():
    bond = CatastropheBond(
        mortality=JumpDiffusion(level=0.008, drift=-0.01, volatility=0.03),
        term=3,
        face=1e6,
        attachment=1.3,
        exhaustion=1.5,
        spread=0.02,
    )
    found = effect(bond, books=LIFE)
    assert found.agreed_payments == pytest.approx(0.02 * 1e6 * (1.04 ** -np.arange(1.0, 4)).sum())
    assert found.upfront_payment.value == 0


def test_an_instruments_own_principle_replaces_the_default():
    own = WangPayoff(market_price_of_risk=0.3)
    found = effect(Deal(instruments={"swap": SWAP}, pricing={"swap": own}), WANG)
    assert found.cost.value == pytest.approx(price(SWAP, VALUATION, own).risk_loading)


def test_histograms_share_their_bins_and_the_results_are_plain_json():
    compared = compare_hedges(BOOK, {"bond": BOND, "swap": IndemnitySwap(book=BOOK)}, VALUATION)
    histogram = json.loads(json.dumps(compared.to_dict(), allow_nan=False))["histogram"]
    for chances in (histogram["unhedged"], *histogram["deals"].values()):
        assert len(chances) == len(histogram["edges"]) - 1
        assert sum(chances) == pytest.approx(1)
    assert max(histogram["deals"]["swap"]) == 1
    assert compared.to_frame().index.tolist() == ["no hedge", "bond", "swap"]
    assert compared.deals["swap"].to_frame().loc["variance_reduction", "value"] == 1


def test_a_book_with_no_risk_has_no_reductions():
    certain = BOOK.replace(mortality=TABLE, individual_risk="none")
    with pytest.warns(LongevaWarning, match="same on every path"):
        compared = compare_hedges(certain, {"swap": SWAP}, VALUATION)
    assert not compared.has_risk
    assert reductions(compared.deals["swap"]) == [None] * 4
    assert json.loads(json.dumps(compared.to_dict(), allow_nan=False))["histogram"] is None


def test_a_deal_on_other_random_numbers_is_flagged():
    with pytest.warns(LongevaWarning, match='"deal" shares no source'):
        found = effect(SWAP.replace(mortality=WALK.replace(name="other")))
    assert found.variance_reduction.value < 0


def test_a_cohort_bond_with_its_own_deaths_is_flagged():
    cohort = {"mortality": TABLE, "sex": "male", "age": 65, "lives": 400, "payment": 1000}
    bond = SurvivorBond(term=20, face=1e6, coupon_rate=0.05, **cohort)
    with pytest.warns(LongevaWarning, match="shares no source"):
        effect(bond, books=BOOK.replace(mortality=TABLE))


def test_a_rare_cover_and_a_thin_tail_are_flagged():
    call = SurvivorCall(mortality=WALK, sex="male", age=65, term=10, notional=1e6, strike=0.86)
    with pytest.warns(LongevaWarning, match=r"pays on \d+ of the 4,096 paths"):
        effect(call)
    with pytest.warns(LongevaWarning, match="pays on none of the 4,096 paths"):
        effect(call.replace(strike=1))
    with pytest.warns(LongevaWarning, match="at least 20,000 paths"):
        compare_hedges(BOOK, {"swap": SWAP}, VALUATION, level=0.999)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: compare_hedges(BOOK, {"a": SWAP}, VALUATION, level=99.5), "level: give"),
        (lambda: compare_hedges(BOOK, SWAP, VALUATION), "deals: give the deals by name"),
        (lambda: compare_hedges(MEMBERS, {"a": SWAP}, VALUATION), "books: give a book"),
        (lambda: compare_hedges(BOOK, {"a": BOOK}, VALUATION), "a: give an instrument"),
        (lambda: Deal(instruments={"swap": SWAP}, multiples={"swp": 1}), 'mean "swap"'),
    ],
)
def test_bad_input_is_refused_by_name(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()
