"""Deals in force, on made-up mortality: every kind against its new deal and its settlement."""

import datetime

import numpy as np
import pytest
from instrument_cases import Walk, gompertz, history

from longeva.books import AnnuityBook, LifeBook, Members
from longeva.errors import InputError, LongevaWarning
from longeva.instruments import (
    CatastropheBond,
    IndemnitySwap,
    Instrument,
    PaymentSchedule,
    QForward,
    SForward,
    SurvivorBond,
    SurvivorSwap,
    follow,
    settle,
)
from longeva.instruments.following.as_struck import _on_bases
from longeva.instruments.following.dates import payment_date
from longeva.instruments.registry import INSTRUMENTS
from longeva.market import FlatCurve, Increases, Inflation
from longeva.models import Jumps, RealisedMortality, Shock, fit
from longeva.mortality.observed import ObservedMortality
from longeva.pricing import WangLifetime, measure, price
from longeva.risk import Stress, compare_hedges, solvency_capital, stress_test
from longeva.simulation import Block, CashFlows, Leg, Simulation, Valuation
from longeva.simulation.basis import Mortality, Wrapper
from longeva.simulation.scenarios import Scenarios

CURVE = FlatCurve(rate=0.03)
AGES = np.arange(40, 120)


def made_up(levels, first_year=1980):
    years = first_year + np.arange(len(levels))
    return ObservedMortality(AGES, years, m=np.outer(gompertz(np.minimum(AGES, 105)), levels))


LEVELS = np.exp(np.random.default_rng(3).normal(-0.015, 0.02, 40).cumsum())
DATA = made_up(LEVELS)
AGREED = fit({"male": made_up(LEVELS[:30])}, "lc").forecast(parameter_risk=False)  # to 2009
FLU = Jumps(base=AGREED, pandemics=[{"rate": 0.1, "size": 0.3}])


def on(day, paths=256):
    when = {"year": day} if isinstance(day, int) else {"date": day}
    return Valuation(**when, curve=CURVE, simulation=Simulation(paths=paths, workers=1))


def pensions(ages=(65, 75), count=500, basis=AGREED, **terms):
    members = Members(age=list(ages), sex="male", annual_amount=100, count=count)
    return AnnuityBook(members=members, mortality=basis, **terms)


class Floor(Instrument):
    """A user's own deal, which knows nothing of starts: it pays on q below its central value."""

    mortality: Mortality
    notional: float = 1e6

    @property
    def buys_protection(self):
        return True

    def legs(self, valuation_year):
        def rates(scenarios):
            return np.vstack([scenarios.q("male", 70, valuation_year + t) for t in range(5)])

        strikes = rates(self.mortality.central(valuation_year, 5))

        def payoff(block, scenarios):
            paid = self.notional * np.maximum(1.05 * strikes - rates(scenarios[0]), 0)
            return CashFlows(np.arange(1.0, 6), paid)

        return (Leg("floor", payoff, (self.mortality,), 5, risk="longevity"),)

    def assumptions(self):
        return {}


LIVES = {"mortality": AGREED, "sex": "male", "age": 65}
INDEX = LIVES | {"term": 5, "notional": 1e5}
BOND = {"term": 5, "face": 1e5, "coupon_rate": 0.05}
LAYER = BOND | {"attachment": 0.95, "exhaustion": 1.3, "spread": 0.03}
POOL = LIVES | {"lives": 100_000, "amount": 100}
INSURED = Members(age=55, sex="male", sum_assured=1000, count=100_000, term=10)
TERMS = {
    "buy-in": {"book": pensions(term=5), "premium": 4e5},
    "catastrophe-bond": LAYER
    | {"mortality": FLU, "index": {"ages": {"60-69": 1}, "sexes": {"male": 1}}},
    "divergence-bond": BOND
    | {
        "annuitants": {"mortality": AGREED, "sex": "male", "ages": [75, 85]},
        "insured": {"mortality": AGREED, "sex": "male", "ages": [55, 65]},
        "attachment": -0.01,
        "exhaustion": 0.05,
    },
    "indemnity-swap": {"book": pensions(term=8), "fee": 0.02, "term": 5},
    "index-call-spread": {"book": pensions(term=8), "mortality": AGREED, "term": 5, "notional": 1e5}
    | {"discount_rate": 0.03, "attachment": 0.99, "exhaustion": 1.01, "trend_from": 1980},
    "longevity-bond": LIVES | {"term": 5, "payment": 1e5, "index_lag": 1},
    "loss-ratio-bond": LAYER | {"book": LifeBook(members=INSURED, mortality=FLU)},
    "natural-hedge-swap": {"annuity": POOL, "life": POOL | {"age": 45}, "term": 5},
    "q-call": INDEX,
    "q-forward": INDEX | {"term": [2, 5]},
    "q-put": INDEX,
    "s-forward": INDEX,
    "survivor-bond": LIVES | BOND | {"lives": 100_000, "payment": 10},
    "survivor-bond on a book": BOND | {"book": pensions(term=8, individual_risk="none")},
    "survivor-call": INDEX,
    "survivor-call-spread": INDEX | {"strike": 0.95, "cap": 0.97},
    "survivor-put": INDEX,
    "survivor-swap": INDEX | {"premium": 0.01},
    "own": {"mortality": AGREED},
}


@pytest.fixture(params=TERMS)
def new(request):
    return INSTRUMENTS.get(request.param.split()[0], Floor)(**TERMS[request.param])


@pytest.mark.parametrize("start", [datetime.date(2010, 1, 1), datetime.date(2010, 3, 31)])
def test_at_its_start_it_is_the_new_deal_and_at_its_end_its_settlement(new, start):
    deal = new.replace(start_date=start, observed=DATA)
    assert price(deal, on(start)).to_dict() == price(new, on(start)).to_dict()
    end, settled = on(start.replace(year=2015)), settle(new, DATA, start_date=start)
    assert not settled.outstanding
    assert follow(deal, end).net_paid == pytest.approx(settled.total, rel=1e-9, abs=1e-6)
    assert price(deal, end).price == 0
    assert settle(deal, None) == settled


@pytest.mark.parametrize("today", [datetime.date(2012, 1, 1), datetime.date(2012, 7, 1)])
def test_on_a_known_future_it_is_worth_the_rest_of_its_settlement(new, today):
    if ("lives" in vars(new) and new.lives) or "annuity" in vars(new):
        new = new.replace(method="index")
    elapsed = 2 + (today.month - 1) / 12
    paid = [one for one in settle(new, DATA, 2010).payments if one.time > elapsed]
    wanted = sum(one.amount * 1.03 ** (elapsed - one.time) for one in paid)
    legs = new.replace(start_year=2010, observed=DATA).legs(on(today).year)
    whole = made_up(np.r_[LEVELS, np.ones(50)])
    known = [leg.on(lambda _: RealisedMortality(data=whole, closing_age=120)) for leg in legs]
    values = zip(known, on(today).run_central(known), strict=True)
    found = sum(leg.sign * one.present_values.mean().value for leg, one in values)
    assert found == pytest.approx(wanted, rel=1e-9, abs=1e-6)


def test_every_kind_is_tried():
    assert set(INSTRUMENTS) <= set(TERMS)


def test_it_is_measured(new):
    deal, today = new.replace(start_year=2010, observed=DATA), on(datetime.date(2012, 4, 1), 64)
    measured, so_far = measure(deal, today), follow(deal, today)
    assert measured.by_year.values.sum() == pytest.approx(measured.price.price)
    assert measured.by_year.years[0] == 2012
    assert so_far.change_of_basis == 0
    assert deal.scaled(0.5).assumptions()["In force"].startswith("since 1 January 2010")


def _on_paths(deal, year, seed):
    legs = deal.legs(year)
    block = Block(year, max(leg.years for leg in legs), paths=400, seed=seed)
    values = (leg.sign * leg.cash_flows(block).present_values(CURVE) for leg in legs)
    return sum(values, np.zeros(400))


class _Seen(Wrapper):
    """A walk whose step in 2012 has been seen, and whose later steps are still random."""

    step: float

    def simulate(self, block):
        return _SeenScenarios(self, block)

    def assumptions(self):
        return {}


class _SeenScenarios(Scenarios):
    def __init__(self, basis, block):
        super().__init__(basis, block)
        self._base = block.scenarios(basis.base)

    def force(self, cells):
        return self._base.force(cells).times(np.full((len(cells.ages), 1), np.exp(self.basis.step)))


@pytest.mark.filterwarnings("ignore:The catastrophe bond's mortality has no")
def test_its_value_is_the_mean_of_next_years_value_and_payments(new):
    """`Walk` starts afresh on each valuation date, so its conditional future is known exactly."""
    if "book" in vars(new) and new.book is not None:
        new = new.replace(book=new.book.replace(individual_risk="none", frequency=1))
    if vars(new).get("lives") or "annuity" in vars(new):
        new = new.replace(method="index")
    walk, trend = Walk(), np.exp(-0.015 * (np.arange(2005, 2013) - 2025))
    past = trend * np.r_[1, 1, 1, 1, 1, 0.99, 0.98, 1]

    def deal(step, years):
        seen = made_up((past * np.r_[np.ones(7), np.exp(step)])[:years], 2005)
        basis = _Seen(base=walk, step=step)
        now = _on_bases(new, lambda *_: basis)
        return now.replace(start_year=2010, observed=seen, mortality_at_start=walk)

    today, later, errors = price(deal(0.0, 7), on(2012, 2048)), [], []
    steps = np.linspace(-3.6, 3.6, 17)
    for step in walk.volatility * steps:
        then = deal(step, 8)
        priced, paid = _on_paths(then, 2013, seed=len(later)), settle(then, None).payments
        carried = sum(p.amount * 1.03 ** (3 - p.time) for p in paid if 2 < p.time <= 3)
        later.append((priced.mean() + carried) / 1.03)
        errors.append(priced.std() / np.sqrt(len(priced)))
    weights = np.exp(-(steps**2) / 2) / np.exp(-(steps**2) / 2).sum()
    error = np.hypot(today.standard_error, np.linalg.norm(weights * errors))
    assert weights @ later == pytest.approx(today.price, rel=1e-5, abs=4 * error + 1e-6)


def test_a_catastrophe_bond_that_is_used_up_is_worth_its_coupons():
    pandemic = made_up(np.r_[LEVELS[:30], LEVELS[29] * np.array([1.5, 1.0])])
    terms = {"term": 3, "face": 100, "attachment": 1.1, "exhaustion": 1.2, "spread": 0.04}
    bond = CatastropheBond(
        mortality=FLU, index=TERMS["catastrophe-bond"]["index"], frequency=4, **terms
    )
    bond = bond.replace(start_year=2010, observed=pandemic)
    spreads = sum(1.03 ** -(quarter / 4) for quarter in range(1, 5))
    priced = price(bond, on(2012))
    assert priced.price == pytest.approx(spreads + 100 * (1 - 1 / 1.03))
    assert priced.quotations == {"loss_to_date": pytest.approx(100)}
    assert price(bond.replace(write_down="immediate"), on(2012)).price == pytest.approx(0, abs=1e-9)
    assert price(bond.replace(write_down="immediate", side="hedger"), on(2012)).legs[
        "principal lost"
    ].value == pytest.approx(0)
    february = price(bond, on(datetime.date(2012, 2, 1)))
    assert february.legs["accrued interest"].value == pytest.approx(100 * (1.03 ** (1 / 12) - 1))


def test_a_pools_past_deaths_are_not_drawn_again():
    bond = SurvivorBond(**LIVES | BOND, lives=1000, payment=1, strikes=[0] * 5, side="hedger")
    (leg,) = bond.replace(start_year=2010, observed=DATA).legs(2014)
    leg = leg.on(lambda _: RealisedMortality(data=DATA))
    forces = gompertz(np.arange(65, 70)) * LEVELS[30:35]
    left, chance = round(1000 * np.exp(-forces[:4].sum())), np.exp(-forces[4])
    paid = leg.cash_flows(Block(2014, 1, paths=4000)).payments()[0]
    assert paid.var() == pytest.approx(left * chance * (1 - chance), rel=0.1)
    assert leg.averaged().cash_flows(Block(2014, 1)).mean()[0] == pytest.approx(left * chance)


def test_missing_years_are_named():
    swap = SurvivorSwap(**INDEX, start_year=2010, observed=made_up(LEVELS[:32]))
    with pytest.raises(InputError, match=r"observed.*mortality of 2012, 2013, which is past"):
        price(swap, on(2014))
    with pytest.warns(LongevaWarning, match="no observed mortality for 2012, 2013"):
        so_far = follow(swap.replace(unobserved_years="simulated"), on(2014))
    assert so_far.missing == ("mortality in 2012", "mortality in 2013")
    with pytest.raises(InputError, match="2010, 2011"):
        price(swap.replace(observed=None), on(2012))
    assert price(QForward(**INDEX, start_year=2010), on(2012)).legs["fixed"].value > 0


def test_strikes_stay_as_agreed_and_hindsight_is_refused():
    refitted = fit({"male": made_up(LEVELS[:33])}, "lc").forecast()
    forward = SForward(**INDEX | {"mortality": refitted}, start_year=2010, observed=DATA)
    with pytest.raises(InputError, match=r"mortality_at_start.*fitted to 2012"):
        price(forward, on(2013))
    price(forward.replace(fixed_rate=0.95), on(2013))
    forward = forward.replace(mortality_at_start=AGREED)
    strike = AGREED.central(2010, 5).survivor_index("male", 65, 5)[5, 0]
    priced = price(forward, on(2013), WangLifetime(market_price_of_risk=0.1))
    assert priced.legs["fixed"].value == pytest.approx(1e5 * strike / 1.03**2)
    so_far = np.exp(-(gompertz(np.arange(65, 68)) * LEVELS[30:33]).sum())
    then, now = (
        so_far * basis.central(2013, 2).survivor_index("male", 68, 2)[2, 0]
        for basis in (AGREED, refitted)
    )
    split = follow(forward, on(2013))
    assert split.value_as_expected == pytest.approx(0, abs=1e-8)
    assert split.experience == pytest.approx(1e5 * (then - strike) / 1.03**2)
    assert split.change_of_basis == pytest.approx(1e5 * (now - then) / 1.03**2)


def survivors(extra=1.0, basis=AGREED, **terms):
    """The book in 2013, with `extra` times the lives that were expected in 2010."""
    left = [AGREED.central(2010, 3).survivor_index("male", age, 3)[3, 0] for age in (65, 75)]
    return pensions((68, 78), np.round(5e5 * extra * np.array(left)), basis, **terms)


AT_START = {"start_year": 2010, "members_at_start": pensions(count=5e5).members}


@pytest.mark.parametrize("timing", ["advance", "arrears"])
def test_a_swap_on_two_member_files_splits_experience_from_basis(timing):
    lighter = Shock(base=AGREED, improvement=0.1)
    expected, actual, book = (
        survivors(*terms, timing=timing) for terms in [(), (1.02,), (1.02, lighter)]
    )
    swap = IndemnitySwap(book=book, fee=0.03, mortality_at_start=AGREED, **AT_START)
    values = [one.member_values(on(2013)).sum() for one in (expected, actual, book)]
    so_far = follow(swap, on(2013))
    assert so_far.value_as_expected == pytest.approx(-0.03 * values[0], rel=1e-5)
    assert so_far.experience == pytest.approx(values[1] - values[0], rel=1e-3)
    assert so_far.change_of_basis == pytest.approx(values[2] - values[1])
    assert so_far.coming_ratio == pytest.approx(1.02, rel=1e-5)
    assert so_far.actual is None
    assert so_far.missing == ("the book's payments since 1 January 2010",)


def test_a_swap_in_force_hedges_todays_book():
    book, today = survivors(1.02), on(2013, 4000)
    swap = IndemnitySwap(book=book, fee=0.03, **AT_START)
    hedged = compare_hedges(book, {"swap": swap}, today).to_dict()
    assert hedged["deals"]["swap"]["variance_reduction"] == pytest.approx(1)
    short, fresh = swap.replace(term=8), IndemnitySwap(book=book, term=5)
    capital = solvency_capital(book, today, {"short": short, "fresh": fresh}).to_dict()["hedges"]
    assert capital["short"]["released"] == pytest.approx(capital["fresh"]["released"])
    stressed = stress_test({"short": short, "fresh": fresh}, today, {"s": Stress(improvement=0.1)})
    assert stressed["s"]["short"].change.value == pytest.approx(stressed["s"]["fresh"].change.value)


def test_a_swap_on_the_payments_made():
    book = pensions()
    flows = book.legs(2010)[0].averaged().cash_flows(Block(2010, 60, central=True))
    days = [payment_date(datetime.date(2010, 1, 1), time) for time in flows.times[:36]]
    amounts = flows.mean()[:36] * np.repeat([1.0, 1.005, 1.01], 12)
    swap = IndemnitySwap(book=book, share=0.5, start_year=2010)

    def paid(rows, scale=1):
        made = PaymentSchedule(dates=np.array(days)[rows].tolist(), amounts=scale * amounts[rows])
        return follow(swap.replace(payments_made=made), on(2013))

    so_far = paid(np.r_[:36])
    assert so_far.actual == pytest.approx(amounts.sum() / 2)
    assert so_far.expected == pytest.approx(flows.mean()[:36].sum() / 2)
    rest = flows.mean()[36:] @ 1.03 ** (3 - flows.times[36:])
    assert so_far.experience == pytest.approx(0.01 * rest / 2)
    for rows, scale, message in [
        (np.r_[:12, 24:36], 1, "no payment for the year to 31 December 2011"),
        (np.r_[:30], 1, "from 2012-06-30 to 2012-12-31"),
        (np.r_[:14, 15:36], 1, "2011-02-28 to 2011-04-30"),
        (np.r_[:36], 1000, "Check its units"),
    ]:
        with pytest.raises(InputError, match=message):
            paid(rows, scale)
    with pytest.raises(InputError, match="nothing says what has happened to the book"):
        price(swap, on(2013))


def test_inflation_since_the_start_is_no_experience():
    rule = Increases(index=Inflation(flat=0.03, volatility=0.01), floor=0, cap=0.05, month=4)

    def scheme(like, amount):
        rows = {key: like.members[key] for key in ("age", "sex", "count")}
        members = Members(**rows, extra={"lpi": amount})
        return AnnuityBook(members=members, mortality=AGREED, tranches={"lpi": rule})

    then, now = scheme(pensions(count=5e5), 100), scheme(survivors(), 100 * 1.05**3)
    swap = IndemnitySwap(book=now, start_year=2010, members_at_start=then.members)
    with pytest.raises(InputError, match='"lpi" follows an index and has had 3 rise'):
        price(swap, on(2013))
    so_far = follow(swap.replace(increases_granted={"lpi": [0.05] * 3}), on(2013))
    assert so_far.value == pytest.approx(0, abs=1e-5 * now.member_values(on(2013)).sum())


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"observed": DATA}, "add start_year or start_date"),
        ({"start_year": 2010, "start_date": datetime.date(2010, 1, 1)}, "not both"),
        ({"start_year": 2014}, "after the valuation date"),
        ({"start_year": 2010, "observed": [0.9]}, "observed.*not realised mortality"),
        (AT_START, "for a deal on a `book`"),
    ],
)
def test_terms_that_cannot_be_followed_are_refused(terms, message):
    with pytest.raises(InputError, match=message):
        price(SForward(**INDEX, **terms), on(2013))


def test_a_users_own_term_called_start_year_keeps_its_meaning():
    class Delayed(Floor):
        start_year: int

    own = Delayed(mortality=AGREED, start_year=2030)
    assert price(own, on(2010)).price == price(Floor(mortality=AGREED), on(2010)).price


@pytest.mark.parametrize(
    ("start", "dates"),
    [
        ("2010-04-01", ["2011-03-31", "2012-03-31"]),
        ("2010-06-15", ["2011-06-15", "2012-06-15"]),
        ("2012-02-29", ["2013-02-28", "2014-02-28"]),
    ],
)
def test_a_settlement_starts_on_any_day(start, dates):
    day, swap = datetime.date.fromisoformat(start), SurvivorSwap(**INDEX | {"term": 2})
    settled = settle(swap, history(last_year=day.year + 1), start_date=day).to_dict()
    assert [row["date"] for row in settled["net"]] == dates
    assert settled["outstanding"] == dates[1:]
    passed = on(day).timeline.elapsed
    force = gompertz(65) * 0.98 ** (day.year - 2000) * (1 - passed + 0.98 * passed)
    assert settled["payments"][0]["index"] == pytest.approx(np.exp(-force))


@pytest.mark.parametrize("timing", ["advance", "arrears"])
def test_a_stated_fixed_leg_is_cut_where_the_books_payments_are(timing):
    then, start = pensions(count=5e5, timing=timing), datetime.date(2010, 1, 1)
    flows = then.legs(2010)[0].averaged().cash_flows(Block(2010, 60, central=True))
    late = datetime.timedelta(timing == "advance")
    days = [payment_date(start, time) + late * (time > 0.01) for time in flows.times]
    quote = PaymentSchedule(dates=days, amounts=flows.mean().tolist())
    book = survivors(timing=timing)
    so_far = follow(IndemnitySwap(book=book, fixed_leg=quote, **AT_START), on(2013))
    # One payment more or less would be 0.8% of the value, and the dates' rounding is 0.01%.
    assert abs(so_far.value) < 5e-4 * book.member_values(on(2013)).sum()


def test_a_loss_ratio_bond_takes_its_losses_from_the_claims_paid():
    def insured(age, term):
        members = Members(age=age, sex="male", sum_assured=1000, count=100_000, term=term)
        return LifeBook(members=members, mortality=FLU)

    terms = {"term": 3, "face": 100, "attachment": 1.2, "exhaustion": 1.4, "spread": 0.04}
    alive = FLU.central(2010, 2).survivor_index("male", 55, 2)[:, 0]
    days = [datetime.date(year, 12, 31) for year in (2010, 2011)]
    claims = PaymentSchedule(dates=days, amounts=(-1e8 * np.diff(alive) * [1.3, 1]).tolist())
    bond = INSTRUMENTS["loss-ratio-bond"](
        book=insured(57, 8), start_year=2010, members_at_start=insured(55, 10).members, **terms
    )
    with pytest.raises(InputError, match=r"payments_made.*depends on what the book has paid"):
        price(bond, on(2012))
    priced = price(bond.replace(payments_made=claims), on(2012))
    assert priced.quotations["loss_to_date"] == pytest.approx(50)
    assert 50 / 1.03 <= priced.legs["principal lost"].value < 60
