"""Each book's cash flows and discount factors, as formulas that add up to its best estimate."""

from typing import Any, NamedTuple

from longeva.report.formulas import CellRange, Formula, added
from longeva.report.member_sheets import add_member, add_member_values
from longeva.report.sheet import (
    AMOUNT,
    FACTOR,
    MUTED,
    RATE,
    TIME,
    TITLE,
    WHOLE,
    WRAPPED,
    ColumnSheet,
    Sheet,
)
from longeva.report.vocabulary import Entry, valuation_day

_STEP = "Step to the mean"
_NEGLIGIBLE = 1e-13
"""As a share of the largest year. Less is rounding error, whose discount factor means nothing."""
_CASH_FLOWS = (
    "Each year runs from an anniversary of {day}. Outgo is positive, and allows for survival and "
    "for expected increases on the central scenario. {step}Each column has its own discount "
    "factors, because its payments fall at their own times in the year; “{discounting}” builds "
    "them from the curve."
)
_ABOUT_THE_STEP = (
    "The step is the mean outgo over the simulated paths less the central outgo, and holds all of "
    "the simulation's error. "
)
_DISCOUNTING = (
    "Zero rates are compounded annually, at whole years from {day}. The curve's factor is read at "
    "the mean time of a year's payments, with a level forward rate through the year. The run "
    "discounts every payment from its own date, and the adjustment is its factor over that one. It "
    "is close to 1 unless the curve bends within the year or a year's amounts differ in sign, as "
    "the step's can. The curve: {curve}"
)


class _Column(NamedTuple):
    label: str
    yearly: Entry


def add_workings(book: Any, result: Entry) -> None:
    """Add the reconciliation, and the sheets behind it, for the books whose results have them."""
    books = {name: entry for name, entry in result["books"].items() if "workings" in entry}
    if not books:
        return
    sheet = Sheet(book, "Reconciliation")
    sheet.text(0, 0, "From cash flows to the best estimate", TITLE)
    sheet.text(1, 0, "Blue numbers come from the run. Black ones are formulas.", MUTED)
    page = _Reconciliation(sheet)
    for number, (name, entry) in enumerate(books.items(), 1):
        suffix = f" {number}" * (len(books) > 1)
        page.begin(f"{name}, from “Cash flows{suffix}”")
        central = _reconcile(page, entry, *_add_cash_flows(book, result, name, suffix))
        if "member_values" in entry:
            total = add_member_values(book, name, entry["member_values"], suffix)
            page.compare("Sum of the members' values", total, central, "the central scenario")
        if "member" in entry:
            value = add_member(book, result, name, suffix)
            stated = page.add("The member's value, as the run gives it", entry["member"]["value"])
            page.compare("The member's value, from the payments", value, stated, "the run")
    sheet.finish()


class _Reconciliation:
    def __init__(self, sheet: Sheet) -> None:
        self._sheet, self._row = sheet, 2

    def begin(self, title: str) -> None:
        self._row += 1
        self._sheet.text(self._row, 0, title, TITLE)

    def add(self, label: str, cell: Formula | float, bold: bool = False) -> Formula:
        self._row += 1
        self._sheet.text(self._row, 0, label, WRAPPED | {"bold": bold})
        self._sheet.widen(0, len(label), is_prose=True)
        return self._sheet.working(self._row, 1, cell, AMOUNT, bold)

    def compare(self, label: str, cell: Formula | float, other: Formula, other_label: str) -> None:
        self.add(f"Difference from {other_label}", self.add(label, cell) - other)
        self._row += 1


def _reconcile(
    page: _Reconciliation, entry: Entry, values: list[Formula], unadjusted: Formula
) -> Formula:
    """Gives the value on the central scenario."""
    names = entry["workings"]["tranches"]
    parts = [page.add(f"Value of {name}", one) for name, one in zip(names, values, strict=False)]
    best = central = page.add("Value on the central scenario", added(parts))
    if entry["workings"]["step_to_mean"]:
        best = central + page.add("Step to the mean of the simulated paths", values[-1])
        page.add("Standard error of that step", entry["best_estimate_standard_error"])
    best = page.add("Best estimate", best, bold=True)
    page.compare("Best estimate, as the run gives it", entry["best_estimate"], best, "the formulas")
    page.compare(
        "On the curve's factors, with no adjustment", unadjusted, best, "the best estimate"
    )
    return central


def _add_cash_flows(
    book: Any, result: Entry, name: str, suffix: str
) -> tuple[list[Formula], Formula]:
    """Gives each column's value, and the book's on the curve's factors alone."""
    workings, day = result["books"][name]["workings"], valuation_day(result)
    tranches = [_Column(*pair) for pair in workings["tranches"].items()]
    steps = [_Column(_STEP, step) for step in [workings["step_to_mean"]] if step]
    discounting = f"Discounting{suffix}"
    notes = _CASH_FLOWS.format(day=day, step=_ABOUT_THE_STEP * len(steps), discounting=discounting)
    flows = ColumnSheet(book, f"Cash flows{suffix}", f"{name}: cash flows", notes)
    notes = _DISCOUNTING.format(day=day, curve=result["curve"])
    curve = ColumnSheet(book, discounting, f"{name}: discount factors", notes)
    years = range(len(workings["zero_rates"]))
    for sheet in (flows, curve):
        sheet.add("Year beginning in", [result["valuation_year"] + year for year in years], WHOLE)
    read, adjusted = _add_factors(curve, workings["zero_rates"], [*tranches, *steps])

    paid = [flows.add(label, yearly["payments"], AMOUNT) for label, yearly in tranches]
    totals = [flows.add("Central outgo", [added(own[y] for own in paid) for y in years], AMOUNT)]
    for label, yearly in steps:
        paid.append(flows.add(label, yearly["payments"], AMOUNT))
        totals.append(flows.add("Mean outgo", [totals[0][y] + paid[-1][y] for y in years], AMOUNT))
    factors = [
        flows.add(f"Discount factor: {label}", [own[year] for year in years], FACTOR)
        for (label, _), own in zip([*tranches, *steps], adjusted, strict=True)
    ]
    pairs = list(zip(paid, factors, strict=True))
    values = [added(amounts[y] * factor[y] for amounts, factor in pairs) for y in years]
    flows.add_totals(*paid, *totals, flows.add("Present value", values, AMOUNT))
    flows.finish()
    curve.finish()
    unadjusted = added(map(CellRange.weighted_by, paid, read))
    return [amounts.weighted_by(factor) for amounts, factor in pairs], unadjusted


def _add_factors(
    sheet: ColumnSheet, zero_rates: list[float], columns: list[_Column]
) -> tuple[list[CellRange], list[CellRange]]:
    """Gives each column's factors as read from the curve, and with their adjustments."""
    years = range(len(zero_rates))
    ends = sheet.add("Time at the year's end", [year + 1 for year in years], WHOLE)
    rates = sheet.add("Zero rate", zero_rates, RATE)
    last = sheet.add(
        "Factor at the year's end", [1 / (1 + rates[y]) ** ends[y] for y in years], FACTOR
    )
    growth = [last[year - 1] / last[year] if year else 1 / last[year] for year in years]
    forward = sheet.add("Forward rate", [one - 1 for one in growth], RATE)
    read, adjusted = [], []
    for label, yearly in columns:
        times = sheet.add(f"Mean time: {label}", yearly["mean_times"], TIME)
        cells = [last[y] * (1 + forward[y]) ** (ends[y] - times[y]) for y in years]
        read.append(sheet.add("Curve's factor", cells, FACTOR))
        ratios = sheet.add("Adjustment", _adjustments(yearly, read[-1]), FACTOR)
        adjusted.append(sheet.add("Factor", [read[-1][y] * ratios[y] for y in years], FACTOR))
    return read, adjusted


def _adjustments(yearly: Entry, factors: CellRange) -> list[float]:
    least = _NEGLIGIBLE * max(map(abs, yearly["payments"]))
    rows = zip(yearly["payments"], yearly["present_values"], factors.values, strict=True)
    return [value / (paid * factor) if abs(paid) > least else 1.0 for paid, value, factor in rows]
