"""The changes to a basis that only stresses make."""

from functools import cached_property

import numpy as np

from longeva.arrays import Floats
from longeva.models.bases.layered import AlteredScenarios, added
from longeva.models.forecast.basis import Forecast
from longeva.models.jumps.events import Pandemics
from longeva.mortality.table import OLDEST_AGE
from longeva.simulation.basis import Wrapper
from longeva.simulation.block import Block
from longeva.simulation.force import Force
from longeva.simulation.scenarios import Cells, Scenarios


class _Multiplied(Wrapper):
    """μ times numbers that no path changes, from the valuation year on."""

    def multipliers(self, cells: Cells, valuation_year: int) -> Floats | None:
        """One for each of the cells' ages; None leaves them alone."""
        return None

    def simulate(self, block: Block) -> Scenarios:
        return _MultipliedScenarios(self, block, self.base)


class _MultipliedScenarios(AlteredScenarios):
    basis: _Multiplied

    def force(self, cells: Cells) -> Force:
        force = self._base.force(cells)
        if cells.year < self.valuation_year:
            return force
        multipliers = self.basis.multipliers(cells, self.valuation_year)
        return force if multipliers is None else force.times(multipliers[:, None])


class Struck(_Multiplied):
    """One pandemic that is certain to come, `delay` years after the valuation date."""

    pandemic: Pandemics
    delay: int
    fades: bool
    """Whether it lingers at the pandemic's own rate of decay, rather than lasting one year."""

    def multipliers(self, cells: Cells, valuation_year: int) -> Floats | None:
        elapsed, pandemic = cells.year - valuation_year - self.delay, self.pandemic
        if elapsed < 0 or (elapsed and not self.fades):
            return None
        size = pandemic.size * np.exp(-pandemic.decay * elapsed)
        return np.asarray(np.exp(size * self._shares[cells.population][cells.ages]))

    def assumptions(self) -> dict[str, str]:
        text = f"ln μ up by {self.pandemic.size:.4g} at most, after {self.delay} years"
        return added(self.base.assumptions(), "Pandemic", text)

    @cached_property
    def _shares(self) -> dict[str, Floats]:
        ages, covered = np.arange(OLDEST_AGE + 1), filter(self.pandemic.covers, self.populations)
        return {population: self.pandemic.shares(population, ages) for population in covered}

    @property
    def populations(self) -> tuple[str, ...]:
        return tuple(filter(self.pandemic.covers, self.base.populations))


class Stepped(_Multiplied):
    """A forecast whose indexes take one lasting step towards lower mortality."""

    base: Forecast
    deviations: float
    """The step, in standard deviations of one year's change."""
    year: int
    """The valuation year."""

    def multipliers(self, cells: Cells, valuation_year: int) -> Floats:
        first = self.age_range(cells.population)[0]
        return self._ratios[cells.population][cells.ages - first]

    def assumptions(self) -> dict[str, str]:
        text = f"{self.deviations:g} standard deviations towards lower mortality, for good"
        return added(self.base.assumptions(), "Step", text)

    @cached_property
    def _ratios(self) -> dict[str, Floats]:
        """What the first year of a shifted drift does to μ, which is one such step."""
        year = max(self.year, self.base.last_fitted_year + 1)
        before, after = (
            self.base.replace(drift_shift=shift).central(year, 1) for shift in (0, self.deviations)
        )
        ages = {name: np.arange(*self.age_range(name)) for name in self.populations}
        return {n: (after.mu(n, x, year) / before.mu(n, x, year))[:, 0] for n, x in ages.items()}


class Closed(Wrapper):
    """A basis cut off no later than the one that a position's payments were laid out on."""

    closing_ages: dict[str, int]

    def age_range(self, population: str) -> tuple[int, int]:
        first, closing = self.base.age_range(population)
        return first, min(closing, self.closing_ages.get(population, closing))

    def simulate(self, block: Block) -> Scenarios:
        return _ClosedScenarios(self, block, self.base)

    def assumptions(self) -> dict[str, str]:
        return added(self.base.assumptions(), "Closure", "no later than the basis it replaces")


class _ClosedScenarios(AlteredScenarios):
    def force(self, cells: Cells) -> Force:
        return self._base.force(cells)
