import numpy as np
import pytest

from longeva.errors import InputError, LongevaWarning
from longeva.instruments.catastrophe_bond import CatastropheBond
from longeva.instruments.settlement import settle
from longeva.market import ZeroCurve
from longeva.market.curve import FlatCurve
from longeva.models.bases.realised import RealisedMortality
from longeva.models.bases.shock import Shock
from longeva.models.jumps.diffusion import JumpDiffusion
from longeva.models.jumps.overlay import Jumps
from longeva.mortality.life_table import LifeTable
from longeva.mortality.observed import ObservedMortality
from longeva.pricing.pricer import price
from longeva.simulation import Valuation

INDEX = JumpDiffusion(
    drift=-0.01, volatility=0.03, jump_rate=0.2, jump_mean=0.1, jump_deviation=0.1, level=0.01
)
TABLE = LifeTable(np.r_[np.linspace(0.001, 0.3, 100), 1])
TERMS = {"term": 4, "face": 100, "attachment": 1.1, "exhaustion": 1.3}
AGES = {"ages": {"60-61": 1}}
VALUATION = Valuation(year=2020, curve=FlatCurve(rate=0.03), simulation={"paths": 2048})


def observed(*multiples, level=0.01):
    """Made-up rates: `level` in 2019, 0.9 times it in 2018, and `multiples` of it from 2020."""
    rates = level * np.array([0.9, 1, *multiples])
    return ObservedMortality([60, 61], 2018 + np.arange(len(rates)), m=[rates, rates])


def lost(bond, realised=None):
    payments = settle(bond, realised, 2020).payments
    return [None if p.amount is None else -p.amount for p in payments if p.leg == "principal lost"]


def two_countries(first, second, **terms):
    mortality = {"a": RealisedMortality(data=first), "b": RealisedMortality(data=second)}
    index = AGES | {"countries": terms.pop("countries", {"a": 0.75, "b": 0.25})}
    return CatastropheBond(mortality=mortality, index=index, **TERMS | {"term": 2} | terms)


def test_an_index_33_81_percent_above_base_costs_19_05_percent():
    bond = CatastropheBond(mortality=INDEX, term=3, face=400e6, attachment=1.3, exhaustion=1.5)
    settled = settle(bond, [1.0, 1.3381, 1.0], 2003)
    assert settled.total == pytest.approx(400e6 * (1 - 0.1905))


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ({}, [0, 0, 0, 70]),
        ({"losses": "summed"}, [0, 0, 0, 100]),
        ({"losses": "summed", "exhaustion": 1.5}, [0, 0, 0, 10 + 35 + 15]),
        ({"write_down": "immediate", "spread": 0.01}, [20, 50, 0, 0]),
        ({"write_down": "immediate", "spread": 0.01, "losses": "summed"}, [20, 70, 10, 0]),
        ({"base_year": 2018, "exhaustion": 1.6}, [0, 0, 0, 200 * (1.24 / 0.9 - 1.1)]),
        ({"base_level": 0.011}, [0, 0, 0, 500 * (1.24 / 1.1 - 1.1)]),
        ({"measurement_years": 2}, [0, 0, 500 * (1.2 / 0.95 - 1.1)]),
        ({"measurement_years": 2, "overlapping": False}, [0, 500 * (1.19 / 0.95 - 1.1)]),
    ],
)
def test_each_way_of_measuring_against_arithmetic(terms, expected):
    realised = RealisedMortality(data=observed(1.14, 1.24, 1.16, 1.0))
    assert lost(CatastropheBond(mortality=realised, index=AGES, **TERMS | terms)) == pytest.approx(
        expected
    )


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ({}, 500 * ((0.75 * 1.2 + 0.5 * 1.05) / 1.25 - 1.1)),
        ({"trigger": "country-shares"}, 0.75 * 50 + 0.25 * 30),
        ({"trigger": "any-country", "countries": ["a", "b"]}, 50 + 30),
        ({"trigger": "country-shares", "attachment": {"a": 1.2, "b": 1.0}}, 25 * 0.16 / 0.3),
        ({"trigger": "country-shares", "base_level": {"a": 0.02, "b": 0.01}}, 25),
    ],
)
def test_triggers_on_two_countries(terms, expected):
    bond = two_countries(observed(1.2, 1.0), observed(1.05, 1.16, level=0.02), **terms)
    assert lost(bond) == pytest.approx([0, expected])


def test_one_basis_may_hold_every_country():
    a, b = observed(1.2, 1.0), observed(1.05, 1.16, level=0.02)
    several = two_countries(a, b)
    data = {"a/male": a, "a/female": a, "b/male": b, "b/female": b}
    assert lost(several.replace(mortality=RealisedMortality(data=data))) == lost(several)
    history = several.index_history(data, 2020)
    assert history.levels == pytest.approx([1, 1.14, 1.064])
    assert history.countries["b"] == pytest.approx([1, 1.05, 1.16])


def test_a_loss_is_not_known_until_the_last_year_is():
    bond = CatastropheBond(mortality=TABLE, index=AGES, **TERMS)
    assert lost(bond, observed(1.2, 1.0)) == [0, 0, None, None]


def test_coupons_run_on_what_is_left_after_an_immediate_write_down():
    terms = TERMS | {"write_down": "immediate", "spread": 0.04, "frequency": 2, "side": "hedger"}
    bond = CatastropheBond(mortality=TABLE, index=AGES, **terms)
    net = settle(bond, observed(1.2, 1, 1.4, 1), 2020).net
    assert list(net.values()) == pytest.approx([-2, 48, -1, -1, -1, 49, 0, 0])


@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"coupon_rate": 0.01, "frequency": 4},
        {"write_down": "immediate", "frequency": 4},
        {"write_down": "immediate", "side": "hedger"},
        {"coupon_rate": 0.01, "side": "hedger"},
    ],
)
def test_the_par_spread_prices_the_bond_at_par(terms):
    bond = CatastropheBond(mortality=INDEX, spread=0.01, **TERMS | terms)
    spread = price(bond, VALUATION).quotations["par_spread"]
    at_par = price(bond.replace(spread=spread), VALUATION).price
    assert at_par == pytest.approx(0 if bond.buys_protection else 100, abs=1e-9)


def test_a_bond_that_cannot_attach_is_worth_its_coupons():
    bond = CatastropheBond(mortality=TABLE, index=AGES, spread=0.01, **TERMS)
    annuity = (1 - 1.03**-4) / 0.03
    assert price(bond, VALUATION).price == pytest.approx(100 + annuity)
    assert price(bond.replace(coupon_rate=0.05), VALUATION).price == pytest.approx(
        100 + 3 * annuity
    )
    assert bond.maximum_loss(VALUATION.curve) == pytest.approx(100 / 1.03**4)


def test_tranches_add_up_to_the_whole_layer():
    whole = CatastropheBond(mortality=INDEX, spread=0.02, **TERMS)
    tranches = {
        "junior": {"face": 25, "attachment": 1.1, "exhaustion": 1.15, "spread": 0.05},
        "senior": {"face": 75, "attachment": 1.15, "exhaustion": 1.3, "spread": 0.01},
    }
    stack = CatastropheBond(mortality=INDEX, term=4, tranches=tranches)
    assert price(stack, VALUATION).price == pytest.approx(price(whole, VALUATION).price)
    assert lost(stack.tranche("junior"), [1.2, 1, 1, 1])[-1] == 25
    assert lost(stack.tranche("senior"), [1.2, 1, 1, 1])[-1] == pytest.approx(25)
    assert stack.scaled(2).principal_at_risk == whole.scaled(2).principal_at_risk == 200


def test_countries_whose_pandemics_are_independent_draw_a_warning():
    terms = TERMS | {"index": AGES | {"countries": ["a", "b"]}}
    pandemics = {"rate": 0.02, "size": 0.2}
    bases = {"a": TABLE, "b": TABLE.scaled(0.9)}
    apart = {key: Jumps(base=base, pandemics=pandemics) for key, base in bases.items()}
    with pytest.warns(LongevaWarning, match="one `name`"):
        CatastropheBond(mortality=apart, **terms).legs(2020)
    together = {key: basis.replace(name="world") for key, basis in apart.items()}
    one_country = CatastropheBond(mortality=together["a"], index=AGES, **TERMS)
    assert price(CatastropheBond(mortality=together, **terms), VALUATION).price == pytest.approx(
        price(one_country, VALUATION).price
    )


def test_a_random_basis_with_no_catastrophes_draws_a_warning():
    basis = Shock(base=TABLE, improvement=0.1, standard_deviation=0.05)
    with pytest.warns(LongevaWarning, match="no pandemics"):
        CatastropheBond(mortality=basis, index=AGES, **TERMS).legs(2020)


def test_a_settlement_has_no_use_for_catastrophes_in_the_basis():
    basis = Shock(base=TABLE, improvement=0.1, standard_deviation=0.05)
    bond = CatastropheBond(mortality=basis, index=AGES, **TERMS)
    assert lost(bond, observed(1.2, 1, 1, 1))[-1] == pytest.approx(50)


def test_countries_settle_only_on_data_that_name_them():
    struck, calm = observed(1.4, 1), observed(1, 1)
    bond = two_countries(calm, calm)
    assert lost(bond, {"b": calm, "a": struck})[-1] == pytest.approx(100)
    one_basis = bond.replace(mortality=dict.fromkeys("ab", bond.mortality["a"]))
    for deal, realised in ((bond, [calm, struck]), (bond, {"a": struck}), (one_basis, struck)):
        with pytest.raises(InputError, match="the deal reads a, b"):
            lost(deal, realised)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"exhaustion": 1.05}, "exhaustion: 1.05 is not above.*more than 1.1"),
        ({"attachment": 130}, "attachment: .*130% of base as 1.3"),
        ({"attachment": 0.3}, "attachment: .*130% of base as 1.3"),
        ({"face": None}, "face: this key is required"),
        ({"spread": 135}, "spread: "),
        ({"index": {"ages": {"90-100": 1}}}, "index.ages: .*0 to 99"),
        ({"index": AGES | {"countries": ["a", "b"]}}, 'index.countries: .*"a/male"'),
        ({"mortality": {"a": TABLE, "b": TABLE}}, "index.countries: .*a, b"),
        ({"index": None}, "index: this mortality varies by age"),
        ({"trigger": "any-country"}, "trigger: "),
        ({"attachment": {"a": 1.1}}, 'attachment: the "combined" trigger takes one value'),
        ({"term": 1, "measurement_years": 2}, "term: .*from 2"),
        ({"term": 3, "measurement_years": 2, "overlapping": False}, "even term"),
        ({"overlapping": False}, "overlapping: "),
        ({"base_year": 2020}, "base_year: .*before"),
        ({"base_level": 870}, "base_level: .*death rate"),
        ({"write_down": "immediate"}, "write_down: "),
        (
            {"tranches": {"a": {"face": 1, "attachment": 1.1, "exhaustion": 2}}},
            "face: with tranches",
        ),
    ],
)
def test_impossible_terms_are_refused(terms, message):
    with pytest.raises(InputError, match=message):
        price(CatastropheBond(**{"mortality": TABLE, "index": AGES} | TERMS | terms), VALUATION)


def test_floating_interest_falls_in_the_years_it_is_earned_and_is_not_settled():
    index = JumpDiffusion(drift=0, volatility=0.03, jump_rate=0.05, jump_deviation=0.1, level=0.01)
    bond = CatastropheBond(
        mortality=index, term=3, face=100, attachment=1.3, exhaustion=1.5, spread=0.01
    )
    curve = ZeroCurve(maturities=[1, 2, 3], rates=[0.02, 0.03, 0.04])
    interest = next(leg for leg in bond.legs(2026) if leg.name == "interest")
    (outcome,) = Valuation(year=2026, curve=curve).run([interest])
    forwards = [1.02, 1.03**2 / 1.02, 1.04**3 / 1.03**2]
    assert outcome.by_year().values == pytest.approx([100 * (f - 1) for f in forwards])
    assert settle(bond, [1.0, 1.4, 1.0], 2026).net == pytest.approx({1: 1, 2: 1, 3: 51})
