"""Real consumption per head, from a file of levels and, if it has none, one of population."""

import re
from dataclasses import replace

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.errors import InputError, under_key, warn
from longeva.pricing.principles.consumption import Consumption
from longeva.readers.intake import (
    Column,
    Grid,
    ReadOptions,
    Source,
    Table,
    find_header,
    heading_key,
    read_columns,
    read_grid,
)
from longeva.readers.intake.headings import has_columns

_YEAR = Column("year", "whole", required=False, minimum=1700, maximum=2300)
_DATE = Column("date", "date", ("observation_date", "sasdate", "quarter"), required=False)
_POPULATION = Column("population", synonyms=("pop",), required=False)
_LEVELS = (
    Column("per_head", synonyms=("per_capita", "consumption_per_capita"), required=False),
    Column("nondurables", synonyms=("rnondc", "PCNDx"), required=False),
    Column("services", synonyms=("rserv", "PCESVx"), required=False),
    _POPULATION,
)
# Beside these, the levels may be in the money of the day. No other series bears on them.
_PRICES = re.compile(r"(?<![a-z])(?:deflator|price.?index|cpi|nominal)(?![a-z])", re.IGNORECASE)


def read_consumption(
    source: Source,
    *,
    population: Source | None = None,
    options: ReadOptions | None = None,
    population_options: ReadOptions | None = None,
) -> Consumption:
    """Real consumption per head by year, from columns `per_head`, or `nondurables` and `services`.

    Rows have a `year`, or a `date` and are averaged over each complete calendar year. Totals are
    divided by the file's `population` column, or by that of the file `population`.

    Parameters:
        source: A file, or a pandas DataFrame.
        population: A second file, of the population by year or date.
        options: How to read the file where it does not say: its sheet, encoding, columns and so on.
        population_options: How to read that second file.
    """
    if population is None and population_options is not None:
        raise InputError("this has no effect without `population`.", "population_options")
    table = read_columns(source, [_YEAR, _DATE, *_LEVELS], options)
    _check_columns(table, population is not None)
    _refuse_unless_positive(table)
    if "per_head" in table:
        levels = table["per_head"]
    else:
        levels = table["nondurables"] + table["services"]
        levels = levels / table["population"] if "population" in table else levels
    years, levels = _by_year(table, levels)
    table.dismiss(lambda heading: not _PRICES.search(heading))
    table.settle(*table.stated_units())  # only growth is used, which no scale changes
    table.finish("consumption", {"years": f"{years[0]}-{years[-1]}"})
    if population is not None:
        with under_key("population"):
            years, levels = _per_head(
                years, levels, _read_population(population, population_options)
            )
    return Consumption(years, levels, name=table.grid.place)


def _check_columns(table: Table, has_population_file: bool) -> None:
    place = table.grid.place
    if "year" not in table and "date" not in table:
        raise InputError(
            f"{place} has no column for year or date. Add one, or name it in `columns`."
        )
    if "per_head" not in table and not ("nondurables" in table and "services" in table):
        raise InputError(
            f"{place} needs a column per_head, or columns nondurables and services. Add them, or "
            'name their headings as in `columns = { per_head = "..." }`.'
        )
    is_per_head = "per_head" in table or "population" in table
    if is_per_head and has_population_file:
        raise InputError(f"{place} already gives consumption per head; remove this.", "population")
    if not is_per_head and not has_population_file:
        raise InputError(
            f"{place} has totals, not consumption per head. Give a file of population by year.",
            "population",
        )


def _refuse_unless_positive(table: Table) -> None:
    for column in _LEVELS:
        if column.name in table:
            bad = table.given(column.name) & ~(table[column.name] > 0)
            table.refuse(bad, column.name, "is not above zero. Give levels, not growth rates.")
    table.check()


def _by_year(table: Table, values: Floats) -> tuple[Ints, Floats]:
    """Each complete calendar year's mean value, earliest first."""
    key = "date" if "date" in table else "year"
    repeated = np.ones(len(table), dtype=bool)
    repeated[np.unique(table[key], return_index=True)[1]] = False
    table.refuse(repeated, key, "is in an earlier row too. Keep one row for it.")
    table.check()
    labels = table[key] if key == "year" else table[key].astype("datetime64[Y]").astype(int) + 1970
    years, year_of_row, counts = np.unique(labels, return_inverse=True, return_counts=True)
    partial = counts < counts.max()
    if partial[1:-1].any():
        at = 1 + int(np.argmax(partial[1:-1]))
        raise InputError(
            f"{table.grid.place} has {counts[at]} rows for {years[at]} and {counts.max()} for "
            "other years. Add the missing rows."
        )
    if partial.any():
        left_out = " and ".join(map(str, years[partial]))
        warn(f"{table.grid.place}: the rows for {left_out} are not a whole year, and are left out.")
    return years[~partial], (np.bincount(year_of_row, values) / counts)[~partial]


def _read_population(source: Source, options: ReadOptions | None) -> tuple[Ints, Floats]:
    population = replace(_POPULATION, required=True)
    grid = read_grid(source, options, suits=lambda sheet: has_columns(sheet, [population]))
    header = find_header(grid, [_YEAR, _DATE, population])
    columns = [_YEAR, _DATE, population]
    if not heading_key(grid.row(header)[0]) and not {"year", "date"} & set(grid.options.columns):
        # Shiller's workbook leaves its years without a heading, and has notes above and below.
        columns = [replace(_YEAR, position=0), population]
        skipped = (*grid.options.skip_rows, *_notes(grid, header))
        grid = replace(grid, options=grid.options.replace(skip_rows=skipped))
    table = read_columns(grid, columns, header_row=header)
    if "year" not in table and "date" not in table:
        raise InputError(f"{grid.place} has no column for year or date. Add one.")
    _refuse_unless_positive(table)
    by_year = _by_year(table, table["population"])
    table.dismiss(columns=bool, sheets=bool)  # no other sheet has a population
    table.settle(*table.stated_units())
    table.finish("population")
    return by_year


def _notes(grid: Grid, header: int) -> list[int]:
    """The rows below the headings that come before the first year or after the last."""
    numbers = np.arange(header + 1, grid.first_row + len(grid.cells))
    dated = numbers[grid.cells[numbers - grid.first_row, 0] != ""]
    if not len(dated):
        return []
    return list(numbers[(numbers < dated[0]) | (numbers > dated[-1])].tolist())


def _per_head(years: Ints, totals: Floats, population: tuple[Ints, Floats]) -> tuple[Ints, Floats]:
    known, people = population
    covered = np.isin(years, known)
    span = f"{known[0]}-{known[-1]}"
    if covered.sum() < 2:
        raise InputError(f"it covers {span}, and consumption covers {years[0]}-{years[-1]}.")
    if not covered.all():
        warn(
            f"The population covers {span}, so {np.sum(~covered)} year(s) of consumption are "
            "left out."
        )
    return years[covered], totals[covered] / people[np.searchsorted(known, years[covered])]
