"""The terms, shared by every instrument, that say when it started and what has happened since."""

import datetime
import inspect
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from longeva.books.book import Book
from longeva.books.members import Members
from longeva.errors import InputError
from longeva.mortality.sex import SEXES
from longeva.simulation.basis import Basis, Mortality
from longeva.simulation.position import Position
from longeva.terms import Rate, Year


def _one_or_several(value: Any) -> str:
    by_name = isinstance(value, dict) and not any(str(k).split("/")[-1] in SEXES for k in value)
    return "<named>" if by_name else "<one>"


if TYPE_CHECKING:
    from longeva.simulation.basis import MortalityLike
    from longeva.terms import Converted

    _Given = MortalityLike | Mapping[str, MortalityLike]
    Bases = Converted[Basis | dict[str, Basis], _Given]
    _Agreed = Converted[Basis | dict[str, Basis] | None, _Given | None]
else:
    Bases = Annotated[
        Annotated[Mortality, Tag("<one>")] | Annotated[dict[str, Mortality], Tag("<named>")],
        Discriminator(_one_or_several),
    ]
    """A field that takes one basis, or several by name."""
    _Agreed = Bases | None

_Day = Annotated[
    datetime.date, Field(strict=True, ge=datetime.date(1700, 1, 1), le=datetime.date(2300, 12, 31))
]
_ON_A_BOOK = "members_at_start", "payments_made", "increases_granted"


class Dated(Position):
    """A position that may have started before the valuation date."""

    start_year: Year | None = None
    """For a deal in force, the year on whose 1 January it started. Ages, the term and strikes are
    then those of the start."""
    start_date: _Day | None = None
    """The day on which a deal in force started, in place of `start_year`."""
    observed: Any = None
    """The mortality that has come about, in any form that `settle` takes as mortality. In a study,
    a source like a settlement's `data`."""
    unobserved_years: Literal["refused", "simulated"] = "refused"
    """What becomes of past years that the deal reads and `observed` lacks."""
    mortality_at_start: _Agreed = None  # type: ignore[assignment]
    """The basis on which strikes and fixed legs were agreed, or one for each of the deal's
    countries or pools by name; by default, today's."""
    members_at_start: Members | None = None
    """For a deal on a book, the members at the start; `book` then holds today's. In a study, a
    file laid out like the book's."""
    payments_made: Any = None
    """For a deal on a book, a `PaymentSchedule` of the benefits paid since the start to the
    covered people in full. In a study, a file."""
    increases_granted: dict[str, tuple[Rate, ...]] | None = None
    """For each index-linked tranche of the book, every rise since the start, earliest first."""

    @model_validator(mode="after")
    def _check_start(self) -> Self:
        if _has_own_start(type(self)):
            return self
        if self.start_year is not None and self.start_date is not None:
            raise InputError("give this or start_date, not both.", "start_year")
        given = [key for key, default in UNSTARTED.items() if vars(self)[key] != default]
        if given and start_of(self) is None:
            raise InputError("this is for a deal in force; add start_year or start_date.", given[0])
        for key in set(given) & set(_ON_A_BOOK):
            if not isinstance(vars(self).get("book"), Book):
                raise InputError("this is for a deal on a `book`; give `observed` instead.", key)
        if self.payments_made is not None:
            from longeva.instruments.payment_schedule import PaymentSchedule

            if not isinstance(self.payments_made, PaymentSchedule):
                raise InputError("give a PaymentSchedule, as read_schedule does.", "payments_made")
            if self.observed is not None:
                raise InputError("give this or `observed`, not both.", "payments_made")
        return self


UNSTARTED = {key: field.default for key, field in Dated.model_fields.items()}
"""The values of these terms in a new deal."""


def start_of(deal: Position) -> datetime.date | None:
    """The day on which a deal in force started; None for a new deal or a book."""
    if not isinstance(deal, Dated) or _has_own_start(type(deal)):
        return None
    return datetime.date(deal.start_year, 1, 1) if deal.start_year else deal.start_date


def is_in_force(deal: Position, today: datetime.date) -> bool:
    """Whether the deal started before `today`."""
    return (start_of(deal) or today) < today


def has_book_of_start(deal: Dated) -> bool:
    """Whether the deal's `book` is as it stood at the start, rather than as it stands today."""
    is_rolled_on = deal.observed is not None or deal.payments_made is not None
    is_on_book = isinstance(vars(deal).get("book"), Book) and start_of(deal) is not None
    return is_on_book and is_rolled_on and deal.members_at_start is None


def _has_own_start(kind: type) -> bool:
    """A user's instrument that has a term of one of these names keeps its own meaning for it."""
    below = kind.__mro__[: kind.__mro__.index(Dated)]
    return any(inspect.get_annotations(one).keys() & UNSTARTED.keys() for one in below)
