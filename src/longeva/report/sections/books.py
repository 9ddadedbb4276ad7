"""The books: their value, its spread and their cash flows."""

from longeva.report.caveats import left_out
from longeva.report.charts import PRESENT_VALUE, YEAR, Axis, Chart, Plot, Series, histogram
from longeva.report.content import Depth, Section, Table
from longeva.report.numbers import Figure, Unit, percent
from longeva.report.text import quoted
from longeva.report.vocabulary import Entry, figure_if_any, kind_of, label_of, money

CHANCE = Axis("Chance of each range", Unit.PERCENT)
OUTGO = Axis("Net outgo in the year", Unit.MONEY)


def section(result: Entry) -> Section:
    books = result["books"]
    return Section(
        "Books",
        [
            _values(books),
            _quantiles(books),
            distribution_chart(books),
            cash_flow_chart(books),
            _parts(books),
            *(_by_year(name, book) for name, book in books.items()),
        ],
    )


def distribution_chart(books: Entry) -> Chart:
    panels = []
    for name, book in books.items():
        if bins := book.get("histogram"):
            top = book["quantiles"][-1]
            marks = [("Mean", book["best_estimate"]), (percent(top["level"]), top["value"])]
            outline = histogram(name, bins["edges"], bins["probabilities"])
            panels.append(Plot(name, PRESENT_VALUE, CHANCE, [outline], marks))
    return Chart(
        "What the book may cost",
        "The taller the curve, the likelier that present value. Further right is more costly; the "
        "dotted lines mark the best estimate and the 1-in-200 outcome, which leaves out "
        f"{_left_out(books)}.",
        panels,
    )


def cash_flow_chart(books: Entry) -> Chart:
    def panel(name: str, flows: list[Entry]) -> Plot:
        years, amounts = ([flow[key] for flow in flows] for key in ("year", "amount"))
        return Plot(name, YEAR, OUTGO, [Series(name, years, amounts, "columns")])

    return Chart(
        "Expected cash flows",
        "Each column is the year's mean payments less any premiums, not discounted.",
        [panel(name, book["cash_flows"]) for name, book in books.items()],
    )


def _left_out(books: Entry) -> str:
    each = {name: left_out([book]) for name, book in books.items()}
    if len(set(each.values())) <= 1:
        return left_out(books.values())
    return "; and ".join(f"for {quoted(name)}, {text}" for name, text in each.items())


def _values(books: Entry) -> Table:
    amounts = dict.fromkeys(("best_estimate", "standard_deviation"), Unit.MONEY)
    units = {"member_count": Unit.COUNT, **amounts, "duration": Unit.YEARS}
    return Table(
        "Value of the books",
        ("Book", "Kind", "Members", *map(label_of, list(units)[1:])),
        [
            (name, kind_of(book), *(figure_if_any(book, *one) for one in units.items()))
            for name, book in books.items()
        ],
        "Outgo is positive, so a negative value is an asset.",
        Depth.TERMINAL,
    )


def _quantiles(books: Entry) -> Table:
    spread = {name: book for name, book in books.items() if book["standard_deviation"]}
    levels = [row["level"] for book in list(spread.values())[:1] for row in book["quantiles"]]
    return Table(
        "Quantiles of the present value",
        ("Book", *map(percent, levels)),
        [
            (name, *(money(row, "value") for row in book["quantiles"]))
            for name, book in spread.items()
        ],
        "Each is the value that the book stays within with that probability, over its whole life, "
        f"leaving out {_left_out(spread)}.",
    )


def _parts(books: Entry) -> Table:
    rows = [
        (name, part, Figure(value, Unit.MONEY))
        for name, book in books.items()
        for part, value in (book["central_parts"] | {"total": book["central_value"]}).items()
    ]
    several = any(len(book["central_parts"]) > 1 for book in books.values())
    depth = Depth.PAGE if several else Depth.WORKBOOK
    return Table("Value on the central scenario", ("Book", "Part", "Value"), rows, depth=depth)


def _by_year(name: str, book: Entry) -> Table:
    run_off = book["run_off"]
    central = zip(run_off["lives"], run_off["payments"], run_off["values"], strict=True)
    rows = [
        (
            Figure(flow["year"], Unit.CALENDAR),
            money(flow, "amount"),
            Figure(lives, Unit.COUNT),
            Figure(payments, Unit.MONEY),
            Figure(value, Unit.MONEY),
        )
        for flow, (lives, payments, value) in zip(book["cash_flows"], central, strict=False)
    ]
    headings = "Year", "Mean outgo", "Central lives", "Central outgo", "Central opening value"
    return Table(f"{name}: by year", headings, rows, depth=Depth.WORKBOOK)
