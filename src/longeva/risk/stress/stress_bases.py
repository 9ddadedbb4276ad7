"""The changes to a basis that only stresses make."""

from functools import cached_property

import numpy as np

from longeva.arrays import Floats
from longeva.models.bases.layered import AlteredScenarios, added
from longeva.models.forecast.continuation import Continuation
from longeva.models.jumps.events import Pandemics
from longeva.mortality.table import OLDEST_AGE
from longeva.simulation.basis import Wrapper
from longeva.simulation.block import Block
from longeva.simulation.force import Force
from longeva.simulation.scenarios import Cells, Scenarios


class Struck(Wrapper):
    """One pandemic that is certain to come, `delay` years after the valuation date."""

    pandemic: Pandemics
    delay: int
    fades: bool
    """Whether it lingers at the pandemic's own rate of decay, rather than lasting one year."""

    def simulate(self, block: Block) -> Scenarios:
        return _StruckScenarios(self, block, self.base)

    def rises(self, cells: Cells, years: int) -> Floats:
        """The share by which μ is higher, by age, `years` whole years after the valuation date."""
        since, pandemic = years - self.delay, self.pandemic
        is_active = since == 0 or (since > 0 and self.fades)
        size = pandemic.size * np.exp(-pandemic.decay * since) if is_active else 0.0
        return np.asarray(np.expm1(size * self._shares[cells.population][cells.ages, None]))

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


class _StruckScenarios(AlteredScenarios):
    basis: Struck

    def force(self, cells: Cells) -> Force:
        # A calendar year overlaps two of the years that run from the valuation date.
        years, passed = cells.year - self.valuation_year, self.valuation_year.elapsed
        earlier, later = (self.basis.rises(cells, years - back) for back in (1, 0))
        return _raised(self._base.force(cells), passed * earlier + (1 - passed) * later)

    def anniversary_force(self, cells: Cells) -> Force:
        rises = self.basis.rises(cells, cells.year - self.valuation_year)
        return _raised(self._base.anniversary_force(cells), rises)


def _raised(force: Force, rises: Floats) -> Force:
    return force.times(1 + rises) if rises.any() else force


class Stepped(Wrapper):
    """A forecast whose indexes take one lasting step towards lower mortality."""

    base: Continuation
    deviations: float
    """The step, in standard deviations of one year's change."""
    year: int
    """The valuation year."""

    def simulate(self, block: Block) -> Scenarios:
        return _SteppedScenarios(self, block, self.base)

    def multipliers(self, cells: Cells) -> Floats:
        first = self.age_range(cells.population)[0]
        return self._ratios[cells.population][cells.ages - first, None]

    def assumptions(self) -> dict[str, str]:
        text = f"{self.deviations:g} standard deviations towards lower mortality, for good"
        return added(self.base.assumptions(), "Step", text)

    @cached_property
    def _ratios(self) -> dict[str, Floats]:
        """What the first year of a shifted drift does to μ, which is one such step."""
        year = max(int(self.year), self.base.last_fitted_year + 1)  # a whole year, on any date
        before, after = (
            self.base.replace(drift_shift=shift).central(year, 1) for shift in (0, self.deviations)
        )
        ages = {name: np.arange(*self.age_range(name)) for name in self.populations}
        return {n: (after.mu(n, x, year) / before.mu(n, x, year))[:, 0] for n, x in ages.items()}


class _SteppedScenarios(AlteredScenarios):
    basis: Stepped

    def force(self, cells: Cells) -> Force:
        force = self._base.force(cells)
        is_past = cells.year < self.valuation_year
        return force if is_past else force.times(self.basis.multipliers(cells))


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
