"""One block of scenarios of one basis: the force of mortality on demand, and survival from it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from longeva.arrays import Floats, Ints
from longeva.helptext import Documented
from longeva.mortality.rates import WithinYear, q_from_force, survival_between
from longeva.simulation.block import Block
from longeva.simulation.force import Force, StraddlingForce, aligned
from longeva.simulation.timeline import Timeline

if TYPE_CHECKING:
    from longeva.simulation.basis import Basis


class Cells(NamedTuple):
    """Whole ages of one population in one calendar year.

    Parameters:
        population: Whose mortality it is, such as "male".
        ages: The whole ages.
        year: The calendar year.
        durations: Completed years since selection at each age; None means ultimate rates.
    """

    population: str
    ages: Ints
    year: int
    durations: Ints | None = None
    """Completed years since selection; None means ultimate rates."""


@dataclass(frozen=True, eq=False)
class Cohorts(Documented):
    """Groups of lives from one population, by whole age at the valuation date, youngest first."""

    population: str
    """Whose mortality they follow, such as "male"."""
    ages: Ints
    """Each cohort's whole age at the valuation date."""
    durations: Ints | None = None
    """Completed years since selection at the valuation date; None means ultimate rates."""
    multipliers: Floats | None = None
    """Each cohort's force of mortality as a multiple of the basis'."""
    last_age: int | None = None
    """Survival beyond this age is not needed, and a cohort drops out there as if it had died."""

    def __post_init__(self) -> None:
        if (np.diff(self.ages) < 0).any():
            raise ValueError("cohorts must be in order of age")


class Transform(NamedTuple):
    """Survival at every moment as a rising function of `base`'s, with that function's inverse."""

    base: "Scenarios"
    apply: Callable[[Floats], Floats]
    undo: Callable[[Floats], Floats]


class Scenarios(ABC):
    """A basis implements `force`; everything else follows from it.

    Arrays have `paths` columns, which is 1 for a deterministic basis whatever the block's size.
    """

    def __init__(self, basis: "Basis", block: Block) -> None:
        self.basis = basis
        self.valuation_year = Timeline.of(block.valuation_year)
        self.paths = block.paths if basis.is_stochastic else 1

    @abstractmethod
    def force(self, cells: Cells) -> Force:
        """μ integrated over each cell's year. Only ages below the closing age are asked for.

        The caller may keep the result, so its arrays must not be reused for another.
        """

    def anniversary_force(self, cells: Cells) -> Force:
        """μ integrated over the twelve months from the valuation date's anniversary in each
        cell's year. Lives age on those anniversaries, and rates change on 1 January.
        """
        if not (elapsed := self.valuation_year.elapsed):
            return self.force(cells)
        later = self.force(cells._replace(year=cells.year + 1))
        return StraddlingForce(self.force(cells), later, elapsed)

    @property
    def factor_arrays(self) -> tuple[Floats, ...] | None:
        """The arrays whose rows are the factors of `force`, with paths on the last axis.

        Naming them promises that loadings, and levels of one column, are the same in every block.
        A large book then need not ask for every force again in each.
        """
        return None

    def mu(self, population: str, ages: ArrayLike, year: int) -> Floats:
        """μ by age × path, infinite from the closing age on."""
        whole = np.atleast_1d(np.asarray(ages, dtype=np.int64))
        self.basis.check_ages(population, int(whole.min()))
        open_ages = whole < self.basis.age_range(population)[1]
        values = np.full((len(whole), self.paths), np.inf)
        if open_ages.any():
            values[open_ages] = self.force(Cells(population, whole[open_ages], year)).values()
        return values

    def q(self, population: str, ages: ArrayLike, year: int) -> Floats:
        """One-year death probabilities by age × path."""
        return q_from_force(self.mu(population, ages, year))

    def survival(self, cohorts: Cohorts, years: int) -> Iterator[Floats]:
        """Yield the share of each cohort alive 1, 2, … `years` years on, as cohorts × paths.

        The oldest cohorts drop off the end as they die out, so an array may have no rows. Each
        array is overwritten by the next: copy what you keep, and change nothing.
        """
        alive, scratch = (aligned(len(cohorts.ages), self.paths) for _ in range(2))
        alive.fill(1)
        for living, force in yearly_forces(self, cohorts, range(years)):
            alive = alive[:living]
            if force is not None:
                alive *= force.survival(scratch[:living])
            yield alive

    def survivor_index(self, population: str, age: int, years: int) -> Floats:
        """The share of one cohort alive at times 0, 1, … `years`, as times × paths."""
        self.basis.check_ages(population, age, age)
        index = np.zeros((years + 1, self.paths))
        index[0] = 1
        for time, alive in enumerate(self.survival(Cohorts(population, np.array([age])), years), 1):
            index[time : time + len(alive)] = alive
        return index

    @property
    def is_linear(self) -> bool:
        """Whether `between` is a straight line, which lets payments be summed before valuing."""
        return self.basis.fractional_ages == "linear"

    @property
    def transform(self) -> Transform:
        """A quicker way to survival within the year than `between`, where there is one."""
        return Transform(self, np.asarray, np.asarray)

    def between(self, start: Floats, end: Floats, fraction: ArrayLike) -> Floats:
        """Survival a `fraction` of the way through a year, from `survival` at both ends."""
        return survival_between(start, end, fraction, self._rule)

    @cached_property
    def _rule(self) -> WithinYear:
        return self.basis.fractional_ages


def yearly_forces(
    scenarios: Scenarios, cohorts: Cohorts, steps: range
) -> Iterator[tuple[int, Force | None]]:
    """For each year from the valuation, how many cohorts can live through it, and their force."""
    population, last_age = cohorts.population, scenarios.basis.age_range(cohorts.population)[1]
    if cohorts.last_age is not None:
        last_age = min(last_age, cohorts.last_age)
    counts = np.searchsorted(cohorts.ages, last_age - np.array(steps, dtype=np.int64))
    for step, living in zip(steps, counts.tolist(), strict=True):
        if not living:
            yield 0, None
            continue
        durations = None if cohorts.durations is None else cohorts.durations[:living] + step
        ages, year = cohorts.ages[:living] + step, scenarios.valuation_year + step
        force = scenarios.anniversary_force(Cells(population, ages, year, durations))
        if cohorts.multipliers is not None:
            force = force.times(cohorts.multipliers[:living, None])
        yield living, force
