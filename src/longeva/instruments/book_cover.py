"""Cover on a book's own payments, which sees the same deaths as the book does."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from longeva.arrays import Bools, Floats
from longeva.books.book import BookRef
from longeva.books.tranche_flows import TrancheFlows
from longeva.errors import InputError
from longeva.instruments.conditions import Where, rows_where
from longeva.instruments.fixed_rates import warn_of_hindsight, year_ends
from longeva.instruments.indexed_payoff import IndexedPayoff
from longeva.instruments.instrument import Instrument, Side
from longeva.instruments.traits import Traits
from longeva.market.curve import Curve
from longeva.simulation.block import Block, paid_once
from longeva.simulation.cash_flows import CashFlows
from longeva.simulation.outcome import year_of
from longeva.simulation.position import Leg, Payoff, SimulatedLeg
from longeva.simulation.scenarios import Scenarios


def tranches_of(flows: CashFlows) -> dict[str, CashFlows]:
    return flows.by_tranche() if isinstance(flows, TrancheFlows) else {"amount": flows}


def portion(flows: CashFlows, share: float, dates: int | None = None) -> CashFlows:
    """A `share` of the first so many `dates`' payments. Each tranche keeps its index."""
    if flows.schedule is None:
        part = CashFlows(flows.times[:dates], share * flows.amounts[:dates])
    else:
        part = CashFlows(flows.times[:dates], flows.amounts, share * flows.schedule[:dates])
    if not isinstance(flows, TrancheFlows):
        return part
    return TrancheFlows(
        **vars(part),
        by_tranche=lambda: {k: portion(one, share, dates) for k, one in flows.by_tranche().items()},
        index_ratios=flows.index_ratios,
    )


def agreed_leg(name: str, flows: CashFlows, sign: Literal[1, -1]) -> Leg:
    """Payments that are fixed in lives. An index-linked tranche of them still follows its index."""
    if not isinstance(flows, TrancheFlows) or not flows.index_ratios:
        return Leg.certain(name, flows.times, flows.payments()[:, 0], sign)
    parts = {k: CashFlows(flows.times, one.payments()) for k, one in flows.by_tranche().items()}
    kept = TrancheFlows(
        flows.times, flows.payments(), by_tranche=lambda: parts, index_ratios=flows.index_ratios
    )
    return Leg(name, lambda block, scenarios: kept, sign=sign)


@dataclass(frozen=True, eq=False, kw_only=True)
class _PassedOn(IndexedPayoff):
    """Payments that are their own index. They are written out date by date only to settle."""

    flows: Payoff

    def __call__(self, block: Block, scenarios: Sequence[Scenarios]) -> CashFlows:
        return self.flows(block, scenarios)


@dataclass(frozen=True, eq=False)
class BookCover:
    """A `share` of the payments that a book's leg makes in the first `term` years."""

    leg: Leg
    share: float
    term: int | None

    def flows(self, block: Block, scenarios: Sequence[Scenarios]) -> CashFlows:
        leg = self.leg.averaged() if block.central else self.leg
        flows = paid_once(leg.payoff, block, scenarios)
        dates = None if self.term is None else int((year_of(flows.times) < self.term).sum())
        return portion(flows, self.share, dates)

    def passed_on(self, name: str, sign: Literal[1, -1], times: Floats) -> Leg:
        """The covered payments themselves, which fall at `times`."""
        whole, share, flows = self.leg, self.share, self.flows

        def log_mgf(block: Block, on: Sequence[Scenarios], curve: Curve, alpha: float) -> Floats:
            assert whole.log_mgf is not None
            return whole.log_mgf(block, on, curve, share * alpha)

        averaged = dataclasses.replace(self, leg=whole.averaged())
        payoff = _PassedOn(
            times,
            lambda block, scenarios: flows(block, scenarios).payments(),
            lambda paid: paid,
            (0 if whole.risk == "longevity" else -np.inf, np.inf),
            flows=flows,
        )
        return dataclasses.replace(
            whole,
            name=name,
            payoff=payoff,
            sign=sign,
            expected_payoff=None if whole.expected_payoff is None else averaged.flows,
            log_mgf=log_mgf if whole.log_mgf is not None and self.term is None else None,
        )

    def by_year(self, block: Block, scenarios: Sequence[Scenarios]) -> Floats:
        """The payments added up within each year of the term, years × paths."""
        assert self.term is not None
        flows = self.flows(block, scenarios)
        by_date = flows.amounts if flows.schedule is None else flows.schedule
        years, starts = np.unique(year_of(flows.times), return_index=True)
        sums = np.zeros((self.term, by_date.shape[1]))
        sums[years] = np.add.reduceat(by_date, starts)
        return sums if flows.schedule is None else sums @ flows.amounts

    def central(self, valuation_year: int) -> tuple[Block, list[Scenarios]]:
        """The scenario on which strikes and fixed legs are agreed."""
        block = Block(valuation_year, self.leg.years, central=True)
        for basis in self.leg.bases:
            warn_of_hindsight(basis)
        return block, [block.scenarios(basis) for basis in self.leg.bases]

    def check_term(self) -> None:
        """Refuse a term that outlasts the book, whose last year may hold only a payment."""
        if self.term is not None and self.term > self.leg.years + 1:
            raise InputError(
                f"the book has run off before year {self.term}. Give a term from 1 to "
                f"{self.leg.years + 1}.",
                "term",
            )

    def excess_leg(self, name: str, strikes: Floats, limit: float, sign: Literal[1, -1]) -> Leg:
        """Each year's payments above its strike, up to `limit`, at the year's end."""
        payoff = IndexedPayoff(
            year_ends(len(strikes)),
            self.by_year,
            lambda paid: np.clip(paid - strikes[:, None], 0, limit),
            bounds=(0, np.inf),
        )
        kind = Leg if self.leg.expected_payoff is None else SimulatedLeg
        return kind(name, payoff, self.leg.bases, self.leg.years, sign, self.leg.risk)


class Indemnity(Instrument):
    """What a swap and a buy-in share: the hedger receives some of its book's own payments."""

    book: BookRef
    """The book that is covered."""
    where: Where = Field(default_factory=dict)  # type: ignore[arg-type]
    """The people who are covered, by the book's columns: { status = "pensioner" }, or
    { annual_amount = { at_least = 20000 } }. By default, everyone."""
    share: Annotated[float, Field(gt=0, le=1)] = 1.0
    """The share of their payments that is covered."""
    side: Side = "hedger"
    """The hedger owes the book's payments, and the investor is the insurer or reinsurer."""

    @model_validator(mode="after")
    def _check_rows(self) -> Self:
        rows_where(self.book, self.where)
        return self

    @property
    def buys_protection(self) -> bool:
        return self.side == "hedger"

    @property
    def traits(self) -> Traits:
        most, passes_on = 1 / self.share, self._share_of
        return Traits(
            self.book, self.share, most, passes_on, rows=self._rows, is_quote=self._is_quote
        )

    @property
    def _rows(self) -> Bools | None:
        return rows_where(self.book, self.where)

    @property
    def _is_quote(self) -> bool:
        return True

    @property
    def _years(self) -> int | None:
        return None

    def _cover(self, valuation_year: int) -> BookCover:
        return BookCover(self.book.leg_of(self._rows, valuation_year), self.share, self._years)

    def _share_of(self, policies: Leg) -> Leg:
        flows = BookCover(policies.averaged(), self.share, self._years).flows
        return Leg("floating", flows, policies.bases, policies.years, risk=policies.risk)
