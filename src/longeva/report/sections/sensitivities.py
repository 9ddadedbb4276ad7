"""What changes under stresses, under shocks to a survivor bond, and with an annuity's expenses."""

from longeva.report.charts import Axis, Bars, Chart, Plot, Series, fan, without_empty
from longeva.report.content import Cell, Depth, Section, Table
from longeva.report.numbers import Figure, Unit
from longeva.report.vocabulary import Entry, figure, figure_if_any, label_of, money

_CHANGE = Axis("Change in value", Unit.MONEY)
_SHOCK = Axis("Mean fall in death rates", Unit.PERCENT)
_SHOCKED = {
    "survivors": "Survivors",
    "annuity_payments": "Annuity payments",
    "benefit": "Benefit from the bond",
    "insurer": "Insurer's payments less benefit",
    "investor": "Investors' receipts",
}
_STATISTICS = {
    "mean": "Mean",
    "change": "Change",
    "standard_deviation": "Standard deviation",
    "percentile_5": "5%",
    "percentile_95": "95%",
    "minimum": "Least",
    "maximum": "Greatest",
}


def section(result: Entry) -> Section:
    stressed = {name: _positions(stress) for name, stress in result.get("stresses", {}).items()}
    items: list[Table | Chart] = [stress_chart(stressed), _stresses(stressed)]
    risk = result.get("risk", {})
    if shocks := risk.get("shock_table"):
        items += [shock_chart(shocks), _shock_summary(shocks)]
        items += [_shocked(shocks, key) for key in _SHOCKED if key in shocks["rows"][0]]
    if expenses := risk.get("expense_sensitivity"):
        items += [expense_chart(expenses), _expenses(expenses)]
    return Section("Stresses", items)


def stress_chart(stressed: dict[str, Entry]) -> Chart:
    """From each stress' revaluations, by position."""
    panels = []
    for position in dict.fromkeys(name for found in stressed.values() for name in found):
        changes = [money(found[position], "change") for found in stressed.values()]
        values, errors = [one.value for one in changes], [one.error for one in changes]
        panels.append(Bars(position, _CHANGE, list(stressed), {"Change": values}, errors))
    return Chart(
        "What each stress does",
        "For a book, a bar to the right is a higher liability. For a deal, it is a gain to the "
        "valued side.",
        without_empty(panels),
    )


def revaluation_cells(entry: Entry) -> tuple[Cell, ...]:
    amounts = (money(entry, key) for key in ("base", "stressed", "change"))
    return (*amounts, figure_if_any(entry, "relative_change", Unit.PERCENT))


def shock_chart(shocks: Entry) -> Chart:
    rows = sorted(shocks["rows"], key=lambda row: row["shock"])
    sizes, panels = [row["shock"] for row in rows], []
    for key in "insurer", "investor":
        band = [[row[key][s] for row in rows] for s in ("percentile_5", "mean", "percentile_95")]
        value = Axis("Present value", Unit.MONEY)
        panels.append(Plot(_SHOCKED[key], _SHOCK, value, fan("Mean", sizes, band, 0)))
    caption = "The line is the mean, and any band holds the middle 90% of outcomes."
    return Chart("The survivor bond under shocks", caption, panels)


def expense_chart(expenses: Entry) -> Chart:
    rows = sorted(expenses["rows"], key=lambda row: row["expense_factor"])
    factors, premiums = (
        [row[k] for row in rows] for k in ("expense_factor", "reinsurance_premium")
    )
    axes = Axis("Expenses in the annuity quote", Unit.PERCENT), Axis("Premium", Unit.MONEY)
    return Chart(
        "The reinsurance premium against expenses",
        "The more of an annuity's price goes on expenses, the less is a charge for longevity.",
        [Plot("", *axes, [Series("Reinsurance premium", factors, premiums)])],
    )


def _positions(stress: Entry) -> Entry:
    books = {f"{name} (book)": entry for name, entry in stress["books"].items()}
    together = {"All books": stress["all_books"]} if len(books) > 1 else {}
    return {**books, **together, **stress["instruments"]}


def _stresses(stressed: dict[str, Entry]) -> Table:
    return Table(
        "Values under each stress",
        ("Stress", "Position", "Before", "After", "Change", "Relative change"),
        [
            (stress, name, *revaluation_cells(entry))
            for stress, positions in stressed.items()
            for name, entry in positions.items()
        ],
        "These are expected values, with no charge for risk and the terms as agreed.",
        Depth.TERMINAL,
    )


def _shock_summary(shocks: Entry) -> Table:
    keys = [key for key in _SHOCKED if key in shocks["rows"][0]]
    rows = [
        (Figure(row["shock"], Unit.PERCENT), *(_statistic(row, key, "mean") for key in keys))
        for row in shocks["rows"]
    ]
    headings = "Shock", *(_shocked_label(shocks, key) for key in keys)
    return Table(f"{shocks['instrument']}: means under shocks", headings, rows, "", Depth.TERMINAL)


def _shocked(shocks: Entry, key: str) -> Table:
    rows = [
        (Figure(row["shock"], Unit.PERCENT), *(_statistic(row, key, one) for one in _STATISTICS))
        for row in shocks["rows"]
    ]
    title = f"{shocks['instrument']} under shocks: {_shocked_label(shocks, key).lower()}"
    return Table(title, ("Shock", *_STATISTICS.values()), rows, depth=Depth.WORKBOOK)


def _shocked_label(shocks: Entry, key: str) -> str:
    after = f" after {shocks['survivors_after']} years" if key == "survivors" else ""
    return _SHOCKED[key] + after


def _statistic(row: Entry, key: str, statistic: str) -> Figure | None:
    unit = Unit.COUNT if key == "survivors" else Unit.MONEY
    return figure_if_any(row[key], statistic, Unit.PERCENT if statistic == "change" else unit)


def _expenses(expenses: Entry) -> Table:
    keys = {"market_price_of_risk": Unit.NUMBER}
    keys |= dict.fromkeys(("bond_price", "reinsurance_premium"), Unit.MONEY)
    rows = [
        (figure(row, "expense_factor", Unit.PERCENT), *(figure(row, *one) for one in keys.items()))
        for row in expenses["rows"]
    ]
    title = f"{expenses['instrument']}: by the expenses in the annuity quote"
    return Table(title, ("Expenses", *map(label_of, keys)), rows, depth=Depth.TERMINAL)
