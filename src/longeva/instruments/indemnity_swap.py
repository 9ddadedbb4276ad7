"""The swap of a book's actual payments for those expected of it, with a fee."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from longeva.arrays import Floats
from longeva.books.book import BookRef
from longeva.errors import InputError
from longeva.instruments.book_cover import BookCover
from longeva.instruments.indexed_payoff import IndexedPayoff
from longeva.instruments.instrument import Instrument, Side, Term
from longeva.instruments.traits import Traits
from longeva.market.curve import Curve
from longeva.simulation.block import Block
from longeva.simulation.cash_flows import CashFlows
from longeva.simulation.position import Leg, Payoff
from longeva.simulation.scenarios import Scenarios


@dataclass(frozen=True, eq=False, kw_only=True)
class _PassedOn(IndexedPayoff):
    """Payments that are their own index. They are written out date by date only to settle."""

    flows: Payoff

    def __call__(self, block: Block, scenarios: Sequence[Scenarios]) -> CashFlows:
        return self.flows(block, scenarios)


class IndemnitySwap(Instrument):
    """The hedger receives its book's actual payments, and pays the expected ones and a fee.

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

    book: BookRef
    """The book that is covered."""
    fee: Annotated[float, Field(gt=-1, lt=1)] = 0.0
    """What the hedger pays on top of each expected benefit, as a share of it."""
    share: Annotated[float, Field(gt=0, le=1)] = 1.0
    """The share of the book's payments that is swapped."""
    term: Term | None = None
    """The years for which payments are swapped; by default, until the book has run off."""
    side: Side = "hedger"
    """The hedger owes the book's payments, and the investor is the reinsurer."""

    @property
    def buys_protection(self) -> bool:
        return self.side == "hedger"

    @property
    def traits(self) -> Traits:
        return Traits(self.book, self.share, 1 / self.share, passes_on=self._share_of)

    def legs(self, valuation_year: int) -> tuple[Leg, ...]:
        (whole,) = self.book.legs(valuation_year)
        cover = BookCover(whole, self.share, self.term)
        cover.check_term()
        central = cover.central(valuation_year)
        net = cover.flows(*central)
        times, benefits = net.times, net.payments()[:, 0]
        if not benefits.any():
            raise InputError("the book pays nothing within this term; give a longer one.", "term")
        # The fee is charged on a life book's benefits, not on what is left of them after premiums.
        premiums = []
        for part in self.book.parts(valuation_year):
            if part.name == "premiums":
                flows = dataclasses.replace(cover, leg=part).flows(*central)
                income = -flows.payments()[:, 0]
                benefits = benefits + np.bincount(
                    np.searchsorted(times, flows.times), income, len(times)
                )
                premiums.append(Leg.certain("premiums", flows.times, income, self._hedger_sign))
        fee = [Leg.certain("fee", times, self.fee * benefits, self._investor_sign)]
        return (
            self._floating(cover, times),
            Leg.certain("fixed", times, benefits, self._investor_sign),
            *premiums,
            *(fee if self.fee else []),
        )

    def quotations(self, leg_values: Mapping[str, float], curve: Curve) -> dict[str, float]:
        received = leg_values["floating"] + leg_values.get("premiums", 0.0)
        return {"fair_fee": received / leg_values["fixed"] - 1}

    def assumptions(self) -> dict[str, str]:
        span = "until it has run off" if self.term is None else f"for {self.term} years"
        return {
            "Side": f"the {self.side}; the hedger receives floating, and pays fixed and the fee",
            "Floating": f"{self.share * 100:g}% of the book's own payments, on their dates, {span}",
            "Fixed": "the same payments on the central scenario of the book's mortality",
            "Fee": f"{self.fee * 100:g}% of each fixed benefit",
        }

    def _share_of(self, policies: Leg) -> Leg:
        flows = BookCover(policies.averaged(), self.share, self.term).flows
        return Leg("floating", flows, policies.bases, policies.years, risk=policies.risk)

    def _floating(self, cover: BookCover, times: Floats) -> Leg:
        whole, share = cover.leg, self.share

        def passed_on(flows: Payoff) -> Payoff:
            return _PassedOn(
                times,
                lambda block, scenarios: flows(block, scenarios).payments(),
                lambda paid: paid,
                (0 if whole.risk == "longevity" else -np.inf, np.inf),
                flows=flows,
            )

        def log_mgf(block: Block, on: Sequence[Scenarios], curve: Curve, alpha: float) -> Floats:
            assert whole.log_mgf is not None
            return whole.log_mgf(block, on, curve, share * alpha)

        averaged = dataclasses.replace(cover, leg=whole.averaged())
        return dataclasses.replace(
            whole,
            name="floating",
            payoff=passed_on(cover.flows),
            sign=self._hedger_sign,
            expected_payoff=None if whole.expected_payoff is None else averaged.flows,
            log_mgf=log_mgf if whole.log_mgf is not None and self.term is None else None,
        )
