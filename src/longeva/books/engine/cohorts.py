"""Lives placed in cohorts of whole age, and the cohorts' survival year by year."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longeva.arrays import Floats, Ints
from longeva.errors import InputError
from longeva.mortality.select_table import SelectTable
from longeva.simulation.basis import Basis
from longeva.simulation.scenarios import Cohorts, Scenarios
from longeva.simulation.table_basis import TableBasis


class Lives(NamedTuple):
    """People at the valuation date. A NaN duration means ultimate rates."""

    sex: NDArray[np.str_]
    age: Floats
    multiplier: Floats
    duration: Floats


class Placement(NamedTuple):
    """Each life as a mixture of cohorts. Both arrays are neighbours × lives."""

    cohorts: Ints
    shares: Floats

    def of(self, rows: Ints) -> "Placement":
        return Placement(self.cohorts[:, rows], self.shares[:, rows])


@dataclass(frozen=True, eq=False)
class CohortSet:
    """The cohorts of each population, numbered one population after another."""

    groups: tuple[Cohorts, ...]
    closing_ages: tuple[int, ...]

    @cached_property
    def offsets(self) -> Ints:
        """The number of each population's first cohort, and last of all the total."""
        return np.cumsum([0, *(len(group.ages) for group in self.groups)])

    def __len__(self) -> int:
        return int(self.offsets[-1])

    def living(self, group: int, time: int) -> int:
        """How many of a population's cohorts can have survivors at a whole `time`."""
        counts = self._living[group]
        return counts[time] if time < len(counts) else 0

    @cached_property
    def _living(self) -> list[list[int]]:
        counts = []
        for group, closing_age in zip(self.groups, self.closing_ages, strict=True):
            oldest = closing_age if group.last_age is None else min(group.last_age, closing_age)
            counts.append(np.searchsorted(group.ages, np.arange(oldest, -2, -1), "right").tolist())
        return counts

    @property
    def ages(self) -> Ints:
        return np.concatenate([group.ages for group in self.groups])

    def followed_for(self, years: Ints, *placements: Placement) -> "CohortSet":
        """The same cohorts, up to the oldest age that any life reaches in its own `years`."""
        longest = np.zeros(len(self), dtype=np.int64)
        for placement in placements:
            for cohorts, shares in zip(*placement, strict=True):
                np.maximum.at(longest, cohorts, years * (shares > 0))
        oldest = np.maximum.reduceat((self.ages + longest) * (longest > 0), self.offsets[:-1])
        pairs = zip(self.groups, oldest.tolist(), strict=True)
        return replace(self, groups=tuple(replace(group, last_age=age) for group, age in pairs))

    def only(self, numbers: Ints) -> "CohortSet":
        """The cohorts with the given rising `numbers`."""
        groups, closing_ages = [], []
        for index, group in enumerate(self.groups):
            low, high = self.offsets[index : index + 2]
            kept = numbers[(numbers >= low) & (numbers < high)] - low
            if kept.size:
                extras = (group.durations, group.multipliers)
                own: list[Any] = [None if extra is None else extra[kept] for extra in extras]
                groups.append(
                    replace(group, ages=group.ages[kept], durations=own[0], multipliers=own[1])
                )
                closing_ages.append(self.closing_ages[index])
        return CohortSet(tuple(groups), tuple(closing_ages))

    def check(self, basis: Basis) -> None:
        """Refuse a swapped-in basis on which these cohorts' payments would be cut short."""
        for group, closing_age in zip(self.groups, self.closing_ages, strict=True):
            basis.check_ages(group.population, int(group.ages[0]))
            if basis.age_range(group.population)[1] > closing_age:
                raise InputError(
                    f"the book was built on a basis that closes at age {closing_age}, and this one "
                    "goes on. Use book.replace(mortality=...) to change to it."
                )

    def years(self, scenarios: Scenarios, years: int) -> Iterator[tuple[Floats, Floats]]:
        """Survival at the start and end of each year, cohorts × paths, in reused arrays."""
        start, end = np.ones((2, len(self), scenarios.paths))
        offsets = self.offsets.tolist()
        walks = [scenarios.survival(group, years) for group in self.groups]
        for year, survivors in enumerate(zip(*walks, strict=True)):
            start, end = end, start
            for group, alive in enumerate(survivors):
                low = offsets[group]
                end[low : low + len(alive)] = alive
                # `end` last held the survivors of two years ago.
                before = self.living(group, year - 1) if year > 1 else len(self.groups[group].ages)
                end[low + len(alive) : low + before] = 0
            yield start, end

    def curves(self, scenarios: Scenarios, years: int, ticks: int) -> Floats:
        """Survival at `ticks` even steps a year from time 0, as times × cohorts × paths."""
        curves = np.ones((years * ticks + 1, len(self), scenarios.paths))
        base, transformed, _ = scenarios.transform
        fractions = np.arange(1, ticks)[:, None, None] / ticks
        for year, (start, end) in enumerate(self.years(base, years)):
            if ticks > 1:
                within = base.between(start, end, fractions)
                curves[year * ticks + 1 : (year + 1) * ticks] = transformed(within)
            curves[(year + 1) * ticks] = transformed(end)
        return curves


def place(lives: Lives, basis: Basis, multiplier_step: float) -> tuple[CohortSet, Placement]:
    """Split each life between the whole ages, durations and grid multipliers either side of it."""
    select_years = select_period(basis)
    is_select = lives.duration < select_years
    # Splitting the issue age and the duration, not the age, keeps a life on its own select row.
    elapsed = np.where(is_select, lives.duration, 0.0)
    populations = [name for name in sorted(basis.populations) if (lives.sex == name).any()]
    population = sum(index * (lives.sex == name) for index, name in enumerate(populations))
    closing_ages = tuple(basis.age_range(name)[1] for name in populations)
    oldest = np.array(closing_ages)[population]
    if multiplier_step:
        rungs = _neighbours(np.log(lives.multiplier) / np.log1p(multiplier_step))
        lowest, highest = rungs[0][0].min(), rungs[-1][0].max()
        multipliers = (1 + multiplier_step) ** np.arange(lowest, highest + 1)
        rungs = [(rung - lowest, share) for rung, share in rungs]
    else:
        multipliers, rung = np.unique(lives.multiplier, return_inverse=True)
        rungs = [(rung, np.ones(len(rung)))]
    shape = (len(populations), max(closing_ages) + 1, select_years + 1, len(multipliers))
    keys, shares = [], []
    for (entry, a), (since, b), (rung, c) in itertools.product(
        _neighbours(np.maximum(lives.age - elapsed, 0)), _neighbours(elapsed), rungs
    ):
        age, duration = np.minimum(entry + since, oldest), np.where(is_select, since, select_years)
        keys.append(np.ravel_multi_index((population, age, duration, rung), shape))
        shares.append(a * b * c)
    used = np.unique(np.concatenate([np.unique(key) for key in keys]))
    owner, ages, durations, rung = np.unravel_index(used, shape)
    groups = tuple(
        Cohorts(
            name,
            ages[owner == index],
            durations[owner == index] if is_select.any() else None,
            None if (multipliers == 1).all() else multipliers[rung[owner == index]],
        )
        for index, name in enumerate(populations)
    )
    numbers = np.searchsorted(used, np.array(keys))
    return CohortSet(groups, closing_ages), Placement(numbers, np.array(shares))


def select_period(basis: Basis) -> int:
    """The most years for which selection affects any table in `basis`."""
    periods = [0]
    for part in basis.parts():
        if isinstance(part, TableBasis):
            tables = part.table.values() if isinstance(part.table, dict) else [part.table]
            periods += [table.select_period for table in tables if isinstance(table, SelectTable)]
    return max(periods)


def _neighbours(values: Floats) -> list[tuple[Ints, Floats]]:
    """The whole numbers either side of `values`, with the shares that average back to them."""
    values = np.where(np.abs(values - np.rint(values)) < 1e-9, np.rint(values), values)
    below = np.floor(values)
    part = values - below
    lower = below.astype(np.int64), 1 - part
    return [lower, (np.ceil(values).astype(np.int64), part)] if part.any() else [lower]
