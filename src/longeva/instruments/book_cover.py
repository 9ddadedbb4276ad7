"""Cover on a book's own payments, which sees the same deaths as the book does."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from longeva.arrays import Floats
from longeva.errors import InputError
from longeva.instruments.fixed_rates import warn_of_hindsight, year_ends
from longeva.instruments.indexed_payoff import IndexedPayoff
from longeva.simulation.block import Block, paid_once
from longeva.simulation.cash_flows import CashFlows
from longeva.simulation.outcome import year_of
from longeva.simulation.position import Leg
from longeva.simulation.scenarios import Scenarios


@dataclass(frozen=True, eq=False)
class BookCover:
    """A `share` of the payments that a book's leg makes in the first `term` years."""

    leg: Leg
    share: float
    term: int | None

    def flows(self, block: Block, scenarios: Sequence[Scenarios]) -> CashFlows:
        leg = self.leg.averaged() if block.central else self.leg
        flows = paid_once(leg.payoff, block, scenarios)
        dates = len(flows.times) if self.term is None else (year_of(flows.times) < self.term).sum()
        if flows.schedule is None:
            return CashFlows(flows.times[:dates], self.share * flows.amounts[:dates])
        return CashFlows(flows.times[:dates], flows.amounts, self.share * flows.schedule[:dates])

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
        kind = Leg if self.leg.expected_payoff is None else _SimulatedLeg
        return kind(name, payoff, self.leg.bases, self.leg.years, sign, self.leg.risk)


class _SimulatedLeg(Leg):
    """A leg whose mean depends on individual deaths and has no closed form, even on a table."""

    @property
    def is_random(self) -> bool:
        return True
