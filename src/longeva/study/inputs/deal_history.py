"""The keys of `[instruments.NAME]` that name files about a deal's past."""

import datetime
from collections.abc import Mapping
from typing import Any

from longeva.books.book import Book
from longeva.errors import InputError, under_key, warn
from longeva.instruments.instrument import Instrument
from longeva.readers.intake.options import ReadOptions
from longeva.readers.schedules import read_schedule
from longeva.simulation.timeline import Timeline
from longeva.study.format.form import as_table
from longeva.study.format.outline import Outline
from longeva.study.inputs import sources
from longeva.study.inputs.estimated_terms import strikes_from_polynomial
from longeva.study.inputs.positions import SCHEDULE, build_book, build_instrument, columns_asked
from longeva.terms import Resolvers, resolving

Entries = Mapping[str, Any]


def build_dated(name: str, table: Entries, outline: Outline, resolvers: Resolvers) -> Instrument:
    """An instrument, with whatever it says of its start read as of that day."""
    terms = dict(as_table(table))
    year, day = terms.get("start_year"), terms.get("start_date")
    if type(year) is int and 1700 <= year <= 2300:
        day = datetime.date(year, 1, 1)
    if type(day) is not datetime.date:  # the instrument says what is wrong, if anything is
        past = next((key for key in ("members_at_start", "payments_made") if key in terms), None)
        if past and year is None and day is None:
            raise InputError("this is for a deal in force; add start_year or start_date.", past)
        return build_instrument(name, table)
    start, book = Timeline(day), terms.get("book")
    if "observed" in terms:
        terms["observed"] = sources.by_country(sources.read_data(terms["observed"], {}, "observed"))
    if isinstance(book, str) and book in outline.books:
        if "members_at_start" in terms:
            with under_key("members_at_start"):
                file = _as_source(terms["members_at_start"])
                terms["members_at_start"] = book_on(start, book, outline, file).members
        elif day < outline.timeline.date and terms.keys() & {"observed", "payments_made"}:
            terms["book"] = book_on(start, book, outline)
            warn(
                f'the deal takes the file of "{book}" as its members on {start.describe()}, but '
                "the book's own value, hedges and capital take it as today's. For those, give the "
                "book today's file, and the deal the earlier one as members_at_start."
            )
        if "payments_made" in terms:
            with under_key("payments_made"):
                source, options = SCHEDULE.split(_as_source(terms["payments_made"]))
                terms["payments_made"] = read_schedule(
                    sources.SourceFile(**source).file,
                    ReadOptions(**options),
                    tranches=tuple(outline.books[book].get("tranches", ())),
                    heading="payments_made",
                )
    strikes = {"polynomial strikes": lambda stated: strikes_from_polynomial(stated, start)}
    with resolving({**resolvers, **strikes}):
        return build_instrument(name, terms)


def book_on(day: Timeline, name: str, outline: Outline, file: Entries | None = None) -> Book:
    """One of the study's books with its ages as of `day`, from its own file or from another."""
    table = {**outline.books[name], **(file or {})}
    return build_book(name, table, day, columns_asked(name, outline.instruments))


def _as_source(given: Any) -> Entries:
    return {"file": given} if isinstance(given, str) else as_table(given)
