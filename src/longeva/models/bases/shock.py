"""Proportional shocks to the force of mortality (Lin and Cox 2004, section 4)."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from longeva.arrays import Floats
from longeva.errors import InputError
from longeva.models.bases.layered import AlteredScenarios, OwnStream, added
from longeva.simulation.basis import Basis, RiskSource, Wrapper
from longeva.simulation.block import Block
from longeva.simulation.force import Force
from longeva.simulation.scenarios import Cells, Scenarios

_SMALLEST_MULTIPLIER = 1e-300


class Shock(OwnStream, Wrapper):
    """μ × (1 − ε) at every age from the valuation year on; earlier years keep the base's rates.

    ε is `improvement`, or beta-distributed with that mean, which the central scenario takes.
    """

    improvement: Annotated[float, Field(lt=1)]
    """ε, or its mean: 0.1 lowers the force of mortality by 10% and −0.1 raises it by 10%."""
    standard_deviation: Annotated[float, Field(gt=0)] | None = None
    """Makes ε beta-distributed with this standard deviation; without it ε is fixed."""
    per: Literal["path", "year"] = "path"
    """Whether a random ε is drawn once for each path or afresh each year."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.standard_deviation is None:
            for key, given in (("per", self.per != "path"), ("name", self.name is not None)):
                if given:
                    raise InputError(
                        "a fixed shock draws nothing; remove this or add standard_deviation.", key
                    )
            return self
        if self.improvement <= 0:
            raise InputError(
                "a beta-distributed shock needs a mean between 0 and 1.", "improvement"
            )
        limit = math.sqrt(self.improvement * (1 - self.improvement))
        if self.standard_deviation >= limit:
            raise InputError(
                f"a beta distribution with mean {self.improvement:g} has a standard deviation "
                f"below {limit:.4g}.",
                "standard_deviation",
            )
        return self

    @property
    def _draws_numbers(self) -> bool:
        return self.standard_deviation is not None

    @property
    def beta_parameters(self) -> tuple[float, float] | None:
        """The shapes a and b of ε's beta distribution; None for a fixed shock."""
        if self.standard_deviation is None:
            return None
        mean = self.improvement
        total = mean * (1 - mean) / self.standard_deviation**2 - 1
        return mean * total, (1 - mean) * total

    @property
    def own_sources(self) -> frozenset[RiskSource]:
        return frozenset(["jumps"] if self._draws_numbers else [])

    def switched_off(self, source: RiskSource) -> Basis:
        return Shock(base=self.base, improvement=self.improvement)

    def simulate(self, block: Block) -> Scenarios:
        return _ShockedScenarios(self, block)

    def assumptions(self) -> dict[str, str]:
        text = f"μ × {1 - self.improvement:g} from the valuation year on"
        if (shapes := self.beta_parameters) is not None:
            text = (
                f"μ × (1 − ε) from the valuation year on, with one ε for each {self.per} from "
                f"Beta({shapes[0]:.4g}, {shapes[1]:.4g}), whose mean {self.improvement:g} the "
                "central scenario takes"
            )
        return added(self.base.assumptions(), "Shock", text)

    def _log_multipliers(self, block: Block) -> Floats | None:
        """ln(1 − ε) as years × paths, or None where ε is not random."""
        if self.beta_parameters is None or self.name is None or block.central:
            return None
        from scipy.special import betaincinv

        (a, b), draws = self.beta_parameters, block.draws(self.name)
        # 1 − ε is Beta(b, a); drawing it directly keeps its precision when ε is close to 1.
        if self.per == "path":
            multipliers = betaincinv(b, a, draws.uniforms(1))
        else:
            multipliers = draws.generator.beta(b, a, (block.years, block.paths))
        logs = np.log(np.maximum(multipliers, _SMALLEST_MULTIPLIER))
        return np.broadcast_to(logs, (block.years, block.paths))


class _ShockedScenarios(AlteredScenarios):
    basis: Shock

    def __init__(self, basis: Shock, block: Block) -> None:
        super().__init__(basis, block, basis.base)
        self._factors = basis._log_multipliers(block)

    def force(self, cells: Cells) -> Force:
        force, step = self._base.force(cells), cells.year - self.valuation_year
        if step < 0:
            return force
        ones = np.ones((len(cells.ages), 1))
        if self._factors is None:
            return force.times(ones * (1 - self.basis.improvement))
        return force.times_exp(ones, self._factors[step][None])
