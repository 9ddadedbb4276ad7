"""The capital to hold, by each method that was asked for, and what each hedge releases."""

from collections.abc import Sequence

from longeva.report.caveats import left_out_of_one_year, left_out_of_ruin, named_books
from longeva.report.charts import GREY, YEAR, Axis, Bars, Chart, Plot, Series
from longeva.report.content import Cell, Depth, Section, Table
from longeva.report.numbers import Figure, Unit, percent
from longeva.report.sections.sensitivities import revaluation_cells
from longeva.report.vocabulary import Entry, figure, figure_if_any, label_of, money

_CAPITAL = Axis("Capital", Unit.MONEY)
_CHARGES = "longevity", "mortality", "catastrophe", "total"
_READINGS = {
    "no_index_credit": "No credit for index covers",
    "net": "Full credit, losses net",
    "gross": "Full credit, losses gross",
}


def section(result: Entry) -> Section:
    capital = result.get("capital", {})
    items: list[Table | Chart] = []
    if "total" in capital:
        first = _on_first_reading(capital)
        items += [_charges(first, capital["hedges"]), _readings(capital["hedges"])]
        items += [solvency_chart(capital), _margins(first, capital["hedges"]), _by_year(first)]
    if one_year := capital.get("one_year"):
        books = named_books(result, one_year["books"])
        items.append(_one_year(one_year, left_out_of_one_year(books)))
        items += [one_year_chart(one_year, books)] * (len(_rows(one_year)) > 1)
    if ruin := capital.get("ruin"):
        items.append(_ruin(ruin, left_out_of_ruin(result)))
    return Section("Capital", [*items, _mispricing(capital.get("mispricing", {}))])


def first_reading(hedge: Entry) -> Entry:
    """A hedge's figures with no credit for index covers, unless it was saved without them."""
    found: Entry = hedge.get("readings", {}).get("no_index_credit", hedge)
    return found


def has_index_credit(hedge: Entry) -> bool:
    """Whether the hedge's figures may depend on the credit given for covers on an index."""
    return "readings" not in hedge or len({r["total"] for r in hedge["readings"].values()}) > 1


def credit_given(hedges: Entry) -> str:
    """What the hedges' first reading assumes."""
    is_read = all("readings" in hedge for hedge in hedges.values())
    return f"with {'no' if is_read else 'full'} credit for index covers"


def solvency_chart(capital: Entry) -> Chart:
    credit, capital = _credit_note(capital["hedges"]), _on_first_reading(capital)
    rows = _rows(capital)
    totals = [money(entry, "total") for entry in rows.values()]
    today = {"Capital": [total.value for total in totals]}
    paths = [
        Series(
            name,
            [row["year"] for row in entry["by_year"]],
            [row["total"] for row in entry["by_year"]],
            colour=colour,
        )
        for colour, (name, entry) in enumerate(_with_hedges(capital).items(), GREY)
    ]
    bars = Bars("Today", _CAPITAL, list(rows), today, [total.error for total in totals])
    run_off = Plot("As the books run off", YEAR, _CAPITAL, paths)
    return Chart(
        "Solvency II capital",
        "Less is better. The risk margin is the cost of holding each later year's capital."
        + credit,
        [bars, run_off] if len(rows) > 1 else [run_off],
    )


def one_year_chart(one_year: Entry, books: Sequence[Entry] = ()) -> Chart:
    rows = _rows(one_year)
    values = {"Value at risk": [entry["value_at_risk"] for entry in rows.values()]}
    errors = [entry["value_at_risk_standard_error"] for entry in rows.values()]
    axis = Axis(f"Value at risk at {percent(one_year['level'])}", Unit.MONEY)
    caption = (
        f"Each bar leaves out {left_out_of_one_year(books)}. Whiskers reach two standard errors."
    )
    return Chart("One year's risk", caption, [Bars("", axis, list(rows), values, errors)])


def ruin_chart(ruin: Entry) -> Chart:
    books = _ruin_books(ruin)
    chances = [f"{percent(row['probability'])} chance of ruin" for row in ruin["total"]]
    groups = {name: [row["capital"] for row in rows] for name, rows in books.items()}
    return Chart("Capital against ruin", "", [Bars("", _CAPITAL, chances, groups)])


def _on_first_reading(capital: Entry) -> Entry:
    return {**capital, "hedges": {n: first_reading(h) for n, h in capital["hedges"].items()}}


def _credit_note(hedges: Entry) -> str:
    on_index = any(map(has_index_credit, hedges.values()))
    return f" Hedges are shown {credit_given(hedges)}." if on_index else ""


def _with_hedges(entry: Entry) -> dict[str, Entry]:
    whole = "All books" if len(entry["books"]) > 1 else "The book"
    hedged = {f"With {name}": hedge for name, hedge in entry["hedges"].items()}
    return {"No hedge" if hedged else whole: entry} | hedged


def _rows(entry: Entry) -> dict[str, Entry]:
    """Each book alone if there are several, then all of them, then with each hedge."""
    books = entry["books"] if len(entry["books"]) > 1 else {}
    return {f"{name} alone": book for name, book in books.items()} | _with_hedges(entry)


def _amounts(entry: Entry, keys: tuple[str, ...]) -> list[tuple[Figure | str | None, ...]]:
    return [
        (name, *(figure_if_any(row, key, Unit.MONEY) for key in keys))
        for name, row in _rows(entry).items()
    ]


def _charges(capital: Entry, hedges: Entry) -> Table:
    keys = *_CHARGES, "released"
    return Table(
        "Solvency II standard formula",
        ("", *map(label_of, keys)),
        _amounts(capital, keys),
        "The total combines the three under the regulation's correlations. It leaves out basis "
        f"risk, counterparty default and every other module.{_credit_note(hedges)}",
        Depth.TERMINAL,
    )


def _readings(hedges: Entry) -> Table:
    rows: list[tuple[Cell, ...]] = [
        (
            name,
            *(money(hedge["readings"][key], "released") for key in _READINGS),
            money(hedge, "risk_margin_released"),
        )
        for name, hedge in hedges.items()
        if "readings" in hedge and has_index_credit(hedge)
    ]
    return Table(
        "Capital released under each reading of the regulation",
        ("Hedge", *_READINGS.values(), "Risk margin released, with full credit"),
        rows,
        "A cover on an index earns credit only if its basis risk is not material (Delegated "
        "Regulation 2015/35, article 210). It lowers the risk margin only if it is also written as "
        "reinsurance or through a special purpose vehicle (article 38).",
        Depth.TERMINAL,
    )


def _margins(capital: Entry, hedges: Entry) -> Table:
    rows = _amounts(capital, ("risk_margin", "risk_margin_released"))
    note = f"Under {capital['assumptions']['Risk margin']}.{_credit_note(hedges)}"
    return Table("Risk margin", ("", "Risk margin", "Released"), rows, note, Depth.TERMINAL)


def _by_year(capital: Entry) -> Table:
    columns = _rows(capital)
    rows = [
        (
            Figure(year[0]["year"], Unit.CALENDAR),
            *(money(one, "total") for one in year),
        )
        for year in zip(*(entry["by_year"] for entry in columns.values()), strict=False)
    ]
    return Table(
        "Capital at the start of each year", ("Year", *columns), rows, depth=Depth.WORKBOOK
    )


def _one_year(one_year: Entry, missing: str) -> Table:
    keys = "value_at_risk", "standard_deviation", "released"
    sources = [
        (f"No hedge: the {name} alone", *(figure_if_any(row, key, Unit.MONEY) for key in keys))
        for name, row in one_year.get("sources", {}).items()
    ]
    return Table(
        f"One-year value at risk, at {percent(one_year['level'])}",
        ("", *map(label_of, keys)),
        [*_amounts(one_year, keys), *sources],
        f"From {one_year['refits']:,} refits of the model, each with one more simulated year, "
        f"leaving out {missing}.",
        Depth.TERMINAL,
    )


def _ruin_books(ruin: Entry) -> dict[str, list[Entry]]:
    return dict(ruin["books"]) | ({"All books": ruin["total"]} if len(ruin["books"]) > 1 else {})


def _ruin(ruin: Entry, missing: str) -> Table:
    return Table(
        "What keeps the chance of ruin down",
        ("Book", "Chance of ruin", "Markup", "Capital"),
        [
            (
                name,
                figure(row, "probability", Unit.PERCENT),
                figure_if_any(row, "markup", Unit.PERCENT),
                money(row, "capital"),
            )
            for name, rows in _ruin_books(ruin).items()
            for row in rows
        ],
        f"Both are on top of the mean value and last the whole run-off, leaving out {missing}.",
        Depth.TERMINAL,
    )


def _mispricing(books: Entry) -> Table:
    return Table(
        "Pricing on other mortality",
        ("Book", "As priced", "On its own mortality", "Shortfall", "Underpriced by"),
        [(name, *revaluation_cells(entry)) for name, entry in books.items()],
        depth=Depth.TERMINAL,
    )
