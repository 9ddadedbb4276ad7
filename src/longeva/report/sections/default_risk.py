"""Who owes whom on each swap or forward, the collateral, and the cost of default."""

from typing import Literal

from longeva.report.charts import YEAR, Axis, Chart, Plot, Series
from longeva.report.content import Cell, Depth, Section, Table
from longeva.report.numbers import Unit
from longeva.report.text import quoted
from longeva.report.vocabulary import Entry, money

_SIDES = "hedger", "investor"
_STYLES: tuple[Literal["line"], Literal["dashed"]] = "line", "dashed"
_COLUMNS = {
    "hedger_exposure_expected": "Owed to the hedger, expected",
    "hedger_exposure_95": "Owed to the hedger, 95%",
    "investor_exposure_expected": "Owed to the investor, expected",
    "investor_exposure_95": "Owed to the investor, 95%",
    "experience_collateral_to_hedger_expected": "Experience collateral to the hedger, expected",
    "experience_collateral_to_hedger_95": "Experience collateral to the hedger, 95%",
    "experience_collateral_to_investor_expected": "Experience collateral to the investor, expected",
    "experience_collateral_to_investor_95": "Experience collateral to the investor, 95%",
    "fee_collateral": "Fee collateral",
}


def section(result: Entry) -> Section:
    deals = result.get("counterparty", {})
    years = [_by_year(name, deal) for name, deal in deals.items()]
    return Section(
        "Who owes whom", [_summary(deals), _collateral(deals), exposure_chart(deals), *years]
    )


def default_in_words(name: str, deal: Entry) -> str:
    bare, secured = (
        money(deal["default_costs"], f"hedger_{key}").brief
        for key in ("uncollateralised", "collateralised")
    )
    worst = _peak(deal, "hedger_exposure_95")
    if not worst["hedger_exposure_95"]:
        return f"On {quoted(name)}, the hedger has under a 5% chance of being owed in any one year."
    return (
        f"On {quoted(name)}, the hedger's 95% exposure is highest in {worst['date'][:4]}, at "
        f"{money(worst, 'hedger_exposure_95').brief}. A default is expected to cost it {bare} "
        f"without collateral, and {secured} with it. Moves in interest and inflation are left out."
    )


def _peak(deal: Entry, key: str) -> Entry:
    found: Entry = max(deal["by_year"], key=lambda row: row[key])
    return found


def _summary(deals: Entry) -> Table:
    rows: list[tuple[Cell, ...]] = []
    for name, deal in deals.items():
        for side in _SIDES:
            keys = f"{side}_exposure_expected", f"{side}_exposure_95"
            costs = (f"{side}_{key}" for key in ("uncollateralised", "collateralised"))
            peaks = (money(_peak(deal, key), key) for key in keys)
            rows.append((name, side, *peaks, *(money(deal["default_costs"], key) for key in costs)))
    peaks_shown = "Peak expected exposure", "Peak 95% exposure"
    headings = "Deal", "Owed to", *peaks_shown, "Cost of default", "With collateral"
    note = "Exposures are in the money of their year. The costs are expected present values."
    return Table("Exposure and the cost of default", headings, rows, note, Depth.TERMINAL)


def _collateral(deals: Entry) -> Table:
    keys = list(_COLUMNS)[4:]
    rows: list[tuple[Cell, ...]] = [
        (name, *(money(_peak(deal, key), key) for key in keys)) for name, deal in deals.items()
    ]
    sides = (f"To the {side}, {level}" for side in _SIDES for level in ("expected", "95%"))
    note = "The first four are for experience. The hedger posts the collateral for fees."
    return Table("Collateral held, at its peak", ("Deal", *sides, "For fees"), rows, note)


def exposure_chart(deals: Entry) -> Chart:
    panels = []
    for name, deal in deals.items():
        rows = deal["by_year"]
        years = [int(row["date"][:4]) for row in rows]
        series = [
            Series(label, years, [row[key] for row in rows], _STYLES[number % 2], number // 2)
            for number, (key, label) in enumerate(list(_COLUMNS.items())[:4])
        ]
        panels.append(Plot(name, YEAR, Axis("Exposure", Unit.MONEY), series))
    return Chart(
        "What each side would be owed",
        "The value of the rest of the deal to the side that it favours, before any collateral.",
        panels,
    )


def _by_year(name: str, deal: Entry) -> Table:
    rows = [(row["date"], *(money(row, key) for key in _COLUMNS)) for row in deal["by_year"]]
    headings = "Date", *_COLUMNS.values()
    return Table(f"{name}: exposure by year", headings, rows, depth=Depth.WORKBOOK)
