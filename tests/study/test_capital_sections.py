"""The `[capital]` and `[stresses.NAME]` tables, from the file to the results."""

import json

import numpy as np
import pytest

from longeva.errors import InputError
from longeva.readers.mortality import read_mortality
from longeva.risk.capital.solvency import solvency_capital
from longeva.study.loading import load_study
from longeva.study.running import run_study

HEAD = """
format = 1
valuation_year = 2018
curve.flat = 0.04
simulation.paths = 64
mortality.us = { data = "bundled:us", model = "lc", ages = [50, 95], years = [1980, 2017] }
mortality.table.table = { male = "soa:885", female = "soa:884" }
"""
PENSIONS = """
books.pensions = { kind = "annuity", file = "members.csv", mortality = "us", frequency = 1 }
instruments.swap = { kind = "indemnity-swap", book = "pensions" }
"""
LIFE = 'books.life = { kind = "life", file = "policies.csv", mortality = "table" }\n'


@pytest.fixture
def study(tmp_path):
    (tmp_path / "members.csv").write_text(
        "age,sex,annual_amount,count\n85,M,1000,400\n", encoding="utf-8"
    )
    (tmp_path / "policies.csv").write_text(
        "age,sex,sum_assured,term\n28,M,1000000,1\n", encoding="utf-8"
    )

    def load(text):
        (tmp_path / "study.toml").write_text(HEAD + text, encoding="utf-8")
        return load_study(tmp_path / "study.toml")

    return load


@pytest.mark.filterwarnings("ignore:.*(too few to trust|are unreliable)")
def test_several_methods_leave_the_headline_keys_to_solvency(study):
    loaded = study(
        PENSIONS
        + LIFE
        + """
        [capital]
        method = ["solvency2", "one-year", "ruin", "mispricing"]
        risk_margin = { regime = "uk", rate = 0.05 }
        deals.half = { swap = 0.5 }
        one_year = { books = "pensions", refits = 32, level = 0.9 }
        ruin.probability = 0.1
        mispricing = { priced_on = "table", books = ["pensions"] }
        """
    )
    results = json.loads(json.dumps(run_study(loaded).to_dict(), allow_nan=False))
    capital, alone = results["capital"], solvency_capital(loaded.books, loaded.valuation)
    for key in ("longevity", "mortality", "catastrophe", "total"):
        assert capital[key] == getattr(alone, key).value > 0
    assert capital["catastrophe"] == pytest.approx(1500 / 1.04)
    assert capital["hedges"]["swap"]["longevity"] == 0
    assert capital["hedges"]["swap"]["mortality"] == capital["mortality"]
    assert capital["hedges"]["half"]["longevity"] == pytest.approx(capital["longevity"] / 2)
    assert capital["hedges"]["half"]["instruments"] == {"swap": 0.5}
    assert capital["one_year"]["hedges"]["swap"]["released"] == capital["one_year"]["value_at_risk"]
    assert capital["ruin"]["books"]["pensions"][0]["markup"] > 0
    best_estimate = results["books"]["pensions"]["best_estimate"]
    assert capital["mispricing"]["pensions"]["stressed"] == pytest.approx(best_estimate)


def test_1918_is_replayed_from_the_bundled_rates(study):
    stresses = "stresses.flu.replay.year = 1918\nstresses.rates.interest_shift = 0.01\n"
    results = run_study(study(LIFE + stresses)).to_dict()["stresses"]
    rates = read_mortality("bundled:us")["male"].select(ages=(28, 28), years=(1917, 1918)).m[0]
    flu = results["flu"]["books"]["life"]
    assert flu["relative_change"] == pytest.approx(rates[1] / rates[0] - 1, rel=0.002)
    assert results["flu"]["assumptions"]["Replay"].startswith("1918 against 1917")
    assert results["rates"]["all_books"]["relative_change"] == pytest.approx(np.expm1(-0.01))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[capital]", "capital: capital is held against books"),
        (LIFE + 'capital.method = "solvency"', 'capital.method.*Did you mean "solvency2"'),
        (LIFE + 'capital.method = "one-year"', 'capital.one_year: "life" has no model to refit'),
        (LIFE + "capital.one_year.refits = 500", "capital.one_year: this has no effect"),
        (LIFE + 'capital.method = "mispricing"', "capital.mispricing.priced_on: this key is req"),
        (LIFE + 'capital.risk_margin = "gb"', 'capital.risk_margin.*"gb" is not allowed'),
        (LIFE + 'capital.hedge_losses = "gross"', "hedge_losses: this has no effect"),
        (PENSIONS + "capital.deals.a.swop = 1", 'deals.a: .*Did you mean "swap"'),
        (PENSIONS + "capital.deals.swap.swap = 1", "has this name; rename it"),
        (LIFE + "stresses.a.improvment = 0.1", 'stresses.a.improvment: .*mean "improvement"'),
        (LIFE + "stresses.improvement = 0.1", "keys go under a name"),
        (LIFE + "stresses.a.replay.year = 2020", "stresses.a.replay.year: .*from 1900 to 2017"),
        (LIFE + "stresses.a = { improvement = 0.1, delay = 1 }", "a.delay: .*without `replay`"),
        (LIFE + "stresses.a.trend_multiplier = 2", "stresses.a.trend_multiplier: no book"),
        (LIFE + 'stresses.a.mortality = "us"', "stresses.a: books.life cannot .*age 28"),
    ],
)
def test_mistakes_are_found_on_loading(study, text, message):
    with pytest.raises(InputError, match=message):
        study(text)
