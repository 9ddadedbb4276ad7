"""The study's `[books.NAME]` and `[instruments.NAME]` tables."""

import datetime
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from longeva.books.book import Book, BookRef
from longeva.books.columns import COLUMNS
from longeva.books.registry import BOOKS
from longeva.books.segments import BasisChoice
from longeva.books.tranches import Tranches
from longeva.errors import under_key
from longeva.instruments.indemnity_swap import IndemnitySwap
from longeva.instruments.instrument import Instrument
from longeva.instruments.registry import INSTRUMENTS
from longeva.pricing.principle import Principle
from longeva.pricing.registry import build_principle
from longeva.readers.intake.options import ReadOptions
from longeva.readers.members import read_members
from longeva.readers.schedules import read_schedule
from longeva.study.format.form import Form, refuse_keys
from longeva.study.inputs.sources import SourceFile
from longeva.terms import FilePath, Terms, kind_named

Entries = Mapping[str, Any]
StatedPrinciple = Annotated[Principle, BeforeValidator(build_principle)]


class MemberFile(Terms):
    file: FilePath
    """The member file, relative to the study file."""
    in_force_only: bool = False
    """Whether rows that have ended or not yet begun are left out, rather than refused."""
    ages_as_at: datetime.date | None = None
    """The date at which the file's ages hold. They are moved to the valuation date."""


class _Tranched(Terms):
    tranches: Tranches


class _Covered(Terms):
    book: BookRef


SCHEDULE = Form("A schedule with its own settings", (SourceFile, ReadOptions))


class Priced(Terms):
    label: Annotated[str, Field(min_length=1)] | None = None
    """What the trustees' page calls it; by default, its name with spaces for underscores."""
    pricing: StatedPrinciple | None = None
    """Its own principle, as a table like `[pricing]`. A book is priced only if it has one."""
    measures: bool = True
    """Whether to add sensitivities, loss statistics and the split by year, which take more runs."""


BOOK_FORMS = {
    kind: Form(
        f'`[books.NAME]` with `kind = "{kind}"`',
        (book, Priced, MemberFile, ReadOptions),
        ("members", "name"),
    )
    for kind, book in BOOKS.items()
}
KINDS: dict[type, str] = {terms: kind for kind, terms in (BOOKS | INSTRUMENTS).items()}


def instrument_form(kind: str) -> Form:
    return Form(f'`[instruments.NAME]` with `kind = "{kind}"`', (INSTRUMENTS[kind], Priced))


def build_book(name: str, table: Entries, valuation_year: int, asked: tuple[str, ...] = ()) -> Book:
    kind, rest = kind_named(BOOKS, table)
    terms, priced, file, options = BOOK_FORMS[kind].split(rest)
    if "pricing" not in priced:
        refuse_keys(priced.keys() - {"label"}, "on a book that has no `pricing`")
    source, layout = MemberFile(**file), ReadOptions(**options)
    tranches = _Tranched(tranches=terms.get("tranches", {})).tranches
    rated = BasisChoice.among(terms).columns
    extra = (*rated, *(column for column in asked if column not in (*rated, *tranches)))
    with under_key("file"):
        members = read_members(
            source.file,
            layout,
            valuation_year=valuation_year,
            in_force_only=source.in_force_only,
            ages_as_at=source.ages_as_at,
            tranches=tuple(tranches),
            extra=extra,
        )
    return BOOKS[kind](members=members, name=name, **terms)


def build_instrument(name: str, table: Entries) -> Instrument:
    kind, rest = kind_named(INSTRUMENTS, table)
    terms = dict(instrument_form(kind).split(rest)[0])
    if issubclass(INSTRUMENTS[kind], IndemnitySwap) and "book" in terms:
        tranches = tuple(vars(_Covered(book=terms["book"]).book).get("tranches", ()))
        for key in ("fixed_leg", "fee"):
            given = terms.get(key)
            if isinstance(given, Mapping) or (isinstance(given, str) and not given.endswith("%")):
                with under_key(key):
                    file, options = SCHEDULE.split(
                        {"file": given} if isinstance(given, str) else given
                    )
                    source, layout = SourceFile(**file).file, ReadOptions(**options)
                    terms[key] = read_schedule(source, layout, tranches=tranches, heading=key)
    return INSTRUMENTS[kind](**terms)


def columns_asked(book: str, instruments: Entries) -> tuple[str, ...]:
    """The user's own columns of a book that its covers' conditions read."""
    covers = (t for t in instruments.values() if isinstance(t, Mapping) and t.get("book") == book)
    wheres = [cover["where"] for cover in covers if isinstance(cover.get("where"), Mapping)]
    return tuple({name: 0 for where in wheres for name in where if name not in COLUMNS})


def how_priced(table: Entries) -> Priced:
    """Built after the positions, since a principle's quote may name the position that has it."""
    return Priced(**{key: table[key] for key in Priced.model_fields if key in table})
