"""Text, sexes and flags."""

import numpy as np

from longeva.mortality.sex import Sex
from longeva.readers.intake.cells import Spellings
from longeva.readers.intake.grid import TEXT
from longeva.readers.intake.headings import heading_key
from longeva.readers.intake.options import ReadOptions

SEX_WORDS = (
    dict.fromkeys(("m", "male", "males", "man", "men"), "male")
    | dict.fromkeys(("f", "female", "females", "woman", "women"), "female")
    | dict.fromkeys(("männlich", "männer", "homme", "hommes", "hombre", "hombres"), "male")
    | dict.fromkeys(("weiblich", "frauen", "femme", "femmes", "mujer", "mujeres"), "female")
    | dict.fromkeys(("t", "total", "both", "both sexes", "all", "persons", "unisex"), "total")
)
# These only order the advice. M is in neither, being "mujer" beside H and "man" beside V.
_MALE = (
    "1",
    "h",
    "male",
    "homme",
    "hombre",
    "varón",
    "mann",
    "männlich",
    "man",
    "maschio",
    "masculino",
    "masculin",
)
_FEMALE = (
    "2",
    "f",
    "w",
    "v",
    "k",
    "female",
    "femme",
    "mujer",
    "frau",
    "weiblich",
    "vrouw",
    "femmina",
    "femenino",
    "feminino",
    "féminin",
    "kvinna",
    "kvinde",
)
FLAG_WORDS = dict.fromkeys(("true", "t", "yes", "y", "1"), True) | dict.fromkeys(
    ("false", "f", "no", "n", "0"), False
)


def plain_word(text: str) -> str:
    """Lower case, and a code such as 1 as it was before an export made it 1.0."""
    return " ".join(text.casefold().split()).removesuffix(".0")


def sex_words(options: ReadOptions) -> dict[str, str]:
    """Where H is male, M may be "mujer": a sex with a code of its own loses its usual letter."""
    usual = {w: sex for w, sex in SEX_WORDS.items() if len(w) > 1 or sex not in options.sex_codes}
    return usual | {plain_word(str(code)): sex for sex, code in options.sex_codes.items()}


def convert_sexes(spellings: Spellings, options: ReadOptions) -> None:
    known, allowed = sex_words(options), spellings.column.choices or ("male", "female")
    sexes = [known.get(plain_word(text), "") for text in spellings.texts]
    sexes = [sex if sex in allowed else "" for sex in sexes]
    spellings.values = np.array(sexes)
    if ((spellings.values == "") & spellings.open).any():
        problem = "is not one of the `sex_codes`." if options.sex_codes else "is not a sex."
        spellings.refuse(spellings.values == "", f"{problem} {_sex_advice(spellings, options)}")


def _sex_advice(spellings: Spellings, options: ReadOptions) -> str:
    """The setting for the file's own two codes, in the order that they most likely have."""
    texts = [text for text, used in zip(spellings.texts, spellings.open, strict=True) if used]
    codes = {plain_word(text): text.removesuffix(".0") for text in texts}
    codes = {word: text for word, text in codes.items() if SEX_WORDS.get(word) != "total"}
    is_code = [len(word) <= 2 or word in _MALE + _FEMALE or word in SEX_WORDS for word in codes]
    if codes.keys() >= {"m", "f"} or not 0 < len(codes) <= 2 or not all(is_code):
        return "Write M or F, or give the file's code for each sex in `sex_codes`."
    stated = {plain_word(str(code)): sex for sex, code in options.sex_codes.items()}
    ordered = sorted(codes, key=lambda word: (_femaleness(word, stated), word))
    sexes = ["male", "female"][len(ordered) == 1 and _femaleness(ordered[0], stated) > 0 :]
    pairs = ", ".join(f'{sex} = "{codes[w]}"' for sex, w in zip(sexes, ordered, strict=False))
    return f"Check which code is which, and set `sex_codes = {{ {pairs} }}` or the reverse."


def _femaleness(word: str, stated: dict[str, Sex]) -> int:
    if word in stated:
        return 2 if stated[word] == "female" else -2
    return (word in _FEMALE) - (word in _MALE)


def convert_flags(spellings: Spellings) -> None:
    flags = [FLAG_WORDS.get(plain_word(text)) for text in spellings.texts]
    spellings.refuse(np.array([flag is None for flag in flags]), "is not yes or no.")
    spellings.values = np.array(flags, dtype=bool)


def convert_texts(spellings: Spellings) -> None:
    choices = spellings.column.choices
    if not choices:
        spellings.values = np.array(spellings.texts, dtype=TEXT)
        spellings.values[~spellings.open] = ""
        return
    by_key = {heading_key(choice): choice for choice in choices}
    spellings.values = np.array([by_key.get(heading_key(text), "") for text in spellings.texts])
    spellings.refuse(spellings.values == "", f"is not allowed. Choose from: {', '.join(choices)}.")
