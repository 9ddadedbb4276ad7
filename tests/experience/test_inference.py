"""On made-up schemes: intervals cover, factors are recovered, and fits say when they fail."""

import json
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from made_up_schemes import PERIOD, TABLE, history, scheme
from scipy import integrate, optimize

from longeva.errors import ConvergenceError, InputError, LongevaWarning
from longeva.experience import Experience, MemberHistory
from longeva.experience.credibility import buhlmann_straub
from longeva.experience.goodness import chance_of_so_few_runs
from longeva.experience.ratios import Totals
from longeva.statistics.whittaker import smooth_values

pytestmark = pytest.mark.filterwarnings("ignore:deaths look under-reported")


def studied(frame, **terms):
    return Experience(history=history(frame), **{"expected": TABLE, "period": PERIOD} | terms)


@pytest.mark.parametrize(("size", "spread"), [(150, 1.0), (600, 1.5)])
def test_intervals_by_amounts_cover_the_truth(size, spread):
    """One file holds a hundred schemes, told apart by a column."""
    covered = []
    for seed in range(15):
        frame = scheme(size * 100, seed, level=0.85, spread=spread)
        ratios = studied(frame.assign(region=frame.id % 100)).ratios("region", amounts=True)
        covered += ((ratios.ratio_low < 0.85) & (ratios.ratio_high > 0.85)).tolist()
    assert 0.93 <= np.mean(covered) <= 0.97


def test_hidden_duplicates_widen_the_intervals():
    frame = scheme(6000, seed=2)
    single, tripled = studied(frame), studied(pd.concat([frame] * 3).drop(columns="id"), laws=())
    assert tripled.to_dict()["dispersion"] == pytest.approx(3, 0.2)
    widths = [(r.ratio_high - r.ratio_low).item() for r in (single.ratios(), tripled.ratios())]
    assert widths[1] == pytest.approx(widths[0], 0.1)


@pytest.mark.parametrize("model", ["table", "gompertz"])
def test_known_factors_are_recovered(model):
    frame = scheme(40_000, level=0.9, male=1.4, north=1.2)
    fit = studied(frame, factors=("sex", "region", "year")).fit(model)
    truth = {"sex: male": np.log(1.4), "region: south": -np.log(1.2), "year": 0}
    level = np.log(0.9 * 1.2)
    truth |= {"level": level} if model == "table" else {"alpha": level - 11.5, "beta": 0.105}
    assert fit.parameters.keys() == truth.keys()
    for name, value in truth.items():
        assert abs(fit.parameters[name] - value) < 3 * fit.standard_errors[name]
    assert fit.standard_errors["sex: male"] < 0.02


def test_a_law_with_a_trend_has_the_likelihood_of_plain_integration():
    random = np.random.default_rng(1)
    entry, born = random.uniform(55, 100, 3000), random.uniform(1900, 1940, 3000)
    hazard = 0.05 + 0.6 / (1 + np.exp(-0.3 * (entry - 85)))
    lived = random.exponential(1 / hazard)
    leave, died = entry + np.minimum(lived, 6), lived < 6
    records = MemberHistory(sex="male", entry_age=entry, exit_age=leave, died=died, birth_year=born)
    fit = Experience(history=records, factors=("year",)).fit("makeham-beard")
    middle = (born + leave)[died].mean()

    def likelihood(values):
        alpha, beta, trend, epsilon, rho = values

        def force(age):
            z = np.exp(alpha + beta * age + trend * (born + age - middle))
            return (np.exp(epsilon) + z) / (1 + z * np.exp(rho))

        risk = integrate.quad_vec(lambda u: force(entry + u * (leave - entry)), 0, 1)[0]
        return np.log(force(leave))[died].sum() - risk @ (leave - entry)

    best = np.array(list(fit.parameters.values()))
    assert likelihood(best) == pytest.approx(fit.log_likelihood, abs=1e-6)
    root = np.linalg.cholesky(fit.covariance)
    slopes = optimize.approx_fprime(np.zeros(5), lambda z: likelihood(best + root @ z), 1e-6)
    assert np.abs(slopes).max() < 1e-3
    for step in 0.01 * root.T:
        bend = likelihood(best + step) + likelihood(best - step) - 2 * likelihood(best)
        assert bend == pytest.approx(-1e-4, 0.02)


def test_a_group_with_no_deaths_is_at_the_boundary():
    frame = scheme(3000)
    frame.loc[frame.index[~frame.died][:20], "region"] = "east"
    experience = studied(frame, factors=("region",))
    without = studied(frame[frame.region != "east"], factors=("region",))
    for model in ("table", "gompertz"):
        assert experience.fit(model).at_boundary == ("region: east",)
        assert experience.fit(model).parameters == pytest.approx(without.fit(model).parameters)
    with pytest.raises(InputError, match='nobody died in the group "region: east"'):
        experience.basis("gompertz")
    assert "male; region: east" in experience.basis().populations


def test_a_fit_that_fails_says_so():
    records = MemberHistory(sex="male", entry_age=[60, 70], exit_age=[65, 80], died=[False, True])
    with pytest.raises(ConvergenceError, match="no clear maximum"):
        Experience(history=records).fit("gompertz")
    with pytest.warns(LongevaWarning, match="no fit was found for gompertz"):
        found = Experience(history=records).to_dict()
    assert found["best_model"] is None
    json.dumps(found, allow_nan=False)


def test_factors_that_say_the_same_are_refused():
    frame = scheme(500)
    experience = studied(frame.assign(region=frame.sex), factors=("sex", "region"))
    with pytest.raises(InputError, match="cannot be told apart"):
        experience.fit()
    with pytest.warns(LongevaWarning, match="no fit was found for table.*cannot be told apart"):
        assert experience.to_dict()["level"]["estimate"] == pytest.approx(1, 0.2)


def test_the_tests_reject_a_wrong_shape_and_pass_the_right_one():
    steep = TABLE.__class__(np.append(-np.expm1(-np.exp(-13.6 + 0.13 * np.arange(110))), 1))
    frame = scheme(20_000)
    wrong = studied(frame, expected=steep, laws=("gompertz",), ages=(60, 100)).to_dict()["tests"]
    assert wrong["expected"]["chi_square_p_value"] < 1e-4
    assert wrong["expected"]["runs_p_value"] < 0.01
    assert (
        min(wrong["fitted"][f"{test}_p_value"] for test in ("chi_square", "signs", "runs")) > 0.01
    )


def test_the_runs_test_counts_every_order():
    orders = np.array(list(set(permutations([1] * 4 + [0] * 3))))
    runs = 1 + (np.diff(orders) != 0).sum(axis=1)
    for most in range(2, 8):
        assert chance_of_so_few_runs(most, 4, 3) == pytest.approx((runs <= most).mean())


def test_the_bayesian_level_is_the_gamma_posterior():
    found = studied(scheme(400, level=0.8), prior_uncertainty=0.1, weighting="lives").to_dict()
    deaths, expected, level = found["deaths"], found["expected"], found["level"]
    assert level["estimate"] == pytest.approx((100 + deaths) / (100 + expected))
    assert level["uncertainty"] == pytest.approx((100 + deaths) ** -0.5, 1e-4)
    assert level["credibility"] == pytest.approx(expected / (100 + expected))
    assert found["credibility"]["lives"]["buhlmann"]["level"] == pytest.approx(level["estimate"])


def test_concentrated_amounts_leave_more_uncertainty():
    even, uneven = (studied(scheme(2000, spread=s), laws=()).to_dict()["level"] for s in (0, 1.2))
    assert uneven["uncertainty"] > 1.5 * even["uncertainty"]


@pytest.mark.parametrize("method", ["full", "limited-fluctuation"])
def test_other_methods_of_credibility(method):
    found = studied(scheme(1000, level=0.8), credibility=method, laws=()).to_dict()
    weight = found["credibility"]["amounts"]["limited_fluctuation"]["credibility"]
    weight = 1 if method == "full" else weight
    assert found["level"]["estimate"] == pytest.approx(1 + weight * (found["amounts"]["ratio"] - 1))


def test_buhlmann_finds_the_spread_between_groups():
    random = np.random.default_rng(0)
    truth, expected = random.gamma(25, 1 / 25, 4000), np.full(4000, 50.0)
    groups = Totals(expected, random.poisson(truth * expected).astype(float), expected, expected)
    credibility, blended = buhlmann_straub(groups)
    assert credibility[0] == pytest.approx(50 / 75, abs=0.02)
    assert np.std(blended - truth) < 0.85 * np.std(groups.ratio - truth)


def test_findings_give_no_member_away():
    frame = scheme(300, seed=5)
    frame.loc[frame.index[frame.died][0], ["region", "annual_amount"]] = "alone", 123456.78
    text = json.dumps(studied(frame, by=("region",)).to_dict(), allow_nan=False)
    assert "alone" in text
    assert "123456.78" not in text


def test_smoothing_in_two_dimensions_solves_its_equations():
    random = np.random.default_rng(0)
    values, weights = random.normal(size=(2, 7, 6))
    weights = np.maximum(weights + 1, 0)
    down, across = np.diff(np.eye(7), 3, axis=0), np.diff(np.eye(6), 1, axis=0)
    penalty = 4 * np.kron(down.T @ down, np.eye(6)) + 9 * np.kron(np.eye(7), across.T @ across)
    inverse = np.linalg.inv(np.diag(weights.ravel()) + penalty)
    ours = smooth_values(values, weights, (4, 9), order=(3, 1))
    assert ours.values.ravel() == pytest.approx(inverse @ (weights * values).ravel())
    assert ours.standard_errors.ravel() ** 2 == pytest.approx(inverse.diagonal())


def test_graduation_chooses_its_smoothness_by_age_and_year():
    smooth = studied(scheme(20_000), ages=(65, 94)).graduate(by_year=True)
    truth = -11.5 + 0.105 * (smooth.ages[:, None] + 0.5)
    assert (np.abs(np.log(smooth.force) - truth) < 3 * smooth.log_standard_errors).all()
    assert smooth.degrees_of_freedom < 12
