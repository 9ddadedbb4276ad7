"""What a file's title and name say about its figures."""

import re
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Literal, TypeVar

from longeva.errors import InputError
from longeva.mortality.sex import Sex
from longeva.readers.by_age.settings import Quantity
from longeva.readers.intake import Grid, Table

Meaning = TypeVar("Meaning")
Basis = Literal["period", "cohort"]

_HMD_TITLE = re.compile(
    r"(.+?)[ ,]+(deaths|exposure to risk|death rates|life tables) \((?:period|cohort) ", re.I
)
_HMD_QUANTITIES: dict[str, Quantity] = {
    "deaths": "deaths",
    "exposure to risk": "exposure",
    "death rates": "m",
}
_QUANTITIES: dict[Quantity, str] = {
    "deaths": r"\bdeaths\b(?! per)",
    "exposure": r"\bexposures?\b",
    "m": r"\bm ?x\b|\bcentral (?:death|mortality) rates?\b",
    "q": r"\bq ?x\b|\bprobabilit",
}
_SEXES: dict[Sex, str] = {
    "male": r"\b(?:males?|men|mltper|tables m|männer|männlich|hommes|hombres|mannen|maschi"
    r"|varones|homens|masculin[eo]?s?|uomini|maschile|män|menn|mænd|miehet|mężczy[źz]ni?|muži"
    r"|férfiak|мужчины|s[1-4][pndi]ma)\b|男",
    "female": r"\b(?:females?|women|fltper|tables f|frauen|weiblich|femmes|mujeres|vrouwen"
    r"|femmine|mulheres|f[eé]m[ei]nin[eo]?s?|(?<=e )donne|donne$|femminile|kvinnor"
    r"|kvinner|kvinder|naiset|kobiety?|ženy|nők|женщины|s[1-4][pndi]fa)\b|女",
    "total": r"\b(?:both sexes|bltper|life tables period \w+ total)\b",
}
_COHORT = re.compile(
    r"\b(?:cohorts?|coh|[mfb]ltcoh|c ?mx|c ?exposures|year of birth|kohorten\w*|geburtsjahr\w*)\b"
)
_BASIS = re.compile(f"period|{_COHORT.pattern}")
_PER = re.compile(r"per (?:10{0,2}[, ]?000|mille|thousand)|‰|\(%\)|in (?:%|per ?cent)", re.I)
_OTHER_SUBJECT = re.compile(
    r"(?<!with )(?<!before )(?<!no )(?<!without )\b(?:(?:improvement|lapse|withdrawal|surrender"
    r"|turnover|termination|inception|fertility|marriage) (?:rates?|factors?|probabilit\w+)"
    r"|forces? of mortality|hazard rates?)\b"
)
_RELEASE = re.compile(r"last modified: *(\d+[ -]\w+[ -]\d+)", re.I)


@dataclass(frozen=True)
class Clues:
    population: str
    """The country in an HMD title, or nothing."""
    quantity: Quantity | None
    sex: Sex | None
    release: str
    unit: str
    """Words such as "per 1,000" in the title or a footnote."""
    basis: Basis | None
    is_projection: bool
    mentions_scale: bool
    other_subject: str
    """Words such as "withdrawal rates", in a title that speaks of something other than q."""


def read_clues(grid: Grid, header_row: int) -> Clues:
    """The title is trusted before the sheet's name, and that before the file's."""
    title = " ".join(" ".join(grid.titles(header_row)).split())[:2000]
    texts = [_words(text) for text in (title, grid.sheet or "", PurePath(grid.source).stem)]
    if "population size" in texts[0]:
        raise InputError(
            f"{grid.place} counts the population on 1 January, which is not exposure to risk. "
            "Use HMD's Exposures file."
        )
    hmd, release, unit = _HMD_TITLE.match(title), _RELEASE.search(title), _PER.search(title)
    return Clues(
        population=hmd[1] if hmd else "",
        quantity=_HMD_QUANTITIES.get(hmd[2].lower()) if hmd else _first_stated(_QUANTITIES, texts),
        sex=_first_stated(_SEXES, texts),
        release=release[1] if release else "",
        unit=unit[0] if unit else "",
        basis=_basis(texts),
        is_projection=any(re.search(r"\balt(?:ernative)? ?[123i]+\b", text) for text in texts),
        mentions_scale=any(re.search(r"\bimprovements?\b|\bscale\b", text) for text in texts),
        other_subject=other[0] if (other := _OTHER_SUBJECT.search(texts[0])) else "",
    )


def with_footnotes(clues: Clues, table: Table) -> Clues:
    """A footnote fills in the sex, unit and basis that the title leaves open."""
    notes = " ".join(table.notes)
    unit, basis = _PER.search(notes), _basis([_words(notes)])
    # CDC WONDER lists the choices of its query below the figures.
    query = re.findall(r"# (?:Sex|Gender): ([^#]*)", notes)
    return replace(
        clues,
        sex=clues.sex or _first_stated(_SEXES, [_words(text) for text in query]),
        unit=clues.unit or (unit[0] if unit else ""),
        basis=clues.basis or basis,
    )


def sex_in(name: str) -> Sex | None:
    """The sex that a name states, if it states only one."""
    return _first_stated(_SEXES, [_words(name)])


def cohort_refusal(place: str, evidence: str) -> InputError:
    return InputError(
        f"{place} is cohort data, by year of birth, to judge from {evidence}. Give period data, "
        "by calendar year: from HMD, the Deaths_1x1 and Exposures_1x1 files."
    )


def _basis(texts: list[str]) -> Basis | None:
    """The first mention decides, as cohort tables may go on to name the period that they cover."""
    if found := next(filter(None, map(_BASIS.search, texts)), None):
        return "period" if found[0] == "period" else "cohort"
    return None


def _first_stated(patterns: dict[Meaning, str], texts: list[str]) -> Meaning | None:
    for text in texts:
        if found := [meaning for meaning, pattern in patterns.items() if re.search(pattern, text)]:
            return found[0] if len(found) == 1 else None
    return None


def _words(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold()))
