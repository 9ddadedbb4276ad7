"""Whether an amount is for a year, a month or some other period."""

from longeva.errors import InputError, warn
from longeva.readers.intake import StatedUnit, Table, units_in
from longeva.readers.intake.money import A_YEAR, PART_OF_A_YEAR
from longeva.readers.intake.stacked import as_heading
from longeva.readers.members.headings import MEMBER_COLUMNS, has_usual_heading, mapping

_MONTHLY = {"annual_amount": "monthly_amount", "spouse_annual_amount": "spouse_monthly_amount"}


def refuse_unclear_periods(table: Table) -> None:
    for name in (column.name for column in MEMBER_COLUMNS if column.name in table):
        if "annual" in name:
            doubt = _doubt_of_annual(table, name)
        elif "monthly" in name:
            doubt = _doubt_of_monthly(table, name)
        else:
            continue
        if doubt:
            raise InputError(f'{table.grid.place}: "{table.headings[name]}" {doubt}')


def stated_period(table: Table, heading: str) -> StatedUnit | None:
    """The period that a column's heading states, or else a shorter one that the file speaks of."""
    return period_in_heading(heading) or _period_elsewhere(table, heading)


def period_in_heading(text: str) -> StatedUnit | None:
    heading = as_heading(text)
    parts = [part for part in reversed(heading.parts) if part not in heading.spanned]
    stated = [unit for part in (*heading.units, *parts) for unit in units_in(part, "its heading")]
    return next((unit for unit in stated if unit.per_year), None)


def name_for(period: StatedUnit | None) -> str:
    """The column that takes a member's amount for that period."""
    if period is None or period.per_year == 1:
        return "annual_amount"
    return "monthly_amount" if period.per_year == 12 else "instalment"


def _period_elsewhere(table: Table, heading: str) -> StatedUnit | None:
    stated = [
        unit for part in as_heading(heading).spanned for unit in units_in(part, "the row above")
    ]
    stated += table.stated_units()
    return next((unit for unit in stated if (unit.per_year or 1) > 1), None)


def _doubt_of_annual(table: Table, name: str) -> str | None:
    heading, guessed = as_heading(table.headings[name]), name not in table.grid.options.columns
    own, said = period_in_heading(heading.own), period_in_heading(heading)
    if not A_YEAR.search(heading.own) and (
        name_for(own) != "annual_amount" or PART_OF_A_YEAR.search(heading.own)
    ):
        other = _other_name(name, own)
        fix = f"Set {mapping(table, other, name)}." if other else "Convert and rename it."
        return f"does not look like an amount a year. {fix}"
    if (said.per_year == 1) if said else A_YEAR.search(heading.own):
        return None
    if guessed and name == "annual_amount" and "frequency" in table and not said:
        return f"could be a year's amount or one payment. {_either(table, name, 'instalment')}"
    if not (said := said or _period_elsewhere(table, heading)):
        return None
    period = "a month" if said.per_year == 12 else "a shorter time"
    evidence = f'{said.where} says "{said.words}"'
    other = _other_name(name, said)
    if guessed:
        fix = (
            _either(table, name, other)
            if other
            else f"Set {mapping(table, name, name)} for the first."
        )
        return f"could be for a year or for {period}, as {evidence}. {fix}"
    if not has_usual_heading(table, name) or name != "annual_amount":
        # The column had to be named in any case, so naming it does not answer this question.
        fix = f"set {mapping(table, other, name)}" if other else "convert it"
        warn(
            f'{table.grid.place}: "{heading}" is read as an amount a year, though {evidence}. '
            f'If it is for {period}, {fix}; if not, put "annual" in its heading.'
        )
    return None


def _doubt_of_monthly(table: Table, name: str) -> str | None:
    heading = as_heading(table.headings[name])
    annual = next(annual for annual, monthly in _MONTHLY.items() if monthly == name)
    guessed = name not in table.grid.options.columns
    said = period_in_heading(heading if guessed else heading.own)
    says_year = A_YEAR.search(heading.own) and not PART_OF_A_YEAR.search(heading.own)
    if (said.per_year != 12) if said else says_year:
        other = annual if not said or said.per_year == 1 else _other_name(annual, said)
        fix = f"Set {mapping(table, other, name)}." if other else "Convert and rename it."
        return f"does not look like an amount a month. {fix}"
    if guessed and not said and heading.spanned and not PART_OF_A_YEAR.search(heading.own):
        return (
            "could be for a month or for a year, as the upper heading stands over another column. "
            + _either(table, name, annual)
        )
    return None


def _other_name(name: str, period: StatedUnit | None) -> str | None:
    if period and period.per_year == 12:
        return _MONTHLY.get(name)
    return "instalment" if period and name == "annual_amount" else None


def _either(table: Table, name: str, other: str) -> str:
    first, second = mapping(table, name, name), mapping(table, other, name)
    return f"Set {first} for the first, or {second} for the second."
