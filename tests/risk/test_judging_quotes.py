"""What a quote implies, against full revaluations and closed forms."""

import numpy as np
import pytest
from quote_cases import CURVE, TABLE, TODAY, central_value, national, scheme
from scipy.stats import norm

import longeva as lv
from longeva.models import Shock
from longeva.report.sections import quotes as quotes_section

pytestmark = pytest.mark.filterwarnings("ignore:.*paths.*:longeva.errors.LongevaWarning")
FEW = TODAY.replace(simulation=lv.Simulation(paths=1024, workers=1))


def test_a_fixed_leg_on_lighter_mortality_implies_that_mortality():
    book, theirs = scheme(), Shock(base=TABLE, improvement=0.04)
    found = lv.judge_quote(lv.IndemnitySwap(book=book, fixed_leg_mortality=theirs), TODAY)
    assert found.break_even_multiplier.value == pytest.approx(0.96, abs=2e-4)
    assert found.pays_off_if == "lighter"
    q = np.array([TABLE.q(age) for age in range(65, 115)]).ravel()
    for key, multiple in (("best_estimate", 1), ("break_even", 0.96)):
        years = 0.5 + np.cumprod((1 - q) ** multiple).sum()
        assert found.life_expectancy["male"][key] == pytest.approx(years, abs=0.002)
    # Individual lives are normal here, so the chance follows from the price of risk.
    chance = found.chance_of_paying_off
    normal = norm.sf(found.market_price_of_risk.value)
    assert chance.value == pytest.approx(normal, abs=4 * chance.standard_error)
    assert found.long_term_rate_change is None
    faster = lv.models.bases.trended.Trended(
        base=TABLE, fall=-np.log1p(-found.extra_improvement.value)
    )
    assert central_value(scheme(faster)) == pytest.approx(found.paid.value, rel=2e-5)


def test_the_cost_is_the_view_and_the_fee():
    theirs = Shock(base=TABLE, improvement=-0.1)
    swap = lv.IndemnitySwap(book=scheme(), fixed_leg_mortality=theirs, fee=0.01, side="investor")
    found, own, fixed = lv.judge_quote(swap, FEW), *map(central_value, (scheme(), scheme(theirs)))
    assert found.difference_of_view.value == pytest.approx(fixed - own)
    assert found.fee.value == pytest.approx(0.01 * fixed)
    assert found.cost.value == pytest.approx(1.01 * fixed - own)
    assert found.cost.value < 0 < found.break_even_multiplier.value - 1


def test_a_fixed_leg_on_a_higher_long_term_rate_implies_that_rate():
    projection = lv.cmi_style(lv.read_mortality("bundled:us"), long_term_rate=0.0125)
    own, theirs = (
        lv.TableBasis(table=TABLE, base_year=2010, improvement=one)
        for one in (projection, projection.replace(long_term_rate=0.02))
    )
    found = lv.judge_quote(lv.IndemnitySwap(book=scheme(own), fixed_leg_mortality=theirs), FEW)
    assert found.break_even_long_term_rate.value == pytest.approx(0.02, abs=2e-5)
    assert found.extra_improvement is None


def test_a_buy_in_implies_the_spread_and_the_return_that_it_was_priced_at():
    book = scheme()
    premium = lv.price(book, FEW.replace(curve=CURVE.with_spread(-0.003))).price
    found = lv.judge_quote(lv.BuyIn(book=book, premium=premium), FEW)
    assert found.yield_over_curve.value == pytest.approx(-0.003)
    assert found.implied_yield.value == pytest.approx(0.037)
    assert found.fee is None
    charged = lv.price(book, FEW, lv.CostOfCapital(rate=0.08, decay=1)).price
    found = lv.judge_quote(lv.BuyIn(book=book, premium=charged), FEW)
    assert found.return_on_capital.value == pytest.approx(0.08)
    result = {"instruments": {"buy_in": {"quote": found.to_dict()}}}
    assert "Implied yield over the curve" in str(quotes_section.section(result))


def test_every_deal_breaks_even_in_a_full_run_at_its_multiplier():
    book, us = scheme(national(), count=400), national()
    deals = {
        "swap": lv.IndemnitySwap(book=book, fee=0.03, where={"status": "pensioner"}),
        "bond": lv.SurvivorBond(book=book, term=20, face=5e7, coupon_rate=0.05),
        "put": lv.QPut(mortality=us, sex="male", age=75, term=10, notional=1e6),
    }
    compared = lv.compare_hedges(book, deals, FEW, lv.WangPayoff(market_price_of_risk=0.3))
    for name, effect in compared.deals.items():
        multiplier, paid = effect.break_even_multiplier, effect.agreed_payments
        paid += effect.upfront_payment.value
        (leg,) = deals[name].cover(FEW.year)
        # Within four standard errors, or 0.1% for the swap's use of the central scenario.
        margin = max(4 * multiplier.standard_error, 0.001)
        low, high = (
            FEW.run([leg.on(lambda b, m=m: Shock(base=b, improvement=1 - m))])[0].present_values
            for m in (multiplier.value + margin, multiplier.value - margin)
        )
        assert low.mean().value < paid < high.mean().value, name
        gains = effect.distribution.values < compared.distribution.values
        assert effect.chance_of_paying_off.value == pytest.approx(gains.mean())


def test_a_premium_that_no_mortality_repays_has_no_break_even():
    found = lv.judge_quote(lv.BuyIn(book=scheme(), premium=1e10), FEW)
    assert (found.break_even_multiplier, found.pays_off_if) == (None, None)
    assert (found.chance_of_paying_off.value, found.life_expectancy) == (0, {})


def test_a_swap_on_a_life_book_pays_off_if_mortality_is_heavier():
    members = lv.Members(age=60, sex="male", sum_assured=1e5, annual_premium=900, count=5000)
    book = lv.LifeBook(members=members, mortality=TABLE, term=10)
    theirs = Shock(base=TABLE, improvement=-0.07)
    found = lv.judge_quote(lv.IndemnitySwap(book=book, fixed_leg_mortality=theirs), FEW)
    assert found.break_even_multiplier.value == pytest.approx(1.07, abs=2e-4)
    assert found.pays_off_if == "heavier"


@pytest.mark.filterwarnings("ignore:.*follows a fixed path")
def test_a_study_reads_a_quotes_files_and_a_column_of_its_own(tmp_path):
    files = {
        "members.csv": "age,sex,annual_amount,section\n70,M,1000,works\n75,M,9000,staff\n",
        "fixed.csv": "date,amount\n2027-01-01,990\n2028-01-01,980\n",
        "fee.csv": "date;fee\n2027-01-01;30\n2028-01-01;30\n",
        "study.toml": """format = 1
            valuation_year = 2026
            curve.flat = 0.0
            simulation.paths = 2048
            mortality.men.table = "soa:885"
            books.b = { kind = "annuity", file = "members.csv", mortality = "men", frequency = 1 }
            [instruments.swap]
            kind = "indemnity-swap"
            book = "b"
            term = 2
            where = { section = "Works" }
            fixed_leg = "fixed.csv"
            fee = { file = "fee.csv", delimiter = ";" }
        """,
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    quote = lv.run_study(tmp_path / "study.toml").to_dict()["instruments"]["swap"]["quote"]
    alive = np.cumprod([1 - TABLE.q(70), 1 - TABLE.q(71)])
    assert quote["difference_of_view"] == pytest.approx(1970 - 1000 * alive.sum())
    assert quote["fee"] == pytest.approx(60)
