"""The checking actuary's sheets, as they are saved and as LibreOffice Calc works them out."""

import json
import os
import re
import shutil
import subprocess
import zipfile
from pathlib import Path

import numpy as np
import pytest
from python_calamine import CalamineWorkbook
from typer.testing import CliRunner

import longeva as lv
from longeva.cli.app import app
from longeva.report import member_sheets
from longeva.report.study_report import study_report
from longeva.report.workbook import workbook

pytestmark = pytest.mark.filterwarnings("ignore::longeva.errors.LongevaWarning")

ID, TRANCHE, BOOK = "=1+1", "=SUM(A1)", "it's ] =2+2"
FILES = {  # made-up members
    "scheme.csv": f"""id,date_of_birth,sex,status,count,pre97,{TRANCHE},guarantee,death_lump_sum
{ID},1968-06-14,M,deferred,3,4200,6100,5,10000
zq7,1949-11-02,F,dependant,1,3100,,,
zq8,1955-09-23,M,pensioner,200,900,5400,,
""",
    "policies.csv": f"""id,age,sex,duration,sum_assured,annual_premium,remaining_term,product
zq9,45,M,2,100000,400,10,term
{ID},52.3,M,3.25,80000,4100,14.75,endowment
""",
    "plain.csv": "age,sex,annual_amount\n65,M,1000\n70,M,500\n",
}
STUDY = f"""
format = 1
valuation_date = 2026-03-31
simulation.paths = 256
curve = {{ kind = "zero", maturities = [1, 5, 30], rates = [0.03, 0.045, 0.035] }}
inflation.rpi = {{ flat = 0.032, volatility = 0.015 }}
increases.fixed = {{ rate = 0.03, month = 4 }}
increases.lpi = {{ index = "rpi", floor = 0.0, cap = 0.05, month = 10 }}
mortality.us = {{ data = "bundled:us", model = "lc", ages = [50, 100], years = [1990, 2017] }}
mortality.select = {{ table = "soa:371" }}

[books."{BOOK}"]
kind = "annuity"
file = "scheme.csv"
mortality = "us"
tranches = {{ pre97 = "fixed", "{TRANCHE}" = "lpi" }}
frequency = 2
death_cover = "deferment"
retirement_age = 65
spouse_share = 0.5
spouse_age_gap = 3
proportion_married = 0.8

[books.life]
kind = "life"
file = "policies.csv"
mortality = "select"
frequency = 12
"""
PLAIN = """
format = 1
valuation_year = 2026
simulation.paths = 64
curve.flat = {rate}
mortality.men = {{ table = "soa:885", within_year = "{rule}" }}
books.plain = {{ kind = "annuity", file = "plain.csv", mortality = "men" }}
"""


def study_in(folder, text):
    for name, content in (FILES | {"study.toml": text}).items():
        (folder / name).write_text(content, encoding="utf-8")
    return folder / "study.toml"


def saved(result, file):
    file.write_bytes(workbook(study_report(result), result))
    return file


def sheets_of(file):
    book = CalamineWorkbook.from_path(file)
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def column(rows, heading):
    top = next(number for number, row in enumerate(rows) if heading in row)
    at = rows[top].index(heading)
    return [row[at] for row in rows[top + 1 :] if row[0] != "Total"]


def lines(sheets, label):
    return [row[1] for row in sheets["Reconciliation"] if row[0] == label]


def plain(folder, rate=0.04, rule="linear", **asked):
    return lv.run_study(study_in(folder, PLAIN.format(rate=rate, rule=rule)), **asked)


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    study = study_in(tmp_path_factory.mktemp("study"), STUDY)
    return lv.run_study(study, member_values=True, member=ID)


@pytest.fixture(scope="module")
def file(result, tmp_path_factory):
    return saved(result, tmp_path_factory.mktemp("saved") / "whole.xlsx")


@pytest.fixture(scope="module")
def recalculated(file, tmp_path_factory):
    """The workbook with no stored values, and a plain one whose 4% has been typed over with 5%."""
    if not shutil.which("localc"):
        stop = pytest.fail if os.environ.get("LONGEVA_NO_SKIPS") else pytest.skip
        stop("no LibreOffice Calc on PATH")
    folder = tmp_path_factory.mktemp("calc")
    at_four = saved(plain(folder, member="2"), folder / "four.xlsx")
    for source, name in ((file, "whole.xlsx"), (at_four, "five.xlsx")):
        with zipfile.ZipFile(source) as old, zipfile.ZipFile(folder / name, "w") as new:
            for part in old.namelist():
                text = re.sub(rb"</f><v>[^<]*</v>", b"</f>", old.read(part))
                if source == at_four:
                    text = re.sub(rb"<v>0\.0(4|39{12}\d*|40{12}\d*)</v>", b"<v>0.05</v>", text)
                new.writestr(part, text)
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = ["localc", profile, "--headless", "--convert-to", "xlsx", "--outdir", "out"]
    subprocess.run([*command, "whole.xlsx", "five.xlsx"], cwd=folder, check=True, timeout=600)
    return [sheets_of(folder / "out" / name) for name in ("whole.xlsx", "five.xlsx")]


def test_calc_reaches_the_best_estimates_and_the_members_values(result, recalculated):
    books, sheets = result["books"].values(), recalculated[0]
    for label, expected in {
        "Best estimate": [book["best_estimate"] for book in books],
        "Value on the central scenario": [book["central_value"] for book in books],
        "Sum of the members' values": [book["central_value"] for book in books],
        "The member's value, from the payments": [book["member"]["value"] for book in books],
    }.items():
        assert lines(sheets, label) == pytest.approx(expected, rel=1e-11), label
    (step,) = lines(sheets, "Step to the mean of the simulated paths")
    assert abs(step) > 1e-5 * result["books"][BOOK]["best_estimate"]


def test_the_stored_values_are_those_that_calc_works_out(file, recalculated):
    for name, rows in sheets_of(file).items():
        for row, again in zip(rows, recalculated[0][name], strict=True):
            near = [x if isinstance(x, str) else pytest.approx(x, 1e-11, 1e-6) for x in row]
            assert again == near, name


def test_the_formulas_follow_a_change_of_curve(recalculated, tmp_path):
    book = plain(tmp_path, 0.05, member="2")["books"]["plain"]
    (member,) = lines(recalculated[1], "The member's value, from the payments")
    assert member == pytest.approx(book["member"]["value"], rel=1e-11)
    # The adjustments stay those for 4%: (ln²1.05 − ln²1.04) / 24 is 3.5e-5.
    assert lines(recalculated[1], "Best estimate") == pytest.approx([book["best_estimate"]], 4e-5)


def test_the_years_are_those_of_a_plain_calculation(tmp_path):
    sheets = sheets_of(saved(plain(tmp_path), tmp_path / "a.xlsx"))
    table, months = lv.read_table("soa:885"), np.arange(1, 13) / 12
    paid = sum(
        amount / 12 * (1 - table.q(age)) * (1 - months * table.q(age + 1))
        for age, amount in ((65, 1000), (70, 500))
    )
    flows = sheets["Cash flows"]
    assert column(flows, "Central outgo")[1] == pytest.approx(paid.sum())
    factor = paid @ 1.04 ** -(1 + months) / paid.sum()
    assert column(flows, "Discount factor: benefits")[1] == pytest.approx(factor, rel=1e-12)
    assert column(sheets["Discounting"], "Adjustment") == pytest.approx([1] * 51, abs=1e-4)


def test_each_tranche_has_its_own_payments_and_the_total_is_the_books(result, file):
    flows, book = sheets_of(file)["Cash flows 1"], result["books"][BOOK]
    first = [column(flows, name)[0] for name in ("pre97", TRANCHE)]
    assert first == pytest.approx([3100 + 200 * 900, 200 * 5400], rel=0.02)
    assert column(flows, "Central outgo") == pytest.approx(book["run_off"]["payments"], abs=1e-6)
    means = [flow["amount"] for flow in book["cash_flows"]]
    assert column(flows, "Mean outgo") == pytest.approx(means, abs=1e-6)


@pytest.mark.parametrize("rule", ["linear", "constant-force"])
def test_a_member_of_whole_age_has_the_tables_rates(rule, tmp_path):
    result = plain(tmp_path, rule=rule, member="3")
    sheets, table = sheets_of(saved(result, tmp_path / "a.xlsx")), lv.read_table("soa:885")
    q = column(sheets["Member by year"], "Member's q")
    assert q[:30] == pytest.approx([table.q(age) for age in range(70, 100)])
    assert lines(sheets, "Difference from the run") == pytest.approx([0], abs=1e-8)
    assert "member_values" not in result["books"]["plain"]


def test_the_rates_are_the_models_and_the_select_tables(file, tmp_path):
    sheets = sheets_of(file)

    def rate(heading, *label, sheet="Mortality rates"):
        rows = sheets[sheet]
        labels = [tuple(row[:3]) for row in rows[-len(column(rows, heading)) :]]
        return pytest.approx(column(rows, heading)[labels.index(label)], abs=1e-10)

    central = lv.load_study(study_in(tmp_path, STUDY)).mortality["us"].central(2026, 30)
    assert central.q("female", 80, 2046)[0, 0] == rate("2046", "us", "female", 80)
    mu = [central.mu("male", 66, year)[0, 0] for year in (2027, 2028)]
    straddling = -np.expm1(-np.dot(mu, [276, 89]) / 365)
    assert straddling == rate("Cohort aged 65", "us", "male", 66)
    select = lv.read_table("soa:371").at_issue(43).q(45)
    assert select == rate("Duration 2", "select", "all", 45, sheet="Select rates")


def test_no_users_text_is_in_a_formula(file):
    with zipfile.ZipFile(file) as archive:
        parts = [archive.read(name).decode() for name in archive.namelist()]
    formulas = "".join(found for part in parts for found in re.findall("<f>(.*?)</f>", part))
    plain_sums = re.sub(r"'[A-Za-z ]+ \d'!|\$?[A-Z]{1,2}\$?\d+|SUM(IF|PRODUCT)?", "", formulas)
    assert len(formulas) > 10_000 and set(plain_sums) <= set("1+-*/^(),:")
    sheets = sheets_of(file)
    assert column(sheets["Member values 1"], "Id") == [ID, "zq7", "zq8"]
    assert sheets["Cash flows 1"][0][0] == f"{BOOK}: cash flows"


def test_no_output_holds_a_member_unless_it_is_asked_for(tmp_path):
    result = lv.run_study(study_in(tmp_path, STUDY))
    sheets = sheets_of(saved(result, tmp_path / "a.xlsx"))
    assert not re.search("zq[789]", json.dumps([result.to_dict(), sheets]))
    assert not {"member", "member_values"} & set(result["books"][BOOK])


def test_members_beyond_a_sheets_last_row_go_on_another(result, tmp_path, monkeypatch):
    monkeypatch.setattr(member_sheets, "ROWS_ON_A_SHEET", 2)
    sheets = sheets_of(saved(result, tmp_path / "a.xlsx"))
    assert column(sheets["Member values 1, part 2"], "Id") == ["zq8"]
    assert lines(sheets, "Difference from the central scenario") == pytest.approx([0, 0], abs=1e-6)


def test_the_flags(tmp_path):
    def run(*words):
        study = study_in(tmp_path, PLAIN.format(rate=0.04, rule="linear"))
        return CliRunner().invoke(app, ["run", str(study), *words])

    book = json.loads(run("--member-values", "--member", "2", "--json").stdout)["books"]["plain"]
    assert (book["member_values"]["row"], book["member"]["age"]) == ([2, 3], 65)
    for words, advice in (
        (["--member", "9", "--json"], "no book has"),
        (["--member-values"], "--out"),
    ):
        refused = run(*words)
        assert refused.exit_code == 2 and advice in refused.stderr


def test_a_result_of_the_first_format_gives_its_tables(tmp_path):
    old = Path(__file__).parents[1] / "fixtures" / "format-1" / "results.json"
    sheets = sheets_of(saved(lv.read_result(old), tmp_path / "a.xlsx"))
    assert "Books" in sheets and "Reconciliation" not in sheets
