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
_NEAR = 0.5
"""Years. Ages in whole years are no closer than this to exact ones."""


def warn_of_dated_ages(draft: Draft) -> None:
    table, year = draft.table, draft.year
    if year is None or draft.sources.get("age") != "age":
        return
    now = year + year.elapsed
    remarks = [("the heading of the ages", f"age {table.headings['age']}"), *table.remarks()]
    for heading, texts in table.unused_cells(_AS_AT.search).items():
        if len(texts) == 1 and len(table) > 1:
            remarks.append((f'the column "{heading}"', f"{heading} {texts[0]}"))
    skipped = {f"row {row}" for row in table.grid.options.skip_rows}
    # A date beside the word "ages" outranks one "as at", and that the day of an export.
    for marker in (_OF_AGES, _AS_AT, _OF_DATA):
        found = [
            (max(first - now, now - last), where, int(first))
            for where, text in remarks
            if marker.search(text) and (marker is not _OF_DATA or _is_title(where, skipped))
            for first, last in _spans(text.replace("_", " "), year)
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


def _is_title(where: str, skipped: set[str]) -> bool:
    return where not in skipped and where != "the file's name"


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
