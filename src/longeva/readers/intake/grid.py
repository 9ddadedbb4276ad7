"""A file's cells as text, before any meaning is given to them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from longeva.arrays import Bools, Ints
from longeva.readers.intake import limits
from longeva.readers.intake.options import ReadOptions

TEXT = np.dtypes.StringDType()
Texts = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Grid:
    """Trimmed cells by row and column. Rows are numbered as a spreadsheet shows them."""

    source: str
    sha256: str
    cells: Texts
    details: dict[str, str]
    """The format, encoding, delimiter or sheet, for a `Reading`."""
    options: ReadOptions
    sheet: str | None = None
    delimiter: str | None = None
    widths: Ints | None = None
    """How many cells each row of a text file has; `cells` pads the shorter ones."""
    stored: Bools | None = None
    """Cells that the source holds as numbers, which no decimal mark can change."""
    first_row: int = 1
    """The number of `cells[0]`: 0 for the names of a DataFrame's or Parquet file's columns."""
    sheets: tuple[str, ...] = ()
    """The names of the workbook's visible sheets."""
    unread_sheets: tuple[str, ...] = ()
    """Other sheets with a table of numbers, when the user has not chosen this one."""
    merged: tuple[tuple[int, int, int, int], ...] = ()
    """Each merged range's top, left, bottom and right, as indexes of `cells`."""
    strays: tuple[str, ...] = ()
    """The addresses of cells so far from the table that they are not among `cells`."""
    covers: tuple[tuple[str, str], ...] = ()
    """The name and text of the workbook's sheets of notes."""
    floating: tuple[tuple[str, str], ...] = ()
    """The place and text of the sheet's comments, text boxes and worded number formats."""

    @property
    def place(self) -> str:
        """The file and sheet, for a message."""
        return self.source if self.sheet is None else f'{self.source}, sheet "{self.sheet}"'

    def column(self, indexes: Ints, position: int) -> Texts:
        """A column's cells at rising indexes. An unbroken run is a view, since copying is slow."""
        if len(indexes) and indexes[-1] - indexes[0] == len(indexes) - 1:
            return self.cells[indexes[0] : indexes[-1] + 1, position]
        cells: Texts = self.cells[indexes, position]
        return cells

    def row(self, number: int) -> list[str]:
        return list(self.cells[number - self.first_row].tolist())

    def top(self, rows: int = limits.HEADER_ROWS) -> list[list[str]]:
        """The first rows, from which to tell a layout. The first is number `first_row`."""
        return list(self.cells[:rows].tolist())

    def titles(self, header_row: int) -> list[str]:
        """Each row above the headings that is not blank, as one line of text."""
        rows = self.top(header_row - self.first_row)
        return [" ".join(filter(None, row)) for row in rows if any(row)]


def column_letters(position: int) -> str:
    """A column's name in a spreadsheet.

    >>> column_letters(0), column_letters(26)
    ('A', 'AA')
    """
    before, last = divmod(position, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)


def number_text(number: float) -> str:
    """A stored number as text that reads back exactly, with a code such as 1 left whole."""
    return "" if number != number else repr(number).removesuffix(".0")


def row_list(rows: Sequence[int], most: int) -> str:
    """Row numbers with runs joined, cut short after `most` runs.

    >>> row_list([1, 2, 3, 7, 9, 10], 2)
    'rows 1-3, 7 and 2 more'
    """
    numbers = np.asarray(rows)
    starts = np.flatnonzero(np.diff(numbers, prepend=numbers[0] - 2) != 1)
    ends = np.append(starts[1:], len(numbers))[:most]
    runs = [
        f"{numbers[start]}-{numbers[end - 1]}" if end - start > 1 else str(numbers[start])
        for start, end in zip(starts, ends, strict=False)
    ]
    left = len(numbers) - ends[-1]
    text = f"{'rows' if len(numbers) > 1 else 'row'} {', '.join(runs)}"
    return f"{text} and {left:,} more" if left else text
