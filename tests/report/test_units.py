"""A figure is shown in the unit that its maker declares, and its name says nothing."""

from pathlib import Path
from typing import ClassVar

import pytest

from longeva.errors import InputError
from longeva.instruments import QForward
from longeva.market import FlatCurve
from longeva.mortality import LifeTable
from longeva.pricing import price
from longeva.report.content import Depth
from longeva.report.numbers import Figure, Unit
from longeva.report.study_report import study_report
from longeva.report.vocabulary import figure
from longeva.simulation import Valuation
from longeva.study import StudyResult, read_result

SAVED = Path(__file__).parents[1] / "fixtures" / "format-1" / "results.json"


class Own(QForward):
    quotation_units: ClassVar = {"toll": "basis-points", "lump_rate": "money"}

    def quotations(self, leg_values, curve):
        return {"toll": 0.0125, "lump_rate": 2.5e6, "own_spread": 0.0125}


def priced(kind):
    deal = kind(mortality=LifeTable([0.1] * 9 + [1]), sex="male", age=2, term=3, notional=1)
    return price(deal, Valuation(year=2026, curve=FlatCurve(rate=0))).to_dict()


def tables(result):
    sections = study_report(result).sections
    return {table.title: table for part in sections for table in part.tables(Depth.WORKBOOK)}


def test_an_own_quotation_has_its_declared_unit_or_none():
    shown = [figure(priced(Own), key).text for key in ("toll", "lump_rate", "own_spread")]
    assert shown == ["125 bp", "2.500m", "0.0125"]


def test_an_unknown_unit_is_refused():
    class Misspelt(Own):
        quotation_units: ClassVar = {"toll": "basis points"}

    with pytest.raises(InputError, match=r'quotation_units.toll: .*"basis-points"'):
        priced(Misspelt)


def test_a_result_saved_without_units_is_shown_as_one_with_them(everything):
    later = "loss_to_date", "annual_", "cost_of_capital_fee", "quote", "spread"

    def stripped(entry, *dropped):
        if not isinstance(entry, dict):
            return entry
        return {k: stripped(v, *dropped) for k, v in entry.items() if not k.startswith(dropped)}

    declared = stripped(everything.to_dict(), *later)
    assert tables(StudyResult(stripped(declared, "units"))) == tables(StudyResult(declared))


def test_the_first_saved_result_is_reported_whole_and_left_as_it_was():
    result = read_result(SAVED)
    before, found = result.to_dict(), tables(result)
    assert result.to_dict() == before
    assert study_report(result).subtitle == f"Valued at 1 January {result['valuation_year']}"
    for name, deal in result["instruments"].items():
        facts = dict(found[f"{name}: quotations and measures"].rows)
        shown = {cell.value: cell.unit for cell in facts.values() if isinstance(cell, Figure)}
        for key in deal.keys() & {"par_spread", "reinsurance_premium", "fair_fee", "expected_loss"}:
            assert shown[deal[key]] is not Unit.NUMBER
        assert shown[deal["mortality_sensitivity"]] is Unit.MONEY
