"""The deals as hedges of the books: what each costs, and how much risk it removes."""

from dataclasses import replace

from longeva.report.caveats import left_out, named_books
from longeva.report.charts import GREY, PRESENT_VALUE, Axis, Bars, Chart, Plot, Series, histogram
from longeva.report.content import Cell, Depth, Section, Table
from longeva.report.numbers import Figure, Unit, percent
from longeva.report.sections.books import CHANCE
from longeva.report.vocabulary import Entry, figure_if_any, label_of, money, unit_of

_NO_HEDGE = "No hedge"
_MEASURES = "standard_deviation", "value_at_risk", "expected_shortfall"
_REMOVED = "variance", "value_at_risk", "expected_shortfall"
_TALLEST = 3  # times the unhedged peak, so that a perfect hedge's spike does not flatten the rest


def section(result: Entry) -> Section:
    hedging = result.get("hedging", {})
    if "deals" not in hedging:
        return Section("Hedging", [])
    return Section(
        "Hedging",
        [
            _removed(hedging),
            _footing(hedging),
            _beliefs(hedging["deals"]),
            distribution_chart(hedging),
            _risk_left(hedging, left_out(named_books(result, hedging["books"]))),
            _costs(hedging["deals"]),
            _combinations(hedging),
            *(_holdings(name, design) for name, design in hedging["designs"].items()),
        ],
    )


def opening_chart(result: Entry) -> Chart | None:
    """The choice between the deals, which opens the report of a study that has one to make."""
    return cost_chart(result["hedging"]) if result.get("hedging", {}).get("has_risk") else None


def common_principle(hedging: Entry) -> str:
    """The one principle under which all the deals are also priced, in words."""
    stated = hedging.get("principle") or {"name": "", "assumptions": {}}
    return str(stated["assumptions"].get("Principle", stated["name"]))


def distribution_chart(hedging: Entry) -> Chart:
    panels = []
    if bins := hedging["histogram"]:
        alone = histogram(_NO_HEDGE, bins["edges"], bins["unhedged"], GREY)
        chance = replace(CHANCE, ceiling=_TALLEST * max(bins["unhedged"]))
        for colour, (name, chances) in enumerate(bins["deals"].items()):
            hedged = histogram(f"With {name}", bins["edges"], chances, colour)
            panels.append(Plot(name, PRESENT_VALUE, chance, [alone, hedged]))
    return Chart(
        "The liability with and without each deal",
        "A hedge that works makes the curve narrower, and its cost moves it to the right. A spike "
        "that runs off the top is a liability that has become all but certain.",
        panels,
    )


def cost_chart(hedging: Entry) -> Chart:
    points = []
    for colour, (name, deal) in enumerate(hedging["deals"].items()):
        x, cost, common = (
            [deal["expected_shortfall_removed"]],
            deal["cost"],
            deal.get("modelled_cost"),
        )
        if common is None or common == cost:
            points.append(Series(name, x, [cost], "points", colour))
        else:
            own = "as quoted" if deal["cost_source"] == "quoted" else "as priced"
            points.append(Series(name, x, [common], "points", colour))
            points.append(Series(f"{name}, {own}", x, [cost], "rings", colour))
    removed = Axis(f"Expected shortfall removed, at {percent(hedging['level'])}", Unit.MONEY)
    footing = " Dots are modelled under one principle, and a ring is a deal's own cost."
    footing *= any(series.style == "rings" for series in points)
    origin = Series(_NO_HEDGE, [0], [0], "points", GREY)
    panel = Plot("", removed, Axis("Expected cost", Unit.MONEY), [origin, *points])
    return Chart(
        "Cost against risk removed",
        "Further right removes more risk, and lower costs less. A deal to the left of “No hedge” "
        f"adds risk.{footing}",
        [panel] if hedging["has_risk"] else [],
    )


def effect_chart(deal: Entry) -> Chart:
    keys = "variance", *_MEASURES
    shares = [deal[f"{key}_reduction"] for key in keys]
    errors = [deal[f"{key}_reduction_standard_error"] for key in keys]
    axis = Axis("Share removed", Unit.PERCENT)
    bars = Bars("", axis, list(map(label_of, keys)), {"Removed": shares}, errors)
    return Chart("Risk removed", "A bar to the left is risk added.", [bars])


def _removed(hedging: Entry) -> Table:
    rows = [
        (
            name,
            money(deal, "cost"),
            deal.get("cost_source"),
            *(figure_if_any(deal, f"{key}_reduction", Unit.PERCENT) for key in _REMOVED),
            figure_if_any(deal, "cost_per_shortfall_removed", Unit.NUMBER),
        )
        for name, deal in hedging["deals"].items()
    ]
    removed = (f"{label_of(key)} removed" for key in _REMOVED)
    return Table(
        f"What each deal costs and removes, as a hedge of {', '.join(hedging['books'])}",
        ("Deal", "Expected cost", "Cost is", *removed, "Cost per unit of shortfall removed"),
        rows,
        "The cost is what the hedger pays beyond what the cover is expected to pay back. It is "
        "quoted where the deal's terms set it, and modelled where a pricing principle does, so the "
        "two are not on one footing. A negative share is risk added.",
        Depth.TERMINAL,
    )


def _footing(hedging: Entry) -> Table:
    rows: list[tuple[Cell, ...]] = [
        (
            name,
            money(deal, "cost") if deal["cost_source"] == "quoted" else None,
            figure_if_any(deal, "modelled_cost", Unit.MONEY) or "no price",
            figure_if_any(deal, "modelled_cost_per_shortfall_removed", Unit.NUMBER),
        )
        for name, deal in hedging["deals"].items()
        if hedging.get("principle")
    ]
    return Table(
        "The deals on one footing",
        ("Deal", "Quoted cost", "Modelled cost", "Modelled cost per unit of shortfall removed"),
        rows,
        f"Every modelled cost here is the charge for risk by {common_principle(hedging)}, whatever "
        "the deal's terms ask. It ranks the deals, but nobody has offered it.",
        Depth.TERMINAL,
    )


def _beliefs(deals: Entry) -> Table:
    rows: list[tuple[Cell, ...]] = [
        (
            name,
            figure_if_any(deal, "break_even_multiplier", Unit.PERCENT) or "none",
            deal["pays_off_if"],
            figure_if_any(deal, "chance_of_paying_off", Unit.PERCENT),
        )
        for name, deal in deals.items()
        if "pays_off_if" in deal
    ]
    return Table(
        "What one must believe for each deal to pay off",
        ("Deal", "Break-even mortality", "Pays off if mortality is", "Chance of paying off"),
        rows,
        "A deal is expected to return its cost if all mortality is this share of the best "
        "estimate's. The chance is that of getting back more than is paid, on the study's own "
        "paths. Like any insurance, a deal can be worth having though that chance is small.",
        Depth.TERMINAL,
    )


def _risk_left(hedging: Entry, missing: str) -> Table:
    keys, level = ("mean", *_MEASURES), percent(hedging["level"])
    return Table(
        "The liability and the risk that is left",
        ("Deal", *map(label_of, keys)),
        [
            (name, *(money(entry, key) for key in keys))
            for name, entry in [(_NO_HEDGE, hedging["unhedged"]), *hedging["deals"].items()]
        ],
        f"Value at risk is how far the {level} quantile lies above the mean, and expected "
        "shortfall how far the mean outcome beyond it does. Both cover the whole run-off, leaving "
        f"out {missing}.",
    )


def _costs(deals: Entry) -> Table:
    keys = "agreed_payments", "upfront_payment", "expected_cover", "cost"
    return Table(
        "What the costs are made of",
        ("Deal", "Agreed payments", "Paid up front", "Less expected cover", "Expected cost"),
        [(name, *(money(deal, key) for key in keys)) for name, deal in deals.items()],
        "All are present values. Agreed payments are the fixed legs, fees and spreads.",
    )


def _combinations(hedging: Entry) -> Table:
    rows = [
        (name, instrument, Figure(multiple))
        for name, deal in hedging["deals"].items()
        if deal["multiples"] != {name: 1} and name not in hedging["designs"]
        for instrument, multiple in deal["multiples"].items()
    ]
    return Table("Combined deals", ("Deal", "Instrument", "Multiple"), rows)


def _holdings(name: str, design: Entry) -> Table:
    def cell(key: str, value: object) -> Cell:
        if isinstance(value, float):
            return Figure(value, unit_of(design, key))
        return None if value is None else str(value)

    holdings = design["holdings"]
    keys = list(dict.fromkeys(key for row in holdings.values() for key in row))
    return Table(
        f"{name}: the hedge as designed",
        ("Instrument", *map(label_of, keys)),
        [(one, *(cell(key, row.get(key)) for key in keys)) for one, row in holdings.items()],
        "The multiple is of the instrument as stated; the sizes are after it.",
        Depth.TERMINAL,
    )
