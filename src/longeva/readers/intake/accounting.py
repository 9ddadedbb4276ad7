"""Whatever a file holds besides the cells that were read.

`Table.finish` calls `account_for_the_rest`, so no reader can record a file without it. A column,
sheet, row or stated unit is then used, dismissed by the reader, set aside by one of the user's
settings, or named in a warning.
"""

from typing import TYPE_CHECKING

import numpy as np

from longeva.errors import warn
from longeva.readers.intake.grid import row_list
from longeva.readers.intake.numbers import is_number
from longeva.readers.intake.rows import data_above

if TYPE_CHECKING:
    from longeva.readers.intake.table import Table

_SAMPLE = 200


def account_for_the_rest(table: "Table") -> None:
    _warn_of_scales(table)
    _warn_of_strays(table)
    with_numbers = {name for name, at in table.unread.items() if holds_numbers(table, at)}
    table.warn_unused(with_numbers.__contains__)
    _warn_of_sheets(table)
    _warn_of_rows_above(table)


def holds_numbers(table: "Table", position: int) -> bool:
    """Whether a column has any number, to judge from a spread of its filled cells."""
    cells = table.grid.cells[table.rows - table.grid.first_row, position]
    filled = cells[cells != ""]
    return any(map(is_number, set(filled[:: max(len(filled) // _SAMPLE, 1)].tolist())))


def _warn_of_sheets(table: "Table") -> None:
    grid = table.grid
    if names := [name for name in grid.unread_sheets if name not in table.dismissed_sheets]:
        listed = ", ".join(f'"{name}"' for name in names[:10]) + ", ..." * (len(names) > 10)
        warn(
            f'{grid.source}: only sheet "{grid.sheet}" is read, and not the data in {listed}. '
            f'Read each one that is needed on its own; `sheet = "{grid.sheet}"` confirms this one.'
        )


def _warn_of_strays(table: "Table") -> None:
    if strays := table.grid.strays:
        listed = ", ".join(strays[:10]) + ", ..." * (len(strays) > 10)
        warn(
            f"{table.grid.place}: these cells lie far from the table and are not read: {listed}. "
            "Delete them, or move them into it."
        )


def _warn_of_rows_above(table: "Table") -> None:
    grid = table.grid
    present = {table.positions[c.name]: c for c in table.columns if c.name in table}
    if not grid.options.header_row and (rows := data_above(grid, table.header_row, present)):
        warn(
            f"{grid.place}: there seems to be data above the headings, in {row_list(rows, 10)}, "
            "which is not read. Move it below them, or leave it out with "
            f"`header_row = {table.header_row}`."
        )


def _warn_of_scales(table: "Table") -> None:
    """A unit in a title or note is tied to no column, so only a reader can apply it."""
    for stated in table.stated_units():
        if stated.scale is None or stated in table.settled:
            continue
        suited = [c.name for c in table.columns if c.kind == stated.scale.kind and c.name in table]
        suited = [name for name in suited if np.any(table.given(name))]
        if suited and not any(table.has_own_scale(name) for name in suited):
            ending = "(000s)" if stated.scale.name == "thousands" else f"({stated.scale.name})"
            warn(
                f'{table.grid.place}, {stated.where} says "{stated.words}", but the numbers are '
                f'read as they stand. To scale a column, end its heading with "{ending}".'
            )
            return
