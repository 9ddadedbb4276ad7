"""Scenarios as a deal's start sees them: the known past, and then today's simulated future."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from longeva.errors import InputError
from longeva.instruments.replay import realised_parts
from longeva.mortality.rates import WithinYear
from longeva.simulation.basis import Basis
from longeva.simulation.block import Block
from longeva.simulation.draws import Draws
from longeva.simulation.force import Force, LogLinearForce
from longeva.simulation.scenarios import Cells, Scenarios
from longeva.simulation.timeline import Timeline

Past = Callable[[Cells], Force | None]
"""The force in some cells, if it is known."""


def past_of(basis: Basis, start: Timeline, last_year: int, missing: set[int]) -> Past:
    """`basis`' one scenario up to `last_year`. Years that its data lack are added to `missing`."""
    scenario = basis.central(start, max(last_year + 1 - start, 1))
    parts = realised_parts(basis)

    def past(cells: Cells) -> Force | None:
        if cells.year > last_year:
            return None
        basis.check_ages(cells.population, int(cells.ages.min()))
        held = (part.by_population[cells.population].years for part in parts)
        if not all(cells.year in years for years in held):
            missing.add(cells.year)
            return None
        return scenario.force(cells)

    return past


def no_past(last_year: int, missing: set[int]) -> Past:
    """Knows nothing, and adds the years up to `last_year` that are asked for to `missing`."""

    def past(cells: Cells) -> None:
        missing.update([cells.year] if cells.year <= last_year else [])

    return past


@dataclass(eq=False, kw_only=True)
class BlockSinceStart(Block):
    """Today's block, with time 0 at a deal's start."""

    today: Block
    known_years: int
    """The deal's whole years that have passed, in which chance has had its say."""

    def draws(self, stream: str) -> Draws:
        return self.today.draws(stream)


class _Held(Basis):
    """A basis' populations and conventions, without its parts."""

    held: tuple[Basis]
    within_year: WithinYear
    observed: tuple[Basis, ...]
    """The basis of the past, if there is one. Lives end where it closes, as in a settlement."""

    @property
    def populations(self) -> tuple[str, ...]:
        return self.held[0].populations

    def age_range(self, population: str) -> tuple[int, int]:
        first, closing = self.held[0].age_range(population)
        others = (
            one.age_range(population)[1] for one in self.observed if population in one.populations
        )
        return first, min([closing, *others])

    @property
    def fractional_ages(self) -> WithinYear:
        return self.within_year

    def simulate(self, block: Block) -> Scenarios:
        raise InputError(
            "this deal draws a book's own deaths, which cannot be followed from a start. Give the "
            "book as its `book` term."
        )

    def assumptions(self) -> dict[str, str]:
        return {}


class Spliced(Scenarios):
    """`past` where it knows the rates, and `future` elsewhere."""

    def __init__(
        self,
        block: Block,
        past: Past,
        future: Scenarios,
        within_year: WithinYear | None,
        observed: tuple[Basis, ...],
    ) -> None:
        rule = within_year or future.basis.fractional_ages
        super().__init__(_Held(held=(future.basis,), within_year=rule, observed=observed), block)
        self.paths, self._past, self._future = future.paths, past, future

    def force(self, cells: Cells) -> Force:
        return self._past(cells) or self._future.force(cells)

    def anniversary_force(self, cells: Cells) -> Force:
        start, today = self.valuation_year, self._future.valuation_year
        # A shock or a distortion that runs from the valuation date is defined on its anniversaries.
        is_aligned = (start.date.month, start.date.day) == (today.date.month, today.date.day)
        if is_aligned and cells.year >= today and self._past(cells) is None:
            return self._future.anniversary_force(cells)
        return super().anniversary_force(cells)


class Flat(Scenarios):
    """One force at every age, to find what no future can change."""

    def __init__(self, basis: Basis, block: Block, force: float) -> None:
        super().__init__(basis, block)
        self.paths, self._force = 1, force

    def force(self, cells: Cells) -> Force:
        return LogLinearForce(np.full((len(cells.ages), 1), self._force))
