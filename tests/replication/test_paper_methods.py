"""The papers' smaller methods, each against a plain calculation."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import longeva as lv
from longeva.models import Jumps, Pandemics, PermanentJumps, fit_polynomial, sample_paths
from longeva.mortality import ImprovementScale, ObservedMortality
from longeva.pricing import Consumption, survival_curves
from longeva.report.sections import mortality as mortality_section
from longeva.risk import Stress, break_even_improvement

TODAY = lv.Valuation(year=2000, curve=lv.FlatCurve(rate=0.03))
TABLE = lv.LifeTable([*np.linspace(0.02, 0.4, 30), 1], 65)


@pytest.fixture(scope="module")
def flu():
    """A fit whose k is known: a random walk, and 3 more in 1918 alone."""
    years = np.arange(1900, 1950)
    k = np.cumsum(np.random.default_rng(1).normal(-0.3, 0.2, 50)) + 3 * (years == 1918)
    m = np.exp(np.linspace(-5, -3, 10)[:, None] + 0.1 * k)
    return lv.fit(ObservedMortality(range(60, 70), years, m=m), "lc"), k


def test_an_outlier_is_its_year_against_the_mean_of_its_neighbours(flu):
    fitted, k = flu
    found = fitted.trend(outliers=[1918]).loc["k", "estimate"]
    assert found["drift"] == pytest.approx((k[-1] - k[0]) / 49)
    assert found["1918"] == pytest.approx(k[18] - (k[17] + k[19]) / 2)
    assert found["volatility"] == pytest.approx(0.2, rel=0.2)


def test_a_lasting_outlier_is_a_dummy_on_one_step(flu):
    fitted, k = flu
    others = np.delete(np.diff(k), 17)
    found = fitted.trend(outliers=[1918], lasting=True).loc["k"]
    expected = [others.mean(), k[18] - k[17] - others.mean(), others.std(ddof=1)]
    assert found["estimate"].tolist() == pytest.approx(expected)
    assert found["standard_error"]["drift"] == pytest.approx(expected[2] / np.sqrt(48))


@pytest.mark.parametrize(
    ("years", "lasting"), [([2020], False), ([1900], True), ([1918] * 2, False)]
)
def test_an_outlier_is_one_fitted_year(flu, years, lasting):
    with pytest.raises(lv.InputError, match="among the fitted years"):
        flu[0].trend(outliers=years, lasting=lasting)


def test_the_scale_between_two_tables_turns_one_into_the_other():
    rates = np.linspace(0.02, -0.01, 30)
    later = lv.LifeTable([*(TABLE.rates(np.arange(65, 95)) * (1 - rates) ** 12), 1], 65)
    assert ImprovementScale.between(TABLE, later, 12).to_frame()["rate"].tolist() == pytest.approx(
        rates
    )
    with pytest.raises(lv.InputError, match="share ages 65-94"):
        ImprovementScale.between(TABLE, later, 12, ages=(60, 70))


def test_the_break_even_improvement_costs_the_stated_amount():
    bond = lv.LongevityBond(mortality=TABLE, sex="male", age=65, term=20, payment=1)
    years, mu = np.arange(1, 21), -np.log1p(-TABLE.rates(np.arange(65, 85)))

    def value(extra):
        return np.exp(-np.cumsum(mu * np.exp(-extra * years))) @ 1.03**-years

    found = break_even_improvement(bond, TODAY, value(0.004) - value(0))
    assert found == pytest.approx((0.004, 0), abs=1e-8)
    stress = Stress(extra_improvement=-0.01)
    assert break_even_improvement(bond, TODAY, stress).value == pytest.approx(-0.01)
    with pytest.raises(lv.InputError, match="no extra improvement"):
        break_even_improvement(bond, TODAY, 1000)


def test_survival_is_shown_as_expected_as_observed_and_as_distorted():
    seen = ObservedMortality(range(60, 90), range(1990, 2010), m=np.full((30, 20), 0.05))
    wang = lv.WangLifetime(market_price_of_risk=0.2)
    frame = survival_curves({"table": TABLE, "actual": seen}, "male", 65, TODAY, wang).to_frame()
    alive = np.cumprod([1, *(1 - TABLE.rates(np.arange(65, 75)))])
    assert frame.index.tolist() == list(range(65, 76))
    assert frame["table"].tolist() == pytest.approx(alive)
    assert frame["actual"].tolist() == pytest.approx(np.exp(-0.05 * np.arange(11)))
    distorted = frame["table, λ = 0.2"].tolist()
    assert distorted == pytest.approx(norm.cdf(norm.ppf(alive) + 0.2))
    with pytest.raises(lv.InputError, match="2010"):
        survival_curves({"actual": seen}, "male", 65, TODAY, years=15)


def test_sample_paths_show_whole_jumps_at_each_ages_share():
    jumps = Jumps(
        base=TABLE, permanent_jumps=PermanentJumps(rate=1, size=0.1, profile={65: 1, 75: 0.5})
    )
    sample = sample_paths(jumps, "male", (2000, 2019), ages=[65, 75], paths=50)
    counts = sample.jump_effect / np.array([-0.1, -0.05])[:, None]
    assert counts == pytest.approx(counts.round()) and counts[:, 0] == pytest.approx(counts[:, 1])
    assert counts[:, 0, -1].mean() == pytest.approx(20, abs=2)
    assert sample.mu[:, 0] == pytest.approx(-np.log(0.98) * np.exp(sample.jump_effect[:, 0]))
    assert sample.profiles["permanent jumps"][5] == 0.75
    flu = Jumps(base=TABLE, pandemics=Pandemics(rate=1, size=0.1))
    assert (sample_paths(flu, "male", (2000, 2019)).jump_effect >= 0).all()


STUDY = """format = 1
valuation_year = 1996
curve.flat = 0.07
simulation.paths = 64
[mortality.table]
table = "soa:885"
[mortality.trend]
model = "polynomial"
data = "bundled:group-annuity"
[instruments.bond]
kind = "survivor-bond"
mortality = "table"
sex = "male"
age = 65
lives = 1000
payment = 1000
term = 20
face = 1000000
coupon_rate = 0.07
measures = false
strike_improvement = { mortality = "trend", sex = "male", age = 65, steps = [10, 10] }
"""


def load(folder, text):
    (folder / "study.toml").write_text(text, encoding="utf-8")
    return lv.load_study(folder / "study.toml")


def test_a_study_takes_strikes_from_a_polynomial(tmp_path):
    trend = fit_polynomial(lv.read_mortality("bundled:group-annuity")).forecast()
    steps = load(tmp_path, STUDY).instruments["bond"].strike_improvement
    assert [dict(step) for step in steps] == trend.strike_improvement("male", 65, 1996, (10, 10))
    with pytest.raises(lv.InputError, match=r"strike_improvement.*polynomial"):
        load(tmp_path, STUDY.replace('mortality = "trend"', 'mortality = "table"'))


@pytest.mark.filterwarnings("ignore::longeva.LongevaWarning")
def test_a_study_estimates_the_covariance_with_consumption(tmp_path):
    levels = 100 * np.exp(np.random.default_rng(1).normal(0.02, 0.012, 41).cumsum())
    pd.DataFrame({"year": range(1959, 2000), "per_head": levels}).to_csv(
        tmp_path / "spending.csv", index=False
    )
    study = load(
        tmp_path,
        STUDY
        + """[pricing]
principle = "consumption-capm"
risk_aversion = 10
mortality_covariance = { data = "bundled:us", sex = "male", consumption = "spending.csv" }
""",
    )
    men = lv.read_mortality("bundled:us")["male"].select(ages=(65, 99), years=(1959, 1999))
    changes = np.diff(np.log(men.m)).mean(axis=0)
    expected = np.cov(changes, Consumption(range(1959, 2000), levels).growth)[0, 1]
    assert study.pricing.mortality_covariance == pytest.approx(expected)
    assert any("within two standard errors" in text for text in study.warnings)


def test_a_report_draws_distorted_survival_and_the_jumps(tmp_path):
    text = """[pricing]
principle = "wang-lifetime"
market_price_of_risk = 0.2
[mortality.flu]
model = "jumps"
base = "table"
pandemics = { rate = 0.1, size = 0.3 }
"""
    result = json.loads(json.dumps(lv.run_study(load(tmp_path, STUDY + text)).to_dict()))
    titles = [item.title for item in mortality_section.section(result).items]
    assert {"Survival from age 65, male", "flu, male: sample paths"} <= set(titles)
    physical, distorted = result["mortality"]["table"]["distorted_survival"][0]["curves"].values()
    assert distorted[20] == pytest.approx(norm.cdf(norm.ppf(physical[20]) + 0.2))
