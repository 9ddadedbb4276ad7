"""What `longeva compare` prints and writes: each step of a change, as a table and a waterfall."""

import datetime
from itertools import accumulate

from longeva.report.charts import Axis, Bars, Chart
from longeva.report.content import Cell, Depth, Report, Section, Table
from longeva.report.numbers import Figure, Unit
from longeva.report.sections.provenance import input_tables
from longeva.report.text import quoted
from longeva.report.vocabulary import Entry, money
from longeva.simulation.timeline import Timeline

_NOUNS = {"books": "The liability for", "instruments": "The value of"}


def comparison_report(result: Entry) -> Report:
    dates = [datetime.date.fromisoformat(result[side]["valuation_date"]) for side in ("old", "new")]
    earlier, later = (Timeline(day).describe() for day in dates)
    order = {
        f"{n}. {name.capitalize()}": text
        for n, (name, text) in enumerate(result["order"].items(), 1)
    }
    tables = [_table(name, found, earlier, later) for name, found in _positions(result).items()]
    return Report(
        title=result["new"]["title"],
        subtitle=f"From {earlier} to {later}",
        headlines=[],
        answer=[
            _in_words(f"{noun} {quoted(name)}", found)
            for heading, noun in _NOUNS.items()
            for name, found in result[heading].items()
        ],
        reading_note=f"Amounts are in {result['currency'] or 'the currency of the inputs'}. The "
        "steps are taken in the order shown; another would share the change out differently.",
        sections=[Section("The change in steps", [waterfall(result), *tables])],
        assumptions=Section("Assumptions", [Table.of_facts("The order of the steps", order)]),
        warnings=result["warnings"],
        provenance=Section("Provenance", input_tables(result["inputs"])),
    )


def waterfall(result: Entry) -> Chart:
    panels = []
    for name, found in _positions(result).items():
        changes = [step["change"] for step in found["steps"]]
        groups = {
            "Rise": [*(one if one >= 0 else None for one in changes), None],
            "Fall": [*(one if one < 0 else None for one in changes), None],
            "In all": [*(None for _ in changes), found["change"]],
        }
        labels = [*(step["name"].capitalize() for step in found["steps"]), "In all"]
        starts = [0.0, *accumulate(changes[:-1]), 0.0]
        panels.append(
            Bars(
                name, Axis("Change since the old value", Unit.MONEY), labels, groups, starts=starts
            )
        )
    return Chart(
        "From the old value to the new", "Each step starts where the one above ends.", panels
    )


def _positions(result: Entry) -> dict[str, Entry]:
    return {f"{name} (book)": one for name, one in result["books"].items()} | dict(
        result["instruments"]
    )


def _table(name: str, found: Entry, earlier: str, later: str) -> Table:
    rows: list[tuple[Cell, Cell]] = [(f"Value at {earlier}", money(found, "old_value"))]
    rows += [(step["name"].capitalize(), _without_dust(step, found)) for step in found["steps"]]
    rows.append((f"Value at {later}", money(found, "new_value")))
    return Table(name, (), rows, depth=Depth.TERMINAL)


def _without_dust(step: Entry, found: Entry) -> Figure:
    is_dust = abs(step["change"]) <= 1e-9 * max(abs(found["old_value"]), abs(found["new_value"]))
    return Figure(0.0, Unit.MONEY) if is_dust else money(step, "change")


def _in_words(subject: str, found: Entry) -> str:
    old, new = (money(found, key).brief for key in ("old_value", "new_value"))
    largest = max(found["steps"], key=lambda step: abs(step["change"]))
    if largest["name"] in ("added", "removed"):
        side, value = ("new", new) if largest["name"] == "added" else ("old", old)
        return f"{subject} is {value}, and it is only in the {side} study."
    if not _without_dust(largest, found).value:
        return f"{subject} is unchanged at {new}."
    return (
        f"{subject} goes from {old} to {new}. The largest step is {largest['name']}, at "
        f"{money(largest, 'change').brief}."
    )
