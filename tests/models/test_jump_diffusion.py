import itertools
import json

import numpy as np
import pytest
from scipy import stats

from longeva.errors import InputError, LongevaWarning
from longeva.models.jumps.diffusion import JumpDiffusion
from longeva.models.jumps.diffusion_fit import fit_jump_diffusion
from longeva.models.jumps.diffusion_likelihood import one_year_filter, permanent_loglik
from longeva.mortality.life_table import LifeTable
from longeva.simulation import Block

TRUE = {
    "drift": -0.004,
    "volatility": 0.02,
    "jump_rate": 0.1,
    "jump_mean": 0.08,
    "jump_deviation": 0.08,
}
INDEX = JumpDiffusion(**TRUE, level=0.01, name="test")


def levels(basis, years, paths, start=2030, horizon=None, age=50, index=0):
    scenarios = Block(start, horizon or years, paths, 2, index).scenarios(basis)
    return np.array([scenarios.mu("total", age, start + step)[0] for step in range(years)])


def history(basis, years):
    return dict(zip(range(1750, 2300), levels(basis, years, 1, 1750)[:, 0], strict=False))


def test_moments_with_permanent_jumps():
    last = levels(INDEX, 10, 50_000)[-1] / 0.01
    assert abs(last.mean() - np.exp(-0.04)) < 3 * stats.sem(last)
    squares = (np.log(last) - np.log(last).mean()) ** 2
    assert abs(squares.mean() - 10 * (0.02**2 + 0.1 * 2 * 0.08**2)) < 3 * stats.sem(squares)


def test_a_one_year_jump_is_gone_the_next_year():
    smooth = INDEX.replace(jump_rate=0, jump_mean=0, jump_deviation=0)
    jumps = np.log(levels(INDEX.replace(jumps="one-year"), 10, 5000) / levels(smooth, 10, 5000))
    hit = np.abs(jumps) > 1e-12
    assert hit.mean() == pytest.approx(0.1, abs=0.004)
    assert stats.kstest(jumps[hit], stats.norm(0.08, 0.08).cdf).pvalue > 0.01


@pytest.mark.parametrize("base_year", [None, 2020, 2032])
def test_paths_do_not_depend_on_the_horizon_and_steps_not_on_the_base_year(base_year):
    found = levels(INDEX.replace(base_year=base_year), 6, 64)
    assert np.array_equal(found, levels(INDEX.replace(base_year=base_year), 6, 64, horizon=80))
    usual = levels(INDEX, 6, 64)
    assert found[5] / found[2] == pytest.approx(usual[5] / usual[2])


def test_the_years_since_an_old_base_year_are_uncertain():
    first = np.log(levels(INDEX.replace(base_year=2020), 1, 50_000)[0])
    assert first.var() == pytest.approx(10 * (0.02**2 + 0.1 * 2 * 0.08**2), rel=0.03)


def test_it_scales_a_table_by_the_index():
    table = LifeTable(np.r_[np.linspace(0.001, 0.3, 100), 1])
    scaled = INDEX.replace(level=None, base=table)
    expected = -np.log1p(-table.q(70)) * levels(INDEX, 5, 32) / 0.01
    assert levels(scaled, 5, 32, age=70) == pytest.approx(expected)
    assert scaled.central(2030, 1).q("male", 70, 2029) == pytest.approx(table.q(70))


def test_the_central_scenario_and_earlier_years():
    central = INDEX.replace(base_year=2029, history={2028: 0.02}).central(2030, 3)
    trend = -0.004 - 0.0002 - 0.1 * np.expm1(0.08 + 0.0032)
    found = [central.mu("male", 30, year).item() for year in (2027, 2028, 2029, 2032)]
    assert found == pytest.approx([0.01 * np.exp(-2 * trend), 0.02, 0.01, 0.01 * np.exp(3 * trend)])


def test_the_one_year_likelihood_equals_a_sum_over_every_pattern_of_jumps():
    changes, gaps = np.array([0.01, 0.15, -0.03, -0.12, 0.09]), np.array([1.0, 1, 3, 1, 1])
    differences, total, last = np.diff(np.eye(6), axis=0), 0, 0
    for pattern in map(np.array, itertools.product([0, 1], repeat=6)):
        mean = (-0.004 - 0.0002) * gaps + differences @ pattern * 0.08
        covariance = np.diag(0.02**2 * gaps) + differences * pattern * 0.08**2 @ differences.T
        weight = np.where(pattern, 0.1, 0.9).prod()
        weight *= stats.multivariate_normal(mean, covariance).pdf(changes)
        shift = 0.08**2 * np.linalg.solve(covariance, changes - mean)[-1]
        total, last = total + weight, last + weight * pattern[-1] * (0.08 + shift)
    loglik, last_jump = one_year_filter(np.array([[*TRUE.values()]]), changes, gaps)
    assert (loglik[0], last_jump[0]) == pytest.approx((np.log(total), last / total))


def test_the_likelihood_across_a_gap_is_the_convolution_of_two_years():
    parameters, grid = np.array([[*TRUE.values()]]), np.linspace(-1, 1.2, 441)

    def density(change, gap):
        return np.exp(permanent_loglik(parameters, np.array([change]), np.array([gap])))[0]

    convolved = sum(density(x, 1.0) * density(0.2 - x, 1.0) for x in grid) * 0.005
    assert density(0.2, 2.0) == pytest.approx(convolved)


@pytest.mark.parametrize(("jumps", "years"), [("permanent", 500), ("one-year", 160)])
def test_parameters_are_recovered(jumps, years):
    fitted = fit_jump_diffusion(history(INDEX.replace(jumps=jumps), years), jumps=jumps)
    for name, value in TRUE.items():
        assert abs(fitted.parameters[name] - value) < 3 * fitted.standard_errors[name]
    assert fitted.standard_errors["volatility"] == pytest.approx(
        0.02 / (1.8 * years) ** 0.5, rel=0.4
    )
    assert fitted.nominal_p_value < 1e-6
    assert json.loads(json.dumps(fitted.to_dict(), allow_nan=False))["nobs"] == years - 1
    assert fitted.to_frame().shape == (5, 3)


def test_a_forecast_leaves_a_last_one_year_jump_behind():
    series = history(INDEX.replace(jumps="one-year", jump_mean=0.2), 60)
    series[1810] = 1.3 * min(series[1808], series[1809])
    forecast = fit_jump_diffusion(series, jumps="one-year").forecast()
    assert forecast.level == pytest.approx(series[1810] / 1.3, rel=0.04)
    assert forecast.central(1811, 1).mu("male", 0, 1810).item() == series[1810]


def test_a_history_without_jumps_is_reported_as_such():
    series = history(JumpDiffusion(drift=-0.01, volatility=0.02, level=0.01, name="test"), 60)
    with pytest.warns(LongevaWarning, match="little evidence of jumps"):
        fitted = fit_jump_diffusion(series, bootstrap=9)
    changes = np.diff(np.log(list(series.values())))
    plain = stats.norm.logpdf(changes, changes.mean(), changes.std()).sum()
    assert fitted.loglik_without_jumps == pytest.approx(plain)
    assert fitted.bootstrap_p_value > 0.1


def test_levels_per_100_000_must_say_so_to_be_a_basis():
    series = {year: 1e5 * level for year, level in history(INDEX, 200).items()}
    with pytest.raises(InputError, match="per: "):
        fit_jump_diffusion(series).forecast()
    forecast = fit_jump_diffusion(series, per=1e5).forecast(jump_rate=0.04)
    assert (forecast.level, forecast.jump_rate) == pytest.approx((series[1949] / 1e5, 0.04))


@pytest.mark.parametrize(
    ("series", "settings", "message"),
    [
        ({2000: 0.01, 2001: 0.02}, {}, "years: 2 years"),
        (dict.fromkeys(range(2000, 2020), 0.01), {}, "exact trend"),
        (dict.fromkeys(range(2000, 2020), np.nan), {}, "level in 2000 is nan"),
        (dict.fromkeys(range(2000, 2020), 0.01), {"years": (1990, 2010)}, "covers 2000-2019"),
        ([0.01, 0.02], {}, "levels by year"),
        ({}, {"jumps": "permanant"}, 'Did you mean "permanent"'),
    ],
)
def test_a_bad_series_is_refused(series, settings, message):
    with pytest.raises(InputError, match=message):
        fit_jump_diffusion(series, **settings)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"level": None}, "level: give either"),
        ({"jump_rate": 0}, "jump_rate: jumps need both"),
        ({"history": {2000: 0.01}}, "history: give a base_year"),
    ],
)
def test_impossible_terms_are_refused(terms, message):
    with pytest.raises(InputError, match=message):
        INDEX.replace(**terms)
