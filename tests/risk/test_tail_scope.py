"""What a book's 1-in-200 figure leaves out, and the part of its variance that is already past."""

import numpy as np
import pytest

from longeva.books import AnnuityBook, Members
from longeva.books.value import value_book
from longeva.errors import LongevaWarning
from longeva.market import FlatCurve
from longeva.models import GivenModel, Jumps
from longeva.mortality import ImprovementScale, LifeTable, gompertz
from longeva.risk.tail_scope import tail_scope
from longeva.simulation import Simulation, TableBasis, Valuation

VALUATION = Valuation(year=2026, curve=FlatCurve(rate=0.03), simulation=Simulation(paths=4096))


def model(year, **options):
    a = np.log(0.008) + 0.095 * np.arange(30)
    given = GivenModel(ages=(60, 89), year=year, a=a, b=[1] * 30, drift=-0.015, volatility=0.02)
    return given.forecast(parameter_risk=False, **options)


def valued(mortality, **terms):
    members = Members(age=70, sex="male", annual_amount=1000, count=3000)
    book = AnnuityBook(members=members, mortality=mortality, frequency=1, **terms)
    values = value_book(book, VALUATION).distribution
    return tail_scope(book, VALUATION, values), values.plain_variance()


@pytest.mark.parametrize("year", [2017, 2023])
def test_the_past_share_is_what_goes_when_those_years_are_held_still(year):
    (scope, whole), (still, rest) = valued(model(year)), valued(model(year, gap_years="central"))
    assert scope.past_years == (year + 1, 2025)
    assert scope.past_variance_share.value == pytest.approx(1 - rest / whole, abs=0.025)
    assert still.past_years is still.past_variance_share is None


def test_what_is_left_out_follows_the_declared_sources():
    jumpy = Jumps(base=model(2025), pandemics=[{"rate": 0.02, "size": 0.2}])
    scope, _ = valued(jumpy, individual_risk="none")
    assert scope.risks_left_out == ("parameter", "level", "model", "individual", "economy")
    assert scope.past_years is None


def test_a_fixed_table_is_warned_of():
    with pytest.warns(LongevaWarning, match="1-in-200 outcome hold no trend risk"):
        scope, _ = valued(LifeTable(np.r_[0.008 * 1.1 ** np.arange(35), 1], first_age=60))
    assert scope.risks_left_out == ("trend", "parameter", "level", "model", "jumps", "economy")


def test_a_fixed_scale_is_warned_of_when_its_risk_is_read_from_python():
    scale = ImprovementScale(np.full(40, 0.01), first_age=60)
    basis = TableBasis(table=gompertz(2e-5, 1.1), base_year=2020, improvement=scale)
    members = Members(age=70, sex="male", annual_amount=1000, count=3000)
    value = value_book(AnnuityBook(members=members, mortality=basis, frequency=1), VALUATION)
    assert value.best_estimate > 0
    with pytest.warns(LongevaWarning, match="hold no trend risk"):
        value.quantile(0.995)
