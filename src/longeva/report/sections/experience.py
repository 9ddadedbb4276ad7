"""A scheme's own experience: what was studied, actual over expected, the tests and the models."""

from longeva.report.charts import Chart
from longeva.report.content import Cell, Depth, Section, Table
from longeva.report.experience_charts import (
    effects_chart,
    rates_chart,
    ratio_chart,
    residuals_chart,
    survival_chart,
)
from longeva.report.numbers import Figure, Unit, counted
from longeva.report.text import quoted
from longeva.report.vocabulary import Entry

_METHODS = {"limited_fluctuation": "Limited fluctuation", "buhlmann": "Bühlmann"}
_TESTED = {"expected": "The expected basis", "fitted": "The best model"}


def section(result: Entry) -> Section:
    items: list[Table | Chart] = []
    for name, found in result.get("experience", {}).items():
        items += [_overall(name, found), _left_out(name, found), ratio_chart(name, found)]
        items += [_by(name, column, rows) for column, rows in found["by"].items()]
        items += [_level(name, found), _models(name, found), _parameters(name, found)]
        items += [effects_chart(name, found), rates_chart(name, found)]
        items += [residuals_chart(name, found), _tests(name, found), survival_chart(name, found)]
        items += [_rates(name, sex, rates) for sex, rates in found["rates"].items()]
    return Section("Experience", items)


def in_words(name: str, found: Entry) -> str:
    """An experience's findings in a paragraph."""
    text = (
        f"The experience {quoted(name)} has {counted(found['deaths'], 'death')} in "
        f"{Figure(round(found['exposure']), Unit.COUNT).text} years of exposure."
    )
    if found["ratio"] is not None:
        rows = {"lives": found, "amounts": found["amounts"]}
        ratios = [
            f"{_share(row['ratio'])} by {key} ({_interval(row)})"
            for key, row in rows.items()
            if row and row["ratio"] is not None
        ]
        level = found["level"]
        text += (
            f" Actual over expected is {' and '.join(ratios)}, with 95% intervals. A basis made "
            f"from it takes {_share(level['estimate'])} of the expected rates, with a standard "
            f"deviation of {_share(level['uncertainty'])} of that."
        )
    return text


def _share(value: float) -> str:
    return f"{value:.1%}"


def _percent(value: float | None) -> Figure | None:
    return None if value is None else Figure(round(value, 3), Unit.PERCENT)


def _count(value: float | None, unit: Unit = Unit.COUNT) -> Figure | None:
    return None if value is None else Figure(value, unit)


def _interval(row: Entry) -> str | None:
    low, high = row["ratio_low"], row["ratio_high"]
    return None if low is None else f"{low * 100:.1f}–{_share(high)}"


def _overall(name: str, found: Entry) -> Table:
    rows = [
        (
            label,
            *(_count(row[key], unit) for key in ("exposure", "deaths", "expected")),
            _percent(row["ratio"]),
            _interval(row),
        )
        for label, row, unit in (
            ("By lives", found, Unit.COUNT),
            ("By amounts", found["amounts"], Unit.MONEY),
        )
        if row
    ]
    note = f"From {counted(found['rows'], 'row')}"
    note += "" if found["lives"] is None else f", with {found['lives']:,} lives in the study"
    if found["rows_merged"]:
        note += f"; {counted(found['rows_merged'], 'row')} merged with another of the same person"
    if found.get("dispersion", 1) > 1:
        note += f". The intervals allow for {found['dispersion']:.2f} times the Poisson variance"
    headings = ("", "Exposure, years", "Deaths", "Expected", "Ratio", "95% interval")
    return Table(f"{name}: actual and expected deaths", headings, rows, note + ".", Depth.TERMINAL)


def _left_out(name: str, found: Entry) -> Table:
    rows = [
        (one["rule"].capitalize(), *(_count(one[key]) for key in ("rows", "deaths", "exposure")))
        for one in found["left_out"]
    ]
    headings = ("Rule", "Whole rows", "Deaths", "Years")
    return Table(f"{name}: left out", headings, rows, depth=Depth.TERMINAL)


def _by(name: str, column: str, groups: list[Entry]) -> Table:
    rows = [
        (
            str(row["group"]),
            *(_count(row[key]) for key in ("exposure", "deaths", "expected")),
            _percent(row["ratio"]),
            _interval(row),
            _percent(row["amounts"] and row["amounts"]["ratio"]),
            row["amounts"] and _interval(row["amounts"]),
            _percent(row.get("buhlmann_ratio")),
        )
        for row in groups
    ]
    label = column.replace("_", " ")
    headings: tuple[str, ...] = (
        label.capitalize(),
        "Exposure",
        "Deaths",
        "Expected",
        "By lives",
        "95% interval",
    )
    headings += ("By amounts", "95% interval", "Bühlmann")
    note = ""
    if any(row[-1] for row in rows):
        note = "Bühlmann draws each ratio by lives towards the others, as their spread warrants."
    return Table(f"{name}: by {label}", headings, rows, note)


def _level(name: str, found: Entry) -> Table:
    rows: list[tuple[Cell, ...]] = []
    note = ""
    if level := found.get("level"):
        label = f"Used: {level['method'].replace('-', ' ')}, by {level['weighting']}"
        rows.append(
            (label, *(_percent(level[k]) for k in ("credibility", "estimate", "uncertainty")))
        )
        rows += [
            (
                f"{_METHODS[method]}, by {key}",
                _percent(one["credibility"]),
                _percent(one["level"]),
                None,
            )
            for key, methods in found["credibility"].items()
            for method, one in methods.items()
        ]
        note = (
            "The level is a share of the expected rates; its uncertainty is a standard deviation."
        )
        if level["prior_uncertainty"]:
            note += f" Before the data, that was {_share(level['prior_uncertainty'])}."
    headings = ("Method", "Credibility", "Level", "Uncertainty")
    return Table(f"{name}: the level to value on", headings, rows, note, Depth.TERMINAL)


def _models(name: str, found: Entry) -> Table:
    rows: list[tuple[Cell, ...]] = []
    for model, fit in found["models"].items():
        if fit["failure"]:
            rows.append((model, None, None, None, f"No fit: {fit['failure']}"))
            continue
        behind = fit["aic"] - found["models"][found["best_model"]]["aic"]
        edges = fit["at_boundary"] and f"At the boundary: {', '.join(fit['at_boundary'])}"
        figures = (
            Figure(round(x, 1), digits=9) for x in (fit["log_likelihood"], fit["aic"], behind)
        )
        rows.append((model, *figures, edges or None))
    headings = ("Model", "Log-likelihood", "AIC", "Above the best", "Note")
    note = "The lowest AIC is best. A parameter at its boundary has dropped out of its model."
    return Table(f"{name}: survival models", headings, rows, note, Depth.TERMINAL)


def _parameters(name: str, found: Entry) -> Table:
    rows = [
        (model, parameter, Figure(one["estimate"], error=one["standard_error"]))
        for model, fit in found["models"].items()
        if model in (found["best_model"], "table")
        for parameter, one in fit.get("parameters", {}).items()
    ]
    note = "Here ± is the standard error of the estimate from the data."
    return Table(f"{name}: fitted parameters", ("Model", "Parameter", "Estimate"), rows, note)


def _tests(name: str, found: Entry) -> Table:
    rows = [
        (
            _TESTED[key],
            _count(one["chi_square"]),
            _count(one["degrees_of_freedom"]),
            f"{one['positive_signs']} of {one['age_groups']}",
            _count(one["runs"]),
            *(_chance(one[f"{test}_p_value"]) for test in ("chi_square", "signs", "runs")),
        )
        for key, one in found["tests"].items()
    ]
    headings: tuple[str, ...] = ("Rates", "χ²", "Freedom", "Ages above", "Runs")
    headings += ("p: χ²", "p: signs", "p: runs")
    note = (
        "On deaths by sex and age, pooled until five are expected. A p below 0.05 speaks against "
        "the rates. Freedom is the degrees of freedom of χ²."
    )
    return Table(f"{name}: tests of fit", headings, rows, note, Depth.TERMINAL)


def _chance(p: float | None) -> str:
    return "too few deaths" if p is None else "<0.001" if p < 0.001 else f"{p:.3f}"


def _rates(name: str, sex: str, rates: Entry) -> Table:
    keys = ("crude", "expected", "fitted", "graduated")
    rows = [
        (
            Figure(age, Unit.CALENDAR),
            *(_count(rates[key][at]) for key in ("exposure", "deaths")),
            *(_count(rates[key] and rates[key][at], Unit.NUMBER) for key in keys),
        )
        for at, age in enumerate(rates["ages"])
    ]
    headings = ("Age", "Exposure", "Deaths", *(f"{key.capitalize()} μ" for key in keys))
    return Table(f"{name}, {sex}: rates by age", headings, rows, depth=Depth.WORKBOOK)
