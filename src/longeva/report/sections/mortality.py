"""The mortality bases: how each model fits, and where it goes."""

from longeva.report.charts import AGE, YEAR, Axis, Chart, HeatMap, Panel, Plot, Series, fan
from longeva.report.content import Depth, Section, Table
from longeva.report.numbers import Figure, Unit, percent
from longeva.report.sections.paths import sample_chart, survival_chart
from longeva.report.vocabulary import Entry, figure, label_of

DEATH_PROBABILITY = Axis("Chance of dying in the year", Unit.PERCENT, log=True)
_STATISTICS = {
    **dict.fromkeys(("deviance", "loglik"), Unit.NUMBER),
    **dict.fromkeys(("npar", "nobs"), Unit.COUNT),
    **dict.fromkeys(("aic", "bic", "rmse"), Unit.NUMBER),
}
_FANS = {
    "survival": ("Survival from age {age}", Axis("Share alive at the year's end", Unit.PERCENT)),
    "q": ("Death rate at age {age}", Axis(DEATH_PROBABILITY.title, Unit.PERCENT)),
    "index": ("Mortality index", Axis("Level of the index")),
}
_RESIDUAL_LIMIT = 3


def section(result: Entry) -> Section:
    bases = result["mortality"]
    items: list[Table | Chart] = [fan_chart(name, basis["fans"]) for name, basis in bases.items()]
    fits = {name: basis["fit"] for name, basis in bases.items() if "fit" in basis}
    items += [
        table(name, fit) for name, fit in fits.items() for table in (_statistics, _parameters)
    ]
    for name, basis in bases.items():
        items += [survival_chart(one) for one in basis.get("distorted_survival", ())]
        if sample := basis.get("sample_paths"):
            items.append(sample_chart(f"{name}, {sample['population']}", sample))
        surfaces = basis.get("surfaces", {})
        items += [_fit_chart(name, surfaces), residual_chart(name, surfaces)]
        items += [
            _fan_table(name, one, key) for one in basis["fans"] for key in _FANS if key in one
        ]
    return Section("Mortality", items)


def fan_chart(name: str, fans: list[Entry]) -> Chart:
    panels = []
    for key, (title, axis) in _FANS.items():
        drawn = [one for one in fans if key in one]
        ages = " or ".join(dict.fromkeys(str(one["age"]) for one in drawn))
        series = [
            part
            for colour, one in enumerate(drawn)
            for part in fan(one["population"], one["years"], one[key], colour)
        ]
        if series:
            only = f", {drawn[0]['population']}" if len(drawn) == 1 and key != "index" else ""
            panels.append(Plot(title.format(age=ages) + only, YEAR, axis, series))
    caption = "This basis gives one path, so there is no range around the line."
    if any(series.style == "band" for panel in panels for series in panel.series):
        levels = fans[0]["levels"]
        caption = (
            f"The line is the median. The darker band holds {percent(levels[-2] - levels[1])} of "
            f"scenarios and the lighter one {percent(levels[-1] - levels[0])}."
        )
    return Chart(f"{name}: projected mortality", caption, panels)


def residual_chart(name: str, surfaces: Entry) -> Chart:
    residual = Axis("Standardised residual")
    return Chart(
        f"{name}: residuals",
        "Orange cells had more deaths than the model gives, and blue ones fewer. A good fit looks "
        "like noise; diagonal stripes are generations that the model does not tell apart.",
        [
            HeatMap(
                key, YEAR, AGE, residual, s["years"], s["ages"], s["residuals"], _RESIDUAL_LIMIT
            )
            for key, s in surfaces.items()
        ],
    )


def _fit_chart(name: str, surfaces: Entry) -> Chart:
    panels: list[Panel] = []
    for population, surface in surfaces.items():
        series, years = [], surface["years"]
        for row, age in enumerate(surface["shown_ages"]):
            observed, label = surface["observed_q"][row], f"Age {age}"
            series.append(Series(label, years, observed, "points", row, in_legend=False))
            series.append(Series(label, years, surface["fitted_q"][row], colour=row))
        panels.append(Plot(population, YEAR, DEATH_PROBABILITY, series))
    caption = "Dots are observed and lines are the model, on a logarithmic scale."
    return Chart(f"{name}: the model against the data", caption, panels)


def _statistics(name: str, fit: Entry) -> Table:
    statistics = {
        label_of(key): figure(fit, key, unit)
        for key, unit in _STATISTICS.items()
        if fit.get(key) is not None
    }
    return Table.of_facts(f"{name}: how well {fit['model']} fits", statistics)


def _parameters(name: str, fit: Entry) -> Table:
    errors = fit.get("standard_errors", {})
    rows = [
        (label_of(key), Figure(value, error=errors.get(key) or 0.0))
        for key, value in fit.get("parameters", {}).items()
    ]
    note = "Here ± is the standard error of the estimate from the data."
    return Table(f"{name}: fitted parameters", (), rows, note)


def _fan_table(name: str, one: Entry, key: str) -> Table:
    title, axis = _FANS[key]
    pairs = list(zip(one[key], one[f"{key}_standard_error"], strict=True))
    rows = [
        (
            Figure(year, Unit.CALENDAR),
            *(
                None if values[row] is None else Figure(values[row], axis.unit, errors[row] or 0.0)
                for values, errors in pairs
            ),
        )
        for row, year in enumerate(one["years"])
    ]
    title = f"{name}, {one['population']}: {title.format(age=one['age']).lower()}, by quantile"
    return Table(title, ("Year", *map(percent, one["levels"])), rows, depth=Depth.WORKBOOK)
