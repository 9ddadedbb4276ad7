import json

import numpy as np
import pytest
from scipy.special import eval_legendre

from longeva.errors import ConvergenceError, InputError, LongevaWarning
from longeva.instruments.survivor_bond import SurvivorBond
from longeva.models.polynomial.least_squares import fit_polynomial
from longeva.models.polynomial.surface_basis import Polynomial
from longeva.mortality.observed import ObservedMortality
from longeva.readers.mortality import read_mortality

# Lin and Cox (2004), table 5: coefficients, their errors, adjusted R², residual standard error.
TABLE_5 = {
    "male": (
        [-2.7744, 1.3991, 0.1053, -0.1073, -0.2719, 0.0839],
        [0.0087, 0.0139, 0.0114, 0.0127, 0.0116, 0.0178],
        [0.9944, 0.0701],
    ),
    "female": (
        [-3.3375, 1.7028, 0.1543, -0.0872, -0.2660, -0.1294],
        [0.0111, 0.0179, 0.0146, 0.0163, 0.0149, 0.0228],
        [0.9930, 0.0899],
    ),
}
AGES, YEARS = np.arange(50, 91), np.arange(1980, 2021)
TRUE = {(0, 0): -4, (0, 1): 2, (0, 2): 0.1, (1, 0): -0.3, (2, 0): 0.05, (1, 2): 0.04, (2, 1): -0.03}
ORDERS = {"age_order": 2, "time_order": 2, "interactions": [(1, 2), (2, 1)]}


def design():
    x, t = np.meshgrid((AGES - 70) / 20, (YEARS - 2000) / 20, indexing="ij")
    return np.stack([t**power * eval_legendre(order, x) for power, order in TRUE], axis=-1)


def simulated(exposure):
    rates = np.exp(design() @ list(TRUE.values()))
    deaths = np.random.default_rng(4).poisson(exposure * rates)
    return ObservedMortality(AGES, YEARS, deaths=deaths, exposures=np.full(rates.shape, exposure))


@pytest.fixture(scope="module")
def annuitants():
    return fit_polynomial(read_mortality("bundled:group-annuity"))


@pytest.mark.parametrize("sex", TABLE_5)
def test_table_5_to_four_decimals(annuitants, sex):
    found = annuitants.populations[sex]
    figures = [found.adjusted_r_squared, found.residual_standard_error]
    rows = (found.coefficients.values(), found.standard_errors.values(), figures)
    assert tuple([round(value, 4) for value in row] for row in rows) == TABLE_5[sex]


@pytest.mark.parametrize("method", ["least-squares", "poisson"])
def test_parameters_of_a_higher_order_are_recovered(method):
    fitted = fit_polynomial(simulated(1e6), method=method, **ORDERS)
    found = fitted.populations["all"]
    for name, value in zip(found.coefficients, TRUE.values(), strict=True):
        assert abs(found.coefficients[name] - value) < 4 * found.standard_errors[name] < 0.01
    assert json.loads(json.dumps(fitted.to_dict(), allow_nan=False))["nobs"] == 41 * 41
    assert fitted.to_frame().shape == (7, 2)
    with pytest.warns(LongevaWarning, match="order 2 in time"):
        force = fitted.forecast().central(2021, 1).mu("male", AGES, 2010)[:, 0]
    assert force == pytest.approx(np.exp(design()[:, 30] @ list(TRUE.values())), rel=0.01)


def test_poisson_with_zero_deaths_matches_statsmodels():
    api = pytest.importorskip("statsmodels.api")
    data = simulated(200)
    assert (data.deaths == 0).sum() > 100
    peer = api.GLM(
        data.deaths.ravel(),
        design().reshape(-1, 7),
        family=api.families.Poisson(),
        exposure=data.exposures.ravel(),
    ).fit(tol=1e-12)
    fitted = fit_polynomial(data, method="poisson", **ORDERS)
    assert fitted.to_frame().to_numpy() == pytest.approx(np.c_[peer.params, peer.bse], rel=1e-6)
    assert (fitted.deviance, fitted.loglik, fitted.aic) == pytest.approx(
        (peer.deviance, peer.llf, peer.aic)
    )
    with pytest.raises(InputError, match=r"method: .*no logarithm"):
        fit_polynomial(data)


def test_strike_rates_are_the_mean_slope_in_each_age_group(annuitants):
    basis = annuitants.forecast()
    steps = basis.strike_improvement("male", 65, 1996, steps=(10, 10))
    falls = [(0.2719 - 0.0839 * (age - 74.5) / 17.5) / 20.5 for age in (69.5, 79.5)]
    assert [step["rate"] for step in steps] == pytest.approx(falls, abs=5e-6)
    terms = {"lives": 100, "payment": 1, "term": 20, "face": 100, "coupon_rate": 0.07}
    bond = SurvivorBond(mortality=basis, sex="male", age=65, strike_improvement=steps, **terms)
    assert [step.years for step in bond.strike_improvement] == [10, 10]


def test_older_ages_go_on_rising_and_improve_as_the_oldest_does(annuitants):
    basis, ages = annuitants.forecast(), np.arange(92, 120)
    now, later = (basis.log_force("male", ages, year) for year in (1992, 2030))
    assert np.diff(now) == pytest.approx((now[0] - basis.log_force("male", 82, 1992)[0]) / 10)
    assert later - now == pytest.approx(later[0] - now[0])
    assert basis.age_range("male") == (55, 120)


def test_missing_cells_are_left_out_with_a_warning():
    rates = simulated(1e6).m
    rates[3, 4] = np.nan
    with pytest.warns(LongevaWarning, match="1 cells"):
        assert fit_polynomial(ObservedMortality(AGES, YEARS, m=rates)).nobs == 41 * 41 - 1


def test_no_deaths_at_all_is_a_failure_to_converge():
    with pytest.raises(ConvergenceError):
        fit_polynomial(simulated(1e-9), method="poisson")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"age_order": 8}, "too few for these orders"),
        ({"interactions": [(2, 1)]}, "interactions: .*from 1 to 1"),
        ({"time_order": -1}, "time_order: "),
        ({"method": "poison"}, 'Did you mean "poisson"'),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        fit_polynomial(read_mortality("bundled:group-annuity"), **settings)


def test_mortality_that_falls_with_age_is_not_extended():
    with pytest.raises(InputError, match=r"closing_age: .*falls with age"):
        Polynomial(coefficients=[[-3, 0, -1]], ages=(50, 90), years=(2000, 2020))
