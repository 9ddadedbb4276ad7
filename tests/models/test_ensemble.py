"""The ensemble on made-up data: its rules against closed forms, and its promises on every path."""

import json

import numpy as np
import pytest
from made_up_mortality import made_up, rates_only

import longeva as lv
from longeva.errors import InputError, LongevaWarning
from longeva.models.ensemble.trend_rules import trend_rules
from longeva.mortality import ObservedMortality
from longeva.readers.fits import read_fit, save_fit
from longeva.simulation import TableBasis
from longeva.simulation.block import Block

AGES, YEARS = np.arange(50, 101), np.arange(1980, 2016)


def gompertz(fall=0.02, level=1.0, noise=0.015, years=YEARS, lives=1e6, seed=0, extra=0.0):
    """Rates that fall by `fall` a year, on a random walk with steps of `noise`."""
    random = np.random.default_rng(seed)
    walk = np.cumsum(random.normal(0, noise, len(years)))
    log_m = -4.4 + 0.095 * (AGES[:, None] - 65) - fall * (years - 2015) + walk + extra
    expected = lives * level * np.exp(log_m)
    deaths = random.poisson(expected) if noise else expected
    return ObservedMortality(AGES, years, deaths=deaths, exposures=np.full(log_m.shape, lives))


@pytest.fixture(scope="module")
def fitted():
    """Men close in so fast that a plain trend would take them below women within 15 years."""
    return lv.fit_ensemble({"male": gompertz(0.03), "female": gompertz(0.01, 0.75)})


def paths(basis, year=2016, years=71, count=512):
    return Block(year, years, count, 1, 0, "sobol").scenarios(basis)


def rule(rules, look_back, lasting, swing):
    (found,) = np.flatnonzero(
        (rules.look_back == look_back) & (rules.lasting == lasting) & (rules.swing == swing)
    )
    return found


def test_the_random_walks_rule_gives_the_textbook_estimates_across_a_gap():
    ago = np.array([*range(29, 4, -1), 1, 0])
    index = np.random.default_rng(1).normal(size=len(ago)).cumsum()
    rules, gaps = trend_rules(tuple(ago.tolist())), -np.diff(ago)
    walk, drift = rule(rules, 30, 1, 0), (index[-1] - index[0]) / 29
    assert rules.readings[walk] @ index == pytest.approx([index[-1], drift, drift])
    variance = np.sum((np.diff(index) - drift * gaps) ** 2 / gaps) / (len(gaps) - 1)
    assert rules.covariances(index[None])[walk, 0, 0] == pytest.approx(variance)
    assert rules.errors[walk] == pytest.approx([0, 29**-0.5, 29**-0.5], abs=1e-9)
    recent = (index[-1] - index[ago == 19][0]) / 19
    assert rules.readings[rule(rules, 20, 1, 0), 2] @ index == pytest.approx(recent)


def smoothing_process(surprises, lasting, swing):
    """The index, written out as the recursion, with its last level and its last change of pace."""
    level, pace, index = 0.0, 0.0, []
    for surprise in surprises:
        pace = 0.9 * pace
        index.append(level + pace + surprise)
        level, pace = level + pace + lasting * surprise, pace + swing * surprise
    return np.array(index), level, pace


def test_a_rule_reads_its_own_process_and_knows_its_error():
    surprises = np.random.default_rng(2).normal(size=(90, 4000))
    runs = [smoothing_process(one, 0.5, 0.2) for one in surprises.T]
    index, level, pace = (np.array(part) for part in zip(*runs, strict=True))
    rules = trend_rules(tuple(range(39, -1, -1)))
    own = rule(rules, 40, 0.5, 0.2)
    misses = index[:, -40:] @ rules.readings[own].T - np.column_stack([level, pace, 0 * pace])
    assert misses.std(axis=0) == pytest.approx(np.abs(rules.errors[own]), rel=0.05)
    weights = np.mean([rules.weights(one[-40:]) for one in index[:200]], axis=0)
    assert weights[rules.swing == 0.2].sum() > 2 * weights[rules.swing == 0].sum()


def test_paths_follow_the_recursion():
    forecast = lv.fit_ensemble(gompertz()).forecast(model_risk=False, parameter_risk=False)
    members = forecast.source.to_frame()
    lasting, swing = members["weight"] @ members[["lasting", "swing"]]
    logs = np.log([paths(forecast, count=4096).mu("total", 72, y)[0] for y in (2016, 2025, 2060)])
    effects = smoothing_process(np.eye(45)[0], lasting, swing)[0]
    expected = np.sqrt(np.cumsum(effects**2))[[0, 9, 44]]
    assert logs.std(axis=1) / logs[0].std() == pytest.approx(expected, rel=0.03)
    assert logs[0].std() == pytest.approx(0.015, rel=0.3)


@pytest.mark.parametrize("form", [lambda data: data, rates_only])
def test_a_steady_fall_is_continued_exactly(form):
    central = lv.fit_ensemble(form(gompertz(noise=0))).forecast().central(2016, 50)
    ages = np.arange(50, 86)
    for year in (1990, 2015, 2016, 2065):
        expected = np.exp(-4.4 + 0.095 * (ages - 65) - 0.02 * (year - 2015))
        assert central.mu("total", ages, year)[:, 0] == pytest.approx(expected, rel=2e-3)


def test_a_generation_keeps_its_effect():
    born = YEARS - AGES[:, None]
    data = gompertz(noise=0, extra=-0.1 * (born == 1945))
    central = lv.fit_ensemble(data).forecast().central(2016, 20)
    before, own, after = np.log(central.mu("total", [84, 85, 86], 2030)[:, 0])
    assert own - (before + after) / 2 == pytest.approx(-0.1, abs=0.01)


def test_the_central_path_is_the_mean_of_the_paths_in_logs(fitted):
    forecast = fitted.forecast()
    logs = np.log(paths(forecast, count=4096).mu("male", [60, 80], 2045))
    central = np.log(forecast.central(2016, 30).mu("male", [60, 80], 2045)[:, 0])
    assert logs.mean(axis=1) == pytest.approx(central, abs=0.01)


def test_later_years_change_nothing():
    data = gompertz()
    one, other = (
        lv.fit_ensemble(seen, years=(1980, 2004)).forecast()
        for seen in (data, data.select(years=(1980, 2004)))
    )
    assert (paths(one).mu("total", 80, 2030) == paths(other).mu("total", 80, 2030)).all()


def test_the_sexes_keep_their_order_and_rates_stay_sane(fitted):
    scenarios, ages = paths(fitted.forecast()), np.arange(50, 120)
    for year in range(2016, 2087, 10):
        male, female = (scenarios.mu(sex, ages, year) for sex in ("male", "female"))
        assert (male > female).all()
        assert 0 < female.min() < male.max() < 1.5
        assert (np.diff(np.median(female, axis=1)) > 0).all()


def test_american_pensioners_keep_their_order_on_rates_alone():
    data = lv.read_mortality("bundled:us")
    national = lv.fit_ensemble(data, ages=(50, 100), years=(1970, 2017)).forecast()
    tables = {"male": lv.read_table("soa:3534"), "female": lv.read_table("soa:3533")}
    scenarios = paths(TableBasis(table=tables, base_year=2012, improvement=national), 2026)
    for year in range(2026, 2097, 10):
        male, female = (scenarios.mu(sex, np.arange(55, 120), year) for sex in tables)
        assert (male >= female * (1 - 1e-12)).all()


@pytest.mark.parametrize(("last", "start"), [(2021, 2019), (2023, 2023)])
def test_a_pandemic_is_left_out_with_a_warning(last, start):
    years = np.arange(1985, last + 1)
    struck = gompertz(years=years, noise=0, extra=0.2 * np.isin(years, [2020, 2021, 2022]))
    with pytest.warns(LongevaWarning, match=f"leaves out .* 2020, 2021.* continues from {start}"):
        central = lv.fit_ensemble(struck).forecast().central(2024, 20)
    assert central.mu("total", 65, 2040) == pytest.approx(np.exp(-4.4 - 0.02 * 25), rel=2e-3)
    with pytest.warns(LongevaWarning, match="includes 2020 and 2021"):
        lv.fit_ensemble(struck, exclude_years=[]).forecast()


def test_age_bands_and_a_tiny_population_give_much_the_same_forecast():
    data = gompertz().select(ages=(50, 99))
    deaths, lives = (v.reshape(10, 5, -1).sum(axis=1) for v in (data.deaths, data.exposures))
    banded = ObservedMortality(AGES[:-1:5], YEARS, deaths=deaths, exposures=lives)
    tiny = gompertz(lives=300)
    assert (tiny.deaths == 0).any()
    whole, *others = (
        lv.fit_ensemble(one).forecast().central(2016, 20).survivor_index("total", 65, 20).sum()
        for one in (data, banded, tiny)
    )
    assert others == pytest.approx([whole, whole], rel=0.02)


def test_a_longer_horizon_extends_the_same_paths(fitted):
    short, long = (paths(fitted.forecast(), years=n).mu("male", 70, 2020) for n in (5, 60))
    assert short == pytest.approx(long, rel=1e-12)


def test_the_trend_can_be_steered():
    forecast = lv.fit_ensemble(gompertz(noise=0)).forecast(trend_multiplier=2)
    found = forecast.central(2020, 11).mu("total", 65, 2030)
    assert found == pytest.approx(np.exp(-4.4 - 0.02 * (4 + 2 * 11)), rel=2e-3)
    noisy = lv.fit_ensemble(gompertz()).forecast(parameter_risk=False, model_risk=False)
    before, after = (np.log(paths(b).mu("total", 72, 2016)) for b in (noisy, noisy.drifted(1)))
    assert (before - after).mean() == pytest.approx(before.std(), rel=0.02)


def test_years_before_the_valuation_can_be_certain(fitted):
    forecast = fitted.forecast(gap_years="central")
    scenarios, central = paths(forecast, 2020, 3), forecast.central(2020, 3)
    assert scenarios.mu("male", 70, 2019) == pytest.approx(central.mu("male", 70, 2019)[0, 0])
    assert np.log(scenarios.mu("male", 70, 2020)).std() == pytest.approx(0.016, rel=0.4)


def test_a_saved_fit_gives_the_same_paths_and_an_edited_one_is_refused(fitted, tmp_path):
    save_fit(fitted, path := tmp_path / "fit.json")
    opened = read_fit(path)
    one, other = (paths(f.forecast()).mu("female", [60, 105], 2070) for f in (fitted, opened))
    assert (one == other).all()
    assert opened.to_dict() == fitted.to_dict()
    content = json.loads(path.read_text(encoding="utf-8"))
    content["populations"]["male"]["period"][20][-1] += 0.1
    path.write_text(json.dumps(content), encoding="utf-8")
    with pytest.raises(InputError, match="damaged or has been edited"):
        read_fit(path)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"years": (2010, 2015)}, "needs 10 years"),
        ({"ages": (60, 65)}, "at least 10 ages"),
        ({"populations": ["men"]}, "populations"),
        ({"exclude_years": [1900]}, "outside the fitted years"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        lv.fit_ensemble(made_up(), **settings)


def test_a_table_from_before_the_look_back_takes_the_improvement_that_was_observed(tmp_path):
    years = np.arange(1950, 2016)
    faster = 0.01 * np.maximum(1976 - years, 0)  # so that the later pace would not give it
    data = {"male": gompertz(years=years, noise=0, extra=faster)}
    fitted, table = lv.fit_ensemble(data), lv.mortality.gompertz(2e-5, 1.1)
    save_fit(fitted, tmp_path / "fit.json")
    for one in (fitted, read_fit(tmp_path / "fit.json"), fitted.refit(fitted.data)):
        basis = TableBasis(table=table, base_year=1960, improvement=one.forecast())
        then, now = (basis.central(2016, 1).mu("male", [60, 75, 90], y) for y in (1960, 2015))
        assert np.log(then / now) == pytest.approx(0.02 * 55 + 0.01 * 16, abs=2e-3)
    recent = lv.fit_ensemble(data, years=(1970, 2015))
    assert np.array_equal(*(paths(f.forecast()).mu("male", 70, 2040) for f in (fitted, recent)))
    with pytest.raises(InputError, match="starts in 1970, and rates for 1960 are needed"):
        recent.forecast().central(2016, 1).mu("male", 65, 1960)


def test_fit_points_to_the_ensembles_own_function():
    with pytest.raises(InputError, match="fit_ensemble"):
        lv.fit(made_up(), "ensemble")
