"""The future of a P-spline surface, as a stochastic basis."""

import numpy as np

from longeva.arrays import Floats
from longeva.models.forecast.continuation import Continuation
from longeva.models.forecast.dynamics import change_since
from longeva.models.forecast.paths import known_force
from longeva.models.forecast.single_ages import CLOSING_AGE
from longeva.models.smooth.spline_future import PENALISED_YEARS, SETTLING_YEARS, SplineFuture
from longeva.simulation.basis import Basis, RiskSource
from longeva.simulation.block import Block
from longeva.simulation.force import Force, LogLinearForce
from longeva.simulation.scenarios import Cells, Scenarios


class SplineForecast(Continuation):
    """Each path draws the splines' coefficients, with the penalty read as their prior.

    Make one with `fit_p_splines(data).forecast()`.
    """

    parameter_risk: bool = True
    """Whether paths vary in the coefficients that the data reach, as well as in the later ones."""

    @property
    def last_fitted_year(self) -> int:
        """The year that the forecast jumps off from."""
        return self._future.last_year

    @property
    def populations(self) -> tuple[str, ...]:
        return tuple(self._future.start)

    def age_range(self, population: str) -> tuple[int, int]:
        return self._future.ages.first, CLOSING_AGE

    @property
    def own_sources(self) -> frozenset[RiskSource]:
        return frozenset(("trend", "parameter") if self.parameter_risk else ("trend",))

    def switched_off(self, source: RiskSource) -> Basis:
        if source == "parameter":
            return self.replace(parameter_risk=False)
        return super().switched_off(source)

    def simulate(self, block: Block) -> Scenarios:
        return _SplineScenarios(self, block)

    def assumptions(self) -> dict[str, str]:
        last, oldest = self.last_fitted_year, self._future.ages.oldest
        stated: dict[str, str] = self.source.assumptions()
        stated["Projection"] = (
            f"by the penalties for {PENALISED_YEARS} years. The pace then returns, with a mean "
            f"delay of {SETTLING_YEARS} years, to each age's average over the fitted years, or to "
            "none where mortality rose"
        )
        stated["Randomness"] = (
            "normal coefficients, on the same random numbers for every population; no passing "
            "shocks from year to year"
        )
        stated["Parameter risk"] = "in the fitted coefficients" if self.parameter_risk else "none"
        stated |= self._describe_gap()
        stated[f"Up to {last}"] = "fitted rates, taken as certain"
        if oldest < CLOSING_AGE - 1:
            stated[f"Above age {oldest}"] = (
                f"Kannisto's curve at the jump-off; age {oldest}'s changes, tapering to none at "
                f"{CLOSING_AGE}"
            )
        return stated | self._describe_steering()

    @property
    def _future(self) -> SplineFuture:
        future: SplineFuture = self.source._future
        return future


class _SplineScenarios(Scenarios):
    def __init__(self, basis: SplineForecast, block: Block) -> None:
        super().__init__(basis, block)
        future = self._future = basis._future
        steering, self._last_needed = basis._steering(block, basis.parameter_risk), block.last_year
        years = max(block.last_year - future.last_year, 1)
        ahead = np.arange(years + 1)
        stressed = np.maximum(ahead - steering.first_stressed, 0)
        step = steering.drift_shift * future.yearly_deviation * future.loadings.sum(axis=1)
        self._levels: dict[str, Floats] = {}
        for name, start in future.start.items():
            changes = future.changes(name, years)
            since = change_since(changes, steering.first_stressed)
            changes += (steering.trend_multiplier - 1) * since
            self._levels[name] = np.exp(start + changes - np.outer(stressed, step))
        self._factors: dict[str, Floats] = {}
        if block.central:
            return
        normals = block.shocks(basis.name, future.random_splines, future.loadings.shape[1]).yearly
        if not basis.parameter_risk:
            normals[: future.fitted_splines] = 0
        for name in future.start:
            factors = self._factors[name] = future.departures(name, normals, years)
            if steering.first_random:
                factors -= factors[np.minimum(ahead, steering.first_random)]

    def force(self, cells: Cells) -> Force:
        population, ages, year, _ = cells
        step = year - self._future.last_year
        if not 0 < step < len(self._levels[population]):
            return known_force(self._future, cells, self._last_needed)
        level = self._levels[population][step, ages, None]
        if not self._factors:
            return LogLinearForce(level)
        return LogLinearForce(level, self._future.loadings[ages], self._factors[population][step])

    @property
    def factor_arrays(self) -> tuple[Floats, ...] | None:
        return tuple(self._factors.values())
