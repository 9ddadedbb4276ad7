"""Every command refuses a place that it cannot write to before it does its work."""

import pytest
from typer.testing import CliRunner

from longeva.cli.app import app

COUPLE = "husband_age,wife_age,husband_wage,wife_wage,other_income,children\n40,38,6e4,3e4,0,1\n"


@pytest.mark.parametrize(
    ("arguments", "work"),
    [
        (["demo", "--out"], "longeva.study.running.run_study"),
        (
            ["fit", "bundled:us", "--tables"],
            "longeva.models.outputs.model_comparison.compare_models",
        ),
        (["fit", "bundled:us", "--save"], "longeva.models.outputs.model_comparison.compare_models"),
        (["household", "couples.csv", "--out"], "longeva.readers.households.assess_households"),
    ],
)
def test_the_work_is_not_started(tmp_path, monkeypatch, arguments, work):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "couples.csv").write_text(COUPLE, encoding="utf-8")
    monkeypatch.setattr(work, None)
    ran = CliRunner().invoke(app, [*arguments, f"new/{'x' * 300}/out"])
    assert ran.exit_code == 2
    assert "cannot write to" in ran.stderr
    assert not (tmp_path / "new").exists()
