"""What every market quote provides to a calibration."""

from abc import abstractmethod
from collections.abc import Mapping

from longeva.market.curve import Curve
from longeva.simulation.position import Leg, Position
from longeva.terms import Terms


class Quote(Terms):
    """A position, and the figure that the market puts on it."""

    @property
    @abstractmethod
    def position(self) -> Position:
        """What is quoted."""

    @property
    @abstractmethod
    def target(self) -> tuple[str, float]:
        """The key that holds the quoted figure, and its value."""

    @abstractmethod
    def implied(self, leg_values: Mapping[Leg, float], curve: Curve) -> float:
        """The figure that would be quoted if the position's legs had these unsigned values."""

    @abstractmethod
    def describe(self) -> str:
        """The quote in words, for the report."""


def net_value(leg_values: Mapping[Leg, float]) -> float:
    return sum(leg.sign * value for leg, value in leg_values.items())
