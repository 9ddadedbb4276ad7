"""A table on the terminal: where it is from, and its figures at a few ages."""

from collections.abc import Mapping, Sequence

import numpy as np

from longeva.cli.console import console
from longeva.errors import InputError
from longeva.mortality.improvement import ImprovementScale
from longeva.mortality.life_table import LifeTable
from longeva.mortality.period_tables import PeriodTables
from longeva.mortality.select_table import SelectTable
from longeva.mortality.table import OLDEST_AGE
from longeva.readers.provenance import Reading
from longeva.readers.standard.load import StandardTable
from longeva.report.content import Table
from longeva.report.terminal_tables import TerminalTables


def print_table(standard: StandardTable) -> None:
    document = standard.document
    print_reading(
        standard.reading, {"Content": document.content, "Description": document.description}
    )
    print_figures(standard.content)


def print_reading(reading: Reading, more: Mapping[str, str]) -> None:
    facts = {
        "Source": reading.source,
        **{heading.capitalize(): text for heading, text in reading.details.items()},
        **more,
        "SHA-256": reading.sha256,
    }
    console().print(TerminalTables([Table.of_facts("", facts)]))


def print_figures(content: LifeTable | SelectTable | PeriodTables | ImprovementScale) -> None:
    if isinstance(content, ImprovementScale):
        _print_scale(content)
    elif isinstance(content, SelectTable):
        _print_select(content)
    elif isinstance(content, PeriodTables):
        years = dict.fromkeys((content.first_year, content.last_year))
        _print_lives({f" in {year}": content.period(year) for year in years})
    else:
        _print_lives({"": content})


def print_rows(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    console().print(TerminalTables([Table("", headings, rows)]))
    console().print()


def _print_lives(tables: dict[str, LifeTable]) -> None:
    first = next(iter(tables.values()))
    headings = [f"{what}{label}" for label in tables for what in ("q", "Life expectancy")]
    rows = [
        [str(age), *(cell for table in tables.values() for cell in _figures(table, age))]
        for age in _some_ages(first.first_age, first.last_age)
    ]
    print_rows(["Age", *headings], rows)
    if any(table.closing_age == OLDEST_AGE for table in tables.values()):
        console().print("The table stops short of old age, so it gives no life expectancy.")


def _print_select(table: SelectTable) -> None:
    rows = []
    for age in _some_ages(table.youngest_age, table.last_age):
        try:
            selected = _figures(table.at_issue(age), age)
        except InputError:
            selected = "", ""
        rows.append([str(age), *selected, *_figures(table.ultimate, age)])
    headings = "Age", "q at issue", "Life expectancy at issue", "Ultimate q", "Life expectancy"
    print_rows(headings, rows)


def _print_scale(scale: ImprovementScale) -> None:
    ages = _some_ages(scale.first_age, scale.last_age)
    years = {"Yearly fall in q": 1}
    if scale.first_year is not None and scale.last_year is not None:
        spread = np.linspace(scale.first_year, scale.last_year, 6).round().astype(int).tolist()
        years = {f"{year}{' on' * (year == scale.last_year)}": year for year in spread}
    falls = [1 - scale.factors(np.array(ages), year - 1, year) for year in years.values()]
    rows = [[str(age), *(f"{fall[row]:.2%}" for fall in falls)] for row, age in enumerate(ages)]
    print_rows(["Age", *years], rows)


def _figures(table: LifeTable, age: int) -> tuple[str, str]:
    """q and life expectancy, each blank where the table cannot give it."""
    if not table.first_age <= age <= table.closing_age:
        return "", ""
    closed = table.closing_age < OLDEST_AGE
    return f"{table.q(age):.6f}", f"{table.life_expectancy(age):.2f}" if closed else ""


def _some_ages(first: int, last: int) -> list[int]:
    return sorted(age for age in {first, 65, last, *range(0, last, 10)} if first <= age <= last)
