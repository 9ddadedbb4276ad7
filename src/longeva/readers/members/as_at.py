"""The date at which a member file says that its ages hold."""

import datetime
import re
from collections.abc import Iterator
from typing import cast

from longeva.errors import InputError, warn
from longeva.readers.intake.dates import parse_date
from longeva.readers.members.draft import Draft
from longeva.readers.members.headings import saying
from longeva.terms import Terms

_OF_AGES = saying("leeftijd", "ages?|âges?|alter|edad(?:es)?|età")
_AS_AT = saying(
    "valuation|effective|census|stichtag|peildatum|bewertung|situation|position",
    "as[ _-]?(?:at|of|on)|at|stand|per|au|al|zum",
)
_OF_DATA = saying("extract|snapshot|payroll|member|pensioner|bestand|listing|export", "data|run")
_OF_A_DAY = re.compile(r"\d[/.-]\d\d?[/.-]\d|\d\w{0,2} [a-z]+ \d{4}|[a-z] \d\d?, \d{4}", re.I)
_DATED = saying("valuation|stichtag|extract", "as[ _-]?(?:at|of)")
_HISTORY = re.compile(
    r"(?:pre|post|before|after|since|from|until|act|born|retired|established|closed|©|no\.?)"
    r"(?:\W+(?:in|on))?\W*$",
    re.IGNORECASE,
)
_DATE = re.compile(
    r"(?<![\d£$€])(?:\d{4}-\d\d-\d\d|20\d{6}|\d\d?[/.-]\d\d?[/.-](?:\d{4}|\d\d)"
    r"|(?:\d\d?(?:st|nd|rd|th|\.|er)?[ -])?[^\W\d]{3,9}\.?[ -](?:\d\d?(?:st|nd|rd|th)?,? )?"
    r"(?:19|20)\d\d|\d\d?[ -][a-z]{3}[ -]\d\d|(?:19|20)\d\d)(?!\d)",
    re.IGNORECASE,
)
_LONGEST_AGO = 20
"""Years. An earlier date is a birth or the scheme's start, and not the date of the data."""
_NEAR = 0.5
"""Years. Ages in whole years are no closer than this to exact ones."""
_TIMES_LEFT = ("duration", "term", "deferral", "guarantee", "premium_term")
_NEXT_BIRTHDAY = re.compile(r"next[ _]birthday", re.IGNORECASE)


class _DatedAges(Terms):
    ages_as_at: datetime.date


def move_ages_on(draft: Draft, stated: datetime.date | str) -> None:
    """Add the time from the date at which the ages hold to the valuation date."""
    table, year = draft.table, draft.year
    day = _DatedAges(ages_as_at=cast(datetime.date, stated)).ages_as_at  # text is converted
    labels = {"age": "ages", "spouse_age": "spouses' ages"}
    if not (names := [name for name in labels if name in table]):
        problem = f"this has no effect, because {table.grid.place} has no ages. Remove it."
        raise InputError(problem, "ages_as_at")
    if year is None:
        raise InputError("`ages_as_at` needs the year of the valuation; give it.", "valuation_year")
    if abs(gap := -year.time_of(day)) > _LONGEST_AGO:
        problem = f"this is over {_LONGEST_AGO} years from the valuation date. Check it."
        raise InputError(problem, "ages_as_at")
    for name in names:
        # An age of 0 stands for no spouse, and must not grow into one.
        ages = draft.columns[name]
        draft.keep(name, name, ages + gap * ((ages > 0) | (name == "age")))
        draft.notes[labels[name]] = f'"{table.headings[name]}" on {day}, {gap:+.2f} years'
    draft.has_dated_ages = True
    stale = [f'"{table.headings[name]}"' for name in _TIMES_LEFT if name in table]
    if stale and abs(gap) > _NEAR:
        warn(
            f"{table.grid.place}: the ages are moved from {day}, but not {' or '.join(stale)}. "
            "Check that those are as at the valuation date."
        )


def warn_of_ages(draft: Draft) -> None:
    """Ages are taken as exact on the valuation date, whatever else the file says of them."""
    table = draft.table
    if draft.sources.get("age") != "age":
        return
    if not draft.has_dated_ages:
        _warn_of_dates(draft)
    for where, text in [("the heading of the ages", table.headings["age"]), *table.remarks()]:
        if _NEXT_BIRTHDAY.search(text) and not draft.has_dated_ages:
            warn(
                f'{table.grid.place}: {where} says "next birthday", but ages are taken as exact, '
                "which makes these half a year too high on average. Give dates of birth, or set "
                "`ages_as_at` to six months after the date of the data."
            )
            return


def _warn_of_dates(draft: Draft) -> None:
    table, year = draft.table, draft.year
    if year is None:
        return
    now = year + year.elapsed
    remarks = [("the heading of the ages", f"age {table.headings['age']}"), *table.remarks()]
    for heading, texts in table.unused_cells(_DATED.search).items():
        if len(texts) == 1:
            remarks.append((f'the column "{heading}"', f"{heading} {texts[0]}"))
    # A skipped row may be a member's, with a date of birth, and a comment is about one member.
    rows = [row for row in table.grid.options.skip_rows if row != table.header_row + 1]
    sideline = {f"row {row}" for row in rows} | {f'the column "{h}"' for h in table.unread}
    sideline |= {where for where, _ in table.grid.floating if "comment" in where}
    # A date beside the word "ages" outranks one "as at", and that the day of an export.
    for marker in (_OF_AGES, _AS_AT, _OF_DATA, _OF_A_DAY):
        found = [
            (max(first - now, now - last), where, int(first), day)
            for where, text in remarks
            if marker.search(text)
            and (where not in sideline or marker is _OF_AGES or _DATED.search(text))
            for first, last, day in _spans(text.replace("_", " "), year)
            if abs(first - now) < _LONGEST_AGO
        ]
        if not found:
            continue
        gap, where, stated, day = min(found)
        if gap > _NEAR:
            warn(
                f"{table.grid.place}: {where} dates the data in {stated}, but its ages are taken "
                f"as they stand on {year.describe()}. To move them on, set "
                + (f"`ages_as_at = {day}`" if day else "`ages_as_at` to the day of the data")
                + f"; if they are up to date, set `ages_as_at = {year.date}`."
            )
        return


def _spans(text: str, year: int) -> Iterator[tuple[float, float, str]]:
    """The earliest and latest time, in years, that each date in `text` can stand for.

    The third item is the day itself, if the text leaves no doubt of it.
    """
    for match in _DATE.finditer(text):
        whole = re.search(r"(?:19|20)\d\d", match[0])
        before = text[: match.start() + (whole.start() if whole else 0)]
        if _HISTORY.search(text[: match.start()][-30:]) or _HISTORY.search(before[-30:]):
            continue
        exact = set(filter(None, parse_date(match[0], year + 1)))
        dates = [*exact, *parse_date(f"15 {match[0]}")]
        if times := [d.year + (d.timetuple().tm_yday - 1) / 365 for d in dates if d]:
            yield min(times), max(times), str(exact.pop()) if len(exact) == 1 else ""
        elif whole:
            yield int(whole[0]), int(whole[0]) + 1, ""
