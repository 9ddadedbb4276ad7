"""Observed mortality as a basis, on which a deal can be replayed over history."""

from collections.abc import Mapping
from typing import Annotated

import numpy as np
from pydantic import Field

from longeva.arrays import Floats
from longeva.errors import InputError
from longeva.mortality.observed import ObservedMortality
from longeva.mortality.rates import WithinYear
from longeva.mortality.sex import SEXES
from longeva.mortality.table import OLDEST_AGE
from longeva.simulation.basis import Basis
from longeva.simulation.block import Block
from longeva.simulation.force import Force, LogLinearForce
from longeva.simulation.scenarios import Cells, Scenarios


class RealisedMortality(Basis):
    """The one scenario that happened: μ is the observed m, and a missing cell is an error."""

    data: ObservedMortality | Annotated[dict[str, ObservedMortality], Field(min_length=1)]
    """Observed mortality for each sex, or one population's for any sex."""
    closing_age: Annotated[int, Field(ge=1, le=OLDEST_AGE)] | None = None
    """The age at which q is taken as 1, for lives who outlast the data; by default, none."""
    spread_bands: bool = False
    """Whether every age in a band of ages takes the band's rate, rather than being refused."""

    @property
    def by_population(self) -> Mapping[str, ObservedMortality]:
        return self.data if isinstance(self.data, dict) else dict.fromkeys(SEXES, self.data)

    @property
    def populations(self) -> tuple[str, ...]:
        return tuple(self.by_population)

    @property
    def fractional_ages(self) -> WithinYear:
        return "constant-force"

    def age_range(self, population: str) -> tuple[int, int]:
        return int(self.by_population[population].ages[0]), self.closing_age or OLDEST_AGE

    def simulate(self, block: Block) -> Scenarios:
        return _RealisedScenarios(self, block)

    def assumptions(self) -> dict[str, str]:
        spans = (f"{d.name}, {d.years[0]}-{d.years[-1]}" for d in self.by_population.values())
        return {
            "Realised mortality": "; ".join(dict.fromkeys(spans)),
            "Within the year": "constant force: μ = m and q = 1 − exp(−m)",
            "Age bands": "each age takes its band's rate" if self.spread_bands else "refused",
            "Closure": f"q = 1 at age {self.closing_age}" if self.closing_age else "none",
        }

    def _rates(self, cells: Cells) -> Floats:
        data, ages = self.by_population[cells.population], cells.ages
        column = int(np.searchsorted(data.years, cells.year))
        if column == len(data.years) or data.years[column] != cells.year:
            raise InputError(
                f"{data.name} runs from {data.years[0]} to {data.years[-1]} and has no rates for "
                f"{cells.year}. Use data that include that year, or change the deal's dates."
            )
        rows = np.searchsorted(data.ages, ages, side="right") - 1
        widths = data.age_widths.copy()
        if data.open_ended:
            widths[-1] = OLDEST_AGE
        rates = data.m[rows, column]
        missing = (rows < 0) | (ages >= data.ages[rows] + widths[rows]) | np.isnan(rates)
        if missing.any():
            raise InputError(
                f"{data.name} has no rate for age {ages[missing][0]} in {cells.year}. Use data "
                "that have it or, for the oldest ages, set RealisedMortality's closing_age."
            )
        if not self.spread_bands and (banded := widths[rows] > 1).any():
            raise InputError(
                f"{data.name} has age {ages[banded][0]} only within a band of ages. Use single "
                "ages, or RealisedMortality with spread_bands = true to take the band's rate."
            )
        return np.asarray(rates)


class _RealisedScenarios(Scenarios):
    basis: RealisedMortality

    def force(self, cells: Cells) -> Force:
        return LogLinearForce(self.basis._rates(cells)[:, None])
