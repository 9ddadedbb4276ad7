"""A catastrophe bond that is triggered by the claims of the sponsor's own life book."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from longeva.arrays import Floats
from longeva.books.book import BookRef
from longeva.errors import InputError
from longeva.instruments.book_cover import BookCover
from longeva.instruments.catastrophe_loss import Measurement
from longeva.instruments.layered_bond import LayeredBond
from longeva.instruments.traits import Traits
from longeva.models.jumps.tail_sampling import tail_sampler
from longeva.simulation.basis import Basis
from longeva.simulation.block import Block
from longeva.simulation.position import Leg, SimulatedLeg
from longeva.simulation.scenarios import Scenarios


@dataclass(frozen=True, eq=False)
class _LossRatios(Measurement):
    net_claims: BookCover
    premiums: BookCover | None
    """Below 0, as the book has them."""
    base: Floats
    """Each year's denominator, as years × 1."""

    bounds: ClassVar[tuple[float, float]] = (0.0, 100.0)

    def ratios(self, block: Block, scenarios: Sequence[Scenarios]) -> Floats:
        claims = self.net_claims.by_year(block, scenarios)
        if self.premiums is not None:
            claims = claims - self.premiums.by_year(block, scenarios)
        return np.asarray(claims / self.base)[:, None]


class LossRatioBond(LayeredBond):
    """Investors earn a spread, and lose principal if a year's claims on a life book run high.

    The attachment and exhaustion points are multiples of the year's expected claims or premiums.

    Example:
        >>> import longeva as lv
        >>> flu = {"rate": 0.03, "size": 0.4}
        >>> basis = lv.models.Jumps(base=lv.read_table("soa:885"), pandemics=flu)
        >>> members = lv.Members(age=55, sex="male", sum_assured=100_000, count=500_000, term=10)
        >>> book = lv.LifeBook(members=members, mortality=basis)
        >>> layer = {"attachment": 1.2, "exhaustion": 1.4, "spread": 0.04}
        >>> bond = lv.instruments.LossRatioBond(book=book, term=3, face=1_000_000, **layer)
        >>> few = lv.Simulation(paths=2_000)
        >>> today = lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04), simulation=few)
        >>> round(lv.measure(bond, today).expected_loss.value, 2)
        0.09
    """

    book: BookRef
    """The life book whose claims are measured."""
    ratio_to: Literal["expected-claims", "premiums"] = "expected-claims"
    """What each year's claims are divided by. Both are fixed on the central scenario."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.book.risk != "mortality":
            raise InputError("a loss ratio is that of life insurance; give a life book.", "book")
        for name, layer in self._layers.items():
            if layer.countries:
                raise InputError("a loss ratio takes one value.", f"{name}attachment")
        return self

    @property
    def traits(self) -> Traits:
        return Traits(self.book)

    @property
    def _bases(self) -> tuple[Basis, ...]:
        return self.book.bases

    def _trigger_leg(self, start_year: int) -> tuple[Measurement, Leg]:
        (whole,) = self.book.legs(start_year)
        net = BookCover(whole, 1.0, self.term)
        paid = [part for part in self.book.parts(start_year) if part.name == "premiums"]
        premiums = BookCover(paid[0], 1.0, self.term) if paid else None
        central = net.central(start_year)
        base = -premiums.by_year(*central) if premiums else np.zeros((self.term, 1))
        if self.ratio_to == "expected-claims":
            base = base + net.by_year(*central)
        if (empty := np.flatnonzero(base <= 1e-9 * base.max())).size:
            raise InputError(
                f"the book has no {self.ratio_to.replace('-', ' ')} in year {empty[0] + 1}, so "
                "that year has no ratio. Give a shorter term, or change ratio_to.",
                "term" if empty[0] else "ratio_to",
            )
        years = tuple(range(year, year + 1) for year in range(self.term))
        measurement = _LossRatios(years, True, net, premiums, base)
        sampler = tail_sampler(whole.bases, self.term, self._rule().layer(1))
        kind = Leg if whole.expected_payoff is None else SimulatedLeg
        return measurement, kind(
            "", measurement.worst, whole.bases, whole.years, tail_sampling=sampler
        )

    def _describe_trigger(self) -> dict[str, str]:
        return {
            "Measurement": "the book's own claims and maturities in each year from the valuation "
            "date; the premiums that chance deaths forgo count as claims",
            "Base level": f"the year's {self.ratio_to.replace('-', ' ')}, on the central scenario",
        }
