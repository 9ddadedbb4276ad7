"""The second protocol: a book or instrument is frozen terms that turn scenarios into cash flows."""

import dataclasses
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from longeva.arrays import Floats
from longeva.helptext import Documented
from longeva.market.curve import Curve
from longeva.simulation.basis import Basis
from longeva.simulation.block import Block, paid_once
from longeva.simulation.block import Payoff as Payoff
from longeva.simulation.cash_flows import CashFlows
from longeva.simulation.scenarios import Scenarios
from longeva.simulation.sharing import shared
from longeva.terms import Terms

Risk = Literal["longevity", "mortality"]


@dataclass(frozen=True, eq=False)
class Leg(Documented):
    """One stream of a position's payments, with everything that no path changes worked out.

    The payoff is handed the scenarios of `bases`, in order. A pricing principle or a stress swaps
    the bases, while strikes and other terms fixed in the payoff stay as they were agreed.
    """

    name: str
    """What results call the leg."""
    payoff: Payoff
    """A function from a block and the scenarios of `bases` to the cash flows."""
    bases: tuple[Basis, ...] = ()
    """The mortality that the payoff reads."""
    years: int = 0
    """How many calendar years of mortality the payoff reads, from the valuation year on."""
    sign: Literal[1, -1] = 1
    """1 if the leg adds to the position's value, −1 if it is taken off."""
    risk: Risk | None = None
    """What makes the payments larger, and so what a principle charges for; None if certain."""
    expected_payoff: Payoff | None = None
    """Set when `payoff` draws individual deaths: the same mean with less noise, and exact on
    scenarios of one path."""
    log_mgf: Callable[[Block, Sequence[Scenarios], Curve, float], Floats] | None = None
    """ln E[exp(α × present value) | scenario] by path, where individual deaths have that form."""
    tail_sampling: Callable[[Basis], Basis] | None = None
    """Swaps a basis for one that visits this leg's rare losses often and reweights the paths."""

    @classmethod
    def certain(cls, name: str, times: Floats, amounts: Floats, sign: Literal[1, -1] = 1) -> "Leg":
        """Payments that do not depend on mortality."""
        flows = CashFlows(np.asarray(times, dtype=float), np.asarray(amounts, dtype=float)[:, None])
        return cls(name, lambda block, scenarios: flows, sign=sign)

    @property
    def is_random(self) -> bool:
        return self.expected_payoff is not None or any(b.is_stochastic for b in self.bases)

    def cash_flows(self, block: Block) -> CashFlows:
        """The leg's payments on `block`, before `sign`."""
        return paid_once(self.payoff, block, [block.scenarios(basis) for basis in self.bases])

    def on(self, change: Callable[[Basis], Basis]) -> "Leg":
        """The same terms on changed mortality."""
        return dataclasses.replace(self, bases=tuple(change(basis) for basis in self.bases))

    def alone(self) -> "Leg":
        """The leg on the paths that suit it best, for a run that it shares with no other."""
        return self if self.tail_sampling is None else self.on(self.tail_sampling)

    def averaged(self) -> "Leg":
        """The leg with individual deaths averaged out, for when only its mean is wanted."""
        if self.expected_payoff is None:
            return self
        return dataclasses.replace(
            self, payoff=self.expected_payoff, expected_payoff=None, log_mgf=None
        )


class SimulatedLeg(Leg):
    """A leg that is random even on a table, and whose mean has no closed form."""

    @property
    def is_random(self) -> bool:
        return True


class Position(Terms):
    """A book or an instrument. Its value is the signed sum of its legs' values."""

    @abstractmethod
    def legs(self, valuation_year: int) -> tuple[Leg, ...]:
        """The position's legs, with time 0 on the valuation date.

        A valuation passes its `Timeline`, which has that date and the curve. A plain year means
        its 1 January.
        """

    @abstractmethod
    def assumptions(self) -> dict[str, str]:
        """The terms and every convention that moves a number, by heading, for the report."""


@shared
def legs_of(position: Position, valuation_year: int) -> tuple[Leg, ...]:
    """The position's legs: the same objects for every figure, so that they share their runs."""
    return position.legs(valuation_year)
