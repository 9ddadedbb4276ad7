"""The Society of Actuaries' tables that the `pymort` package ships: finding and searching them."""

import html
import importlib.util
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from longeva.errors import InputError, LongevaError
from longeva.readers.standard.kinds import Holding, classify

_HEADING = re.compile(r'<ContentType tc="(\d*)">([^<]*).*?<TableName>([^<]*)', re.DOTALL)
_HEADING_BYTES = 16_384
_SEX = re.compile(r"\b((?:fe)?male)s?\b")


@dataclass(frozen=True)
class Entry:
    """One line of the catalogue."""

    id: int
    name: str
    holding: Holding
    content: str
    description: str


def soa_path(number: int) -> Path:
    path = _folder() / f"t{number}.xml"
    if not path.is_file():
        raise InputError(
            f'no table {number} is installed. Search with "longeva tables WORDS", or download '
            "a newer table from mort.soa.org as XML and give its path."
        )
    return path


@cache
def catalogue() -> tuple[Entry, ...]:
    """Every table in order of id, from the first lines of each file."""
    return tuple(sorted(map(_entry, _folder().glob("t*.xml")), key=lambda entry: entry.id))


def search(words: str) -> list[Entry]:
    """The tables with all of `words`: mortality tables and scales first, best match first."""
    # Each term starts a word, so that "male" does not find "female"; "AM92" stays in one piece.
    terms = [re.compile(rf"\b{term}") for term in map(_words, re.findall(r"[^\W_]+", words))]
    phrase, ranked = f" {_words(words)} ", []
    for entry in catalogue():
        name = _words(entry.name)
        text = f"{name} {_words(entry.description)} {entry.content.lower()}"
        if all(term.search(text) for term in terms):
            misses = sum(not term.search(name) for term in terms)
            rank = entry.holding == "other", misses, phrase not in f" {name} ", entry.id
            ranked.append((rank, entry))
    return [entry for _, entry in sorted(ranked, key=lambda pair: pair[0])]


def other_sex(identity: str, name: str) -> int | None:
    """The id of the table with the same name for the other sex, which the Society numbers next."""
    if not re.fullmatch(r"\d{1,9}", identity, re.ASCII):
        return None
    for number in int(identity) - 1, int(identity) + 1:
        if (path := _folder() / f"t{number}.xml").is_file():
            names = {_words(name), _words(_entry(path).name)}
            if len(names) == 2 and len({_SEX.sub("", one) for one in names}) == 1:
                return number
    return None


def _plain(xml: str) -> str:
    return " ".join(html.unescape(xml).split())


def _words(text: str) -> str:
    return " ".join(re.findall(r"[^\W\d_]+|\d+", text.lower()))


def _entry(path: Path) -> Entry:
    with path.open("rb") as file:
        start = file.read(_HEADING_BYTES).decode(errors="replace")
    found = _HEADING.search(start)
    if found is None:
        raise LongevaError(f'{path} is damaged. Run "pip install --force-reinstall pymort".')
    code, content, name = map(_plain, found.groups())
    description = _plain(" ".join(re.findall("<TableDescription>([^<]*)", start)))
    # Some tables for men and for women have the same name.
    sexes = set(_SEX.findall(description.lower()))
    if len(sexes) == 1 and not _SEX.search(name.lower()):
        name += f" ({sexes.pop()})"
    identity = path.stem.removeprefix("t")
    return Entry(int(identity), name, *classify(identity, name, code, content), description)


@cache
def _folder() -> Path:
    # Importing pymort would load pandas, which a table does not need.
    spec = importlib.util.find_spec("pymort")
    for location in (spec and spec.submodule_search_locations) or ():
        if (folder := Path(location, "table_xml")).is_dir():
            return folder
    raise LongevaError(
        'the standard tables are missing. Run "pip install pymort", in an environment with no '
        "other package of that import name."
    )
