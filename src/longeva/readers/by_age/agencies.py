"""The habits of statistical offices' downloads, undone so that the ordinary reading applies.

No row moves, so messages keep the file's own row numbers.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from longeva.mortality.sex import Sex
from longeva.readers.by_age.clues import sex_in
from longeva.readers.by_age.columns.notation import sex_of_label
from longeva.readers.by_age.labels import parse_period
from longeva.readers.intake import Grid
from longeva.readers.intake.grid import TEXT

_NO_FIGURE = ["Not Applicable", "Suppressed", "Unreliable", "Missing"]
_RULE = re.compile(r"-{3,}|_{3,}")
_COMMENT = "# "


@dataclass(frozen=True)
class Subheadings:
    """The periods and sexes that head runs of rows, by the number of the row that states them."""

    periods: Mapping[int, tuple[int, int]]
    sexes: Mapping[int, Sex]


def tidied(grid: Grid) -> Grid:
    """The grid with marks for a missing figure blank, and notes below a rule as comments."""
    grid = _with_labels_apart(grid)
    cells = grid.cells.copy()
    for mark in _NO_FIGURE:
        cells[cells == mark] = ""
    counts = (cells != "").sum(axis=1)
    foot = int(np.flatnonzero(counts > 1).max(initial=0)) + 1
    ruled = False
    for index in range(foot, len(cells)):
        ruled = ruled or bool(_RULE.fullmatch(cells[index, 0]))
        if ruled and cells[index, 0]:
            cells[index, 0] = _COMMENT + cells[index, 0]
    return replace(grid, cells=cells)


def without_subheadings(grid: Grid, header_row: int) -> tuple[Grid, Subheadings]:
    """Take out the rows that hold only a period or a sex, and say what they held."""
    cells, periods, sexes = grid.cells.copy(), {}, {}
    filled = cells != ""
    counts = filled.sum(axis=1)
    last = np.flatnonzero(counts > 1).max(initial=0)
    for index in np.flatnonzero(counts[:last] == 1).tolist():
        if (number := index + grid.first_row) <= header_row:
            continue
        text = cells[index, filled[index].argmax()]
        if period := parse_period(text):
            periods[number] = period
        elif sex := sex_of_label(text) or (_is_title(grid, number, header_row) and sex_in(text)):
            sexes[number] = sex
        else:
            continue
        cells[index] = ""
    return replace(grid, cells=cells), Subheadings(periods, sexes)


def _is_title(grid: Grid, number: int, header_row: int) -> bool:
    """Whether the headings are repeated under a row, which is then the title of another table."""
    return grid.row(number + 1) == grid.row(header_row)


def with_sexes_in_english(grid: Grid, header_row: int, position: int) -> Grid:
    """Translate a column of sexes, which Eurostat may also write as "F:Females"."""
    cells = grid.cells.copy()
    column = cells[header_row - grid.first_row + 1 :, position]
    coded = {str(code).casefold() for code in grid.options.sex_codes.values()}
    for text in set(column.tolist()) - {grid.row(header_row)[position]}:
        sex = "total" if text == "_T" else sex_of_label(text.rpartition(":")[2])
        if sex and text.casefold() not in coded:
            column[column == text] = sex
    return replace(grid, cells=cells)


def _with_labels_apart(grid: Grid) -> Grid:
    r"""Eurostat's TSV packs its labels into one cell, headed as "sex,age,geo\TIME_PERIOD"."""
    packed = re.fullmatch(r"(\w+(?:,\w+)+)\\time(?:_period)?", grid.cells[0, 0], re.IGNORECASE)
    if not packed or grid.widths is None:
        return grid
    names = packed[1].split(",")
    labels = [names] + [text.split(",") for text in grid.cells[1:, 0].tolist()]
    if any(len(row) != len(names) and any(row) for row in labels):
        return grid
    left = np.array([row if any(row) else [""] * len(names) for row in labels], dtype=TEXT)
    # A letter after a figure flags it as estimated or provisional.
    figures = np.strings.rstrip(grid.cells[:, 1:], " bcdefnprsuz")
    return replace(grid, cells=np.hstack([left, figures]), widths=grid.widths + len(names) - 1)
