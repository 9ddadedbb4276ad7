"""What the heading of a column says about its figures."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

from longeva.mortality.sex import Sex
from longeva.readers.by_age.columns.notation import (
    ACCURACY,
    PHRASES,
    SEX_NAMES,
    SYMBOLS,
    WHOLE_HEADINGS,
    Measure,
    plain_words,
    sexes_among,
)
from longeva.readers.by_age.labels import parse_period
from longeva.readers.intake import Heading
from longeva.readers.intake.units import is_only_units, split_unit

_START, _END = r"(?<![^\W\d_])", r"(?![^\W\d_])"
_SYMBOL = re.compile(
    rf"{_START}(?P<span>n|\d\d?)?_?(?P<letter>mu|[^\W\d_])[°0]?[ _]?"
    rf"(?:[(\[] ?(?P<inside>[xy])(?:, ?[nt])? ?[)\]]|(?P<after>[xyXY]){_END})"
)
_SELECT = re.compile(
    rf"{_START}(?P<letter>[ql]) ?_?[({{]?(?:\[(?P<life>[xy]) ?(?P<back>[-–−] ?\d\d?)?\]"
    rf"(?: ?\+ ?(?P<duration>\d\d?))?|(?P<later>[xy]) ?\+ ?(?P<ahead>\d\d?))[)}}]?"
)
_DURATION = re.compile(
    r"(?:(?:select )?(?:durations?|dur|d|t|(?:policy |select )?year|yr|select|sel)[ _.=]*)?"
    r"(\d\d?)(?:\.0)? ?(\+|and over|or more|and later)?"
)
_ULTIMATE = re.compile(r"ult(?:imate|imo)?\.?(?: rates?| q ?x?)?|q ?x?[ _]ult(?:imate)?")
_JOINED_LETTER = re.compile(r"(?i)^(?:([qlm]x|q)([mfhvwk])|([mf])(qx))$")
_FILLERS = {"sexes", "sexos", "sex", "geschlecht", "duration"}
_LETTERS: dict[str, Sex] = {"m": "male", "h": "male", "f": "female", "t": "total"}


@dataclass(frozen=True)
class Stage:
    """Where a column of a select table stands in the years after selection."""

    duration: int | None
    """As the file numbers it, from 0 or from 1. Ultimate rates need not state one."""
    is_ultimate: bool = False
    ahead: int | None = None
    """The attained age less the row's age, where the heading shows it."""


@dataclass(frozen=True)
class Meaning:
    """Whatever a heading states. Most state only one or two of these."""

    measure: Measure | None = None
    is_rate: bool = False
    """Whether it speaks of a rate, which could be m or q."""
    sex: Sex | None = None
    letter: str = ""
    """A letter that may stand for a sex, and has not been settled."""
    life: str = ""
    """The x or y of its symbol."""
    period: tuple[int, int] | None = None
    mentions_year: bool = False
    """Whether the period is only one of the words of a cell, as in "qx (2012)"."""
    stage: Stage | None = None
    per: int | None = None
    whole_band: bool = False
    """Whether it is the chance of dying in a whole band of ages, as nqx is."""
    has_more_words: bool = False
    """Whether some of its words are not understood, as "smokers" is in "qx smokers"."""
    is_vague: bool = False
    """Whether such words stand where the quantity should, so that it is read only if named."""


def meaning_of(heading: Heading) -> Meaning:
    """The meaning of all of a heading's rows, of which a lower one prevails."""
    parts = [_part(text[:200]) for text in reversed(heading.parts)]
    if not parts:
        return Meaning(is_vague=True)
    stated = {
        name: next(filter(None, (getattr(part, name) for part in parts)), default)
        for name, default in vars(Meaning()).items()
    }
    whole = Meaning(**stated)
    is_vague = parts[0].has_more_words and not (whole.measure or whole.is_rate)
    return replace(whole, is_vague=is_vague)


def settle_sexes(meanings: Mapping[int, Meaning]) -> dict[int, Meaning]:
    """The meanings of a file's columns, with the letters that the columns settle between them.

    A y is a woman, and beside it an x is a man. M and H are men only beside women named as
    such: M also stands for mujeres, and for the central rate.
    """
    lives = {meaning.life for meaning in meanings.values()}
    letters = {meaning.letter for meaning in meanings.values()}
    has_women = "f" in letters or any(meaning.sex == "female" for meaning in meanings.values())
    # Hungarian has F for men, beside N.
    is_clear = has_women and not {"m", "h"} <= letters and not {"f", "n"} <= letters
    settled = {}
    for at, meaning in meanings.items():
        if meaning.sex and meaning.letter == "m" and not (meaning.measure or meaning.is_rate):
            meaning = replace(meaning, measure="m", letter="")
        elif meaning.sex and meaning.letter:
            meaning = replace(meaning, letter="", is_vague=not meaning.measure, has_more_words=True)
        elif is_clear and meaning.letter in _LETTERS:
            meaning = replace(meaning, sex=_LETTERS[meaning.letter], letter="")
        elif "y" in lives and meaning.life and not meaning.sex:
            meaning = replace(meaning, sex="female" if meaning.life == "y" else "male")
        settled[at] = meaning
    return settled


def stage_of(text: str) -> Stage | None:
    """The stage that a heading or a cell names, such as "Duration 2+" or "ultimate"."""
    plain = " ".join(text.casefold().split())
    if found := _DURATION.fullmatch(plain):
        return Stage(int(found[1]), bool(found[2]))
    if re.fullmatch(r"select(?: rates?| q ?x?)?|q ?x?[ _]select", plain):
        return Stage(0, ahead=0)
    return Stage(None, is_ultimate=True) if _ULTIMATE.fullmatch(plain) else None


@lru_cache(maxsize=4096)
def _part(text: str) -> Meaning:
    if period := parse_period(text):
        return Meaning(period=period)
    if stage := stage_of(text):
        return Meaning(stage=stage)
    if is_only_units(text):
        return Meaning()
    text = unicodedata.normalize("NFKC", text)
    text = text[: len(split_unit(text)[0])] if "ß" not in text else text
    per = re.match(r"(1(?:00?)?,?000) ?[*×·]? ?(?=[^\W\d_])", text)
    text = _JOINED_LETTER.sub(lambda found: " ".join(filter(None, found.groups())), text)
    text = re.sub(
        r"(?<=[a-z]{2})(?=[A-Z])|(?<=\bq[xy])(?=\d)", " ", text[per.end() if per else 0 :]
    )
    if ACCURACY.search(" ".join(plain_words(text))):
        return Meaning("derived")
    meaning, rest = _symbol(text)
    meaning = _words(meaning, plain_words(rest))
    return replace(meaning, per=int(per[1].replace(",", "")) if per else None)


def _symbol(text: str) -> tuple[Meaning, str]:
    """What the actuary's notation in a text says, and the text without it."""
    text = re.sub(r"\b(?:Q_?\[[XxYy].*|L\[[XY].*|[QL][XY] ?\+.*)", lambda s: s[0].lower(), text)
    text = re.sub(r"\[([xy]) ?\+ ?(\d\d?)\]", r"[\1]+\2", text)  # q[x+1] is meant for q[x]+1
    if found := _SELECT.search(text):
        if found["later"]:
            stage = Stage(int(found["ahead"]), True, int(found["ahead"]))
        else:
            duration = int(found["duration"] or 0)
            stage = Stage(duration, ahead=duration - int((found["back"] or "-0")[1:]))
        meaning = Meaning(SYMBOLS[found["letter"]], life=found["life"] or found["later"])
        return replace(meaning, stage=stage), text.replace(found[0], " ")
    for found in _SYMBOL.finditer(text):
        letter, life = found["letter"], (found["inside"] or found["after"]).lower()
        # "My" and "ex" are also words.
        is_word = found[0].lower() in ("my", "ex") and re.match(r"[ -]\w{3}", text[found.end() :])
        if letter in SYMBOLS and not (is_word and not sexes_among(plain_words(text))):
            whole_band = found["span"] not in (None, "1")
            # In capitals throughout, LX could be either l(x) or L(x); its figures decide.
            measure = "survivors" if found[0] == "LX" else SYMBOLS[letter]
            meaning = Meaning(measure, life=life, whole_band=whole_band)
            return meaning, text.replace(found[0], " ", 1)
    # Scales are named as tables are: G2x and G2y.
    suffix = re.fullmatch(r"[A-Z][A-Z\d]+_?([xy])", text)
    return Meaning(life=suffix[1] if suffix else ""), text


def _words(meaning: Meaning, words: list[str]) -> Meaning:
    """Add what the words beside any symbol say."""
    sexes = sexes_among(words)
    rest = [word for word in words if word not in _FILLERS and SEX_NAMES.get(word) not in sexes]
    years = [word for word in rest if parse_period(word)]
    if len(years) == 1:
        rest.remove(years[0])
        meaning = replace(meaning, period=parse_period(years[0]), mentions_year=True)
    singles = [word for word in rest if len(word) == 1 and word.isalpha() and word not in "qxy"]
    # In "m F" the letter for the sex is the one that cannot be the rate.
    letter = max(singles, key=lambda single: single != "m", default="")
    others = [word for word in rest if word != letter]
    if letter and (not others or "".join(others) in (*WHOLE_HEADINGS, "m")):
        meaning, rest = replace(meaning, letter=letter), others
    key = "".join(rest)
    if key == "m" or key in WHOLE_HEADINGS:
        measure = "m" if key == "m" else WHOLE_HEADINGS[key]
        meaning = replace(meaning, measure=meaning.measure or measure, is_rate=measure is None)
    elif not key.isdigit() and (stage := stage_of(" ".join(rest))):
        meaning = replace(meaning, stage=meaning.stage or stage)
    elif rest:
        text = " ".join(rest)
        named = next((name for name, phrase in PHRASES.items() if phrase.search(text)), None)
        meaning = replace(
            meaning,
            measure=named if named == "improvement" else meaning.measure or named,
            has_more_words=not (named and PHRASES[named].fullmatch(text)),
            whole_band=meaning.whole_band or "x and x n" in text,
        )
        sexes -= {"total"}
    return replace(meaning, sex=sexes.pop() if len(sexes) == 1 else None)
