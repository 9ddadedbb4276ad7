"""A stress with `in_place_of` gives what building the position on the other basis would."""

import numpy as np
import pytest

import longeva as lv
from longeva.models import GivenModel, Jumps, Shock, UncertainLevel

VALUATION = lv.Valuation(
    year=2026, curve=lv.FlatCurve(rate=0.03), simulation=lv.Simulation(paths=64)
)


def model(level, drift):
    a = np.log(level) + 0.095 * np.arange(30)
    given = GivenModel(ages=(60, 89), year=2020, a=a, b=[1] * 30, drift=drift, volatility=0.02)
    return given.forecast(parameter_risk=False)


def table(level, **terms):
    return lv.TableBasis(table=lv.mortality.gompertz(level, 1.1), **terms)


def book(mortality):
    members = lv.Members(age=70, sex="male", annual_amount=1000, count=500)
    return lv.AnnuityBook(members=members, mortality=mortality, frequency=1)


def forward(mortality):
    return lv.QForward(mortality=mortality, sex="male", age=75, term=5, notional=1, fixed_rate=0.03)


def improved(by):
    return table(2e-5, base_year=2020, improvement=by)


def uncertain(level):
    return UncertainLevel(base=table(level), level_uncertainty=0.05)


def with_jumps(base):
    return Jumps(base=base, pandemics=[{"rate": 0.05, "size": 0.2}])


HOME, ABROAD, STANDARD = model(0.008, -0.015), model(0.012, -0.025), uncertain(2e-5)
CASES = {
    "trend risk": (lambda m: book(lv.TrendRisk(base=table(2e-5), trend_risk=m)), HOME, ABROAD),
    "improvement under trend risk": (
        lambda m: book(lv.TrendRisk(base=improved(m), trend_risk=model(0.01, 0))),
        HOME,
        ABROAD,
    ),
    "both": (lambda m: book(lv.TrendRisk(base=improved(m), trend_risk=m)), HOME, ABROAD),
    "an uncertain level": (book, STANDARD, uncertain(3e-5)),
    "one built on the old": (book, STANDARD, Shock(base=STANDARD, improvement=0.1)),
    "as an experience takes it": (
        lambda m: book(Shock(base=m.without("level"), improvement=0.1)),
        STANDARD,
        uncertain(3e-5),
    ),
    "an index": (forward, STANDARD, uncertain(3e-5)),
    "an index with jumps": (forward, with_jumps(STANDARD), uncertain(3e-5)),
}


@pytest.mark.parametrize("case", CASES)
def test_a_swap_is_the_same_as_building_on_the_other_basis(case):
    position, old, new = CASES[case]
    stress = {"it": lv.risk.Stress(mortality=new, in_place_of=old)}
    found = lv.stress_test({"one": position(old)}, VALUATION, stress)["it"]["one"]
    assert found.stressed.value == pytest.approx(lv.price(position(new), VALUATION).price, rel=1e-9)
