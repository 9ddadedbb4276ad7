import numpy as np
import pytest

from longeva.errors import InputError
from longeva.models.bases.realised import RealisedMortality
from longeva.models.index import MortalityIndex
from longeva.mortality.observed import ObservedMortality

RATES = np.outer([0.01, 0.02, 0.03, 0.06], [1, 1.1, 1.5])


def observed(scale=1, first_year=2018, **layout):
    years = first_year + np.arange(3)
    return ObservedMortality(layout.pop("ages", [60, 61, 62, 63]), years, m=scale * RATES, **layout)


DATA = {
    "a": {"male": observed(), "female": observed(0.5)},
    "b": {"male": observed(2, 2019), "female": observed(1, 2019)},
}


def test_a_history_is_the_weighted_sum_over_the_years_in_common():
    index = MortalityIndex(
        countries={"a": 0.8, "b": 0.2},
        sexes={"male": 0.6, "female": 0.4},
        ages={"60-61": 0.75, 63: 0.25},
    )
    history, a = index.history(DATA), (0.75 * 0.015 + 0.25 * 0.06) * (0.6 + 0.4 * 0.5)
    assert history.years.tolist() == [2019, 2020]
    assert history.levels == pytest.approx([a * (0.88 + 0.4), a * (1.2 + 0.44)])
    assert history.relative_to(2019).to_frame().loc[2020].tolist() == pytest.approx(
        [1.64 / 1.28, 1.5 / 1.1, 1.1]
    )


@pytest.mark.parametrize("rate", ["m", "q"])
def test_scenarios_and_data_give_one_level(rate):
    ages = {"male": {"60-63": 1}, "female": ["60", "62-63"]}
    index = MortalityIndex(countries=["a", "b"], ages=ages, rate=rate)
    scenarios = {name: RealisedMortality(data=data).central(2020, 1) for name, data in DATA.items()}
    assert index.level(scenarios, 2020) == pytest.approx(index.history(DATA).levels[-1:])


def test_q_is_weighted_when_asked_for():
    index = MortalityIndex(ages=[63], sexes=["male"], rate="q")
    assert index.history(DATA["a"]).levels == pytest.approx(1 - np.exp(-RATES[3]))


def test_banded_data_serve_bands_that_fit_them():
    data = {"male": observed(ages=[60, 65, 70, 75], open_ended=True)}
    index = MortalityIndex(ages={"60-69": 1}, sexes=["male"])
    assert index.history(data).levels[0] == pytest.approx(0.015)
    with pytest.raises(InputError, match="splits the band 65-69"):
        index.replace(ages={"60-67": 1}).history(data)
    with pytest.raises(InputError, match="no rate of its own for age 75"):
        index.replace(ages={"70-79": 1}).history(data)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"ages": {"60-61": 0.5, "62": 0.4}}, "ages: the weights add up to 0.9"),
        ({"ages": {"60-61": 70, "62": 30}}, "write 70% as 0.7"),
        ({"ages": ["60-62", "62-63"]}, "overlaps"),
        ({"ages": ["60+"]}, "closed band"),
        ({"ages": {"male": ["60"]}}, "exactly male and female"),
        ({"countries": {"a": 0.5}}, "countries: the weights add up to 0.5"),
        ({"countries": ["a", "c"]}, 'no mortality for "c"'),
        ({"sexes": ["total"]}, 'population "total"'),
        ({"ages": ["50"]}, "age 50"),
    ],
)
def test_bad_weights_are_refused(terms, message):
    with pytest.raises(InputError, match=message):
        MortalityIndex(**{"ages": ["60"], "countries": ["a"]} | terms).history(DATA)


def test_a_missing_rate_is_refused():
    data = ObservedMortality([60], [2019, 2020], m=[[0.01, np.nan]])
    with pytest.raises(InputError, match="age 60 in 2020"):
        MortalityIndex(ages=[60], sexes=["male"]).history({"male": data})
