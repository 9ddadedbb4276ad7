"""Deals replayed on the mortality that came about."""

from longeva.report.charts import YEAR, Axis, Chart, Plot, Series
from longeva.report.content import Depth, Section, Table
from longeva.report.numbers import Figure, Unit
from longeva.report.vocabulary import Entry, figure_if_any

_LONGEST_ON_PAGE = 24


def section(result: Entry) -> Section:
    settled = result["settlements"]
    payments = [_payments(name, entry) for name, entry in settled.items()]
    return Section("Settlements", [_totals(settled), payments_chart(settled), *payments])


def payments_chart(settled: Entry) -> Chart:
    panels = []
    for name, entry in settled.items():
        by_leg: dict[str, dict[int, float]] = {}
        for payment in entry["payments"]:
            if payment["known"]:
                sums, year = by_leg.setdefault(payment["leg"], {}), int(payment["date"][:4])
                sums[year] = sums.get(year, 0.0) + payment["amount"]
        legs = [Series(leg, list(s), list(s.values()), "columns") for leg, s in by_leg.items()]
        if legs:
            panels.append(Plot(name, YEAR, Axis("Received in the year", Unit.MONEY), legs))
    return Chart(
        "Payments on the mortality that came about",
        "Columns above zero are received by the settled side, and those below are paid. Payments "
        "that are not yet known are left out.",
        panels,
    )


def _totals(settled: Entry) -> Table:
    rows = [
        (
            name,
            Figure(entry["start_year"], Unit.CALENDAR)
            if entry.get("start_date", "-01-01").endswith("-01-01")
            else entry["start_date"],
            figure_if_any(entry, "loss_to_date", Unit.MONEY),
            figure_if_any(entry, "net_after_loss", Unit.MONEY),
            # Beside a loss that is not yet taken, the cash so far would read as a gain.
            None if entry.get("loss_to_date") else Figure(entry["total"], Unit.MONEY),
            Figure(len(entry["net"]) - len(entry["outstanding"]), Unit.COUNT),
            Figure(len(entry["outstanding"]), Unit.COUNT),
        )
        for name, entry in settled.items()
    ]
    amounts = "Principal lost to date", "Gain or loss if no more is lost", "Net cash received"
    headings = "Settlement", "Struck in", *amounts, "Dates known", "Dates not yet known"
    note = "Amounts are not discounted, and leave out any floating interest on collateral."
    return Table("Deals replayed", headings, rows, note, Depth.TERMINAL)


def _payments(name: str, entry: Entry) -> Table:
    rows = [
        (
            payment["date"],
            payment["leg"],
            figure_if_any(payment, "index", Unit.NUMBER),
            figure_if_any(payment, "amount", Unit.MONEY) or "not yet known",
        )
        for payment in entry["payments"]
    ]
    depth = Depth.PAGE if len(rows) <= _LONGEST_ON_PAGE else Depth.WORKBOOK
    return Table(f"{name}: payments", ("Date", "Leg", "Index", "Amount"), rows, depth=depth)
