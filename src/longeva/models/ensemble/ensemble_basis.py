"""The ensemble's future, as a stochastic basis."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from longeva.arrays import Floats
from longeva.models.ensemble.central_path import CentralPath
from longeva.models.ensemble.member_paths import EnsembleScenarios, draw_factors
from longeva.models.ensemble.members import TAPER, Members
from longeva.models.forecast.continuation import Continuation
from longeva.models.forecast.single_ages import CLOSING_AGE
from longeva.simulation.basis import Basis, RiskSource
from longeva.simulation.block import Block


class MemberSource(ABC):
    """What an `EnsembleForecast` continues."""

    _earlier: dict[str, Floats]

    @property
    @abstractmethod
    def _members(self) -> Members: ...

    @cached_property
    def _central(self) -> CentralPath:
        return CentralPath(self._members, self._earlier)

    @abstractmethod
    def assumptions(self) -> dict[str, str]:
        """The model and the data behind it, by heading."""


class EnsembleForecast(Continuation):
    """Each path draws its model of the trend as well as that model's parameters.

    Make one with `fit_ensemble(data).forecast()`. A copy from `replace` stays on the same random
    numbers. The central path is the weighted mean of the members' log rates.
    """

    source: MemberSource
    """The fit that the forecast continues."""
    parameter_risk: bool = True
    """Whether paths vary in their long-run pace and in their volatility."""
    model_risk: bool = True
    """Whether each path draws a member; otherwise all follow the members' weighted mean."""

    @property
    def last_fitted_year(self) -> int:
        """The year that the forecast jumps off from."""
        return self.source._central.last_year

    @property
    def populations(self) -> tuple[str, ...]:
        return tuple(self.source._members.surfaces)

    def age_range(self, population: str) -> tuple[int, int]:
        return self.source._members.ages.first, CLOSING_AGE

    @property
    def own_sources(self) -> frozenset[RiskSource]:
        held: dict[RiskSource, bool] = {"parameter": self.parameter_risk, "model": self.model_risk}
        return frozenset(["trend", *(source for source, is_on in held.items() if is_on)])

    def switched_off(self, source: RiskSource) -> Basis:
        if source == "trend":
            return super().switched_off(source)
        return self.replace(**{f"{source}_risk": False})

    def simulate(self, block: Block) -> EnsembleScenarios:
        members, central = self.source._members, self.source._central
        steering = self._steering(block, self.parameter_risk)
        factors = draw_factors(members, central, block, self.name, steering, self.model_risk)
        future = central.future(len(factors), steering)
        rows = {name: rows for names, rows in members.countries for name in names}
        return EnsembleScenarios(self, block, central, future, factors, rows)

    def assumptions(self) -> dict[str, str]:
        members, last = self.source._members, self.last_fitted_year
        stated = self.source.assumptions()
        for name, means in members.means.items():
            now, later = -np.expm1(members.at_core(means[1:]))
            low, high = members.core
            stated[f"Improvement, {name}"] = (
                f"{now:.2%} a year in {last}, moving to {later:.2%}, as a mean over ages "
                f"{low}-{high} and before cohort effects"
            )
        stated["Long run"] = (
            f"mortality does not rise, and improvement tapers from age {TAPER[0]} to none at "
            f"{TAPER[1]}; the sexes share one pace and keep their order on every path"
        )
        stated["Model risk"] = "each path draws a member" if self.model_risk else "none"
        stated["Parameter risk"] = (
            "each path draws a long-run pace and a volatility" if self.parameter_risk else "none"
        )
        stated["Risk left out"] = (
            "pandemics, the effects of cohorts not yet seen, and any movement of younger ages "
            f"apart from age {members.core[0]}"
        )
        stated["Jump-off"] = f"fitted rates of {last}, less what was passing in that year"
        stated |= self._describe_gap()
        stated[f"Up to {last}"] = "fitted rates, taken as certain"
        if (first := self.source._central.first_year) < (fitted := members.grid.years[0]):
            stated[f"Up to {last}"] += (
                f"; from {first} to {fitted - 1}, observed rates smoothed by age, which serve only "
                "for a table or an index that starts then"
            )
        if (oldest := members.ages.oldest) < CLOSING_AGE - 1:
            stated[f"Above age {oldest}"] = "Kannisto's curve at the jump-off"
        return stated | self._describe_steering()
