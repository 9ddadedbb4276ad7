"""The settings for a file of rates, and how they are reconciled with what the file says."""

import datetime
import re
from typing import Any

import numpy as np
from pydantic import field_validator

from longeva.arrays import Bools
from longeva.errors import InputError, warn
from longeva.market.curve import Compounding
from longeva.market.zero_curve import Extrapolation, Interpolation
from longeva.readers.intake import Table
from longeva.readers.intake.dates import parse_date
from longeva.readers.yields.rate_quotes import RateKind, RateQuotes
from longeva.readers.yields.rate_units import RateUnits
from longeva.terms import Terms


class CurveSettings(Terms):
    """Which curve to take from a file, and whatever the file does not say about its rates."""

    date: datetime.date | None = None
    """The date of the quotes, or the month of segment rates; by default the file's latest."""
    kind: RateKind | None = None
    """Whether the rates are zero rates, par yields, one-year forward rates or segment rates."""
    units: RateUnits | None = None
    """Whether 4% is written 4 or 0.04."""
    compounding: Compounding | None = None
    """By default the publisher's, or else semi-annual for par yields and annual for the rest."""
    interpolation: Interpolation = "linear-zero"
    """Between points: continuous zero rates on a straight line, or a constant forward rate."""
    extrapolation: Extrapolation = "flat-zero"
    """After the last point: its zero rate, or the forward rate between the last two points."""
    country: str | None = None
    """In EIOPA's workbook, the country whose curve is read, or "Euro"."""
    volatility_adjustment: bool = False
    """In EIOPA's workbook, whether to read the curve with the adjustment, not the basic one."""

    @field_validator("date", mode="before")
    @classmethod
    def _as_date(cls, value: Any) -> Any:
        if value is None:
            return None
        day_first, month_first = parse_date(re.sub(r"^\d{4}-\d\d$", r"\g<0>-01", str(value)))
        if day_first is None or day_first != month_first:
            raise InputError(f'"{value}" is not a date in a clear order. Write it as 2025-09-26.')
        return day_first


_COMPOUNDING = (
    r"continuous|semi.?annual|(?:annual|quarter|month)\w*(?= comp)|stetig|kontinuierlich"
    r"|(?<=compounded )(?:quarter|month)ly|(?<=tion )continue|cont\.? comp|halbjährlich"
)


def choose_date(
    quotes: RateQuotes, wanted: datetime.date | None
) -> tuple[datetime.date | None, Bools]:
    place = quotes.table.grid.place
    if quotes.dates is None:
        if wanted:
            raise InputError(f"this has no effect, as {place} has no dates. Remove it.", "date")
        return None, np.ones(len(quotes.rates), dtype=bool)
    days = np.unique(quotes.dates)
    if wanted and quotes.conventions.kind == "segments":
        wanted = wanted.replace(day=1)
    day = np.datetime64(wanted, "D") if wanted else days[-1]
    if day not in days:
        after = int(np.searchsorted(days, day))
        nearest, *other = sorted(days[max(after - 1, 0) : after + 1], key=lambda d: abs(d - day))
        also = f"; on the other side, {other[0]}" if other else ""
        raise InputError(
            f"{place} has no quotes for {day}. The nearest date that has them is {nearest}{also}.",
            "date",
        )
    if not wanted and len(days) > 1:
        warn(f"{place} holds {len(days):,} dates and the latest, {day}, is used. Set `date`.")
    return day.item(), quotes.dates == day


def kind_and_compounding(
    quotes: RateQuotes, settings: CurveSettings, of_inflation: bool
) -> tuple[RateKind, Compounding]:
    own, place = quotes.conventions, quotes.table.grid.place
    for key, value in (("kind", own.kind), ("compounding", own.compounding)):
        if own.certain and value and getattr(settings, key) not in (None, value):
            raise InputError(f'the rates in {place} are "{value}". Remove this key.', key)
    kind = settings.kind or own.kind
    if kind is None or (of_inflation and kind == "par"):
        par = "" if of_inflation else ', "par" for par yields'
        raise InputError(
            f'{place} does not say what its rates are. Set `kind` to "zero" for spot rates{par} '
            'or "forward" for each year\'s own rate.'
        )
    own_compounding = own.compounding if kind == own.kind else None
    usual: Compounding = "semi-annual" if kind == "par" else "annual"
    if not (settings.compounding or own_compounding):
        _refuse_other_compounding(quotes.table, usual)
    return kind, settings.compounding or own_compounding or usual


def _refuse_other_compounding(table: Table, usual: Compounding) -> None:
    """The default must not overrule what a title, heading or footnote says."""
    cells = table.grid.row(table.header_row) + table.grid.row(table.rows[0])
    text = " ".join(table.titles + cells + table.notes).casefold()
    for word in re.findall(_COMPOUNDING, text):
        if word[:4] != usual[:4]:
            raise InputError(
                f'{table.grid.place} says "{word}", but such rates are taken to have {usual} '
                "compounding. Set `compounding` to the one that they have."
            )
