"""Books, positions and deals as every function here takes them: by name."""

from collections.abc import Mapping
from typing import TypeVar

from longeva.books.book import Book
from longeva.errors import InputError, under_key
from longeva.instruments.instrument import Instrument
from longeva.risk.deals import Deal
from longeva.simulation.position import Position

Books = Book | Mapping[str, Book]
Deals = Mapping[str, Instrument | Deal]

Held = TypeVar("Held", bound=Position)


def by_name(given: Held | Mapping[str, Held], kind: type, key: str) -> dict[str, Held]:
    """One position or several, as a mapping. A lone one is named for its `kind`."""
    word = kind.__name__.lower()
    named = dict(given) if isinstance(given, Mapping) else {word: given}
    if not named or not all(isinstance(item, kind) for item in named.values()):
        raise InputError(f"give a {word}, or a mapping of one or more by name.", key)
    return named


def deals_by_name(given: Deals, key: str) -> dict[str, Deal]:
    """Each as a `Deal`, which a lone instrument lends its name to."""
    if not isinstance(given, Mapping):
        raise InputError(f'give the {key} by name, as in {{"swap": swap}}.', key)
    with under_key(key):
        return {name: Deal.of(deal, name) for name, deal in given.items()}
