"""A model's parameters laid out by single age, ready for blocks of paths to use."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Literal, TypeVar

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.errors import InputError
from longeva.models.family.likelihood import force_from_predictor
from longeva.models.forecast.cohort_process import CohortProcess
from longeva.models.forecast.dynamics import Walk
from longeva.models.forecast.single_ages import CLOSING_AGE, SingleAges
from longeva.models.forecast.source import Estimates

JumpOff = Literal["fitted", "observed"]


@dataclass(frozen=True, eq=False)
class Surface:
    """One population's future predictor: `start` + `loadings` @ (change in k) + `b0` × g.

    Every array ends in an axis of paths, of length one unless each path has its own parameters.
    """

    start: Floats
    loadings: Floats
    b0: Floats
    g: Floats
    """The known cohort effects; empty for a model without them."""


ByPath = TypeVar("ByPath", Surface, Walk, CohortProcess)


def stacked(sets: Sequence[ByPath]) -> ByPath:
    """Several sets of parameters side by side on the last axis."""
    return _rebuilt(sets[0], lambda name: np.concatenate([getattr(s, name) for s in sets], -1))


def picked(sets: ByPath, choices: Ints) -> ByPath:
    """The set of parameters that each path has chosen."""
    return _rebuilt(sets, lambda name: getattr(sets, name).take(choices, -1))


def _rebuilt(like: ByPath, array: Callable[[str], Floats]) -> ByPath:
    return type(like)(*(array(field.name) for field in fields(like)))


class Projection:
    """One set of estimates, from a jump-off, on single ages."""

    def __init__(self, estimates: Estimates, jump_off: JumpOff, ages: SingleAges) -> None:
        self.estimates, self.jump_off, self.ages = estimates, jump_off, ages
        grid = estimates.grid
        self.first_year, self.last_year = int(grid.years[0]), int(grid.years[-1])
        self.first_cohort = int(grid.cohorts[0])
        self.surfaces = {name: self._surface(name) for name in estimates.structures}

    @cached_property
    def levels(self) -> dict[str, tuple[Floats, Floats]]:
        """Each population's exp(start) and loadings, in the shapes that a `Force` takes."""
        return {
            name: (np.exp(surface.start), np.ascontiguousarray(surface.loadings[..., 0]))
            for name, surface in self.surfaces.items()
        }

    @cached_property
    def history(self) -> dict[str, Floats]:
        """μ in every year up to the jump-off, as years × ages × 1."""
        years = np.arange(self.first_year, self.last_year + 1)
        tables = {}
        for name, structure in self.estimates.structures.items():
            past = self.fitted(name, years)
            if self.jump_off == "observed" and structure.observed is not None:
                columns = self.estimates.grid.years - self.first_year
                observed = structure.observed
                past[:, columns] = np.where(np.isnan(observed), past[:, columns], observed)
            change = self.ages.spread @ (past - past[:, -1:])
            predictor = self.ages.extend(past[:, -1]) + change.T
            tables[name] = force_from_predictor(predictor, self.estimates.link)[..., None]
        return tables

    def fitted(self, population: str, years: Ints) -> Floats:
        """The predictor at the fitted ages. A year with no weight takes interpolated indexes."""
        grid, structure = self.estimates.grid, self.estimates.structures[population]
        indexes = [np.interp(years, grid.years, self.estimates.indexes[r]) for r in structure.rows]
        values: Floats = structure.a[:, None] + structure.loadings @ np.array(indexes)
        if structure.b0 is not None:
            born = years - grid.ages[:, None] - self.first_cohort
            values += structure.b0[:, None] * self._central_cohorts[population][born]
        return values

    @cached_property
    def _central_cohorts(self) -> dict[str, Floats]:
        """The effect of each of the grid's cohorts: known, or else expected."""
        process, structures = self.estimates.cohort_process, self.estimates.structures
        known = {name: item.g for name, item in structures.items() if item.g is not None}
        assert process is not None
        missing = max(len(self.estimates.grid.cohorts) - len(next(iter(known.values()))), 0)
        expected = process.effects(np.zeros((missing, len(known), 1)))
        return {
            name: np.r_[effects, expected[:, number, 0]]
            for number, (name, effects) in enumerate(known.items())
        }

    def _surface(self, population: str) -> Surface:
        structure, spread = self.estimates.structures[population], self.ages.spread
        if self.jump_off == "observed":
            start = self.ages.extend(self._observed_jump_off(population))
        else:
            start = self.ages.extend(self.fitted(population, np.array([self.last_year]))[:, 0])
        b0, g = np.zeros(CLOSING_AGE), np.zeros(0)
        if structure.b0 is not None and structure.g is not None:
            b0, g = spread @ structure.b0, structure.g
            born = self.last_year - self.ages.cohort_ages - self.first_cohort
            start -= b0 * self._central_cohorts[population][born]
        return Surface(*(part[..., None] for part in (start, spread @ structure.loadings, b0, g)))

    def _observed_jump_off(self, population: str) -> Floats:
        observed = self.estimates.structures[population].observed
        if observed is None:
            raise InputError('given parameters have no observed rates; use "fitted".', "jump_off")
        if (blank := np.flatnonzero(np.isnan(observed[:, -1]))).size:
            raise InputError(
                f"the observed {population} rate at age {self.estimates.grid.ages[blank[0]]} in "
                f'{self.last_year} is zero or missing, and would stay so for ever. Use "fitted", '
                "or other ages.",
                "jump_off",
            )
        return observed[:, -1]


@dataclass(frozen=True, eq=False)
class StackedRefits:
    """The bootstrap's refits side by side, for each path to draw one from."""

    surfaces: dict[str, Surface]
    walk: Walk
    cohort_process: CohortProcess | None

    @classmethod
    def of(cls, projections: Sequence[Projection]) -> "StackedRefits":
        estimates = [projection.estimates for projection in projections]
        processes = [item.cohort_process for item in estimates if item.cohort_process is not None]
        return cls(
            {n: stacked([p.surfaces[n] for p in projections]) for n in projections[0].surfaces},
            stacked([item.walk for item in estimates]),
            stacked(processes) if processes else None,
        )
