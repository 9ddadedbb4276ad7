"""Cohorts of whole age, numbered across a book's populations and bases."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.errors import InputError
from longeva.simulation.basis import Basis
from longeva.simulation.scenarios import Cohorts


class Route(NamedTuple):
    """Which of a book's bases some cohorts die on, and which below `joining_age` if that is set."""

    basis: int
    earlier_basis: int
    joining_age: int
    sex: str

    def population_in(self, basis: Basis, population: str) -> str:
        """A basis without the cohorts' rating factors takes them by their sex alone."""
        return population if population in (self.sex, *basis.populations) else self.sex


class Placement(NamedTuple):
    """Each life as a mixture of cohorts. Both arrays are neighbours × lives.

    On interpolation nodes some shares are below 0, so they cannot serve as probabilities.
    """

    cohorts: Ints
    shares: Floats

    def of(self, rows: Ints) -> "Placement":
        return Placement(self.cohorts[:, rows], self.shares[:, rows])

    def mixed(self, by_cohort: Floats) -> Floats:
        """Each life's mixture of values whose first axis is for cohorts."""
        total = np.zeros((self.shares.shape[1], *by_cohort.shape[1:]))
        for cohorts, shares in zip(*self, strict=True):
            total += (by_cohort[cohorts].T * shares).T
        return total


@dataclass(frozen=True, eq=False)
class CohortSet:
    """The cohorts of each population, numbered one population after another."""

    groups: tuple[Cohorts, ...]
    closing_ages: tuple[int, ...]
    routes: tuple[Route, ...]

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

    @cached_property
    def multipliers(self) -> Floats:
        each = (
            np.ones(len(g.ages)) if g.multipliers is None else g.multipliers for g in self.groups
        )
        return np.concatenate(list(each))

    @cached_property
    def last_years(self) -> Ints:
        """For each cohort, the last whole time at which it can have survivors."""
        oldest = np.repeat([len(counts) - 2 for counts in self._living], np.diff(self.offsets))
        return np.asarray(oldest - self.ages, dtype=np.int16)

    def followed_for(self, years: Ints, *placements: Placement) -> "CohortSet":
        """The same cohorts, up to the oldest age that any life reaches in its own `years`."""
        longest = np.zeros(len(self), dtype=np.int64)
        for placement in placements:
            for cohorts, shares in zip(*placement, strict=True):
                np.maximum.at(longest, cohorts, years * (shares != 0))
        oldest = np.maximum.reduceat((self.ages + longest) * (longest > 0), self.offsets[:-1])
        pairs = zip(self.groups, oldest.tolist(), strict=True)
        return replace(self, groups=tuple(replace(group, last_age=age) for group, age in pairs))

    def only(self, numbers: Ints) -> "CohortSet":
        """The cohorts with the given rising `numbers`."""
        groups, closing_ages, routes = [], [], []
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
                routes.append(self.routes[index])
        return CohortSet(tuple(groups), tuple(closing_ages), tuple(routes))

    def on(self, bases: Sequence[Basis]) -> "CohortSet":
        """These cohorts in the populations of `bases`, which must not cut their payments short."""
        groups = []
        for group, closing, route in zip(self.groups, self.closing_ages, self.routes, strict=True):
            basis, earlier = bases[route.basis], bases[route.earlier_basis]
            name, youngest = route.population_in(basis, group.population), int(group.ages[0])
            if route.joining_age:
                earlier.check_ages(route.population_in(earlier, name), youngest, route.joining_age)
            basis.check_ages(name, max(youngest, route.joining_age))
            if basis.age_range(name)[1] > closing:
                raise InputError(
                    f"the book was built on a basis that closes at age {closing}, and this one "
                    "goes on. Use book.replace(mortality=...) to change to it."
                )
            groups.append(group if name == group.population else replace(group, population=name))
        return self if groups == list(self.groups) else replace(self, groups=tuple(groups))
