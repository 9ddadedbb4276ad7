"""A book's cohorts on one block's scenarios of its bases, and their survival year by year."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from longeva.arrays import Floats
from longeva.books.cohorts.numbering import CohortSet, Route
from longeva.errors import InputError
from longeva.simulation.basis import Basis
from longeva.simulation.force import Force, StackedForce
from longeva.simulation.scenarios import Cells, Scenarios


class Outlook:
    """`scenarios` has one entry for each of the book's bases.

    Survival is worked out on the `sources`, and then put through any transform that they share.
    """

    def __init__(self, cohorts: CohortSet, scenarios: Sequence[Scenarios]) -> None:
        cohorts = cohorts.on([own.basis for own in scenarios])
        widest = max(scenarios, key=lambda own: own.paths)
        transforms = [own.transform for own in scenarios]
        self.cohorts, self.paths, self.is_linear = cohorts, widest.paths, widest.is_linear
        self._base, self.apply, self.undo = widest.transform
        self.is_transformed = self._base is not widest
        self.is_linear_underneath = self._base.is_linear
        for own, (_, apply, _) in zip(scenarios, transforms, strict=True):
            same_rule = own.basis.fractional_ages == widest.basis.fractional_ages
            if not same_rule or own.is_linear != self.is_linear or apply != self.apply:
                raise InputError(
                    "a book's mortality bases must share one rule for survival within the year, "
                    "and a transform of lifetimes must apply to all of them or to none."
                )
        self.sources = [transform.base for transform in transforms]
        self.groups = [
            _Joined(self.sources, route) if route.joining_age else self.sources[route.basis]
            for route in cohorts.routes
        ]

    @classmethod
    def central(
        cls, cohorts: CohortSet, bases: Sequence[Basis], valuation_year: int, years: int
    ) -> "Outlook":
        return cls(cohorts, [basis.central(valuation_year, years) for basis in bases])

    @property
    def follows_forces(self) -> bool:
        """Whether the forces are all that there is to survival, before any transform."""
        return all(map(_follows_force, self.sources))

    def between(self, start: Floats, end: Floats, fraction: ArrayLike) -> Floats:
        """Survival a `fraction` of the way through a year, before any transform."""
        return self._base.between(start, end, fraction)

    def years(self, years: int) -> Iterator[tuple[Floats, Floats]]:
        """Survival at both ends of each year before any transform, in reused cohorts × paths."""
        cohorts = self.cohorts
        start, end = np.ones((2, len(cohorts), self.paths))
        offsets = cohorts.offsets.tolist()
        pairs = zip(self.groups, cohorts.groups, strict=True)
        walks = [scenarios.survival(group, years) for scenarios, group in pairs]
        for year, survivors in enumerate(zip(*walks, strict=True)):
            start, end = end, start
            for group, alive in enumerate(survivors):
                low = offsets[group]
                end[low : low + len(alive)] = alive
                # `end` last held the survivors of two years ago.
                high = low + cohorts.living(group, year - 1) if year > 1 else offsets[group + 1]
                end[low + len(alive) : high] = 0
            yield start, end

    def curves(self, years: int, ticks: int) -> Floats:
        """Survival at `ticks` even steps a year from time 0, as times × cohorts × paths."""
        curves = np.ones((years * ticks + 1, len(self.cohorts), self.paths))
        fractions = np.arange(1, ticks)[:, None, None] / ticks
        for year, (start, end) in enumerate(self.years(years)):
            if ticks > 1:
                within = self.between(start, end, fractions)
                curves[year * ticks + 1 : (year + 1) * ticks] = self.apply(within)
            curves[(year + 1) * ticks] = self.apply(end)
        return curves


class _Joined(Scenarios):
    """The rates of one basis below an age, and of another from it on."""

    def __init__(self, sources: Sequence[Scenarios], route: Route) -> None:
        younger, older = sources[route.earlier_basis], sources[route.basis]
        if not (_follows_force(younger) and _follows_force(older)):
            raise InputError(
                "a basis that works out survival in its own way cannot be joined to another.",
                "deferred_mortality",
            )
        self.basis, self.valuation_year = older.basis, older.valuation_year
        self.paths = max(younger.paths, older.paths)
        self._younger, self._older, self._route = younger, older, route

    def force(self, cells: Cells) -> Force:
        raise NotImplementedError("cohorts read only the force between anniversaries")

    def anniversary_force(self, cells: Cells) -> Force:
        count = int(np.searchsorted(cells.ages, self._route.joining_age))
        if not count:
            return self._older.anniversary_force(cells)
        name = self._route.population_in(self._younger.basis, cells.population)
        younger = self._younger.anniversary_force(
            _some(cells, slice(count))._replace(population=name)
        )
        if count == len(cells.ages):
            return younger
        older = self._older.anniversary_force(_some(cells, slice(count, None)))
        return StackedForce(younger, older, count)


def _some(cells: Cells, part: slice) -> Cells:
    durations = None if cells.durations is None else cells.durations[part]
    return cells._replace(ages=cells.ages[part], durations=durations)


def _follows_force(scenarios: Scenarios) -> bool:
    return type(scenarios).survival is Scenarios.survival
