"""The command, on made-up checks. The real ones are run once, in reference/test_replication.py."""

import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from longeva.cli.app import app
from longeva.errors import warn
from longeva.replication import replicate, running
from longeva.replication.check import Check, Search, suffixed
from longeva.replication.figure import verdict
from longeva.simulation import Estimate
from longeva.simulation.progress import listening, report_progress

REAL_CHECKS = running.CHECKS


def from_file(path):
    warn(f"{path} is made up.")
    report_progress("an inner simulation", 1, 1)
    return [float(path.read_text(encoding="utf-8"))]


@pytest.fixture(autouse=True)
def made_up_checks(monkeypatch):
    checks = (
        Check(
            "Made up, table 1",
            {"same": "1.50%", "near [bold]": "1,000", "far": "0.20"},
            lambda: [0.01501, Estimate(1030, 2), 0.3],
            "At 7%.",
        ),
        Check("Made up, table 2", {"filed": "3"}, from_file, "Read.", files=("folder/x.txt",)),
        Check("Made up, table 3", {f"a({n})": "1" for n in range(40)}, lambda: range(40), "Long."),
    )
    monkeypatch.setattr(running, "CHECKS", checks)


@pytest.fixture
def data(tmp_path):
    (tmp_path / "folder").mkdir()
    (tmp_path / "folder" / "x.txt").write_text("3.2", encoding="utf-8")
    return tmp_path


def run(*words):
    return CliRunner().invoke(app, ["replicate", *map(str, words)])


def test_json_has_every_figure_with_its_status_and_note():
    result = run("--json")
    assert (result.exit_code, result.stderr) == (0, "")
    found = json.loads(result.stdout)
    same, near, far, filed, *_ = found["figures"]
    assert near == {
        "source": "Made up, table 1",
        "name": "near [bold]",
        "published": 1000,
        "printed": "1,000",
        "computed": 1030,
        "standard_error": 2,
        "tolerance": 6.5,
        "status": "close",
        "note": "At 7%.",
        "readings_tried": None,
    }
    assert (same["published"], same["status"], same["standard_error"]) == (
        0.015,
        "reproduced",
        None,
    )
    assert (far["status"], far["note"]) == ("differs", "Reason for the difference: unknown. At 7%.")
    assert (filed["status"], filed["computed"]) == ("needs data", None)
    assert filed["note"].startswith("Needs folder/x.txt in the --data folder.")
    counts = {"reproduced": 2, "close": 1, "differs": 40, "needs data": 1}
    assert found["counts"] == counts | {"explained": 0, "trivial": 0}


def test_a_reading_found_by_search_explains_only_what_it_gives(monkeypatch):
    search = Search(suffixed("reread"), lambda: [10, 30, None], "Another way.", tried=7)
    published = dict.fromkeys("abc", "10")
    check = Check("Made up", published, lambda: [20] * 3, "As stated.", search=search)
    monkeypatch.setattr(running, "CHECKS", (check,))
    a, b, c, *reread = figures = replicate().figures
    assert [(one.name, one.status, one.readings_tried) for one in reread] == [
        ("a, reread", "explained", 7),
        ("b, reread", "differs", 7),
    ]
    assert "found by search" in a.note and "unknown" in b.note and "unknown" in c.note
    assert verdict(figures) == "1 explained by search, 2 off for an unknown reason"


def test_a_file_is_read_and_its_warning_stays_with_its_figure(data):
    filed = json.loads(run("--json", "--data", data).stdout)["figures"][3]
    assert (filed["computed"], filed["status"]) == (3.2, "reproduced")
    assert filed["note"] == "Read. Longeva warns: folder/x.txt is made up."


def test_the_table_shows_a_long_groups_furthest_rows_and_ends_in_the_counts():
    text = run().stdout
    assert "near [bold] 1,000 1,030 2.0 close" in " ".join(text.split())
    assert "a(39)" in text and "a(5)" not in text and "furthest of 40 figures" in text
    assert text.splitlines()[-1] == "44 figures: 2 reproduced, 1 close, 40 differs, 1 needs data"


@pytest.mark.parametrize(
    ("name", "problem"), [("absent", "does not exist"), ("folder/x.txt", "is a file")]
)
def test_data_must_be_a_folder(data, name, problem):
    result = run("--json", "--data", data / name)
    assert (result.exit_code, result.stdout) == (2, "")
    assert problem in result.stderr and "holds any of folder/x.txt" in result.stderr


def test_a_folder_with_none_of_the_files_draws_a_warning(tmp_path):
    result = run("--json", "--data", tmp_path)
    assert result.exit_code == 0 and "holds none of the files" in result.stderr


@pytest.mark.parametrize("content", ["", "a,b\n1,2\n", "not\nthe data"])
@pytest.mark.parametrize(
    "check", {c.files: c for c in REAL_CHECKS if c.files}.values(), ids=lambda c: c.files[-1]
)
def test_a_file_of_something_else_is_bad_input(check, content, tmp_path, monkeypatch):
    monkeypatch.setattr(running, "CHECKS", (check,))
    for name in check.files:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(content, encoding="utf-8")
    result = run("--json", "--data", tmp_path)
    assert (result.exit_code, result.stdout) == (2, "")
    assert any(Path(name).name in result.stderr for name in check.files)


def test_progress_counts_the_checks_alone_and_the_result_is_a_table(data):
    heard = []
    with listening(lambda *news: heard.append(news)):
        result = replicate(data)
    assert heard == [(f"Made up, table {n}", n, 3) for n in (1, 2, 3)]
    assert result.to_frame().loc[("Made up, table 2", "filed"), "computed"] == 3.2
