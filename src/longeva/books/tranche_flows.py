"""A book's cash flows, which can be taken apart by tranche."""

from collections.abc import Callable
from dataclasses import dataclass, field

from longeva.simulation.cash_flows import CashFlows


@dataclass(frozen=True, eq=False)
class TrancheFlows(CashFlows):
    """The whole book's payments, with its increases at their expected values."""

    by_tranche: Callable[[], dict[str, CashFlows]] = field(kw_only=True)
    """Gives each tranche's payments on the same dates and paths. They add up to the whole."""
