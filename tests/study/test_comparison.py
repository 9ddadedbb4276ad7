"""`longeva compare`, on made-up members."""

import json

import pytest
from typer.testing import CliRunner

import longeva as lv
from longeva.cli.app import app
from longeva.study import compare_studies

STUDY = """
format = 1
valuation_date = 2025-03-31
curve.flat = 0.04
inflation.rpi = { flat = 0.03 }
increases.linked = { index = "rpi", month = 4 }
simulation.paths = 256
mortality.us = { data = "bundled:us", model = "lc", ages = [50, 100], years = [1980, 2017] }
mortality.own = { table = "soa:885", factor = 1.0, base_year = 2017, improvement = "us" }

[books.pensions]
kind = "annuity"
file = "FILE"
mortality = "own"
individual_risk = "none"
tranches = { annual_amount = "linked" }

[instruments.bond]
kind = "longevity-bond"
mortality = "own"
sex = "male"
age = 65
term = 20
payment = 1000
"""
STEPS = ["time and payments", "members", "mortality level", "improvement", "curve", "inflation"]


def write(folder, name, *changes, members="70,male,12000,100"):
    text = STUDY.replace("FILE", f"{name}.csv")
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    (folder / f"{name}.csv").write_text(f"age,sex,annual_amount,count\n{members}\n", "utf-8")
    (folder / f"{name}.toml").write_text(text, encoding="utf-8")
    return folder / f"{name}.toml"


def steps(found):
    return {step["name"]: step["change"] for step in found["steps"]}


def best_estimate(file):
    study = lv.load_study(file)
    return lv.value_book(study.books["pensions"], study.valuation).best_estimate


@pytest.mark.parametrize(
    ("step", "change"),
    [
        ("members", ('kind = "annuity"', 'kind = "annuity"\nguarantee = 10')),
        ("mortality level", ("factor = 1.0", "factor = 0.9")),
        ("curve", ("curve.flat = 0.04", "curve.flat = 0.05")),
        ("inflation", ("flat = 0.03", "flat = 0.035")),
    ],
)
def test_one_change_shows_in_its_own_step_alone(tmp_path, step, change):
    old, new = write(tmp_path, "old"), write(tmp_path, "new", change)
    found = compare_studies(old, new).to_dict()["books"]["pensions"]
    whole = best_estimate(new) - best_estimate(old)
    assert abs(whole) > 1e5
    assert steps(found) == pytest.approx(dict.fromkeys(STEPS, 0) | {step: whole}, abs=1e-3)
    assert list(steps(found)) == STEPS


def test_a_trend_from_the_valuation_year_on_is_all_improvement(tmp_path):
    change = "years = [1980, 2017]", "years = [1980, 2017], trend_multiplier = 2"
    # The valuation year's own rates take one year of the faster trend.
    found = compare_studies(write(tmp_path, "old"), write(tmp_path, "new", change)).to_dict()
    for one in (found["books"]["pensions"], found["instruments"]["bond"]):
        parts = steps(one)
        assert parts["improvement"] > 5 * parts["mortality level"] > 0
        assert parts["improvement"] + parts["mortality level"] == pytest.approx(one["change"])


def test_a_year_that_goes_as_expected_is_all_time_and_payments(tmp_path):
    static = ', base_year = 2017, improvement = "us"', ""
    table = lv.read_table("soa:885")
    survivors = 100 * (1 - float(table.rates([70])[0]))
    old = write(tmp_path, "old", static)
    later = "2025-03-31", "2026-03-31"
    new = write(tmp_path, "new", static, later, members=f"71,male,12360,{survivors}")
    found = compare_studies(old, new).to_dict()["books"]["pensions"]
    whole = best_estimate(new) - best_estimate(old)
    assert steps(found) == pytest.approx(
        dict.fromkeys(STEPS, 0) | {"time and payments": whole}, abs=1e-3
    )


def test_the_command_prints_and_writes_steps_that_add_up(tmp_path):
    changes = ("2025-03-31", "2026-03-31"), ("= 1.0", "= 0.95"), ("0.04", "0.045")
    renamed = "instruments.bond", "instruments.other"
    old, new = write(tmp_path, "old"), write(tmp_path, "new", *changes, renamed)
    run = CliRunner().invoke(app, ["compare", str(old), str(new), "--out", str(tmp_path / "out")])
    assert run.exit_code == 0 and "From 31 March 2025 to 31 March 2026" in run.stdout
    saved = json.loads((tmp_path / "out" / "comparison.json").read_text(encoding="utf-8"))
    printed = CliRunner().invoke(app, ["compare", str(old), str(new), "--json"]).stdout
    assert json.loads(printed) == saved
    book = saved["books"]["pensions"]
    assert sum(steps(book).values()) == pytest.approx(book["change"])
    assert book["change"] == pytest.approx(best_estimate(new) - best_estimate(old))
    assert [list(steps(one)) for one in saved["instruments"].values()] == [["removed"], ["added"]]


def test_studies_in_the_wrong_order_or_with_nothing_in_common_are_refused(tmp_path):
    old, new = write(tmp_path, "old"), write(tmp_path, "new", ("2025-", "2026-"))
    with pytest.raises(lv.InputError, match="Give the earlier study first"):
        compare_studies(new, old)
    other = write(tmp_path, "other", ("books.pensions", "books.a"), ("s.bond", "s.b"))
    with pytest.raises(lv.InputError, match="no book or deal of the same name"):
        compare_studies(old, other)
