"""What a board reads first: each figure with its footing and with what it leaves out."""

import pytest
import report_cases as cases

from longeva.report.answer import paragraphs
from longeva.report.study_report import study_report

BOOK = '[books.pensions]\nkind = "annuity"\nfile = "members.csv"\nmortality = "{}"\n'
SWAP = """
[instruments.swap]
kind = "indemnity-swap"
book = "pensions"
fee = 0.03
pricing = { principle = "expected" }
"""
WANG = '[pricing]\nprinciple = "wang-payoff"\nmarket_price_of_risk = 0.25\n'
OTHERS = """
[principles.wang]
principle = "wang-payoff"
market_price_of_risk = 0.25
[principles.capital]
principle = "cost-of-capital"
regime = "uk"
[capital]
run_off = "best-estimate"
"""


@pytest.fixture(scope="module")
def hedged(tmp_path_factory):
    model = cases.MODEL.replace("2017]", "2010]")
    body = model + BOOK.format("us") + SWAP + cases.FORWARD_ON.format("us") + WANG + OTHERS
    return cases.run(tmp_path_factory.mktemp("hedged"), body)


def sentence(result, word):
    sentences = (one for text in paragraphs(result) for one in text.split(". "))
    return next(one for one in sentences if word in one)


def test_a_quote_stands_beside_its_cost_under_the_common_principle(hedged):
    swap, forward = hedged["hedging"]["deals"].values()
    assert (swap["cost_source"], forward["cost_source"]) == ("quoted", "modelled")
    loading = hedged["instruments"]["swap"]["comparison"]["wang"]["risk_loading"]
    assert swap["modelled_cost"] == pytest.approx(loading) and loading < swap["cost"] / 2
    unit = loading / swap["expected_shortfall_removed"]
    assert swap["modelled_cost_per_shortfall_removed"] == pytest.approx(unit)
    assert forward["modelled_cost"] == forward["cost"]
    assert "has a quoted cost" in sentence(hedged, "The hedge “swap”")
    assert "has a modelled cost" in sentence(hedged, "The hedge “forward”")
    assert "Wang transform" in sentence(hedged, "On one footing")


def test_deals_with_no_charge_for_risk_are_compared_by_the_cost_of_capital(tmp_path):
    result = cases.run(
        tmp_path,
        cases.MODEL
        + BOOK.format("us")
        + SWAP
        + "[capital]\n"
        + 'run_off = "best-estimate"\nrisk_margin = "uk"\n',
    )
    assert result["hedging"]["principle"]["name"] == "cost-of-capital"
    margin = result["capital"]["risk_margin"]
    assert result["hedging"]["deals"]["swap"]["modelled_cost"] == pytest.approx(margin, rel=0.01)


def test_a_fee_under_expected_value_is_break_even_beside_the_fee_for_capital(hedged):
    swap = hedged["instruments"]["swap"]
    assert swap["cost_of_capital_fee"] == swap["comparison"]["capital"]["fair_fee"]
    said = sentence(hedged, "break-even fee")
    assert "with no charge for risk" in said and "cost of capital" in said


def test_the_release_with_no_index_credit_comes_first(hedged):
    assert hedged["capital"]["hedges"]["forward"]["released"] > 0
    assert "“forward” releases none" in sentence(hedged, "With no credit for index covers")
    assert "“forward” releases" in sentence(hedged, "Only if a supervisor")
    first_page = " ".join(study_report(hedged).first_page[-1].sentences)
    assert first_page.index("With no credit for index") < first_page.index("Only if a supervisor")


def test_each_tail_figure_says_what_it_leaves_out(hedged, everything):
    for word in "1-in-200", "In the worst 0.5%":
        assert "leaving out error in today's level of mortality" in sentence(hedged, word)
    for word in "one-year value at risk", "chance of ruin":
        assert "the choice of model" in sentence(everything, word)
    assert "2011 to 2017, already past" in sentence(hedged, "of its variance")
    assert not any("already past" in text for text in paragraphs(everything))
    assert not any("trend risk" in warning for warning in hedged["warnings"])


def test_a_fixed_scale_is_said_to_hold_no_trend_risk(tmp_path):
    scale = "base_year = 2000\nimprovement = 'soa:924'\n"
    result = cases.run(tmp_path, cases.TABLE + scale + BOOK.format("table"))
    assert "leaving out all trend risk" in sentence(result, "1-in-200")
    assert any(w.startswith("books.pensions") and "no trend risk" in w for w in result["warnings"])


def test_loss_statistics_state_their_period_and_add_up_by_year(everything):
    bond = everything["instruments"]["cat"]
    assert any("catastrophe" in text and "over 3 years" in text for text in paragraphs(everything))
    assert [row["year"] for row in bond["loss_by_year"]] == [2018, 2019, 2020]
    for key in "expected_loss", "attachment_probability":
        assert sum(row[key] for row in bond["loss_by_year"]) == pytest.approx(bond[key])
    assert 3 * bond["annual_expected_loss"] == pytest.approx(bond["expected_loss"])
    spared = (1 - bond["annual_attachment_probability"]) ** 3
    assert spared == pytest.approx(1 - bond["attachment_probability"])


def test_lee_carters_record_is_stated_only_where_it_is_fitted(hedged, tmp_path):
    assert "Lee-Carter's 1-in-200 outcome in 14 of 194" in sentence(hedged, "backtest")
    model = cases.MODEL.replace('"lc"', '"ensemble"')
    capital = '[capital]\nmethod = "one-year"\none_year = { refits = 32, level = 0.9 }\n'
    result = cases.run(tmp_path, model + BOOK.format("us") + capital)
    text = " ".join(paragraphs(result))
    assert "backtest" not in text
    assert "the choice of model" not in text
    assert "any model outside the ensemble" in text
    assert result["mortality"]["us"]["surfaces"]["male"]["residuals"]
