"""The ensemble wherever a fitted model goes: the variance split, capital, stresses and jumps."""

import numpy as np
import pytest
from made_up_mortality import two_sexes

import longeva as lv
from longeva.books import Members
from longeva.errors import LongevaWarning
from longeva.models import Jumps, Pandemics
from longeva.models.fitting.dependence import warn_of_separate_fits
from longeva.risk import Stress, one_year_var, split_variance, stress_test
from longeva.risk.capital.next_year import NextYear
from longeva.simulation.block import Block
from longeva.simulation.factors import FactorIndex, factored
from longeva.simulation.scenarios import Cells

VALUATION = lv.Valuation(
    year=2016, curve=lv.FlatCurve(rate=0.03), simulation=lv.Simulation(paths=4000)
)


@pytest.fixture(scope="module")
def forecast():
    return lv.fit_ensemble(two_sexes()).forecast()


def pensions(mortality):
    members = Members(age=[65, 70], sex=["male", "female"], annual_amount=1, count=1e5)
    return lv.AnnuityBook(members=members, mortality=mortality, frequency=1)


def test_the_choice_of_model_is_a_source_of_variance(forecast):
    with_jumps = Jumps(base=forecast, pandemics=Pandemics(rate=0.05, size=0.3))
    shares = split_variance(pensions(with_jumps), VALUATION).shares
    for source in ("trend", "parameter", "model"):
        assert shares[source].value > 3 * shares[source].standard_error
    assert shares["jumps"].value != 0
    assert "other" not in shares


def test_stresses_steer_its_trend(forecast):
    stresses = {"trend": Stress(trend_multiplier=1.5), "step": Stress(deviations=3)}
    found = stress_test({"book": pensions(forecast)}, VALUATION, stresses).to_frame()
    assert (found["relative_change"] > 0.005).all()


def test_the_one_year_value_at_risk_is_that_of_refits_made_by_hand(forecast):
    (year,) = NextYear.for_each_fit([forecast], 2016)
    values = []
    for data in year.data(Block(2016, 1, 64, 7, 0, "sobol")):
        merged = forecast.source.refit(data).data
        central = lv.fit_ensemble(merged).forecast().central(2016, 55)
        alive = central.survivor_index("male", 65, 55) + central.survivor_index("female", 70, 55)
        values.append(1e5 * 1.03 ** -np.arange(56.0) @ alive[:, 0])
    found = one_year_var(pensions(forecast), VALUATION, level=0.9, refits=64)
    assert found.standard_deviation.value == pytest.approx(np.std(values), rel=0.25)


def test_its_forces_have_the_form_that_the_compiled_loop_needs(forecast):
    scenarios = Block(2016, 30, 64).scenarios(forecast)
    force = factored(scenarios.force(Cells("female", np.arange(60, 70), 2030)), 10, 64)
    assert len(FactorIndex(scenarios.factor_arrays).places(force)) == 3


def test_sexes_that_are_fitted_apart_draw_a_warning():
    bases = [lv.fit_ensemble({sex: data}).forecast() for sex, data in two_sexes().items()]
    with pytest.warns(LongevaWarning, match="2 separate fits"):
        warn_of_separate_fits(bases)
