"""Files with a row for each maturity."""

import re
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from longeva.arrays import Bools, Floats
from longeva.errors import InputError, warn
from longeva.market.zero_curve import LONGEST_MATURITY
from longeva.readers.intake import Column, Grid, Table, heading_key, read_columns
from longeva.readers.intake.dates import parse_date
from longeva.readers.intake.headings import has_columns
from longeva.readers.intake.time_units import periods_a_year
from longeva.readers.intake.units import split_unit
from longeva.readers.yields.rate_quotes import DATE, Conventions, RateQuotes, refuse_repeats
from longeva.readers.yields.tenors import ECB, publisher_of, tenor_years

_YEARS = ("maturity", "term", "tenor", "years", "year", "time", "t", "duration", "time to maturity")
_MONTHS = (
    "months",
    "month",
    *(f"{name} {unit}" for name in _YEARS[:3] for unit in ("months", "in months")),
)
_MATURITY = Column("maturity", "number", (*_YEARS, *_MONTHS, "DATA_TYPE_FM"), minimum=0)
_ZERO = (
    *("zero", "zero rate", "zero yield", "zero coupon rate", "zero coupon yield"),
    *("spot", "spot rate", "spot yield"),
)
_PAR = ("par", "par rate", "par yield", "swap rate")
_FORWARD = tuple(
    f"{term} forward{rate}" for term in ("one-year", "1-year", "1y") for rate in ("", " rate")
)
_INTEREST = (*_ZERO, *_PAR, "yield", "interest rate", "discount rate")
_LAST_RESORT = (*_FORWARD, "forward", "forward rate", "OBS_VALUE")
_INFLATION = ("inflation", "inflation rate", "implied inflation", "breakeven", "RPI", "CPI")

_SHORT_UNIT = re.compile(
    r"(?P<months>months?|mths?|(?<=\()mo?s?(?=\))|^m$)|weeks?|wks?|(?P<days>\bdays?\b|days)",
    re.IGNORECASE,
)
_TERM_WORDS = r"term|tenor|maturitie|\w*laufzeit(?:en)?|échéance|maturité|plazo|looptijd"
_NOT_ZERO = re.compile(r"(?<![a-z])(?:par|swaps?|forwards?|fwd)(?![a-z])", re.IGNORECASE)
_FOLLOWS_FROM_RATES = re.compile(
    r"(?:discount|zero coupon).?(?:factor|price)|^df$|forward", re.IGNORECASE
)
_MOVES_RATES = re.compile(r"spread|margin|adjust|premium|unit.?mult", re.IGNORECASE)
# The ECB's and Eurostat's downloads hold forward rates and par yields beside the spot rates.
_OTHER_ECB_CODE = re.compile(r"(?:IF|PY|SRS)_\d\w+|(?:BETA|TAU)\d", re.IGNORECASE)
_EUROSTAT_KIND, _EUROSTAT_SPOT = "yld_curv", "SPOT_RT"
_NAMES_A_CURVE = re.compile(r"currency|ccy|country|curve(?: name)?|scenario|rating", re.IGNORECASE)
_AS_AT = re.compile(r"\bas (?:at|of|on):? (\d[\d./-]{7,9}|\w+ \w+,? \d{4})\b", re.IGNORECASE)
_CALENDAR_YEARS = (1700, 2300)


def has_rates_by_maturity(grid: Grid, of_inflation: bool) -> bool:
    return has_columns(grid, [_MATURITY, _rate_column(grid, of_inflation)])


def by_maturity(grid: Grid, of_inflation: bool) -> RateQuotes:
    others = [_rate_column(grid, of_inflation), replace(DATE, required=False)]
    table = read_columns(grid, [replace(_MATURITY, kind="text"), *others])
    texts, first_year = table["maturity"].tolist(), None
    spot, publisher = _spot_rows(table)
    tenors = {text: tenor_years(text) for text in set(texts)}
    if any(tenors.values()):
        years = np.array([tenors[text] for text in texts], dtype=float)
        table.refuse(spot & np.isnan(years), "maturity", 'is not a maturity such as "6M" or "10Y".')
    else:
        table = read_columns(grid, [_MATURITY, *others])
        years = table["maturity"] / _maturities_a_year(table)
        if ((years >= _CALENDAR_YEARS[0]) & (years <= _CALENDAR_YEARS[1])).all():
            first_year = int(years.min())
            years = years - first_year + 1
    too_long = f'is over {LONGEST_MATURITY} years. For months, head the column "months".'
    table.refuse(years > LONGEST_MATURITY, "maturity", too_long)
    dates = table.values.get("date")
    keys = [np.where(spot, years, -1 - np.arange(len(table)))]
    refuse_repeats(table, "maturity", keys if dates is None else [*keys, dates.astype(np.int64)])
    used = spot & _quoted(table, years, spot)
    table.check()
    _warn_of_several_curves(table)
    if not spot.all():
        table.details["other series"] = f"{np.sum(~spot):,} rows that are not spot rates"
    chose = "rate" in grid.options.columns or publisher
    table.dismiss(lambda h: _FOLLOWS_FROM_RATES.search(h) or (chose and not _moves_rates(table, h)))
    if dates is None and (day := _date_in_title(table)):
        dates = np.full(len(table), np.datetime64(day, "D"))
    return RateQuotes(
        publisher or _conventions(table, of_inflation),
        table,
        None if dates is None else dates[used],
        years[used],
        table["rate"][used],
        table.rows[used],
        table.units.get("rate"),
        first_year,
    )


def _rate_column(grid: Grid, of_inflation: bool) -> Column:
    """A file may hold several kinds of rate, so headings are tried in order of preference."""
    groups = (_INFLATION,) * of_inflation + (_INTEREST, _LAST_RESORT)
    columns = [Column("rate", "rate", headings, blanks=True) for headings in groups]
    return next((one for one in columns if has_columns(grid, [_MATURITY, one])), columns[0])


def _spot_rows(table: Table) -> tuple[Bools, Conventions | None]:
    """Which rows are not a publisher's other series, and that publisher's conventions."""
    texts = table["maturity"].tolist()
    spot = np.array([not _OTHER_ECB_CODE.fullmatch(text) for text in texts])
    publisher = publisher_of(table["maturity"][spot].tolist())
    if (at := table.unread.get(_EUROSTAT_KIND)) is not None:
        spot = table.grid.cells[table.rows - table.grid.first_row, at] == _EUROSTAT_SPOT
        publisher = ECB  # whose curves Eurostat republishes
    if not spot.any():
        raise InputError(
            f"{table.grid.place} holds only forward rates, par yields or parameters. Download the "
            f"spot rates, whose codes are like SR_10Y or {_EUROSTAT_SPOT}."
        )
    return spot, publisher


def _quoted(table: Table, years: Floats, wanted: Bools) -> Bools:
    """Which rows have a rate. A curve may start late, but a lost long rate would matter."""
    blank = table.blank("rate")
    if len(known := years[wanted & ~blank]):
        later = wanted & blank & (years > known.min())
        table.refuse(later, "rate", "is missing. Fill it in, or list the row in `skip_rows`.")
    if (wanted & blank).any():
        table.details["maturities with no rate"] = f"the first {np.sum(wanted & blank):,}"
    return ~blank


def _warn_of_several_curves(table: Table) -> None:
    """Two curves with no maturity in common would pass for one."""
    for heading, texts in table.unused_cells(_NAMES_A_CURVE.fullmatch).items():
        if len(texts) > 1:
            warn(
                f'{table.grid.place}: "{heading}" differs from row to row, but all are read as one '
                f"curve. Keep one curve's rows, or confirm with {table.ignoring([heading])}."
            )


def _moves_rates(table: Table, heading: str) -> bool:
    return bool(_MOVES_RATES.search(heading)) and table.unused_cells()[heading] != ["0"]


def _date_in_title(table: Table) -> str | None:
    days = {parse_date(text) for text in _AS_AT.findall(" ".join(table.titles))}
    readings = {day for pair in days for day in pair if day}
    return str(readings.pop()) if len(readings) == 1 else None


def _maturities_a_year(table: Table) -> float:
    """The unit of maturities that are bare numbers."""
    heading = table.headings["maturity"]
    unit = _SHORT_UNIT.search(heading)
    cells = [text for texts in table.unused_cells().values() for text in texts]
    other = next((text for text in cells if _SHORT_UNIT.fullmatch(text)), None)
    if (unit and unit["days"]) or (other and not unit):
        raise InputError(
            f'{table.grid.place}: "{heading}" may not be in years, as the file says '
            f'"{unit[0] if unit else other}". Give years, or write each maturity as "6M" or "10Y".'
        )
    if unit:
        return 12 if unit["months"] else 52
    if (periods := periods_a_year(table, "maturity", _TERM_WORDS)) > 12:
        raise InputError(
            f'{table.grid.place} says that "{heading}" is in {table.units["maturity"]}. Give '
            'years, or write each maturity as "6M" or "10Y".'
        )
    return periods


def _conventions(table: Table, of_inflation: bool) -> Conventions:
    heading = split_unit(table.headings["rate"])[0]
    name, key = "Rates by maturity", heading_key(heading)
    if key in map(heading_key, _ZERO):
        return Conventions(name, "zero")
    if key in map(heading_key, _PAR):
        # An inflation swap pays once, at its end.
        return Conventions(name, "zero" if of_inflation else "par")
    if key in map(heading_key, _FORWARD):
        return Conventions(name, "forward")
    grid, said = table.grid, " ".join([heading, *table.titles]).casefold()
    cells = [text for texts in table.unused_cells().values() for text in texts]
    hints = " ".join([said, *table.notes, *cells, grid.sheet or "", PurePath(grid.source).stem])
    doubt = "yield" in said or key == "obsvalue" or bool(_NOT_ZERO.search(hints))
    # Inflation is listed by year as often as by term, and the heading does not say which.
    doubt = doubt or (of_inflation and not re.search("spot|zero|implied|breakeven", said))
    return Conventions(name, None if doubt else "zero", certain=False)
