"""A book's columns while they are being made from a file's."""

import re

import numpy as np
from numpy.typing import NDArray

from longeva.arrays import Floats
from longeva.books.columns import COLUMNS, ColumnValues
from longeva.errors import InputError
from longeva.readers.intake import Table, heading_key
from longeva.readers.intake.time_units import periods_a_year
from longeva.readers.members.headings import AGES, LENGTHS_OF_TIME, WORDS
from longeva.readers.members.statuses import read_statuses
from longeva.simulation.timeline import Timeline

# Databases and spreadsheets count days from about 1900, and so export a blank as such a date.
_BLANK_DATES_END, _OLDEST = np.datetime64("1900-01-01"), 110
_EARLIEST, _LATEST = np.datetime64("0100-01-01"), np.datetime64("9000-01-01")


class Draft:
    """The columns so far, each with the file's column that it came from."""

    def __init__(self, table: Table, year: int | None, in_force_only: bool) -> None:
        self.table, self.in_force_only = table, in_force_only
        self.year = None if year is None else Timeline.of(year)
        self.left_out = np.zeros(len(table), dtype=bool)
        self.columns: dict[str, ColumnValues] = {}
        self.extra: dict[str, ColumnValues] = {}
        self.joined = np.zeros(len(table), dtype=bool)
        self.has_dated_ages = False
        self.sources: dict[str, str] = {}
        self.notes: dict[str, str] = {}

    def values(self, name: str) -> ColumnValues:
        table = self.table
        if name == "status":
            return read_statuses(table)
        if name in WORDS:
            return _from_words(table, name)
        if name in COLUMNS and COLUMNS[name].is_text:
            return np.array(table[name].tolist())
        values = np.where(table.given(name), table[name], np.nan)
        if name in (*LENGTHS_OF_TIME, *AGES):
            values = values / periods_a_year(table, name)
        if name in AGES and name in COLUMNS and name not in table.units:
            high = COLUMNS[name].high
            table.refuse(values > high, name, f"is above the most allowed, {high:g}.")
        return values

    def keep(self, name: str, source: str, values: ColumnValues) -> None:
        column = COLUMNS[name]
        if not column.is_text:
            words = name.replace("_", " ")
            self.table.refuse(
                ((values < column.low) | (values > column.high)) & ~self.left_out,
                source,
                f"does not give a possible {words} at the valuation date: it must come to "
                f"{column.expected}.",
            )
        self.columns[name], self.sources[name] = values, source

    def one_of(self, *names: str) -> str | None:
        present = [name for name in names if name in self.table]
        if len(present) > 1:
            first, second = (self.table.headings[name] for name in present[:2])
            raise InputError(
                f'{self.table.grid.place}: "{first}" and "{second}" both give the {names[0]}. '
                f"Leave one out, as with {self.table.ignoring([present[1]])}."
            )
        return present[0] if present else None

    def years_since(self, name: str) -> Floats:
        if self.year is None:
            raise InputError(
                f'{self.table.grid.place} has dates in "{self.table.headings[name]}", which need '
                "the year of the valuation; give it.",
                "valuation_year",
            )
        if name == "issue_year":
            return self.year + self.year.elapsed - self.values(name)
        dates = self.table[name]
        years = _years_before(self.year, dates)
        self.table.refuse(
            (dates <= _BLANK_DATES_END) & (years > _OLDEST) & ~self.left_out,
            name,
            "is what some systems write for no date. Give the date, or leave it blank.",
        )
        return np.where(self.table.given(name), years, np.nan)


def _years_before(timeline: Timeline, dates: NDArray[np.datetime64]) -> Floats:
    """The time from each date to the valuation date, which is whole on an anniversary."""
    days, which = np.unique(dates[~np.isnat(dates)], return_inverse=True)
    days = np.clip(days, _EARLIEST, _LATEST)  # the calendar ends with the year 9999
    years = np.full(len(dates), np.nan)
    years[~np.isnat(dates)] = np.array([0.0 - timeline.time_of(day) for day in days.tolist()])[
        which
    ]
    return years


def _from_words(table: Table, name: str) -> ColumnValues:
    texts, which = np.unique(np.array(table[name].tolist()), return_inverse=True)
    known = {heading_key(word): value for word, value in WORDS[name].items()}
    blank: str | float = np.nan if name == "frequency" else ""
    found = [known.get(heading_key(text)) for text in texts.tolist()]
    if name == "frequency":
        counts = [
            re.fullmatch(r"([1-9][0-9]{0,2})(?:[.,]0{1,2})?", text) for text in texts.tolist()
        ]
        found = [int(n[1]) if n else word for n, word in zip(counts, found, strict=True)]
    unknown = np.array([value is None for value in found])[which] & ~table.blank(name)
    expected = COLUMNS[name].expected if name in COLUMNS else f"one of {', '.join(WORDS[name])}"
    table.refuse(unknown, name, f"is not allowed; give {expected}.")
    return np.array([blank if value is None else value for value in found])[which]
