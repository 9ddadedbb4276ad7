"""Ages, terms and exposures that a file counts in months, weeks or days."""

import re

from longeva.errors import InputError, warn
from longeva.readers.intake.stacked import as_heading
from longeva.readers.intake.table import Table

_IN_A_YEAR = {"months": 12.0, "weeks": 365.25 / 7, "days": 365.25}
_UNIT = (
    r"(?:(?P<months>months|mths?|mnths|monaten?|mois|meses|mesi|maanden|(?<=\()mo?s?(?=\))"
    r"|month(?=\)?$))|(?P<weeks>weeks|wks|wochen|semaines|semanas)"
    r"|(?P<days>(?<!birth)days|tagen?|jours|días|giorni|dagen))(?![^\W\d_])"
)
_ALONE = re.compile(rf"(?:(?<![^\W\d_])|(?-i:(?=[A-Z][a-z]))|(?=months|mths)){_UNIT}", re.I)
# In these the unit says how finely years are counted, or names a time.
_PRECISION = re.compile(r"nearest|(?:at|of|start|end)[ _]+(?:\w+[ _])?month\b", re.IGNORECASE)
_YEARS = re.compile(r"(?<![a-z])(?:years?|yrs?)(?![a-z])", re.IGNORECASE)
_LINK = (
    r"s?(?: periods?)?(?: (?:is|are|given|stated|shown|measured|counted))*"
    r"(?: (?:in|en) |:? \((?:in )?|: )(?:completed? |whole )?(?:(?:life|person|member)[- ])?"
)


def periods_a_year(table: Table, name: str, subject: str = "") -> float:
    """How many of a column's units make a year.

    The unit is in its heading, in a row of units, or in a remark such as "Terms are in months".
    Such a remark names the column by its heading, or by a word that matches `subject`.
    """
    heading = as_heading(table.headings[name])
    for text in (*heading.units, *_skipped_units(table, name), *reversed(heading.parts)):
        is_aside = text in heading.spanned and "age" in name  # as "Months" over an earlier column
        found = None if is_aside or _PRECISION.search(text) else _ALONE.search(text)
        if _YEARS.search(text):
            if found and (table[name].dtype.kind == "f" and (table[name] % 1 > 0).any()):
                warn(
                    f'{table.grid.place}: "{heading}" is read as years with decimals, so 65.6 is '
                    "not 65 years and 6 months. Convert it if need be, and head it as years."
                )
            return 1
        if found:
            return _noted(table, name, found)
    named = "|".join(filter(None, [re.escape(heading.own), name.replace("_", " "), subject]))
    remark = re.compile(rf"(?<![^\W\d_])(?:{named}){_LINK}{_UNIT}", re.IGNORECASE)
    for _, text in table.remarks():
        if found := remark.search(text[:20_000]):
            return _noted(table, name, found)
    return 1


def refuse_unless_years(table: Table, name: str, subject: str, fix: str) -> None:
    """Refuse a column that can only be read in years."""
    if periods_a_year(table, name, subject) != 1:
        heading, unit = table.headings[name], table.units[name]
        raise InputError(f'{table.grid.place} says that "{heading}" is in {unit}. {fix}')


def _skipped_units(table: Table, name: str) -> list[str]:
    """The column's cell in a row of `skip_rows` directly under the headings."""
    below = table.header_row + 1
    if below not in table.grid.options.skip_rows:
        return []
    text = table.grid.row(below)[table.positions[name]]
    return [] if re.search(r"\d", text) else [text]


def _noted(table: Table, name: str, found: re.Match[str]) -> float:
    table.units[name] = unit = next(unit for unit in _IN_A_YEAR if found[unit])
    return _IN_A_YEAR[unit]
