"""What the instruments have in common, on made-up mortality. A new one need not be added here."""

import pytest
from instrument_cases import VALUATION, WALK, Walk, history, path_values

from longeva import check_instrument
from longeva.books.annuity import AnnuityBook
from longeva.books.members import Members
from longeva.errors import InputError
from longeva.instruments import settle
from longeva.instruments.registry import INSTRUMENTS
from longeva.pricing.pricer import price
from longeva.pricing.principles.exponential_utility import ExponentialUtility
from longeva.pricing.principles.wang_lifetime import WangLifetime
from longeva.pricing.principles.wang_payoff import WangPayoff
from longeva.terms import build_kind, resolving

SHORT = VALUATION.replace(simulation=VALUATION.simulation.replace(paths=256))
LIVES = {"mortality": WALK, "sex": "male", "age": 65}
INDEX = LIVES | {"term": 5, "notional": 1e5}
BOND = {"term": 5, "face": 1e5, "coupon_rate": 0.05}
POOL = LIVES | {"lives": 1000, "amount": 100}
BOOK = AnnuityBook(
    members=Members(age=[65, 75], sex="male", annual_amount=100, count=500), mortality=WALK
)
TERMS = {
    "divergence-bond": BOND
    | {
        "annuitants": {"mortality": WALK, "sex": "male", "ages": [75, 85]},
        "insured": {"mortality": Walk(name="other"), "sex": "male", "ages": [55, 65]},
        "attachment": 0.0,
        "exhaustion": 0.05,
    },
    "indemnity-swap": {"book": BOOK, "fee": 0.02, "term": 5},
    "longevity-bond": LIVES | {"term": 5, "payment": 1e5},
    "natural-hedge-swap": {"annuity": POOL, "life": POOL | {"age": 45}, "term": 5},
    "q-call": INDEX,
    "q-forward": INDEX | {"age": [65, 70], "notional": [1e5, 2e5]},
    "q-put": INDEX,
    "s-forward": INDEX | {"hedges": "mortality"},
    "survivor-bond": LIVES | BOND | {"lives": 1000, "payment": 100},
    "survivor-bond on a book": BOND | {"book": BOOK},
    "survivor-call": INDEX,
    "survivor-call-spread": INDEX | {"strike": 0.93, "cap": 0.94},
    "survivor-put": INDEX,
    "survivor-swap": INDEX,
}


@pytest.fixture(params=TERMS)
def deal(request):
    return INSTRUMENTS[request.param.split()[0]](**TERMS[request.param])


def other_side(deal):
    sides = type(deal).model_fields["side"].annotation.__args__
    return deal.replace(side=next(side for side in sides if side != deal.side))


def test_it_keeps_the_contract(deal):
    assert path_values(deal, valuation=SHORT)[0].std() > 0
    check_instrument(deal, SHORT)


def test_the_two_sides_add_up_to_something_certain(deal):
    one, other = path_values(deal, other_side(deal), valuation=SHORT)
    assert (one + other).std() < 1e-9 * one.std()
    assert deal.assumptions()["Side"] != other_side(deal).assumptions()["Side"]


@pytest.mark.parametrize(
    "principle",
    [
        WangLifetime(market_price_of_risk=0.1),
        WangPayoff(market_price_of_risk=0.3),
        ExponentialUtility(risk_aversion=1e-5),
    ],
    ids=lambda principle: principle.name,
)
def test_a_charge_for_risk_makes_each_risky_leg_dearer(deal, principle):
    if isinstance(deal, INSTRUMENTS["divergence-bond"]) and isinstance(principle, WangLifetime):
        with pytest.raises(InputError, match="cannot price a divergence bond"):
            price(deal, SHORT, principle)
        return
    risky = [leg for leg in price(deal, SHORT, principle).legs.values() if leg.risk]
    assert risky and all(leg.value > leg.expected_value for leg in risky)


def test_what_is_settled_early_does_not_change_later(deal):
    histories = [history(last_year=year) for year in (2007, 2015)]
    if isinstance(deal, INSTRUMENTS["divergence-bond"]):
        histories = [{"annuitants": one, "insured": one} for one in histories]
    early, late = (settle(deal, one, 2005) for one in histories)
    assert early.outstanding[0] > 3 and early.outstanding[-1] == 5
    assert not late.outstanding
    known = {time: amount for time, amount in early.net.items() if amount is not None}
    assert known == pytest.approx({time: late.net[time] for time in known})


def test_a_study_can_name_the_mortality_and_the_book():
    pool = POOL | {"mortality": "walk"}
    with resolving({"mortality": {"walk": WALK}.get, "book": {"pensions": BOOK}.get}):
        on_book, on_cohort, swap = (
            build_kind(INSTRUMENTS, table)
            for table in (
                BOND | {"kind": "survivor-bond", "book": "pensions"},
                TERMS["survivor-bond"] | {"kind": "survivor-bond", "mortality": "walk"},
                {"kind": "natural-hedge-swap", "annuity": pool, "life": pool, "term": 5},
            )
        )
    assert on_book.book is BOOK
    assert on_cohort.mortality is swap.life.mortality is WALK
