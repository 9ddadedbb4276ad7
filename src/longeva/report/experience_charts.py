"""Charts of an experience: ratios, crude against fitted rates, residuals, effects and survival."""

import math

from longeva.report.charts import AGE, GREY, YEAR, Axis, Bars, Chart, Panel, Plot, Series
from longeva.report.numbers import Unit
from longeva.report.vocabulary import Entry

FORCE = Axis("Force of mortality", Unit.PERCENT, log=True)
_RATIO = Axis("Actual over expected", Unit.PERCENT)
# A group that expects fewer deaths has an interval so wide that it would flatten the rest.
_FEWEST_EXPECTED = 5
_NORMAL_95 = 1.96


def ratio_chart(name: str, found: Entry) -> Chart:
    panels: list[Panel] = []
    for column, axis in (("age", AGE), ("year", YEAR)):
        rows = [r for r in found["by"].get(column, []) if (r["expected"] or 0) >= _FEWEST_EXPECTED]
        if len(rows) < 2:
            continue
        series = []
        for colour, label in enumerate(("By lives", "By amounts")):
            own = [(_middle(row["group"]), row["amounts"] if colour else row) for row in rows]
            if own := [(x, row) for x, row in own if row]:
                x = [place for place, _ in own]
                low, high, ratio = (
                    [row[key] for _, row in own] for key in ("ratio_low", "ratio_high", "ratio")
                )
                series.append(Series(label, x, high, "band", colour, low, in_legend=False))
                series.append(Series(label, x, ratio, colour=colour))
        ends = [_middle(rows[0]["group"]), _middle(rows[-1]["group"])]
        series.append(Series("As expected", ends, [1, 1], "dashed", GREY))
        panels.append(Plot(f"By {column}", axis, _RATIO, series))
    caption = (
        "Bands are 95% intervals. Ages are in groups of five years, and a group that expects "
        "fewer than five deaths is not drawn."
    )
    return Chart(f"{name}: actual over expected deaths", caption, panels)


def rates_chart(name: str, found: Entry) -> Chart:
    panels: list[Panel] = []
    for sex, rates in found["rates"].items():
        seen = [at for at, deaths in enumerate(rates["deaths"]) if deaths]
        if not seen:
            continue
        part = slice(seen[0], seen[-1] + 1)
        ages, crude = rates["ages"][part], [rate or None for rate in rates["crude"][part]]
        series = [Series("Crude", ages, crude, "points", 0)]
        for key, label, colour in (
            ("expected", "Expected", GREY),
            ("graduated", "Graduated", 2),
            ("fitted", f"Model: {found['best_model']}", 1),
        ):
            if rates[key]:
                values = [rate or None for rate in rates[key][part]]
                series.append(
                    Series(label, ages, values, "dashed" if colour == GREY else "line", colour)
                )
        panels.append(Plot(sex, AGE, FORCE, series))
    caption = (
        "Dots are deaths over exposure, on a logarithmic scale, so an age with no deaths has none. "
        "The model is the one with the lowest AIC, and the graduation is Whittaker-Henderson's."
    )
    return Chart(f"{name}: crude and fitted rates", caption, panels)


def residuals_chart(name: str, found: Entry) -> Chart:
    panels: list[Panel] = []
    for sex, rates in found["rates"].items():
        if len(ages := rates.get("residuals", {}).get("ages", ())) > 1:
            ends, limit = [ages[0], ages[-1]], [_NORMAL_95] * 2
            series = [
                Series("95% of a good fit", ends, limit, "band", GREY, [-_NORMAL_95] * 2),
                Series("Residual", ages, rates["residuals"]["values"], "points", 0),
            ]
            panels.append(Plot(sex, AGE, Axis("Deviance residual"), series))
    caption = (
        f'Above 0, more died than the model "{found["best_model"]}" gives. A good fit shows no '
        "pattern, and has about one dot in twenty outside the band."
    )
    return Chart(f"{name}: residuals by age", caption, panels)


def effects_chart(name: str, found: Entry) -> Chart:
    panels: list[Panel] = []
    for factor in dict.fromkeys(row["factor"] for row in found["effects"]):
        rows = [row for row in found["effects"] if row["factor"] == factor]
        errors = [
            row["multiple"] * math.log(row["high"] / row["low"]) / 2 / _NORMAL_95 for row in rows
        ]
        title = f"{factor.replace('_', ' ').capitalize()}, against {rows[0]['baseline']}"
        changes = {"Effect": [row["multiple"] - 1 for row in rows]}
        axis = Axis("Difference in mortality", Unit.PERCENT)
        panels.append(Bars(title, axis, [row["value"] for row in rows], changes, errors))
    caption = (
        f'From the model "{found["effects_model"]}", with the other factors held equal. Whiskers '
        "reach two standard errors each way."
    )
    if found["effects_model"] == "table":
        caption += " An effect is on top of any difference that the expected basis already has."
    return Chart(f"{name}: the rating factors' effects", caption, panels)


def survival_chart(name: str, found: Entry) -> Chart:
    series = []
    for colour, (sex, rates) in enumerate(found["rates"].items()):
        if curve := rates.get("survival"):
            pairs = list(zip(curve["values"], curve["standard_errors"], strict=True))
            high = [min(alive + _NORMAL_95 * error, 1) for alive, error in pairs]
            low = [max(alive - _NORMAL_95 * error, 0) for alive, error in pairs]
            series.append(Series(sex, curve["ages"], high, "band", colour, low, in_legend=False))
            series.append(Series(sex, curve["ages"], curve["values"], colour=colour))
    caption = "Kaplan-Meier curves from the youngest age studied, with 95% bands."
    panels = [Plot("", AGE, Axis("Share alive", Unit.PERCENT), series)] if series else []
    return Chart(f"{name}: survival", caption, panels)


def _middle(group: str | int) -> float:
    """A year, or the middle of a band of ages such as "60-64"."""
    ends = [int(end) for end in str(group).split("-")]
    return sum(ends) / len(ends)
