"""The sheets about single members: each one's value, and one's calculation as formulas."""

from typing import Any

import numpy as np

from longeva.report.formulas import CellRange, Formula, added
from longeva.report.sheet import AMOUNT, FACTOR, RATE, TIME, WHOLE, ColumnSheet
from longeva.report.vocabulary import Entry, valuation_day
from longeva.simulation.outcome import year_of

ROWS_ON_A_SHEET = 1_000_000  # Excel has room for 1,048,576
_VALUES = (
    "Each value is for the row's whole count, on the central scenario. This sheet holds personal "
    "data."
)
_BY_YEAR = (
    "{who}, on the central scenario. Each year runs from an anniversary of {day}. Its q is the "
    "life's own: it allows for the calendar years that it spans, and for any multiplier or "
    "selection, and at a fractional age it mixes the whole ages either side. Expected payments are "
    "those of “{payments}”, for one life. This sheet holds personal data."
)
_PAYMENTS = (
    "Times are in years from {day}. A payment depends on who is alive at one time, which under a "
    "guarantee is the pension's start. A benefit on death takes two rows: paid if alive when a "
    "period starts, and taken back if still alive when it ends. The share of the year's deaths "
    "that come before that time gives survival within the year. Zero rates are compounded annually."
)
_IF_ALIVE = {
    "both": "Paid if both are alive",
    "member": "Paid if only the member is",
    "spouse": "Paid if only the spouse is",
}


def add_member_values(book: Any, name: str, records: Entry, suffix: str) -> Formula:
    """Gives the total of the values."""
    totals = []
    for part, first in enumerate(range(0, len(records["row"]), ROWS_ON_A_SHEET), 1):
        own = {key: cells[first : first + ROWS_ON_A_SHEET] for key, cells in records.items()}
        label = f"Member values{suffix}" + f", part {part}" * (part > 1)
        sheet = ColumnSheet(book, label, f"{name}: the value of each member", _VALUES)
        sheet.add("Row of the file", own["row"], WHOLE)
        if any(own["id"]):
            sheet.add_text("Id", own["id"])
        sheet.add_text("Sex", own["sex"])
        sheet.add("Age", own["age"], TIME)
        sheet.add("Count", own["count"], "General")
        totals += sheet.add_totals(sheet.add("Value", own["value"], AMOUNT))
        sheet.finish()
    return added(totals)


def add_member(book: Any, result: Entry, name: str, suffix: str) -> Formula:
    """Gives the member's value, for the row's whole count."""
    member, day = result["books"][name]["member"], valuation_day(result)
    title = f"{name}: " + (f"member {member['id']}" if member["id"] else f"row {member['row']}")
    label, who = f"Member payments{suffix}", f"Row {member['row']} of the file, {member['sex']}"
    notes = _BY_YEAR.format(who=who, day=day, payments=label)
    yearly = ColumnSheet(book, f"Member by year{suffix}", f"{title}, year by year", notes)
    dated = ColumnSheet(book, label, f"{title}, payment by payment", _PAYMENTS.format(day=day))

    paid_in = (year_of(np.array(member["times"], dtype=float)) + result["valuation_year"]).tolist()
    first = result["valuation_year"]
    count = max(max(paid_in, default=first) - first + 1, len(member["lives"]["member"]["q"]))
    years = yearly.add("Year beginning in", range(first, first + count), WHOLE)
    survival = {
        life: _add_survival(yearly, life, own, member["spouse_chance"] if life == "spouse" else 1)
        for life, own in member["lives"].items()
    }
    labels = dated.add("Year beginning in", paid_in, WHOLE)
    flows = _add_payments(dated, member, survival)
    sums = [
        yearly.add(heading, [own.total_where(labels, years[y]) for y in range(count)], AMOUNT)
        for heading, own in zip(("Expected payments", "Present value"), flows, strict=True)
    ]
    dated.add_totals(*flows)
    value = yearly.add_totals(*sums)[-1]
    if member["count"] != 1:
        row, column = yearly.top + count + 1, sums[-1].column
        yearly.text(row, 0, "Lives in the row", {})
        yearly.text(row + 1, 0, "Value of the row", {"bold": True})
        lives = yearly.working(row, column, member["count"], "General")
        value = yearly.working(row + 1, column, value * lives, AMOUNT, bold=True)
    yearly.finish()
    dated.finish()
    return value


def _add_survival(
    sheet: ColumnSheet, life: str, own: Entry, chance: float
) -> tuple[CellRange, CellRange]:
    """Gives the life's q, and its chance of being alive at the start, in each year."""
    whose, years = f"{life.capitalize()}'s", range(len(own["q"]))
    sheet.add(f"{whose} age", [own["age"] + year for year in years], TIME)
    q = sheet.add(f"{whose} q", own["q"], FACTOR)
    cells: list[Formula | float] = [chance]
    for year in years[:-1]:
        alive = cells[-1].value if isinstance(cells[-1], Formula) else cells[-1]
        cells.append(sheet.next_cell(year, alive) * (1 - q[year]))
    heading = "Member is alive at the start" if life == "member" else "Spouse exists and is alive"
    return q, sheet.add(heading, cells, FACTOR)


def _add_payments(
    sheet: ColumnSheet, member: Entry, survival: dict[str, tuple[CellRange, CellRange]]
) -> tuple[CellRange, CellRange]:
    """Gives the expected payments and their present values."""
    rows = range(len(member["times"]))
    times = sheet.add("Time of payment", member["times"], TIME)
    sheet.add_text("Payment", member["tranches"])
    headings = _IF_ALIVE if "spouse" in survival else {"member": "Paid if alive"}
    paid = {key: sheet.add(text, member["amounts"][key], AMOUNT) for key, text in headings.items()}
    sheet.add("Alive at time", member["alive_at"], TIME)
    years, alive = year_of(np.array(member["alive_at"], dtype=float)).tolist(), {}
    for life, (q, at_start) in survival.items():
        heading = f"Share of the year's deaths: {life}"
        gone = sheet.add(heading, member["lives"][life]["deaths_by_then"], TIME)
        cells = [at_start[year] * (1 - gone[row] * q[year]) for row, year in enumerate(years)]
        alive[life] = sheet.add(f"{life.capitalize()} is alive", cells, FACTOR)

    def expected_in(row: int) -> Formula:
        x = alive["member"][row]
        if "spouse" not in alive:
            return paid["member"][row] * x
        y = alive["spouse"][row]
        both, own, left = (paid[status][row] for status in _IF_ALIVE)
        return both * x * y + own * x * (1 - y) + left * (1 - x) * y

    expected = sheet.add("Expected payment", [expected_in(row) for row in rows], AMOUNT)
    rates = sheet.add("Zero rate", member["zero_rates"], RATE)
    factors = sheet.add("Discount factor", [1 / (1 + rates[r]) ** times[r] for r in rows], FACTOR)
    return expected, sheet.add("Present value", [expected[r] * factors[r] for r in rows], AMOUNT)
