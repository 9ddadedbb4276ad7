"""From a scheme's records to its valuation, hedges and capital, in one study."""

import numpy as np
import pytest
from made_up_schemes import scheme

from longeva import load_study, run_study, value_book
from longeva.errors import InputError
from longeva.report.study_report import study_report

pytestmark = pytest.mark.filterwarnings("ignore::longeva.errors.LongevaWarning")

HEAD = """
format = 1
valuation_year = 2026
curve = { flat = 0.03 }
simulation = { paths = 2048, workers = 1 }

[mortality.standard]
law = { b = 1.013e-5, c = 1.1107 }
level_uncertainty = 0.1
"""
OWN = """
[experience.history]
file = "history.csv"
period = [2015-01-01, 2024-12-31]
expected = "standard"
factors = ["region"]
laws = ["gompertz"]

[mortality.scheme]
model = "experience"
experience = "history"
"""
BOOK = """
[books.pensions]
kind = "annuity"
file = "members.csv"
mortality = "scheme"
frequency = 1
individual_risk = "none"
"""
TREND = """base_year = 2017
improvement = "us"

[mortality.us]
data = "bundled:us"
ages = [55, 95]
years = [1990, 2017]
"""
HEDGES = """
[instruments.swap]
kind = "indemnity-swap"
book = "pensions"
measures = false

[instruments.index]
kind = "survivor-swap"
mortality = "standard"
sex = "male"
age = 70
term = 40
notional = 2000
measures = false

[hedging.designs.best_index]
instruments = ["index"]

[risk]

[capital]
method = "one-year"
one_year = { refits = 64, level = 0.95 }
"""
MEMBERS = "age,sex,annual_amount,count,region\n70,M,1,1000,North\n70,M,1,1000,south\n"


def write(folder, text, members=MEMBERS):
    scheme(3000, level=0.8, north=1.4).to_csv(folder / "history.csv", index=False)
    (folder / "members.csv").write_text(members, encoding="utf-8")
    (folder / "study.toml").write_text(text, encoding="utf-8")
    return folder / "study.toml"


def test_members_take_the_factors_in_their_own_rows(tmp_path):
    study = load_study(write(tmp_path, HEAD + OWN + BOOK))
    standard = study.mortality["standard"].central(2026, 1).mu("male", np.arange(70, 131), 2026)
    own, multiples = study.mortality["scheme"].central(2026, 1), []
    for region in ("north", "south"):
        multiples.append(own.mu(f"male; region: {region}", 70, 2026).item() / standard[0, 0])
    assert multiples == pytest.approx([0.8 * 1.4, 0.8], 0.15)
    alive = np.exp(-np.outer(multiples, np.cumsum(standard)))
    values = 1000 * alive @ 1.03 ** -np.arange(1, 62)
    assert study.books["pensions"].member_values(study.valuation) == pytest.approx(values)
    assert value_book(study.books["pensions"], study.valuation).standard_deviation.value > 0


def test_a_member_whose_group_the_experience_lacks_is_refused(tmp_path):
    with pytest.raises(InputError, match="It has: north, south"):
        load_study(write(tmp_path, HEAD + OWN + BOOK, MEMBERS + "70,M,1,1,west\n"))


@pytest.mark.parametrize("basis", ["standard", "scheme"])
def test_an_indemnity_swap_removes_level_risk_and_an_index_hedge_does_not(tmp_path, basis):
    members = MEMBERS if basis == "scheme" else "age,sex,annual_amount,count\n70,M,1,2000\n"
    text = HEAD + TREND + OWN + BOOK.replace("scheme", basis) + HEDGES
    result = run_study(write(tmp_path, text, members))
    level = result["risk"]["variance_split"]["sources"]["level"]["share"]
    removed = {k: deal["variance_reduction"] for k, deal in result["hedging"]["deals"].items()}
    assert 0.2 < level < 0.95
    assert removed["swap"] == pytest.approx(1)
    assert removed["best_index"] == pytest.approx(1 - level, abs=0.05)
    one_year = result["capital"]["one_year"]
    trend, own = (one_year["sources"][name]["standard_deviation"] for name in ("trend", "level"))
    assert one_year["standard_deviation"] == pytest.approx(np.hypot(trend, own), 0.2)
    assert one_year["hedges"]["swap"]["standard_deviation"] == pytest.approx(0, abs=1e-6)
    assert one_year["hedges"]["best_index"]["standard_deviation"] == pytest.approx(own, 0.2)


def test_the_results_and_the_report_hold_the_experience(tmp_path):
    result = run_study(write(tmp_path, HEAD + OWN))
    found = result["experience"]["history"]
    for figures in (found, found["amounts"]):
        assert figures["ratio"] == pytest.approx(figures["deaths"] / figures["expected"])
    assert found["level"]["prior_uncertainty"] == 0.1
    report = study_report(result)
    (section,) = (one for one in report.sections if one.title == "Experience")
    assert sum(bool(getattr(item, "panels", ())) for item in section.items) == 5
    assert any("Actual over expected" in text for text in report.answer)
