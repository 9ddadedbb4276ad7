"""Numbers as people write them, with one decimal mark settled for the whole file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from math import nan
from typing import NamedTuple

import numpy as np

from longeva.arrays import Bools, Floats
from longeva.readers.intake.cells import Spellings
from longeva.readers.intake.grid import TEXT

CURRENCY = (
    r"[A-Z]{0,2}\$|[£€¥₹]|USD|GBP|EUR|CHF|CAD|AUD|NZD|JPY|SEK|NOK|DKK|ZAR|INR|PLN|CZK|HUF|BRL|MXN"
    r"|SGD|HKD|CNY|Rs\.?|kr\.?|zł|Kč|円"
)
# Nearly every cell: no sign, no grouping, and no three decimals that could be thousands.
_PLAIN = re.compile(r"-?[0-9]+(?:[.,](?:[0-9]{1,2}|[0-9]{4,}))?")
_WRITTEN = re.compile(
    rf"(?P<sign>[-+]?) ?(?P<before>{CURRENCY})? ?(?P<inner>-?)"
    r"(?P<digits>[0-9.,](?:[0-9.,' ]*[0-9.,])?)(?:[eE](?P<power>[-+]?[0-9]{1,3}))?"
    rf" ?(?:(?P<share>%|‰|bps?)|(?P<after>{CURRENCY}))?(?P<trailing>-?)"
)
_TIDY = str.maketrans("\xa0\u202f\u2009’−–０１２３４５６７８９．，％", "   '--0123456789.,%")
_SHARES = {"%": -2, "‰": -3, "bp": -4, "bps": -4}


def _grammar(mark: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}([{group} '])\d{{3}}(?:\1\d{{3}})*"
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if group == "," else ""
    return re.compile(rf"(?:\d+|{grouped}{lakhs})(?:[{mark}]\d*)?|[{mark}]\d+")


_WITH_POINT, _WITH_COMMA = _grammar(".", ","), _grammar(",", ".")
_POINT_DIGITS, _COMMA_DIGITS = str.maketrans("", "", ", '"), str.maketrans(",", ".", ". '")


class Number(NamedTuple):
    """A text's value under each decimal mark, or NaN, and its currency or percent sign."""

    with_point: float
    with_comma: float
    sign: str = ""


def parse_number(text: str, exponent: int = 0) -> Number:
    """Read `text` times ten to the `exponent`, which its own percent sign overrides.

    >>> parse_number("£1,234"), parse_number("2,5 %")[:2]
    (Number(with_point=1234.0, with_comma=1.234, sign='£'), (nan, 0.025))
    """
    # Spreadsheets keep a number as text with a leading apostrophe, or as ="123".
    text = " ".join(text.translate(_TIDY).split()).removeprefix("'")
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    if bracketed := re.fullmatch(r"([^\d(-]*)\(([^()-]+)\)", text):
        text = f"-{bracketed[1]}{bracketed[2].strip()}"
    parts = _WRITTEN.fullmatch(text)
    if not parts:
        return Number(nan, nan)
    sign, before, inner, digits, power, share, after, trailing = parts.groups("")
    if len(sign + inner + trailing) > 1 or (before and (after or share)):
        return Number(nan, nan)
    # Moving the point in the text keeps 3.1% exactly the float 0.031.
    form = f"{sign}{inner}{trailing}%se{int(power or 0) + _SHARES.get(share, exponent)}"
    # Nobody groups the digits before an exponent, so 1.005E+02 has a decimal point.
    point = _WITH_POINT.fullmatch(digits) and not (power and "," in digits)
    comma = _WITH_COMMA.fullmatch(digits) and not (power and "." in digits)
    return Number(
        float(form % digits.translate(_POINT_DIGITS)) if point else nan,
        float(form % digits.translate(_COMMA_DIGITS)) if comma else nan,
        before or after or share,
    )


def is_number(text: str) -> bool:
    return not np.isnan(parse_number(text)[:2]).all()


@dataclass
class _Readings:
    """One column under both decimal marks."""

    spellings: Spellings
    by_mark: dict[str, Floats]
    signs: dict[str, list[int]]

    def only(self, mark: str) -> Bools:
        other = self.by_mark["," if mark == "." else "."]
        return np.asarray(~np.isnan(self.by_mark[mark]) & np.isnan(other))

    @property
    def ambiguous(self) -> Bools:
        point, comma = self.by_mark.values()
        return np.asarray((point < comma) | (point > comma))

    def signed(self, *signs: str) -> Bools:
        which = np.zeros(len(self.spellings.texts), dtype=bool)
        for sign in signs:
            which[self.signs.get(sign, [])] = True
        return which


def convert_numbers(columns: Sequence[Spellings], stated: str | None, delimiter: str | None) -> str:
    """Give each column its values. Returns the decimal mark, or "" if nothing depends on one."""
    readings = [_read(spellings) for spellings in columns]
    votes = {mark: sum(r.spellings.count(r.only(mark)) for r in readings) for mark in ".,"}
    doubtful = sum(r.spellings.count(r.ambiguous) for r in readings)
    usual = "," if delimiter == ";" else "."
    mark = stated or max(votes, key=lambda mark: (votes[mark], mark == usual))
    # One mistyped "12,34" must not turn a column of "12,345" into small change.
    settled = bool(stated) or votes[mark] > (0 if mark == usual else max(doubtful - 1, 0))
    for reading in readings:
        spellings = reading.spellings
        spellings.refuse(
            reading.only("," if mark == "." else "."),
            f'does not fit the decimal mark "{mark}" '
            + ("set by `decimal`." if stated else "of the file's other numbers. Use one mark."),
        )
        if not settled:
            spellings.refuse(
                reading.ambiguous & (bool(votes[","]) | ~_conventional(spellings, delimiter)),
                'could have a decimal mark or a thousands separator. Set `decimal` to "." or ",".',
            )
        values = reading.by_mark[mark if settled or votes[mark] else "."]
        _check(reading, values)
        whole = spellings.column.kind == "whole"
        values = np.where(spellings.open, values + 0.0, 0 if whole else nan)
        spellings.values = values.astype(np.int64) if whole else values
    return (mark if settled else ".") if doubtful or any(votes.values()) else ""


def _conventional(spellings: Spellings, delimiter: str | None) -> Bools:
    """Texts that the layout settles: where commas separate cells, the decimal mark is a point."""
    if spellings.column.money and not spellings.unit:
        # Money seldom has three decimals, and some spreadsheets export 12.500 between commas.
        return np.array([delimiter == "," and "." not in text for text in spellings.texts])
    if delimiter == "," and spellings.column.kind != "rate":
        return np.ones(len(spellings.texts), dtype=bool)
    return np.array([delimiter in (",", " ") and "," not in text for text in spellings.texts])


def _read(spellings: Spellings) -> _Readings:
    exponent = spellings.unit.exponent if spellings.unit else 0
    point, comma, signs = parse_numbers(spellings.texts, exponent)
    comma[spellings.stored] = point[spellings.stored]
    return _Readings(spellings, {".": point, ",": comma}, signs)


def parse_numbers(
    texts: Sequence[str], exponent: int = 0
) -> tuple[Floats, Floats, dict[str, list[int]]]:
    """`parse_number` for many texts: the values under each mark, and where each sign is."""
    plain = np.fromiter(map(bool, map(_PLAIN.fullmatch, texts)), bool, len(texts)) & (not exponent)
    chosen = np.array(list(compress(texts, plain.tolist())), dtype=TEXT)
    with np.errstate(over="ignore"):  # an absurdly long number is refused later, as infinite
        values = np.strings.replace(chosen, ",", ".").astype(float)
    point, comma = np.full((2, len(texts)), nan)
    point[plain] = np.where(np.strings.find(chosen, ",") < 0, values, nan)
    comma[plain] = np.where(np.strings.find(chosen, ".") < 0, values, nan)
    signs: dict[str, list[int]] = {}
    for at in np.flatnonzero(~plain).tolist():
        point[at], comma[at], sign = parse_number(texts[at], exponent)
        if sign:
            signs.setdefault(sign, []).append(at)
    return point, comma, signs


def _check(reading: _Readings, values: Floats) -> None:
    spellings, column = reading.spellings, reading.spellings.column
    spellings.refuse(~np.isfinite(values), "is not a number.")
    shares = reading.signed(*_SHARES)
    currencies = [sign for sign in reading.signs if sign not in _SHARES]
    spellings.note = ", ".join(reading.signs)
    if column.kind == "rate":
        spellings.refuse(reading.signed(*currencies), "is money, where a rate is expected.")
        largest = np.abs(values[shares & spellings.open]).max(initial=0)
        if largest and not spellings.unit:
            spellings.refuse(
                ~shares & (np.abs(values) / 10 > largest),
                "has no percent sign, unlike others in its column. Write them all one way.",
            )
    else:
        spellings.refuse(shares, "is a percentage, where a plain number is expected.")
        if len(currencies) > 1:
            main = max(currencies, key=lambda sign: spellings.count(reading.signed(sign)))
            spellings.refuse(
                reading.signed(*currencies) & ~reading.signed(main),
                f"is not in {main}, as others in its column are. Use one currency.",
            )
    if column.kind == "whole":
        spellings.refuse(values != np.round(values), "is not a whole number.")
        spellings.refuse(np.abs(values) >= 2**53, "is too large.")
    if column.minimum is not None:
        spellings.refuse(
            values < column.minimum, f"is below the least allowed, {column.minimum:g}."
        )
    if column.maximum is not None:
        problem = f"is above the most allowed, {column.maximum:g}."
        if column.kind == "rate" and not spellings.unit:
            hint = ' Rates are decimals: write 3% as 0.03 or "3%", or end the heading with "(%)".'
            spellings.refuse(~shares & (values > column.maximum), problem + hint)
        spellings.refuse(values > column.maximum, problem)
