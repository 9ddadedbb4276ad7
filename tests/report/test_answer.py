"""The opening sentences, which must be true of any study."""

import pytest
import report_cases as cases

from longeva.report.answer import paragraphs
from longeva.report.content import Depth
from longeva.report.headlines import headlines
from longeva.report.page import page
from longeva.report.study_report import study_report
from longeva.report.workbook import workbook


def titles(result):
    """The sections that have content, of a report that can be written in full."""
    report = study_report(result)
    assert page(report) and workbook(report)
    return [section.title for section in report.sections if section.shown(Depth.PAGE)]


def sentence(result, word):
    return next(text for text in paragraphs(result) if word in text)


def test_a_full_study_has_every_section(everything):
    assert titles(everything) == [
        *("Sensitivities and members", "Books", "Risk", "Hedging", "Quotes", "Capital", "Prices"),
        *("Stresses", "Settlements", "Mortality"),
    ]


def test_a_study_of_mortality_alone_says_so(tmp_path):
    result = cases.run(tmp_path, cases.MODEL)
    assert paragraphs(result) == ["This study has no books or deals to value."]
    assert (titles(result), headlines(result)) == (["Mortality"], [])


def test_deals_alone_are_priced_and_no_book_is_spoken_of(tmp_path):
    result = cases.run(tmp_path, cases.MODEL + cases.FORWARD_ON.format("us"))
    _, text = paragraphs(result)  # the first states the record of Lee-Carter
    assert text.startswith("The q-forward “forward” is worth ") and text.endswith("the hedger.")
    assert titles(result) == ["Prices", "Mortality"]


def test_a_study_with_nothing_random_claims_no_risk_and_draws_no_bands(tmp_path):
    result = cases.run(tmp_path, cases.CERTAIN)
    assert "measures no risk" in sentence(result, "pensions")
    assert not any(word in " ".join(paragraphs(result)) for word in ("1-in-200", "removes"))
    assert "Risk" not in titles(result)
    (fans,) = study_report(result).sections[-1].shown(Depth.PAGE)
    assert {series.style for panel in fans.panels for series in panel.series} == {"line"}
    assert "one path" in fans.caption


def test_a_negative_value_is_explained(everything):
    assert everything["books"]["life"]["best_estimate"] < 0
    assert "its premiums are worth more than its payments" in sentence(everything, "life book")


def test_a_deal_that_adds_risk_is_not_said_to_remove_any(everything):
    deal = everything["hedging"]["deals"]["backwards"]
    assert sentence(everything, "backwards") == (
        f"The hedge “backwards” has a modelled gain of {-deal['cost'] / 1e6:.2f}m and adds risk: "
        f"it raises the shortfall by {-deal['expected_shortfall_reduction']:.1%}."
    )


@pytest.mark.parametrize(
    ("share", "error"), [(0.0, 0.0), (0.03, 0.02), (-1e-14, 0.0), (None, None)]
)
def test_an_effect_within_its_error_is_not_claimed(everything, share, error):
    result, key = everything.to_dict(), "expected_shortfall_reduction"
    for deal in result["hedging"]["deals"].values():
        deal |= {key: share, f"{key}_standard_error": error}
    assert "makes no measurable difference" in sentence(result, "backwards")


def test_a_hedge_that_raises_capital_says_so(everything):
    result = everything.to_dict()
    result["capital"]["hedges"][cases.FORWARD]["released"] = -2_500_000.0
    assert f"“{cases.FORWARD}” adds 2.50m" in sentence(result, "Solvency")


def test_many_deals_do_not_swamp_the_answer(everything):
    result = everything.to_dict()
    result["instruments"] = {f"deal {n}": result["instruments"]["cat"] for n in range(30)}
    assert sum("catastrophe bond" in text for text in paragraphs(result)) == 4
    assert sentence(result, "The other") == "The other 26 are in the tables of prices."
