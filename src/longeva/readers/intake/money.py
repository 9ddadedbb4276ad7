"""Amounts of money whose currency, scale or period is in doubt."""

import re

from longeva.errors import InputError
from longeva.readers.intake.numbers import CURRENCY
from longeva.readers.intake.table import Table
from longeva.readers.intake.units import MONEY_UNITS

A_YEAR = re.compile(r"annual|year|(?<![a-z])p\.?a(?![a-z])", re.IGNORECASE)
PART_OF_A_YEAR = re.compile(
    r"month|mth|week|fortnight|quarter|hour|(?<![a-z])p\.?(?:c?\.?m|w)(?![a-z])", re.IGNORECASE
)
_CURRENCY_HEADING = re.compile(r"currenc|(?<![a-z])(?:ccy|curr?)(?![a-z])|währung", re.IGNORECASE)
_STATED = re.compile(rf"(?<![A-Z])(?:{CURRENCY})(?![A-Z])")
_SIGNS = {"£": "GBP", "€": "EUR", "¥": "JPY", "₹": "INR", "US$": "USD"}
_DOLLARS = {"USD", "CAD", "AUD", "NZD"}


def scale_amounts(table: Table) -> None:
    """Give `amounts_in` to the amounts with no scale of their own, or ask for it."""
    grid, setting = table.grid, table.grid.options.amounts_in
    money = [column.name for column in table.columns if column.money and column.name in table]
    bare = [name for name in money if name not in table.scales]
    if not bare:
        grid.options.refuse("amounts_in", because=f"{grid.place} has no amounts that lack a scale")
    if not money:
        return
    stated = table.stated_units() + [unit for name in bare for unit in table.stated_units(name)]
    scales = {unit: unit.scale for unit in stated if unit.scale and unit.scale.kind == "number"}
    table.settle(*scales)
    if setting and setting != "ones":
        table.scales |= dict.fromkeys(bare, MONEY_UNITS[setting])
    elif bare and scales and not setting:
        unit, scale = next(iter(scales.items()))
        listed = " and ".join(f'"{table.headings[name]}"' for name in bare)
        raise InputError(
            f'{grid.place}: {unit.where} says "{unit.words}", which may be the scale of {listed}. '
            f'Set `amounts_in = "{scale.name}"` if it is, or `amounts_in = "ones"` if not.'
        )


def refuse_mixed_currencies(table: Table) -> None:
    """Nothing is converted, so amounts in two currencies would be added as they stand."""
    names = [column.name for column in table.columns if column.money and column.name in table]
    if not names:
        return
    place = table.grid.place
    for heading, texts in table.unused_cells(_CURRENCY_HEADING.search).items():
        if len(found := {_code(text) for text in texts}) > 1:
            codes = ", ".join(sorted(code for code in found if len(code) <= 3)[:10])
            raise InputError(
                f'{place}: "{heading}" holds {codes or "several"}, and Longeva converts '
                "no currency. Give each currency a file of its own; or, if the amounts are all in "
                f"one already, set {table.ignoring([heading])}."
            )
    stated = {
        _code(sign): table.headings[name]
        for name in names
        for sign in _STATED.findall(f"{table.headings[name].upper()} {table.units.get(name, '')}")
    }
    if stated.keys() & _DOLLARS:  # a bare sign stands for any of them
        stated = {code: heading for code, heading in stated.items() if not code.endswith("$")}
    if len(set(stated.values())) > 1:
        listed = " and ".join(f'"{heading}" is in {code}' for code, heading in stated.items())
        raise InputError(f"{place}: {listed}. Give every amount in one currency.")


def _code(text: str) -> str:
    return _SIGNS.get(text.upper(), text.upper())
