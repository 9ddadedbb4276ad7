"""The swap of a book's actual payments for those expected of it, with a fee."""

import dataclasses
from collections.abc import Mapping
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from longeva.books.book import Book
from longeva.books.segments import describe
from longeva.errors import InputError, under_key
from longeva.instruments.book_cover import BookCover, Indemnity, agreed_leg, portion
from longeva.instruments.conditions import describe_rows
from longeva.instruments.instrument import Term
from longeva.instruments.payment_schedule import PaymentSchedule
from longeva.market.curve import Curve
from longeva.simulation.basis import OptionalMortality
from longeva.simulation.cash_flows import CashFlows
from longeva.simulation.position import Leg
from longeva.simulation.timeline import Timeline


class IndemnitySwap(Indemnity):
    """The hedger receives its book's actual payments, and pays a fixed leg and a fee.

    The fixed leg is the reinsurer's, as a schedule or a basis. Without either, it is the book's
    own payments on its central scenario.

    Example:
        >>> import longeva as lv
        >>> table = lv.read_table("soa:885")
        >>> members = lv.Members(age=[65, 75], sex="male", annual_amount=10_000, count=500)
        >>> book = lv.AnnuityBook(members=members, mortality=table)
        >>> swap = lv.IndemnitySwap(book=book, fee=0.03, share=0.5)
        >>> today = lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04))
        >>> round(lv.price(swap, today).price, -3)  # the hedger's fee
        -1649000.0
    """

    quotation_units: ClassVar = {"fair_fee": "percent"}

    fixed_leg: PaymentSchedule | None = None
    """The reinsurer's dated amounts for the covered people in full, of which `share` is paid. In
    a study, a file."""
    fixed_leg_mortality: OptionalMortality = None  # type: ignore[assignment]
    """The reinsurer's basis for the members, whose central scenario sets the fixed leg. Any basis
    that the book names for spouses or for deferment stays."""
    fee: Annotated[float, Field(gt=-1, lt=1)] | PaymentSchedule = 0.0
    """What the hedger pays on top of the fixed leg: a share of it, or a schedule like it."""
    term: Term | None = None
    """The years for which payments are swapped; by default, until the book has run off."""

    @model_validator(mode="after")
    def _check_fixed_leg(self) -> Self:
        if self.fixed_leg is not None and self.fixed_leg_mortality is not None:
            raise InputError("give either this or fixed_leg_mortality, not both.", "fixed_leg")
        if self.fixed_leg is not None and self.book.risk != "longevity":
            raise InputError("a life book takes `fixed_leg_mortality` in place of it.", "fixed_leg")
        return self

    def legs(self, valuation_year: int) -> tuple[Leg, ...]:
        cover, timeline = self._cover(valuation_year), Timeline.of(valuation_year)
        cover.check_term()
        fixed = own = cover.flows(*cover.central(timeline))
        if not own.payments().any():
            raise InputError("the book pays nothing within this term; give a longer one.", "term")
        agreed = None
        if self.fixed_leg is not None:
            with under_key("fixed_leg"):
                whole, own_whole = (
                    self.fixed_leg.flows(own, timeline, 1),
                    portion(own, 1 / self.share),
                )
                self.fixed_leg.check_fit(whole, own_whole, timeline)
            fixed = portion(whole, self.share)
        elif self.fixed_leg_mortality is not None:
            agreed = self._agreed_book()
            theirs = BookCover(agreed.legs(timeline)[0], self.share, self.term)
            fixed = theirs.flows(*theirs.central(timeline))
        # The fee is charged on a life book's benefits, not on what is left of them after premiums.
        premiums = []
        if self.book.risk == "mortality":
            for part in (agreed or self._agreed_book()).parts(timeline):
                if part.name == "premiums":
                    paying = dataclasses.replace(cover, leg=part)
                    flows = paying.flows(*paying.central(timeline))
                    income, places = -flows.mean(), np.searchsorted(fixed.times, flows.times)
                    benefits = fixed.mean() + np.bincount(places, income, len(fixed.times))
                    fixed = CashFlows(fixed.times, benefits[:, None])
                    premiums.append(Leg.certain("premiums", flows.times, income, self._hedger_sign))
        if isinstance(self.fee, PaymentSchedule):
            with under_key("fee"):
                fee = self.fee.flows(own, timeline, self.share)
                self.fee.check_fee(fee, own, timeline)
        else:
            fee = portion(fixed, self.fee)
        return (
            cover.passed_on("floating", self._hedger_sign, own.times),
            agreed_leg("fixed", fixed, self._investor_sign),
            *premiums,
            *([agreed_leg("fee", fee, self._investor_sign)] if self.fee else []),
        )

    def quotations(self, leg_values: Mapping[str, float], curve: Curve) -> dict[str, float]:
        received = leg_values["floating"] + leg_values.get("premiums", 0.0)
        return {"fair_fee": received / leg_values["fixed"] - 1}

    def assumptions(self) -> dict[str, str]:
        span = "until it has run off" if self.term is None else f"for {self.term} years"
        fixed = "the same payments on the central scenario of the book's mortality"
        if self.fixed_leg is not None:
            fixed = f"{self.share * 100:g}% of the amounts in {self.fixed_leg.name}"
        elif self.fixed_leg_mortality is not None:
            fixed = (
                "the same payments with the members on the central scenario of the reinsurer's "
                f"basis {describe(self.fixed_leg_mortality)}; a basis that the book names for "
                "spouses or for deferment stays"
            )
        return {
            "Side": f"the {self.side}; the hedger receives floating, and pays fixed and the fee",
            "Floating": f"{self.share * 100:g}% of the book's own payments, on their dates, {span}",
            **describe_rows(self.book, self.where),
            "Fixed": fixed,
            "Fee": f"{self.share * 100:g}% of the amounts in {self.fee.name}"
            if isinstance(self.fee, PaymentSchedule)
            else f"{self.fee * 100:g}% of each fixed benefit",
        }

    @property
    def _years(self) -> int | None:
        return self.term

    @property
    def _is_quote(self) -> bool:
        stated = self.fixed_leg is not None or self.fixed_leg_mortality is not None
        return stated or isinstance(self.fee, PaymentSchedule) or self.fee < 0

    def _agreed_book(self) -> Book:
        """The covered rows, on the mortality that sets the fixed leg."""
        book, rows, basis = self.book, self._rows, self.fixed_leg_mortality
        if rows is None and basis is None:
            return book
        book = book.subset(np.arange(len(book.members)) if rows is None else rows)
        if basis is None:
            return book
        with under_key("fixed_leg_mortality"):
            segments = {key: one.replace(mortality=basis) for key, one in book.segments.items()}
            return book.replace(mortality=basis, segments=segments, individual_risk="none")
