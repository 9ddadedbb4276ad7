"""The stored record of the annuity backtest is what the real data give, and meets its target."""

from dataclasses import replace

import pytest

import longeva as lv
from longeva.models.outputs import track_record as record

pytestmark = pytest.mark.filterwarnings("ignore::longeva.errors.LongevaWarning")


@pytest.fixture(scope="module")
def countries(data_dir):
    folders = {
        path.name: path for top in ("hmd", "countries") for path in (data_dir / top).iterdir()
    }
    names = record.DESIGN_COUNTRIES + record.HELD_OUT_COUNTRIES
    return {name: lv.read_mortality(folders[name]) for name in names}


@pytest.fixture(scope="module")
def standard(countries):
    return lv.backtest_annuities(countries, list(record.ALL_COUNTRIES))


def assert_stored(test, stored):
    for model, expected in stored.items():
        found = test.scores[model]
        counts = (round(share * found.cases) for share in found[1:4])
        assert (found.cases, *counts, round(found.bias, 3), round(found.crps, 4)) == expected, model


def test_the_standard_cases(standard):
    assert_stored(standard, record.ALL_COUNTRIES)
    groups = (record.DESIGN_COUNTRIES, record.DESIGN), (record.HELD_OUT_COUNTRIES, record.HELD_OUT)
    for names, stored in groups:
        cases = tuple(case for case in standard.cases if case.data in names)
        assert_stored(replace(standard, cases=cases), stored)
    assert standard.independent_periods == 2


def test_the_slowdown(countries):
    test = lv.backtest_annuities(countries, list(record.SLOWDOWN), **record.SLOWDOWN_CASE)
    assert_stored(test, record.SLOWDOWN)


def test_the_ensemble_meets_its_target(standard):
    own = standard.scores["ensemble"]
    assert 0.85 <= own.coverage <= 0.95
    assert max(own.above_tail, own.below_tail) <= 0.02
    assert own.crps <= standard.scores["apci"].crps


@pytest.mark.parametrize("country", ["USA", "GBR_NP", "ITA", "HUN"])
def test_the_forecast_hardly_depends_on_which_other_ages_are_fitted(countries, country):
    def life_expectancy(ages):
        central = lv.fit_ensemble(countries[country], ages=ages).forecast().central(2026, 55)
        return central.survivor_index("male", 65, 55).sum()

    assert life_expectancy(None) == pytest.approx(life_expectancy((55, 89)), abs=0.3)
