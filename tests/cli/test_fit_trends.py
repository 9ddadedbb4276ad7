"""Projections and smoothing models from `longeva fit` and from a study."""

import json

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

import longeva as lv
from longeva.cli.fit import fit as fit_command
from longeva.errors import InputError
from longeva.simulation import Block
from longeva.study import load_study

STUDY = """
format = 1
valuation_date = 2026-03-31
curve.flat = 0.04
mortality.national = { data = "bundled:us", model = "ensemble", ages = [50, 100] }
"""
TABLE = 'table = { male = "soa:3534", female = "soa:3533" }\nbase_year = 2012\n'


def run(text, *more):
    app = typer.Typer()
    app.command()(fit_command)
    return CliRunner().invoke(app, [*text.split(), *map(str, more)], catch_exceptions=False)


def bases(tmp_path, text):
    (tmp_path / "study.toml").write_text(STUDY + text, encoding="utf-8")
    return load_study(tmp_path / "study.toml").mortality


def rates(basis, **block):
    return Block(2026, 30, **block).scenarios(basis).q("male", [60, 80, 100], 2050)


def test_scales_from_the_command_give_the_studys_central_path(tmp_path):
    flags = "--long-term-rate 0.015 --setting smoothing=7.5 --setting year_weights={2015=0.5}"
    result = run(f"bundled:us --model cmi-style {flags} --scales", tmp_path)
    assert result.exit_code == 0 and "not the CMI's model" in " ".join(result.stdout.split())
    projection = """data = "bundled:us"
        model = "cmi-style"
        long_term_rate = 0.015
        smoothing = 7.5
        year_weights = { 2015 = 0.5 }
        """
    found = bases(
        tmp_path,
        f"""[mortality.projection]\n{projection}
        [mortality.risky]\n{projection}trend_risk = "national"
        [mortality.first]\n{TABLE}improvement = "projection"\ntrend_risk = "national"
        [mortality.second]\n{TABLE}improvement = "risky"
        [mortality.files]\n{TABLE}
        improvement = {{ male = "scale-male.csv", female = "scale-female.csv" }}
        """,
    )
    assert np.array_equal(rates(found["first"], central=True), rates(found["files"]))
    assert np.array_equal(rates(found["first"], paths=8), rates(found["second"], paths=8))
    assert found["risky"].sources == {"trend", "parameter", "model"}


def test_a_published_scale_takes_long_term_rates_by_age(tmp_path):
    by_age = "{62=0.0135,80=0.011,95=0.004,115=0}"
    flags = f"--setting jump_off_year=2016 --setting long_term_rate={by_age}"
    assert run(f"soa:3610 --model mp-style {flags} --scales", tmp_path).exit_code == 0
    ours, theirs = (lv.read_scale(s).to_frame() for s in (tmp_path / "scale-male.csv", "soa:3610"))
    assert ours.to_numpy() == pytest.approx(theirs.to_numpy(), abs=1e-4)
    text = f'[mortality.mp]\nmodel = "mp-style"\nscale = "soa:3610"\nlong_term_rate = {by_age}\n'
    assert (
        bases(tmp_path, f"{text}jump_off_year = 2016")["mp"].scale("male").to_frame().equals(ours)
    )
    with pytest.raises(InputError, match="jump_off_year"):
        bases(tmp_path, text)


@pytest.mark.filterwarnings("ignore::longeva.errors.LongevaWarning")
@pytest.mark.parametrize("model", ["functional", "coherent-functional", "p-spline"])
def test_a_saved_fit_gives_what_a_study_fits(model, tmp_path):
    result = run(f"bundled:us --model {model} --ages 60-89 --json --save", tmp_path / "fit.json")
    assert json.loads(result.stdout)["model"] == model
    fresh = f'[mortality.fresh]\ndata = "bundled:us"\nmodel = "{model}"\nages = [60, 89]\n'
    found = bases(tmp_path, f'{fresh}[mortality.saved]\nfit = "fit.json"')
    assert rates(found["saved"], central=True) == pytest.approx(rates(found["fresh"], central=True))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--model cmi-style", "--long-term-rate"),
        ("--model cmi-style --long-term-rate 1.5", "0.015"),
        ("--model mp-style --long-term-rate 0.01 --save fit.json", "--scales"),
        ("--model lc --long-term-rate 0.01", "no effect"),
        ("--model functional --setting data=2", "another argument"),
        ("--model lc,p-spline", "--backtest-annuities"),
        ("--model functional --setting components=six", "as in a study"),
    ],
)
def test_mistakes_are_refused(flags, message):
    result = run(f"bundled:us {flags}")
    assert result.exit_code and message in " ".join(result.output.split())
