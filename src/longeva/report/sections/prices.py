"""The deals, and any books that are priced: prices, quotations, payoffs and other principles."""

from longeva.report.charts import (
    GREY,
    PRESENT_VALUE,
    YEAR,
    Axis,
    Bars,
    Chart,
    Plot,
    Series,
    without_empty,
)
from longeva.report.content import Cell, Depth, Section, Table
from longeva.report.numbers import Figure, Unit
from longeva.report.vocabulary import (
    Entry,
    estimated_keys,
    figure,
    kind_of,
    label_of,
    quotation_label,
    unit_of,
)

_PRICE = "price", "expected_value", "risk_loading"
_COVER = Axis("Present value to the hedger", Unit.MONEY)
_AGAINST = {
    "mortality": Axis("Lasting change in death rates", Unit.PERCENT),
    "index": Axis("The deal's index"),
}
_NET = "A deal with no principal at risk is shown net of what it pays on the central scenario."


def section(result: Entry) -> Section:
    priced = priced_positions(result)
    return Section(
        "Prices",
        [
            _prices(priced),
            _calibrations(result),
            *(table(*named) for named in priced.items() for table in (_measures, _losses_by_year)),
            _payoff_chart(result["instruments"]),
            _exceedance_chart(result["instruments"]),
            _record_chart(result["instruments"]),
            principles_chart({n: e["comparison"] for n, e in priced.items() if "comparison" in e}),
            _comparison(priced),
            _refusals(priced),
            _legs(priced),
            *(_by_year(name, e["by_year"]) for name, e in priced.items() if "by_year" in e),
            *(table for name, deal in priced.items() for table in _curves(name, deal)),
        ],
    )


def priced_positions(result: Entry) -> dict[str, Entry]:
    """Every deal, then each book that has a principle of its own."""
    books = {
        f"{name} (book)": book["pricing"] | {"kind": book["kind"]}
        for name, book in result["books"].items()
        if "pricing" in book
    }
    return dict(result["instruments"]) | books


def legs_chart(entry: Entry) -> Chart:
    """A price and its legs, each beside its expected value."""
    legs = entry["legs"].values()
    groups = {
        label: [*(leg["sign"] * leg[key] for leg in legs), entry[whole]]
        for label, key, whole in (
            ("Price", "value", "price"),
            ("Expected value", "expected_value", "expected_value"),
        )
    }
    bars = Bars("", PRESENT_VALUE, [*entry["legs"], "all legs"], groups)
    return Chart("The price by leg", "The gap between a pair is the charge for risk.", [bars])


def by_year_chart(by_year: Entry) -> Chart:
    legs = [Series(n, by_year["year"], values, "columns") for n, values in by_year["legs"].items()]
    panel = Plot("", YEAR, PRESENT_VALUE, legs)
    return Chart("The price by year", "The columns add up to the price.", [panel])


def principles_chart(comparisons: dict[str, Entry]) -> Chart:
    panels = []
    for name, comparison in comparisons.items():
        prices = {label: entry for label, entry in comparison.items() if "refused" not in entry}
        loadings = [entry["risk_loading"] for entry in prices.values()]
        errors = [entry["risk_loading_standard_error"] for entry in prices.values()]
        axis = Axis("Price less expected value", Unit.MONEY)
        if prices:
            panels.append(Bars(name, axis, list(prices), {"Risk loading": loadings}, errors))
    return Chart(
        "Prices under each principle",
        "Each bar is what a principle adds to the expected value; it points left when the valued "
        "side is paid to bear the risk. Whiskers reach two standard errors.",
        without_empty(panels),
    )


def _prices(priced: dict[str, Entry]) -> Table:
    return Table(
        "Price of each deal",
        ("Deal", "Kind", "Principle", *map(label_of, _PRICE)),
        [
            (name, kind_of(entry), entry["principle"], *(figure(entry, key) for key in _PRICE))
            for name, entry in priced.items()
        ],
        "The risk loading is the price less the expected value; it is negative for a side that "
        "is paid to bear the risk.",
        Depth.TERMINAL,
    )


def _calibrations(result: Entry) -> Table:
    principles = {"the study's default": result["pricing"], **result["principles"]}
    rows = [
        (name, entry["principle"], label_of(key), figure(entry, key))
        for name, entry in principles.items()
        for key in estimated_keys(entry)
    ]
    headings = "Name", "Principle", "Parameter", "Value"
    return Table("Parameters solved from quotes", headings, rows, depth=Depth.TERMINAL)


def _further_keys(entry: Entry) -> list[str]:
    """Quotations and measures: whatever has a standard error, so a new one needs nothing here."""
    return [key for key in estimated_keys(entry) if key not in _PRICE]


def _measures(name: str, entry: Entry) -> Table:
    facts: dict[str, Cell] = {}
    for key in _further_keys(entry):
        by = entry.get("implied_by") if key.startswith("implied_") else None
        # With no loading λ is 0, which beside a deal's fee would read as if the fee were free.
        if by or key != "implied_market_price_of_risk":
            facts[quotation_label(entry, key) + (f" (one-factor {by})" if by else "")] = figure(
                entry, key
            )
    basis = entry.get("cost_of_capital_basis")
    note = f"The basis of the fee for capital is {basis.rstrip('.')}." if basis else ""
    return Table(f"{name}: quotations and measures", (), list(facts.items()), note, Depth.TERMINAL)


def _losses_by_year(name: str, entry: Entry) -> Table:
    keys = "expected_loss", "attachment_probability"
    return Table(
        f"{name}: losses by year",
        ("Year", "Expected loss", "Chance of the first loss"),
        [
            (Figure(row["year"], Unit.CALENDAR), *(figure(row, k, unit_of(entry, k)) for k in keys))
            for row in entry.get("loss_by_year", ())
        ],
        "A loss counts in the year that ends its measurement, whenever it is paid. Each column "
        "adds up to the figure for the whole term.",
        Depth.TERMINAL,
    )


def _payoff_chart(deals: Entry) -> Chart:
    panels = [
        Plot(name, _AGAINST[p["against"]], _COVER, [Series(name, p["points"], p["values"])])
        for name, deal in deals.items()
        if (p := deal.get("payoff"))
    ]
    return Chart(
        "What each deal pays as mortality changes",
        "To the left people live longer than on the central scenario, and to the right they die "
        f"sooner; a deal that such a change does not move is drawn against its own index. {_NET}",
        panels,
    )


def _exceedance_chart(deals: Entry) -> Chart:
    loss = Axis("Investor's loss, present value", Unit.MONEY)
    chance = Axis("Chance of at least this loss", Unit.PERCENT, log=True)
    panels = [
        Plot(name, loss, chance, [Series(name, curve["losses"], curve["probabilities"])])
        for name, deal in deals.items()
        if (curve := deal.get("exceedance"))
    ]
    return Chart(
        "How likely each loss is",
        "Pick a loss to the side that takes the risk, and read off the real-world chance of losing "
        f"that much or more over the whole term, before any premium. {_NET}",
        panels,
    )


def _record_chart(deals: Entry) -> Chart:
    level = Axis("Worst period of the term, as a multiple of the base")
    chance = Axis("Chance of at least this level", Unit.PERCENT, log=True)
    panels = []
    for name, deal in deals.items():
        if record := deal.get("index_record"):
            falling = sorted(record["past_levels"], reverse=True)
            risen = [one for one in falling if one >= 1]
            shares = [rank / len(falling) for rank in range(1, len(risen) + 1)]
            series = [
                Series(
                    "The model", record["levels"], [one or None for one in record["probabilities"]]
                ),
                Series("The index's past", risen, shares, "points", GREY),
            ]
            title = "{}, against {} to {}".format(name, *record["years"])
            panels.append(
                Plot(title, level, chance, series, [("Attachment", record["attachment"])])
            )
    return Chart(
        "The model beside the index's own history",
        "Each point is a year in which the bond could have been struck. Terms overlap, so one "
        "pandemic gives several points, and years after the data are not shown. Points far above "
        "the line are levels that the model finds rarer than they have been.",
        panels,
    )


def _comparison(priced: dict[str, Entry]) -> Table:
    rows: list[tuple[Cell, ...]] = []
    for name, entry in priced.items():
        comparison = entry.get("comparison", {})
        key = _telling_quotation([one for one in comparison.values() if "refused" not in one])
        for label, one in comparison.items():
            if "refused" in one:
                rows.append((name, label, "no price", None, None, None))
            else:
                quoted = (quotation_label(one, key), figure(one, key)) if key else (None, None)
                rows.append(
                    (name, label, figure(one, "price"), figure(one, "risk_loading"), *quoted)
                )
    headings = "Deal", "Principle", "Price", "Risk loading", "Quoted as", "Quotation"
    return Table("The same deals under other principles", headings, rows, depth=Depth.TERMINAL)


def _telling_quotation(prices: list[Entry]) -> str | None:
    """The first quotation that the principles disagree on, unlike a fixed rate in the terms."""
    shared = [
        key for one in prices[:1] for key in _further_keys(one) if all(key in p for p in prices)
    ]
    differing = [key for key in shared if len({figure(one, key).text for one in prices}) > 1]
    return next(iter(differing or shared), None)


def _refusals(priced: dict[str, Entry]) -> Table:
    reasons: dict[str, Cell] = {
        f"{name}, {label}": one["refused"]
        for name, entry in priced.items()
        for label, one in entry.get("comparison", {}).items()
        if "refused" in one
    }
    return Table.of_facts("Why a principle gives no price", reasons)


def _legs(priced: dict[str, Entry]) -> Table:
    def signed(leg: Entry, key: str) -> Figure:
        return Figure(leg["sign"] * leg[key], Unit.MONEY, leg[f"{key}_standard_error"])

    rows = [
        (name, part, leg["risk"] or "none", signed(leg, "value"), signed(leg, "expected_value"))
        for name, entry in priced.items()
        for part, leg in entry["legs"].items()
    ]
    headings = "Deal", "Leg", "Risk", "Value", "Expected value"
    return Table("What the prices are made of", headings, rows, "A leg that is paid is negative.")


def _by_year(name: str, by_year: Entry) -> Table:
    legs = by_year["legs"]
    columns = by_year["year"], by_year["value"], by_year["value_standard_error"], *legs.values()
    rows = [
        (
            Figure(year, Unit.CALENDAR),
            Figure(value, Unit.MONEY, error),
            *(Figure(part, Unit.MONEY) for part in parts),
        )
        for year, value, error, *parts in zip(*columns, strict=True)
    ]
    return Table(f"{name}: price by year", ("Year", "All legs", *legs), rows, depth=Depth.WORKBOOK)


def _curves(name: str, deal: Entry) -> list[Table]:
    tables = []
    if payoff := deal.get("payoff"):
        axis = _AGAINST[payoff["against"]]
        points = zip(payoff["points"], payoff["values"], strict=True)
        rows = [(Figure(x, axis.unit), Figure(y, Unit.MONEY)) for x, y in points]
        tables.append(
            Table(f"{name}: payoff", (axis.title, _COVER.title), rows, "", Depth.WORKBOOK)
        )
    if curve := deal.get("exceedance"):
        columns = curve["losses"], curve["probabilities"], curve["probabilities_standard_error"]
        rows = [
            (Figure(loss, Unit.MONEY), Figure(chance, Unit.PERCENT, error))
            for loss, chance, error in zip(*columns, strict=True)
        ]
        headings = "Loss", "Chance of at least this"
        tables.append(Table(f"{name}: loss exceedance", headings, rows, "", Depth.WORKBOOK))
    return tables
