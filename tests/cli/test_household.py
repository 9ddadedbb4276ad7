import json
import math
import re

import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

from longeva.cli.household import household

HEADER = "husband_age,wife_age,husband_wage,wife_wage,other_income,children"
COUPLE = "40,38,40000,10000,5000,2"


@pytest.fixture
def run(tmp_path):
    app = typer.Typer()
    app.command()(household)

    def invoke(text, *arguments, name="couples.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return CliRunner().invoke(app, [str(tmp_path / name), *map(str, arguments)])

    return invoke


def test_json_has_the_index_in_hundred_thousands(run):
    result = run(f"{HEADER},husband_q,wife_q\n{COUPLE},0.002,0.001\n", "--json")
    his = (15_000 / 46_200 * 1.5**0.678 - 1) * 0.4 * (1 - 1.05**-25) / 0.05
    hers = (40_500 / 46_200 * 1.5**0.678 - 1) * 0.1 * (1 - 1.05**-27) / 0.05
    index = json.loads(result.stdout)["households"][0]["vulnerability"]
    assert index == pytest.approx(math.sqrt(0.002 * his**2 + 0.001 * hers**2))


def test_every_flag_reaches_the_calculation(run):
    flags = "--interest 0 --retirement-age 60 --scale-exponent 1 --child-weight 1 --json"
    flags += " --male-table soa:885 --female-table soa:884 --consumption-ratios 0=1,50000=0.8"
    flags += " --columns children=n --ignore-columns town --skip-rows 3 --header-row 1"
    flags += " --encoding cp1252 --delimiter , --decimal ."
    text = f"{HEADER.replace('children', 'n')},town\n{COUPLE},x\n{COUPLE},y\n"
    result = run(text, *flags.split())
    content = json.loads(result.stdout)
    (row,) = content["households"]
    assert row["husband_dies_cover"] == pytest.approx((0.8 * 55_000 * 3 / 4 - 15_000) * 20)
    assert all("Annuity 2000" in text for text in list(content["assumptions"].values())[:2])
    assert result.stderr == ""


def test_table_shows_the_cover_and_warnings_go_to_standard_error(run):
    result = run(f"{HEADER}\n{COUPLE}\n70,68,0,0,30000,0\n")
    assert re.search(r"0\.1526 +21,936 +-57\.3% +283,226 +15\.4% +0", result.stdout)
    assert "Warning: In household 2 neither spouse has a wage" in result.stderr


@pytest.mark.parametrize(
    ("row", "flags", "message"),
    [
        ("40,38,40000,,5000,2", [], 'row 2, column "wife_wage"'),
        (COUPLE, ["--interest", 5], "write 5% as 0.05"),
        (COUPLE, ["--consumption-ratios", "0=1,0=0.9"], "0 is given twice"),
        (COUPLE, ["--columns", "children"], "is not a pair"),
    ],
)
def test_bad_input_exits_with_2(run, row, flags, message):
    result = run(f"{HEADER}\n{row}\n", "--json", *flags)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_out_writes_a_csv_and_an_offline_page_with_names_as_text(run, tmp_path):
    text = f"id,{HEADER}\n=1+1,{COUPLE}\n<i>x</i>,70,68,0,0,30000,0\n"
    result = run(text, "--json", "--out", tmp_path / "out")
    saved = pd.read_csv(tmp_path / "out/vulnerability.csv", index_col="household")
    shown = pd.DataFrame(json.loads(result.stdout)["households"]).set_index("household")
    assert saved.index.tolist() == ["'=1+1", "<i>x</i>"]
    assert saved.to_numpy() == pytest.approx(shown.to_numpy())
    page = (tmp_path / "out/vulnerability.html").read_text(encoding="utf-8")
    assert "&lt;i&gt;x&lt;/i&gt;&#34; neither spouse" in page
    assert "<i>x</i>" not in page
    assert not re.search(r"<script[^>]*\ssrc=", page)


def test_the_input_is_never_overwritten(run, tmp_path):
    text = f"{HEADER}\n{COUPLE}\n"
    assert run(text, "--out", tmp_path, name="vulnerability.csv").exit_code == 2
    assert (tmp_path / "vulnerability.csv").read_text(encoding="utf-8") == text
