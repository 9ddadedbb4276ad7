"""Columns of a member file that are missing, or are there and would not be valued."""

import re

import numpy as np

from longeva.errors import InputError
from longeva.readers.intake import Table, units_in
from longeva.readers.intake.cells import ERROR_CELL
from longeva.readers.intake.dates import is_date
from longeva.readers.intake.headings import closest_heading
from longeva.readers.intake.numbers import CURRENCY, parse_number
from longeva.readers.intake.stacked import as_heading
from longeva.readers.members.headings import AMOUNTS, MEMBER_COLUMNS, mapping, saying
from longeva.readers.members.periods import name_for, stated_period

_BENEFIT = saying(
    "escal|increase|index|reval|gmp|guarant|gtee|certain|defer|spous|depend[ae]nt|joint|surviv"
    "|widow|partner|reversion|overlap|proportion|lump|commut|refund|bonus|surrender|rider|protect"
    "|benefit|premium|assured|income|amount|bridg|pension(?!er)|tranche|accel|adjust|rating"
    "|loading|multipl|death|deceas|retire|payment|freq|status|leaving|transfer|matur|expir"
    "|commenc|start|cola(?![a-z])",
    "term|form|vp|db|count|lives|[crl]pi|esc|prem|nrd|npa|pcls|tfc|avc|end|exit|dead",
)
_PERSON = re.compile(r"spous|depend[ae]nt|joint|surviv|widow|partner|pension", re.IGNORECASE)
_DESCRIPTION = re.compile(
    r"(?<![a-z])(?:(?:sur|fore|first|last|full)?name|id|ref|reference|address|post ?code|zip"
    r"|e-?mail|(?:tele)?phone|notes?|comments?|description|provenance"
    r"|^title|initials|town|city|zip ?code|mobile|ssn|nino|sort code"
    r"|(?:payroll|employee|staff|account|scheme|ni|phone|record|row|serial)[ _]?(?:no|number))\W*$",
    re.IGNORECASE,
)
_FREE_TEXT = saying("note|comment|descr|name", "provenance")
_CODE = re.compile(r"(?:(?<![a-z])(?:no|nr|num|number|code|key|plz)|nummer|#)\W*$", re.IGNORECASE)
_MEASURE = saying("service|factor|ratio|score|decile|band|grade|hours", "age|years?|yrs|alter|fte")
_CALENDAR = saying("date|year|jahr|datum|joined|born", "yr|yob|do[bjrl]")
_SIGN = re.compile(rf"(?<![A-Za-z])(?:{CURRENCY})(?![A-Za-z])")
_PERIOD = re.compile(r"(?<=\d) ?(?:k|p\.?c?[amw]\.?|(?:/|per |a )[a-z]+)$", re.IGNORECASE)
_SAMPLE = 2_000
_LARGEST_CODE, _LARGEST_MEASURE = 12, 130


def refuse_missing_or_unread(table: Table, has_tranches: bool) -> None:
    """Refuse a file with no age or benefit, or with money or a term that would not be valued."""
    money, problems, offered = unread_money(table), [], []
    for what, names in (
        ("the age or date of birth", ("age", "date_of_birth", "age_at_entry")),
        ("the benefit", AMOUNTS),
    ):
        if any(name in table for name in names) or (has_tranches and names is AMOUNTS):
            continue
        name, close = _likeliest(table, names, money)
        setting = mapping(table, name, close) if close else f'`columns = {{ {name} = "..." }}`'
        offered.append(close)
        problems.append(
            f"has no column for {what}. Add {' or '.join(names)}, or name its heading "
            f"with {setting}."
        )
    terms = [heading for heading in table.unread if _looks_like_a_benefit(heading)]
    if unread := [h for h in table.unread if h in (*money, *terms) and h not in offered]:
        listed = ", ".join(f'"{heading}"' for heading in unread)
        problems.append(
            f"has columns that look like benefit terms or money, which would not be valued: "
            f"{listed}.{table.near_misses(unread)} Name each in `columns` to read it, list any "
            f"part of the pension in `tranches`, or value the book without them with "
            f"{table.ignoring(unread)}."
        )
    if problems:
        raise InputError(f"{table.grid.place} " + " It also ".join(problems))


def unread_money(table: Table) -> list[str]:
    """The headings of the unread columns that seem to hold money."""
    scaled = any(scale.exponent > 0 for scale in table.scales.values())
    return [h for h, texts in table.unused_cells().items() if _holds_money(h, texts, scaled)]


def warn_of_unread(table: Table) -> None:
    """Names, addresses and row numbers cannot change a value. Any other column might."""
    counters = [h for h, texts in table.unused_cells(_is_unnamed).items() if _counts_rows(texts)]
    table.dismiss(lambda heading: heading in counters or _DESCRIPTION.search(heading))
    table.warn_unused()


def _likeliest(table: Table, names: tuple[str, ...], money: list[str]) -> tuple[str, str | None]:
    """The column to ask for, and the unread heading that it most likely has."""
    column = next(column for column in MEMBER_COLUMNS if column.name == names[0])
    close = closest_heading(column, table.unused, 0.7)
    if names is AMOUNTS:
        close = close if close in money else (money[0] if len(money) == 1 else close)
        if close and re.search("assured|insured|face|death", close, re.IGNORECASE):
            return "sum_assured", close
        return name_for(stated_period(table, close or "")), close
    cells = table.unused_cells()
    dated = [h for h, texts in cells.items() if all(map(is_date, texts[:20]))]
    born = [h for h in dated if re.search("birth|born|geb|naiss|naci|nasc", h, re.IGNORECASE)]
    close = close or next(filter(re.compile(r"(?i)\bage\b").search, cells), None)
    return ("date_of_birth", born[0]) if born else (names[0], None if close in dated else close)


def _holds_money(heading: str, texts: list[str], scaled: bool) -> bool:
    """Numbers are taken for money unless both they and their heading show something else.

    Small ones are codes or rates, except in a file whose amounts are `scaled` down to that size.
    """
    sample = texts[:: max(len(texts) // _SAMPLE, 1)]
    if any(map(ERROR_CELL.fullmatch, sample)) and not _DESCRIPTION.search(heading):
        return True  # nobody can tell what the formula would give
    numbers = [parse_number(_PERIOD.sub("", text)) for text in sample]
    numbers = [number for number in numbers if not np.isnan(number[:2]).all()]
    is_text = _DESCRIPTION.search(heading) and 2 * len(numbers) < min(len(texts), _SAMPLE)
    if not numbers or is_text or all(n.sign in ("%", "‰", "bp", "bps") for n in numbers):
        return False
    sizes = np.abs(np.nanmax([number[:2] for number in numbers], axis=1))
    if not sizes.any():
        return False
    scales = [unit.scale.kind for unit in units_in(heading) if unit.scale]
    if any(number.sign for number in numbers) or _SIGN.search(heading) or "number" in scales:
        return True
    whole, smaller = (sizes % 1 == 0).all(), np.nanmin([n[:2] for n in numbers], axis=1)
    if sizes.max() <= (_LARGEST_CODE if whole else 1) and not scaled:
        return False
    if np.abs(smaller).max() <= _LARGEST_MEASURE and (scales or _MEASURE.search(heading)):
        return False
    return not (whole and _are_labels(heading, texts))


def _are_labels(heading: str, texts: list[str]) -> bool:
    """Whether whole numbers are references, years or dates."""
    if _CODE.search(heading) or (_DESCRIPTION.search(heading) and not _FREE_TEXT.search(heading)):
        return True
    if _CALENDAR.search(heading):
        return all(
            re.fullmatch(r"(?:19|20)\d\d|0", text) or is_date(text) for text in texts[:_SAMPLE]
        )
    return _is_unnamed(heading) and _counts_rows(texts)


def _is_unnamed(heading: str) -> bool:
    return bool(re.fullmatch(r"column [A-Z]+|Unnamed: \d+|#|no\.?|row|n", heading, re.IGNORECASE))


def _counts_rows(texts: list[str]) -> bool:
    return any(texts == [str(n) for n in range(start, start + len(texts))] for start in (0, 1))


def _looks_like_a_benefit(text: str) -> bool:
    """A spouse's name or a pension's reference does not, but a benefit's description does."""
    heading = as_heading(text)
    if _DESCRIPTION.search(heading):
        return bool(_BENEFIT.search(_PERSON.sub("", heading.own)))
    return any(_BENEFIT.search(part) for part in heading.parts if part not in heading.spanned)
