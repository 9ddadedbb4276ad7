"""Against R's AER 1.2-10 and sampleSelection 1.2-12, and on real survey data."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from longeva.errors import LongevaWarning
from longeva.household import InsuranceDemand, heckman, select_sample, tobit
from longeva.household.index import CONSUMPTION_RATIOS
from longeva.readers.households import read_survey
from longeva.readers.intake import ReadOptions


def formula(text):
    outcome, terms = text.split(" ~ ")
    return outcome, terms.split(" + ")


def assert_matches(estimates, rows):
    table = estimates.to_frame()[["estimate", "standard_error"]]
    np.testing.assert_allclose(table, [(row["estimate"], row["se"]) for row in rows], rtol=1e-6)


@pytest.mark.parametrize("case", ["left0", "left0_right4"])
def test_tobit_matches_r(data_dir, case):
    peer = json.loads((data_dir / "peer-results/tobit_affairs.json").read_text(encoding="utf-8"))[
        case
    ]
    upper = peer["right"] or math.inf
    data = pd.read_csv(data_dir / "peer-results/affairs.csv")
    fit = tobit(
        data.assign(affairs=data.affairs.clip(upper=upper)), *formula(peer["formula"]), upper=upper
    )
    *rows, log_scale = peer["coefficients"]
    assert_matches(fit.coefficients, rows)
    assert fit.scale == pytest.approx(peer["scale"], rel=1e-6)
    assert fit.scale_standard_error / fit.scale == pytest.approx(log_scale["se"], rel=1e-6)
    assert fit.log_likelihood == pytest.approx(peer["loglik"], abs=1e-6)


def test_heckman_matches_r(data_dir):
    peer = json.loads((data_dir / "peer-results/heckman_psid1976.json").read_text(encoding="utf-8"))
    selected, selection_terms = formula(peer["selection"])
    data = pd.read_csv(data_dir / "peer-results/psid1976.csv")
    fit = heckman(
        data, *formula(peer["outcome"]), selected=selected, selection_terms=selection_terms
    )
    *rows, scale, correlation = peer["two_step"]["coefficients"]
    assert_matches(fit.selection, rows[:8])
    assert_matches(fit.outcome, rows[8:])
    assert fit.scale == pytest.approx(scale["estimate"], rel=1e-6)
    assert fit.correlation == pytest.approx(correlation["estimate"], rel=1e-6)
    assert fit.probit_log_likelihood == pytest.approx(peer["two_step"]["probit_loglik"], abs=1e-6)
    assert (fit.observations, fit.selected) == (peer["n"], peer["n_selected"])


@pytest.fixture(scope="module")
def term_life(data_dir):
    """Frees' sample of the 2004 Survey of Consumer Finances, which has no wages by spouse."""
    columns = {"husband_age": "AGE", "wife_age": "SAGE", "married": "MARSTAT", "term_face": "FACE"}
    columns |= {"whole_life_face": "FACECVLIFEPOLICIES", "cash_value": "CASHCVLIFEPOLICIES"}
    path = data_dir / "household/TermLife.csv"
    survey = read_survey(path, ReadOptions(columns=columns), extra=["income", "education"])
    with pytest.warns(LongevaWarning, match="lacks the columns"):
        return select_sample(survey).survey


def test_demand_on_real_households_maximises_a_plain_likelihood(data_dir, term_life):
    raw = pd.read_csv(data_dir / "household/TermLife.csv")
    raw = raw.query("MARSTAT == 1 and 20 <= AGE <= 64 and 20 <= SAGE <= 64")
    cover = (raw.FACE + raw.FACECVLIFEPOLICIES - raw.CASHCVLIFEPOLICIES).to_numpy()
    age = (raw.AGE + raw.SAGE) / 2
    x = np.c_[age, age**2, np.log(raw.INCOME), raw.EDUCATION]
    z, y = stats.zscore(x), np.log(np.maximum(cover, 0.00001))

    def loss(p):
        law = stats.norm(p[0] + z @ p[1:-1], np.exp(p[-1]))
        return -np.where(cover > 0, law.logpdf(y), law.logcdf(y)).sum()

    best = optimize.minimize(loss, [0, 0, 0, 0, 0, 2], jac="3-point")
    model = InsuranceDemand(vulnerability=None, logged_controls=["income"], controls=["education"])
    fit = model.fit(term_life)["all"]
    assert (fit.observations, fit.censored) == (len(raw), (cover == 0).sum())
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-6)
    assert fit.coefficients.values[1:] == pytest.approx(best.x[1:-1] / x.std(axis=0), rel=1e-4)


@pytest.mark.parametrize("insurance", ["term", "whole-life", "total"])
@pytest.mark.parametrize(
    "terms",
    [
        {"specification": "age"},
        {"specification": "age-groups"},
        {"specification": "portfolio", "assets": ["income"], "controls": [], "logged_controls": []},
    ],
)
def test_every_specification_runs_on_real_households(term_life, insurance, terms):
    table = (
        InsuranceDemand(vulnerability=None, insurance=insurance, **terms).fit(term_life).to_frame()
    )
    assert np.isfinite(table.to_numpy()).all()
    assert (table.marginal_effect / table.estimate).between(0, 1).all()


def test_unprinted_consumption_ratios_follow_from_the_2017_survey(data_dir):
    path = data_dir / "household/bls_ce_2017_aggshare_income.xlsx"
    rows = pd.read_excel(path, engine="calamine", header=3, index_col=0)
    spending = rows.loc["Annual aggregate expenditures"]
    units = rows.loc["Number of consumer units (in thousands)"].iloc[1:] * 1e3
    income = units * rows.loc["Income before taxes"].iloc[1:]
    ratios = (spending.iloc[0] * 1e6 * spending.iloc[1:] / 100 / income).astype(float)
    lows = [0, 15, 30, 40, 50, 70, 100, 150, 200]
    by_band = dict(zip(lows, ratios.clip(upper=1).round(2), strict=True))
    assert by_band[30] == CONSUMPTION_RATIOS[0]
    assert [by_band[low] for low in lows[5:]] == [
        CONSUMPTION_RATIOS[low * 1000] for low in lows[5:]
    ]
