"""Files with a row for each date and a column for each maturity."""

import re
from dataclasses import replace

import numpy as np

from longeva.arrays import Floats
from longeva.errors import InputError
from longeva.market.zero_curve import LONGEST_MATURITY
from longeva.readers.intake import Column, Grid, Table, heading_key, read_columns
from longeva.readers.intake.headings import ignored_positions
from longeva.readers.intake.numbers import is_number, parse_number
from longeva.readers.intake.stacked import as_heading, full_headings
from longeva.readers.intake.units import split_unit
from longeva.readers.yields.rate_quotes import (
    DATE,
    SHORT_CURVE_YEARS,
    Conventions,
    RateQuotes,
    refuse_repeats,
    top_rows,
)
from longeva.readers.yields.tenors import publisher_of, tenor_years

_TREASURY = re.compile(r"[\d.,]+[ _]*(mo|month|yr)")
# The rest of the Federal Reserve's and the ECB's downloads: bills, forward rates, parameters.
_OTHER_SERIES = re.compile(
    r"(?:h15/h15/)?rif(?!lgfc[my]\d\d_n)\w+\.\w+|(?:sven(?:py|f|1f)|beta|tau)\d+"
    r"|(?:.*\.)?(?:if|py)_\d\w+\)?",
    re.IGNORECASE,
)
_BANK_SHEET = re.compile(r"\b(?:spot|short|fwds?|forward|info)\b", re.IGNORECASE)
_TWO_DIGIT_YEARS_END = 2059


def bank_header(grid: Grid) -> int | None:
    """The row of maturities in one of the Bank of England's sheets."""
    for number, row in top_rows(grid):
        if row and row[0].casefold() == "years:" and any(map(is_number, row[1:])):
            return number
    return None


def tenor_header(grid: Grid) -> int | None:
    """The last row of maturities above the data: H.15 gives its codes twice."""
    rows = [(number, row) for number, row in top_rows(grid) if any(map(tenor_years, row))]
    names = set(map(heading_key, (DATE.name, *DATE.synonyms, *grid.options.columns.values())))
    dated = [number for number, row in rows if names & set(map(heading_key, row))]
    return next(
        iter(dated or [n for n, row in rows if sum(map(bool, map(tenor_years, row))) > 1]), None
    )


def bank_of_england(grid: Grid, header: int) -> RateQuotes:
    title = " ".join(grid.titles(header)).casefold()
    if "forward" in title:
        raise InputError(
            f"{grid.place} holds forward rates, which are not zero rates. Read the sheet of spot "
            "rates."
        )
    maturities = {}
    for at, heading in enumerate(grid.row(header)):
        if at and is_number(heading):
            years = float(np.nanmin(parse_number(heading)[:2]))
            # The Bank stores a month as 0.08333333 years and adds those up.
            months = round(years * 12, 0)
            maturities[at] = months / 12 if abs(years * 12 - months) < 1e-3 else years
    conventions = Conventions("Rates by date", of_inflation="inflation" in title or None)
    if re.search(r"\buk\b.*\bspot curve", title):
        name = "Bank of England spot curve"
        conventions = Conventions(name, "zero", True, "continuous", True, "inflation" in title)
    # The Bank's formulas leave a row with no date, and stale rates, under the maturities.
    below = grid.row(header + 1) if header + 1 - grid.first_row < len(grid.cells) else []
    if any(below) and not re.search(r"[1-9]", below[0]):
        skipped = (*grid.options.skip_rows, header + 1)
        grid = replace(grid, options=grid.options.replace(skip_rows=skipped))
    quotes = _quotes(grid, header, replace(DATE, position=0), maturities, conventions)
    quotes.table.dismiss(sheets=_BANK_SHEET.search)  # the same curve in other forms
    return quotes


def by_date(grid: Grid, header: int) -> RateQuotes:
    row = grid.row(header)
    maturities = {at: years for at, text in enumerate(row) if (years := tenor_years(text))}
    headings = [" ".join(split_unit(row[at])[0].split()) for at in maturities]
    styles = {style[1] if (style := _TREASURY.fullmatch(text)) else "" for text in headings}
    conventions = publisher_of([row[at] for at in maturities]) or Conventions("Rates by date")
    if {"mo", "yr"} <= styles and "" not in styles:
        conventions = Conventions("US Treasury par yield curve", "par", True, "semi-annual", False)
    return _quotes(grid, header, DATE, maturities, conventions)


def _quotes(
    grid: Grid, header: int, date: Column, maturities: dict[int, float], conventions: Conventions
) -> RateQuotes:
    row = grid.row(header)
    ignored = ignored_positions(full_headings(grid, header), grid.options)
    maturities = {at: years for at, years in maturities.items() if at not in ignored}
    if not maturities:
        raise InputError("this leaves no maturity to read.", "ignore_columns")
    seen: dict[float, int] = {}
    for at, years in maturities.items():
        if seen.setdefault(years, at) != at:
            raise InputError(
                f'{grid.place}: "{row[seen[years]]}" and "{row[at]}" are the same maturity. '
                "Delete one, or list it in `ignore_columns`."
            )
    columns = [Column(row[at], "rate", position=at, blanks=True) for at in maturities]
    options = grid.options.replace(latest_year=grid.options.latest_year or _TWO_DIGIT_YEARS_END)
    table = read_columns(grid, [date, *columns], options, header_row=header)
    refuse_repeats(table, "date", [table["date"].astype(np.int64)])
    table.check()
    table.dismiss(lambda heading: _OTHER_SERIES.fullmatch(as_heading(heading).own))
    longest = max(maturities.values())
    _refuse_lost_maturities(table, longest)
    if conventions.kind is None:
        table.warn_unused()  # a column of text may say what the rates are
    rates, unit = _in_one_unit(table, [column.name for column in columns])
    at_row, at_column = np.nonzero(~np.isnan(rates))
    terms = np.array(list(maturities.values()))[at_column]
    dates, rows = table["date"][at_row], table.rows[at_row]
    quoted = rates[at_row, at_column]
    return RateQuotes(conventions, table, dates, terms, quoted, rows, unit, longest=longest)


def _refuse_lost_maturities(table: Table, longest: float) -> None:
    """A short rate would stand for the whole curve if the long ones' headings were not known."""
    lost = [
        heading
        for heading, at in table.unread.items()
        if heading not in table.dismissed
        and any(longest < int(n) <= LONGEST_MATURITY for n in re.findall(r"\d{1,9}", heading))
        and table.holds_numbers(at)
    ]
    if lost and longest < SHORT_CURVE_YEARS:
        raise InputError(
            f"{table.grid.place}: the maturities that can be read stop at {longest:.4g} years, and "
            f'these columns may be longer ones: {", ".join(lost)}. Head each like "10Y" or, if '
            f"they are not this curve's rates, set {table.ignoring(lost)}."
        )


def _in_one_unit(table: Table, names: list[str]) -> tuple[Floats, str | None]:
    """The rates as dates × maturities, and the unit that the file marks them in."""
    rates = np.column_stack([table[name] for name in names])
    filled = [name for name in names if table.given(name).any()]
    marked = [name for name in filled if name in table.units]
    if 0 < len(marked) < len(filled):
        # A unit in a row above the headings is often typed in one cell, for the whole table.
        scales = {table.scales.get(name) for name in marked}
        if len(scales) > 1 or not (scale := scales.pop()) or any(split_unit(n)[1] for n in marked):
            raise InputError(
                f"{table.grid.place}: some maturities have a percent sign and others do not. "
                "Write them all one way."
            )
        rates[:, [name not in marked for name in names]] /= 10.0**-scale.exponent
    return rates, table.units[marked[0]] if marked else None
