"""The standard formula's shocks to mortality (Delegated Regulation 2015/35, articles 136-143)."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from longeva.arrays import Floats
from longeva.models.bases.layered import AlteredScenarios, added
from longeva.simulation.basis import Wrapper
from longeva.simulation.block import Block
from longeva.simulation.force import Force, ShockedForce
from longeva.simulation.scenarios import Cells, Scenarios

SubModule = Literal["longevity", "mortality", "catastrophe"]

STANDARD_SHOCKS: dict[SubModule, dict[str, Any]] = {
    "longevity": {"factor": 0.80},
    "mortality": {"factor": 1.15},
    "catastrophe": {"addition": 0.0015},
}
CORRELATIONS: dict[tuple[SubModule, SubModule], float] = {
    ("mortality", "longevity"): -0.25,
    ("mortality", "catastrophe"): 0.25,
    ("longevity", "catastrophe"): 0.0,
}


def aggregate(charges: Mapping[SubModule, Floats]) -> Floats:
    """The capital for some sub-modules' charges together, entry by entry.

    >>> float(aggregate({"longevity": np.array(3.0), "catastrophe": np.array(4.0)}))
    5.0
    """
    squares = sum(charge**2 for charge in charges.values())
    for (one, other), correlation in CORRELATIONS.items():
        if one in charges and other in charges:
            squares = squares + 2 * correlation * charges[one] * charges[other]
    return np.asarray(np.sqrt(squares))


class SolvencyShock(Wrapper):
    """q × `factor` for good, plus `addition` for twelve months. Certain death stays certain."""

    factor: Annotated[float, Field(gt=0)] = 1.0
    """What every q is multiplied by, from the shock's start on."""
    addition: Annotated[float, Field(ge=0, lt=1)] = 0.0
    """What is added to every q in the shock's first year."""
    delay: Annotated[int, Field(ge=0)] = 0
    """The years from the valuation date until the shock starts."""

    def simulate(self, block: Block) -> Scenarios:
        return _ShockedScenarios(self, block, self.base)

    def assumptions(self) -> dict[str, str]:
        start = f"{self.delay} years after the valuation date"
        shock = f"q × {self.factor:g} from {start}, plus {self.addition:g} for twelve months"
        return added(self.base.assumptions(), "Solvency shock", shock)


class _ShockedScenarios(AlteredScenarios):
    basis: SolvencyShock

    def force(self, cells: Cells) -> Force:
        # The twelve months that the addition lasts fall in two calendar years.
        passed = self.valuation_year.elapsed
        return self._shocked(self._base.force(cells), cells, (1 - passed, passed))

    def anniversary_force(self, cells: Cells) -> Force:
        return self._shocked(self._base.anniversary_force(cells), cells, (1.0, 0.0))

    def _shocked(self, force: Force, cells: Cells, shares: tuple[float, float]) -> Force:
        """`shares` are those of the addition in the shock's first and second years."""
        years = cells.year - self.valuation_year - self.basis.delay
        addition = self.basis.addition * shares[years] if years in (0, 1) else 0.0
        if years < 0 or (self.basis.factor == 1 and addition == 0):
            return force
        return ShockedForce(force, self.basis.factor, addition)
