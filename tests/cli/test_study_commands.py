"""`demo`, `init`, `check` and `run`, as a user calls them."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from longeva.cli.app import app
from longeva.cli.study import init
from longeva.study.templates import DEMO, template_names

OUTPUTS = ["report.html", "results.json", "results.xlsx"]


def longeva(*words):
    return CliRunner().invoke(app, list(map(str, words)))


def listing(folder):
    return sorted(path.name for path in folder.iterdir())


def test_help_imports_no_numerical_library():
    script = "import sys; from longeva.cli.app import app; app(['--help'], standalone_mode=False)"
    script += "; print([m for m in ('numpy', 'pandas', 'scipy') if m in sys.modules])"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout.splitlines()[-1] == "[]"


@pytest.mark.parametrize("template", template_names())
def test_each_template_checks_and_runs(template, tmp_path):
    assert template in " ".join(init.__doc__.split())
    assert longeva("init", template, tmp_path).exit_code == 0
    assert longeva("check", tmp_path / "study.toml").exit_code == 0
    if template == DEMO:
        return  # the demo's own test runs it, at full size
    ran = longeva(
        "run", tmp_path / "study.toml", "--paths", 256, "--json", "--out", tmp_path / "out"
    )
    assert ran.exit_code == 0, ran.stderr
    assert listing(tmp_path / "out") == OUTPUTS
    result = json.loads(ran.stdout)
    assert result == json.loads((tmp_path / "out" / "results.json").read_text(encoding="utf-8"))
    assert result["simulation"]["paths"] == 256
    assert result["books"] or result["instruments"]


def test_the_demo_sets_four_options_before_the_trustees(tmp_path):
    ran = longeva("demo", "--out", tmp_path)
    assert (ran.exit_code, listing(tmp_path)) == (0, OUTPUTS)
    options = "Do nothing", "Longevity swap", "Buy-in", "Survivor bond", "Index hedge"
    assert all(option in " ".join(ran.stdout.split()) for option in options)
    assert "survivor_bond" not in ran.stdout and "Prices" not in ran.stdout
    inputs = json.loads((tmp_path / "results.json").read_text(encoding="utf-8"))["inputs"]
    assert {"study.toml", "members.csv"} <= {reading["source"] for reading in inputs}


def test_init_replaces_nothing_and_suggests_a_template(tmp_path):
    (tmp_path / "members.csv").write_text("mine", encoding="utf-8")
    ran = longeva("init", "pension-hedge", tmp_path)
    assert (ran.exit_code, listing(tmp_path)) == (2, ["members.csv"])
    assert (tmp_path / "members.csv").read_text(encoding="utf-8") == "mine"
    assert 'Did you mean "pension-hedge"?' in longeva("init", "pension", tmp_path).stderr


def test_a_mistake_is_one_message_and_leaves_no_output(study_file):
    study_file.write_text(
        study_file.read_text(encoding="utf-8").replace("coupon_rate", "coupon"), encoding="utf-8"
    )
    ran = longeva("run", study_file, "--json", "--out", study_file.parent / "out")
    assert (ran.exit_code, ran.stdout) == (2, "")
    assert ran.stderr == (
        f"Error: {study_file}: instruments.bond.coupon: this key is not known here. "
        'Did you mean "coupon_rate"?\n'
    )
    assert not (study_file.parent / "out").exists()


@pytest.mark.parametrize("flags", [["--paths", "0"], ["--seed", "-1"], ["--workers", "0"]])
def test_a_bad_flag_is_bad_input(study_file, flags):
    ran = longeva("run", study_file, *flags)
    assert ran.exit_code == 2
    assert ran.stderr.startswith(f"Error: {flags[0][2:]}: ")


def test_an_input_is_never_overwritten(study_file):
    members = (study_file.parent / "members.csv").rename(study_file.parent / "results.json")
    study_file.write_text(
        study_file.read_text(encoding="utf-8").replace("members.csv", members.name),
        encoding="utf-8",
    )
    before = members.read_text(encoding="utf-8")
    ran = longeva("run", study_file, "--out", study_file.parent)
    assert (ran.exit_code, members.read_text(encoding="utf-8")) == (2, before)
    assert "is an input" in ran.stderr


@pytest.mark.parametrize("command", [["check"], ["run", "--paths", 50]])
def test_a_warning_is_said_once_on_standard_error_after_the_output(study_file, command):
    study_file.write_text(
        study_file.read_text(encoding="utf-8").replace('improvement = "us"', ""), encoding="utf-8"
    )
    ran = longeva(*command, study_file)
    assert ran.exit_code == 0
    assert ran.output.count("`base_year` has no effect") == 1
    assert ran.output.endswith(ran.stderr) and "`base_year`" in ran.stderr


def test_a_folder_that_may_not_be_written_to_is_refused_before_the_run(study_file, monkeypatch):
    # The administrator may write anywhere, so a real permission would not do.
    def refuse(*arguments, **keywords):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(Path, "mkdir", refuse)
    monkeypatch.setattr("longeva.study.running.run_study", None)
    ran = longeva("run", study_file, "--out", study_file.parent / "new" / "out")
    assert (ran.exit_code, ran.stdout) == (2, "")
    assert f"cannot write to {study_file.parent / 'new' / 'out'}: Permission denied" in ran.stderr


def test_a_message_cannot_steer_the_terminal(study_file):
    study_file.write_text(
        study_file.read_text(encoding="utf-8").replace('"annuity"', r'"\u001b]0;x\u0007"'),
        encoding="utf-8",
    )
    stderr = longeva("check", study_file).stderr
    assert "]0;x" in stderr and not {"\x1b", "\x07"} & set(stderr)


def test_output_survives_a_code_page_that_lacks_its_letters(study_file):
    study_file.write_text(
        study_file.read_text(encoding="utf-8").replace("Pension", "λ"), encoding="utf-8"
    )
    command = [sys.executable, "-c", "from longeva.cli.app import main; main()"]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    ran = subprocess.run([*command, "check", study_file], env=environment, capture_output=True)
    assert ran.returncode == 0 and ran.stdout.startswith(b"? scheme")


def test_a_scheduler_without_dask_is_blamed_on_the_simulation(study_file, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    ran = longeva("run", study_file, "--scheduler", "tcp://127.0.0.1:1")
    assert ran.exit_code == 2 and "study.toml: simulation.scheduler: " in ran.stderr
