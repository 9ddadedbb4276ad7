"""Deals in force: actual against expected, and where each one's value comes from."""

import datetime
import math

from longeva.instruments.following.dates import in_words
from longeva.report.content import Cell, Depth, Section, Table
from longeva.report.numbers import Figure, Unit
from longeva.report.text import joined, quoted
from longeva.report.vocabulary import Entry, figure, figure_if_any, money


def section(result: Entry) -> Section:
    deals = result.get("in_force", {})
    years = [_by_year(name, deal) for name, deal in deals.items()]
    return Section("Deals in force", [_values(deals, result), _so_far(deals), *years])


def progress_in_words(name: str, deal: Entry, result: Entry) -> str:
    start = in_words(datetime.date.fromisoformat(deal["start_date"]))
    price = figure(result["instruments"][name], "price").brief
    text = f"The deal {quoted(name)} started on {start}, and the rest is worth {price}."
    if deal["loss_to_date"]:
        text += f" It has lost {money(deal, 'loss_to_date').brief} of its principal."
    elif deal["experience"] or deal["change_of_basis"]:
        text += f" Experience accounts for {money(deal, 'experience').brief} of that"
        change = money(deal, "change_of_basis")
        text += f", and the change of basis for {change.brief}." if change.value else "."
    return text + (f" The data lack {joined(deal['missing'])}." if deal["missing"] else "")


def _values(deals: Entry, result: Entry) -> Table:
    rows: list[tuple[Cell, ...]] = []
    for name, deal in deals.items():
        price = figure(result["instruments"][name], "price")
        rest = 0.0 if math.isclose(price.value, deal["value"]) else price.value - deal["value"]
        parts = (money(deal, key) for key in ("value_as_expected", "experience", "change_of_basis"))
        rows.append((name, *parts, Figure(rest, Unit.MONEY, price.error), price))
    headings = "Deal", "If all had gone as agreed", "Experience", "Change of basis", "Risk", "Price"
    note = (
        "Values are of the payments still to come, for the stated side. The first three are on "
        "central scenarios. Risk is the rest: what randomness and the pricing principle add."
    )
    return Table("Where the value comes from", headings, rows, note, Depth.TERMINAL)


def _so_far(deals: Entry) -> Table:
    rows = [
        (
            name,
            deal["start_date"],
            _amount(deal, "actual"),
            money(deal, "expected"),
            figure_if_any(deal, "ratio", Unit.PERCENT),
            figure_if_any(deal, "coming_ratio", Unit.PERCENT),
            _amount(deal, "net_paid"),
            figure_if_any(deal, "loss_to_date", Unit.MONEY),
        )
        for name, deal in deals.items()
    ]
    ratios = "Actual / expected", "The same, next 12 months"
    headings = "Deal", "Started", "Actual", "Expected", *ratios, "Net received", "Principal lost"
    note = (
        "Actual and expected are the payments so far that depend on mortality, as the hedger "
        "receives them. Nothing is discounted, and floating interest is left out."
    )
    return Table("Actual against expected", headings, rows, note, Depth.TERMINAL)


def _by_year(name: str, deal: Entry) -> Table:
    rows = [
        (row["date"], _amount(row, "actual"), money(row, "expected"), _amount(row, "net"))
        for row in deal["by_year"]
    ]
    return Table(f"{name}: year by year", ("To", "Actual", "Expected", "Net received"), rows)


def _amount(entry: Entry, key: str) -> Cell:
    return figure_if_any(entry, key, Unit.MONEY) or "not given"
