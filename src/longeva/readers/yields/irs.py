"""The IRS's three segment rates, with a row for each month."""

import re

import numpy as np

from longeva.market.stepped_curves import SEGMENT_STARTS
from longeva.readers.intake import Column, Grid, read_columns
from longeva.readers.intake.dates import parse_date
from longeva.readers.intake.headings import has_columns
from longeva.readers.yields.rate_quotes import DATE, Conventions, RateQuotes, refuse_repeats

_MONTH = Column("date", "text", (*DATE.synonyms, "month", "month/year", "period"), required=False)
_SEGMENTS = [
    Column(
        word,
        "rate",
        tuple(
            f"{name}{rate}"
            for name in (f"{word} segment", f"{short} segment", f"segment {short[0]}", short)
            for rate in ("", " rate")
        ),
    )
    for word, short in (("first", "1st"), ("second", "2nd"), ("third", "3rd"))
]


def has_segments(grid: Grid) -> bool:
    return has_columns(grid, _SEGMENTS)


def segments(grid: Grid) -> RateQuotes:
    table = read_columns(grid, [_MONTH, *_SEGMENTS])
    dates = None
    if "date" in table:
        months = np.array(list(map(_month, table["date"].tolist())), dtype="datetime64[M]")
        table.refuse(np.isnat(months), "date", 'is not a month such as "2025-11" or "Nov 2025".')
        refuse_repeats(table, "date", [months.astype(np.int64)])
        dates = months.astype("datetime64[D]").repeat(len(_SEGMENTS))
    units = {table.units.get(column.name) for column in _SEGMENTS}
    if len(units) > 1:
        table.refuse(table.rows == table.rows[0], None, "write the three rates in one unit.")
    table.check()
    table.dismiss()
    return RateQuotes(
        Conventions("IRS segment rates", "segments", True, "annual", of_inflation=False),
        table,
        dates,
        np.tile(SEGMENT_STARTS, len(table)),
        np.column_stack([table[column.name] for column in _SEGMENTS]).ravel(),
        table.rows.repeat(len(_SEGMENTS)),
        units.pop(),
    )


def _month(text: str) -> str:
    """The month as 2025-11, or "NaT". The IRS writes Nov-25, and its dates put the month first."""
    if found := re.fullmatch(r"([A-Za-z]+)\.?[ -](\d\d|\d{4})", text):
        text = f"1 {found[1]} {found[2] if len(found[2]) == 4 else '20' + found[2]}"
    elif found := re.fullmatch(r"(\d{4})[-/](\d\d?)|(\d\d?)[-/](\d{4})", text):
        text = f"{found[1] or found[4]}-{int(found[2] or found[3]):02}-01"
    days = [day for day in reversed(parse_date(text)) if day]
    # Of two readings, a month is more likely to be dated on its first day.
    day = next((day for day in days if day.day == 1), days[0] if days else None)
    return f"{day:%Y-%m}" if day else "NaT"
