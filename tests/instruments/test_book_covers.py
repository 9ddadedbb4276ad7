import numpy as np
import pytest
from instrument_cases import TABLE, VALUATION, WALK, YEAR, gompertz, history, path_values

from longeva.books.annuity import AnnuityBook
from longeva.books.life import LifeBook
from longeva.books.members import Members
from longeva.errors import InputError
from longeva.instruments import IndemnitySwap, SurvivorBond, settle
from longeva.models.bases.realised import RealisedMortality
from longeva.pricing.pricer import price
from longeva.pricing.principles.exponential_utility import ExponentialUtility
from longeva.pricing.principles.wang_lifetime import WangLifetime
from longeva.simulation.block import Block

MEMBERS = Members(
    age=[65, 72, 80], sex=["male", "female", "male"], annual_amount=[900, 1200, 500], count=200
)
PENSIONS = AnnuityBook(members=MEMBERS, mortality=WALK)
POLICIES = LifeBook(
    members=Members(
        age=[45, 55], sex="male", sum_assured=1e5, annual_premium=[300, 800], term=10, count=400
    ),
    mortality=WALK,
)
COHORT = AnnuityBook(
    members=Members(age=65, sex="male", annual_amount=100, count=300),
    mortality=TABLE,
    frequency=1,
    individual_risk="each-life",
)
BOND = {"term": 15, "face": 20_000, "coupon_rate": 0.05, "side": "hedger"}
SHORT = VALUATION.replace(simulation=VALUATION.simulation.replace(paths=512))


@pytest.mark.parametrize("book", [PENSIONS, PENSIONS.replace(mortality=TABLE), POLICIES, COHORT])
def test_an_indemnity_swap_removes_all_variance(book):
    swap = IndemnitySwap(book=book, fee=0.03)
    owed, whole, half = path_values(book, swap, swap.scaled(0.5), valuation=SHORT)
    assert (owed - whole).std() < 1e-9 * owed.std()
    assert (owed - half).std() == pytest.approx(owed.std() / 2)


def test_a_term_swaps_only_the_first_payments():
    block = Block(YEAR, 60, paths=50)
    owed = PENSIONS.legs(YEAR)[0].cash_flows(block)
    floating = IndemnitySwap(book=PENSIONS, term=10, share=0.4).legs(YEAR)[0].cash_flows(block)
    assert floating.times == pytest.approx(np.arange(1, 121) / 12)
    assert floating.payments() == pytest.approx(0.4 * owed.payments()[:120])


def test_the_fee_is_a_share_of_the_expected_benefits():
    annuity = 30_000 * TABLE.annuity(65, 0.04)
    assert price(IndemnitySwap(book=COHORT, fee=0.03), VALUATION).price == pytest.approx(
        -0.03 * annuity
    )
    claims = 4e7 * sum(TABLE.insurance(age, 0.04, term=10, frequency=12) for age in (45, 55))
    swap = IndemnitySwap(book=POLICIES.replace(mortality=TABLE, claims_frequency=12), fee=0.03)
    assert price(swap, VALUATION).price == pytest.approx(-0.03 * claims)


@pytest.mark.parametrize("book", [COHORT, POLICIES])
def test_the_fair_fee_makes_the_swap_worth_nothing(book):
    swap, wang = IndemnitySwap(book=book), WangLifetime(market_price_of_risk=0.1)
    fee = price(swap, SHORT, wang).quotations["fair_fee"]
    assert fee > 0.01
    assert price(swap.replace(fee=fee), SHORT, wang).price == pytest.approx(0, abs=1e-6)


def test_a_share_of_a_book_is_priced_like_a_smaller_book():
    utility = ExponentialUtility(risk_aversion=1e-3)
    smaller = COHORT.replace(members=Members(age=65, sex="male", annual_amount=25, count=300))
    swap = IndemnitySwap(book=COHORT, share=0.25)
    assert price(swap, SHORT, utility).price == pytest.approx(
        price(smaller, SHORT, utility).price - price(smaller, SHORT).price
    )


def test_a_bond_on_a_book_of_one_cohort_is_the_exact_binomial():
    exact = SurvivorBond(mortality=TABLE, sex="male", age=65, lives=300, payment=100, **BOND)
    simulated = price(SurvivorBond(book=COHORT, **BOND), VALUATION)
    error = simulated.standard_error
    assert abs(simulated.price - price(exact, VALUATION).price) < 3 * error < 0.1 * simulated.price
    assert price(SurvivorBond(book=COHORT, method="index", **BOND), VALUATION).price == 0


def test_a_bond_on_a_book_holds_each_year_to_the_strike():
    steps = [{"years": 15, "rate": 0.0005}]
    bond = SurvivorBond(book=PENSIONS, strike_improvement=steps, **BOND | {"face": 1e9})
    block = Block(YEAR, 60, paths=200)
    owed = PENSIONS.legs(YEAR)[0].cash_flows(block).payments()[:180].reshape(15, 12, -1).sum(axis=1)
    benefit = bond.legs(YEAR)[0].cash_flows(block).payments()
    assert benefit.max() > 0
    assert owed - benefit == pytest.approx(np.minimum(owed, bond.strike_schedule(YEAR)[:, None]))


def test_both_settle_on_history_without_noise_or_on_the_amounts_paid():
    steps = np.arange(4)
    paid = 30_000 * np.exp(-np.cumsum(gompertz(65 + steps) * 0.98 ** (12 + steps)))
    excess = paid - [30_000 * TABLE.survival(65, time) for time in steps + 1]
    for deal in (IndemnitySwap(book=COHORT, term=15), SurvivorBond(book=COHORT, **BOND)):
        for realised in (history(), RealisedMortality(data=history()), paid):
            settled = settle(deal, realised, 2012)
            assert settled.total == pytest.approx(excess.sum())
            assert settled.outstanding == tuple(range(5, 16))


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"book": COHORT, "age": 65}, "age: the book has its own"),
        ({"book": POLICIES}, "book: .* annuity book"),
        ({"book": COHORT, "method": "normal"}, "method: the normal formula is for one cohort"),
        ({"book": COHORT, "term": 60}, r"term: .* from 1 to 4\d"),
        ({"mortality": TABLE, "sex": "male", "age": 65}, "lives: this key is required"),
    ],
)
def test_impossible_terms_are_named(terms, message):
    with pytest.raises(InputError, match=message):
        SurvivorBond(**BOND | terms).legs(YEAR)


def test_a_swap_that_ends_before_the_first_payment_is_refused():
    with pytest.raises(InputError, match="term: the book pays nothing"):
        IndemnitySwap(book=COHORT.replace(retirement_age=75), term=5).legs(YEAR)
