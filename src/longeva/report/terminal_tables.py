"""Tables on a terminal of any width, with no figure ever broken or cut."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from rich import box
from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, JustifyMethod, RenderResult
from rich.table import Table as Grid
from rich.text import Text

from longeva.report.content import Cell, Table
from longeva.report.numbers import Figure
from longeva.report.text import printable

_GAP = 3
_TEXT_WIDTH, _LONGEST_WORD = 14, 20  # what a column of names may be squeezed to


@dataclass(frozen=True)
class TerminalTables:
    """For `console.print`."""

    tables: Sequence[Table]

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        for table in self.tables:
            yield plain("")
            if table.title:
                yield plain(table.title, "bold")
            yield from _grids(table, options.max_width)
            if table.note:
                yield plain(table.note, "dim")


def plain(text: str, style: str = "") -> Text:
    """Text in which neither markup nor a control character has any effect."""
    # The true minus sign is missing from the code page of a redirected Windows console.
    return Text(printable(text).replace("−", "-"), style)


def _grids(table: Table, width: int) -> Iterator[Grid | Text]:
    """Errors stand beside their figures if there is room, else below; failing that, the table
    is printed in parts, each with the columns that name its rows."""

    def fits(columns: list[int], stacked: bool) -> bool:
        return sum(_least(table, column, stacked) + _GAP for column in columns) - _GAP <= width

    columns = table.columns
    count = 1 if len({str(row[0]) for row in table.rows}) == len(table.rows) else 2
    names = columns[:count]
    parts = [list(names)]
    for column in columns[count:]:
        if parts[-1] != names and not fits([*parts[-1], column], stacked=True):
            parts.append(list(names))
        parts[-1].append(column)
    for number, part in enumerate(parts):
        yield from [plain("")] * bool(number)
        yield _grid(table, part, not fits(part, stacked=False), width)


def _least(table: Table, column: int, stacked: bool) -> int:
    """The narrowest that a column can be, with its heading on no more than about three lines."""
    heading = table.headings[column] if table.headings else ""
    widths = [len(heading) // 3 + 1, *map(len, heading.split())]
    for row in table.rows:
        if isinstance(cell := row[column], Figure):
            widths += [len(cell.text), len(cell.error_text)] if stacked else [len(str(cell))]
        else:
            words = (min(len(word), _LONGEST_WORD) for word in (cell or "").split())
            widths += [min(len(cell or ""), _TEXT_WIDTH), *words]
    return max(widths)


def _grid(table: Table, columns: list[int], stacked: bool, width: int) -> Grid:
    grid = Grid(
        box=box.SIMPLE_HEAD if table.headings else None,
        show_header=bool(table.headings),
        show_edge=False,
        pad_edge=False,
        header_style="",
    )
    widths = _widths(table, columns, stacked, width)
    for column in columns:
        heading = plain(table.headings[column] if table.headings else "")
        side: JustifyMethod = "right" if _holds_numbers(table, column) else "left"
        grid.add_column(heading, justify=side, width=widths[column], overflow="fold")
    for row in table.rows:
        grid.add_row(*(_cell(row[column], stacked) for column in columns))
    return grid


def _widths(table: Table, columns: list[int], stacked: bool, width: int) -> dict[int, int]:
    """Text takes the room that is left, from the first column on, and then whole headings do."""
    widths = {column: _least(table, column, stacked) for column in columns}

    def spare() -> int:
        return max(width - sum(widths.values()) - _GAP * (len(columns) - 1), 0)

    for column in columns:
        texts = [cell_len(cell) for row in table.rows if isinstance(cell := row[column], str)]
        wanted = max(max(texts, default=0) - widths[column], 0)
        widths[column] += min(wanted, spare() if column else min(spare(), width // 3))
    for column in columns if table.headings else ():
        if 0 < (wanted := cell_len(table.headings[column]) - widths[column]) <= spare():
            widths[column] += wanted
    return widths


def _holds_numbers(table: Table, column: int) -> bool:
    """Figures, or numbers that are already written out."""
    texts = [cell for row in table.rows if isinstance(cell := row[column], str) and cell]
    written = all(re.fullmatch(r"[-+−]?[\d,.]+(e[-+]?\d+)?%?", text) for text in texts)
    return bool(table.figures(column)) or written


def _cell(cell: Cell, stacked: bool) -> Text:
    if not isinstance(cell, Figure):
        return plain(cell or "")
    if not cell.error_text:
        return plain(cell.text)
    return Text.assemble(plain(cell.text), "\n" if stacked else " ", (cell.error_text, "dim"))
