import json

import pandas as pd
import pytest
import typer
from made_up_mortality import two_sexes
from typer.testing import CliRunner

from longeva.cli.fit import fit as fit_command
from longeva.models import cohort_table, fit, period_table
from longeva.models.fitting import newton
from longeva.readers.fits import read_fit
from longeva.readers.mortality import read_mortality
from longeva.simulation import Simulation
from longeva.simulation.block import Block
from longeva.study.inputs.mortality import build_mortality

KEYS = {"deviance", "loglik", "npar", "nobs", "aic", "bic", "converged"}


@pytest.fixture
def data(tmp_path):
    frames = {sex: item.to_frame().drop(columns="m") for sex, item in two_sexes().items()}
    pd.concat(frames, names=["sex"]).to_csv(tmp_path / "made-up.csv")
    return tmp_path / "made-up.csv"


def run(*arguments):
    app = typer.Typer()
    app.command()(fit_command)
    return CliRunner().invoke(
        app, [str(argument) for argument in arguments], catch_exceptions=False
    )


def test_json_has_the_fits_figures(data):
    flags = "--model rh --link logit --sex female --ages 62-82 --years 1985-2014 --clip 2 --json"
    result = run(data, *flags.split(), "--hunt-villegas", "--exclude-years", "2000-2001,2005")
    expected = fit(
        two_sexes()["female"],
        "rh",
        link="logit",
        ages=(62, 82),
        years=(1985, 2014),
        clip=2,
        hunt_villegas=True,
        exclude_years=[2000, 2001, 2005],
    ).to_dict()
    found = json.loads(result.stdout)
    assert {key: found[key] for key in KEYS} == pytest.approx({key: expected[key] for key in KEYS})


def test_rates_alone_keep_every_key():
    found = json.loads(run("bundled:us", "--model", "cbd", "--json").stdout)
    assert set(found) >= KEYS
    assert (found["deviance"], found["method"], found["converged"]) == (None, "least-squares", True)


def test_several_models_are_compared_and_backtested(data):
    flags = data, "--model", "lc,cbd,m7", "--backtest", "--horizon", 5, "--origins", 2
    models = json.loads(run(*flags, "--json").stdout)["models"]
    assert [model["backtest"]["origins"] for model in models] == [[2009, 2010]] * 3
    shown = run(*flags).stdout
    assert all(f"{model['backtest']['rmse']:.4f}" in shown for model in models)
    assert all(f"{model['bic']:,.2f}" in shown for model in models)


def test_fit_and_tables_are_written(data, tmp_path):
    saved, folder = tmp_path / "fit.json", tmp_path / "tables"
    result = run(data, "--save", saved, "--bootstrap", 2, "--tables", folder, "--from-year", 2026)
    fitted = read_fit(saved)
    assert len(fitted.refits) == 2
    assert json.loads(saved.read_text(encoding="utf-8"))["inputs"][0]["source"] == str(data)
    cohort = cohort_table(fitted.forecast(), "female", 65, 2026)
    assert f"{cohort.life_expectancy(65):.2f}" in result.stdout
    rows = pd.read_csv(folder / "cohort-q.csv", index_col=["sex", "cohort", "year", "age"])
    assert rows["q"]["female", 1961, 2036, 75] == pytest.approx(cohort.q(75))
    rows = pd.read_csv(folder / "period-q.csv", index_col=["sex", "year", "age"])
    expected = period_table(fitted.forecast(), "male", 2050).q(90)
    assert rows["q"]["male", 2050, 90] == pytest.approx(expected)


def test_a_fit_that_does_not_converge_exits_with_1(data, monkeypatch):
    monkeypatch.setattr(newton, "MAX_ITERATIONS", 1)
    result = run(data, "--json")
    assert (result.exit_code, json.loads(result.stdout)["converged"]) == (1, False)
    assert "did not converge" in result.stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--model cdb", 'Did you mean "cbd"'),
        ("--ages 55", '--ages: "55" is not a range'),
        ("--ages 55-89", "covers ages 60-84"),
        ("--ages 55-89", "Error: --ages: "),
        ("--link probit", "link"),
        ("--horizon 5", "--horizon: this has no effect"),
        ("--bootstrap 9", "only --save keeps"),
        ("--model lc,cbd --save x.json", "single model"),
        ("--json --jump-off observed", "nothing is projected"),
        ("--from-year 26", "--from-year: give a year"),
        ("--save DATA", "is an input"),
    ],
)
def test_bad_input_exits_with_2_and_prints_no_result(data, flags, message):
    result = run(data, *[data if flag == "DATA" else flag for flag in flags.split()])
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_the_polynomial_model_gives_lin_and_coxs_table_5():
    printed = run("bundled:group-annuity", "--model", "polynomial", "--sex", "male").stdout
    assert "-2.7744" in printed and "1.3991" in printed


def test_a_jump_diffusion_is_fitted_to_data_or_to_the_same_index_as_a_series(tmp_path):
    us = read_mortality("bundled:us")
    levels = (us["male"].m[40:60] + us["female"].m[40:60]).mean(axis=0) / 2
    pd.DataFrame({"year": us["male"].years, "index": levels}).to_csv(
        tmp_path / "i.csv", index=False
    )
    model = "--model", "jump-diffusion", "--json"
    from_data = json.loads(run("bundled:us", *model, "--ages", "40-59").stdout)
    from_series = json.loads(run(tmp_path / "i.csv", *model, "--series").stdout)
    assert from_data.keys() >= KEYS
    assert from_data["loglik"] == pytest.approx(from_series["loglik"])


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        (["--model", "polynomial", "--clip", "3"], "--clip"),
        (["--model", "jump-diffusion"], "--ages"),
        (["--jumps", "one-year"], "--jumps"),
    ],
)
def test_a_flag_for_another_model_is_refused(flags, named):
    refused = run("bundled:us", *flags)
    assert (refused.exit_code, refused.stderr.startswith(f"Error: {named}: ")) == (2, True)


def test_a_readers_advice_is_spelled_as_a_flag(tmp_path):
    (tmp_path / "rates.csv").write_text(
        "year,age,Wert\n2000,60,0.01\n2001,60,0.01\n", encoding="utf-8"
    )
    assert '`--columns q="Wert"`' in run(tmp_path / "rates.csv").stderr


def test_a_saved_ensemble_serves_a_study_as_its_data_do(data, tmp_path):
    result = run(data, "--model", "ensemble", "--save", tmp_path / "fit.json", "--tables", tmp_path)
    assert "catch-up" in result.stdout
    assert (tmp_path / "cohort-q.csv").exists()
    tables = {"data": str(data), "model": "ensemble"}, {"fit": str(tmp_path / "fit.json")}
    built = (build_mortality("m", one | {"model_risk": False}, Simulation()) for one in tables)
    one, other = (Block(2016, 9, 8).scenarios(b.basis).mu("male", 70, 2020) for b in built)
    assert (one == other).all()


def test_annuities_are_backtested_on_several_countries(data, tmp_path):
    (other := tmp_path / "other.csv").write_bytes(data.read_bytes())
    flags = "--model lc,ensemble --backtest-annuities --origin-years 2004 --term 10 --ages 60-84"
    found = json.loads(run(data, other, *flags.split(), "--json").stdout)
    assert [score["cases"] for score in found["models"].values()] == [4, 4]
    assert "independent" in run(data, *flags.split()).stdout


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--model ensemble --clip 2", "--clip: this has no effect"),
        ("--model ensemble --backtest", "--backtest-annuities tests"),
        ("--model lc,ensemble", "compare it with --backtest-annuities"),
        ("--term 10", "it needs --backtest-annuities"),
        ("--backtest-annuities --years 1980-2000", "--years: this has no effect"),
        ("--backtest-annuities --interest 2", "--interest:"),
        ("more.csv", "takes more data"),
    ],
)
def test_flags_that_do_not_suit_the_ensemble_or_its_backtest_are_refused(data, flags, message):
    result = run(data, *flags.split())
    assert (result.exit_code, message in result.stderr) == (2, True)
