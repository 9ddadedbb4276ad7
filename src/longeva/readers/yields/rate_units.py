"""Whether a file's rates are decimals, percentages or basis points."""

from typing import Literal

import numpy as np

from longeva.arrays import Bools, Floats
from longeva.errors import InputError, warn
from longeva.readers.intake.units import BASIS_POINTS, PERCENT, is_only_units, units_in
from longeva.readers.yields.rate_quotes import RateQuotes

RateUnits = Literal["percent", "decimal"]

_SURELY_DECIMAL = (-0.02, 0.12)
"""Unmarked rates between these are decimals; as percentages they would all be next to nothing."""
_EXPONENTS = {"decimal": 0} | {unit.name: unit.exponent for unit in (PERCENT, BASIS_POINTS)}


def as_decimals(quotes: RateQuotes, chosen: Bools, units: RateUnits | None) -> tuple[Floats, str]:
    """The chosen rates as decimals, and the unit that the file has them in."""
    place, rates, rows = quotes.table.grid.place, quotes.rates[chosen], quotes.rows[chosen]
    stated = _stated_units(quotes)
    if quotes.unit:
        unit = "percent" if quotes.unit == "%" else quotes.unit
        if units not in (None, unit):
            raise InputError(f"{place} marks its rates as {unit}. Remove this key.", "units")
    else:
        unit = units or _unit_of_bare_numbers(quotes, stated)
        if exponent := _EXPONENTS[unit]:
            rates = np.array([float(f"{rate / 10**-exponent:.15g}") for rate in rates.tolist()])
    if np.abs(rates).max() >= 1:
        at = int(np.abs(rates).argmax())
        raise InputError(
            f"{place}, row {rows[at]}: a rate of {float(rates[at]) * 100:g}% is not possible. "
            f"Correct it, or check that the rates really are written as {unit}."
        )
    if unit != "decimal" and 0 < np.abs(rates).max() < (high := _SURELY_DECIMAL[1]) / 100:
        fix = "" if quotes.unit or units else ' If they are, set `units = "decimal"`.'
        doubt = f"Every rate in {place} is below {high}%. Check that they are not decimals already."
        warn(doubt + fix)
    return rates, unit


def _stated_units(quotes: RateQuotes) -> set[str]:
    """The units of rates that titles, notes and columns of units name. They are then settled."""
    table = quotes.table
    remarks = table.stated_units()
    table.settle(*(one for one in remarks if one.scale in (PERCENT, BASIS_POINTS)))
    cells = [texts[0] for texts in table.unused_cells().values() if len(texts) == 1]
    in_cells = [one for text in cells if is_only_units(text) for one in units_in(text)]
    return {one.scale.name for one in remarks + in_cells if one.scale} & _EXPONENTS.keys()


def _unit_of_bare_numbers(quotes: RateQuotes, stated: set[str]) -> str:
    place, (low, high) = quotes.table.grid.place, _SURELY_DECIMAL
    fix = 'Set `units` to "percent" or "decimal", or end the heading with "(%)"'
    if stated and quotes.conventions.percent:
        stated = stated | {"percent"}
    if len(stated) > 1:
        raise InputError(f'{place} speaks of both percent and basis points. {fix} or "(bp)".')
    if stated:
        return stated.pop()
    if quotes.conventions.percent != ((quotes.rates > low) & (quotes.rates < high)).all():
        return "percent" if quotes.conventions.percent else "decimal"
    at = int(np.abs(quotes.rates).argmax())
    value = quotes.rates[at]
    doubt = f"could be {value:g}% or {value * 100:g}%" if abs(value) < 1 else "is not a decimal"
    raise InputError(f"{place}, row {quotes.rows[at]}: the rate {value:g} {doubt}. {fix}.")
