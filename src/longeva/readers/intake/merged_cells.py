"""Merged ranges among the rows of data."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from longeva.arrays import Bools, Ints
from longeva.readers.intake.column import Column
from longeva.readers.intake.grid import Grid

_DOWN = (
    "is merged over several rows, so it could be each row's or their total. Unmerge the cells, "
    "and give each row its own."
)
_ACROSS = "is merged across columns. Unmerge the cells, and give each column its own value."
_LARGEST_TERM = 1000


def fill_merged(
    grid: Grid, header: int, indexes: Ints, columns: Mapping[int, Column]
) -> tuple[Grid, list[tuple[Bools, str, str]]]:
    """The grid with each merged value in all its rows, and the cells where that is in doubt.

    Each doubt is a mask over `indexes`, a column's name and the problem.
    """
    ranges = [merge for merge in grid.merged if merge[0] > header and grid.cells[merge[:2]] != ""]
    if not ranges or grid.stored is None:
        return grid, []
    cells, stored = grid.cells.copy(), grid.stored.copy()
    doubts: dict[tuple[str, str], Bools] = {}
    for top, left, bottom, right in ranges:
        covered = slice(*np.searchsorted(indexes, [top, bottom + 1]))
        read = [at for at in range(left, right + 1) if at in columns]
        for at in read or [left]:
            cells[indexes[covered], at] = grid.cells[top, left]
            stored[indexes[covered], at] = grid.stored[top, left]
        for column in map(columns.__getitem__, read):
            is_shared = len(indexes[covered]) > 1 and _adds_up(column)
            if is_shared or len(read) > 1:
                key = column.name, _DOWN if is_shared else _ACROSS
                if key not in doubts:
                    doubts[key] = np.zeros(len(indexes), dtype=bool)
                doubts[key][covered] = True
    problems = [(rows, name, problem) for (name, problem), rows in doubts.items()]
    return replace(grid, cells=cells, stored=stored), problems


def _adds_up(column: Column) -> bool:
    """Money, lives and deaths do. A rate, or a number as bounded as an age, holds for each row."""
    is_age = "age" in column.name.split("_")
    return column.kind == "number" and not is_age and (column.maximum or np.inf) > _LARGEST_TERM
