"""From a grid and the columns asked for to a table."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from longeva.arrays import Bools
from longeva.errors import InputError
from longeva.readers.intake import headings as heads
from longeva.readers.intake.cells import Spellings
from longeva.readers.intake.column import NUMERIC, Column
from longeva.readers.intake.cross_checks import warn_of_totals
from longeva.readers.intake.dates import convert_dates
from longeva.readers.intake.grid import Grid, column_letters
from longeva.readers.intake.merged_cells import fill_merged
from longeva.readers.intake.money import refuse_mixed_currencies, scale_amounts
from longeva.readers.intake.numbers import convert_numbers
from longeva.readers.intake.options import ReadOptions
from longeva.readers.intake.rows import data_rows
from longeva.readers.intake.sources import Source, read_grid
from longeva.readers.intake.stacked import full_headings, holds_data
from longeva.readers.intake.subtotals import find_subtotals
from longeva.readers.intake.table import Table
from longeva.readers.intake.words import convert_flags, convert_sexes, convert_texts


def read_columns(
    source: "Source | Grid",
    columns: Sequence[Column],
    options: ReadOptions | None = None,
    *,
    header_row: int | None = None,
) -> Table:
    """Find and convert `columns`. Bad cells wait in the table until its `finish` is called.

    A grid brings the options that it was read with. `header_row` is for a reader that has
    already found the headings.
    """
    if isinstance(source, Grid):
        grid = replace(source, options=options or source.options)
    else:
        grid = read_grid(source, options, suits=lambda sheet: heads.has_columns(sheet, columns))
    if header_row is None:
        grid, header_row = _above_the_data(grid, heads.find_header(grid, columns), columns)
    positions = heads.locate(grid, header_row, columns)
    present = {positions[column.name]: column for column in columns if column.name in positions}
    _refuse_idle_options(grid, list(present.values()))
    indexes, skipped = data_rows(grid, header_row - grid.first_row, present)
    proved, doubtful = find_subtotals(grid, indexes, skipped.get("total", []), present)
    if proved:
        skipped["total"] = sorted({*skipped.get("total", []), *proved})
        kept = ~np.isin(indexes + grid.first_row, proved)
        indexes, doubtful = indexes[kept], doubtful[kept]
    grid, merged = fill_merged(grid, header_row - grid.first_row, indexes, present)
    if not len(indexes):
        raise InputError(f"{grid.place} has headings but no rows of data.")
    row = full_headings(grid, header_row)
    spoken_for = heads.ignored_positions(row, grid.options) | set(present)
    spare = [
        at
        for at in range(len(row))
        if at not in spoken_for and (grid.column(indexes, at) != "").any()
    ]
    table = Table(
        grid,
        columns,
        header_row,
        rows=indexes + grid.first_row,
        positions=positions,
        headings={name: heads.label(row, at) for name, at in positions.items()},
        unread=_by_heading(row, spare),
        skipped=skipped,
    )
    _refuse_ragged_rows(table, spare)
    _refuse_doubtful_totals(table, doubtful)
    for rows, name, problem in merged:
        table.refuse(rows, name, problem)
    _convert(table, present)
    refuse_mixed_currencies(table)
    warn_of_totals(table, set(proved))
    return table


def _above_the_data(grid: Grid, header_row: int, columns: Sequence[Column]) -> tuple[Grid, int]:
    """Where every column is named by its letter, the file may have no headings at all."""
    row = grid.row(header_row)
    if not (grid.first_row and heads.only_by_letter(grid, columns) and holds_data(row)):
        return grid, header_row
    if header_row > 1:
        return grid, header_row - 1
    padded = replace(
        grid,
        cells=np.vstack([np.zeros_like(grid.cells[:1]), grid.cells]),
        stored=None if grid.stored is None else np.vstack([grid.stored[:1], grid.stored]),
        widths=None if grid.widths is None else np.append(grid.widths[0], grid.widths),
        merged=tuple((top + 1, left, end + 1, right) for top, left, end, right in grid.merged),
        first_row=0,
    )
    return padded, 0


def _refuse_doubtful_totals(table: Table, doubtful: Bools) -> None:
    if doubtful.any():
        rows = sorted({*table.grid.options.skip_rows, *table.rows[doubtful][:50].tolist()})
        table.refuse(
            doubtful,
            None,
            f"it looks like a total or an average. If it is one, set `skip_rows = {rows}`; if "
            "not, change its label, or give it an ordinary id with a digit in it.",
        )


def _by_heading(headings: Sequence[str], positions: Sequence[int]) -> dict[str, int]:
    """A heading that is used twice is told apart by its column's letter."""
    found: dict[str, int] = {}
    for at in positions:
        text = heads.label(headings, at)
        found[f"{text} (column {column_letters(at)})" if text in found else text] = at
    return found


def _refuse_idle_options(grid: Grid, columns: Sequence[Column]) -> None:
    kinds = {column.kind for column in columns}
    if not any(column.name == "status" for column in columns):
        grid.options.refuse("status_codes", because=f"no status is read from {grid.place}")
    if "sex" not in kinds:
        grid.options.refuse("sex_codes", because=f"no column of sexes is read from {grid.place}")
    if "date" not in kinds:
        grid.options.refuse(
            "date_order", "latest_year", because=f"no column of dates is read from {grid.place}"
        )


def _refuse_ragged_rows(table: Table, spare: Sequence[int]) -> None:
    """A cell too many or too few moves the rest of its row under the wrong headings."""
    grid = table.grid
    if grid.widths is None:
        return
    indexes = table.rows - grid.first_row
    widths, expected = grid.widths[indexes], grid.widths[table.header_row - grid.first_row]
    row = full_headings(grid, table.header_row)
    own = [at for at, text in enumerate(row) if set(text.parts) - set(text.spanned)]
    if not own:  # a file without headings
        own = [int(expected) - 1]
    named = 1 + max(own + list(table.positions.values()))
    # A delimiter that ends every row moves nothing.
    usual = int(np.bincount(widths).argmax())
    long = (widths > expected) & (widths != usual)
    for at in spare:
        if at >= named:
            cells = grid.column(indexes, at)
            digits = np.strings.isdigit(cells)
            # A column with decimals of its own is no tail of numbers split at a comma.
            is_own = (cells != "").all() and (np.strings.count(cells, ".") == 1).any()
            long |= cells != "" if at >= expected else digits & ~is_own
    cause = f'A value with "{grid.delimiter}" in it needs quotation marks.'
    if grid.delimiter == " ":
        cause = "Where spaces separate cells, a value cannot contain one."
    table.refuse(long, None, f"it has more cells than the {named} headings. {cause}")
    table.refuse(
        widths < named,
        None,
        f"it has fewer cells than the {named} headings. Complete it, or if it is not data, "
        "list it in `skip_rows`.",
    )


def _convert(table: Table, present: dict[int, Column]) -> None:
    grid, indexes = table.grid, table.rows - table.grid.first_row
    for column in present.values():
        heading = table.headings[column.name]
        if column.kind in NUMERIC and (scale := heads.heading_unit(heading, column)):
            table.scales[column.name] = scale
    scale_amounts(table)
    columns = [
        Spellings.of(
            column,
            table.scales.get(column.name),
            grid.column(indexes, at),
            None if grid.stored is None else grid.stored[indexes, at],
        )
        for at, column in present.items()
    ]
    numeric = [spellings for spellings in columns if spellings.column.kind in NUMERIC]
    mark = convert_numbers(numeric, grid.options.decimal, grid.delimiter)
    table.details["decimal mark"] = {".": "point", ",": "comma"}.get(mark, "")
    dates = [spellings for spellings in columns if spellings.column.kind == "date"]
    table.details["dates"] = convert_dates(dates, grid.options)
    codes = grid.options.sex_codes.items()
    table.details["sex codes"] = ", ".join(f"{code} is {sex}" for sex, code in codes)
    for spellings in columns:
        name, kind = spellings.column.name, spellings.column.kind
        if kind == "sex":
            convert_sexes(spellings, grid.options)
        elif kind == "flag":
            convert_flags(spellings)
        elif kind == "text":
            convert_texts(spellings)
        table.add(name, spellings.values[spellings.codes], spellings.blank[spellings.codes])
        if unit := spellings.unit.name if spellings.unit else spellings.note:
            table.units[name] = unit
    _refuse_foreign_rows(table, columns)
    for spellings in columns:
        for which, problem in spellings.faults:
            table.refuse(which[spellings.codes], spellings.column.name, problem)


def _refuse_foreign_rows(table: Table, columns: Sequence[Spellings]) -> None:
    """A subheading or a row of units gets one message, not one for each cell."""
    typed = [spellings for spellings in columns if spellings.column.kind != "text"]
    if len(typed) < 2 or not any(spellings.faults for spellings in typed):
        return
    foreign = np.ones(len(table), dtype=bool)
    for spellings in typed:
        digits = np.array([bool(re.search(r"[1-9#]", text)) for text in spellings.texts])
        scales = np.array([text.endswith("000") for text in spellings.texts])  # "£000" reads as 0
        foreign &= ~((spellings.open & ~scales) | digits)[spellings.codes]
    foreign &= any(not spellings.column.blanks for spellings in typed)
    rows = sorted({*table.grid.options.skip_rows, *table.rows[foreign][:50].tolist()})
    table.refuse(
        foreign,
        None,
        "no cell holds a value of its column's kind. Complete it or, if it is not data, set "
        f"`skip_rows = {rows}`.",
    )
