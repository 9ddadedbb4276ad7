import json

import numpy as np
import pytest
from made_up_mortality import YEARS, changed, made_up, two_sexes

from longeva.errors import InputError, LongevaWarning
from longeva.models import Forecast, backtest, compare_models, fit
from longeva.models.fitting import newton
from longeva.simulation import Block


def test_models_are_compared_on_the_same_cells_and_the_true_one_wins():
    comparison = compare_models(made_up("apc"), ["lc", "cbd", "apc", "rh"], hunt_villegas=True)
    table = comparison.to_frame()
    assert table["nobs"].nunique() == 1
    assert {fitted.settings.link for fitted in comparison.fits.values()} == {"log"}
    assert [name for name, f in comparison.fits.items() if f.settings.hunt_villegas] == ["rh"]
    assert table["bic"].idxmin() == "apc"


def test_a_model_that_fails_is_reported_beside_the_others(monkeypatch):
    monkeypatch.setattr(newton, "_RUNAWAY", 0)
    with pytest.warns(LongevaWarning, match="Renshaw-Haberman did not converge.*hunt_villegas"):
        comparison = compare_models(made_up("rh"), ["rh", "lc"])
    failed, fitted = json.loads(json.dumps(comparison.to_dict(), allow_nan=False))["models"]
    assert (failed["converged"], failed["aic"], fitted["converged"]) == (False, None, True)


@pytest.mark.parametrize("model", ["lc", "m6"])
def test_backtest_equals_refitting_and_simulating_by_hand(model):
    data = two_sexes(model)
    found = backtest(fit(data, model), horizon=6, origins=1, level=0.5)
    forecast = Forecast(source=fit(data, model, years=(1980, 2009)))
    paths, errors, inside = Block(2010, 6, 4000).scenarios(forecast), [], []
    for sex, item in data.items():
        for year in range(2010, 2016):
            observed, exposure = item.m[:, year - 1980], item.exposures[:, year - 1980, None]
            errors.append(np.log(observed / forecast.central(2010, 6).mu(sex, item.ages, year).T))
            rates = np.random.default_rng(year).poisson(paths.mu(sex, item.ages, year) * exposure)
            low, high = np.quantile(rates / exposure, [0.25, 0.75], axis=1)
            inside.append((low <= observed) & (observed <= high))
    np.testing.assert_allclose(found.errors, np.ravel(errors), atol=1e-7)
    assert np.mean(found.covered == np.ravel(inside)) > 0.96
    assert found.origins == (2009,)
    assert found.to_frame().index.tolist() == [1, 2, 3, 4, 5, 6]


def test_intervals_of_the_true_model_cover_what_they_claim():
    tests = [backtest(fit(made_up(seed=seed)), horizon=2, origins=8) for seed in range(12)]
    assert np.mean([test.coverage for test in tests]) == pytest.approx(0.9, abs=0.05)


def test_backtest_skips_excluded_years_and_refuses_a_short_history():
    data = made_up()
    shocked = changed(data, deaths=data.deaths * np.where(YEARS == 2012, 3, 1))
    calm, spoilt = (
        backtest(fit(item, exclude_years=[2012]), origins=2) for item in (data, shocked)
    )
    assert calm.rmse == spoilt.rmse
    with pytest.raises(InputError, match="do not fit into 1980-2015"):
        backtest(fit(data), horizon=20)
