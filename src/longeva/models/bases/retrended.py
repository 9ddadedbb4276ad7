"""One basis' level of mortality with another's improvement."""

import numpy as np

from longeva.arrays import Floats
from longeva.errors import InputError
from longeva.models.bases.layered import AlteredScenarios
from longeva.simulation.basis import Basis, Wrapper
from longeva.simulation.block import Block
from longeva.simulation.force import Force
from longeva.simulation.scenarios import Cells, Scenarios


class Retrended(Wrapper):
    """The base's rates in the valuation year, improving from there as another's do."""

    trend_of: tuple[Basis]
    """In a tuple, so that it is not taken for a part of this basis."""

    def simulate(self, block: Block) -> Scenarios:
        return _RetrendedScenarios(self, block)

    def assumptions(self) -> dict[str, str]:
        return self.base.assumptions()


class _RetrendedScenarios(AlteredScenarios):
    basis: Retrended

    def __init__(self, basis: Retrended, block: Block) -> None:
        super().__init__(basis, block, basis.base)
        self._own, self._other = (
            one.central(block.valuation_year, block.years) for one in (basis.base, *basis.trend_of)
        )

    def force(self, cells: Cells) -> Force:
        force = self._base.force(cells)
        if cells.year <= self.valuation_year:
            return force
        return force.times(self._growth(self._other, cells) / self._growth(self._own, cells))

    def _growth(self, central: Scenarios, cells: Cells) -> Floats:
        """μ in the cells' year over μ in the valuation year, at the nearest ages that it has."""
        known = central.basis.populations
        # A population with rating factors is named after its sex, and improves as that does.
        population = (
            cells.population if cells.population in known else cells.population.split(";")[0]
        )
        if population not in known:
            raise InputError(f'the other basis has no population "{population}".')
        first, closing = central.basis.age_range(population)
        ages = np.clip(cells.ages, first, closing - 1)
        later, now = (central.mu(population, ages, y) for y in (cells.year, self.valuation_year))
        return np.divide(
            later, now, out=np.ones_like(now), where=(now > 0) & np.isfinite(later + now)
        )
