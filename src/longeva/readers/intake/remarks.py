"""The words of a file that speak of its whole table."""

import re
from pathlib import PurePath

from longeva.readers.intake.found import FoundColumns
from longeva.readers.intake.numbers import is_number
from longeva.readers.intake.stacked import unit_rows, upper_rows
from longeva.readers.intake.units import is_only_units

_COMMENTS = re.compile(r"\b(?:notes?|comments?|remarks?)$", re.IGNORECASE)
_ROWS_SAMPLED = 1_000


def remarks_of(table: FoundColumns) -> list[tuple[str, str]]:
    grid, has_money = table.grid, any(column.money for column in table.columns)
    headings = upper_rows(grid, table.header_row) + unit_rows(grid, table.header_row)
    owned = _own_columns(table, has_money) if headings else set()
    reasons = ("title", "units", "note", "total", "skip_rows")
    remarks = []
    for number in sorted(
        row for why in reasons for row in table.skipped.get(why, [])[:_ROWS_SAMPLED]
    ):
        cells = enumerate(grid.row(number))
        texts = [text for at, text in cells if text and not (number in headings and at in owned)]
        if number in table.skipped.get("total", ()):
            texts = [text for text in texts if not is_number(text)]
        remarks.append((f"row {number}", " ".join(texts)))
    remarks.append(("the sheet's name", grid.sheet or ""))
    remarks += grid.floating
    # A statistical office's notes speak of many tables; an administrator's, of this one.
    if has_money:
        remarks += _columns_of_units(table)
        remarks += [(f'the sheet "{name}"', text) for name, text in grid.covers]
        remarks.append(("the file's name", PurePath(grid.source).stem))
    return [(where, text) for where, text in remarks if text]


def _columns_of_units(table: FoundColumns) -> list[tuple[str, str]]:
    """Unread columns of comments, or of nothing but words such as "Monthly" and "£000"."""
    rows, remarks = table.rows[:_ROWS_SAMPLED] - table.grid.first_row, []
    for heading, at in table.unread.items():
        texts = list(filter(None, dict.fromkeys(table.grid.cells[rows, at].tolist())))
        if _COMMENTS.search(heading) or all(map(is_only_units, texts)):
            remarks.append((f'the column "{heading}"', "; ".join(texts)))
    return remarks


def _own_columns(table: FoundColumns, has_money: bool) -> set[int]:
    """The columns that keep a unit in the rows of headings to themselves.

    "Monthly" over the sexes cannot be about them, so it is a title that stands off to one side.
    """
    read = {
        table.positions[column.name]
        for column in table.columns
        if column.name in table and (column.money or column.kind == "rate" or not has_money)
    }
    others = set(range(table.grid.cells.shape[1])) - set(table.positions.values())
    return read | {at for at in others if table.holds_numbers(at)}
