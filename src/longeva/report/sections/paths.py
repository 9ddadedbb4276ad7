"""Single paths: a cohort's survival curves, and samples of a basis with jumps."""

from longeva.report.charts import AGE, YEAR, Axis, Chart, Plot, Series
from longeva.report.numbers import Unit
from longeva.report.vocabulary import Entry


def survival_chart(entry: Entry) -> Chart:
    ages = entry["ages"]
    series = [
        Series(name, ages, curve, "dashed" if place % 2 else "line")
        for place, (name, curve) in enumerate(entry["curves"].items())
    ]
    return Chart(
        f"Survival from age {ages[0]}, {entry['sex']}",
        "A higher curve means longer lives. A model's curve is its central scenario, and one "
        "marked λ is distorted by Wang's transform.",
        [Plot("", AGE, Axis("Share alive", Unit.PERCENT), series)],
    )


def sample_chart(name: str, entry: Entry) -> Chart:
    def drawn(key: str) -> list[Series]:
        """A colour for each age, or for each path where there is one age."""
        several = len(entry["ages"]) > 1
        return [
            Series(
                f"Age {age}" if several else f"Age {age}, path {path + 1}",
                entry["years"],
                values,
                colour=row if several else path,
                in_legend=key == "mu" and not (several and path),
            )
            for path, by_age in enumerate(entry[key])
            for row, (age, values) in enumerate(zip(entry["ages"], by_age, strict=True))
        ]

    force = Axis("Force of mortality", Unit.PERCENT, log=True)
    panels = [Plot("Sample paths", YEAR, force, drawn("mu"))]
    caption = "Rates are on a logarithmic scale. A few paths may miss a rare event."
    if any(any(values) for by_age in entry["jump_effect"] for values in by_age):
        effect = Axis("Change in ln μ")
        panels.append(Plot("The jumps on those paths", YEAR, effect, drawn("jump_effect")))
    if entry["profiles"]:
        ages = entry["profile_ages"]
        shares = [Series(kind, ages, values) for kind, values in entry["profiles"].items()]
        felt = Axis("Share of an event's size", Unit.PERCENT)
        panels.append(Plot("Age profiles", AGE, felt, shares))
    return Chart(f"{name}: sample paths", caption, panels)
