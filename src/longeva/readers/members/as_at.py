"""The date at which a member file says that its ages hold."""

import re
from collections.abc import Iterator

from longeva.errors import warn
from longeva.readers.intake.dates import parse_date
from longeva.readers.members.draft import Draft
from longeva.readers.members.headings import saying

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


def warn_of_dated_ages(draft: Draft) -> None:
    table, year = draft.table, draft.year
    if year is None or draft.sources.get("age") != "age":
        return
    now = year + year.elapsed
    remarks = [("the heading of the ages", f"age {table.headings['age']}"), *table.remarks()]
    for heading, texts in table.unused_cells(_DATED.search).items():
        if len(texts) == 1:
            remarks.append((f'the column "{heading}"', f"{heading} {texts[0]}"))
    # A skipped row may be a member's, with a date of birth, and a comment is about one member.
    rows = [row for row in table.grid.options.skip_rows if row != table.header_row + 1]
    sideline = {f"row {row}" for row in rows} | {f'the column "{h}"' for h in table.unread}
    # A date beside the word "ages" outranks one "as at", and that the day of an export.
    for marker in (_OF_AGES, _AS_AT, _OF_DATA, _OF_A_DAY):
        found = [
            (max(first - now, now - last), where, int(first))
            for where, text in remarks
            if marker.search(text)
            and (where not in sideline or marker is _OF_AGES or _DATED.search(text))
            for first, last in _spans(text.replace("_", " "), year)
            if abs(first - now) < _LONGEST_AGO
        ]
        if not found:
            continue
        gap, where, stated = min(found)
        if gap > _NEAR:
            warn(
                f"{table.grid.place}: {where} dates the data in {stated}, but its ages are taken "
                f"as they stand on {year.describe()}. Give dates of birth, or bring the ages and "
                "that date up to the valuation."
            )
        return


def _spans(text: str, year: int) -> Iterator[tuple[float, float]]:
    """The earliest and latest time, in years, that each date in `text` can stand for."""
    for match in _DATE.finditer(text):
        whole = re.search(r"(?:19|20)\d\d", match[0])
        before = text[: match.start() + (whole.start() if whole else 0)]
        if _HISTORY.search(text[: match.start()][-30:]) or _HISTORY.search(before[-30:]):
            continue
        dates = parse_date(match[0], year + 1) + parse_date(f"15 {match[0]}")
        if times := [d.year + (d.timetuple().tm_yday - 1) / 365 for d in dates if d]:
            yield min(times), max(times)
        elif whole:
            yield int(whole[0]), int(whole[0]) + 1
