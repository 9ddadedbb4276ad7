"""One block of a forecast's scenarios."""

from dataclasses import replace
from functools import cached_property
from typing import Protocol

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.errors import InputError
from longeva.models.family.likelihood import force_from_predictor
from longeva.models.forecast.cohort_process import CohortProcess
from longeva.models.forecast.dynamics import Steering, Walk
from longeva.models.forecast.projection import Projection, StackedRefits, Surface, picked
from longeva.simulation.basis import Basis
from longeva.simulation.block import Block
from longeva.simulation.force import Force, LogitForce, LogLinearForce
from longeva.simulation.scenarios import Cells, Scenarios


class Past(Protocol):
    """A model's fitted years."""

    first_year: int
    last_year: int

    @property
    def history(self) -> dict[str, Floats]:
        """Each population's μ, as years × ages × 1."""


def known_force(past: Past, cells: Cells, last_simulated: int) -> Force:
    """The force in a year that no path covers: a fitted year's, or else an error."""
    if cells.year < past.first_year:
        raise InputError(
            f"the model starts in {past.first_year}, and rates for {cells.year} are needed. Fit it "
            f"from {cells.year} or earlier."
        )
    if cells.year > past.last_year:
        raise InputError(f"these scenarios end in {last_simulated}, and {cells.year} is needed.")
    table = past.history[cells.population][cells.year - past.first_year]
    return LogLinearForce(table.take(cells.ages, 0))


class ForecastScenarios(Scenarios):
    """Paths that share one set of parameters. `changes` is k less its jump-off value."""

    def __init__(
        self, basis: Basis, block: Block, projection: Projection, steering: Steering
    ) -> None:
        super().__init__(basis, block)
        self._projection, self._name = projection, str(basis.stream)
        # A copy without the cache of scenarios, which would otherwise hold this object in a cycle.
        self._block = replace(block)
        estimates = projection.estimates
        self._last_year = projection.last_year
        self._form = LogLinearForce if estimates.link == "log" else LogitForce
        self._has_cohorts = estimates.cohort_process is not None
        steps = max(block.last_year - self._last_year, 1)
        shocks = block.shocks(self._name, steps, len(estimates.index_names))
        self.walk = self._walk()
        self.changes = self.walk.changes(shocks, steering)
        self._factors = {
            name: _rows(self.changes, structure.rows)
            for name, structure in estimates.structures.items()
        }

    def force(self, cells: Cells) -> Force:
        population, ages, year, _ = cells
        step = year - self._last_year - 1
        if not 0 <= step < len(self.changes):
            return known_force(self._projection, cells, self._block.last_year)
        level, loadings = self._projection.levels[population]
        level = level[ages]  # unlike `take`, indexing keeps the GIL, which is slow to get back
        if self._has_cohorts:
            level = level * np.exp(self._cohort_term(self._projection.surfaces[population], cells))
        return self._form(level, loadings[ages], self._factors[population][step])

    @property
    def factor_arrays(self) -> tuple[Floats, ...] | None:
        return self.changes, *(rows for rows in self._factors.values() if rows.flags.owndata)

    def _walk(self) -> Walk:
        return self._projection.estimates.walk

    def _cohort_process(self) -> CohortProcess | None:
        return self._projection.estimates.cohort_process

    def _cohort_term(self, surface: Surface, cells: Cells) -> Floats:
        """b₀(x)g(c), as ages × 1 while every cohort is known and ages × paths once one is not."""
        ages = self._projection.ages.cohort_ages.take(cells.ages)
        born = (cells.year - self._projection.first_cohort) - ages
        effects = surface.g if born.max() < len(surface.g) else self._cohorts[cells.population]
        return surface.b0.take(cells.ages, 0) * effects.take(born, 0)

    def _surface(self, population: str) -> Surface:
        return self._projection.surfaces[population]

    @cached_property
    def _cohorts(self) -> dict[str, Floats]:
        """Every cohort's effect by path, drawn only if a cohort that is not known is asked for."""
        projection, process = self._projection, self._cohort_process()
        assert process is not None
        known = {name: self._surface(name).g for name in projection.surfaces}
        youngest = self._last_year + len(self.changes) - projection.ages.first
        count = youngest - projection.first_cohort + 1 - len(next(iter(known.values())))
        drawn = process.effects(self._block.shocks(f"{self._name}/cohorts", count, len(known))[1])
        return {
            name: np.vstack([np.broadcast_to(g, (len(g), drawn.shape[2])), drawn[:, number]])
            for number, (name, g) in enumerate(known.items())
        }


class BootstrapScenarios(ForecastScenarios):
    """Paths that each take the parameters of one bootstrap refit."""

    def __init__(
        self,
        basis: Basis,
        block: Block,
        projection: Projection,
        steering: Steering,
        refits: StackedRefits,
    ) -> None:
        self._refits = refits
        uniforms = block.draws(f"{basis.stream}/refit").uniforms(1)[0]
        self._choices: Ints = (uniforms * refits.walk.start.shape[-1]).astype(np.int64)
        self._surfaces: dict[str, Surface] = {}
        super().__init__(basis, block, projection, steering)

    def force(self, cells: Cells) -> Force:
        step = cells.year - self._last_year - 1
        if not 0 <= step < len(self.changes):
            return known_force(self._projection, cells, self._block.last_year)
        surface = self._surface(cells.population)
        predictor = surface.start.take(cells.ages, 0)
        for term, factor in enumerate(self._factors[cells.population][step]):
            predictor += surface.loadings[cells.ages, term] * factor
        if self._has_cohorts:
            predictor += self._cohort_term(surface, cells)
        return LogLinearForce(force_from_predictor(predictor, self._projection.estimates.link))

    @property
    def factor_arrays(self) -> None:
        return None

    def _walk(self) -> Walk:
        return picked(self._refits.walk, self._choices)

    def _cohort_process(self) -> CohortProcess | None:
        process = self._refits.cohort_process
        return None if process is None else picked(process, self._choices)

    def _surface(self, population: str) -> Surface:
        if population not in self._surfaces:
            self._surfaces[population] = picked(self._refits.surfaces[population], self._choices)
        return self._surfaces[population]


def _rows(changes: Floats, rows: list[int]) -> Floats:
    """Some of the indexes, as a view where they are adjacent."""
    adjacent = rows == list(range(rows[0], rows[-1] + 1))
    return changes[:, rows[0] : rows[-1] + 1] if adjacent else changes.take(rows, 1)
