import numpy as np
import pytest
from scipy import stats
from scipy.special import hyp1f1

from longeva.errors import InputError
from longeva.models.bases.shock import Shock
from longeva.mortality.life_table import LifeTable
from longeva.pricing.principles.distorted_lifetimes import DistortedLifetimes
from longeva.readers.tables import read_table
from longeva.simulation import Block

FORCE = 0.05
TABLE = LifeTable([*[-np.expm1(-FORCE)] * 60, 1], first_age=50)


def survivors(basis, years, paths=1024, horizon=None):
    block = Block(2030, horizon or years, paths, seed=3, sampling="sobol")
    return block.scenarios(basis).survivor_index("male", 60, years)[-1]


@pytest.mark.parametrize("improvement", [0.25, 0, -0.1, -2])
def test_a_fixed_shock_raises_survival_to_a_power(improvement):
    shock = Shock(base=TABLE, improvement=improvement)
    assert not shock.is_stochastic
    assert survivors(shock, 10) == pytest.approx([np.exp(-10 * FORCE) ** (1 - improvement)])


def test_years_before_the_valuation_year_are_left_alone():
    scenarios = Shock(base=TABLE, improvement=0.2).central(2030, 1)
    assert scenarios.mu("male", 60, 2029).item() == pytest.approx(FORCE)
    assert scenarios.mu("male", 60, 2030).item() == pytest.approx(0.8 * FORCE)


@pytest.mark.parametrize(
    ("mean", "shapes"), [(0.01, (1.49, 147.51)), (0.05, (1.38, 26.30)), (0.1, (1.26, 11.37))]
)
def test_beta_shapes_match_lin_and_cox_table_3(mean, shapes):
    shock = Shock(base=TABLE, improvement=mean, standard_deviation=0.8139 * mean)
    assert shock.beta_parameters == pytest.approx(shapes, rel=0.005)


@pytest.mark.parametrize("per", ["path", "year"])
def test_moments_of_survival_match_the_beta_generating_function(per):
    shock = Shock(base=TABLE, improvement=0.25, standard_deviation=0.2, per=per)
    a, b = shock.beta_parameters
    alive, draws = survivors(shock, 20), 1 if per == "path" else 20
    for power in (1, 2):
        exact = hyp1f1(b, a + b, -power * 20 * FORCE / draws) ** draws
        assert abs(np.mean(alive**power) - exact) < 3 * stats.sem(alive**power)
    assert shock.central(2030, 1).mu("male", 60, 2030).item() == pytest.approx(0.75 * FORCE)


@pytest.mark.parametrize("per", ["path", "year"])
def test_paths_do_not_depend_on_the_horizon(per):
    shock = Shock(base=TABLE, improvement=0.5, standard_deviation=0.407, per=per)
    assert np.array_equal(survivors(shock, 5), survivors(shock, 5, horizon=70))


def test_the_default_name_follows_the_terms_and_survives_a_change():
    terms = {"base": TABLE, "improvement": 0.1, "standard_deviation": 0.05}
    shock = Shock(**terms)
    assert shock.stream == Shock(**terms).stream == shock.replace(improvement=0.2).stream
    assert shock.stream != Shock(**terms | {"improvement": 0.2}).stream
    assert shock.stream != Shock(**terms | {"base": TABLE.scaled(0.9)}).stream


def test_stacked_shocks_are_both_stated():
    shock = Shock(base=Shock(base=TABLE, improvement=0.1), improvement=-0.5)
    assert "0.9" in shock.assumptions()["Shock"] and "1.5" in shock.assumptions()["Shock"]


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"improvement": 10}, "improvement.*write 10% as 0.1"),
        ({"improvement": 0.1, "per": "year"}, "per: a fixed shock"),
        ({"improvement": -0.1, "standard_deviation": 0.1}, "mean between 0 and 1"),
        ({"improvement": 0.1, "standard_deviation": 0.4}, "below 0.3"),
    ],
)
def test_impossible_terms_are_refused(terms, message):
    with pytest.raises(InputError, match=message):
        Shock(base=TABLE, **terms)


@pytest.mark.parametrize(
    ("mean", "published"), [(0.01, 5882), (0.05, 6014), (0.1, 6187), (0.25, 6753), (0.5, 7847)]
)
def test_survivors_at_85_on_wangs_lifetimes_as_in_lin_and_cox_table_3(mean, published):
    # The table's figures follow from λ = 0.2312, though its text gives 0.1792.
    market = DistortedLifetimes(base=read_table("soa:885"), market_price_of_risk=0.2312)
    shock = Shock(base=market, improvement=mean, standard_deviation=0.8139 * mean)
    scenarios = Block(1996, 20, 1024, sampling="sobol").scenarios(shock)
    found = 10_000 * scenarios.survivor_index("male", 65, 20)[-1].mean()
    log_alive = np.log(market.central(1996, 20).survivor_index("male", 65, 20)[-1, 0])
    a, b = shock.beta_parameters
    assert found == pytest.approx(10_000 * hyp1f1(b, a + b, log_alive), rel=2e-4)
    assert found == pytest.approx(published, rel=0.005)
