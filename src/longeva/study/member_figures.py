"""Figures about single members, which the results hold only when they are asked for."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.books.book import Book
from longeva.books.workings import member_payments
from longeva.errors import InputError
from longeva.simulation.valuation import Valuation
from longeva.study.check_figures import annual_zero_rates, death_chances_from
from longeva.study.format.error_labels import at_key


def member_figures(
    books: Mapping[str, Book], valuation: Valuation, member_values: bool, member: str | None
) -> dict[str, dict[str, Any]]:
    """What each book's results gain: every row's value, and the calculation of one."""
    if (member_values or member is not None) and not books:
        raise InputError("this study has no books, so it has no members to show.")
    positions = {} if member is None else _positions(books, str(member).strip())
    found: dict[str, dict[str, Any]] = {name: {} for name in books}
    for name, book in books.items():
        if not member_values and name not in positions:
            continue
        with at_key(f"books.{name}"):
            records = _records(book) | {"value": book.member_values(valuation).tolist()}
            if member_values:
                found[name]["member_values"] = records
            if name in positions:
                record = {key: cells[positions[name]] for key, cells in records.items()}
                found[name]["member"] = record | _calculation(book, valuation, positions[name])
    return found


def _positions(books: Mapping[str, Book], member: str) -> dict[str, int]:
    """Where the member is in each book that has one: by id or, without ids, by the file's row."""
    found = {}
    for name, book in books.items():
        members = book.members
        labels = members["id"] if "id" in members else members.origin.rows.astype(str)
        if member and (matches := np.flatnonzero(labels == member)).size:
            found[name] = int(matches[0])
    if not found:
        raise InputError(
            f'no book has the member "{member}". Give an id as the member file has it or, if the '
            "file has no ids, the number of the member's row in it."
        )
    return found


def _records(book: Book) -> dict[str, list[Any]]:
    members = book.members
    return {
        "row": members.origin.rows.tolist(),
        **{name: members[name].tolist() for name in ("id", "sex", "age")},
        "count": members.filled("count", 1.0).tolist(),
    }


def _calculation(book: Book, valuation: Valuation, position: int) -> dict[str, Any]:
    paid = member_payments(book, valuation, position)
    years = np.maximum(paid.seen - 1, 0) // paid.ticks
    count = int(years.max(initial=0)) + 1
    lives = {
        life: {
            "age": paid.ages[life],
            "q": death_chances_from(alive[:: paid.ticks][: count + 1]).tolist(),
            "deaths_by_then": _shares_of_deaths(alive, paid.seen, years, paid.ticks).tolist(),
        }
        for life, alive in paid.alive.items()
    }
    return {
        "lives": lives,
        "spouse_chance": paid.spouse_chance,
        "times": paid.times.tolist(),
        "tranches": paid.names,
        "alive_at": (paid.seen / paid.ticks).tolist(),
        "amounts": {status: amounts.tolist() for status, amounts in paid.amounts.items()},
        "zero_rates": annual_zero_rates(valuation.curve, paid.times),
    }


def _shares_of_deaths(alive: Floats, seen: Ints, years: Ints, ticks: int) -> Floats:
    """The share of its year's deaths that come before each of the ticks `seen`."""
    start, end = alive[years * ticks], alive[(years + 1) * ticks]
    evenly = seen / ticks - years
    return np.asarray(np.divide(start - alive[seen], start - end, out=evenly, where=start != end))
