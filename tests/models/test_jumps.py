import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

from longeva.errors import InputError
from longeva.models.jumps.arrivals import poisson_arrivals
from longeva.models.jumps.episodes import (
    calibrate_pandemics,
    calibrate_permanent_jumps,
    calibrate_trend_reductions,
)
from longeva.models.jumps.overlay import Jumps
from longeva.mortality.life_table import LifeTable
from longeva.mortality.observed import ObservedMortality
from longeva.readers.mortality import read_mortality
from longeva.simulation import Block

TABLE = LifeTable([-np.expm1(-0.01)] * 110 + [1])
SHAPES = {
    "pandemics": lambda since: np.exp(-0.7 * since),
    "trend_reductions": lambda since: -since * np.exp(-0.7 * since),
    "permanent_jumps": lambda since: -np.ones_like(since),
}


def effects(basis, years, paths=1024, horizon=None, age=40, sex="male", index=0):
    """The change in ln μ, years × paths."""
    scenarios = Block(2030, horizon or years, paths, 5, index, "sobol").scenarios(basis)
    return np.log([scenarios.mu(sex, age, 2030 + step)[0] / 0.01 for step in range(years)])


def many(basis, years):
    return np.hstack([effects(basis, years, index=index) for index in range(20)])


def of_kind(kind, timing="yearly", **terms):
    decay = {} if kind == "permanent_jumps" else {"decay": 0.7}
    events = {"rate": 0.3, "size": 0.1} | decay | terms
    return Jumps(base=TABLE, timing=timing, name="test", **{kind: events})


@pytest.mark.parametrize("timing", ["yearly", "continuous"])
@pytest.mark.parametrize("kind", SHAPES)
def test_paths_match_the_sum_over_events_in_equations_2_5_to_2_7(kind, timing):
    times = poisson_arrivals(Block(2030, 12, 50, 5, 0, "sobol"), f"test/{kind}[0]", 0.3).times
    found = effects(of_kind(kind, timing, profile={20: 1, 60: 0}), 12, paths=50)
    for year in range(12):
        since = year + 1 - times if timing == "continuous" else year - np.floor(times)
        terms = SHAPES[kind](np.maximum(since, 0)) * (times < year + 1)
        assert found[year] == pytest.approx(0.1 * 0.5 * terms.sum(axis=0), abs=1e-12)


@pytest.mark.parametrize("kind", SHAPES)
def test_mean_and_variance_follow_campbells_theorem(kind):
    last = many(of_kind(kind, "continuous", size_deviation=0.05), 10)[-1]
    mean = 0.3 * 0.1 * quad(SHAPES[kind], 0, 10)[0]
    variance = 0.3 * (0.1**2 + 0.05**2) * quad(lambda t: SHAPES[kind](t) ** 2, 0, 10)[0]
    assert abs(last.mean() - mean) < 3 * stats.sem(last)
    assert abs(last.var() - variance) < 3 * stats.sem((last - mean) ** 2)


def test_hawkes_counts_have_the_closed_form_mean_and_cluster():
    basis = of_kind("permanent_jumps", clustering=0.6, cluster_years=2)
    counts, speed = -many(basis, 15)[-1] / 0.1, (1 - 0.6) / 2
    mean = 0.3 / 0.4 * (15 - 0.6 * -np.expm1(-speed * 15) / speed)
    assert abs(counts.mean() - mean) < 3 * stats.sem(counts)
    none = np.isclose(counts, 0)
    assert abs(none.mean() - np.exp(-0.3 * 15)) < 3 * stats.sem(none)
    assert counts.var() > 2 * counts.mean()


@pytest.mark.parametrize("terms", [{}, {"clustering": 0.5, "size_deviation": 0.1}])
def test_paths_do_not_depend_on_the_horizon_or_on_other_kinds(terms):
    basis = of_kind("pandemics", **terms)
    assert np.array_equal(effects(basis, 8), effects(basis, 8, horizon=90))
    both = basis.replace(permanent_jumps={"rate": 0.3, "size": 0.1})
    assert effects(both, 8) == pytest.approx(
        effects(basis, 8) + effects(of_kind("permanent_jumps"), 8), abs=1e-12
    )


def test_the_central_scenario_and_the_past_have_no_events():
    basis = of_kind("pandemics", rate=5)
    assert basis.central(2030, 5).mu("male", 40, 2033) == pytest.approx(0.01)
    assert Block(2030, 5, 9).scenarios(basis).mu("male", 40, 2029) == pytest.approx(0.01)


def test_the_sexes_share_events_and_keep_their_own_profiles():
    basis = of_kind("pandemics", profile={"male": {"0": 1}, "female": {"0": 0.25}})
    assert basis.populations == ("male", "female")
    assert effects(basis, 5, sex="female") == pytest.approx(effects(basis, 5) / 4, abs=1e-12)
    assert basis.pandemics[0].shares("uk/female", np.array([30])) == [0.25]


def test_calibration_gives_cox_lin_and_pedersens_episodes():
    men = read_mortality("soa:1501", sex="male")["male"].select(ages=(0, 103), years=(1901, 2005))
    flu = calibrate_pandemics(men, 1918)
    assert (round(flu.size, 4), flu.profile[28], flu.rate, flu.decay) == (0.9637, 1, 0.01, 1)
    seventies = calibrate_trend_reductions(men, (1970, 1979))
    assert (round(seventies.size, 4), seventies.profile[0]) == (0.0207, 1)
    assert round(seventies.profile[75], 3) == 0.344
    assert calibrate_pandemics(men, 1918, size=0.5, rate=0.04) == flu.replace(size=0.5, rate=0.04)


def test_calibration_recovers_a_simulated_pandemic():
    profile = {"male": {20: 1, 70: 0.2}, "female": {20: 0.5, 70: 0}}
    basis = of_kind("pandemics", profile=profile, size=0.4)
    path = np.flatnonzero(np.isclose(effects(basis, 1, age=20)[0], 0.4))[0]
    scenarios, ages = Block(2030, 1, 1024, 5, 0, "sobol").scenarios(basis), np.arange(100)
    data = {
        sex: ObservedMortality(
            ages,
            [2029, 2030],
            m=np.array([scenarios.mu(sex, ages, y)[:, path] for y in (2029, 2030)]).T,
        )
        for sex in profile
    }
    found = calibrate_pandemics(data, 2030)
    assert found.size == pytest.approx(0.4)
    for sex in profile:
        assert found.shares(sex, ages) == pytest.approx(basis.pandemics[0].shares(sex, ages))


@pytest.mark.parametrize("overrides", [{}, {"rate": 0.25}])
def test_the_simple_model_improves_at_the_observed_mean_rate(overrides):
    rates = 0.01 * np.exp(-np.outer([0.03, 0.01], np.arange(41)))
    data = ObservedMortality([20, 40], np.arange(1965, 2006), m=rates, age_widths=1)
    basis = Jumps(
        base=TABLE, permanent_jumps=calibrate_permanent_jumps(data, (1965, 2005), **overrides)
    )
    last = many(basis, 20)[-1]
    assert abs(last.mean() + 0.01 * 20) < 3 * stats.sem(last)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({}, "at least one of pandemics"),
        ({"pandemics": {"rate": 0.01}}, "size"),
        (
            {"pandemics": [{"rate": 0.01, "size": 1, "profile": {30: 1.5}}]},
            r"pandemics\[0\].profile",
        ),
        ({"pandemics": {"rate": 0.01, "size": 1, "cluster_years": 3}}, "cluster_years: "),
        ({"pandemics": {"rate": 0.01, "size": 1, "profile": {"men": {0: 1}}}}, "cover none"),
        (
            {"permanent_jumps": {"rate": 0.01, "size": 1, "decay": 1}},
            "decay: this key is not known",
        ),
    ],
)
def test_impossible_terms_are_refused(terms, message):
    with pytest.raises(InputError, match=message):
        Jumps(base=TABLE, **terms)


@pytest.mark.parametrize(
    ("rates", "year", "message"),
    [
        ([[0.01, 0.02], [0.01, 0]], 2020, "ages: .*age 61 in 2020"),
        ([[0.02, 0.01], [0.02, 0.01]], 2020, "year: at no age"),
        ([[0.01, 0.02], [0.01, 0.02]], 1918, "no rates for 1917"),
    ],
)
def test_an_episode_that_the_data_do_not_show_is_refused(rates, year, message):
    with pytest.raises(InputError, match=message):
        calibrate_pandemics(ObservedMortality([60, 61], [2019, 2020], m=rates), year)
