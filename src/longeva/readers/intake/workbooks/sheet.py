"""One sheet's cells, whatever the format of its workbook."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Protocol

import numpy as np

from longeva.arrays import Bools, Ints
from longeva.errors import InputError
from longeva.readers.intake import limits
from longeva.readers.intake.grid import TEXT, Texts, column_letters, number_text

UNCALCULATED = "#UNCALCULATED!"
BUILT_IN_PERCENT_FORMATS = frozenset({9, 10})
COMMENTED_ROWS = 10
"""A comment further down is about one record, and not about a heading."""

Merge = tuple[int, int, int, int]
"""A merged range's top, left, bottom and right, counting from 0."""

_SMALL = 1_000_000
"""Cells. A sheet that spans no more is read whole, however little it holds."""
_ROW_GAP, _COLUMN_GAP = 1_000, 50
_MOST_STRAYS = 100
_MOST_EMPTY = 5_000_000


@dataclass
class SheetCells:
    cells: Texts
    stored: Bools
    merged: list[Merge] = field(default_factory=list)
    strays: list[str] = field(default_factory=list)
    """The addresses of far-off cells that hold something, and are not among `cells`."""
    notes: list[tuple[str, str]] = field(default_factory=list)
    """The place and text of words that are in no cell, such as a comment."""

    @classmethod
    def of(cls, rows: Sequence[Sequence[object]], height: int, width: int) -> "SheetCells":
        """From Calamine's rows, cut or padded to the given shape."""
        cells, stored = np.zeros((height, width), dtype=TEXT), np.zeros((height, width), dtype=bool)
        rows = rows[:height]
        for position in range(min(len(rows[0]), width) if rows else 0):
            values = [row[position] for row in rows]
            stored[: len(rows), position] = [type(value) in (float, int) for value in values]
            cells[: len(rows), position] = [
                number_text(value) if type(value) is float else str(value).strip()
                for value in values
            ]
        return cls(cells, stored)

    def mark(self, row: int, column: int, text: str) -> None:
        """Put an error where Calamine gives a blank or a placeholder."""
        if row < self.cells.shape[0] and column < self.cells.shape[1]:
            self.cells[row, column], self.stored[row, column] = text, False

    def show_percent(self, row: int, column: int) -> None:
        if row < self.cells.shape[0] and column < self.cells.shape[1] and self.stored[row, column]:
            self.cells[row, column] = f"{Decimal(self.cells[row, column]).scaleb(2):f}%"

    def merge(self, ranges: Iterable[Merge]) -> None:
        height, width = self.cells.shape
        self.merged = [
            (top, left, min(bottom, height - 1), min(right, width - 1))
            for top, left, bottom, right in ranges
            if top <= bottom and left <= right and top < height and left < width
        ]

    def note_strays(self, rows: Ints, columns: Ints, values: Iterable[object]) -> None:
        self.strays = [
            f"{column_letters(column)}{row + 1}"
            for row, column, value in zip(rows.tolist(), columns.tolist(), values, strict=False)
            if str(value).strip()
        ]


class Workbook(Protocol):
    format: str
    is_visible: dict[str, bool]
    """Each worksheet's name, in order, and whether it is shown."""

    def read(self, name: str) -> SheetCells: ...


def shows_percent(code: str) -> bool:
    """Whether a number format multiplies by 100, which a sign in quotation marks does not."""
    return "%" in re.sub(r'"[^"]*"|[\\_].', "", code)


def extent(place: str, rows: Ints, columns: Ints) -> tuple[int, int, Bools]:
    """The height and width of a sheet's table, and which cells are strays far outside it.

    Calamine sets aside room for every cell up to the farthest, and ends the process if there is
    not enough. So the strays are found first, from the addresses of the cells that hold values.
    """
    far = np.zeros(len(rows), dtype=bool)
    height, width = _shape(rows, columns)
    if height * width > max(_SMALL, 4 * len(rows)):
        far = _beyond_gap(rows, _ROW_GAP) | _beyond_gap(columns, _COLUMN_GAP)
        height, width = _shape(rows[~far], columns[~far])
    limits.check_shape(place, height, width)
    if height * width > max(_MOST_EMPTY, 50 * len(rows)):
        raise InputError(
            f"{place} reaches cell {column_letters(width - 1)}{height} but is nearly empty. "
            "Delete the stray cells, or copy the table to a new sheet."
        )
    return height, width, far


def _shape(rows: Ints, columns: Ints) -> tuple[int, int]:
    return int(rows.max(initial=-1)) + 1, int(columns.max(initial=-1)) + 1


def _beyond_gap(indexes: Ints, gap: int) -> Bools:
    """The cells past the first wide gap that has only a few beyond it."""
    used, counts = np.unique(indexes, return_counts=True)
    beyond = len(indexes) - np.cumsum(counts)[:-1]
    gaps = np.flatnonzero((np.diff(used) > gap) & (beyond <= _MOST_STRAYS))
    return np.asarray(indexes > used[gaps[0] if len(gaps) else -1])
