"""The projection that ends an index cover: the agreed one, refitted to the years since."""

import numpy as np

from longeva.arrays import Floats
from longeva.simulation.block import Block
from longeva.simulation.force import Force, LogLinearForce
from longeva.simulation.scenarios import Cells, Scenarios


class CommutedScenarios(Scenarios):
    """The `observed` rates up to `last_year`, and then each path's refit of the `agreed` ones.

    Each age's ln μ is taken as a random walk seen from `first_year`. Where it ends a gap D from
    the agreed path, the refit starts there, and its drift moves by D / (last_year − first_year).
    That is Lee-Carter's own re-estimate of k and its drift, with the age terms held.
    """

    def __init__(
        self, block: Block, observed: Scenarios, agreed: Scenarios, first_year: int, last_year: int
    ) -> None:
        super().__init__(agreed.basis, block)
        self.paths, self._observed, self._agreed = observed.paths, observed, agreed
        self._last_year, self._steps = last_year, last_year - first_year
        self._gaps: dict[str, tuple[int, Floats]] = {}

    def force(self, cells: Cells) -> Force:
        if cells.year <= self._last_year:
            return self._observed.force(cells)
        reach = 1 + (cells.year - self._last_year) / self._steps
        return LogLinearForce(self._agreed.force(cells).values() * np.exp(reach * self._gap(cells)))

    def _gap(self, cells: Cells) -> Floats:
        """Ages × paths. Ages beyond those observed take the oldest's."""
        name, both = cells.population, (self._observed, self._agreed)
        closing = min(one.basis.age_range(name)[1] for one in both)
        ages = np.minimum(cells.ages, closing - 1)
        if name not in self._gaps or ages.min() < self._gaps[name][0]:
            seen = Cells(name, np.arange(ages.min(), closing), self._last_year)
            ended, expected = (np.clip(one.force(seen).values(), 1e-12, 1e3) for one in both)
            self._gaps[name] = int(ages.min()), np.log(ended / expected)
        youngest, gaps = self._gaps[name]
        return np.asarray(gaps[ages - youngest])
