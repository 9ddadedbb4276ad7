"""The standard formula against sums written out here, on a made-up table and model."""

import math
from datetime import date

import numpy as np
import pytest
from scipy.stats import binom

from longeva.books import AnnuityBook, LifeBook, Members
from longeva.books.value import value_book
from longeva.errors import InputError, LongevaWarning
from longeva.instruments import IndemnitySwap, QForward, SurvivorBond, SurvivorSwap
from longeva.market import FlatCurve
from longeva.models import GivenModel
from longeva.mortality import LifeTable
from longeva.pricing import CostOfCapital, price
from longeva.pricing.principles.risk_margin import RiskMargin
from longeva.pricing.principles.run_off import capital_by_year
from longeva.pricing.principles.solvency_shock import STANDARD_SHOCKS, SolvencyShock
from longeva.risk.capital.solvency import solvency_capital
from longeva.risk.deals import Deal
from longeva.simulation import Cohorts, Simulation, Valuation

Q = np.r_[0.008 * 1.1 ** np.arange(35), 1]
TABLE = LifeTable(Q, first_age=60)
VALUATION = Valuation(year=2026, curve=FlatCurve(rate=0.03), simulation=Simulation(paths=256))
SHOCKS = {"longevity": (0.8, 0), "mortality": (1.15, 0), "catastrophe": (1, 0.0015)}
index_hedges = pytest.mark.filterwarnings("ignore:the capital released by")


def alive(age, factor=1, addition=0, start=0):
    q = Q[age - 60 :].copy()
    q[start:-1] *= factor
    q[start] = min(q[start] + addition, 1)
    return np.r_[1, np.cumprod(1 - q)]


def annuity(age, *shock, term=99):
    survival = alive(age, *shock)[1 : term + 1]
    return survival @ 1.03 ** -np.arange(1.0, len(survival) + 1)


def insurance(age, term, premium, *shock):
    survival, discount = alive(age, *shock)[: term + 1], 1.03 ** -np.arange(term + 1.0)
    return -np.diff(survival) @ discount[1:] - premium * survival[:-1] @ discount[:-1]


def combined(longevity, mortality, catastrophe):
    cross = 0.5 * mortality * (catastrophe - longevity)
    return math.sqrt(longevity**2 + mortality**2 + catastrophe**2 + cross)


def pensions(mortality=TABLE):
    members = Members(age=70, sex="male", annual_amount=1000, count=500)
    return AnnuityBook(members=members, mortality=mortality, frequency=1)


def model():
    a = np.log(0.008) + 0.095 * np.arange(30)
    given = GivenModel(ages=(60, 89), year=2025, a=a, b=[1] * 30, drift=-0.015, volatility=0.03)
    return given.forecast()


def test_two_books_are_shocked_apart_and_aggregated():
    policies = Members(age=62, sex="male", sum_assured=1e5, count=40, term=10, annual_premium=900)
    books = {"pensions": pensions(), "life": LifeBook(members=policies, mortality=TABLE)}
    found = solvency_capital(books, VALUATION)
    longevity = 5e5 * (annuity(70, 0.8) - annuity(70))
    mortality, catastrophe = (
        4e6 * (insurance(62, 10, 0.009, *SHOCKS[name]) - insurance(62, 10, 0.009))
        for name in ("mortality", "catastrophe")
    )
    assert found.longevity == pytest.approx((longevity, 0))
    assert found.mortality.value == pytest.approx(mortality)
    assert found.catastrophe.value == pytest.approx(catastrophe)
    assert found.total.value == pytest.approx(combined(longevity, mortality, catastrophe))
    assert found.books["pensions"].total.value == pytest.approx(longevity)
    assert found.books["life"].total.value == pytest.approx(combined(0, mortality, catastrophe))
    assert list(found.to_frame().index) == ["pensions", "life", "all books"]


def test_policies_of_one_book_do_not_offset_each_other():
    # A spouse's pension that is paid only within a guarantee rises with the member's mortality.
    members = Members(
        age=70,
        sex="male",
        annual_amount=[1000, 5000],
        spouse_age=[None, 60],
        spouse_share=[None, 1],
        guarantee=[0, 5],
        term=[None, 5],
    )
    book = AnnuityBook(members=members, mortality=TABLE, frequency=1, overlap=True)

    def overlap(*shock):
        paid = (1 - alive(70, *shock)[1:6]) * alive(60, *shock)[1:6]
        return 5000 * paid @ 1.03 ** -np.arange(1.0, 6)

    found = solvency_capital(book, VALUATION, {"swap": IndemnitySwap(book=book)})
    assert found.longevity.value == pytest.approx(1000 * (annuity(70, 0.8) - annuity(70)))
    assert found.mortality.value == pytest.approx(overlap(1.15) - overlap())
    assert found.rows_shocked["book"] == {"longevity": 1, "mortality": 1, "catastrophe": 1}
    assert found.hedges["swap"].total.value == found.hedges["swap"].risk_margin.value == 0


@pytest.mark.parametrize(
    ("margin", "inputs"),
    [
        ("eu", (0.06, 1, 0)),
        ("eu-2027", (0.0475, 0.96, 0.5)),
        ("uk", (0.04, 0.9, 0.25)),
        (RiskMargin(regime="uk", rate=0.05, floor=0.6), (0.05, 0.9, 0.6)),
    ],
)
def test_risk_margin_charges_each_years_capital(margin, inputs):
    rate, decay, floor = inputs
    capital = [5e5 * (annuity(70, 0.8, 0, t) - annuity(70)) * 1.03**t for t in range(26)]
    costs = [rate * max(decay**t, floor) * c / 1.03 ** (t + 1) for t, c in enumerate(capital)]
    found = solvency_capital(pensions(), VALUATION, risk_margin=margin)
    assert found.risk_margin.value == pytest.approx(sum(costs))
    assert found.by_year[2036].value == pytest.approx(capital[10])


@pytest.mark.parametrize("run_off", ["projected", "best-estimate"])
def test_run_off_is_that_of_the_cost_of_capital_principle(run_off):
    book, shocks = pensions(), {"longevity": STANDARD_SHOCKS["longevity"]}
    expected = capital_by_year(book.legs(2026)[0], VALUATION, shocks, run_off)[0]
    found = solvency_capital(book, VALUATION, run_off=run_off).by_year
    assert [scr.value for scr in found.values()] == pytest.approx(expected)


def test_a_life_books_later_shocks_start_in_their_own_year():
    policies = Members(age=62, sex="male", sum_assured=1e5, term=10, annual_premium=900)
    found = solvency_capital(LifeBook(members=policies, mortality=TABLE), VALUATION).by_year
    for t in range(10):
        mortality, catastrophe = (
            1e5 * (insurance(62, 10, 0.009, *SHOCKS[name], t) - insurance(62, 10, 0.009))
            for name in ("mortality", "catastrophe")
        )
        expected = combined(0, mortality, catastrophe) * 1.03**t
        assert found[2026 + t].value == pytest.approx(expected)


def test_on_a_model_the_charge_is_the_change_in_best_estimate_and_a_swap_releases_all():
    book = pensions(model())
    swap = IndemnitySwap(book=book, fee=0.05)
    hedges = {
        "all": swap,
        "part": swap.replace(share=0.3),
        "none": Deal(instruments={"one": swap}, multiples={"one": 0}),
    }
    found = solvency_capital(book, VALUATION, hedges)
    shocked = book.replace(mortality=SolvencyShock(base=book.mortality, factor=0.8))
    rise = value_book(shocked, VALUATION).best_estimate - value_book(book, VALUATION).best_estimate
    assert found.total.value == pytest.approx(rise)
    assert 0 < found.total.standard_error < 0.01 * rise
    assert found.hedges["all"].total == found.hedges["all"].risk_margin == (0, 0)
    assert found.hedges["all"].released == found.total
    assert found.hedges["part"].released.value == pytest.approx(0.3 * rise)
    assert found.hedges["none"].released.value == 0


def test_a_swap_for_a_term_releases_nothing_after_it():
    book = pensions()
    found = solvency_capital(book, VALUATION, {"swap": IndemnitySwap(book=book, term=10)})
    released = 5e5 * (annuity(70, 0.8, term=10) - annuity(70, term=10))
    assert found.hedges["swap"].released.value == pytest.approx(released)
    assert found.hedges["swap"].by_year[2036] == found.by_year[2036]


@index_hedges
def test_an_option_is_revalued_at_its_mean():
    terms = {"sex": "male", "age": 70, "lives": 500, "payment": 1000, "term": 20}
    bond = SurvivorBond(mortality=TABLE, face=4e5, coupon_rate=0.05, **terms)

    def benefit(*shock):
        lives = np.arange(501)[:, None]
        paid = np.clip(1000 * (lives - 500 * alive(70)[1:21]), 0, 2e4)
        means = (binom.pmf(lives, 500, alive(70, *shock)[1:21]) * paid).sum(axis=0)
        return means @ 1.03 ** -np.arange(1.0, 21)

    found = solvency_capital(pensions(), VALUATION, {"bond": bond}).hedges["bond"]
    assert found.released.value == pytest.approx(benefit(0.8) - benefit())
    assert found.mortality.value == 0


@index_hedges
def test_a_hedge_that_loses_under_the_opposite_shock():
    book = pensions()
    index = SurvivorSwap(mortality=TABLE, sex="male", age=70, notional=5e5, term=25)
    swap = IndemnitySwap(book=book)
    hedges = {
        "matched": index,
        "double": Deal(instruments={"one": index}, multiples={"one": 2}),
        "both": Deal(instruments={"index": index, "swap": swap}),
        "two swaps": Deal(instruments={"one": swap}, multiples={"one": 2}),
    }
    loss = 5e5 * (annuity(70) - annuity(70, 1.15))
    net = solvency_capital(book, VALUATION, hedges).hedges
    assert net["matched"].total.value == pytest.approx(0, abs=1e-6)
    for name in ("double", "both", "two swaps"):
        assert net[name].longevity.value == 0
        assert net[name].mortality.value == pytest.approx(loss)
    gross = solvency_capital(book, VALUATION, hedges, hedge_losses="gross").hedges
    assert gross["matched"].mortality.value == pytest.approx(loss)


def test_an_index_hedge_is_flagged_and_one_the_wrong_way_adds_capital():
    forward = QForward(mortality=TABLE, sex="male", age=80, term=10, notional=1e4)
    with pytest.warns(LongevaWarning, match="released by right rests.*basis risk"):
        found = solvency_capital(
            pensions(),
            VALUATION,
            {"right": forward, "wrong": Deal(instruments={"one": forward}, multiples={"one": -1})},
        )
    gain = 1e6 * 0.2 * Q[20] / 1.03**10
    assert found.hedges["right"].released.value == pytest.approx(gain)
    assert found.hedges["wrong"].longevity.value == pytest.approx(found.longevity.value + gain)


@index_hedges
def test_with_no_index_credit_only_the_books_own_cover_releases_capital_or_margin():
    book = pensions()
    index = SurvivorSwap(mortality=TABLE, sex="male", age=70, notional=5e5, term=25)
    held = {"index": index, "swap": IndemnitySwap(book=book)}
    hedges = {
        "index": index,
        "mix": Deal(instruments=held, multiples={"index": 0.7, "swap": 0.3}),
        "wrong": Deal(instruments={"index": index}, multiples={"index": -1}),
    }
    found = solvency_capital(book, VALUATION, hedges)
    whole, loss = 5e5 * (annuity(70, 0.8) - annuity(70)), 5e5 * (annuity(70) - annuity(70, 1.15))
    for name, share, margin_share in (("index", 0, 0), ("mix", 0.3, 0.3), ("wrong", -1, 0)):
        first = found.hedges[name].readings["no_index_credit"]
        assert first.released.value == pytest.approx(share * whole)
        margin = margin_share * found.risk_margin.value
        assert first.risk_margin_released.value == pytest.approx(margin)
    mix = found.hedges["mix"]
    assert mix.released.value == mix.readings["net"].released.value == pytest.approx(whole)
    assert mix.readings["gross"].mortality.value == pytest.approx(0.7 * loss)
    column = found.to_frame()["released_with_no_index_credit"]
    assert column["with mix"] == pytest.approx(0.3 * whole)


@pytest.mark.parametrize(("year", "regime"), [(2026, "eu"), (2027, "eu"), (2028, "eu-2027")])
def test_the_eu_margin_follows_the_valuation_date(year, regime):
    book, valuation = pensions(), VALUATION.replace(year=year)
    named = solvency_capital(book, valuation, risk_margin=regime, run_off="best-estimate")
    found = solvency_capital(book, valuation, run_off="best-estimate")
    assert found.risk_margin == named.risk_margin
    priced = price(book, valuation, CostOfCapital())
    assert priced.risk_loading == pytest.approx(named.risk_margin.value)
    assert f"regime {regime}:" in priced.principle.assumptions()["Principle"]


def test_the_old_eu_rule_is_kept_when_named_but_warned_of_once_replaced():
    assert RiskMargin().in_force(date(2027, 1, 29)).inputs == (0.06, 1, 0)
    assert RiskMargin().in_force(date(2027, 1, 30)).inputs == (0.0475, 0.96, 0.5)
    with pytest.warns(LongevaWarning, match="replaced on 30 January 2027"):
        late = solvency_capital(pensions(), VALUATION.replace(year=2028), risk_margin="eu")
    assert late.risk_margin == solvency_capital(pensions(), VALUATION).risk_margin


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"books": {}}, "books: give a book"),
        ({"hedges": {"x": 3}}, "hedges.x: give an instrument"),
        ({"risk_margin": "us"}, '"us" is not allowed'),
        ({"run_off": "projection"}, 'run_off.*Did you mean "projected"'),
    ],
)
def test_mistakes_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        solvency_capital(**{"books": pensions(), "valuation": VALUATION} | changes)


@pytest.mark.parametrize(("factor", "addition"), [*SHOCKS.values(), (9, 0)])
def test_shocked_survival_and_rates_are_both_the_shock_applied_to_q(factor, addition):
    table = LifeTable([0, 1e-9, 0.2, 0.9, 0.9999, 1], first_age=60)
    scenarios = SolvencyShock(base=table, factor=factor, addition=addition).central(2026, 1)
    ages = np.arange(60, 65)
    shocked = np.array([min(table.q(age) * factor + addition, 1) for age in ages])
    (alive,) = scenarios.survival(Cohorts("male", ages), 1)
    assert scenarios.q("male", ages, 2026)[:, 0] == pytest.approx(shocked, rel=1e-12, abs=0)
    assert alive[:, 0] == pytest.approx(1 - shocked, rel=0, abs=1e-15)
