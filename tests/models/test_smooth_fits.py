"""The functional model, its coherent form and P-splines, as fits and as bases."""

import json

import numpy as np
import pytest

from longeva.errors import InputError
from longeva.models import backtest, fit_functional
from longeva.models.smooth.named_fits import SMOOTH_MODELS, fit_smooth
from longeva.mortality import ObservedMortality
from longeva.readers.fits import read_fit, save_fit
from longeva.risk.capital.next_year import NextYear
from longeva.simulation import Block
from longeva.simulation.factors import FactorIndex, summands
from longeva.simulation.scenarios import Cells

AGES, YEARS = np.arange(55, 90), np.arange(1980, 2020)
FALLS = {"male": 0.02, "female": 0.015}
pytestmark = pytest.mark.filterwarnings("ignore:the data show no return")


def true_logs(sex, ages, years):
    return -10 - 0.4 * (sex == "female") + 0.09 * ages[:, None] - FALLS[sex] * (years - 1980)


def made_up():
    random, lived = np.random.default_rng(1), np.full((len(AGES), len(YEARS)), 1e6)
    winters = random.normal(0, 0.005, len(YEARS))
    deaths = {s: random.poisson(lived * np.exp(true_logs(s, AGES, YEARS) + winters)) for s in FALLS}
    return {s: ObservedMortality(AGES, YEARS, deaths=deaths[s], exposures=lived) for s in FALLS}


@pytest.fixture(scope="module", params=SMOOTH_MODELS)
def fitted(request):
    return fit_smooth(request.param, made_up())


def logs(scenarios, year, sex="male"):
    return np.log(scenarios.mu(sex, AGES, year))


def test_the_true_surface_and_its_trend_are_found(fitted):
    assert fitted.log_rates("male") == pytest.approx(true_logs("male", AGES, YEARS), abs=0.05)
    ahead = logs(fitted.forecast().central(2020, 10), 2029)
    assert np.mean(ahead - true_logs("male", AGES, 2029)) == pytest.approx(0, abs=0.04)


def test_rates_rise_with_age_to_the_close_a_century_on(fitted):
    q = fitted.forecast().central(2020, 100).q("female", range(55, 121, 5), 2119)[:, 0]
    assert (np.diff(q) > 0).all() and q[-2] < 0.7 and q[-1] == 1


def test_only_the_coherent_form_keeps_the_sexes_from_crossing():
    def gap(coherent):
        central = fit_functional(made_up(), coherent=coherent).forecast().central(2020, 100)
        return np.mean(logs(central, 2119) - logs(central, 2119, "female"))

    assert gap(False) < 0 and 0.2 < gap(True) < 0.31


def test_paths_scatter_about_the_centre_in_factor_form(fitted):
    basis = fitted.forecast()
    assert basis.sources == {"trend", "parameter"}
    block = Block(2020, 30, 2048, sampling="sobol")
    centre = logs(basis.central(2020, 30), 2040)
    whole, trend = (logs(block.scenarios(b), 2040) for b in (basis, basis.without("parameter")))
    assert whole.mean(axis=1) == pytest.approx(centre[:, 0], abs=1e-3)
    assert 0 < trend.std(axis=1).mean() < whole.std(axis=1).mean()
    longer = Block(2020, 60, 2048, sampling="sobol").scenarios(basis)
    assert np.allclose(logs(longer, 2040), whole)
    ((_, form),) = summands(longer.force(Cells("female", AGES, 2040)), len(AGES), 2048)
    assert FactorIndex(longer.factor_arrays).places(form)


def test_stresses_steer_the_trend_from_the_valuation_year(fitted):
    basis = fitted.forecast()
    plain, faster, shifted = (
        one.central(2025, 20)
        for one in (basis, basis.replace(trend_multiplier=2), basis.drifted(1))
    )
    assert np.allclose(logs(faster, 2024), logs(plain, 2024))
    assert np.mean(logs(faster, 2034) - logs(plain, 2034)) == pytest.approx(-0.19, abs=0.03)
    # A difference of two winters has a standard deviation of 0.007.
    assert np.mean(logs(shifted, 2034) - logs(plain, 2034)) == pytest.approx(-0.07, abs=0.025)


@pytest.mark.filterwarnings("ignore:the fit includes 2020")
def test_a_light_next_year_lowers_the_refitted_forecast_which_reopens_alike(fitted, tmp_path):
    (year,) = NextYear.for_each_fit([fitted.forecast()], 2020)
    usual = year.data(Block(1, 1, central=True))[0]
    light = {
        sex: ObservedMortality(AGES, [2020], deaths=one.deaths * 0.97, exposures=one.exposures)
        for sex, one in usual.items()
    }
    before, after = (year.refitted(data)[0] for data in (usual, light))
    assert np.mean(logs(after.central(2021, 9), 2029) - logs(before.central(2021, 9), 2029)) < 0
    for own in (fitted, after.source):
        save_fit(own, tmp_path / "fit.json")
        one, other = (
            Block(2021, 9, 8).scenarios(f.forecast())
            for f in (own, read_fit(tmp_path / "fit.json"))
        )
        assert np.allclose(logs(one, 2029), logs(other, 2029), atol=1e-6)


def test_an_edited_saved_fit_is_refused(fitted, tmp_path):
    path = tmp_path / "fit.json"
    save_fit(fitted, path)
    content = json.loads(path.read_text(encoding="utf-8"))
    content["data"]["male"]["deaths"][3][3] *= 2
    path.write_text(json.dumps(content), encoding="utf-8")
    with pytest.raises(InputError, match="damaged or has been edited"):
        read_fit(path)


def test_a_backtest_on_steady_data_is_close_and_covers(fitted):
    test = backtest(fitted, horizon=5, origins=2)
    assert test.rmse < 0.03 and test.coverage > 0.8


@pytest.mark.parametrize(
    ("model", "settings", "message"),
    [
        ("coherent-functional", {"populations": ["male"]}, "two populations"),
        ("functional", {"years": (2015, 2019)}, "needs 10 years"),
        ("p-spline", {"penalties": {"male": (1, 1)}}, "a pair for each"),
    ],
)
def test_mistakes_are_refused(model, settings, message):
    with pytest.raises(InputError, match=message):
        fit_smooth(model, made_up(), **settings)
