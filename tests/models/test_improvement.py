"""Projections to a long-term rate, and trend risk laid over them."""

import datetime

import numpy as np
import pytest

import longeva as lv
from longeva.errors import InputError, LongevaWarning
from longeva.models import ConvergingProjection, UncertainLevel
from longeva.mortality import ImprovementScale, ObservedMortality, gompertz
from longeva.risk.capital.one_year import one_year_var
from longeva.risk.stress.definition import Stress
from longeva.simulation import Block
from longeva.simulation.factors import FactorIndex, summands
from longeva.simulation.scenarios import Cells
from longeva.simulation.timeline import Timeline

AGES = np.arange(60, 111, 10)
TABLE = gompertz(2e-5, 1.1)


def steady(fall=0.02, last=2019):
    """Made-up deaths whose ln m falls by the same amount at every age in every year."""
    ages, years = np.arange(20, 101), np.arange(1980, last + 1)
    m = np.exp(-10 + 0.09 * ages[:, None] - fall * (years - 1980))
    m[:, years == 2020] *= 1.2
    return {"male": ObservedMortality(ages, years, deaths=m * 1e5, exposures=m * 0 + 1e5)}


def log_fall(basis, age, year):
    central = basis.central(year, 1)
    return np.log(central.mu("male", age, year - 1) / central.mu("male", age, year)).item()


@pytest.fixture(scope="module")
def us():
    return lv.read_mortality("bundled:us")


@pytest.fixture(scope="module")
def projection(us):
    return lv.cmi_style(us, long_term_rate=0.015)


@pytest.fixture(scope="module")
def best(projection):
    return lv.TableBasis(table=TABLE, base_year=2012, improvement=projection)


@pytest.fixture(scope="module", params=["lc", "cbd", "ensemble"])
def model(request, us):
    cells = {"ages": (55, 95), "years": (1980, 2017)}
    is_ensemble = request.param == "ensemble"
    fitted = lv.fit_ensemble(us, **cells) if is_ensemble else lv.fit(us, request.param, **cells)
    return fitted.forecast()


def test_improvement_is_half_way_at_the_midpoint_and_ends_at_the_tapered_rate():
    basis = lv.cmi_style(steady(), long_term_rate=0.01)
    found = [log_fall(basis, 70, year) for year in (2019, 2029, 2039, 2090)]
    assert found == pytest.approx([0.02, 0.015, 0.01, 0.01], abs=1e-8)
    late = [log_fall(basis, age, 2060) for age in (85, 100, 110)]
    assert late == pytest.approx([0.01, 0.004, 0], abs=1e-8)
    other = basis.replace(initial_addition=0.005, age_convergence=10)
    found = [log_fall(other, 70, year) for year in (2010, 2019, 2024)]
    assert found == pytest.approx([0.025, 0.025, 0.0175], abs=1e-8)


def test_a_cohorts_improvement_ages_with_it():
    data = steady()["male"]
    born = data.years - data.ages[:, None]
    deaths = data.deaths * np.exp(-0.1 * np.tanh((born - 1964) / 4)) * 1e4
    data = ObservedMortality(data.ages, data.years, deaths=deaths, exposures=data.exposures * 1e4)
    falls = lv.cmi_style({"male": data}, long_term_rate=0.02).scale("male").to_frame()
    assert falls.loc[60:80, 2029].idxmax() in (64, 65)


@pytest.mark.parametrize("make", [lv.cmi_style, lv.mp_style])
def test_pandemic_years_have_no_weight_unless_given_some(make):
    with pytest.warns(LongevaWarning, match="no weight to 2020 and 2021"):
        usual = make(steady(last=2021), long_term_rate=0.01)
    assert log_fall(usual, 50, 2019) == pytest.approx(0.02, abs=1e-5)
    falls = [
        log_fall(make(steady(last=2021), long_term_rate=0.01, year_weights=weights), 50, 2019)
        for weights in ({2020: 0.25}, {})
    ]
    assert falls[1] < falls[0] < 0.0199


@pytest.mark.parametrize("make", [lv.cmi_style, lv.mp_style])
def test_an_exported_scale_reads_back_and_improves_a_table_alike(make, us, tmp_path):
    basis = make(us, long_term_rate={"male": 0.015, "female": {60: 0.01, 110: 0}})
    assert "no exposures" in basis.assumptions()["Exposures"]
    basis.scale("female").to_frame().to_csv(tmp_path / "scale.csv")
    read = lv.read_scale(tmp_path / "scale.csv")
    assert read.to_frame().equals(basis.scale("female").to_frame())
    one, other = (
        lv.TableBasis(table=TABLE, base_year=2012, improvement=given).central(2026, 50)
        for given in (basis, read)
    )
    assert np.array_equal(one.q("female", AGES, 2050), other.q("female", AGES, 2050))
    own = basis.central(2026, 100).q("male", range(40, 120), 2100)[:, 0]
    assert (np.diff(own) > 0).all() and own[-1] < 0.7


def test_the_long_term_rate_changes_through_wrappers_with_no_refit(best, projection, model):
    basis = UncertainLevel(base=lv.TrendRisk(base=best, trend_risk=model), level_uncertainty=0.1)
    changed = basis.transformed(
        lambda p: p.replace(long_term_rate=0.0) if isinstance(p, ConvergingProjection) else p
    )
    assert changed.base.base.improvement.source is projection.source
    assert log_fall(changed, 70, 2070) == pytest.approx(0, abs=1e-12)


def test_departures_are_the_models_and_the_central_path_is_the_bases(best, model):
    basis, block = lv.TrendRisk(base=best, trend_risk=model), Block(2026, 30, 64)
    assert basis.sources == model.sources
    central, own = (one.central(2026, 30).mu("male", AGES, 2050) for one in (basis, best))
    assert np.array_equal(central, own)
    for pair in ((basis, model), (basis.without("parameter"), model.without("parameter"))):
        ours, theirs = (block.scenarios(one).mu("male", AGES, 2050) for one in pair)
        assert ours / own == pytest.approx(theirs / model.central(2026, 30).mu("male", AGES, 2050))
    still = block.scenarios(basis.without("trend")).mu("male", AGES, 2050)
    assert np.array_equal(still, own)


def test_the_force_keeps_its_factors_at_a_mid_year_date(best, model):
    block = Block(Timeline(datetime.date(2026, 3, 31)), 30, 64)
    scenarios = block.scenarios(lv.TrendRisk(base=best, trend_risk=model))
    terms = summands(scenarios.anniversary_force(Cells("male", AGES, 2040)), len(AGES), 64)
    index = FactorIndex(scenarios.factor_arrays)
    assert len(terms) == 2 and all(index.places(form) for _, form in terms)


def test_a_random_level_under_trend_risk_is_the_same_as_over_it(best, model):
    def level(base):
        return UncertainLevel(base=base, level_uncertainty=0.1, name="level")

    block = Block(2026, 30, 64)
    under = block.scenarios(lv.TrendRisk(base=level(best), trend_risk=model))
    over = block.scenarios(level(lv.TrendRisk(base=best, trend_risk=model)))
    assert under.mu("male", AGES, 2040) == pytest.approx(over.mu("male", AGES, 2040))


@pytest.mark.parametrize(
    "change",
    [
        lambda basis: Stress(trend_multiplier=1.5).on_basis(basis, 2026),
        lambda basis: Stress(deviations=2).on_basis(basis, 2026),
        lambda basis: basis.transformed(lambda p: p.drifted(0.2)).transformed(
            lambda p: p.drifted(1)
        ),
    ],
)
def test_a_change_to_the_model_moves_the_basis_as_much(best, model, change):
    def effect(basis):
        after, before = (b.central(2026, 30).mu("male", AGES, 2050) for b in (change(basis), basis))
        return after / before

    assert effect(lv.TrendRisk(base=best, trend_risk=model)) == pytest.approx(effect(model))
    assert effect(model)[1] < 0.99


def test_the_one_year_risk_over_a_models_own_centre_is_that_models(model):
    valuation = lv.Valuation(year=2018, curve=lv.FlatCurve(rate=0.03))
    members = lv.Members(age=65, sex="male", annual_amount=1)
    direct, laid_over = (
        one_year_var(
            lv.AnnuityBook(members=members, mortality=basis, frequency=1, term=10),
            valuation,
            level=0.9,
            refits=100,
        ).value_at_risk.value
        for basis in (model, lv.TrendRisk(base=model, trend_risk=model))
    )
    assert laid_over == pytest.approx(direct, rel=1e-9) and direct > 0.001


def test_a_model_in_the_best_estimate_gives_only_its_central_path(model):
    block = Block(2026, 30, 64)
    twice = block.scenarios(lv.TrendRisk(base=model, trend_risk=model))
    assert twice.mu("male", AGES, 2050) == pytest.approx(
        block.scenarios(model).mu("male", AGES, 2050)
    )


HISTORY = ImprovementScale(np.full((80, 10), 0.02), 20, 2000)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: lv.cmi_style(steady(), long_term_rate=1.5), "write 1.5% as 0.015"),
        (lambda: lv.cmi_style(steady(), long_term_rate={"mael": 0.01}), 'mean "male"'),
        (lambda: lv.cmi_style(steady(), long_term_rate=0.01, smothing=7), 'mean "smoothing"'),
        (lambda: lv.cmi_style(steady(), long_term_rate=0, year_weights={2020: 0}), "outside"),
        (lambda: lv.cmi_style(steady(), long_term_rate=0, years=(2015, 2019)), "10 years"),
        (lambda: lv.mp_style(HISTORY, long_term_rate=0.01), "where its history ends"),
        (lambda: lv.mp_style(HISTORY, long_term_rate=0, jump_off_year=2015), "2001 to 2009"),
        (lambda: lv.mp_style(HISTORY, long_term_rate=0, ages=(20, 90)), "no effect"),
        (
            lambda: lv.mp_style(HISTORY, long_term_rate=0, jump_off_year=2009).central(2026, 1),
            "table",
        ),
        (lambda: lv.TrendRisk(base=TABLE, trend_risk=TABLE), "no risk to give"),
    ],
)
def test_mistakes_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
