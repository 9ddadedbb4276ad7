"""Where a file's table lies: its headings, its rows, and the columns that are read or not."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from longeva.arrays import Ints
from longeva.readers.intake.column import Column
from longeva.readers.intake.grid import Grid
from longeva.readers.intake.numbers import is_number

_SAMPLE = 200


@dataclass(eq=False)
class FoundColumns:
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

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, name: str) -> bool:
        return name in self.positions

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
            heading: list(filter(None, dict.fromkeys(self.grid.column(rows, at).tolist())))
            for heading, at in self.unread.items()
            if matters(heading)
        }

    def holds_numbers(self, position: int) -> bool:
        """Whether a column has any number, to judge from a spread of its filled cells."""
        cells = self.grid.column(self.rows - self.grid.first_row, position)
        filled = cells[cells != ""]
        return any(map(is_number, set(filled[:: max(len(filled) // _SAMPLE, 1)].tolist())))
