"""Fits in which the b(x) that fixes the scale has to change sign on the way to the maximum."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import xlogy

from longeva import fit
from longeva.errors import ConvergenceError
from longeva.models.fitting import newton
from longeva.mortality import ObservedMortality

AGES, YEARS, EXPOSURE = np.arange(60, 75), np.arange(2000, 2020), 1500.0


def small_populations(seed):
    rates = 0.007 * np.exp(0.09 * (AGES[:, None] - 60) - 0.015 * (YEARS - 2000))
    generator, exposures = np.random.default_rng(seed), np.full(rates.shape, EXPOSURE)
    return {
        sex: ObservedMortality(
            AGES, YEARS, deaths=generator.poisson(EXPOSURE * level * rates), exposures=exposures
        )
        for sex, level in {"male": 1.3, "female": 1.0}.items()
    }


def deviance(deaths, log_rates):
    fitted = EXPOSURE * np.exp(log_rates)
    return 2 * (xlogy(deaths, deaths / fitted) - deaths + fitted).sum()


@pytest.mark.parametrize("seed", [78, 102])
def test_li_lees_second_stage_reaches_a_maximum(seed):
    data = small_populations(seed)
    for sex, solution in fit(data, "li-lee").solutions.items():
        found, deaths = solution.parameters, data[sex].deaths
        trend = np.outer(found.b[:, 0], found.k[0])

        def objective(values, trend=trend, deaths=deaths):
            a, b, k = np.split(values, [len(AGES), 2 * len(AGES)])
            return deviance(deaths, trend + a[:, None] + np.outer(b, k))

        start = np.r_[found.a, found.b[:, 1], found.k[1]]
        assert minimize(objective, start).fun == pytest.approx(objective(start), abs=1e-6)


def test_a_failure_is_reported_under_the_models_own_name(monkeypatch):
    monkeypatch.setattr(newton, "MAX_ITERATIONS", 1)
    with pytest.raises(ConvergenceError, match="Li-Lee's common trend did not converge"):
        fit(small_populations(0), "li-lee")
