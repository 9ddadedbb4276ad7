"""Read a yearly series, such as an index of death rates."""

import re
from dataclasses import replace

import numpy as np

from longeva.errors import InputError
from longeva.readers.by_age.columns.layout import YEAR
from longeva.readers.by_age.labels import years_of
from longeva.readers.by_age.selection import chosen_rows, describe_where
from longeva.readers.by_age.settings import Where
from longeva.readers.intake import (
    Column,
    Grid,
    ReadOptions,
    Source,
    find_header,
    heading_key,
    read_columns,
    read_grid,
)
from longeva.readers.intake.headings import has_columns

_VALUE = Column(
    "value",
    "rate",
    ("index", "rate", "death rate", "age-adjusted death rate", "mortality index"),
    blanks=True,
)
_NOT_A_SERIES_OF_RATES = re.compile(
    r"life.?expectancy|^(?:deaths|population|exposure)$|standard.?error|confidence|code$", re.I
)


def read_series(
    source: Source, *, where: Where | None = None, options: ReadOptions | None = None
) -> dict[int, float]:
    """A value for each year, in order of year, from the rows that match `where`.

    The values are in a column such as "value" or "index", in the one that `options.columns` names
    as `value`, or in the only other column.

    Parameters:
        source: A file, or a pandas DataFrame.
        where: The rows to read, by heading and value, such as `{"Country": "Italy"}`.
        options: How to read the file where it does not say: its sheet, encoding, columns and so on.
    """
    where = where or {}
    grid = read_grid(source, options, suits=lambda sheet: has_columns(sheet, [YEAR]))
    header_row = find_header(grid, [YEAR, _VALUE])
    columns = [YEAR, _value_column(grid, header_row, where)]
    table = read_columns(grid, columns, header_row=header_row)
    years, _ = years_of(table)
    table.check()
    chosen = chosen_rows(table, where)
    table.refuse(chosen & table.blank("value"), "value", "is missing. Fill it in.")
    rows: dict[int, int] = {}
    for year, row in zip(years[chosen].tolist(), table.rows[chosen].tolist(), strict=True):
        if rows.setdefault(year, row) != row:
            others = f" by {', '.join(table.unused)}" if table.unused else ""
            raise InputError(
                f"{grid.place}, rows {rows[year]} and {row} both give {year}. Delete one, or "
                f"choose one series{others} with `where`."
            )
    chose = "value" in grid.options.columns
    table.dismiss(lambda heading: chose or _NOT_A_SERIES_OF_RATES.search(heading))
    details = {"rows chosen": describe_where(where), "rows used": f"{len(rows):,}"}
    table.finish("yearly series", details)
    order = np.argsort(years[chosen])
    return dict(zip(sorted(rows), table["value"][chosen][order].tolist(), strict=True))


def _value_column(grid: Grid, header_row: int, where: Where) -> Column:
    year = grid.options.columns.get("year", YEAR.name)
    taken = set(map(heading_key, (year, *YEAR.synonyms, *where, *grid.options.ignore_columns)))
    headings = enumerate(grid.row(header_row))
    others = [at for at, heading in headings if heading and heading_key(heading) not in taken]
    return replace(_VALUE, position=others[0]) if len(others) == 1 else _VALUE
