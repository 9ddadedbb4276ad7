"""What every layout of interest rates is reduced to, and the checks that they share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from longeva.arrays import Floats, Ints
from longeva.market.curve import Compounding
from longeva.readers.intake import Column, Grid, Table, find_header

RateKind = Literal["zero", "par", "forward", "segments"]

SHORT_CURVE_YEARS = 10
"""A curve that stops sooner says little about a pension's value."""
DATE = Column(
    "date",
    "date",
    ("time period", "observation date", "as of", "curve date", "valuation date", "datum"),
)


@dataclass(frozen=True)
class Conventions:
    """What a kind of file says about its own rates; None where it does not say."""

    name: str
    kind: RateKind | None = None
    percent: bool = False
    compounding: Compounding | None = None
    certain: bool = True
    """False when the kind is only the likely one, which the user may overrule."""
    of_inflation: bool | None = None
    """Whether the rates are of inflation rather than of interest."""


@dataclass(frozen=True)
class RateQuotes:
    """Every rate in a file, as written, apart from a unit that its headings or cells mark."""

    conventions: Conventions
    table: Table
    dates: NDArray[Any] | None
    maturities: Floats
    rates: Floats
    rows: Ints
    unit: str | None
    """The unit that headings or cells mark, in which case `rates` are decimals already."""
    first_year: int | None = None
    """The first calendar year, in a file that labels its rates with those."""
    longest: float = 0.0
    """The longest maturity that has a column, whether or not it has a rate on every date."""


def top_rows(grid: Grid) -> list[tuple[int, list[str]]]:
    """The rows that could be the headings, with their numbers."""
    if grid.options.header_row:
        number = find_header(grid, [])
        return [(number, grid.row(number))]
    return list(enumerate(grid.top(30), start=grid.first_row))


def refuse_repeats(table: Table, name: str, keys: Sequence[NDArray[Any]]) -> None:
    _, group, counts = np.unique(
        np.column_stack(keys), axis=0, return_inverse=True, return_counts=True
    )
    repeated = (counts[group.ravel()] > 1) & table.given(name)
    if "date" in table:
        repeated &= table.given("date")
    table.refuse(repeated, name, "appears more than once. Keep one row.")
