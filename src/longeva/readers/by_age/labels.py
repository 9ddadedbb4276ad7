"""Ages, bands of ages, calendar years and periods as files write them."""

import html
import re
from collections.abc import Callable, Iterable, Mapping
from itertools import pairwise

import numpy as np

from longeva.arrays import Ints
from longeva.mortality.table import OLDEST_AGE
from longeva.readers.intake import Table

Band = tuple[int, int]
"""A first age and a width."""

# In place of a band's width:
OPEN = 0
UNSTATED = -1
ALL_AGES = -2
UNKNOWN_AGE = -3

_WHOLE = r"([0-9]{1,3})(?:[.,]0+)?"
_YEARS = re.compile(r"years?(?:old|ofage)?|yrs?|jahren?|jahr|ans?\b|años?|ann[io]|jaar|år")
_AGE_WORD = re.compile(r"^(?:age[ds]?|alter|âge|edad|de(?=\d)|y_?)")
# Each gives the first age and the width from the numbers that it matches.
_FORMS: list[tuple[re.Pattern[str], Callable[..., Band]]] = [
    (re.compile(pattern.replace("N", _WHOLE)), band)
    for pattern, band in (
        ("Ny?", lambda age: (age, UNSTATED)),
        ("(?:<|lt|under|lessthan|unter|moinsde?'?|menosde)N", lambda end: (0, end)),
        ("(?:≤|<=|=<|le|upto|bis)N", lambda last: (0, last + 1)),
        ("N(?:and|&|or)(?:under|younger|below|less)", lambda last: (0, last + 1)),
        ("N(?:[-–—−_t]|to|bis|à|a|tot)N", lambda first, last: (first, last + 1 - first)),
        ("N(?:[-–]<|tounder|tolessthan|bisunter)N", lambda first, end: (first, end - first)),
        (r"\[N[,;-]N[)\[]", lambda first, end: (first, end - first)),
        (r"(?:≥|>=|ge|ab)N", lambda first: (first, OPEN)),
        (r"(?:>|gt)N", lambda before: (before + 1, OPEN)),
        (
            r"N(?:\+|plus|(?:and|&|or)(?:over|older|above|more|up)|(?:und|u\.|oder)(?:mehr|älter)"
            r"|(?:et|ou)plus|[yo]más|e(?:più|oltre|mais)|(?:en|of)(?:ouder|meer)|oumais"
            r"|(?:lat)?iwięcej|o(?:g|ch)(?:der)?(?:over|över|äldre)|avíce|[歳岁]以上)",
            lambda first: (first, OPEN),
        ),
    )
]
_ALL = {"total", "all", "allages", "_t", "insgesamt", "ensemble", "totaal", "totale"}
# Eurostat's open class starts at an age that differs by country, and that its file leaves out.
_UNKNOWN = {"unk", "unknown", "notstated", "ns", "unbekannt", "y_open", "open-endedageclass"}
_YEAR = re.compile(
    r"x?([12])[.,'’]?([0-9]{3})(?:[.,]0+)?([-+]?|(?:and|&|or)(?:later|after|beyond)|onwards?)"
    r"(?:\((?:provisional|partial|preliminary)[a-z]*\))?"
)
_PERIOD = re.compile(r"([12][0-9]{3})(?:[-–—/]|to)([12][0-9]{3}|[0-9]{2})")
_LONGEST_PERIOD = 11


def parse_age(text: str) -> Band | None:
    """The first age and the width of a band.

    >>> parse_age("1-4"), parse_age("≤ 20"), parse_age("Y_GE85") == (85, OPEN)
    ((1, 4), (0, 21), True)
    """
    # Eurostat can write a code and its label together, as "Y60:60 years".
    plain = re.sub(r"^(y\w[\w-]*|total|unk):.+", r"\1", _squeezed(html.unescape(text[:60])))
    if plain in _ALL or plain in _UNKNOWN:
        return 0, ALL_AGES if plain in _ALL else UNKNOWN_AGE
    plain = _AGE_WORD.sub("", _YEARS.sub("", re.sub(r"(?<=\d)ans(?=[eo])", "", plain)))
    for pattern, band in _FORMS:
        if found := pattern.fullmatch(plain):
            numbers = [int(number) for number in found.groups()]
            first, width = band(*numbers)
            is_range = len(numbers) == 2 or first < numbers[0] or plain[0] in "<lu"
            return (
                None if max(numbers) >= OLDEST_AGE or (is_range and width < 1) else (first, width)
            )
    return None


def parse_ages(texts: Iterable[str]) -> dict[str, Band | None]:
    """Each label's band. Ranges that share their ends, as 97-98 and 98-99 do, exclude the last."""
    bands = {text: parse_age(text) for text in set(texts)}
    ranges = {
        text: band
        for text, band in bands.items()
        if band and band[1] > 1 and len(re.findall(r"\d+", text)) == 2
    }
    ends = sorted({(first, first + width - 1) for first, width in ranges.values()})
    later = {band[0] for band in bands.values() if band and band[1] in (OPEN, UNSTATED)}
    touching = [one[1] == following[0] for one, following in pairwise(ends)]
    if all(touching) and (touching or (ends and ends[0][1] == max(later, default=None))):
        bands |= {text: (first, width - 1) for text, (first, width) in ranges.items()}
    return bands


def parse_year(text: str) -> tuple[int, int] | None:
    """The year, and −1 or 1 for HMD's marks of before and after a change of territory.

    >>> parse_year("1914-"), parse_year("1914"), parse_year("1910-1914")
    ((1914, -1), (1914, 0), None)
    """
    found = _YEAR.fullmatch(_squeezed(text))
    if not found or not 1600 <= (year := int(found[1] + found[2])) <= 2300:
        return None
    return year, {"-": -1, "+": 1}.get(found[3], 0)


def parse_period(text: str) -> tuple[int, int] | None:
    """The first and last years of a period, or of a single year.

    >>> parse_period("2022/24"), parse_period("1999")
    ((2022, 2024), (1999, 1999))
    """
    if year := parse_year(text):
        return year[0], year[0]
    if not (found := _PERIOD.fullmatch(_squeezed(text))):
        return None
    first, last = int(found[1]), int(found[2])
    if last < 100:
        last = first + (last - first) % 100
    return (first, last) if first >= 1600 and 0 <= last - first < _LONGEST_PERIOD else None


def middle_year(period: tuple[int, int]) -> int:
    """The year at which a period stands: the earlier, where two share its middle."""
    return (period[0] + period[1]) // 2


def ages_of(table: Table, column: str) -> tuple[Ints, Ints]:
    """Each row's first age and width. A cell that may be blank, and is, has an unknown age."""
    bands = parse_ages(table[column].tolist()) | {"": (0, UNKNOWN_AGE)}
    problem = "is not an age. Write a whole age, a band such as 60-64, or an open one such as 110+."
    return _parsed(table, column, bands, problem)


def years_of(table: Table) -> tuple[Ints, Ints]:
    """Each row's single year, and its mark of a change of territory."""
    years = {text: parse_year(text) for text in set(table["year"].tolist())}
    return _parsed(table, "year", years, "is not a single calendar year, such as 1990.")


def periods_of(table: Table) -> tuple[Ints, Ints, Ints]:
    """Each row's year or middle year, its mark of a change of territory, and its span in years."""
    texts = table["year"].tolist()
    periods = {text: parse_period(text) for text in set(texts)}
    spans = {period for period in periods.values() if period and period[0] < period[1]}
    singles = {period[0] for period in periods.values() if period and period not in spans}
    # Among single years, a period is likely to be their subtotal.
    inside = any(first <= year <= last for first, last in spans for year in singles)
    if not spans or inside or len(singles) >= len(spans):
        return *years_of(table), np.ones(len(texts), dtype=np.int64)
    problem = "is not a calendar year such as 1990, or a period such as 1990-1994."
    firsts, lasts = _parsed(table, "year", periods, problem)
    return (firsts + lasts) // 2, np.zeros_like(firsts), lasts + 1 - firsts


def _parsed(
    table: Table, column: str, known: Mapping[str, tuple[int, int] | None], problem: str
) -> tuple[Ints, Ints]:
    texts = table[column].tolist()
    table.refuse([known[text] is None for text in texts], column, problem)
    pairs = np.array([known[text] or (0, 0) for text in texts], dtype=np.int64)
    return pairs[:, 0], pairs[:, 1]


def _squeezed(text: str) -> str:
    # Spreadsheets keep a label as text with a leading apostrophe, or as ="1-4".
    return "".join(text.casefold().split()).removeprefix("=").strip("'\"")
