"""A buy-in: one premium now, for an insurer's promise to meet the book's payments."""

from typing import ClassVar, Self

import numpy as np
from pydantic import model_validator

from longeva.errors import InputError
from longeva.instruments.book_cover import Indemnity
from longeva.instruments.conditions import describe_rows
from longeva.instruments.instrument import Amount
from longeva.simulation.block import Block
from longeva.simulation.position import Leg


class BuyIn(Indemnity):
    """The hedger pays a premium now, and receives its book's actual payments until they end.

    Example:
        >>> import longeva as lv
        >>> table = lv.read_table("soa:885")
        >>> members = lv.Members(age=[65, 75], sex="male", annual_amount=10_000, count=500)
        >>> book = lv.AnnuityBook(members=members, mortality=table)
        >>> buy_in = lv.BuyIn(book=book, premium=115_000_000)
        >>> today = lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04))
        >>> round(lv.price(buy_in, today).price, -5)  # the payments' value less the premium
        -5100000.0
    """

    size_terms: ClassVar = ("share", "premium")

    premium: Amount
    """What the hedger pays on the valuation date, for the `share` and the people covered."""

    @model_validator(mode="after")
    def _check_book(self) -> Self:
        if self.book.risk != "longevity":
            raise InputError("a buy-in covers pensions; give an annuity book.", "book")
        return self

    def legs(self, valuation_year: int) -> tuple[Leg, ...]:
        paid = Leg.certain("premium", np.zeros(1), np.array([self.premium]), self._investor_sign)
        cover = self._cover(valuation_year)
        block = Block(valuation_year, cover.leg.years, central=True)
        times = cover.leg.averaged().cash_flows(block).times
        return cover.passed_on("floating", self._hedger_sign, times), paid

    def assumptions(self) -> dict[str, str]:
        return {
            "Side": f"the {self.side}; the hedger pays the premium, and receives floating",
            "Floating": f"{self.share * 100:g}% of the book's own payments, with their increases, "
            "on their dates, until it has run off",
            **describe_rows(self.book, self.where),
            "Premium": f"{self.premium:,.0f}, on the valuation date",
        }
