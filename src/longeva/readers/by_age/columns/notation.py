"""The words and symbols with which life tables name their figures and the sexes."""

import re
import unicodedata
from typing import Literal

from longeva.mortality.sex import Sex
from longeva.readers.by_age.settings import Quantity

Measure = Quantity | Literal["expectancy", "population", "derived"]
"""A derived column, such as d(x) or T(x), follows from the rates and adds nothing to them."""


def plain_words(text: str) -> list[str]:
    """The words and numbers of a text, without case or accents.

    >>> plain_words("Männlich_qx (2012)")
    ['mannlich', 'qx', '2012']
    """
    letters = unicodedata.normalize("NFKD", text.casefold())
    return re.findall(r"[^\W\d_]+|\d+", "".join(c for c in letters if not unicodedata.combining(c)))


_SEXES: dict[Sex, str] = {
    "male": "male males man men mannlich maennlich manner maenner mann homme hommes masculin "
    "hombre hombres varon varones masculino homem homens maschi uomini mannen mænd menn miehet "
    "mężczyźni muži férfi férfiak erkek мужчины 男 男性",
    "female": "female females woman women weiblich frauen frau femme femmes féminin mujer mujeres "
    "femenino feminino mulher mulheres femmine donne vrouw vrouwen kvinnor kvinder kvinner naiset "
    "kobiety ženy nő nők kadın женщины 女 女性",
    "total": "total both all persons unisex insgesamt gesamt ensemble ambos totaal totale",
}
# Without its accent, the Hungarian word for a woman is the English for a number.
SEX_NAMES: dict[str, Sex] = {
    word: sex for sex, words in _SEXES.items() for word in plain_words(words) if word != "no"
}

_HEADINGS: dict[Measure | None, str] = {
    "deaths": "deaths death dxt numberofdeaths deathcount deathcounts",
    "exposure": "exposure exposures ext etr exposuretorisk exposedtorisk personyears "
    "centralexposure initialexposure",
    "population": "population midyearpopulation",
    "m": "mxt centralrate centraldeathrate centralmortalityrate",
    "q": "q qxt probability deathprobability probabilityofdeath probabilityofdying probdeath",
    "survivors": "survivors",
    "improvement": "improvement improvementrate improvementrates",
    "expectancy": "lifexp",
    "derived": "probsurv pylived totpylived numberdying",
    # These are used for m and q alike.
    None: "rate rates value obsvalue mortality mortalityrate deathrate cruderate",
}
WHOLE_HEADINGS = {key: measure for measure, keys in _HEADINGS.items() for key in keys.split()}
"""What a heading holds that has no other words, written without spaces."""

SYMBOLS: dict[str, Measure] = {"q": "q", "Q": "q", "m": "m", "M": "m", "l": "survivors"}
SYMBOLS |= {"e": "expectancy", "E": "expectancy"}
SYMBOLS |= dict.fromkeys(("mu", *"LTdpPaADNnSCRμ"), "derived")
"""The letter before x, whose case matters: l(x) counts survivors, and L(x) the years they live."""

ACCURACY = re.compile(
    r"margin of error|\bm e\b|standard error|\bse\b|confidence|\b[lu]?ci\b|\b(?:lower|upper)\b"
)
_PHRASES: dict[Measure, str] = {
    "improvement": r"improvements?|(?:projection )?scale",
    "expectancy": r"life expectancy|expectation of life|lebenserwartung|levensverwachting"
    r"|esperan[cz][ae] de vi(?:e|da)|speranza di vita",
    "derived": r"probability of surviv\w+|survival probability|uberlebenswahrscheinlichkeit"
    r"|years lived|number (?:of people )?dying|stationary population|force of mortality"
    r"|number of lives",
    "q": r"probabilit(?:y|ies) of (?:dying|death)|death probabilit(?:y|ies)|sterftekans(?:en)?"
    r"|sterbewahrscheinlichkeit(?:en)?|quotients? de mortalite|probabilites? de deces"
    r"|probabilidade? de (?:muerte|morir|morte)|probabilita di morte|dodsrisk(?:er)?",
    "m": r"(?:central|age specific) (?:death|mortality) rates?",
    "survivors": r"survivors|number surviving|uberlebende|survivants|supervivientes|sopravviventi",
}
PHRASES = {measure: re.compile(rf"\b(?:{words})\b") for measure, words in _PHRASES.items()}
"""What a longer heading holds, by the first of these that is among its plain words."""


def sexes_among(words: list[str]) -> set[Sex]:
    """The sexes that words name. In "total males", the total is not one of the sexes."""
    named = {SEX_NAMES[word] for word in words if word in SEX_NAMES}
    return named - {"total"} or named


def sex_of_label(text: str) -> Sex | None:
    """The sex that a cell names, if it says nothing else."""
    words = [word for word in plain_words(text[:60]) if word not in ("sexes", "sexos")]
    return SEX_NAMES.get(words[0]) if len(words) == 1 else None
