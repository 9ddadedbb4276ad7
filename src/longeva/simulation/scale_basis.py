"""A projection that is also an improvement scale."""

from abc import abstractmethod

from longeva.mortality.improvement import ImprovementScale
from longeva.simulation.basis import Basis


class ScaleBasis(Basis):
    """A certain projection, which improves a table's q exactly as its exported scale would.

    Its assumptions have a "Long-term rate", which such a table repeats.
    """

    @abstractmethod
    def scale(self, population: str) -> ImprovementScale:
        """One population's yearly falls in q, by age and year."""
