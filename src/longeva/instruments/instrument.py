"""What every instrument declares, beyond its legs."""

import dataclasses
import functools
from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Annotated, Any, ClassVar, Literal, Self, get_args

from pydantic import Field, field_validator

from longeva.books.book import Book
from longeva.errors import InputError
from longeva.instruments.following.start_terms import Dated, start_of
from longeva.instruments.traits import Traits
from longeva.market.curve import Curve
from longeva.simulation.basis import Basis
from longeva.simulation.position import Leg, Position, legs_of
from longeva.statistics.figure_units import FigureUnit

Side = Literal["hedger", "investor"]
"""The hedger receives the protection, and the investor takes the risk."""

Age = Annotated[int, Field(ge=0, le=149)]
Amount = Annotated[float, Field(gt=0)]
Lives = Annotated[int, Field(ge=1, le=2_000_000_000)]
Probability = Annotated[float, Field(ge=0, le=1)]
Term = Annotated[int, Field(ge=1, le=150)]
Lag = Annotated[int, Field(ge=0, le=10)]

# Cover above a strike may be written on several times a book's payments.
MOST_SHARE = 5.0


class Instrument(Dated):
    """Contract terms, valued for the stated side. A subclass is also its study-file schema.

    A subclass describes a new deal. Given a start, it is followed from then with no more code.
    """

    size_terms: ClassVar[tuple[str, ...]] = ("face", "notional", "payment", "share")
    """The terms, of those that the class has, to which all its payments are proportional."""
    quotation_units: ClassVar[Mapping[str, FigureUnit]] = {}
    """How the report shows each of the `quotations`: as "money", "percent", "basis-points",
    "years" or "count". One that is left out is shown as a plain number."""
    principal_loss_leg: ClassVar[str | None] = None
    """For a bond that can lose its principal, the leg that pays the loss to the hedger."""

    @classmethod
    def __pydantic_init_subclass__(cls, **settings: Any) -> None:
        super().__pydantic_init_subclass__(**settings)
        for name in ("legs", "assumptions", "traits"):
            member = getattr(cls, name)
            own = member.fget if isinstance(member, property) else member
            if callable(own) and not hasattr(own, "is_followed"):
                wrapped = _following(name, own)
                setattr(cls, name, wrapped if own is member else property(wrapped))

    @field_validator("mortality", check_fields=False)
    @classmethod
    def _keep_level_risk_out_of_the_index(cls, mortality: Any) -> Any:
        """An error in a scheme's level is its own, so no index shares it, even on its table."""
        if isinstance(mortality, dict):
            return {name: basis.without("level") for name, basis in mortality.items()}
        return mortality.without("level") if isinstance(mortality, Basis) else mortality

    @property
    @abstractmethod
    def buys_protection(self) -> bool:
        """Whether the valued side is the hedger, rather than the investor who takes the risk."""

    @property
    def traits(self) -> Traits:
        """What hedging, capital and pricing know of the deal. The defaults follow from the terms
        `book`, `share` and `mortality`, where it has them.
        """
        book, basis, share = (vars(self).get(key) for key in ("book", "mortality", "share"))
        if isinstance(book, Book):
            return Traits(book, share or 1.0, MOST_SHARE / (share or 1.0))
        return Traits(index_mortality=basis if isinstance(basis, Basis) else None)

    def contracts(self) -> list[Self]:
        """The parts that can be bought apart, which a hedge's design may size one by one."""
        return [self]

    def hedger_legs(self, valuation_year: int) -> tuple[Leg, ...]:
        """The legs of the protected side, whose certain ones are what it pays for its cover.

        They are those of the deal with another `side` or, if it has none, its own reversed.
        """
        legs = legs_of(self, valuation_year)
        if self.buys_protection:
            return legs
        field = type(self).model_fields.get("side")
        for side in get_args(field.annotation) if field else ():
            if (other := self.replace(side=side)).buys_protection:
                return legs_of(other, valuation_year)
        return tuple(map(_reversed, legs))

    @property
    def principal_at_risk(self) -> float | None:
        """What an expected loss is quoted as a share of, for deals that can attach and exhaust."""
        return None

    def maximum_loss(self, curve: Curve) -> float | None:
        """The present value of the risky legs when the cover is used up; None if it has no cap."""
        return None

    def quotations(self, leg_values: Mapping[str, float], curve: Curve) -> dict[str, float]:
        """Figures the market quotes, such as a par spread, from each leg's unsigned value."""
        return {}

    def cover(self, valuation_year: int) -> tuple[Leg, ...]:
        """The legs that depend on mortality, signed as the hedger receives them."""
        risky = tuple(leg for leg in legs_of(self, valuation_year) if leg.risk is not None)
        return risky if self.buys_protection else tuple(map(_reversed, risky))

    def yearly_loss_legs(self, valuation_year: int) -> tuple[Leg, ...]:
        """For a deal that measures its loss each year, two legs: the share of the principal that
        each year costs, and 1 in the first year to cost any. Other deals have none."""
        return ()

    def settled_legs(self, start_year: int) -> tuple[Leg, ...]:
        """The legs whose payments follow from realised mortality alone."""
        return self.legs(start_year)

    def sizes(self) -> dict[str, float | tuple[float, ...]]:
        """Those of the `size_terms` that the deal states."""
        return {key: size for key in self.size_terms if (size := getattr(self, key, None))}

    def scaled(self, factor: float) -> Self:
        """The same deal with every payment multiplied by `factor`."""
        sizes = self.sizes()
        if not sizes:
            raise InputError(f"{type(self).__name__} does not say which terms set its size.")
        return self.replace(
            **{
                key: [part * factor for part in size] if isinstance(size, tuple) else size * factor
                for key, size in sizes.items()
            }
        )

    @property
    def _hedger_sign(self) -> Literal[1, -1]:
        """The sign of a leg that the hedger receives."""
        return 1 if self.buys_protection else -1

    @property
    def _investor_sign(self) -> Literal[1, -1]:
        """The sign of a leg that the hedger pays."""
        return -1 if self.buys_protection else 1


def traits_of(position: Position) -> Traits:
    """A deal's traits; a book has none but the defaults."""
    return position.traits if isinstance(position, Instrument) else Traits()


def _following(name: str, own: Callable[..., Any]) -> Callable[..., Any]:
    """A subclass's `legs`, `assumptions` or `traits`, made to hold for a deal in force too."""

    @functools.wraps(own)
    def member(deal: Instrument, *args: Any, **keywords: Any) -> Any:
        if start_of(deal) is None:
            return own(deal, *args, **keywords)
        from longeva.instruments.following import declared, followed

        if name == "legs":
            return followed.legs_today(deal, *args, *keywords.values())
        if name == "traits":
            return declared.traits_in_force(deal, own(deal))
        return declared.assumptions_in_force(deal, own(deal))

    vars(member)["is_followed"] = True
    return member


def _reversed(leg: Leg) -> Leg:
    return dataclasses.replace(leg, sign=1 if leg.sign < 0 else -1)
