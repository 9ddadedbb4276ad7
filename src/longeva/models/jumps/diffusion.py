"""A jump-diffusion for a mortality index (Lin 2006, section 4.5.2)."""

import math
from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from longeva.arrays import Floats
from longeva.errors import InputError
from longeva.models.bases.layered import AlteredScenarios, OwnStream, added
from longeva.models.bases.trended import Trended
from longeva.models.forecast.single_ages import CLOSING_AGE
from longeva.models.jumps.diffusion_steps import (
    LevelSteering,
    StepLaw,
    plain_numbers,
    steered_numbers,
)
from longeva.mortality.rates import WithinYear
from longeva.mortality.sex import SEXES
from longeva.simulation.basis import Basis, OptionalMortality, RiskSource
from longeva.simulation.block import Block
from longeva.simulation.force import Force, LogLinearForce
from longeva.simulation.scenarios import Cells, Scenarios
from longeva.terms import Rate, Year

JumpKind = Literal["permanent", "one-year"]

_Level = Annotated[float, Field(gt=0, lt=1)]


class JumpDiffusion(OwnStream):
    """A geometric Brownian index with lognormal jumps, alone or as a multiple of a `base`.

    Alone, μ equals the index at every age, which suits contracts on the index and nothing else.
    The central scenario has no diffusion and no jump.
    """

    drift: Rate
    """α: the growth rate of the index's mean, permanent jumps included."""
    volatility: Annotated[float, Field(gt=0, lt=1)]
    """σ: the standard deviation of a year's change in the log index, without jumps."""
    jump_rate: Annotated[float, Field(ge=0, le=1)] = 0
    """Λ: permanent jumps a year, or the probability that a year has a one-year jump."""
    jump_mean: Annotated[float, Field(gt=-1, lt=1)] = 0
    """m: the mean of a jump in the log index."""
    jump_deviation: Annotated[float, Field(ge=0, lt=1)] = 0
    """s: the standard deviation of a jump in the log index."""
    jumps: JumpKind = "permanent"
    """Whether a jump stays in the index, or is gone the next year."""
    base_year: Year | None = None
    """The last year before the index starts to move; by default, that before the valuation year."""
    level: _Level | None = None
    """The index in the base year, as a death rate free of any one-year jump; or give `base`."""
    history: dict[Year, _Level] | None = None
    """Observed levels up to the base year; other earlier years lie on the central trend."""
    base: OptionalMortality = None  # type: ignore[assignment]
    """A table or basis whose μ is multiplied by the index's growth after the base year."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.level is None) == (self.base is None):
            raise InputError("give either the index's level or a base for it to scale.", "level")
        if bool(self.jump_rate) != bool(self.jump_mean or self.jump_deviation):
            raise InputError(
                "jumps need both a rate and a size (jump_mean, jump_deviation); give both or "
                "neither.",
                "jump_rate",
            )
        if self.history and self.base is not None:
            raise InputError("earlier years take the rates of `base`; remove this.", "history")
        if self.history and (self.base_year is None or max(self.history) > self.base_year):
            raise InputError("give a base_year no earlier than its last year.", "history")
        return self

    @property
    def populations(self) -> tuple[str, ...]:
        return SEXES if self.base is None else self.base.populations

    def age_range(self, population: str) -> tuple[int, int]:
        return (0, CLOSING_AGE) if self.base is None else self.base.age_range(population)

    @property
    def fractional_ages(self) -> WithinYear:
        return "constant-force" if self.base is None else self.base.fractional_ages

    @property
    def own_sources(self) -> frozenset[RiskSource]:
        return frozenset(("trend", "jumps") if self.jump_rate else ("trend",))

    def switched_off(self, source: RiskSource) -> Basis:
        if source == "jumps":
            return self.replace(jump_rate=0, jump_mean=0, jump_deviation=0)
        return super().switched_off(source)

    def drifted(self, deviations: float) -> Basis:
        return Trended(base=self, fall=deviations * self.volatility, known_until=self.base_year)

    def simulate(self, block: Block) -> Scenarios:
        if self.base is None:
            return _IndexScenarios(self, block)
        return _ScaledScenarios(self, block, self.base)

    def assumptions(self) -> dict[str, str]:
        jumps = "no jumps"
        if self.jump_rate:
            jumps = (
                f"{self.jumps} jumps at {self.jump_rate:.4g} a year, of mean {self.jump_mean:.4g} "
                f"and deviation {self.jump_deviation:.4g} in the log index"
            )
        start = self.base_year or "the year before the valuation year"
        use = f"μ is multiplied by the index's growth after {start}"
        if self.level is not None:
            use = (
                f"μ at every age equals the index, which moves on from {self.level:.6g} in {start}"
            )
        return added(
            {} if self.base is None else self.base.assumptions(),
            "Jump-diffusion",
            f"drift {self.drift:.4g}, volatility {self.volatility:.4g}, {jumps}; {use}; the "
            "central scenario has no diffusion and no jump",
        )

    def steering(self, years: int, layer: tuple[float, float], share: float) -> LevelSteering:
        """How to make rises across `layer` common in the first `years` years."""
        return LevelSteering(self._law, years, layer, share)

    def _steered_by(self, stream: str) -> Sequence[LevelSteering]:
        return ()

    @property
    def _law(self) -> StepLaw:
        return step_law(
            self.drift,
            self.volatility,
            self.jump_rate,
            self.jump_mean,
            self.jump_deviation,
            self.jumps,
        )

    def _log_growth(self, block: Block) -> tuple[int, Floats]:
        """The base year, and ln(index / its level then) for each later year × paths."""
        law, stream = self._law, str(self.name)
        start = block.valuation_year - 1 if self.base_year is None else self.base_year
        years = max(block.last_year - start, 0)
        if block.central or not years:
            return start, law.drift * np.arange(1, years + 1, dtype=float)[:, None]
        # Numbers belong to calendar years, so one name means one path whatever the base year.
        numbers = plain_numbers(block, stream, block.years)
        gap = max(years - block.years, 0)
        earlier = plain_numbers(block, f"{stream}/earlier", gap)  # from the latest year back
        if steerings := self._steered_by(stream):
            lead, drawn = steerings[0].lead, steered_numbers(block, stream, steerings)
            for before, after, steered in zip(earlier, numbers, drawn, strict=True):
                before[:lead] = steered[:lead][::-1][:gap]
                after[: len(steered) - lead] = steered[lead:][: block.years]
        steps = law.volatility * np.r_[earlier.diffusion[::-1], numbers.diffusion]
        jumps = np.r_[law.permanent * law.jumps(earlier)[::-1], law.jumps(numbers)]
        steps, jumps = law.drift + steps[-years:], jumps[-years:]
        if law.permanent:
            return start, np.cumsum(steps + jumps, axis=0)
        return start, np.cumsum(steps, axis=0) + jumps


def step_law(
    drift: float, volatility: float, rate: float, mean: float, deviation: float, jumps: JumpKind
) -> StepLaw:
    """The law of the log index. Permanent jumps are compensated, so the mean grows at `drift`."""
    permanent = jumps == "permanent"
    compensation = rate * math.expm1(mean + deviation**2 / 2) if permanent else 0
    trend = drift - volatility**2 / 2 - compensation
    return StepLaw(trend, volatility, rate, mean, deviation, permanent)


class _IndexScenarios(Scenarios):
    basis: JumpDiffusion

    def __init__(self, basis: JumpDiffusion, block: Block) -> None:
        super().__init__(basis, block)
        self._start, self._growth = basis._log_growth(block)

    def force(self, cells: Cells) -> Force:
        ones, step = np.ones((len(cells.ages), 1)), cells.year - self._start
        assert self.basis.level is not None
        if step > 0:
            return LogLinearForce(ones * self.basis.level, ones, self._growth[step - 1][None])
        on_trend = self.basis.level * math.exp(self.basis._law.drift * step)
        return LogLinearForce(ones * (self.basis.history or {}).get(cells.year, on_trend))

    @property
    def factor_arrays(self) -> tuple[Floats, ...] | None:
        return (self._growth,)


class _ScaledScenarios(AlteredScenarios):
    _factors: Floats

    def __init__(self, basis: JumpDiffusion, block: Block, base: Basis) -> None:
        super().__init__(basis, block, base)
        self._start, self._factors = basis._log_growth(block)

    def force(self, cells: Cells) -> Force:
        force, step = self._base.force(cells), cells.year - self._start
        if step <= 0:
            return force
        return force.times_exp(np.ones((len(cells.ages), 1)), self._factors[step - 1][None])
