"""Stresses against an annuity summed here, on a made-up model with no noise."""

import numpy as np
import pytest

from longeva.books import AnnuityBook, Members
from longeva.errors import InputError, LongevaWarning
from longeva.instruments import IndemnitySwap
from longeva.market import FlatCurve
from longeva.models import GivenModel, Pandemics
from longeva.mortality import LifeTable
from longeva.risk.stress.definition import Stress
from longeva.risk.stress.stress_testing import mispricing, stress_test
from longeva.simulation import Simulation, TableBasis, Valuation

FORCE, YEARS = 0.01 * 1.1 ** np.arange(30), np.arange(20)
VALUATION = Valuation(year=2026, curve=FlatCurve(rate=0.03), simulation=Simulation(paths=64))
TABLE = TableBasis(table=LifeTable(np.r_[-np.expm1(-FORCE), 1], first_age=60))
FLU = Pandemics(rate=0.01, size=0.6, profile={60: 1, 80: 0})


def revalue(book, valuation, stress):
    return stress_test({"book": book}, valuation, {"stress": stress})["stress"]["book"]


def model(volatility=1e-9):
    terms = {"ages": (60, 89), "year": 2025, "a": np.log(FORCE), "b": [1] * 30}
    return GivenModel(**terms, drift=-0.02, volatility=volatility).forecast()


def pensions(mortality):
    members = Members(age=65, sex="male", annual_amount=1)
    return AnnuityBook(members=members, mortality=mortality, frequency=1, term=20)


def annuity(log_change=0.0, shift=0.0, drift=-0.02):
    force = FORCE[5:25] * np.exp(drift * (YEARS + 1) + log_change)
    return np.exp(-force.cumsum() - shift * (YEARS + 1)) @ 1.03 ** -(YEARS + 1.0)


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ({"improvement": 0.1}, annuity(np.log(0.9))),
        ({"trend_multiplier": 1.5}, annuity(drift=-0.03)),
        ({"extra_improvement": 0.01}, annuity(drift=-0.03)),
        ({"interest_shift": -0.01}, annuity(shift=-0.01)),
        ({"pandemic": FLU}, annuity(0.45 * (YEARS == 0))),
        ({"pandemic": FLU, "delay": 5}, annuity(0.3 * (YEARS == 5))),
        (
            {"pandemic": FLU, "fades": True},
            annuity(0.03 * np.maximum(15 - YEARS, 0) * np.exp(-YEARS)),
        ),
        ({"mortality": TABLE}, annuity(drift=0)),
        ({"improvement": -0.2, "interest_shift": 0.01}, annuity(np.log(1.2), 0.01)),
    ],
)
def test_each_change(terms, expected):
    found = revalue(pensions(model()), VALUATION, Stress(**terms))
    assert found.base.value == pytest.approx(annuity())
    assert found.change.value == pytest.approx(expected - annuity(), rel=1e-5)
    assert found.relative_change.value == pytest.approx(expected / annuity() - 1, rel=1e-5)


@pytest.mark.parametrize("base_year", [2020, 2026, 2030])
def test_a_step_in_the_model_does_not_cancel_in_a_tables_base_year(base_year):
    book = pensions(TABLE.replace(base_year=base_year, improvement=model(0.03)))
    step = revalue(book, VALUATION, Stress(deviations=2))
    shock = revalue(book, VALUATION, Stress(improvement=-np.expm1(-0.06)))
    assert step.change == pytest.approx(shock.change)
    assert 0 < step.change.standard_error < 0.1 * step.base.standard_error


def test_a_swap_keeps_its_fixed_leg_and_a_swapped_model_reaches_its_tables():
    forecast = model(0.03)
    book = pensions(TABLE.replace(base_year=2025, improvement=forecast))
    positions = {"book": book, "swap": IndemnitySwap(book=book), "other": pensions(TABLE)}
    faster = forecast.replace(trend_multiplier=2)
    stresses = {
        "a": Stress(mortality=faster, in_place_of=forecast),
        "b": Stress(trend_multiplier=2),
    }
    with pytest.warns(LongevaWarning, match='"b" .* not that of other'):
        found = stress_test(positions, VALUATION, stresses)
    assert found["a"]["book"].change.value > 0.1
    assert found["a"]["swap"].change == pytest.approx(found["b"]["book"].change)
    assert found["a"]["swap"].relative_change is None
    assert found["a"]["other"].change == (0, 0)
    assert found.all_books["a"].change == pytest.approx(found["a"]["book"].change)
    assert len(found.to_frame()) == 6


def test_mispricing_is_the_excess_of_value_over_price():
    found = mispricing(pensions(model()), VALUATION, TABLE)
    assert found.relative_change.value == pytest.approx(annuity() / annuity(drift=0) - 1)
    with pytest.warns(LongevaWarning, match="cut off at age 90"):
        found = mispricing(pensions(TABLE), VALUATION, model())
    assert found.relative_change.value == pytest.approx(annuity(drift=0) / annuity() - 1)
    with pytest.raises(InputError, match="priced_on: this is the position's own"):
        mispricing(pensions(TABLE), VALUATION, TABLE)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({}, "give at least one of"),
        ({"improvement": 0.1, "delay": 2}, "delay: this has no effect"),
        ({"trend_multiplier": 2}, "trend_multiplier: no book or instrument is on a model"),
        ({"mortality": TABLE, "in_place_of": model()}, "in_place_of: this changes no book"),
        ({"pandemic": FLU.replace(decay=2)}, "fades"),
        ({"pandemic": FLU.replace(profile={"female": {60: 1}})}, 'no population "male"'),
    ],
)
def test_a_stress_that_would_do_nothing_is_refused(terms, message):
    with pytest.raises(InputError, match=message):
        revalue(pensions(TABLE), VALUATION, Stress(**terms))
