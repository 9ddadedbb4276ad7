"""The functional model against R's demography, and P-splines against MortalitySmooth."""

import json

import numpy as np
import pandas as pd
import pytest

import longeva as lv
from longeva.models import cohort_table, fit_functional, fit_p_splines
from longeva.simulation import Block


@pytest.fixture(scope="module")
def men(data_dir):
    return lv.read_mortality(data_dir / "peer-results" / "ew_male.csv", sex="male")


def peer(data_dir, name):
    path = data_dir / "peer-results" / f"{name}_reference.json"
    return json.loads(path.read_text(encoding="utf-8"))


def central_logs(basis, ages, years):
    return np.log(np.hstack([basis.central(2012, 20).mu("male", ages, year) for year in years]))


def test_the_functional_model_is_that_of_demography(men, data_dir):
    fitted, theirs = fit_functional(men), peer(data_dir, "fdm")["smoothed"]
    curves = pd.read_csv(data_dir / "peer-results" / "fdm_smoothed_log_rates.csv", index_col=0)
    assert fitted._curves["male"] == pytest.approx(curves.to_numpy(), abs=2e-4)
    # The peer takes its components on a finer grid, and says how far that is from a plain SVD.
    gap = np.abs(fitted.log_rates("male") - theirs["fitted_log_rate"]).max()
    assert gap == pytest.approx(theirs["max_difference_from_plain_svd"], abs=1e-4)
    walk = theirs["forecast"]["rwdrift"]
    ours = central_logs(fitted.forecast(), range(101), walk["years"])
    # A drift taken over 50 years and run for 20 carries 20/50 of the gap at each of its two ends.
    assert ours == pytest.approx(np.array(walk["log_rate"]), abs=gap * (1 + 2 * 20 / 50))


def test_p_splines_with_given_penalties_are_those_of_mortality_smooth(men, data_dir):
    fitted = fit_p_splines(men, penalties=(10, 100), overdispersion=False)
    theirs, found = peer(data_dir, "pspline"), fitted.to_dict()["populations"]["male"]
    fixed, ahead = theirs["two_d_fixed"], theirs["two_d_fixed_forecast_2012_2031"]
    for key in ("deviance", "effective_dimension", "bic"):
        assert found[key] == pytest.approx(fixed[key], rel=1e-9)
    cells = fitted.to_frame()
    assert cells["log_m"].to_numpy() == pytest.approx(np.ravel(fixed["log_mu"]), abs=1e-9)
    assert cells["standard_error"].to_numpy() == pytest.approx(np.ravel(fixed["se_log_mu"]))
    with pytest.warns(match="latest slope"):
        forecast = fitted.forecast()
    ours = central_logs(forecast, range(55, 90), range(2012, 2032))
    assert ours == pytest.approx(np.array(ahead["log_mu"]), abs=2e-4)
    paths = Block(2012, 20, 4096).scenarios(forecast).mu("male", range(55, 90), 2031)
    assert np.log(paths).std(axis=1) == pytest.approx(np.array(ahead["se"])[:, -1], rel=0.04)


def test_the_chosen_penalties_have_a_bic_no_higher_than_the_peers(men, data_dir):
    bic = fit_p_splines(men, overdispersion=False).to_dict()["populations"]["male"]["bic"]
    assert -2 < bic - peer(data_dir, "pspline")["two_d_bic"]["bic"] <= 0


@pytest.mark.filterwarnings("ignore:P-splines carry on")
def test_p_splines_do_not_take_a_mild_last_winter_for_the_trend(data_dir):
    data = lv.read_mortality(data_dir / "hmd" / "GBR_NP", sex="male")
    cells = {"ages": (50, 100), "years": (1970, 2019)}
    ours, usual = (
        cohort_table(fitted.forecast(), "male", 65, 2020).life_expectancy(65)
        for fitted in (fit_p_splines(data, **cells), lv.fit_ensemble(data, **cells))
    )
    assert ours == pytest.approx(usual, abs=1)
