"""Units as files state them: at the end of a heading, or in the words of a title or note."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal


@dataclass(frozen=True)
class Unit:
    name: str
    exponent: int
    """The power of ten by which the column's numbers are multiplied."""

    @property
    def kind(self) -> Literal["rate", "number"]:
        """The kind of column that can be in this unit."""
        return "rate" if self.exponent < 0 and self.name != "hundredths" else "number"


PERCENT, PER_THOUSAND = Unit("percent", -2), Unit("per thousand", -3)
BASIS_POINTS, PER_100_000 = Unit("basis points", -4), Unit("per 100,000", -5)
ONES, HUNDREDTHS = Unit("ones", 0), Unit("hundredths", -2)
THOUSANDS, MILLIONS = Unit("thousands", 3), Unit("millions", 6)
HUNDREDS, TEN_THOUSANDS = Unit("hundreds", 2), Unit("ten thousands", 4)
LAKHS, CRORES, BILLIONS = Unit("lakhs", 5), Unit("crores", 7), Unit("billions", 9)
MONEY_UNITS = {
    unit.name: unit
    for unit in (
        *(HUNDREDTHS, ONES, HUNDREDS, THOUSANDS, TEN_THOUSANDS),
        *(LAKHS, MILLIONS, CRORES, BILLIONS),
    )
}

_MONEY = (
    r"(?:(?:us|hk|nz|[acrs])?\$|[£€¥₹]|usd|gbp|eur|chf|cad|aud|nzd|jpy|sek|nok|dkk|zar|inr|pln"
    r"|czk|huf|brl|mxn|sgd|hkd|cny|rs\.?|kr\.?|dollars|pounds|euros?|rupees)"
)
_THOUSANDS = (
    rf"{_MONEY}? ?(?:['’]?000['’]?s?|thousands) ?{_MONEY}?|{_MONEY} ?k|k ?{_MONEY}"
    r"|t(?:eur|€|chf|sek|kr)|(?<=\()k"
)
_A_YEAR = r"(?: p\.?a\.?)?"
_ENDINGS = [
    (re.compile(rf"(.+?)(?:[ _,]*[(\[]|[ _,]+|(?=[%‰$£€]))(?:in[ _])?(?:{pattern})[)\]]?"), unit)
    for pattern, unit in (
        (r"%|percent|per cent|% ?p\.?a\.?", PERCENT),
        (r"‰|per[ -]?mille|per (?:1[, ]?000|thousand)", PER_THOUSAND),
        (r"bps?|basis points", BASIS_POINTS),
        (r"per 100[, ]?000", PER_100_000),
        (rf"(?:{_THOUSANDS}){_A_YEAR}", THOUSANDS),
        (rf"(?:{_MONEY}? ?millions?|{_MONEY} ?mn?){_A_YEAR}", MILLIONS),
        (rf"(?:{_MONEY}? ?billions?|{_MONEY} ?bn){_A_YEAR}", BILLIONS),
        (rf"{_MONEY}? ?(?:lakhs?|lacs){_A_YEAR}", LAKHS),
        (rf"{_MONEY}? ?crores?{_A_YEAR}", CRORES),
        (rf"{_MONEY}? ?hundreds{_A_YEAR}", HUNDREDS),
        (rf"{_MONEY}? ?ten thousands{_A_YEAR}", TEN_THOUSANDS),
        (rf"(?:pence|cents|hundredths){_A_YEAR}", HUNDREDTHS),
        (rf"{_MONEY}{_A_YEAR}|years|yrs|decimal|m/f|y/n", ONES),
    )
]


def _whole_words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W\d_])(?:{pattern})(?![^\W\d_])", re.IGNORECASE)


_PER = r"(?:per|pro|je|pour|por|na) "
_NO_FIGURE = r"(?<![\d.,])(?<!\d )"  # "3% increases" and "£2 million" state no unit
_NO_HOUR = r"(?<![\d:])(?<![:.]\d\d )(?<!\b\d )(?<!\b1[0-2] )"  # "3 pm", unlike "Pre 97 pm"
# In order: "per 100 000" and "per thousand" are rates, and not numbers in thousands.
_SCALES = (
    (_whole_words(rf"{_PER}(?:100[,. ]?000(?![,. ]?\d)|lakh|hundred thousand)"), PER_100_000),
    (
        _whole_words(
            rf"{_PER}(?:1[,. ]?000(?![,. ]?\d)|mil(?:le?)?|thousand|tausend|duizend|tusen)"
            r"|pro?mil(?:le[an]?|ach)?|‰"
        ),
        PER_THOUSAND,
    ),
    (_whole_words(rf"{_NO_FIGURE}(?:bps|basis points)|(?:(?<=in )|(?<=\()|^)bp"), BASIS_POINTS),
    (
        _whole_words(
            rf"{_NO_FIGURE}(?:%|per ?cent|in percentages?|pro[zc]ent(?:en|ach|ech)?|pour ?cent"
            r"|prosent(?:tia)?|por ci?ento|per cento|(?:en|in|em) p(?:e|ou?)rcent\w+|w proc"
            r"|(?:(?<=in )|(?<=\()|(?<=, ))pct|^pct)"
        ),
        PERCENT,
    ),
    # Chinese and Japanese put no spaces between words.
    (re.compile(r"(?<![\d.,])(?:百万|百萬)[円元]"), MILLIONS),
    (re.compile(r"(?<![\d.,])(?:[万萬][円元]|만 ?원)|ten thousands", re.I), TEN_THOUSANDS),
    (re.compile(r"(?<![\d.,])(?:千[円元]|천 ?원)"), THOUSANDS),
    (_whole_words(rf"{_NO_FIGURE}(?:lakhs?|lacs|(?:(?<=in )|{_MONEY} ?)lac)"), LAKHS),
    (_whole_words(rf"{_NO_FIGURE}(?:crores?|{_MONEY} ?crs?)"), CRORES),
    (
        _whole_words(
            rf"{_NO_FIGURE}(?:(?:{_MONEY} ?['’‘`]?|[a-z]{{0,3}}['’‘`]|r ?|(?<=\()|(?<=in ))"
            r"000(?![,.]?\d)['’]?s?"
            rf"|(?:1[,.]?)?000['’]?s|^000$|units?:? (?:1[,.]?)?000|000 omitted"
            rf"|thousands|(?:(?<=in )|(?<=\()|{_MONEY} )thousand"
            rf"|thousand {_MONEY}|{_MONEY} ?k|k ?{_MONEY}|t(?:eur| ?€|chf|sek|kr)|tsd|tausend"
            r"|tys|tysiącach|tis(?=\.)|tisících|tusen(?:tals?)?|tusinde?r?|tuhatta|ezer|milhares"
            r"|тыс|mila euro|(?:r\$|em) mil"
            r"|milliers|miles de|en miles|migliaia|duizend(?:en|tallen)"
            rf"|(?:[x×]|in) ?{_MONEY}? ?1[,. ]?000(?![,. ]?\d)|{_MONEY}1,?000['’]?s)"
        ),
        THOUSANDS,
    ),
    (
        _whole_words(
            rf"{_NO_FIGURE}(?:millions|millionen|millones|mio|m ?€|m(?:eur|sek|kr|chf)|mln"
            r"|milioni|milhões|miljoen(?:en)?|miljoner|millioner|млн"
            rf"|{_MONEY} ?['’]?(?:mn?|million)|(?:(?<=in )|(?<=\())million)"
        ),
        MILLIONS,
    ),
    (_whole_words(rf"{_NO_FIGURE}(?:billions|mrd|milliards|{_MONEY} ?(?:bn|billion))"), BILLIONS),
    (_whole_words(rf"{_NO_FIGURE}(?:(?:in |\()hundreds|{_MONEY} ?['’]00s?(?!\d))"), HUNDREDS),
    (
        _whole_words(
            rf"{_NO_FIGURE}(?:pence|pennies|cents|centimes|centavos|céntimos|centesimi|rappen"
            r"|öre|øre|paise|(?:euro)?centen|in (?:euro ?)?cent)"
        ),
        HUNDREDTHS,
    ),
)
_PERIODS = (
    (_whole_words(r"(?:four|4)[- ]?(?:week(?:ly|s)|wk(?:ly|s))|lunar(?: month(?:ly)?)?"), 13),
    (_whole_words(r"fortnight(?:ly)?|(?:bi|two|2)[- ]?weekly"), 26),
    (_whole_words(r"(?:semi|twice)[- ]?monthly"), 24),
    (
        _whole_words(
            r"half[- ]?year(?:ly)?|(?:semi|bi)[- ]?annual(?:ly)?|(?:six|6)[- ]monthly"
            r"|halbjähr\w+|semestr\w+"
        ),
        2,
    ),
    (
        _whole_words(
            r"quarterly|qtrly|(?:per |a |each |/ ?)(?:quarter|qtr)|vierteljähr\w+|pro quartal"
            r"|trimestr\w+|per kwartaal"
        ),
        4,
    ),
    (
        _whole_words(
            r"weekly|wkly|(?:per |a |each |/ ?)(?:week|wk)|p[./]?w|wöchentlich\w*|pro woche"
            r"|hebdomadaires?|par semaine|semanal(?:es)?"
        ),
        52,
    ),
    (
        _whole_words(
            r"monthly|mn?thly|month['’]s|[£$€] ?/ ?m"
            r"|(?:per (?:calendar )?|a |each |every |for the |one )(?:month|mth|mo)"
            rf"|{_NO_HOUR}p[./]? ?c?\.?m|monatlich\w*|monats(?:rente|betr)\w+|mtl"
            r"|(?:pro|je|im) monat|mensuel(?:le)?s?|par mois|mensual(?:es|idad)?|(?:al|por) mes"
            r"|mensil[ei]|al mese|mensa(?:l|is)|maandelijks\w*|per maand|maandbedrag\w*"
            r"|per m[åa]n[ae]d|månedlig\w*|miesięczn\w+|^(?:month|mth)$|månads\w+|måneds\w+"
            r"|kuukausi\w+|měsíční|havi|maand(?:pensioen|uitkering)\w*|por mês"
            r"|payroll for (?:the )?month"
        ),
        12,
    ),
    (re.compile(r"月額|月额|每月|毎月|월액"), 12),
    (_whole_words(r"daily (?:rate|pension|amount|benefit)s?|(?<=\()daily|per (?:day|diem)"), 365),
    (re.compile(r"(?<!\d)(?<!year)(?<!day)/ ?(?:month|mth|mo|monat|mois|mes|maand)\b", re.I), 12),
    (
        _whole_words(
            r"annual(?:ly|i[sz]ed)?|yearly|per annum|(?:per|a|each) (?:year|yr)|p[./]?a"
            r"|jährlich\w*|jahres(?:rente|betr)\w+|pro jahr|annuel(?:le)?s?|par an|anual(?:es)?"
            r"|annu[ao]|jaarlijks\w*|per jaar"
        ),
        1,
    ),
)
_FILLER = _whole_words(
    rf"{_MONEY}|in|en|of|per|gross|net|brutto|netto|years?|yrs|months|mths|weeks|days|decimal|text|number"
    r"|date|m/f|y/n|[dmy]{2,4}(?:[-/.]?[dmy]{2,4}){2}"
)


@dataclass(frozen=True)
class StatedUnit:
    """A scale or a period that some words of a file state.

    `words` holds those words alone, so a message may quote it.
    """

    words: str
    where: str
    """The place of the words, such as "row 1"."""
    scale: Unit | None = None
    per_year: int | None = None
    """How many of the period make a year: 12 for "monthly" and 1 for "p.a."."""


def units_in(text: str, where: str = "") -> list[StatedUnit]:
    """Every scale and period that `text` states.

    >>> [(unit.words, unit.per_year) for unit in units_in("Payroll, £'000 a month")]
    [("£'000", None), ('a month', 12)]
    """
    return _take_units(text, where)[0]


def is_only_units(text: str) -> bool:
    """Whether a cell says nothing but how its column is written, as "£ per month" does."""
    found, rest = _take_units(text, "")
    rest, fillers = _FILLER.subn("", rest)
    return bool(found or fillers) and not re.search(r"[^\W_]", rest)


def _take_units(text: str, where: str) -> tuple[list[StatedUnit], str]:
    text, found = " ".join(text[:20_000].replace("_", " ").replace("％", "%").split()), []
    text = re.sub(r"(?<![\d.,£$€])((?:19|20)\d\d) ", r"\1, ", text)  # the year in "2025 £m"
    text = re.sub(r"(?<=[^\W\d_])(?=[%‰£€])|(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text)
    for pattern, meaning in (*_SCALES, *_PERIODS):
        if match := pattern.search(text):
            scale, per_year = (meaning, None) if isinstance(meaning, Unit) else (None, meaning)
            found.append(StatedUnit(match[0], where, scale, per_year))
            text = pattern.sub(" ", text)
    return found, text


@lru_cache(maxsize=4096)
def split_unit(heading: str) -> tuple[str, Unit | None]:
    """A heading without the unit that ends it, and that unit if it changes the numbers.

    >>> split_unit("Pension (£000)")
    ('pension', Unit(name='thousands', exponent=3))
    """
    plain = " ".join(heading.casefold().split()).rstrip("*: ")
    # The shortest name wins: "q per 100 000" is not "q per 100" in thousands.
    found = [
        (match[1], unit) for ending, unit in _ENDINGS if (match := ending.fullmatch(plain[:200]))
    ]
    if found:
        name, unit = min(found, key=lambda pair: len(pair[0]))
        return name, unit if unit.exponent else None
    return plain, None
