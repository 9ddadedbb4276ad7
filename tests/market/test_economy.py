"""Hull-White paths against the model's closed forms."""

import numpy as np
import pytest
from scipy.integrate import quad

from longeva.errors import InputError
from longeva.market import Economy, Increases, Inflation, ZeroCurve

CURVE = ZeroCurve(maturities=[1, 10, 30], rates=[0.03, 0.04, 0.045])
ECONOMY = Economy(interest_volatility=0.01, mean_reversion=0.05, correlation=0.5)
TIMES = np.array([20.0, 0.0, 2.0**-40, 1 / 12, 0.7, 5.0, 5.0 + 2.0**-40, 12.3])
RPI = Inflation(flat=0.03, volatility=0.015, persistence=0.6)


def simulate(economy, times=TIMES, paths=40_000):
    draws = np.random.default_rng(3).standard_normal((paths // 2, economy.draws_needed(times)))
    return economy.simulate(CURVE, times, np.r_[draws, -draws])


def assert_averages(values, expected):
    pairs = np.mean(np.split(values, 2), axis=0)
    error = pairs.std(axis=0) / len(pairs) ** 0.5
    assert (np.abs(pairs.mean(axis=0) - expected) <= 4 * error + 1e-11).all()


@pytest.mark.parametrize("a", [0, 1e-4, 0.05, 2])
def test_deflators_have_the_exact_joint_distribution(a):
    economy = ECONOMY.replace(mean_reversion=a)
    # Log deflators are linear in the draws, so unit draws give their covariances with no noise.
    count = economy.draws_needed(TIMES)
    logs = np.log(economy.simulate(CURVE, TIMES, np.eye(count + 1, count)).deflators)
    loadings = logs[:-1] - logs[-1]

    def weight(term):
        return -np.expm1(-a * term) / a if a else term

    def covariance(s, t):
        return 0.01**2 * quad(lambda u: weight(s - u) * weight(t - u), 0, min(s, t))[0]

    exact = np.array([[covariance(s, t) for s in TIMES] for t in TIMES])
    assert loadings.T @ loadings == pytest.approx(exact, rel=1e-8, abs=1e-15)
    assert np.exp(logs[-1] + exact.diagonal() / 2) == pytest.approx(CURVE.discount(TIMES), rel=1e-9)


def test_deflators_average_to_the_curve():
    assert_averages(simulate(ECONOMY).deflators, CURVE.discount(TIMES))


def test_a_bond_option_is_the_average_of_its_simulated_payoff():
    deflators = simulate(ECONOMY, [5.5, 5.5 + 1e-6]).deflators
    short_rates = np.log(deflators[:, 0] / deflators[:, 1]) / 1e-6
    at_zero, at_one = (ECONOMY.bond_price(CURVE, 5.5, 15, rate) for rate in (0, 1))
    payoffs = np.maximum(0.65 - at_zero * (at_one / at_zero) ** short_rates, 0)
    assert_averages(deflators[:, 0] * payoffs, ECONOMY.bond_option(CURVE, 5.5, 15, 0.65, "put"))


def test_shocks_to_inflation_are_standard_and_correlated_with_interest():
    economy = ECONOMY.replace(mean_reversion=0)
    paths = simulate(economy, [0.4, 1, 1 + 1e-6, 3])
    short_rates = np.log(paths.deflators[:, 1] / paths.deflators[:, 2])
    assert np.cov(paths.shocks.T) == pytest.approx(np.eye(4), abs=0.03)
    assert np.corrcoef(short_rates, paths.shocks[:, 0])[0, 1] == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize("hedged", [0, 0.6])
def test_an_index_linked_bond_keeps_its_price(hedged):
    years = np.array([5, 15, 30])
    paths = simulate(ECONOMY.replace(interest_hedged=hedged), years)
    values = paths.deflators * paths.price_index(RPI)[:, years - 1]
    assert_averages(values, CURVE.discount(years) * 1.03**years)


def test_hedges_remove_their_share_of_each_risk():
    rule, dates = Increases(index=RPI, floor=0, cap=0.05), np.arange(0.25, 20)
    economy = ECONOMY.replace(correlation=0)
    bare = simulate(economy, paths=100)
    hedged = simulate(economy.replace(interest_hedged=0.75, inflation_hedged=0.4), paths=100)
    discount, expected = CURVE.discount(TIMES), rule.expected_factors(dates)
    assert hedged.deflators - discount == pytest.approx(0.25 * (bare.deflators - discount))
    assert hedged.factors(rule, dates) - expected == pytest.approx(
        0.6 * (bare.factors(rule, dates) - expected)
    )


def test_impossible_terms_are_named():
    with pytest.raises(InputError, match=r"interest_hedged: .*write 80% as 0\.8"):
        ECONOMY.replace(interest_hedged=80)
    with pytest.raises(InputError, match="draws: give 6 for each path"):
        ECONOMY.simulate(CURVE, [1], np.zeros((5, 2)))
