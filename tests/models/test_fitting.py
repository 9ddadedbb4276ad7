import numpy as np
import pytest
from made_up_mortality import (
    AGES,
    LOGIT_MODELS,
    MODELS,
    YEARS,
    changed,
    made_up,
    rates_only,
    true_predictor,
    two_sexes,
)
from scipy import stats

from longeva.errors import ConvergenceError, InputError, LongevaWarning
from longeva.models import Specification, fit
from longeva.models.family.constraints import Constraints
from longeva.models.fitting import newton
from longeva.mortality import ObservedMortality


def predictor_of(fitted, population=None):
    rates = fitted.fitted_rates(population).to_numpy()
    return np.log(rates if fitted.settings.link == "log" else rates / (1 - rates))


@pytest.mark.parametrize("model", MODELS)
def test_expected_deaths_give_back_the_true_rates(model):
    fitted = fit(made_up(model, noise=False), model, clip=0)
    np.testing.assert_allclose(predictor_of(fitted), true_predictor(model), atol=1e-7)
    assert fitted.settings.link == ("logit" if model in LOGIT_MODELS else "log")


@pytest.mark.parametrize("model", MODELS)
def test_parameters_are_recovered_from_simulated_deaths(model):
    true = fit(made_up(model, noise=False), model).parameters()
    fitted = fit(made_up(model, lives=1e8), model)
    for found, expected in zip(fitted.parameters(), true, strict=True):
        for name in expected:
            scale = expected[name].abs().max()
            np.testing.assert_allclose(found[name], expected[name], atol=0.05 * scale)
    statistics = fitted.statistics()
    assert 0.001 < stats.chi2.cdf(statistics.deviance, statistics.nobs - statistics.npar) < 0.999


def test_lee_carter_parameters_are_the_true_ones_rescaled():
    true = true_predictor("lc")
    change = true - true.mean(axis=1, keepdims=True)
    by_age, by_year, by_cohort = fit(made_up(noise=False)).parameters()
    np.testing.assert_allclose(by_age["a"], true.mean(axis=1), atol=1e-8)
    np.testing.assert_allclose(by_year["k"], change.sum(axis=0), atol=1e-7)
    np.testing.assert_allclose(by_age["b"], change[:, 0] / change[:, 0].sum(), atol=1e-8)
    assert by_cohort.empty


def test_weighted_fit_equals_a_dense_glm():
    sm = pytest.importorskip("statsmodels.api")
    data = made_up("apci", lives=300).select(ages=(60, 69), years=(1980, 1994))
    rules = [{"year": 1985, "weight": 0.5}, {"age": 62, "year": 1990, "weight": 0}]
    fitted = fit(data, "apci", clip=0, weights=[*rules, {"cohort": 1922, "weight": 2}])
    age, year = (grid.ravel() for grid in np.meshgrid(data.ages, data.years, indexing="ij"))
    weights = np.where(year == 1985, 0.5, 1) * np.where(year - age == 1922, 2, 1)
    used = ~((age == 62) & (year == 1990))
    by_age, by_year, by_cohort = (v[:, None] == np.unique(v) for v in (age, year, year - age))
    design = np.hstack([by_age, by_age * (year[:, None] - 1987), by_year, by_cohort])[used]
    vectors, sizes, _ = np.linalg.svd(design, full_matrices=False)
    deaths, exposures = data.deaths.ravel()[used], data.exposures.ravel()[used]
    dense = sm.GLM(
        deaths,
        vectors[:, sizes > 1e-8],
        sm.families.Poisson(),
        exposure=exposures,
        var_weights=weights[used],
    ).fit(tol=1e-12)
    assert fitted.statistics().deviance == pytest.approx(dense.deviance, rel=1e-9)
    assert fitted.statistics().npar == (sizes > 1e-8).sum()
    rates = fitted.fitted_rates().to_numpy().ravel()[used]
    np.testing.assert_allclose(rates * exposures, dense.fittedvalues, rtol=1e-7)


@pytest.mark.parametrize(
    ("model", "degrees"), [("apc", 2), ("rh", 1), ("m6", 2), ("m7", 3), ("m8", 1), ("apci", 3)]
)
def test_cohort_effects_are_orthogonal_to_just_the_right_polynomials(model, degrees):
    g = fit(made_up(model), model).parameters().by_cohort["g"]
    born = (g.index - np.mean(g.index)).to_numpy() / 30
    sums = np.abs(g.to_numpy() @ np.vander(born, degrees + 1, increasing=True))
    assert (sums[:degrees] < 1e-10).all()
    assert sums[degrees] > 1e-4


def test_hunt_villegas_removes_the_cohort_trend_and_one_parameter():
    free, held = (fit(made_up("rh"), "rh", hunt_villegas=flag) for flag in (False, True))
    g = held.parameters().by_cohort["g"]
    assert g @ (g.index - np.mean(g.index)) == pytest.approx(0, abs=1e-9)
    assert held.statistics().npar == free.statistics().npar - 1
    assert held.statistics().deviance > free.statistics().deviance


def test_constraints_that_move_the_rates_are_caught(monkeypatch):
    def shifted(self, found):
        return type(found)(found.a + 1e-6, found.b, found.k)

    monkeypatch.setattr(Constraints, "_centre", shifted)
    with pytest.raises(ConvergenceError, match="would move its fitted rates"):
        fit(made_up())


def test_two_free_terms_by_least_squares_are_two_singular_vectors():
    data = rates_only(made_up("plat"))
    fitted = fit(data, {"period": ["free", "free"]})
    centred = np.log(data.m) - np.log(data.m).mean(axis=1, keepdims=True)
    left_over = np.linalg.svd(centred, compute_uv=False)[2:]
    assert fitted.statistics().rmse == pytest.approx(np.sqrt(left_over @ left_over / centred.size))
    assert fitted.statistics().npar == 3 * len(AGES) + 2 * len(YEARS) - 6


@pytest.mark.parametrize(
    ("own", "nested"),
    [
        (Specification(period=["constant", "falling", "young"], cohort="constant"), "plat"),
        (Specification(period=["free"], cohort="free"), "rh"),
        (Specification(period=["constant", "free"]), "lc"),
        (Specification(period=[np.ones(25), np.arange(25.0)], cohort="constant"), "plat"),
    ],
)
def test_own_specification_reproduces_a_model_inside_it(own, nested):
    data = made_up(nested, lives=1e7)
    inner, outer = fit(data, nested).statistics(), fit(data, own).statistics()
    gain, extra = inner.deviance - outer.deviance, outer.npar - inner.npar
    assert -1e-6 < gain < 3 * extra + 1e-6


@pytest.mark.parametrize("model", MODELS)
def test_rates_alone_are_fitted_by_least_squares_with_no_likelihood(model):
    fitted = fit(rates_only(made_up(model)), model)
    summary = fitted.to_dict()
    assert [summary[key] for key in ("deviance", "loglik", "aic", "bic")] == [None] * 4
    assert "least squares" in fitted.assumptions()["Estimation"]
    assert np.nanmean(np.abs(predictor_of(fitted) - true_predictor(model))) < 0.012


def test_svd_equals_newtons_method():
    data = rates_only(made_up())
    iterated = fit(data, weights=[{"year": 1990, "weight": 1 + 1e-9}])
    assert "singular" in fit(data).assumptions()["Estimation"]
    assert "singular" not in iterated.assumptions()["Estimation"]
    np.testing.assert_allclose(fit(data).fitted_rates(), iterated.fitted_rates(), rtol=1e-8)


def test_k_can_be_reset_to_match_each_years_deaths():
    data = made_up("plat")
    fitted = fit(data, method="least-squares", match_deaths=True)
    totals = (fitted.fitted_rates() * data.exposures).sum()
    np.testing.assert_allclose(totals, data.deaths.sum(axis=0), rtol=1e-10)


@pytest.mark.parametrize("link", ["log", "logit"])
def test_zero_fractional_and_missing_deaths_need_no_epsilon(link):
    data = made_up(lives=150)
    deaths = data.deaths * 0.5
    deaths[3, 4] = np.nan
    assert (deaths == 0).sum() > 20
    with pytest.warns(LongevaWarning, match=r"1 cells with no data .* age 63 in 1984"):
        fitted = fit(changed(data, deaths=deaths), "apc", link=link)
    used = fitted.residuals().notna().to_numpy()
    exposures = data.exposures + deaths / 2 * (link == "logit")
    # At the maximum, fitted and observed deaths agree at each age and in each year.
    gap = np.where(used, fitted.fitted_rates() * exposures - deaths, 0)
    assert max(np.abs(gap.sum(axis=0)).max(), np.abs(gap.sum(axis=1)).max()) < 1e-7
    assert fitted.statistics().nobs == deaths.size - 12 - 1


def test_an_excluded_year_has_no_influence():
    data = made_up()
    shocked = changed(data, deaths=data.deaths * np.where(YEARS == 2010, 3, 1))
    calm, spoilt = (fit(item, exclude_years=[2010]).fitted_rates() for item in (data, shocked))
    assert 2010 not in calm
    np.testing.assert_array_equal(calm, spoilt)


def test_age_bands_use_their_middles_and_refuse_cohorts():
    ages = np.arange(60, 90, 5)
    m = np.exp(-3 + 0.1 * (ages[:, None] + 2 - 74.5) - 0.01 * (YEARS - 1980))
    data = ObservedMortality(ages, YEARS, m=m)
    single = (
        fit(data, "cbd", link="log").forecast().central(2016, 1).mu("total", range(60, 88), 2016)
    )
    np.testing.assert_allclose(single[:, 0], np.exp(-3.36 + 0.1 * (np.arange(60, 88) - 74.5)))
    with pytest.raises(InputError, match="a band mixes cohorts"):
        fit(data, "apc")


def test_defaults_are_filled_in_and_total_is_not_counted_twice():
    years, ages = np.arange(1930, 2000), np.arange(40, 106)
    data = made_up(ages=ages, years=years, lives=1e7)
    three = dict.fromkeys(["male", "female", "total"], data)
    settings = fit(three).settings
    assert (settings.ages, settings.years, settings.clip) == ((40, 100), (1950, 1999), 0)
    assert settings.populations == ("male", "female")
    settings = fit(three, "apc", populations=["total"]).settings
    assert (settings.ages, settings.clip, settings.populations) == ((55, 89), 3, ("total",))


def test_an_open_age_group_is_left_out():
    data = made_up()
    data.open_ended = True
    assert fit(data).settings.ages == (60, 83)
    with pytest.warns(LongevaWarning, match=r"84\+ is left out"):
        assert fit(data, ages=(60, 84)).to_dict()["ages"] == [60, 83]


def test_residuals_have_unit_variance_and_show_a_missed_cohort():
    data = made_up()
    born = YEARS - AGES[:, None]
    assert fit(data).residuals().to_numpy().std() == pytest.approx(1, abs=0.06)
    residuals = fit(changed(data, deaths=data.deaths * np.where(born == 1925, 1.2, 1))).residuals()
    assert residuals.to_numpy()[born == 1925].min() > 2


@pytest.mark.parametrize("model", ["lc", "rh", "apci", "li-lee"])
@pytest.mark.parametrize("prepare", [lambda data: data, rates_only])
def test_refit_with_one_more_year_equals_a_fresh_fit(model, prepare):
    data = {sex: prepare(item) for sex, item in two_sexes("rh" if model == "rh" else "lc").items()}
    if model == "li-lee":
        data["female"] = prepare(made_up(seed=2))
    last_year = {sex: item.select(years=(2015, 2015)) for sex, item in data.items()}
    earlier, fresh = fit(data, model, years=(1980, 2014)), fit(data, model)
    for refitted in earlier.refit(last_year), earlier.refit(data):
        np.testing.assert_allclose(refitted.fitted_rates("male"), fresh.fitted_rates("male"), 1e-6)
        assert refitted.settings == fresh.settings


def test_li_lee_first_term_is_lee_carter_on_the_pooled_deaths():
    data = {"a": made_up(seed=1), "b": made_up(seed=2)}
    pooled = changed(data["a"], deaths=data["a"].deaths + data["b"].deaths)
    fitted = fit(data, "li-lee")
    for name in data:
        common = fitted.parameters(name).by_year["k1"]
        np.testing.assert_allclose(common, fit(pooled).parameters().by_year["k"], atol=1e-7)
    term = len(AGES) + len(YEARS) - 2
    assert fitted.statistics().npar == 2 * len(AGES) + 3 * term


def test_running_out_of_iterations_is_an_error(monkeypatch):
    monkeypatch.setattr(newton, "MAX_ITERATIONS", 1)
    with pytest.raises(ConvergenceError, match=r"made up: Lee-Carter did not converge.* Try"):
        fit(made_up(lives=1e3))


def test_a_failure_points_to_an_age_with_little_data(monkeypatch):
    monkeypatch.setattr(newton, "MAX_ITERATIONS", 1)
    blank = [{"age": 84, "year": int(year), "weight": 0} for year in YEARS[:-3]]
    with pytest.raises(ConvergenceError, match="Age 84 has data in only 3 years"):
        fit(made_up(lives=1e3), weights=blank)


def test_a_rate_whose_best_value_is_zero_is_explained():
    data = made_up()
    deaths = data.deaths.copy()
    deaths[0] = 0
    deaths[0, fit(data).parameters().by_year["k"].argmax()] = 5
    with pytest.raises(ConvergenceError, match=r"age 60 in .* too few deaths"):
        fit(changed(data, deaths=deaths))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"model": "lcc"}, 'model: "lcc" is not allowed. Did you mean "lc"'),
        ({"agse": (60, 70)}, 'Did you mean "ages"'),
        ({"ages": (50, 80)}, "ages: made up covers ages 60-84"),
        ({"years": (2000, 1990)}, "years: give the first and then a later one"),
        ({"years": (2000, 2001)}, "needs 3 years"),
        ({"exclude_years": [2020]}, "2020 is outside the fitted years"),
        ({"weights": [{"cohort": 1800, "weight": 0}]}, r"weights\[0\]: no fitted cell"),
        ({"weights": [{"age": 70, "weight": 0}]}, "0 usable cells for age 70"),
        ({"clip": 40}, "leaves no cells"),
        ({"hunt_villegas": True}, "hunt_villegas: it is for a cohort effect"),
        ({"match_deaths": True}, 'method = "least-squares"'),
        ({"bootstrap_method": "residual"}, "no effect until"),
        ({"model": "li-lee"}, "two populations or more"),
        ({"populations": ["male"]}, "populations: .* total"),
        ({"model": {"period": ["linear", "falling"]}}, "a mix of the others"),
        ({"model": {"period": [[1, 2]]}}, "2 values for 25 ages"),
        ({"model": "apc", "exclude_years": range(1981, 2016, 2)}, "determine only"),
    ],
)
def test_bad_settings_are_refused_by_name(settings, message):
    with pytest.raises(InputError, match=message):
        fit(made_up(), **settings)


def test_data_that_cannot_be_fitted_is_refused_with_the_reason():
    data = made_up()
    with pytest.raises(InputError, match="rates but no deaths"):
        fit(rates_only(data), method="likelihood")
    with pytest.raises(InputError, match="no deaths at age 60"):
        fit(changed(data, deaths=data.deaths * (AGES > 60)[:, None]))
    with pytest.raises(InputError, match="more deaths than lives"):
        fit(changed(data, exposures=data.deaths / 3), "cbd")
    with pytest.raises(InputError, match="give observed mortality"):
        fit(data.to_frame())
