"""The lives that a file's rates are for, and the kind of its exposures."""

import re
from collections.abc import Sequence

from longeva.errors import InputError, warn
from longeva.readers.by_age.clues import Clues
from longeva.readers.by_age.columns.layout import Figures
from longeva.readers.by_age.settings import RateSettings
from longeva.readers.intake import Table

RATES = ("m", "q", "improvement")
_PART_YEAR = re.compile(
    r"(?:monthly|quarterly|weekly) (?:(?:death|mortality) )?(?:rates?|probabilit\w+|q ?x?)\b",
    re.IGNORECASE,
)
_INITIAL = re.compile(r"initial expos\w+|expos\w+[^.;]{0,20}\binitial", re.IGNORECASE)


def divisor_of(
    table: Table, name: str, column: Figures, clues: Clues, settings: RateSettings
) -> int:
    """What the figures read as column `name` are divided by to give decimals."""
    place, measure = table.grid.place, column.meaning.measure
    stated = [unit for unit in table.stated_units() if unit.scale and unit.scale.kind == "rate"]
    table.settle(*stated)
    if measure not in RATES:
        settings.refuse("per", because=f"{place} holds counts, not rates")
        if measure != "survivors" and table.units.get(name, "").startswith("per"):
            raise InputError(
                f'{place}: "{table.headings[name]}" is a rate, not a count. Say which '
                'rate with `columns = { m = "..." }` or `columns = { q = "..." }`.'
            )
        return 1
    _warn_of_part_years(table, name)
    if column.meaning.per or name in table.units:
        if settings.per != 1:
            settings.refuse("per", because=f"{place} states its own unit")
        return 1 if name in table.scales else column.meaning.per or 1
    if (words := clues.unit or (stated and stated[0].words)) and settings.per is None:
        raise InputError(
            f'{place} says "{words}". Set this to the number of lives that '
            "the rates are for, or to 1 if they are decimals.",
            "per",
        )
    return settings.per or 1


def _warn_of_part_years(table: Table, name: str) -> None:
    for where, text in [("the heading", table.headings[name]), *table.remarks()]:
        if said := _PART_YEAR.search(text):
            warn(
                f'{table.grid.place}: {where} says "{said[0]}", but the rates are read as those '
                "of a whole year. If they are not, convert them."
            )
            return


def is_initial(table: Table, names: Sequence[str], settings: RateSettings) -> bool:
    """Whether the columns of exposures count lives at the start of the year."""
    headings = [table.headings[name] for name in names]
    text = " ".join(headings).casefold()
    stated = next((kind for kind in ("initial", "central") if kind in text), settings.exposure)
    if settings.exposure not in (None, stated):
        raise InputError(f'{table.grid.place} has "{headings[0]}". Remove this key.', "exposure")
    if stated is None and (said := _INITIAL.search(" ".join(table.titles + table.notes))):
        raise InputError(
            f'{table.grid.place} says "{said[0]}". Set this to "initial" or "central".', "exposure"
        )
    return stated == "initial"
