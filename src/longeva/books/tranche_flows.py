"""A book's cash flows, which can be taken apart by tranche and put on random increases."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Protocol

from longeva.arrays import Bools, Floats
from longeva.market.economy import EconomyPaths
from longeva.simulation.cash_flows import CashFlows


class IndexRatio(Protocol):
    def __call__(self, paths: EconomyPaths, times: Floats) -> Floats:
        """What a tranche's payments at `times` are multiplied by, as dates × paths."""

    def of(self, rows: Bools) -> "IndexRatio":
        """The same for some of the book's rows."""


IndexRatios = Mapping[str, IndexRatio]
"""For each tranche whose increases are uncertain."""


@dataclass(frozen=True, eq=False)
class TrancheFlows(CashFlows):
    """The whole book's payments, with its increases at their expected values."""

    by_tranche: Callable[[], dict[str, CashFlows]] = field(kw_only=True)
    """Gives each tranche's payments on the same dates and paths. They add up to the whole."""
    index_ratios: IndexRatios = field(kw_only=True)

    def indexed(self, paths: EconomyPaths) -> CashFlows:
        if not self.index_ratios:
            return self
        payments, parts = self.payments(), self.by_tranche()
        for name, ratios in self.index_ratios.items():
            payments = payments + parts[name].payments() * (ratios(paths, self.times) - 1)
        return CashFlows(self.times, payments)
