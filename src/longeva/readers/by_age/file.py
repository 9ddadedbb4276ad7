"""One file's figures, each with its sex, age, year and row."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import TypeAlias

import numpy as np

from longeva.errors import InputError
from longeva.mortality.sex import SEXES
from longeva.readers.by_age import agencies
from longeva.readers.by_age.clues import Clues, read_clues, with_footnotes
from longeva.readers.by_age.columns.advice import columns_setting, listed
from longeva.readers.by_age.columns.choice import (
    WORDS,
    ChosenColumns,
    Purpose,
    choose_figures,
    refuse_cohorts,
)
from longeva.readers.by_age.columns.layout import Figures, Layout, find_layout, suits
from longeva.readers.by_age.columns.samples import rough_number
from longeva.readers.by_age.folders import partner_sheet
from longeva.readers.by_age.labels import OPEN
from longeva.readers.by_age.row_labels import RateCells, RowLabels
from longeva.readers.by_age.selection import describe_where
from longeva.readers.by_age.settings import RateSettings
from longeva.readers.by_age.society import is_society_export
from longeva.readers.by_age.stated_units import RATES, divisor_of, is_initial
from longeva.readers.intake import Column, Grid, ReadOptions, Source, Table, read_columns, read_grid
from longeva.readers.intake.grid import column_letters

Part: TypeAlias = Source | tuple[Source, ReadOptions]
"""One of a list of files, which may have options of its own."""
Sources: TypeAlias = Source | Sequence[Part]


@dataclass(frozen=True)
class RateFile:
    place: str
    name: str
    clues: Clues
    layout: Layout
    grid: Grid
    cells: list[RateCells]
    expectancies: list[RateCells]
    """The life expectancies that a life table prints, or that its open group's m implies."""
    initial_exposure: bool
    partner_sheet: str | None
    """The sheet of exposures beside one of deaths, or the reverse."""


def as_list(source: Sources) -> list[Part]:
    if isinstance(source, str) or not isinstance(source, Sequence):
        return [source]
    if not source:
        raise InputError("the list of files is empty.")
    return list(source)


def open_part(source: Part, settings: RateSettings) -> Grid:
    """The cells of one file, which carry any options of its own."""
    options = settings.options
    if isinstance(source, tuple):
        if len(source) != 2 or not isinstance(source[1], ReadOptions):
            raise InputError("give each item of the list as a file, or as (file, ReadOptions).")
        source, own = source
        options = options.replace(**own.model_dump(exclude_defaults=True))
    return read_grid(source, options, suits=lambda sheet: is_society_export(sheet) or suits(sheet))


def read_rate_file(grid: Grid, purpose: Purpose, settings: RateSettings) -> RateFile:
    grid = agencies.tidied(grid)
    layout = find_layout(grid)
    clues = read_clues(grid, layout.header_row)
    grid, subheadings = agencies.without_subheadings(grid, layout.header_row)
    if "sex" in layout.labels:
        grid = agencies.with_sexes_in_english(grid, layout.header_row, layout.labels["sex"])
    layout = replace(layout, has_subheadings=bool(subheadings.sexes))
    choice = choose_figures(grid, layout, clues, purpose, settings)
    figures = choice.figures
    names = _column_names(grid, layout, figures)
    table = _read(grid, layout, figures, names)
    clues = with_footnotes(clues, table)
    refuse_cohorts(grid, layout, clues, purpose, "a footnote")
    divisors = [divisor_of(table, names[f.position], f, clues, settings) for f in figures]
    labels = RowLabels(table, layout, names, subheadings, clues, settings)
    cells = [
        part
        for column, divisor in zip(figures, divisors, strict=True)
        for part in labels.cells(column, table[names[column.position]] / divisor)
    ]
    if not cells:
        raise InputError(f"{grid.place} has totals only; it needs figures by age.")
    details = {"release": clues.release, "rows chosen": describe_where(settings.where)}
    details |= labels.details(cells)
    if set(divisors) != {1}:
        details["units"] = f"per {max(divisors):,}"
    quantities = list(dict.fromkeys(part.quantity for part in cells))
    exposures = [names[f.position] for f in figures if f.meaning.measure == "exposure"]
    initial = bool(exposures) and is_initial(table, exposures, settings)
    if exposures:
        details["exposure"] = "initial, made central at constant force" if initial else "central"
    if len(figures) > 1 and (figures[0].year or figures[0].age):
        down = ", ".join(name for at, name in names.items() if at < figures[0].position)
        details["columns"] = f"{down}, then {figures[0].name} to {figures[-1].name}"
    expectancies = _expectancies(table, labels, choice, divisors[0])
    table.dismiss(columns=lambda heading: table.unread[heading] not in choice.unexplained)
    table.finish(" and ".join(WORDS[quantity] for quantity in quantities), details)
    name = clues.population or PurePath(grid.source.removesuffix(".gz")).stem
    return RateFile(
        grid.place, name, clues, layout, grid, cells, expectancies, initial, partner_sheet(grid)
    )


def _column_names(grid: Grid, layout: Layout, figures: Sequence[Figures]) -> dict[int, str]:
    """A name of its own for each column that is read, by position."""
    names = {at: name for name, at in layout.labels.items()}
    for at in dict.fromkeys(f.ages_at for f in figures if f.ages_at is not None):
        if at - 1 in layout.ages and not figures[0].meaning.stage:
            start = layout.header_row - grid.first_row + 1
            if (grid.cells[start:, at - 1] != grid.cells[start:, at]).any():
                raise InputError(
                    f"{grid.place}: {listed(layout.headings, [at - 1, at])} could each be age. "
                    f"Choose with {columns_setting(grid, layout.headings, {'age': at - 1})}."
                )
        names[at] = f"age (column {column_letters(at)})" if "age" in names.values() else "age"
    for column in figures:
        names.setdefault(column.position, column.name)
    return dict(sorted(names.items()))


def _read(grid: Grid, layout: Layout, figures: Sequence[Figures], names: dict[int, str]) -> Table:
    measures = {column.position: column.meaning.measure for column in figures}
    columns = []
    for at, name in names.items():
        if at in measures:
            is_rate = measures[at] in (*RATES, "survivors")
            minimum = None if measures[at] == "improvement" else 0
            column = Column(name, "rate" if is_rate else "number", blanks=True, minimum=minimum)
        elif name == "sex":
            column = Column(name, "sex", choices=SEXES)
        else:
            # Of tables side by side, one may end before another.
            column = Column(name, "text", blanks=at in layout.ages and len(layout.ages) > 1)
        columns.append(replace(column, position=at))
    # The layout has applied `columns`, and every column is given by its position.
    return read_columns(
        grid, columns, grid.options.replace(columns={}), header_row=layout.header_row
    )


def _expectancies(
    table: Table, labels: RowLabels, choice: ChosenColumns, per: int
) -> list[RateCells]:
    """These only guide a table's end, so a cell that is no number is passed over."""
    found = []
    # The printed figure comes last, and so prevails.
    for column in sorted(choice.companions, key=lambda f: f.meaning.measure == "expectancy"):
        texts = table.grid.cells[table.rows - table.grid.first_row, column.position].tolist()
        values = np.array([rough_number(text) for text in texts])
        if not any(f.year for f in choice.figures):
            column = column.meaning_with(period=None)
        for part in labels.cells(column, values):
            if part.quantity == "m":
                is_usable = (part.widths == OPEN) & (part.values > 0)
                part = replace(part, values=per / np.where(is_usable, part.values, np.nan))
            found.append(part)
    return found
