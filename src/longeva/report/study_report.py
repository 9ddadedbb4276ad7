"""A study's report, from its results alone."""

from longeva.report import trustees
from longeva.report.answer import paragraphs
from longeva.report.content import Report
from longeva.report.headlines import headlines
from longeva.report.migration import upgraded
from longeva.report.sections import (
    assumptions,
    books,
    capital,
    deal_progress,
    default_risk,
    experience,
    hedging,
    mortality,
    overview,
    prices,
    provenance,
    quotes,
    risk,
    sensitivities,
    settlements,
)
from longeva.report.vocabulary import Entry, valuation_day

_SECTIONS = (
    overview,
    books,
    risk,
    hedging,
    quotes,
    capital,
    prices,
    deal_progress,
    default_risk,
    sensitivities,
    settlements,
    experience,
    mortality,
)
_READING_NOTE = (
    "Amounts are in {}; m is a million and bn a thousand million. "
    "± gives a simulated figure's standard error, unless that is far below its last digit. It "
    "leaves out any error in the model itself."
)


def study_report(result: Entry) -> Report:
    result, currency = upgraded(result), result.get("currency") or "the currency of the inputs"
    return Report(
        title=result["title"],
        subtitle=f"Valued at {valuation_day(result)}",
        headlines=trustees.headlines(result) if result["books"] else headlines(result),
        answer=paragraphs(result),
        reading_note=_READING_NOTE.format(currency),
        sections=[part.section(result) for part in _SECTIONS],
        assumptions=assumptions.section(result),
        warnings=result["warnings"],
        provenance=provenance.section(result),
        opening_chart=hedging.opening_chart(result),
        first_page=trustees.first_page(result) if result["books"] else (),
    )
