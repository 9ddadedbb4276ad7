"""The annuity backtest against plain calculations, and on histories whose model is known."""

import numpy as np
import pytest
from made_up_mortality import made_up, two_sexes
from scipy.stats import norm

import longeva as lv
from longeva.errors import InputError, LongevaWarning
from longeva.models.outputs.annuity_cases import scores

CASE = {"origins": [2004], "age": 65, "term": 10, "ages": (60, 84)}


def test_the_crps_of_a_normal_forecast_has_its_closed_form():
    values = norm.ppf((np.arange(20_000) + 0.5) / 20_000, 10.2, 0.3)[::-1]
    mean, place, crps = scores(values, np.full(20_000, 1 / 20_000), 10)
    z = -0.2 / 0.3
    expected = 0.03 * (z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - np.pi**-0.5)
    assert (mean, place, crps) == pytest.approx((10.2, norm.cdf(z), expected), rel=1e-3)


def test_the_realised_annuity_and_the_forecast_are_those_worked_out_by_hand():
    data = made_up()
    (case,) = lv.backtest_annuities(data, ["cbd"], rate=0.03, **CASE).cases
    discounts = 1.03 ** -np.arange(1, 11)
    rates = [data.m[5 + t, 25 + t] for t in range(10)]
    assert case.realised == pytest.approx(discounts @ np.exp(-np.cumsum(rates)))
    central = lv.fit(data, "cbd", ages=(60, 84), years=(1980, 2004)).forecast().central(2005, 10)
    expected = discounts @ central.survivor_index("total", 65, 10)[1:, 0]
    assert case.forecast == pytest.approx(expected, rel=1e-3)


def test_the_true_model_covers_independent_histories():
    histories = {str(seed): {"male": made_up(seed=seed, lives=1e7)} for seed in range(100)}
    test = lv.backtest_annuities(histories, ["lc"], simulation=lv.Simulation(paths=512), **CASE)
    assert test.scores["lc"].coverage == pytest.approx(0.9, abs=0.08)
    assert abs(test.scores["lc"].bias) < 0.002


def test_a_users_own_model_sees_only_the_past():
    def frozen(data, ages, years):
        assert data["male"].years[-1] == years[1] == 2004
        return lv.fit(data, ages=ages).forecast(trend_multiplier=-5)

    test = lv.backtest_annuities(two_sexes(), {"worse": frozen, "new": "ensemble"}, **CASE)
    assert test.scores["worse"].above_tail == 1
    assert test.scores["new"].crps < test.scores["worse"].crps
    assert test.by_case().shape == (4, 10)


def test_overlapping_cases_count_as_few_and_missing_ones_are_named():
    terms = CASE | {"origins": [1994, 1999, 2004, 2010], "fit_years": 15}
    with pytest.warns(LongevaWarning, match="age 65 from 2010: the data lack .* up to 2020"):
        test = lv.backtest_annuities(made_up(), ["lc"], **terms)
    assert (test.scores["lc"].cases, test.independent_periods, len(test.skipped)) == (3, 2, 1)
    assert "nearer to 2 independent observations than to 3" in test.assumptions()["Independence"]


@pytest.mark.parametrize(
    ("models", "changes", "message"),
    [
        ("lc", {}, "give a list"),
        (["ensembel"], {}, 'Did you mean "ensemble"'),
        (["lc", "LC"], {}, "twice"),
        (["lc"], {"origins": [1990]}, "needs data from 1966"),
        (["lc"], {"age": 50}, "start after"),
        (["lc"], {"rate": 2}, "rate"),
    ],
)
def test_bad_requests_are_refused(models, changes, message):
    with pytest.raises(InputError, match=message):
        lv.backtest_annuities(made_up(), models, **CASE | changes)
