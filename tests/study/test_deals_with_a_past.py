"""Deals in force and counterparty risk from a study file, on made-up members."""

import pytest

import longeva as lv
from longeva.errors import InputError

STUDY = """format = 1
valuation_date = 2018-04-01
curve.flat = 0.04
simulation.paths = 1024
[mortality.then]
data = "bundled:us"
model = "lc"
ages = [50, 100]
years = [1980, 2014]
[mortality.now]
data = "bundled:us"
model = "lc"
ages = [50, 100]
years = [1980, 2017]
[books.pensions]
kind = "annuity"
file = "today.csv"
mortality = "now"
term = 20
[instruments.swap]
kind = "indemnity-swap"
book = "pensions"
fee = 0.03
term = 10
start_date = 2015-04-01
mortality_at_start = "then"
members_at_start = "start.csv"
payments_made = "paid.csv"
measures = false
[instruments.forward]
kind = "s-forward"
mortality = "then"
sex = "male"
age = 70
term = 5
notional = 1e6
start_year = 2015
observed = "bundled:us"
[instruments.new]
kind = "indemnity-swap"
book = "pensions"
term = 1
measures = false
[settlements.then]
instrument = "new"
start_date = 2015-04-01
data = "bundled:us"
[hedging]
instruments = ["swap"]
[counterparty]
instruments = ["swap", "forward"]
default_rate = 0.01
recovery = 0.4
threshold = 100_000
"""
FILES = {
    "start.csv": "date_of_birth,sex,annual_amount,count\n1945-04-01,M,1000,10000\n",
    "today.csv": "date_of_birth,sex,annual_amount,count\n1945-04-01,M,1000,9350\n",
    "paid.csv": "date,amount\n2016-03-31,9900000\n2017-03-31,9700000\n2018-03-31,9450000\n",
}
pytestmark = pytest.mark.filterwarnings("ignore::longeva.errors.LongevaWarning")


def write(folder, study=STUDY):
    for name, text in (FILES | {"study.toml": study}).items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder / "study.toml"


def test_a_study_follows_its_deals(tmp_path):
    study = lv.load_study(write(tmp_path))
    assert study.instruments["swap"].members_at_start["age"] == pytest.approx(70, abs=0.01)
    result = lv.run_study(study)
    swap = result["in_force"]["swap"]
    assert list(result["in_force"]) == ["swap", "forward"]
    assert swap["actual"] == pytest.approx(29_050_000)
    assert [row["date"] for row in swap["by_year"]] == ["2016-03-31", "2017-03-31", "2018-03-31"]
    assert swap["experience"] > 0 > swap["value_as_expected"]
    owed = result["counterparty"]["swap"]
    assert [row["date"] for row in owed["by_year"]] == [f"{y}-03-31" for y in range(2019, 2026)]
    costs = owed["default_costs"]
    assert 0 < costs["investor_collateralised"] < costs["investor_uncollateralised"]
    # The settled book's ages are those of the settlement's start, 70, and not today's 73.
    payments = result["settlements"]["then"]["payments"]
    last = next(row for row in reversed(payments) if row["leg"] == "floating")
    rate = lv.read_mortality("bundled:us")["male"].select(ages=(70, 70), years=(2015, 2015)).m[0, 0]
    assert last["amount"] * 12 / 9_350_000 == pytest.approx(1 - rate, abs=0.003)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('mortality_at_start = "then"\n', "", "swap.mortality_at_start.*fitted to 2017"),
        ("start_date = 2015-04-01\nmort", "mort", "members_at_start.*add start_year"),
        ("start_year = 2015\n", "", "forward.observed.*add start_year"),
        ('"start.csv"', '"lost.csv"', "members_at_start"),
        ("2018-04-01", "2020-04-01", "payments_made.*year to 31 March 2019"),
        ("recovery = 0.4\n", "", "counterparty.recovery.*required"),
    ],
)
def test_mistakes_are_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        lv.load_study(write(tmp_path, STUDY.replace(old, new, 1)))
