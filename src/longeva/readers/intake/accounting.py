"""Whatever a file holds besides the cells that were read.

`Table.finish` calls `account_for_the_rest`, so no reader can record a file without it. A column,
sheet, row or stated unit is then used, dismissed by the reader, set aside by one of the user's
settings, or named in a warning.
"""

import json
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field

from longeva.errors import warn
from longeva.readers.intake.found import FoundColumns
from longeva.readers.intake.grid import row_list
from longeva.readers.intake.headings import closest_heading, setting_for
from longeva.readers.intake.remarks import remarks_of
from longeva.readers.intake.rows import data_above
from longeva.readers.intake.stacked import as_heading, full_headings
from longeva.readers.intake.units import StatedUnit, Unit, units_in


@dataclass(eq=False)
class Accounts(FoundColumns):
    """What a reader has made of a file's units, and of the parts that it does not read."""

    units: dict[str, str] = field(default_factory=dict)
    """The unit, already applied, of each column whose heading or cells state one."""
    scales: dict[str, Unit] = field(default_factory=dict)
    """Those of the units that come from a heading or a setting."""
    settled: set[StatedUnit] = field(default_factory=set)
    dismissed: set[str] = field(default_factory=set)
    """Headings of unread columns that have been dismissed, or named in a warning."""
    dismissed_sheets: set[str] = field(default_factory=set)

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

    def account_for_the_rest(self, filled: Collection[str]) -> None:
        """Warn of whatever is left. `filled` names the columns read that hold any value."""
        _warn_of_scales(self, filled)
        _warn_of_strays(self)
        self.warn_unused(lambda heading: self.holds_numbers(self.unread[heading]))
        _warn_of_sheets(self)
        _warn_of_rows_above(self)


def _warn_of_sheets(table: Accounts) -> None:
    grid = table.grid
    if names := [name for name in grid.unread_sheets if name not in table.dismissed_sheets]:
        listed = ", ".join(f'"{name}"' for name in names[:10]) + ", ..." * (len(names) > 10)
        warn(
            f'{grid.source}: only sheet "{grid.sheet}" is read, and not the data in {listed}. '
            f'Read each one that is needed on its own; `sheet = "{grid.sheet}"` confirms this one.'
        )


def _warn_of_strays(table: Accounts) -> None:
    if strays := table.grid.strays:
        listed = ", ".join(strays[:10]) + ", ..." * (len(strays) > 10)
        warn(
            f"{table.grid.place}: these cells lie far from the table and are not read: {listed}. "
            "Delete them, or move them into it."
        )


def _warn_of_rows_above(table: Accounts) -> None:
    grid = table.grid
    present = {table.positions[c.name]: c for c in table.columns if c.name in table}
    if not grid.options.header_row and (rows := data_above(grid, table.header_row, present)):
        warn(
            f"{grid.place}: there seems to be data above the headings, in {row_list(rows, 10)}, "
            "which is not read. Move it below them, or leave it out with "
            f"`header_row = {table.header_row}`."
        )


def _warn_of_scales(table: Accounts, filled: Collection[str]) -> None:
    """A unit in a title or note is tied to no column, so only a reader can apply it."""
    for stated in table.stated_units():
        if stated.scale is None or stated in table.settled:
            continue
        suited = [c.name for c in table.columns if c.kind == stated.scale.kind and c.name in filled]
        if suited and not any(table.has_own_scale(name) for name in suited):
            ending = "(000s)" if stated.scale.name == "thousands" else f"({stated.scale.name})"
            warn(
                f'{table.grid.place}, {stated.where} says "{stated.words}", but the numbers are '
                f'read as they stand. To scale a column, end its heading with "{ending}".'
            )
            return
