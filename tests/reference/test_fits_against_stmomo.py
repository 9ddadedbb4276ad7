"""Fits and forecasts of England and Wales males beside R's StMoMo 0.4.1, and every HMD sample."""

import json
import math
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest
from made_up_mortality import MODELS

from longeva.models import Forecast, GivenModel, fit, period_table, rate_quantiles
from longeva.readers.mortality import read_mortality
from longeva.simulation import Simulation

LOG = [f"{model}_log" for model in ("LC", "APC", "RH", "PLAT")]
LOGIT = [f"{model}_logit" for model in ("LC", "CBD", "APC", "M6", "M7", "M8", "RH", "PLAT")]
ALL_AGES = "LC_log_0_100"


@pytest.fixture(scope="module")
def peer(data_dir):
    files = (data_dir / "peer-results").glob("stmomo_*.csv")
    return {file.stem.removeprefix("stmomo_"): pd.read_csv(file) for file in files}


@pytest.fixture(scope="module")
def fits(data_dir):
    data = read_mortality(data_dir / "peer-results" / "ew_male.csv", sex="male")
    fitted = {ALL_AGES: fit(data, "lc", ages=(0, 100))}
    for name in LOG + LOGIT:
        model, link = name.split("_")
        fitted[name] = fit(data, model, link=link, ages=(55, 89), clip=3)
    return fitted


@pytest.mark.parametrize("name", [*LOG, *LOGIT, ALL_AGES])
def test_statistics_rates_and_parameters(name, fits, peer):
    expected = peer["fits"].set_index("model").loc[name]
    found = fits[name].statistics()
    assert (found.npar, found.nobs) == (expected["npar"], expected["nobs"])
    for key in "deviance", "loglik", "aic", "bic":
        assert getattr(found, key) == pytest.approx(expected[key], rel=1e-9)
    rates = peer["fitted_rates"].query("model == @name and weight > 0").set_index(["age", "year"])
    np.testing.assert_allclose(fits[name].fitted_rates().stack()[rates.index], rates["rate"], 1e-6)
    by_age, by_year, by_cohort = fits[name].parameters()
    theirs = peer["parameters"].query("model == @name").dropna().groupby("param")["value"]
    ours = {"ax": by_age.get("a"), "kt": by_year.T, "gc": by_cohort["g"]}
    for key in set(ours) & set(theirs.groups):
        np.testing.assert_allclose(np.ravel(ours[key]), theirs.get_group(key), atol=1e-5)


@pytest.mark.parametrize("name", ["LC_log", "LC_logit", "CBD_logit", ALL_AGES])
def test_forecasts(name, fits, peer, data_dir):
    forecast = Forecast(source=fits[name], parameter_risk=False)
    walk = json.loads(
        (data_dir / "peer-results" / "stmomo_random_walk.json").read_text(encoding="utf-8")
    )[name]
    dynamics = forecast.dynamics()
    np.testing.assert_allclose(dynamics["drift"], walk["drift"], rtol=1e-6)
    np.testing.assert_allclose(forecast.covariance(), walk["sigma"], rtol=1e-6)
    central = forecast.central(2012, 20)
    rates = central.q if "logit" in name else central.mu
    for year, rows in peer["forecast_rates"].query("model == @name").groupby("year"):
        np.testing.assert_allclose(rates("male", rows["age"], year)[:, 0], rows["rate"], 1e-6)
    for row in peer["forecast_kt"].query("model == @name").itertuples():
        index, ahead = dynamics.iloc[row.term - 1], row.year - 2011
        reach = NormalDist().inv_cdf(0.975) * index["volatility"] * math.sqrt(ahead)
        assert index["last"] + ahead * index["drift"] + reach == pytest.approx(
            row.upper95, rel=1e-6
        )


def test_simulated_quantiles_agree_within_the_peers_own_error(fits, peer):
    levels = {"q005": 0.005, "q025": 0.025, "q500": 0.5, "q975": 0.975, "q995": 0.995}
    found = rate_quantiles(
        Forecast(source=fits[ALL_AGES], parameter_risk=False),
        "male",
        (2012, 2061),
        levels=list(levels.values()),
        simulation=Simulation(paths=60_000),
    ).to_frame()["q"]
    for row in peer["simulation_quantiles"].itertuples():
        for column, level in levels.items():
            density = NormalDist().pdf(NormalDist().inv_cdf(level))
            error = row.sd / row.mean * math.sqrt(level * (1 - level) / 10_000) / density
            ours = math.log(-math.log1p(-found[level, row.age, row.year]))
            assert ours == pytest.approx(math.log(getattr(row, column)), abs=3.5 * error)


@pytest.mark.parametrize("country", ["USA", "GBR_NP", "GBRTENW", "FRATNP", "ITA", "CHE"])
def test_every_model_fits_every_population(country, data_dir):
    data = read_mortality(data_dir / "hmd" / country)
    years = 1960, int(data["male"].years[-1])
    for model in [*MODELS, "li-lee"]:
        fitted = fit(data, model, ages=(55, 89), years=years)
        for sex in "male", "female":
            # At a maximum, each year's residual deaths are orthogonal to its age function.
            cells = fitted.data[sex]
            exposures = cells.exposures + cells.deaths / 2 * (fitted.settings.link == "logit")
            excess = (fitted.fitted_rates(sex) * exposures - cells.deaths)[
                fitted.residuals(sex).notna()
            ]
            b = fitted.parameters(sex).by_age.filter(regex="^b[1-9]?$").iloc[:, -1]
            assert (b @ excess.fillna(0)).abs().max() < 1e-3
            table = period_table(Forecast(source=fitted), sex, years[1] + 1)
            assert 17 < table.life_expectancy(65) < 25


def test_lee_and_carters_own_parameters(data_dir):
    table = pd.read_csv(data_dir / "published" / "lee-carter-1992-table-1.txt", sep=r"\s+")
    model = GivenModel(
        ages=(0, 109),
        bands=table["age"],
        year=1989,
        a=table["ax"],
        b=table["bx"],
        drift=-0.365,
        volatility=0.655,
    )
    rate = model.forecast().central(1990, 10).mu("total", 67, 1999)[0, 0]
    assert math.log(rate) == pytest.approx(-3.47313 - 0.0288 * 3.65)
    # Friedberg and Webb (2005): a standard deviation of k moves e65 by about two months.
    before, after = (
        period_table(model.replace(k=k).forecast(), "total", 1989).life_expectancy(65)
        for k in (0, -0.655)
    )
    assert round(12 * (after - before)) == 2
