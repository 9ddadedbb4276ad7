"""Maturities as people and publishers write them."""

import re

from longeva.readers.intake.units import split_unit
from longeva.readers.yields.rate_quotes import Conventions

_NUMBER = r"\d+(?:[.,]\d\d?)?"
_YEARS = r"y|yrs?|years?|j|jahre?|ans?|años?|ann[oi]|jaar|年"
_MONTHS = r"m|mos?|mths?|months?|monate?|mois|mes(?:es|[ei])?"
_TENORS = (
    re.compile(
        rf"(?:(?P<y>{_NUMBER})[ _-]*(?:{_YEARS}))?[ _-]*(?:(?P<m>{_NUMBER})[ _-]*(?:{_MONTHS}))?"
    ),
    re.compile(rf"(?P<w>{_NUMBER})[ _-]*(?:w|wks?|weeks?)"),
    re.compile(r"(?:y(?P<y>\d{1,3}))?[_-]?(?:m(?P<m>\d{1,3}))?"),  # Eurostat's
)

H15 = Conventions(
    "Federal Reserve H.15 Treasury yields", "par", True, "semi-annual", of_inflation=False
)
ECB = Conventions(
    "European Central Bank spot rates", "zero", True, "continuous", False, of_inflation=False
)
_FITTED = Conventions(
    "Federal Reserve fitted zero rates", "zero", True, "continuous", False, of_inflation=False
)
_CODES = (
    (re.compile(r"(?:h15/h15/)?riflgfc(?:m(?P<m>\d\d)|y(?P<y>\d\d))_n\.\w+"), H15),
    # FRED's copies: DGS10 and DGS6MO are daily, WGS10YR is weekly, GS10 and GS6M are monthly.
    (re.compile(r"[dw]?gs(?:(?P<m>\d+)mo?|(?P<y>\d+)(?:yr?)?)"), H15),
    (re.compile(r"(?:sveny|threefy)(?P<y>\d\d?)"), _FITTED),
    (re.compile(r"(?:.*\byc\.[\w.]+\.)?sr_(?=\d)(?:(?P<y>\d+)y)?(?:(?P<m>\d+)m)?\)?"), ECB),
)


def tenor_years(text: str) -> float | None:
    """A maturity such as "6 Mo" or "10Y", or a publisher's code for one, in years.

    >>> [tenor_years(text) for text in ("6 Mo", "RIFLGFCM03_N.B", "WGS30YR", "SR_1Y6M", "Date")]
    [0.5, 0.25, 30.0, 1.5, None]
    """
    patterns = (*(pattern for pattern, _ in _CODES), *_TENORS)
    for wording in _wordings(text):
        for found in filter(None, (pattern.fullmatch(wording) for pattern in patterns)):
            parts = {unit: number for unit, number in found.groupdict().items() if number}
            if parts:
                in_a_year = {"y": 1, "m": 12, "w": 52}
                return sum(float(n.replace(",", ".")) / in_a_year[u] for u, n in parts.items())
    return None


def publisher_of(texts: list[str]) -> Conventions | None:
    """The conventions of the one publisher whose codes these all are, if there is one."""
    found = {
        next((own for code, own in _CODES if any(map(code.fullmatch, _wordings(text)))), None)
        for text in set(texts)
    }
    return found.pop() if len(found) == 1 else None


def _wordings(text: str) -> tuple[str, ...]:
    return (" ".join(text.casefold().split()), split_unit(text)[0]) if len(text) < 400 else ()
