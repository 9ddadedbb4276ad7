"""EIOPA's monthly workbook of risk-free rates: a column for each country, with its parameters."""

import re
from dataclasses import replace

import numpy as np

from longeva.errors import InputError, suggest
from longeva.readers.intake import Column, Grid, heading_key, read_columns
from longeva.readers.intake.numbers import is_number
from longeva.readers.yields.rate_quotes import Conventions, RateQuotes, refuse_repeats, top_rows

# As in EUR_31_12_2025_SWP_LLP_20_EXT_40_UFR_3.30
_LABEL = re.compile(r"([A-Z]{2,3})_(\d\d?)_(\d\d?)_(\d{4})_[A-Z]+_LLP_.*")
_OTHER_NAMES = {
    "United Kingdom": ("UK", "GB", "GBP"),
    "United States": ("USA", "USD"),
    "Switzerland": ("CHF",),
    "Japan": ("JPY",),
    "Czechia": ("Czech Republic",),
}


def eiopa_labels(grid: Grid) -> int | None:
    """The row of EIOPA's labels for its curves, which stands under the countries' names."""
    top = enumerate(grid.top(10)[1:], start=grid.first_row + 1)
    return next((number for number, row in top if any(map(_LABEL.fullmatch, row))), None)


def has_volatility_adjustment(grid: Grid) -> bool:
    if stated := re.search("(no|with)_va", (grid.sheet or "").casefold()):
        return stated[1] == "with"
    rows = (row for _, row in top_rows(grid) if "VA" in row)
    return any(is_number(text) for row in rows for text in row)


def is_shocked(grid: Grid) -> bool:
    return "shock" in (grid.sheet or "").casefold()


def eiopa(grid: Grid, labels: int, country: str | None, adjusted: bool) -> RateQuotes:
    if has_volatility_adjustment(grid) != adjusted:
        raise InputError(
            f"{grid.place} holds the rates {'without' if adjusted else 'with'} the adjustment. Set "
            f"`volatility_adjustment = {str(not adjusted).lower()}`, or read the other sheet.",
            "volatility_adjustment",
        )
    found = {at: match for at, text in enumerate(grid.row(labels)) if (match := _LABEL.match(text))}
    names = grid.row(labels - 1)
    at, terms = _column_of(country, names, found, grid.place), max(min(found) - 1, 0)
    below = range(labels + 1, len(grid.cells) + grid.first_row)
    first = next((number for number in below if is_number(grid.row(number)[terms])), labels + 1)
    parameters = {grid.row(n)[terms]: grid.row(n)[at] for n in range(labels + 1, first)}
    skipped = (*grid.options.skip_rows, *range(labels, first))
    table = read_columns(
        replace(grid, options=grid.options.replace(skip_rows=skipped)),
        [Column("maturity", position=terms, minimum=0), Column("rate", "rate", position=at)],
        header_row=labels - 1,
    )
    refuse_repeats(table, "maturity", [table["maturity"]])
    table.check()
    table.dismiss(columns=bool, sheets=bool)  # other countries, and other curves
    table.details["label"] = found[at][0]
    if adjusted:
        table.details["volatility adjustment"] = f"{parameters.get('VA') or 'no'} basis points"
    curve = "with the volatility adjustment" if adjusted else "basic"
    name = f"EIOPA's risk-free rates ({names[at]}, {curve}{f', {grid.sheet}' * is_shocked(grid)})"
    day, month, year = map(int, found[at].groups()[1:])
    try:
        dates = np.full(len(table), np.datetime64(f"{year:04}-{month:02}-{day:02}"))
    except ValueError:
        raise InputError(f'{grid.place}: "{found[at][0]}" holds no date. Correct it.') from None
    unit = table.units.get("rate", "decimal")
    conventions = Conventions(name, "zero", False, "annual", of_inflation=False)
    return RateQuotes(conventions, table, dates, table["maturity"], table["rate"], table.rows, unit)


def _column_of(
    country: str | None, names: list[str], labels: dict[int, re.Match[str]], place: str
) -> int:
    for at, label in labels.items():
        spellings = (names[at], label[1], *_OTHER_NAMES.get(names[at], ()))
        if heading_key(country or "") in filter(None, map(heading_key, spellings)):
            return at
    choices = suggest(country or "", [names[at] for at in labels])
    problem = f'has no curve for "{country}"' if country else "has a curve for each country"
    raise InputError(f"{place} {problem}. {choices}", "country")
