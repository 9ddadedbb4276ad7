"""A steady further fall in log mortality, which is how a change of measure moves a random walk."""

import numpy as np

from longeva.models.bases.layered import AlteredScenarios, added
from longeva.simulation.basis import Wrapper
from longeva.simulation.block import Block
from longeva.simulation.force import Force
from longeva.simulation.scenarios import Cells, Scenarios
from longeva.terms import Year


class Trended(Wrapper):
    """ln μ falls by a further `fall` in each year from the valuation date on."""

    fall: float
    """The further yearly fall."""
    known_until: Year | None = None
    """A year up to which rates are left alone, even if it is after the valuation date."""

    def simulate(self, block: Block) -> Scenarios:
        return _TrendedScenarios(self, block, self.base)

    def assumptions(self) -> dict[str, str]:
        return added(self.base.assumptions(), "Trend", f"ln μ falls {self.fall:g} more a year")


class _TrendedScenarios(AlteredScenarios):
    basis: Trended

    def force(self, cells: Cells) -> Force:
        start = self.valuation_year - 1 + self.valuation_year.elapsed
        years = max(cells.year - max(start, self.basis.known_until or 0), 0)
        multipliers = np.full((len(cells.ages), 1), np.exp(-self.basis.fall * years))
        return self._base.force(cells).times(multipliers)
