"""Where the books' risk comes from, basis risk, and the natural hedge."""

from longeva.report.charts import GREY, Axis, Bars, Chart, Plot, Series
from longeva.report.content import Cell, Depth, Section, Table
from longeva.report.numbers import Figure, Unit
from longeva.report.vocabulary import Entry, figure, figure_if_any, label_of, money, unit_of

SOURCES = {
    "trend": "Random trend",
    "parameter": "Uncertain parameters",
    "model": "Choice of model",
    "level": "Today's level of mortality",
    "jumps": "Jumps and shocks",
    "other": "Other randomness",
    "interest": "Interest rates",
    "inflation": "Inflation",
    "individual": "Individual lives",
}
_SIDES = {"index": "As stated", "own": "On the book's own mortality", "lost": "Lost to basis risk"}
_MIXES = {"under_shocks": "Under the shocks", "by_variance": "Under the model"}
_LINES = {"life": "Life insurance", "annuity": "Annuities", "both": "Both books"}
_SHOCK = Axis("Lasting fall in death rates", Unit.PERCENT)
_LIFE_SHARE = Axis("Life insurance's share of the benefits", Unit.PERCENT)


def section(result: Entry) -> Section:
    risk = result.get("risk", {})
    items: list[Table | Chart] = []
    if (split := risk.get("variance_split")) and split["has_risk"]:
        items += [variance_chart(split), _sources(split)]
    for name, basis in risk.get("basis_risk", {}).items():
        items += [basis_chart(basis, name), _basis(name, basis)]
    if hedge := risk.get("natural_hedge"):
        items += [natural_hedge_chart(hedge), _mixes(hedge), *_curves(hedge)]
    return Section("Risk", items)


def variance_chart(split: Entry) -> Chart:
    sources = split["sources"]
    bars = Bars(
        "",
        Axis("Share of the variance", Unit.PERCENT),
        [SOURCES.get(name, name) for name in sources],
        {"Share": [source["share"] for source in sources.values()]},
        [source["share_standard_error"] for source in sources.values()],
    )
    caption = (
        "Only the risk of individual lives shrinks as a book grows; the rest is common to all."
    )
    return Chart("Where the risk comes from", caption, [bars])


def basis_chart(basis: Entry, name: str = "The hedge") -> Chart:
    keys = [key for key in basis["index"] if unit_of(basis, key) is Unit.PERCENT]
    bars = Bars(
        "",
        Axis("Share removed", Unit.PERCENT),
        [label_of(key.removesuffix("_reduction")) for key in keys],
        {_SIDES[side]: [basis[side][key] for key in keys] for side in ("index", "own")},
    )
    caption = "The gap in each pair is what is lost because the index is not the book's own lives."
    return Chart(f"{name}: basis risk", caption, [bars])


def natural_hedge_chart(hedge: Entry) -> Chart:
    losses = [
        Series(label, hedge["shocks"], hedge[key], colour=GREY if key == "both" else colour)
        for colour, (key, label) in enumerate(_LINES.items(), 2)
    ]
    mixes = [
        Series(label, mix["curve"]["life_share"], mix["curve"]["risk"])
        for key, label in _MIXES.items()
        if (mix := hedge[key])
    ]
    loss, risk = (
        Axis(f"{noun}, of the benefits' value", Unit.PERCENT) for noun in ("Loss", "Risk")
    )
    return Chart(
        "The natural hedge",
        "A change in mortality that costs one book pays the other. The lowest point of a risk "
        "curve is the least risky mix, and the dotted line is today's.",
        [
            Plot("Loss under a shock", _SHOCK, loss, losses),
            Plot("Risk of each mix", _LIFE_SHARE, risk, mixes, [("Today", hedge["life_share"])]),
        ],
    )


def _sources(split: Entry) -> Table:
    rows = [
        (SOURCES.get(name, name), figure(one, "share", Unit.PERCENT))
        for name, one in split["sources"].items()
    ]
    rows.append(("Standard deviation of the whole", money(split, "standard_deviation")))
    title = f"Shares of the variance of {', '.join(split['books'])}"
    return Table(title, (), rows, depth=Depth.TERMINAL)


def _basis(name: str, basis: Entry) -> Table:
    rows = [
        (label_of(key), *(figure_if_any(basis[side], key, unit_of(basis, key)) for side in _SIDES))
        for key in basis["index"]
        if not key.endswith("_standard_error")
    ]
    title = f"{name}: basis risk in hedging {basis['book']}"
    return Table(title, ("Measure", *_SIDES.values()), rows, depth=Depth.TERMINAL)


def _mixes(hedge: Entry) -> Table:
    rows: list[tuple[Cell, ...]] = [
        (
            label,
            Figure(hedge["life_share"], Unit.PERCENT),
            figure(mix, "stated_risk", Unit.PERCENT),
            figure(mix, "life_share", Unit.PERCENT),
            figure(mix, "risk", Unit.PERCENT),
            figure_if_any(mix, "life_multiple", Unit.NUMBER),
        )
        for key, label in _MIXES.items()
        if (mix := hedge[key])
    ]
    return Table(
        f"The least risky mix of {hedge['life_book']} and {hedge['annuity_book']}",
        (
            "Risk",
            "Life share today",
            "Risk today",
            "Best life share",
            "Least risk",
            "Multiple of the life book",
        ),
        rows,
        "Shares and risks are of the value of both books' benefits. Risk is the root mean square "
        "loss under the shocks, and the standard deviation under the model.",
        Depth.TERMINAL,
    )


def _curves(hedge: Entry) -> list[Table]:
    columns = zip(hedge["shocks"], *(hedge[key] for key in _LINES), strict=True)
    rows = [[Figure(value, Unit.PERCENT) for value in row] for row in columns]
    tables = [
        Table("Loss under a shock", (_SHOCK.title, *_LINES.values()), rows, "", Depth.WORKBOOK)
    ]
    for key, label in _MIXES.items():
        if mix := hedge[key]:
            points = zip(
                *(mix["curve"][k] for k in ("life_share", "risk", "risk_standard_error")),
                strict=True,
            )
            rows = [[Figure(x, Unit.PERCENT), Figure(y, Unit.PERCENT, e)] for x, y, e in points]
            title = f"Risk of each mix, {label.lower()}"
            tables.append(Table(title, ("Life share", "Risk"), rows, depth=Depth.WORKBOOK))
    return tables
