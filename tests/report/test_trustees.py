"""The trustees' page and the overview after it, on a scheme simple enough to work out by hand."""

import math

import numpy as np
import pytest
import report_cases as cases

import longeva as lv
from longeva.report import options
from longeva.report.answer import other_findings
from longeva.report.study_report import study_report

Q, RATE = 0.1, 0.04
MEMBERS = "age,sex,annual_amount\n" + "70,M,1000\n" * 5 + "80,F,3000\n" * 6
STUDY = f"""
format = 1
valuation_year = 2026
currency = "GBP"
curve = {{ flat = {RATE} }}
mortality.flat = {{ table = {{ male = "flat.csv", female = "flat.csv" }} }}
[books.our_pensions]
kind = "annuity"
file = "members.csv"
mortality = "flat"
frequency = 1
timing = "arrears"
"""


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plain")
    table = "".join(f"{age},{Q}\n" for age in range(60, 120))
    files = {"flat.csv": f"age,q\n{table}120,1\n", "members.csv": MEMBERS}
    for name, text in (files | {"study.toml": STUDY}).items():
        (folder / name).write_text(text, encoding="utf-8")
    with pytest.warns(lv.LongevaWarning, match="no trend risk"):
        return lv.run_study(folder / "study.toml")


def value(q=Q, rate=RATE):
    step = (1 - q) / (1 + rate)
    return sum(
        amount * sum(step**year for year in range(1, 121 - age))
        for age, amount in ((70, 5000), (80, 18_000))
    )


def test_life_expectancy_is_the_sum_of_survival(plain):
    expected = 0.5 + sum((1 - Q) ** year for year in range(1, 56))
    for one in plain["books"]["our_pensions"]["life_expectancy"].values():
        assert (one["now"], one["in_20_years"]) == pytest.approx((expected, expected))


def test_sensitivities_equal_the_annuities_worked_out_again(plain):
    effects = {row["change"]: row["effect"] for row in plain["sensitivities"]}
    lighter = 1 - (1 - Q) ** 0.9  # it is the force of mortality that falls by a tenth
    assert effects["Death rates 10% lower"] == pytest.approx(value(q=lighter) - value())
    assert effects["Interest rates 0.5 points higher"] == pytest.approx(value(rate=0.045) - value())
    assert not any("Inflation" in change for change in effects)


def test_the_member_summary_adds_up_to_the_file(plain):
    men, women, everyone = plain["books"]["our_pensions"]["member_summary"]
    assert [row["members"] for row in (men, women, everyone)] == [5, 6, 11]
    assert everyone["amounts"] == {"annual_amount": 23_000}
    assert everyone["mean_age"] == pytest.approx((5 * 70 + 6 * 80) / 11)
    assert everyone["mean_age_by_amount"] == pytest.approx((5 * 70 + 18 * 80) / 23)


def test_a_summary_of_very_few_rows_would_show_their_records(everything):
    assert everything["books"][cases.BOOK]["member_summary"] == []


def test_the_page_has_the_currency_and_no_keys_or_errors(plain):
    report = study_report(plain)
    assert report.headlines[0].figure.text.startswith("£")
    text = " ".join(sentence for passage in report.first_page for sentence in passage.sentences)
    assert "leaving out" in text
    assert "our_pensions" not in text and "±" not in text


def passages(**deals):
    """The options for a loss of 1,000, from each deal's cost and the loss that it removes."""
    entries = {
        name: {
            "cost": cost,
            "cost_standard_error": error,
            "cost_source": "quoted",
            "value_at_risk": 1000 - removed,
            "value_at_risk_reduction": removed / 1000,
            "value_at_risk_reduction_standard_error": 0.0,
            "break_even_multiplier": math.exp(-cost / slope),
            "pays_off_if": "lighter",
            "chance_of_paying_off": 0.3,
        }
        for name, (cost, removed, error, slope) in deals.items()
    }
    hedging = {"has_risk": True, "level": 0.995, "unhedged": {"value_at_risk": 1000}}
    result = {"books": {}, "instruments": {}, "hedging": hedging | {"deals": entries}}
    return [" ".join(passage.sentences) for passage in options.passages(result)]


def test_the_rule_gives_the_price_of_each_further_step_and_names_what_is_beaten():
    rule, doubts = passages(
        small=(20, 400, 0, 400), dear=(90, 500, 0, 500), whole=(140, 1000, 0, 1e3)
    )
    assert rule.startswith("Small is the best value: it costs 5 for each 100")
    assert "Whole removes more, at 20 for each further 100" in rule
    assert rule.endswith("always beats Dear.")
    assert "Whole would be the best value if it cost 90" in doubts
    assert "simulation's error" not in doubts


def test_the_belief_that_changes_the_ranking_makes_the_two_unit_costs_equal():
    _, doubts = passages(first=(20, 400, 0, 200), second=(50, 500, 0, 500))
    # (20 + 200 x) / 400 = (50 + 500 x) / 500 at x = -0.1.
    assert (
        f"Second is the best value if death rates are about {-np.expm1(-0.1):.0%} lower" in doubts
    )


def test_simulation_error_is_mentioned_when_it_could_change_the_answer():
    _, doubts = passages(first=(20, 400, 2, 400), second=(21, 400, 2, 400))
    assert "within the simulation's error" in doubts


def test_an_option_that_removes_nothing_is_not_recommended():
    assert passages(useless=(5, 0, 0, 100))[0].startswith("No option measurably lowers")


def test_a_deal_is_still_priced_on_the_page_when_there_is_no_risk_to_hedge(everything):
    result = everything.to_dict()
    result["hedging"]["has_risk"] = False
    result["instruments"] = {cases.FORWARD: result["instruments"][cases.FORWARD]}
    assert any(cases.FORWARD in text and " is worth " in text for text in other_findings(result))
