"""Pandemics, trend reductions and permanent jumps on any basis (Cox, Lin and Pedersen 2009)."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from longeva.arrays import Floats
from longeva.errors import InputError
from longeva.models.bases.layered import AlteredScenarios, OwnStream, added
from longeva.models.jumps.arrivals import ArrivalSteering
from longeva.models.jumps.events import Events, Pandemics, PermanentJumps, TrendReductions
from longeva.mortality.table import OLDEST_AGE
from longeva.simulation.basis import Basis, RiskSource, Wrapper
from longeva.simulation.block import Block
from longeva.simulation.force import Force
from longeva.simulation.scenarios import Cells, Scenarios

_KINDS = ("pandemics", "trend_reductions", "permanent_jumps")
# μ × exp(100) is certain death already, and a lognormal size could overflow.
_LARGEST_FACTOR = 100.0


def _listed(value: Any) -> Any:
    return (value,) if isinstance(value, Events | Mapping) else value


_OneOrMore = BeforeValidator(_listed)


class Jumps(OwnStream, Wrapper):
    """μ × exp(pandemics − trend reductions − permanent jumps), from the valuation year on.

    The central scenario, and every year before the valuation year, has no event.
    """

    pandemics: Annotated[tuple[Pandemics, ...], _OneOrMore] = ()
    """One or more kinds of fading rise in mortality."""
    trend_reductions: Annotated[tuple[TrendReductions, ...], _OneOrMore] = ()
    """One or more kinds of speeding-up in mortality improvement."""
    permanent_jumps: Annotated[tuple[PermanentJumps, ...], _OneOrMore] = ()
    """One or more kinds of lasting fall in mortality."""
    timing: Literal["yearly", "continuous"] = "yearly"
    """Whether an event counts from its calendar year, or from its exact time to each year's end."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not any(getattr(self, kind) for kind in _KINDS):
            raise InputError(f"give at least one of {', '.join(_KINDS)}.")
        if not self.populations:
            raise InputError(
                f"the profiles cover none of the base's {', '.join(self.base.populations)}. "
                "Give a profile for each sex, or one for all."
            )
        known = {part for name in self.base.populations for part in (name, name.split("/")[-1])}
        for key, events in self._events():
            named = [name for name in events.profile or () if isinstance(name, str)]
            if strange := set(named) - known - {"male", "female", "total"}:
                raise InputError(
                    f'"{min(strange)}" is neither an age nor a population of the base.',
                    f"{key}.profile",
                )
        return self

    @property
    def populations(self) -> tuple[str, ...]:
        """Those of the base for which every kind of event has a profile."""
        return tuple(self._loadings)

    @property
    def own_sources(self) -> frozenset[RiskSource]:
        return frozenset(["jumps"])

    def switched_off(self, source: RiskSource) -> Basis:
        return self.base

    def simulate(self, block: Block) -> Scenarios:
        return _JumpScenarios(self, block)

    def assumptions(self) -> dict[str, str]:
        stated = self.base.assumptions()
        for kind in _KINDS:
            if described := "; ".join(events.describe() for events in getattr(self, kind)):
                stated = added(stated, kind.replace("_", " ").capitalize(), described)
        dating = {
            "yearly": "each counted from the calendar year in which it falls",
            "continuous": "each counted from its exact time to the end of each year",
        }[self.timing]
        return added(
            stated,
            "Events",
            f"{dating}; the same for all populations; none before the valuation year or in the "
            "central scenario",
        )

    def steerings(self, years: int, share: float) -> dict[str, ArrivalSteering]:
        """By stream, how to make pandemics common in the first `years` years."""
        return {
            f"{self.name}/{key}": ArrivalSteering(
                events.rate * years, events._has_random_size, share / len(self.pandemics)
            )
            for key, events in self._events()
            if isinstance(events, Pandemics)
        }

    def _steered_by(self, stream: str) -> ArrivalSteering | None:
        return None

    def _events(self) -> Iterator[tuple[str, Events]]:
        for kind in _KINDS:
            for number, events in enumerate(getattr(self, kind)):
                yield f"{kind}[{number}]", events

    @cached_property
    def _loadings(self) -> dict[str, Floats]:
        """By population, the profiles as ages from 0 × kinds of event."""
        ages, kinds = np.arange(OLDEST_AGE + 1), [events for _, events in self._events()]
        return {
            population: np.column_stack([events.shares(population, ages) for events in kinds])
            for population in self.base.populations
            if all(events.covers(population) for events in kinds)
        }

    def _factors(self, block: Block) -> Floats:
        """Years × kinds of event × paths."""
        rows = []
        for key, events in self._events():
            stream = f"{self.name}/{key}"
            factor = events.factor(
                block, stream, self.timing == "continuous", self._steered_by(stream)
            )
            rows.append(np.minimum(factor, _LARGEST_FACTOR) if events._has_random_size else factor)
        return np.stack(rows, axis=1)


class _JumpScenarios(AlteredScenarios):
    def __init__(self, basis: Jumps, block: Block) -> None:
        super().__init__(basis, block, basis.base)
        self._loadings = basis._loadings
        self._factors = None if block.central else basis._factors(block)

    def force(self, cells: Cells) -> Force:
        force, step = self._base.force(cells), cells.year - self.valuation_year
        if step < 0 or self._factors is None:
            return force
        loadings = self._loadings[cells.population][cells.ages]
        return force.times_exp(loadings, self._factors[step])
