import math

import cloudpickle
import numpy as np
import pytest
from made_up_mortality import AGES, MODELS, YEARS, changed, made_up, rates_only, two_sexes

from longeva.errors import InputError, LongevaWarning
from longeva.models import Forecast, Subgroup, cohort_table, fit, period_table
from longeva.models.forecast.cohort_process import estimate_cohort_process
from longeva.mortality import LifeTable, makeham
from longeva.simulation import Block, Cells, Simulation, TableBasis


@pytest.fixture(scope="module")
def lee_carter():
    return fit(two_sexes())


def log_mu(basis, year=2040, *, start=2016, paths=20_000, ages=AGES, sex="male", years=None):
    block = Block(start, years or year - start + 1, paths, seed=3)
    return np.log(block.scenarios(basis).mu(sex, ages, year))


def central(basis, year, *, start=2016, ages=AGES, sex="male"):
    return np.log(basis.central(start, 100).mu(sex, ages, year))[:, 0]


@pytest.mark.parametrize(
    ("options", "random_years", "drift_years"),
    [({}, 25, 25), ({"parameter_risk": False}, 25, 0), ({"gap_years": "central"}, 15, 15)],
)
def test_lee_carter_is_lognormal_as_its_formula_says(
    lee_carter, options, random_years, drift_years
):
    by_age, by_year, _ = lee_carter.parameters("male")
    a, b, steps = by_age["a"][70], by_age["b"][70], np.diff(by_year["k"])
    values = log_mu(lee_carter.forecast(**options), start=2026, ages=70)[0]
    deviation = b * steps.std(ddof=1) * math.sqrt(random_years + drift_years**2 / len(steps))
    mean = a + b * (by_year["k"][2015] + 25 * steps.mean())
    assert values.mean() == pytest.approx(mean, abs=4 * deviation / math.sqrt(len(values)))
    assert values.std() == pytest.approx(deviation, rel=0.02)


def test_drift_spans_a_gap_in_the_years():
    fitted = fit(made_up(), exclude_years=[2012, 2013])
    k = fitted.parameters().by_year["k"]
    gaps, drift = np.diff(k.index), (k[2015] - k[1980]) / 35
    variance = ((np.diff(k) - gaps * drift) ** 2 / gaps).sum() / (len(gaps) - 1)
    found = fitted.forecast().dynamics().iloc[0]
    expected = [drift, math.sqrt(variance), math.sqrt(variance / 35)]
    assert found[["drift", "volatility", "drift_standard_error"]].tolist() == pytest.approx(
        expected
    )
    recent = fitted.forecast(look_back=20).dynamics().iloc[0]
    assert recent["drift"] == pytest.approx((k[2015] - k[1996]) / 19)
    assert fit(made_up(), exclude_years=[2015]).forecast().last_fitted_year == 2014


def test_the_sexes_move_together(lee_carter):
    forecast = lee_carter.forecast()
    steps = [np.diff(lee_carter.parameters(sex).by_year["k"]) for sex in ("male", "female")]
    simulated = [log_mu(forecast, ages=70, sex=sex)[0] for sex in ("male", "female")]
    assert np.corrcoef(simulated)[0, 1] == pytest.approx(np.corrcoef(steps)[0, 1], abs=0.005)
    np.testing.assert_allclose(forecast.covariance(), np.cov(steps))


@pytest.mark.parametrize("model", [*MODELS, "li-lee"])
@pytest.mark.parametrize("sampling", ["plain", "sobol"])
def test_paths_do_not_depend_on_the_horizon_and_survive_pickling(model, sampling):
    data = two_sexes("lc" if model == "li-lee" else model)
    data["female"] = made_up(seed=2) if model == "li-lee" else data["female"]
    forecast = Forecast(source=fit(data, model))
    copy = cloudpickle.loads(cloudpickle.dumps(forecast))
    short, long = (
        Block(2020, years, 64, 1, 2, sampling).scenarios(basis).mu("female", range(60, 120), 2029)
        for years, basis in ((10, forecast), (70, copy))
    )
    np.testing.assert_array_equal(short, long)
    assert 0 < short.min() < short.max() < 1.5


def test_lee_carter_force_has_one_factor(lee_carter):
    force = Block(2020, 5, 8).scenarios(lee_carter.forecast()).force(Cells("female", AGES, 2022))
    assert (force.level.shape, force.factors.shape) == ((25, 1), (1, 8))


def test_name_follows_the_content_and_survives_replace(lee_carter):
    forecast, other = lee_carter.forecast(), fit(two_sexes(), years=(1980, 2014))
    assert forecast.stream == fit(two_sexes()).forecast().stream != other.forecast().stream
    assert forecast.replace(source=other, drift_shift=1).stream == forecast.stream
    assert lee_carter.forecast(name="us").stream == "us"


def test_past_years_are_fitted_or_observed_to_match_the_jump_off(lee_carter):
    observed = np.log(lee_carter.data["male"].m)
    fitted = np.log(lee_carter.fitted_rates("male").to_numpy())
    improvements = []
    for jump_off, past in ("fitted", fitted), ("observed", observed):
        forecast = lee_carter.forecast(jump_off=jump_off)
        np.testing.assert_allclose(log_mu(forecast, 1990, paths=2, years=1)[:, 1], past[:, 10])
        np.testing.assert_allclose(central(forecast, 2015), past[:, -1])
        improvements.append(central(forecast, 2030) - past[:, -1])
    np.testing.assert_allclose(*improvements)
    with pytest.raises(InputError, match="starts in 1980"):
        central(forecast, 1979)


def test_a_table_takes_the_models_improvement(lee_carter):
    forecast, table = lee_carter.forecast(), makeham(0.00022, 2.7e-6, 1.124)
    improved = TableBasis(table=table, base_year=2000, improvement=forecast)
    by_age, by_year, _ = lee_carter.parameters("male")
    k = by_year["k"]
    change = by_age["b"][70] * (k[2015] + 10 * (k[2015] - k[1980]) / 35 - k[2000])
    expected = math.log(-math.log1p(-table.q(70))) + change
    assert central(improved, 2025, ages=70)[0] == pytest.approx(expected)


@pytest.mark.parametrize("model", MODELS)
def test_rates_above_the_fitted_ages_rise_smoothly_and_stay_sensible(model):
    forecast = Forecast(source=fit(made_up(model), model))
    for year in 1980, 2015, 2016, 2060:
        steps = np.diff(central(forecast, year, ages=range(84, 120), sex="total"))
        assert 0 < steps.min() < steps.max() < 0.17
    top = np.exp(log_mu(forecast, 2100, ages=119, paths=500, sex="total"))
    assert 0.5 < top.min() < top.max() < 1.1
    assert forecast.central(2016, 1).q("total", 120, 2016) == 1


def test_a_valuation_inside_the_data_needs_hindsight(lee_carter):
    with pytest.raises(InputError, match=r"would see no risk.*hindsight"):
        log_mu(lee_carter.forecast(), start=2005)
    known = lee_carter.forecast(hindsight=True)
    np.testing.assert_array_equal(log_mu(known, start=2005, paths=9), log_mu(known, paths=9))


@pytest.mark.parametrize("model", ["lc", "m7", "apci"])
def test_drift_shift_moves_mean_mortality_by_its_own_standard_deviation(model):
    forecast = Forecast(source=fit(two_sexes(model), model), parameter_risk=False)

    def mean_predictor(basis, year, paths):
        both = [log_mu(basis, year, start=2020, paths=paths, sex=sex) for sex in basis.populations]
        link = np.log(np.expm1(np.exp(both))) if model == "m7" else np.array(both)
        return link.mean(axis=(0, 1))

    shifted = forecast.replace(drift_shift=0.5)
    moved = mean_predictor(shifted, 2029, 50) - mean_predictor(forecast, 2029, 50)
    loadings = np.concatenate(
        [
            forecast.source.parameters(sex).by_age.filter(regex=r"^b[1-9]?$").mean() / 2
            for sex in forecast.populations
        ]
    )
    covariance = forecast.covariance().filter(like=" k").filter(like=" k", axis=0).to_numpy()
    np.testing.assert_allclose(moved, -0.5 * 10 * math.sqrt(loadings @ covariance @ loadings))


def test_drift_shift_ignores_how_the_indexes_are_signed_and_mixed():
    x = AGES - AGES.mean()
    forms = ["constant", "linear"], [-3 * np.ones(25), 5 - x]
    forecasts = [
        fit(made_up("cbd"), {"period": form, "static_age": False}).forecast(drift_shift=0.3)
        for form in forms
    ]
    np.testing.assert_allclose(*(central(item, 2040, sex="total") for item in forecasts))


def test_trend_multiplier_acts_from_the_valuation_year_on_the_same_paths(lee_carter):
    forecast = lee_carter.forecast()
    yearly = central(forecast, 2021) - central(forecast, 2020)
    paths = [
        log_mu(basis, 2035, start=2026, paths=5)
        for basis in (forecast.replace(trend_multiplier=1.5), forecast)
    ]
    np.testing.assert_allclose((paths[0] - paths[1]).T, np.tile(0.5 * 10 * yearly, (5, 1)))


def test_index_paths_give_the_blocks_rates(lee_carter):
    forecast, block = lee_carter.forecast(), Block(2020, 5, 7)
    paths, by_age = forecast.index_paths(block), lee_carter.parameters("female").by_age
    assert paths.names == ("male k", "female k")
    assert paths.years.tolist() == list(range(2016, 2025))
    rates = np.exp(by_age["a"][65] + by_age["b"][65] * paths.values[-1, 1])
    np.testing.assert_allclose(block.scenarios(forecast).mu("female", 65, 2024)[0], rates)


def test_known_cohorts_keep_their_effect_and_new_ones_follow_the_arima():
    fitted = fit(made_up("apc"), "apc")
    forecast = fitted.forecast(cohort_order=(0, 1, 0), parameter_risk=False)
    by_age, by_year, by_cohort = fitted.parameters()
    g, k = by_cohort["g"], by_year["k"]
    assert g.index[-1] == 1952
    level = by_age["a"] + k[2015] + 15 * np.diff(k).mean()
    found = central(forecast, 2030, ages=[84, 60], sex="total")
    new_cohort = g[1952] + 18 * np.diff(g).mean()
    assert found == pytest.approx([level[84] + g[1946], level[60] + new_cohort])
    old, young = log_mu(forecast, 2030, ages=[84, 60], sex="total")
    assert (young - old).std() == pytest.approx(np.diff(g).std(ddof=1) * math.sqrt(18), rel=0.02)


@pytest.mark.parametrize("order", [(1, 0, 0), (2, 1, 0), (1, 1, 1), (0, 2, 1)])
def test_cohort_arima_agrees_with_statsmodels(order):
    arima = pytest.importorskip("statsmodels.tsa.arima.model")
    from scipy.signal import lfilter

    p, d, q = order
    noise = np.random.default_rng(1).normal(size=600)
    series = lfilter([1, 0.4][: q + 1], [1, -0.5, 0.2][: p + 1], noise) + 0.3 * (d < 2)
    for _ in range(d):
        series = np.cumsum(series)
    peer = arima.ARIMA(series, order=order, trend=["c", "t", "n"][d]).fit().get_forecast(5)
    process = estimate_cohort_process(series[None], order)
    mean = process.effects(np.zeros((5, 1, 1)))[:, 0]
    responses = process.effects(np.eye(5)[:, None])[:, 0] - mean
    assert (np.abs(mean[:, 0] - peer.predicted_mean) < 0.03 * peer.se_mean).all()
    np.testing.assert_allclose(np.linalg.norm(responses, axis=1), peer.se_mean, rtol=0.02)


def test_li_lee_keeps_populations_together_where_lee_carter_lets_them_part():
    data = {"uk/male": made_up(seed=1), "us/male": made_up(seed=2)}

    def gap(model, year):
        forecast = Forecast(source=fit(data, model))
        uk, us = (Subgroup(base=forecast, group=group) for group in ("uk", "us"))
        return (log_mu(uk, year, ages=70, paths=2000) - log_mu(us, year, ages=70, paths=2000)).std()

    assert gap("li-lee", 2300) < 1.2 * gap("li-lee", 2150)
    assert gap("lc", 2300) > 1.8 * gap("lc", 2150)


def test_subgroup_presents_one_countrys_sexes_on_the_same_paths():
    data = {f"uk/{sex}": item for sex, item in two_sexes().items()} | {"us/male": made_up(seed=2)}
    forecast = fit(data).forecast()
    uk = Subgroup(base=forecast, group="uk")
    assert uk.populations == ("male", "female")
    np.testing.assert_array_equal(log_mu(uk, paths=4), log_mu(forecast, paths=4, sex="uk/male"))
    with pytest.raises(InputError, match="Choose from: uk, us"):
        Subgroup(base=forecast, group="fr")


def test_projected_tables_are_the_central_scenario(lee_carter):
    forecast = lee_carter.forecast(within_year="constant-force")
    cohort, period = cohort_table(forecast, "male", 65, 2026), period_table(forecast, "male", 2036)
    alive = forecast.central(2026, 60).survivor_index("male", 65, 60)[:, 0]
    assert cohort.life_expectancy(65, curtate=True) == pytest.approx(alive[1:].sum())
    assert cohort.q(75) == period.q(75) != period_table(forecast, "male", 1990).q(75)
    assert (period.closing_age, period.within_year) == (120, "constant-force")
    static = TableBasis(table=LifeTable([0.3, 0.5, 1], 100))
    assert cohort_table(static, "male", 101, 2026).survival(101, 1) == pytest.approx(0.5)


def test_traps_are_warned_of():
    recent = made_up(years=YEARS + 6)
    with pytest.warns(LongevaWarning, match=r"starts from pandemic rates.*\[2020, 2021\]"):
        fit(recent).forecast()
    fit(recent, exclude_years=[2020, 2021]).forecast()
    data = made_up()
    worsening = np.where(AGES[:, None] < 63, np.exp(0.04 * (YEARS - 1980)), 1)
    with pytest.warns(LongevaWarning, match="rises for ever at total ages 60-62"):
        fit(changed(data, deaths=data.deaths * worsening)).forecast()
    with pytest.warns(LongevaWarning, match="stops at age 70"):
        fit(data, ages=(60, 70)).forecast()
    with pytest.warns(LongevaWarning, match="only 8 years"):
        fit(data).forecast(look_back=8)


def test_options_without_meaning_are_refused(lee_carter):
    for options, message in [
        ({"cohort_order": (1, 1, 0)}, "no cohort effect"),
        ({"parameter_risk": "bootstrap"}, "no refits"),
        ({"look_back": 50}, "look_back: the fit spans only 36"),
    ]:
        with pytest.raises(InputError, match=message):
            lee_carter.forecast(**options)
    data = made_up()
    data.deaths[2, -1] = data.m[2, -1] = 0
    with pytest.raises(InputError, match="age 62 in 2015 is zero or missing"):
        fit(data).forecast(jump_off="observed")


@pytest.mark.parametrize("method", ["semiparametric", "residual"])
@pytest.mark.parametrize("link", ["log", "logit"])
def test_bootstrap_spread_matches_the_asymptotic_standard_error(method, link):
    data = made_up("apc", lives=2000)
    data = changed(data, deaths=np.random.default_rng(2).poisson(np.tile(data.deaths[:, :1], 36)))
    level_only = {"period": ["constant"]}
    fitted = fit(data, level_only, link=link, bootstrap=200, bootstrap_method=method)
    spread = np.std([refit["total"].a for refit in fitted.refits], axis=0)
    # With no trend, a(x) is the logarithm of a count, whose variance is one over the count.
    assert np.mean(spread * np.sqrt(data.deaths.sum(axis=1))) == pytest.approx(1, abs=0.07)


@pytest.mark.parametrize("model", ["lc", "m6"])
def test_bootstrap_is_carried_into_scenarios_on_the_same_random_numbers(model):
    data = made_up(model, lives=3000)
    fitted = fit(data, model, bootstrap=40, simulation=Simulation(workers=2))
    serial = fit(data, model, bootstrap=40, simulation=Simulation(workers=1))
    both = Forecast(source=fitted)
    paths = [
        log_mu(basis, 2020, paths=2000, ages=62, sex="total")[0]
        for basis in (
            both,
            Forecast(source=serial),
            both.replace(parameter_risk="drift"),
            Forecast(source=fit(data, model)),
        )
    ]
    np.testing.assert_array_equal(paths[0], paths[1])
    np.testing.assert_array_equal(paths[2], paths[3])
    assert paths[0].std() > 1.05 * paths[2].std()
    assert np.corrcoef(paths[0], paths[2])[0, 1] > 0.8
    assert "40 bootstrap refits" in both.assumptions()["Parameter risk"]


def test_least_squares_bootstraps_its_residuals_only():
    data = rates_only(made_up())
    fitted = fit(data, bootstrap=100)
    spread = np.std([refit["total"].a for refit in fitted.refits], axis=0).mean()
    assert spread == pytest.approx(fitted.statistics().rmse / math.sqrt(len(YEARS)), rel=0.1)
    with pytest.raises(InputError, match="no distribution of deaths"):
        fit(data, bootstrap=10, bootstrap_method="semiparametric")
