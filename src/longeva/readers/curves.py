"""Curves of interest and of inflation, from files of rates."""

import datetime
import re
from pathlib import PurePath
from typing import Any, cast

import numpy as np

from longeva.arrays import Floats
from longeva.errors import InputError, warn
from longeva.market.curve import Compounding
from longeva.market.inflation import Inflation
from longeva.market.par_curve import ParCurve
from longeva.market.stepped_curves import ForwardCurve, SegmentRates
from longeva.market.zero_curve import Extrapolation, Interpolation, ZeroCurve
from longeva.readers.intake import Grid, ReadOptions, Source, read_grid
from longeva.readers.yields import by_date, by_maturity, eiopa, irs
from longeva.readers.yields.curve_settings import CurveSettings, choose_date, kind_and_compounding
from longeva.readers.yields.rate_quotes import SHORT_CURVE_YEARS, RateKind, RateQuotes
from longeva.readers.yields.rate_units import RateUnits, as_decimals

CurveOfRates = ZeroCurve | ParCurve | ForwardCurve | SegmentRates

_LARGEST_STEP = 0.03
_REAL = re.compile(r"\b(?:real|réels?|realzins\w*|index.linked|inflation.indexed|TIPS)\b", re.I)
_INTEREST = re.compile(r"discount|interest|nominal", re.IGNORECASE)
_NOT_INTEREST = re.compile(
    r"(?:implied|break.?even|rpi|cpi|hicp) (?:inflation|swaps?)|inflation (?:curve|rates|swaps?)"
    r"|^\W*(?:credit |z.)?spreads?\b",
    re.IGNORECASE,
)
_CURVES: dict[RateKind, type[CurveOfRates]] = {
    "zero": ZeroCurve,
    "par": ParCurve,
    "forward": ForwardCurve,
    "segments": SegmentRates,
}
_KINDS = {
    "zero": "zero rates",
    "par": "par yields",
    "forward": "one-year forward rates",
    "segments": "segment rates",
}


def read_curve(
    source: Source,
    date: datetime.date | str | None = None,
    *,
    kind: RateKind | None = None,
    units: RateUnits | None = None,
    compounding: Compounding | None = None,
    interpolation: Interpolation = "linear-zero",
    extrapolation: Extrapolation = "flat-zero",
    country: str | None = None,
    volatility_adjustment: bool = False,
    options: ReadOptions | None = None,
) -> CurveOfRates:
    """One date's discount curve, from a publisher's file or from a table of rates.

    The files of EIOPA, the Bank of England, the ECB, the Federal Reserve, the US Treasury and the
    IRS are known by their layout. The curve keeps the `date` of its quotes.

    Parameters:
        source: The path of the file, or a DataFrame.
        date: The date of the quotes, or the month of segment rates; by default the latest.
        kind: What the rates are, where the file does not say.
        units: Whether 4% is written 4 or 0.04, where the file does not say.
        compounding: By default the publisher's, or else semi-annual for par yields and annual for
            the rest.
        interpolation: Between points: zero rates on a straight line, or a constant forward rate.
        extrapolation: After the last point: its zero rate, or the last forward rate.
        country: In EIOPA's workbook, the country whose curve is read, or "Euro".
        volatility_adjustment: In EIOPA's workbook, whether to read the curve that has it.
        options: How to read the file, such as its sheet or the headings of its columns.

    Example:
        >>> import pandas as pd
        >>> import longeva as lv
        >>> quotes = pd.DataFrame({"Tenor": ["6M", "10Y"], "Spot rate (%)": [3.5, 4.25]})
        >>> lv.read_curve(quotes).rates
        (0.035, 0.0425)
    """
    settings = CurveSettings(
        date=cast(datetime.date, date),  # text is converted
        kind=kind,
        units=units,
        compounding=compounding,
        interpolation=interpolation,
        extrapolation=extrapolation,
        country=country,
        volatility_adjustment=volatility_adjustment,
    )
    return _read(source, settings, options, of_inflation=False)


def read_inflation(
    source: Source,
    date: datetime.date | str | None = None,
    *,
    volatility: float | None = None,
    persistence: float | None = None,
    options: ReadOptions | None = None,
    **settings: Any,
) -> Inflation:
    """A price index, from the Bank of England's workbook of implied inflation or a table of rates.

    Parameters:
        source: The path of the file, or a DataFrame.
        date: The date of the quotes; by default the file's latest.
        volatility: The standard deviation of each year's rise.
        persistence: The correlation of one year's rise with the next.
        options: How to read the file, such as its sheet or the headings of its columns.
        settings: Any of `read_curve`'s, such as `kind="forward"` for a table of yearly rises.

    Example:
        >>> import pandas as pd
        >>> import longeva as lv
        >>> rises = pd.DataFrame({"Year": [2026, 2027], "CPI (%)": [3.5, 2.0]})
        >>> lv.read_inflation(rises, kind="forward").forward_rises([1, 2, 3]).round(4).tolist()
        [0.035, 0.02, 0.02]
    """
    stated = CurveSettings(date=cast(datetime.date, date), **settings)
    if stated.kind not in (None, "zero", "forward"):
        raise InputError('rates of inflation are "zero" or "forward".', "kind")
    curve = _read(source, stated, options, of_inflation=True)
    return Inflation(curve=curve, volatility=volatility, persistence=persistence)


def _read(
    source: Source, settings: CurveSettings, options: ReadOptions | None, of_inflation: bool
) -> CurveOfRates:
    grid = read_grid(source, options, suits=lambda sheet: _suits(sheet, settings, of_inflation))
    quotes = _quotes(grid, settings, of_inflation)
    table, place = quotes.table, grid.place
    _check_subject(quotes, of_inflation)
    if not len(quotes.rates):
        raise InputError(f"{place} has no rates: every one is blank.")
    day, chosen = choose_date(quotes, settings.date)
    order = np.argsort(quotes.maturities[chosen])
    rates, unit = as_decimals(quotes, chosen, settings.units)
    maturities, rates = quotes.maturities[chosen][order], rates[order]
    kind, compounding = kind_and_compounding(quotes, settings, of_inflation)
    # Headings in the Treasury's style do not make a user's own zero rates the Treasury's.
    name = quotes.conventions.name if quotes.conventions.kind in (None, kind) else "Rates"
    when = day and f"{day:%Y-%m}" if kind == "segments" else day
    origin = f"{name} in {PurePath(grid.source).name}{f', {when}' if when else ''}"
    shape = _shape(quotes, settings, kind, maturities)
    if kind != "segments":
        shape["compounding"] = compounding
    try:
        curve = _CURVES[kind](rates=rates.tolist(), source=origin, date=day, **shape)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    if kind != "forward":  # which may well step, as when a scheme's investments change
        _warn_of_steps(maturities, rates, place)
    if maturities[-1] < min(quotes.longest, SHORT_CURVE_YEARS):
        warn(
            f"{place} has no rate beyond {maturities[-1]:.4g} years on {day}, so the rest of the "
            "curve is extrapolated from there. Fill in the longer ones, or choose another `date`."
        )
    details = {
        "layout": name,
        "date": f"{when}{'' if settings.date else ' (the latest in the file)'}" if day else "",
        "rates": f"{_KINDS[kind]}, {compounding} compounding",
        "units": unit,
        "maturities": f"{len(order)}, from {maturities[0]:.4g} to {maturities[-1]:.4g} years",
    }
    rows = np.unique(quotes.rows[chosen])
    if len(rows) < len(table):
        used = f"row {rows[0]}" if len(rows) == 1 else f"{len(rows):,} rows"
        why = "are other dates" if not chosen.all() else "have no rate for this curve"
        details["rows used"] = f"{used}; the other {len(table) - len(rows):,} {why}"
    if len(table.headings) > 16:
        details["columns"] = f"date and {len(table.headings) - 1} maturities"
    table.finish("inflation curve" if of_inflation else "discount curve", details)
    return curve


def _suits(grid: Grid, settings: CurveSettings, of_inflation: bool) -> bool:
    """Whether to read a sheet unasked: of a publisher's several, only the full spot curve."""
    if eiopa.eiopa_labels(grid):
        adjusted = eiopa.has_volatility_adjustment(grid)
        return adjusted == settings.volatility_adjustment and not eiopa.is_shocked(grid)
    if header := by_date.bank_header(grid):
        title = " ".join(grid.titles(header)).casefold()
        return "spot" in title and "short end" not in f"{title} {grid.sheet}".casefold()
    by_term = by_maturity.has_rates_by_maturity(grid, of_inflation)
    return by_term or by_date.tenor_header(grid) is not None or irs.has_segments(grid)


def _quotes(grid: Grid, settings: CurveSettings, of_inflation: bool) -> RateQuotes:
    if labels := eiopa.eiopa_labels(grid):
        return eiopa.eiopa(grid, labels, settings.country, settings.volatility_adjustment)
    for key in filter(vars(settings).get, ("country", "volatility_adjustment")):
        raise InputError(f"this has no effect, as {grid.place} is not EIOPA's. Remove it.", key)
    if header := by_date.bank_header(grid):
        return by_date.bank_of_england(grid, header)
    if settings.kind == "segments" or irs.has_segments(grid):
        return irs.segments(grid)
    by_term = by_maturity.has_rates_by_maturity(grid, of_inflation)
    if not by_term and (header := by_date.tenor_header(grid)) is not None:
        return by_date.by_date(grid, header)
    return by_maturity.by_maturity(grid, of_inflation)


def _check_subject(quotes: RateQuotes, of_inflation: bool) -> None:
    place, titles = quotes.table.grid.place, " ".join(quotes.table.titles)
    if of_inflation and quotes.conventions.of_inflation is False:
        raise InputError(
            f"{place} holds interest rates. Read a file of inflation, such as the Bank of "
            'England\'s "GLC Inflation" workbook.'
        )
    if quotes.conventions.of_inflation and not of_inflation:
        raise InputError(
            f"{place} holds inflation rates, which are not zero rates of interest. Read the "
            "nominal spot rates, and give this file under [inflation.NAME]."
        )
    words = f"{titles} {quotes.table.grid.sheet or ''}"
    is_interest = _INTEREST.search(f"{words} {quotes.table.headings.get('rate', '')}")
    if not (of_inflation or is_interest) and (said := _NOT_INTEREST.search(words)):
        warn(
            f'{place} says "{said[0]}", but its rates are read as whole rates of interest. If '
            'they are, put "discount rates" in its title.'
        )
    if not of_inflation and _REAL.search(words):
        warn(f"{place} holds real rates, which suit only payments stated in today's money.")


def _shape(
    quotes: RateQuotes, settings: CurveSettings, kind: RateKind, maturities: Floats
) -> dict[str, Any]:
    """The terms, apart from its rates, that say what this kind of curve is at each time."""
    place, filling = quotes.table.grid.place, ("interpolation", "extrapolation")
    if kind in ("zero", "par"):
        if quotes.first_year:
            raise InputError(
                f"{place} has a rate for each calendar year. If each is that year's own rate, set "
                '`kind = "forward"`; if not, give maturities in years.'
            )
        return {"maturities": maturities.tolist()} | {k: getattr(settings, k) for k in filling}
    for key in filling:
        if getattr(settings, key) != CurveSettings.model_fields[key].default:
            raise InputError(f"this has no effect on {_KINDS[kind]}. Remove it.", key)
    if kind == "segments":
        return {}
    if maturities[0] not in (0, 1) or (np.diff(maturities) != 1).any():
        raise InputError(
            f"{place} does not have a forward rate for every year from the first. Add the missing "
            "years, or give zero rates."
        )
    return {"first_year": quotes.first_year}


def _warn_of_steps(maturities: Floats, rates: Floats, place: str) -> None:
    """One rate typed in the wrong unit, or a zero put for a blank, shows as a step."""
    steps = np.abs(np.diff(rates))
    if len(steps) and steps.max() > _LARGEST_STEP:
        at = int(steps.argmax())
        first, second = (f"{rates[i] * 100:g}% at {maturities[i]:.4g} years" for i in (at, at + 1))
        warn(f"The rates in {place} jump from {first} to {second}. Check both.")
