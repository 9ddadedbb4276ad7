"""What a section that works on the valued books and instruments is handed, and must provide."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from longeva.books.book import Book
from longeva.instruments.instrument import Instrument
from longeva.pricing.principle import Principle
from longeva.pricing.result import Price
from longeva.risk.deals import Deal
from longeva.simulation.basis import Basis
from longeva.simulation.runner import Request
from longeva.simulation.valuation import Valuation
from longeva.terms import Terms


@dataclass(frozen=True, eq=False)
class Holdings:
    """A study's objects, by the names that it gives them."""

    valuation: Valuation
    """The date, the curve and the simulation."""
    mortality: Mapping[str, Basis]
    """The mortality bases, by name."""
    books: Mapping[str, Book]
    """The books, by name."""
    instruments: Mapping[str, Instrument]
    """The deals, by name."""


@dataclass(frozen=True, eq=False)
class Valued(Holdings):
    """The holdings with their prices."""

    prices: Mapping[str, Price]
    """Each instrument's price under its own principle."""
    pricing: Principle
    """The study's default principle."""
    cost_of_capital: Principle
    """The principle that stands in where a charge for risk is needed and the study states none."""
    designed: dict[str, Deal] = field(default_factory=dict)
    """The hedges that `[hedging]` has sized, for the sections after it."""


class Analysis(Terms):
    """A section of the study file that has its own key in the results."""

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> Self:
        return cls(**table)

    @classmethod
    def runs_unasked(cls, holdings: Holdings) -> bool:
        """Whether a study that leaves the section out gets it with its defaults."""
        return False

    def check(self, holdings: Holdings) -> None:
        """Refuse, before any simulation, what could not be run."""

    def requirements(self, holdings: Holdings) -> list[Request]:
        """What `run` needs of the study's own paths, for the one pass that serves every figure."""
        return []

    @abstractmethod
    def run(self, valued: Valued) -> dict[str, Any]:
        """The section's results, as plain JSON values."""
