"""Typed columns with the file's own row numbers, and everything found wrong with them."""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from longeva.arrays import Bools, Ints
from longeva.errors import InputError, warn
from longeva.readers.intake.accounting import account_for_the_rest
from longeva.readers.intake.column import Column
from longeva.readers.intake.grid import Grid, row_list
from longeva.readers.intake.headings import closest_heading, setting_for
from longeva.readers.intake.privacy import may_quote
from longeva.readers.intake.remarks import remarks_of
from longeva.readers.intake.stacked import as_heading, full_headings
from longeva.readers.intake.units import StatedUnit, Unit, units_in
from longeva.readers.provenance import Reading, record

_CELLS_SHOWN = 20
"""For each problem; further rows with the same one are given by number."""


@dataclass(eq=False)
class Table:
    """What `read_columns` found. Its values are sound only once `finish` has returned."""

    grid: Grid
    columns: Sequence[Column]
    header_row: int
    rows: Ints
    """The file's row number for each value."""
    positions: dict[str, int]
    headings: dict[str, str]
    """The file's heading for each column that it has."""
    unread: dict[str, int]
    """The position, by heading, of each column with data that is neither read nor ignored."""
    skipped: dict[str, list[int]]
    """Numbers of the rows that are not data, by reason."""
    units: dict[str, str] = field(default_factory=dict)
    """The unit, already applied, of each column whose heading or cells state one."""
    scales: dict[str, Unit] = field(default_factory=dict)
    """Those of the units that come from a heading or a setting."""
    settled: set[StatedUnit] = field(default_factory=set)
    dismissed: set[str] = field(default_factory=set)
    """Headings of unread columns that have been dismissed, or named in a warning."""
    dismissed_sheets: set[str] = field(default_factory=set)
    details: dict[str, str] = field(default_factory=dict)
    values: dict[str, NDArray[Any]] = field(default_factory=dict)
    _blank: dict[str, Bools] = field(default_factory=dict)
    _bad: dict[str | None, Bools] = field(default_factory=dict)
    _problems: list[tuple[Ints, str | None, str]] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, name: str) -> bool:
        return name in self.positions

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.values[name]

    @property
    def unused(self) -> list[str]:
        return list(self.unread)

    @property
    def titles(self) -> list[str]:
        return self.grid.titles(self.header_row)

    @property
    def notes(self) -> list[str]:
        """Each footnote or comment, as one line of text."""
        return [" ".join(filter(None, self.grid.row(row))) for row in self.skipped.get("note", [])]

    def unused_cells(self, matters: Callable[[str], object] = bool) -> dict[str, list[str]]:
        """The distinct texts, apart from blanks, under each unread heading that matters."""
        rows = self.rows - self.grid.first_row
        return {
            heading: list(filter(None, dict.fromkeys(self.grid.cells[rows, at].tolist())))
            for heading, at in self.unread.items()
            if matters(heading)
        }

    def remarks(self) -> list[tuple[str, str]]:
        """The place and text of all that speaks of the whole table.

        That is the titles, the notes, the rows in `skip_rows` and the sheet's name. They may
        hold a member's record, so a message quotes no more than the words that it looked for.
        """
        return remarks_of(self)

    def stated_units(self, name: str | None = None) -> list[StatedUnit]:
        """The scales and periods in the `remarks`, or with `name` in that column's heading.

        A scale in a heading is applied already. One in the remarks is not, and `finish` warns of
        it unless the reader passes it to `settle`. A period is always left to the reader.
        """
        if name is None:
            return [unit for where, text in self.remarks() for unit in units_in(text, where)]
        heading = as_heading(self.headings[name])
        parts = (*heading.units, *reversed(heading.parts))
        return [unit for part in parts for unit in units_in(part, "its heading")]

    def settle(self, *stated: StatedUnit) -> None:
        """Say that these units have been applied, or overruled by a setting."""
        self.settled.update(stated)

    def has_own_scale(self, name: str) -> bool:
        """Whether a column's heading, its cells or a setting gave its scale."""
        return name in self.scales or bool(re.search("%|‰|bp", self.units.get(name, "")))

    def dismiss(
        self,
        columns: Callable[[str], object] = lambda heading: False,
        sheets: Callable[[str], object] = lambda name: False,
    ) -> None:
        """Say, by heading or name, which unread columns and sheets cannot bear on the result."""
        self.dismissed.update(filter(columns, self.unread))
        self.dismissed_sheets.update(filter(sheets, self.grid.unread_sheets))

    def ignoring(self, headings: Sequence[str]) -> str:
        """The setting that leaves out these columns, as well as any that it does already.

        An unread column is given by its heading, and one that is read by its name.
        """
        all_headings = full_headings(self.grid, self.header_row)
        names = [setting_for(all_headings, (self.positions | self.unread)[one]) for one in headings]
        listed = json.dumps([*self.grid.options.ignore_columns, *names], ensure_ascii=False)
        return f"`ignore_columns = {listed}`"

    def add(self, name: str, values: NDArray[Any], blank: Bools) -> None:
        self.values[name], self._blank[name] = values, blank

    def blank(self, name: str) -> Bools:
        """Which of a column's cells are blank; all are, if the file lacks the column."""
        return self._blank.get(name, np.ones(len(self), dtype=bool))

    def given(self, name: str) -> Bools:
        """Which of a column's cells hold a value with no problem so far."""
        return ~(self.blank(name) | self._bad.get(name, False) | self._bad.get(None, False))

    def filled(self, name: str, default: Any) -> NDArray[Any]:
        """A column with `default` in its blank cells, or throughout if the file lacks it."""
        if name not in self:
            return np.full(len(self), default)
        return np.where(self.blank(name), default, self[name])

    def refuse(self, where: ArrayLike, column: str | None, problem: str) -> None:
        """Add a problem for the rows where the mask is true, to be listed with the others.

        With a column, `problem` continues a sentence that starts with the cell's text, as in
        "is negative."; without one, it is about the whole row. A cell keeps its first problem.
        """
        known = self._bad.get(column, np.zeros(len(self), dtype=bool))
        new = np.asarray(where, dtype=bool) & ~known & ~self._bad.get(None, np.False_)
        if new.any():
            self._bad[column] = known | new
            self._problems.append((self.rows[new], column, problem))

    def warn_unused(self, matters: Callable[[str], object] = bool) -> None:
        """Warn of unread columns, for a file in which a misspelt heading would change a result."""
        if headings := [h for h in self.unread if h not in self.dismissed and matters(h)]:
            self.dismissed.update(headings)
            warn(
                f"{self.grid.place}: these columns are not used: {', '.join(headings)}."
                f"{self.near_misses(headings)} Name them in `columns` to read them, or set "
                f"{self.ignoring(headings)}."
            )

    def near_misses(self, headings: Sequence[str]) -> str:
        """A question for each heading that is nearly that of an absent column."""
        hints: dict[str, str] = {}
        for column in self.columns:
            if column.name not in self and (close := closest_heading(column, headings, 0.8)):
                hints.setdefault(close, f' Is "{close}" meant to be {column.name}?')
        return "".join(hints.values())

    def check(self) -> None:
        """Raise one error that lists every problem so far, if there is any."""
        if not self._problems:
            return
        lines, rest = [], []
        for rows, column, problem in self._problems:
            lines += [(row, self._line(row, column, problem)) for row in rows[:_CELLS_SHOWN]]
            if len(more := rows[_CELLS_SHOWN:].tolist()):
                rest.append(f"as row {rows[0]}{self._column(column)}: also {row_list(more, 50)}")
        listed = [line for _, line in sorted(lines, key=lambda pair: pair[0])] + rest
        count = sum(len(rows) for rows, _, _ in self._problems)
        if count == 1:
            raise InputError(f"{self.grid.place}, {listed[0]}")
        raise InputError("\n  ".join([f"{self.grid.place} has {count:,} problems:", *listed]))

    def finish(self, content: str, details: Mapping[str, str] | None = None) -> Reading:
        """Raise every problem together, or record that the file was read as `content`.

        Any column, sheet, row or unit that the reader has not accounted for gets a warning.
        """
        self.check()
        account_for_the_rest(self)
        named = [
            name if heading == name else f'{name} from "{heading}"'
            for name, heading in self.headings.items()
        ]
        found = {
            "header row": str(self.header_row or ""),
            "columns": ", ".join(named),
            "columns not used": ", ".join(self.unused),
            "columns ignored": ", ".join(self.grid.options.ignore_columns),
            "sheets not used": ", ".join(self.grid.unread_sheets),
            "units": ", ".join(f"{name} in {unit}" for name, unit in self.units.items()),
            "rows used": f"{len(self):,}",
            "rows skipped": "; ".join(
                f"{row_list(rows, 10)} ({reason})" for reason, rows in self.skipped.items()
            )
            or "none",
        }
        merged = self.grid.details | self.details | found | dict(details or {})
        shown = {heading: text for heading, text in merged.items() if text}
        reading = Reading(self.grid.source, self.grid.sha256, content, shown)
        record(reading)
        return reading

    def _column(self, column: str | None) -> str:
        return f', column "{self.headings.get(column, column)}"' if column else ""

    def _line(self, row: int, column: str | None, problem: str) -> str:
        if column is None:
            return f"row {row}: {problem}"
        text = self.grid.row(row)[self.positions[column]] if column in self else ""
        asked = next((one for one in self.columns if one.name == column), None)
        if asked and not may_quote(text, asked, self.columns):
            text = ""
        text = "".join(letter if letter.isprintable() else " " for letter in text[:61])
        subject = f'"{text if len(text) <= 60 else text[:57] + "..."}"' if text else "the value"
        return f"row {row}{self._column(column)}: {subject} {problem}"
