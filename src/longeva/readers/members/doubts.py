"""Headings of a member file that could mean two things."""

import re

import numpy as np

from longeva.books.columns import COLUMNS
from longeva.errors import InputError
from longeva.readers.intake import Table, heading_key
from longeva.readers.intake.stacked import as_heading
from longeva.readers.members.headings import mapping, saying

_NOW = saying("remain|left|outstanding|unexpired|current|attained|valuation", "now")
_OTHER_PERSON = re.compile(r"(?:spouse|partner|dependant|dependent|second life)\b", re.IGNORECASE)


def refuse_unclear(table: Table) -> None:
    """Refuse a column whose heading and cells leave its meaning in doubt."""
    for name, heading in table.headings.items():
        if doubt := _doubt(table, name):
            raise InputError(f'{table.grid.place}: "{heading}" {doubt}')


def says_now(table: Table, name: str) -> bool:
    """Whether the heading or the user says that a column is as at the valuation date."""
    return name in table.grid.options.columns or bool(_NOW.search(table.headings[name]))


def _doubt(table: Table, name: str) -> str | None:
    heading, guessed = as_heading(table.headings[name]), name not in table.grid.options.columns
    # Across blank cells, "Spouse" may or may not reach as far as an increase. A death it may.
    upper = [p for p in heading.parts[:-1] if p not in heading.spanned or name == "date_of_death"]
    if guessed and "spouse" not in name and any(map(_OTHER_PERSON.match, upper)):
        return (
            f"may not be the member's own {name}. Set {mapping(table, name, name)} if it is, or "
            "list it in `ignore_columns`."
        )
    if name not in COLUMNS or COLUMNS[name].is_text or table[name].dtype.kind != "f":
        return None
    sizes = np.abs(table[name][table.given(name)])
    unit = table.scales.get(name)
    if unit and unit.name == "percent" and 0 < 100 * sizes.max(initial=0) <= COLUMNS[name].high:
        return (
            "says percent, but its cells are as small as decimals. Take the unit out of the "
            'heading, and write 3% as 0.03 or "3%".'
        )
    is_bare = guessed and heading_key(heading) == "spouse" and name not in table.units
    if is_bare and sizes.any() and np.isin(sizes, (0, 1)).all():
        return (
            f"could be the spouse's share or say who has one. Set {mapping(table, name, name)} for "
            f"the first, or {mapping(table, 'has_spouse', name)} for the second."
        )
    return None
