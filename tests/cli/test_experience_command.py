"""`longeva experience`, on a file of records and on a study."""

import json
from pathlib import Path

import pytest
from made_up_schemes import FORCE, scheme
from typer.testing import CliRunner

from longeva.cli.app import app

PERIOD = ("--period", "2015-01-01", "2024-12-31")
STUDY = """
format = 1

[mortality.standard]
table = "table.csv"

[experience.history]
file = "history.csv"
period = [2015-01-01, 2024-12-31]
expected = "standard"
factors = ["region"]
"""


@pytest.fixture
def frame(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    records = scheme(1500, level=0.8).assign(id=lambda one: "secret" + one.id.astype(str))
    records.to_csv("history.csv", index=False)
    rates = "".join(f"{age},{1 - 2.718281828**-mu}\n" for age, mu in enumerate(FORCE[:120]))
    Path("table.csv").write_text("age,q\n" + rates, encoding="utf-8")
    Path("study.toml").write_text(STUDY, encoding="utf-8")
    return records


def run(*arguments):
    return CliRunner().invoke(app, ["experience", *arguments])


def test_a_file_and_a_study_give_the_same_json(frame):
    flags = ("--expected", "table.csv", *PERIOD, "--factors", "region", "--json")
    found, from_study = (
        json.loads(done.stdout)["experience"]["history"]
        for done in (run("history.csv", *flags), run("study.toml", "--json"))
    )
    assert found == from_study
    assert found["deaths"] == frame.died.sum()
    assert found["amounts"]["deaths"] == pytest.approx(frame.annual_amount[frame.died].sum())
    assert found["ratio_low"] < 0.8 < found["ratio_high"]
    assert found["ratio"] == pytest.approx(found["deaths"] / found["expected"])


def test_the_files_have_the_charts_and_no_record(frame):
    done = run("study.toml", "--out", "out")
    assert "Actual over expected is" in done.stdout
    page = Path("out/experience.html").read_text(encoding="utf-8")
    for title in ("actual over expected deaths", "crude and fitted", "residuals", "factors"):
        assert title in page
    saved = Path("out/experience.json").read_text(encoding="utf-8")
    assert "secret" not in saved + done.output
    assert "secret1" not in page


def test_without_a_table_there_are_still_rates_and_laws(frame):
    assert "survival models" in run("history.csv", *PERIOD).stdout
    found = json.loads(run("history.csv", *PERIOD, "--json").stdout)["experience"]["history"]
    assert found["expected"] is None
    assert found["models"]["gompertz"]["parameters"]["beta"]["estimate"] == pytest.approx(0.1, 0.2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("history.csv",), "--period: some records have no exit date"),
        (("history.csv", *PERIOD, "--factors", "regoin"), 'Did you mean "region"'),
        (("study.toml", "--ages", "60-90"), "--ages: this has no effect"),
    ],
)
def test_mistakes_name_their_flag(frame, arguments, message):
    done = run(*arguments)
    assert done.exit_code == 2
    assert message in done.stderr
